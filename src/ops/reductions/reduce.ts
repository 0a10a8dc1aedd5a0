import type { NDArray } from '../../array/ndarray.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeExtra,
  requireSource,
  requireValue,
  type AnySource,
  type ValueOf,
} from '../../engine/expression/operand.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addOrderedReduction } from '../../engine/ordered-reduction.js';
import { addReduction } from '../../engine/reduction.js';
import type { Abortable } from '../../engine/signal.js';
import { requireFunction } from '../../frontend/source/definition.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import { GROUPING_OPTIONS, type Built, type GroupingOptions } from './grouping.js';
import {
  describeReduction,
  destinationFor,
  layoutOfOut,
  reducedAxes,
  REDUCTION_OPTIONS,
  type Reduced,
  type ReductionOptions,
} from './options.js';
import { chooseStrategy, wholenessIn } from './reduce-strategy.js';

export interface ReduceOptions extends ReductionOptions, GroupingOptions {}

/** `T`, or a value of its form with mutable arrays of any length. */
export type Like<T> = T extends readonly (infer E)[]
  ? readonly Like<E>[]
  : T extends object
    ? { readonly [K in keyof T]: Like<T[K]> }
    : T;

export type Combine<T> = (left: T, right: T) => Like<T>;

/** What an accumulator that starts as `Init` is to `op`, which may change it in place. */
export type Running<Init> = Init extends number | bigint
  ? number
  : Init extends boolean
    ? boolean
    : { -readonly [K in keyof Init]: Running<Init[K]> };

type ResultOf<T, Options> = Reduced<Options, T, ArrayOf<T>>;

export type SameFormArguments<S, Options> = [
  op: Combine<ValueOf<S>>,
  init: Like<ValueOf<S>>,
  source: S,
  options?: Options & ReduceOptions,
];
export type OwnFormArguments<S, Init, Options> = [
  op: (accumulator: Running<Init>, element: ValueOf<S>) => NoInfer<Like<Running<Init>>>,
  init: Init,
  source: S,
  options?: Options & ReduceOptions,
];

type NoOptions = Record<never, never>;

export interface Reduce {
  <S extends AnySource, const Options = NoOptions>(
    ...args: SameFormArguments<S, Options>
  ): ResultOf<ValueOf<S>, Options>;
  <S extends AnySource, Init, const Options = NoOptions>(
    ...args: OwnFormArguments<S, Init, Options>
  ): ResultOf<Running<Init>, Options>;
  readonly async: {
    <S extends AnySource, const Options = NoOptions>(
      ...args: SameFormArguments<S, Options & Abortable>
    ): Promise<ResultOf<ValueOf<S>, Options>>;
    <S extends AnySource, Init, const Options = NoOptions>(
      ...args: OwnFormArguments<S, Init, Options & Abortable>
    ): Promise<ResultOf<Running<Init>, Options>>;
  };
}

/** A bigint travels as the nearest number and the rest. */
const partsOf = (init: unknown): unknown[] =>
  typeof init === 'bigint' && Number.isFinite(Number(init))
    ? [Number(init), Number(init - BigInt(Number(init)))]
    : [init];

export function buildReduce(
  job: Job,
  op: unknown,
  init: unknown,
  source: unknown,
  options: ReduceOptions = {},
): Built<unknown> {
  requireFunction(op);
  const parts = partsOf(init);
  requireValue(parts[0]);
  requireSource(source, 'The source of reduce');
  requireOptions(options, 'reduce', [...REDUCTION_OPTIONS, ...GROUPING_OPTIONS]);
  const reduced = reducedAxes(source.shape, options);
  const expression = new Expression(job, source, [op, ...parts]);
  const strategy = chooseStrategy(expression, init, reduced.count, layoutOfOut(options), options);
  const { out, result } = destinationFor(job, reduced, options, strategy.dtype);
  const request = { expression, axes: reduced.axes, out };
  const summary =
    'reducer' in strategy
      ? addReduction({ ...request, reducer: strategy.reducer })
      : addOrderedReduction(request, strategy.recurrence);
  return { ...summary, result, grouping: strategy.grouping };
}

/**
 * What `Array.prototype.reduce` gives: `op` takes the accumulator, which starts as `init`, and each element in turn.
 * One result uses every thread if `op` is recognised as associative, or the options say that it is.
 * @example
 * const x = rt.array([1, 2, 8]);
 * reduce((sum, v) => sum + v * v, 0, x); // → 69
 * reduce(({ n, top }, v) => ({ n: n + 1, top: Math.max(top, v) }), { n: 0, top: 0 }, x); // → { n: 3, top: 8 }
 */
export const reduce = /* @__PURE__ */ operation<
  [op: unknown, init: unknown, source: unknown, options?: ReduceOptions],
  unknown
>({
  name: 'reduce',
  elementAt: 1,
  build: (job, ...args) => buildReduce(job, ...args).result,
  describe: (key, [op, init, source, options]): NDArray | undefined => {
    const out = describeReduction(key, source, options);
    describeExtra(key, op);
    for (const part of partsOf(init)) describeExtra(key, part);
    for (const wholeness of wholenessIn(init)) key.addNumber(wholeness);
    return out;
  },
}) as Reduce;
