/** The library's own reductions. Those of numbers work on each field of a struct or vector separately. */
import { isComplexName } from '../array/dtype.js';
import type { Layout } from '../array/layout.js';
import { range } from '../array/shape.js';
import { asFloat64, float, toBit, toNumber, truthy } from '../frontend/terms/numbers.js';
import { boolean, Precision, type Term } from '../frontend/terms/term.js';
import { assemble, disassemble } from '../frontend/trace/element-terms.js';
import { itemsOf } from '../frontend/trace/objects.js';
import type { Builder } from '../ir/builder.js';
import type { Value } from '../ir/ir.js';
import { least } from '../ir/loops/extremes.js';
import { twoSum } from '../ir/math/pair.js';
import type { Tracer } from './expression/tracing.js';
import type { Reducer } from './reduction.js';

const float64s = ({ context }: Tracer, layout: Layout, element: Term): Value[] =>
  disassemble(context, layout, element).map((term) => asFloat64(context.b, toNumber(context.b, term)));

const fromFloats = ({ context }: Tracer, layout: Layout, values: Value[]): Term =>
  assemble(
    context,
    layout,
    values.map((value) => float(value, value.type === 'f32' ? Precision.float32 : Precision.float64)),
  );

function columnwise(
  name: string,
  layout: Layout,
  identity: number,
  combine: (b: Builder, x: Value, y: Value) => Value,
): Reducer {
  return {
    key: name,
    commutative: true,
    empty: (b) => layout.columns.map(() => b.constant('f64', identity)),
    lift: (tracer, element) => float64s(tracer, layout, element),
    combine: ({ context }, left, right) => left.map((x, i) => combine(context.b, x, right[i])),
    finish: (tracer, total) => fromFloats(tracer, layout, total),
  };
}

/** Adds `count` float64s side by side. A total is the sums, then what their roundings lost. */
export function compensated(count: number): Pick<Reducer, 'commutative' | 'empty' | 'combine' | 'total'> {
  const empty = (b: Builder): Value[] => range(count).map(() => b.constant('f64', 0));
  const add = (b: Builder, total: Value[], terms: Value[]): Value[] => {
    const sums = range(count).map((i) => twoSum(b, total[i], terms[i]));
    const errors = sums.map(([, error], i) =>
      b.add(total[count + i], terms.length > count ? b.add(error, terms[count + i]) : error),
    );
    return [...sums.map(([sum]) => sum), ...errors];
  };
  return {
    commutative: true,
    empty,
    combine: ({ context }, left, right) => left.map((x, i) => context.b.add(x, right[i])),
    total: { empty: (b) => [...empty(b), ...empty(b)], absorb: add, merge: add },
  };
}

export type Scale = (b: Builder, sum: Value, divisor: Value) => Value;

/** Sums in float64. `scale` makes a mean or the like of each. */
export function summing(name: string, layout: Layout, scale?: Scale): Reducer {
  const count = layout.columns.length;
  return {
    ...compensated(count),
    key: name,
    lift: (tracer, element) => float64s(tracer, layout, element),
    finish: (tracer, total, divisors) => {
      const { b } = tracer.context;
      // Once a sum is infinite, its error is NaN and means nothing.
      const corrected = (i: number): Value =>
        b.add(total[i], b.select(b.lt(b.abs(total[count + i]), Infinity), total[count + i], 0));
      return fromFloats(
        tracer,
        layout,
        layout.columns.map((_, i) =>
          scale ? scale(b, corrected(i), divisors?.[i] ?? tracer.parameter(0)) : corrected(i),
        ),
      );
    },
  };
}

export function multiplying(layout: Layout): Reducer {
  const complexParts = (target: Layout, first = 0): number[] =>
    isComplexName(target.dtype)
      ? [first]
      : target.parts.flatMap((part) => complexParts(part.layout, first + part.firstColumn));
  const reals = complexParts(layout);
  return {
    ...columnwise('prod', layout, 1, (b, x, y) => b.mul(x, y)),
    empty: (b) => layout.columns.map((_, i) => b.constant('f64', reals.includes(i - 1) ? 0 : 1)),
    combine: ({ context: { b } }, x, y) =>
      x.map((_, i) => {
        if (reals.includes(i)) return b.sub(b.mul(x[i], y[i]), b.mul(x[i + 1], y[i + 1]));
        return reals.includes(i - 1)
          ? b.add(b.mul(x[i - 1], y[i]), b.mul(x[i], y[i - 1]))
          : b.mul(x[i], y[i]);
      }),
  };
}

/** A maximum is the least of the negated elements, negated. */
export function extreme(op: 'min' | 'max', layout: Layout): Reducer {
  const types = layout.columns.map(({ scalar }) => (scalar === 'float32' ? 'f32' : 'f64'));
  const signed = (b: Builder, value: Value): Value => (op === 'min' ? value : b.neg(value));
  return {
    ...columnwise(op, layout, Infinity, least),
    empty: (b) => types.map((type) => b.constant(type, Infinity)),
    lift: (tracer, element) => {
      const { b } = tracer.context;
      return float64s(tracer, layout, element).map((value, i) => signed(b, b.convert(types[i], value)));
    },
    finish: (tracer, total) => {
      const { b } = tracer.context;
      const results = total.map((value) => b.select(b.eq(value, value), signed(b, value), NaN));
      return fromFloats(tracer, layout, results);
    },
  };
}

/** Takes `[value, position]` pairs. The first NaN wins, as in NumPy; of equal values, the first. */
export function position(op: 'min' | 'max'): Reducer {
  return {
    key: `arg${op}`,
    commutative: true,
    empty: (b) => [b.constant('f64', op === 'min' ? Infinity : -Infinity), b.constant('f64', Infinity)],
    lift: ({ context }, pair) =>
      itemsOf(context, pair).map((term) => asFloat64(context.b, toNumber(context.b, term))),
    combine: ({ context: { b } }, [x, i], [y, j]) => {
      const isEarlier = b.lt(j, i);
      const isBetter = b.or(op === 'min' ? b.lt(y, x) : b.gt(y, x), b.and(b.eq(x, y), isEarlier));
      const takes = b.or(isBetter, b.and(b.ne(y, y), b.or(b.eq(x, x), isEarlier)));
      return [b.select(takes, y, x), b.select(takes, j, i)];
    },
    finish: (_, [, index]) => float(index, Precision.float64),
  };
}

/** Counts truthy elements: in an i32 for a run, and in an f64 overall. */
export function counting(name: 'count' | 'any' | 'all'): Reducer {
  return {
    key: name,
    commutative: true,
    empty: (b) => [b.constant('i32', 0)],
    lift: ({ context: { b } }, element) => [
      toBit(b, name === 'all' ? b.not(truthy(b, element)) : truthy(b, element)),
    ],
    combine: ({ context }, [x], [y]) => [context.b.add(x, y)],
    total: {
      empty: (b) => [b.constant('f64', 0)],
      absorb: (b, [total], [run]) => [b.add(total, b.convert('f64', run))],
      merge: (b, [x], [y]) => [b.add(x, y)],
    },
    finish: ({ context: { b } }, [count]) =>
      name === 'count'
        ? float(count, Precision.float64)
        : boolean(name === 'any' ? b.gt(count, 0) : b.eq(count, 0)),
  };
}
