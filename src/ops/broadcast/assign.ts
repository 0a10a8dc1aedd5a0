import { overlap } from '../../array/column.js';
import type { Storable } from '../../array/dtype.js';
import { NDArray, type AnyArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { formatShape, sameShape } from '../../array/shape.js';
import type { WithoutSignal } from '../../engine/signal.js';
import { MemoryError, ShapeError } from '../../errors.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import type { Placed } from '../../engine/places.js';
import { intern, type CallKey } from '../../engine/warm-calls.js';
import { Expression } from '../../engine/expression/expression.js';
import { describeCall, lazyCall, type KernelOf } from '../../engine/expression/operand.js';
import { store, targetOf, type Target } from '../../engine/store.js';

type Output = AnyArray | Placed;

/** One array; or an object or a list of arrays, which take the parts of a result of the same form. */
export type Outputs = Output | Readonly<Record<string, Output>> | readonly Output[];

type StorableIn<Out> = Out extends { readonly dtype: infer D; readonly shape: unknown }
  ? Storable<D>
  : Storable<'float64'>;

export type ResultFor<Out> = Out extends
  { readonly dtype: unknown; readonly strides: readonly number[] } | TypedArray | Placed
  ? StorableIn<Out>
  : { readonly [K in keyof Out]: StorableIn<Out[K]> };

export interface Assign {
  <const Out extends Outputs, const Operands extends unknown[]>(
    out: Out,
    fn: KernelOf<Operands, ResultFor<Out>>,
    ...operands: Operands
  ): Out;
  readonly async: <const Out extends Outputs, const Operands extends unknown[]>(
    out: Out,
    fn: KernelOf<WithoutSignal<Operands>, ResultFor<Out>>,
    ...operands: Operands
  ) => Promise<Out>;
}

const isGroup = (out: unknown): out is Record<string, unknown> =>
  typeof out === 'object' &&
  out !== null &&
  (Array.isArray(out) || [Object.prototype, null].includes(Object.getPrototypeOf(out) as object | null)) &&
  Object.keys(out).length > 0;

/** Checks a user's `out`. */
export function targetFor(job: Job, out: unknown): Target {
  if (!isGroup(out)) return targetOf([job.useOutput(out)], false);
  const arrays = Object.entries(out).map(([key, array]) => job.useOutput(array, `The output \`${key}\``));
  const target = targetOf(arrays, false, Array.isArray(out) ? [...out.keys()] : Object.keys(out));
  const odd = arrays.find(({ shape }) => !sameShape(shape, target.shape));
  if (odd) {
    throw new ShapeError(
      'SHAPE_MISMATCH',
      `All outputs must have one shape; got ${formatShape(target.shape)} and ${formatShape(odd.shape)}.`,
    );
  }
  if (
    target.columns.some((column, i) => target.columns.slice(0, i).some((earlier) => overlap(column, earlier)))
  ) {
    throw new MemoryError(
      'OUTPUTS_OVERLAP',
      'Two outputs share elements, so the result would depend on the order of the stores.',
    );
  }
  return target;
}

export function describeOutputs(key: CallKey, out: unknown): void {
  if (out instanceof NDArray) return key.array(out as NDArray);
  if (!isGroup(out)) return void (key.usable = false);
  key.add(intern(`outputs ${Array.isArray(out)} ${JSON.stringify(Object.keys(out))}`));
  for (const array of Object.values(out)) {
    if (array instanceof NDArray) key.array(array as NDArray);
    else key.usable = false;
  }
}

/**
 * Writes `fn(...operands)` into every element of `out`, as if every input had been read first. Returns `out`.
 * @example
 * const x = rt.array([1, 2]);
 * assign(x, (v, gain) => v * gain, x, 10).toArray(); // → [10, 20]
 */
export const assign = /* @__PURE__ */ operation<[out: unknown, fn: unknown, ...operands: unknown[]], unknown>(
  {
    name: 'assign',
    kernelAt: 1,
    build: (job, out, fn, ...operands) => {
      const target = targetFor(job, out);
      store(new Expression(job, lazyCall(fn, operands, 'own')), target);
      return out;
    },
    describe: (key, args) => {
      describeOutputs(key, args[0]);
      describeCall(key, args[1], args, 2);
      return args[0];
    },
  },
) as Assign;
