/** `map` and `lazy`: a kernel's results as a new array, now or where they are used. */
import type { DType, StructType, VectorType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { Expression } from '../../engine/expression/expression.js';
import { describeCall, lazyCall, type KernelOf, type Lazy } from '../../engine/expression/operand.js';
import { dtypeOf } from '../../engine/expression/tracing.js';
import { operation } from '../../engine/operation.js';
import type { WithoutSignal } from '../../engine/signal.js';
import { store, targetOf } from '../../engine/store.js';

/** The dtype of an array of `T`s. Whether a number is float32 depends on where it came from, which types do not track. */
export type DTypeFor<T> = unknown extends T
  ? DType
  : [T] extends [boolean]
    ? 'bool'
    : [T] extends [number | boolean]
      ? 'float64' | 'float32'
      : T extends readonly (infer E)[]
        ? VectorType<DTypeFor<E>, T['length']>
        : [keyof T, 're' | 'im'] extends ['re' | 'im', keyof T]
          ? 'complex128' | 'complex64'
          : StructType<{ readonly [K in keyof T]: DTypeFor<T[K]> }>;

export type ArrayOf<T> = NDArray<Extract<DTypeFor<T>, DType>>;

export interface MapOperation {
  <const Operands extends unknown[], Result>(
    fn: KernelOf<Operands, Result>,
    ...operands: Operands
  ): ArrayOf<Result>;
  readonly async: MapAsync;
}

/** `broadside/gpu` adds to it. */
export interface MapAsync {
  <const Operands extends unknown[], Result>(
    fn: KernelOf<WithoutSignal<Operands>, Result>,
    ...operands: Operands
  ): Promise<ArrayOf<Result>>;
}

/**
 * `fn(...operands)` for every element, in a new array.
 * @example map((x, y) => x + y, rt.array([1, 2]), 10).toArray(); // → [11, 12]
 */
export const map = /* @__PURE__ */ operation({
  name: 'map',
  kernelAt: 0,
  build: (job, fn: unknown, ...operands: unknown[]) => {
    const expression = new Expression(job, lazyCall(fn, operands, 'own'));
    const out = job.output(expression.shape, dtypeOf(expression));
    store(expression, targetOf([out], true));
    return out;
  },
  describe: (key, args) => void describeCall(key, args[0], args, 1),
}) as MapOperation;

/**
 * `fn` applied to each element, not yet computed: it fuses into whatever consumes it.
 * @example sum(lazy((x) => x * x, rt.array([3, 4]))); // → 25
 */
export function lazy<const Operands extends unknown[], Result>(
  fn: KernelOf<Operands, Result>,
  ...operands: Operands
): Lazy<Result> {
  return lazyCall(fn, operands);
}
