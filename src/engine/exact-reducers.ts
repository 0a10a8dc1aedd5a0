/** The named reductions of integers that float64 would round. */
import type { Layout } from '../array/layout.js';
import { numbersIn, type WideColumns } from './exact.js';
import type { Tracer } from './expression/tracing.js';
import type { Reducer } from './reduction.js';
import { asFloat64, float, toNumber } from '../frontend/terms/numbers.js';
import { checkOverflow } from '../frontend/terms/storage.js';
import { Precision, type NumberTerm, type Term } from '../frontend/terms/term.js';
import {
  combinePairs,
  comparePairs,
  extremeOfPairs,
  pairOf,
  roundedNumber,
  withWholeRest,
} from '../frontend/terms/wide.js';
import { assemble } from '../frontend/trace/element-terms.js';
import { itemsOf, newArray } from '../frontend/trace/objects.js';
import type { Builder } from '../ir/builder.js';
import type { Value } from '../ir/ir.js';
import { dividedPair, sumOfPairs, type Pair } from '../ir/math/pair.js';
import { compensated, multiplying } from './reducers.js';

export const inPairs = (values: readonly Value[]): Pair[] =>
  values.flatMap((value, i) => (i % 2 === 0 ? [[value, values[i + 1]] as const] : []));

export const fromPairs = ({ context }: Tracer, layout: Layout, pairs: readonly Pair[]): Term =>
  assemble(
    context,
    layout,
    pairs.map((pair) => roundedNumber(context.b, 'int64', pair)),
  );

const WORD = 2 ** 32;
/** A run adds fewer than 2^10 terms, so their upper parts, in words, stay below 2^53. */
const MAX_TERM = 2 ** 74;

/** A multiple of 2^32, and what is left. Runs of either add up without rounding. */
function words(b: Builder, number: NumberTerm): Pair {
  const { stored, range } = number;
  if (stored?.raw.type === 'i64') {
    const top = b.convert('i32', b.shrU(stored.raw, 32));
    const upper = stored.scalar === 'int64' ? b.convert('f64', top) : b.convertU('f64', top);
    return [b.mul(upper, WORD), b.convertU('f64', b.convert('i32', stored.raw))];
  }
  if (range && range.low >= -WORD && range.high <= WORD) return [b.constant('f64', 0), asFloat64(b, number)];
  const [high, low] = pairOf(b, number);
  const upper = b.mul(b.trunc(b.mul(high, 1 / WORD)), WORD);
  return [upper, b.select(b.lt(b.abs(high), Infinity), b.add(b.sub(high, upper), low), 0)];
}

/** `targets` are the 64-bit types that the results go to. `finish` takes each column's exact sum or mean. */
export function exactSumming(
  name: 'sum' | 'mean',
  layout: Layout,
  targets: WideColumns,
  finish = (tracer: Tracer, results: Pair[]): Term => fromPairs(tracer, layout, results),
): Reducer {
  const count = layout.columns.length;
  return {
    ...compensated(2 * count),
    key: `exact ${name} ${targets.join()}`,
    lift: ({ context }, element) =>
      numbersIn(context, layout, element).flatMap((number, i) => {
        const { b, faults } = context;
        const target = targets[i];
        const [high] = pairOf(b, number);
        if (target && number.stored?.raw.type !== 'i64' && number.value.type !== 'i32')
          checkOverflow(b, faults, target, b.gt(b.abs(high), MAX_TERM), high);
        return words(b, number);
      }),
    finish: (tracer, total, divisors) => {
      const { b } = tracer.context;
      const withError = (i: number): Pair => [total[i], total[2 * count + i]];
      const sums = layout.columns.map((_, i) =>
        withWholeRest(b, sumOfPairs(b, withError(2 * i), withError(2 * i + 1))),
      );
      return finish(
        tracer,
        name === 'sum'
          ? sums
          : sums.map((sum, i) => dividedPair(b, sum, divisors?.[i] ?? tracer.parameter(0))),
      );
    },
  };
}

/** Gives `[nearest, rest]`. A small mean's rest is below the rounding of the distances from it. */
export function meanInPairs(layout: Layout): Reducer {
  const reducer = exactSumming('mean', layout, [], ({ context }, means) => {
    const { b } = context;
    const rests = means.map(([high, low]) => b.select(b.gt(b.abs(high), WORD), low, 0));
    const parts = [means.map(([high]) => high), rests].map((values) =>
      assemble(
        context,
        layout,
        values.map((value) => float(value, Precision.float64)),
      ),
    );
    return newArray(context, parts);
  });
  return { ...reducer, key: 'mean in pairs' };
}

/** Exact up to 2^100, and good to about as many bits beyond. Complex numbers multiply as ever. */
export function exactMultiplying(
  layout: Layout,
  isExact: readonly boolean[],
  isWhole: readonly boolean[],
): Reducer {
  const plain = multiplying(layout);
  const paired = (b: Builder, highs: Value[]): Value[] =>
    highs.flatMap((high) => [high, b.constant('f64', 0)]);
  return {
    key: `exact prod ${isExact.join()}`,
    commutative: true,
    empty: (b) => paired(b, plain.empty(b)),
    lift: ({ context }, element) =>
      numbersIn(context, layout, element).flatMap((number) => pairOf(context.b, number)),
    combine: (tracer, ...states) => {
      const { b } = tracer.context;
      const [left, right] = states.map(inPairs);
      const rounded = plain.combine(
        tracer,
        left.map(([high]) => high),
        right.map(([high]) => high),
      );
      return left.flatMap((x, i) => {
        if (!isExact[i]) return paired(b, [rounded[i]]);
        const [high, low] = combinePairs(b, 'mul', x, right[i]);
        // Among integers, only 0 times a product that has passed every float64 gives NaN.
        return [isWhole[i] ? b.select(b.eq(high, high), high, 0) : high, low];
      });
    },
    finish: (tracer, total) => fromPairs(tracer, layout, inPairs(total)),
  };
}

/** For a value in the state of `exactExtreme`: where the nearest number of its pair is. */
export const nearestInExtreme = (i: number): number => (i > 0 && i % 2 === 0 ? i - 1 : i);

/** `finish` also gets whether any element was one that no number holds. */
export function exactExtreme(
  op: 'min' | 'max',
  layout: Layout,
  key: string,
  finish: (tracer: Tracer, results: Pair[], sawInexact: Value) => Term,
): Reducer {
  return {
    key: `exact ${op} ${key}`,
    commutative: true,
    empty: (b) =>
      [0, ...layout.columns.flatMap(() => [op === 'min' ? Infinity : -Infinity, 0])].map((value) =>
        b.constant('f64', value),
      ),
    lift: ({ context }, element) => {
      const { b } = context;
      const pairs = numbersIn(context, layout, element).map((number) => pairOf(b, number));
      return [pairs.map(([, low]) => b.abs(low)).reduce((x, y) => b.add(x, y)), ...pairs.flat()];
    },
    combine: ({ context: { b } }, [leftRests, ...left], [rightRests, ...right]) => [
      b.add(leftRests, rightRests),
      ...inPairs(left).flatMap((x, i) => extremeOfPairs(b, op, x, inPairs(right)[i])),
    ],
    finish: (tracer, [rests, ...total]) => finish(tracer, inPairs(total), tracer.context.b.gt(rests, 0)),
  };
}

/** As `position`, with exact comparisons. */
export function exactPosition(op: 'min' | 'max'): Reducer {
  return {
    key: `exact arg${op}`,
    commutative: true,
    empty: (b) => [op === 'min' ? Infinity : -Infinity, 0, Infinity].map((value) => b.constant('f64', value)),
    lift: ({ context }, pair) => {
      const { b } = context;
      const [value, position] = itemsOf(context, pair).map((term) => toNumber(b, term));
      return [...pairOf(b, value), asFloat64(b, position)];
    },
    combine: ({ context: { b } }, left, right) => {
      const [[x], [y]] = [inPairs(left), inPairs(right)];
      const isEarlier = b.lt(right[2], left[2]);
      const isBetter = b.or(
        comparePairs(b, op === 'min' ? 'lt' : 'gt', y, x),
        b.and(comparePairs(b, 'eq', x, y), isEarlier),
      );
      const takes = b.or(isBetter, b.and(b.ne(y[0], y[0]), b.or(b.eq(x[0], x[0]), isEarlier)));
      return left.map((value, i) => b.select(takes, right[i], value));
    },
    finish: (_, total) => float(total[2], Precision.float64),
  };
}
