/** The types of the operations that make a new array, which is on the GPU if their source is. */
import type { NDArray } from '../array/ndarray.js';
import type { KernelOf } from '../engine/expression/operand.js';
import type { Abortable, WithoutSignal } from '../engine/signal.js';
import type { ArrayOf } from '../ops/broadcast/map.js';
import type { Reduced } from '../ops/reductions/options.js';
import type { Results } from '../ops/reductions/signatures.js';
import type { GpuArray } from './array.js';

/** The array on the GPU that has the dtype of an array in memory. */
export type OnGpu<A> = A extends NDArray<infer D> ? GpuArray<D> : never;

// Named out here, so that the shipped declarations import the modules that they add to.
type Mapped<Result> = OnGpu<ArrayOf<Result>>;
type ReducedOnGpu<Kind extends keyof Results<unknown>, S, Options> = Reduced<
  Options,
  Results<S>[Kind][0],
  OnGpu<Results<S>[Kind][1]>
>;

type WithGpuArray =
  [GpuArray, ...unknown[]] | [unknown, GpuArray, ...unknown[]] | [unknown, unknown, GpuArray, ...unknown[]];

declare module '../ops/broadcast/map.js' {
  interface MapAsync {
    <const Operands extends WithGpuArray, Result>(
      fn: KernelOf<WithoutSignal<Operands>, Result>,
      ...operands: Operands
    ): Promise<Mapped<Result>>;
  }
}

declare module '../ops/reductions/signatures.js' {
  interface ReductionAsync<Kind extends keyof Results<unknown>, Allowed> {
    <S extends GpuArray, const Options extends Allowed & Abortable>(
      source: S,
      options: Options,
    ): Promise<ReducedOnGpu<Kind, S, Options>>;
  }
}
