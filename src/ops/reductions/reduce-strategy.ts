/** Chooses how a call of `reduce` runs. */
import type { DType } from '../../array/dtype.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import { readsWideArray, tracingInto, wideTargetsOf, type RoutineMaker } from '../../engine/exact.js';
import type { Expression } from '../../engine/expression/expression.js';
import { trace, type Tracing } from '../../engine/expression/tracing.js';
import type { Recurrence } from '../../engine/ordered-reduction.js';
import type { Reducer } from '../../engine/reduction.js';
import { asFloat64, integer, toNumber } from '../../frontend/terms/numbers.js';
import { boolean, Precision, type Term } from '../../frontend/terms/term.js';
import { strictNumber } from '../../frontend/terms/wide.js';
import { assemble, disassemble, dtypeOfTerm } from '../../frontend/trace/element-terms.js';
import { between } from '../../ir/range.js';
import {
  accumulatorOfTwo,
  applyOp,
  dtypeFor,
  elementOf,
  Extra,
  layoutOfTwo,
  settle,
  typesOf,
  type Accumulator,
  type Holder,
} from './accumulator.js';
import {
  findAssociative,
  findJoinings,
  mayRegroup,
  type Associative,
  type Joining,
} from './associativity.js';
import { canJoin, inOrder, joining, regrouping, step, type Start } from './custom-reducers.js';
import { claimIn, type Grouping, type GroupingOptions } from './grouping.js';

/** What a strategy may assume of a number in `init`. */
const Whole = { int32: 1, uint32: 2, summable: 4 } as const;
/** Whole numbers up to here add exactly to others that are too. */
const MAX_SUMMABLE = 2 ** 52;
/** Beyond what any element holds, so that a cyclic `init` ends here and is refused by the trace. */
const MAX_INIT_PARTS = 2048;

function wholenessOf(value: unknown): number {
  if (!Number.isInteger(value) || Object.is(value, -0) || Math.abs(value as number) > MAX_SUMMABLE) return 0;
  const number = value as number;
  return (
    Whole.summable |
    ((number | 0) === number ? Whole.int32 : 0) |
    (number >>> 0 === number ? Whole.uint32 : 0)
  );
}

/** All that a strategy depends on in the numbers of `init`. */
export function wholenessIn(init: unknown): number[] {
  if (typeof init !== 'object') return [wholenessOf(init)];
  const parts: unknown[] = [init];
  for (const part of parts)
    if (typeof part === 'object' && part && parts.length < MAX_INIT_PARTS)
      parts.push(...(Object.values(part) as unknown[]).slice(0, MAX_INIT_PARTS));
  return parts.map(wholenessOf);
}

const columnsOf = ({ kind, parts }: Layout, value: unknown): unknown[] =>
  kind === 'scalar' ? [value] : parts.flatMap(({ key, layout }) => columnsOf(layout, (value as never)[key]));

const copyOfInit: Start = (tracer) => {
  const { context } = tracer;
  const init = tracer.extra(Extra.init);
  const layout = layoutOf(dtypeOfTerm(context, init));
  return assemble(context, layout, disassemble(context, layout, init));
};

const bigintInit: Start = (tracer) => {
  const { b, faults } = tracer.context;
  const [high, low] = [Extra.init, Extra.initRest].map((extra) =>
    asFloat64(b, toNumber(b, tracer.extra(extra))),
  );
  return strictNumber(b, faults, 'int64', [high, low]);
};

interface Findings {
  readonly accumulator: Accumulator;
  /** Of a new array. */
  readonly dtype: DType;
  readonly associative: Associative | undefined;
  readonly joinings: readonly Joining[] | undefined;
  /** Up to this many elements, the joinings give the loop's very bits. */
  readonly exactCount: number;
}

interface Call {
  readonly expression: Expression;
  readonly init: unknown;
  readonly start: Start;
  readonly out: Layout | undefined;
}

function examine(plain: Tracing, { expression, init, start, out }: Call): Findings {
  const tracing = tracingInto(out, plain, readsWideArray(expression));
  const { accumulator, dtype, wholeness } = tracing.inspect((tracer) => {
    const { context } = tracer;
    const layout = layoutOf(dtypeOfTerm(context, start(tracer)));
    const values = columnsOf(layout, init);
    const wholeness = values.map(wholenessOf);
    const candidates = values.map((value, i): Holder[] =>
      typeof value === 'boolean'
        ? ['bool']
        : (['int32', 'uint32'] as const).filter((name) => wholeness[i] & Whole[name]),
    );
    const accumulator = settle(context, layout, candidates, wideTargetsOf(layout, out), (state) =>
      step(tracer, state),
    );
    const first = disassemble(context, layout, applyOp(tracer, start(tracer), elementOf(tracer)));
    const isFloat32 = first.map((term) => toNumber(context.b, term).precision === Precision.float32);
    return { accumulator, wholeness, dtype: dtypeFor(context, accumulator, isFloat32) };
  });
  if (accumulator.tagged.length > 0)
    return { accumulator, dtype, associative: undefined, joinings: undefined, exactCount: 0 };
  const found = findJoinings(plain, accumulator, step);
  const joinings = found && canJoin(accumulator, found) ? found : undefined;
  const exactCounts = (joinings ?? []).map((how, i) => {
    if (typesOf(accumulator.holders[i])[0] !== 'f64' || (how !== 'add' && how !== 'mul')) return Infinity;
    return how === 'add' && wholeness[i] & Whole.summable ? undefined : 0;
  });
  const largest = exactCounts.includes(undefined) ? largestSteps(plain, accumulator) : [];
  const exactCount = Math.min(...exactCounts.map((count, i) => count ?? MAX_SUMMABLE / largest[i]));
  return { accumulator, dtype, associative: findAssociative(plain), joinings, exactCount };
}

/** For each column of a sum: the most that one element adds to it, or Infinity unless that is a whole number. */
function largestSteps(tracing: RoutineMaker, { layout, holders }: Accumulator): number[] {
  return tracing.inspect((tracer) => {
    const { context } = tracer;
    const { b } = context;
    // Not a constant, with which two fractions could fold into a whole number.
    const zero = integer(b, b.input('i32', 'zero'), between(0, 0), Precision.float64);
    const zeros = holders.map((holder): Term =>
      holder === 'bool' ? boolean(b.input('bool', 'either')) : zero,
    );
    return disassemble(context, layout, step(tracer, assemble(context, layout, zeros))).map((term) => {
      const { range } = toNumber(b, term);
      return range ? Math.max(-range.low, range.high) : Infinity;
    });
  });
}

export type ReduceStrategy = { readonly grouping: Grouping; readonly dtype: DType } & (
  { readonly reducer: Reducer } | { readonly recurrence: Recurrence }
);

/** `count` elements go into each result. */
export function chooseStrategy(
  expression: Expression,
  init: unknown,
  count: number,
  out: Layout | undefined,
  options: GroupingOptions,
): ReduceStrategy {
  const claim = claimIn(options);
  const commutative = Boolean(options.commutative);
  const start = typeof init === 'bigint' ? bigintInit : copyOfInit;
  const { accumulator, dtype, associative, joinings, exactCount } = trace(
    expression,
    `examine reduce ${wholenessIn(init).join('')} ${out?.id}`,
    (tracing) => examine(tracing, { expression, init, start, out }),
  ).result;
  const ordered = (grouping: Grouping): ReduceStrategy => ({
    grouping,
    dtype,
    recurrence: inOrder(accumulator, start),
  });
  const regrouped = (grouping: Grouping, layout: Layout): ReduceStrategy => {
    const both = accumulatorOfTwo(layout, wideTargetsOf(layout, out));
    return { grouping, dtype, reducer: regrouping(both, start, commutative) };
  };
  const joined = (grouping: Grouping): ReduceStrategy =>
    count === 0 ? ordered(grouping) : { grouping, dtype, reducer: joining(accumulator, joinings!, start) };

  if (claim === false) return ordered('forbidden');
  if (joinings && count <= exactCount && !(associative && commutative)) return joined('recognised');
  if (associative && (claim || mayRegroup(associative, out)))
    return regrouped(
      associative.rounding.length > 0 ? 'recognised, rounds' : 'recognised',
      associative.layout,
    );
  if (!claim) return ordered(joinings ? 'would round' : 'unknown');
  if (joinings) return joined('promised');
  return regrouped(
    'promised',
    trace(expression, 'layout of two', (tracing) => tracing.inspect(layoutOfTwo)).result,
  );
}
