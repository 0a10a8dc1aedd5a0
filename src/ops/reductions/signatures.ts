/** The TypeScript signatures of the named reductions. */
import type { KernelValue } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Ragged } from '../../collections/ragged.js';
import type { AnySource, ValueOf } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import type { ArrayOf } from '../broadcast/map.js';
import type { Reduced, ReductionOptions } from './options.js';

export interface SkipNaNOptions extends ReductionOptions {
  /** Leaves NaN out. Where nothing is left, a sum is 0 and any other result NaN. */
  readonly skipNaN?: boolean;
}

export interface VarianceOptions extends SkipNaNOptions {
  /** The divisor is the number of elements less this; 0 by default. */
  readonly ddof?: number;
}

/** An element with each boolean counted as a number. */
type Numeric<T> = T extends boolean
  ? number
  : T extends number
    ? number
    : { readonly [K in keyof T]: Numeric<T[K]> };
type ElementIn<S> = S extends { readonly dtype: infer D } ? KernelValue<D> : ValueOf<S>;
export type Total<S> = unknown extends ElementIn<S> ? number : Numeric<ElementIn<S>>;
type Spread<S> = Total<S> extends { re: number; im: number } ? number : Total<S>;

export interface Results<S> {
  total: [Total<S>, ArrayOf<Total<S>>];
  spread: [Spread<S>, ArrayOf<Spread<S>>];
  position: [number, NDArray<'int32'>];
  count: [number, NDArray<'float64'>];
  truth: [boolean, NDArray<'bool'>];
}

type ResultOf<Kind extends keyof Results<unknown>, S, Options> = Reduced<
  Options,
  Results<S>[Kind][0],
  Results<S>[Kind][1]
>;

export interface Reduction<Kind extends keyof Results<unknown>, Allowed = ReductionOptions> {
  <S extends AnySource | Ragged>(source: S): ResultOf<Kind, S, Record<never, never>>;
  <S extends AnySource | Ragged, const Options extends Allowed>(
    source: S,
    options: Options,
  ): ResultOf<Kind, S, Options>;
  readonly async: ReductionAsync<Kind, Allowed>;
}

/** `broadside/gpu` adds to it. */
export interface ReductionAsync<Kind extends keyof Results<unknown>, Allowed> {
  <S extends AnySource | Ragged>(source: S): Promise<ResultOf<Kind, S, Record<never, never>>>;
  <S extends AnySource | Ragged, const Options extends Allowed & Abortable>(
    source: S,
    options: Options,
  ): Promise<ResultOf<Kind, S, Options>>;
}
