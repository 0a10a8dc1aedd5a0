/** The forms in which library functions want their arguments. */
import { overlap } from '../array/column.js';
import { fromData } from '../array/create.js';
import type { DType } from '../array/dtype.js';
import { isList, isScalarValue } from '../array/element.js';
import { requireScalar } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { Expression } from '../engine/expression/expression.js';
import type { Source } from '../engine/expression/operand.js';
import { evaluate, isEvenlySpaced } from '../engine/store.js';
import type { Call } from './call.js';

/** Numbers of any scalar dtype, as a kernel sees them. */
export type Numbers = NDArray<'float64'>;

/** One axis of them, inside a kernel. */
export type Line = number[];

/** A user's source, or a plain number or list of numbers as a constant array. */
export function sourceOrNumbers(call: Call, given: unknown, role: string): Source {
  if (!isScalarValue(given) && !isList(given)) return call.source(given, role);
  const isUnsigned = [given].flat(Infinity).some((value) => typeof value === 'bigint' && value >= 2 ** 63);
  const parsed = fromData(call.job.engine, given, isUnsigned ? 'uint64' : undefined);
  try {
    const constant = call.temporary(parsed.shape, requireScalar(parsed.layout, role));
    constant.elements().set(parsed.elements() as never);
    return constant;
  } finally {
    parsed.dispose();
  }
}

/** As `copy`, into elements that are new, so that their constant fields may be set. */
export function create<D extends DType>(call: Call, target: NDArray<D>, source: Source): NDArray<D> {
  evaluate(new Expression(call.job, source), target);
  return target;
}

/** The elements in row-major order: a view if there is one, and otherwise a copy. */
export function flattened(call: Call, array: NDArray): NDArray {
  const even = isEvenlySpaced(array) ? array : create(call, call.temporary(array.shape, array.dtype), array);
  return even.reshape(array.size);
}

export const sharesMemory = (a: NDArray, b: NDArray): boolean =>
  a.columns().some((column) => b.columns().some((other) => overlap(column, other)));

/** The view from `start` up to `stop` along one axis. */
export const slab = <D extends DType>(
  array: NDArray<D>,
  axis: number,
  start: number,
  stop: number,
): NDArray<D> => array.view(...new Array<object>(axis).fill({}), { start, stop });
