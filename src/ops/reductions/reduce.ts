import type { DType } from '../../array/dtype.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeExtra,
  requireSource,
  requireValue,
  type AnySource,
  type ValueOf,
} from '../../engine/expression/operand.js';
import { trace, type Tracer } from '../../engine/expression/tracing.js';
import { operation } from '../../engine/operation.js';
import { addReduction, type Reducer } from '../../engine/reduction.js';
import type { Abortable } from '../../engine/signal.js';
import { requireFunction } from '../../frontend/source/definition.js';
import type { Term } from '../../frontend/terms/term.js';
import { callTerm } from '../../frontend/trace/array-methods.js';
import {
  asElement,
  dtypeOfTerm,
  readElement,
  storedColumns,
  widerOf,
} from '../../frontend/trace/element-terms.js';
import { laneType, type Value } from '../../ir/ir.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import {
  describeReduction,
  destinationFor,
  reducedAxes,
  REDUCTION_OPTIONS,
  type Reduced,
  type ReductionOptions,
} from './options.js';

export interface ReduceOptions extends ReductionOptions {
  /** Lets the elements be combined in any order, which is faster. */
  readonly commutative?: boolean;
}

/** `T`, or a value of its form with mutable arrays of any length. */
export type Like<T> = T extends readonly (infer E)[]
  ? readonly Like<E>[]
  : T extends object
    ? { readonly [K in keyof T]: Like<T[K]> }
    : T;

export type Combine<T> = (left: T, right: T) => Like<T>;

type ResultOf<S, Options> = Reduced<Options, ValueOf<S>, ArrayOf<ValueOf<S>>>;
type Arguments<S, Options> = [
  op: Combine<ValueOf<S>>,
  init: Like<ValueOf<S>>,
  source: S,
  options?: Options & ReduceOptions,
];

export interface Reduce {
  <S extends AnySource, const Options = Record<never, never>>(
    ...args: Arguments<S, Options>
  ): ResultOf<S, Options>;
  readonly async: <S extends AnySource, const Options = Record<never, never>>(
    ...args: Arguments<S, Options & Abortable>
  ) => Promise<ResultOf<S, Options>>;
}

/**
 * Combines `init` and the elements with `op`, which must be associative. `init` counts once, and comes first.
 * @example reduce((a, b) => a | b, 0, rt.array([1, 2, 8])); // → 11
 */
export const reduce = /* @__PURE__ */ operation<
  [op: unknown, init: unknown, source: unknown, options?: ReduceOptions],
  unknown
>({
  name: 'reduce',
  elementAt: 1,
  build: (job, op, init, source, options = {}) => {
    requireFunction(op);
    requireValue(init);
    requireSource(source, 'The source of reduce');
    requireOptions(options, 'reduce', [...REDUCTION_OPTIONS, 'commutative']);
    const axes = reducedAxes(source.shape, options);
    const expression = new Expression(job, source, [op, init]);
    const reducer = customReducer(stateLayout(expression), Boolean(options.commutative));
    const { out, result } = destinationFor(job, axes, options, resultDType(expression, reducer));
    addReduction({ expression, reducer, axes: axes.axes, out });
    return result;
  },
  describe: (key, [op, init, source, options]): NDArray | undefined => {
    const out = describeReduction(key, source, options);
    describeExtra(key, op);
    describeExtra(key, init);
    return out;
  },
}) as Reduce;

/** Positions among the expression's extras. */
export const Extra = { op: 0, init: 1 } as const;

export const applyOp = (tracer: Tracer, left: Term, right: Term): Term =>
  callTerm(tracer.extra(Extra.op), [left, right]);

/** A layout that holds both an element and what `op` makes of two. */
export function stateLayout(expression: Expression): Layout {
  const { result } = trace(expression, 'state', (tracing) =>
    tracing.inspect((tracer): DType => {
      const { context } = tracer;
      const element = (): Term => asElement(context, tracer.element());
      return widerOf(
        dtypeOfTerm(context, element()),
        dtypeOfTerm(context, applyOp(tracer, element(), element())),
      );
    }),
  );
  return layoutOf(result);
}

export function customReducer(layout: Layout, commutative: boolean): Reducer {
  const termOf = ({ context }: Tracer, [, ...columns]: Value[]): Term =>
    readElement(context, layout, (_, i) => columns[i]);
  const holds = ({ context }: Tracer, [flag]: Value[]): Value => context.b.ne(flag, 0);
  return {
    key: `custom ${layout.id} ${commutative}`,
    commutative,
    empty: (b) => [
      b.constant('i32', 0),
      ...layout.columns.map(({ scalar }) => b.constant(laneType(scalar), 0)),
    ],
    lift: ({ context }, element) => [
      context.b.constant('i32', 1),
      ...storedColumns(context, layout, element),
    ],
    combine: (tracer, left, right) => {
      const { context } = tracer;
      const { b, flow } = context;
      const either = (): Term =>
        flow.choose(
          holds(tracer, left),
          () => termOf(tracer, left),
          () => termOf(tracer, right),
        );
      const both = (): Term => applyOp(tracer, termOf(tracer, left), termOf(tracer, right));
      return [
        b.or(left[0], right[0]),
        ...storedColumns(
          context,
          layout,
          flow.choose(b.and(holds(tracer, left), holds(tracer, right)), both, either),
        ),
      ];
    },
    finish: (tracer, total) => {
      const init = tracer.extra(Extra.init);
      return tracer.context.flow.choose(
        holds(tracer, total),
        () => applyOp(tracer, init, termOf(tracer, total)),
        () => init,
      );
    },
  };
}

/** The dtype of what `reducer` finishes with. */
export function resultDType(expression: Expression, reducer: Reducer): DType {
  const finished = (tracer: Tracer): DType => {
    const { b } = tracer.context;
    const total = reducer.empty(b).map(({ type }, i) => b.input(type, `total ${i}`));
    return dtypeOfTerm(tracer.context, reducer.finish(tracer, total));
  };
  return trace(expression, `result ${reducer.key}`, (tracing) => tracing.inspect(finished)).result;
}
