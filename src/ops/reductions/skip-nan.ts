/** `skipNaN`: reducers that leave NaN out, for each field by itself. A complex number goes if either part is NaN. */
import { isComplexName } from '../../array/dtype.js';
import type { Layout } from '../../array/layout.js';
import { numbersIn } from '../../engine/exact.js';
import type { Reducer } from '../../engine/reduction.js';
import { float } from '../../frontend/terms/numbers.js';
import type { NumberTerm, Term } from '../../frontend/terms/term.js';
import { wideNumber } from '../../frontend/terms/wide.js';
import type { Context } from '../../frontend/trace/context.js';
import { assemble } from '../../frontend/trace/element-terms.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';

function isNumber(b: Builder, { value, range, stored, wide }: NumberTerm): Value {
  const nearest = wide?.pair[0] ?? value;
  return range || stored?.raw.type === 'i64' ? b.constant('bool', true) : b.eq(nearest, nearest);
}

/** For each column of `element`, whether it takes part. */
export function keptIn(context: Context, layout: Layout, element: Term): Value[] {
  const own = numbersIn(context, layout, element).map((number) => isNumber(context.b, number));
  const within = ({ dtype, kind, parts }: Layout, first: number): Value[] => {
    if (kind === 'scalar') return [own[first]];
    const kept = parts.flatMap((part) => within(part.layout, first + part.firstColumn));
    return isComplexName(dtype) ? kept.fill(context.b.and(kept[0], kept[1])) : kept;
  };
  return within(layout, 0);
}

function zeroedUnless(context: Context, layout: Layout, kept: readonly Value[], element: Term): Term {
  const numbers = numbersIn(context, layout, element).map((number, i) => {
    const { value, precision, wide } = number;
    const orZero = (part: Value): Value => context.b.select(kept[i], part, 0);
    if (kept[i].constant === true) return number;
    return wide
      ? wideNumber({ ...wide, pair: [orZero(wide.pair[0]), orZero(wide.pair[1])] })
      : float(orZero(value), precision);
  });
  return assemble(context, layout, numbers);
}

export const sumSkippingNaN = (summing: Reducer, layout: Layout): Reducer => ({
  ...summing,
  key: `${summing.key} skipping NaN`,
  lift: (tracer, element) => {
    const { context } = tracer;
    return summing.lift(tracer, zeroedUnless(context, layout, keptIn(context, layout, element), element));
  },
});

/**
 * For a sum that is divided by the number of elements: the state ends with how many each column has skipped.
 * `split` gives what an element adds, and which of its columns do so.
 */
export function averageSkippingNaN(
  averaging: Reducer,
  layout: Layout,
  split = (context: Context, element: Term): [Term, Value[]] => [element, keptIn(context, layout, element)],
): Reducer {
  const count = layout.columns.length;
  const none = (b: Builder): Value[] => layout.columns.map(() => b.constant('f64', 0));
  const sums = (state: Value[]): Value[] => state.slice(0, -count);
  const skipped = (b: Builder, left: Value[], right: Value[]): Value[] =>
    left.slice(-count).map((some, i) => b.add(some, right.at(i - count)!));
  const total = averaging.total!;
  return {
    key: `${averaging.key} skipping NaN`,
    commutative: true,
    empty: (b) => [...averaging.empty(b), ...none(b)],
    lift: (tracer, element) => {
      const { context } = tracer;
      const [term, kept] = split(context, element);
      return [
        ...averaging.lift(tracer, zeroedUnless(context, layout, kept, term)),
        ...kept.map((isKept) => context.b.select(isKept, context.b.constant('f64', 0), 1)),
      ];
    },
    combine: (tracer, left, right) => [
      ...averaging.combine(tracer, sums(left), sums(right)),
      ...skipped(tracer.context.b, left, right),
    ],
    total: {
      empty: (b) => [...total.empty(b), ...none(b)],
      absorb: (b, left, run) => [...total.absorb(b, sums(left), sums(run)), ...skipped(b, left, run)],
      merge: (b, left, right) => [...total.merge(b, sums(left), sums(right)), ...skipped(b, left, right)],
    },
    finish: (tracer, state) => {
      const { b } = tracer.context;
      const left = state.slice(-count).map((some) => b.sub(tracer.parameter(0), some));
      const divisors = left.map((divisor) => b.select(b.gt(divisor, 0), divisor, NaN));
      return averaging.finish(tracer, sums(state), divisors);
    },
  };
}

/** NaN stands for no element yet. `leaderOf` gives the value of the state that says so for another. */
export const extremeSkippingNaN = (extreme: Reducer, leaderOf = (i: number): number => i): Reducer => ({
  ...extreme,
  key: `${extreme.key} skipping NaN`,
  empty: (b) => extreme.empty(b).map((value) => (value.constant === 0 ? value : b.constant(value.type, NaN))),
  combine: (tracer, left, right) => {
    const { b } = tracer.context;
    const either = (own: Value[], other: Value[]): Value[] =>
      own.map((value, i) => b.select(b.eq(own[leaderOf(i)], own[leaderOf(i)]), value, other[i]));
    return extreme.combine(tracer, either(left, right), either(right, left));
  },
});
