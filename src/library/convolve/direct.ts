/** Convolution from its definition. */
import { isComplexName, type Complex, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { along } from '../../ops/loops/along.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import { part } from '../fft/lines.js';

/** What lets one kernel serve real and complex numbers. */
export interface Numbers<T = unknown> {
  zero(): T;
  addProduct(total: T, a: T, b: T): T;
  round(value: T): T;
  /** At least the modulus. NaN if a part is. */
  size(value: T): number;
  /** Whether no further term can change a sum. */
  isLost(total: T): boolean;
  isFinite(value: T): boolean;
  isWhole(value: T): boolean;
}

const REAL: Numbers<number> = {
  zero: () => 0,
  addProduct: (total, a, b) => total + a * b,
  round: (value) => Math.round(value) + 0,
  size: (value) => Math.abs(value),
  isLost: (total) => Number.isNaN(total),
  isFinite: (value) => Number.isFinite(value),
  isWhole: (value) => Number.isInteger(value),
};

const COMPLEX: Numbers<Complex> = {
  zero: () => ({ re: 0, im: 0 }),
  addProduct: (total, a, b) => ({
    re: total.re + (a.re * b.re - a.im * b.im),
    im: total.im + (a.re * b.im + a.im * b.re),
  }),
  round: ({ re, im }) => ({ re: Math.round(re) + 0, im: Math.round(im) + 0 }),
  size: ({ re, im }) => Math.abs(re) + Math.abs(im),
  isLost: ({ re, im }) => Number.isNaN(re) && Number.isNaN(im),
  isFinite: ({ re, im }) => Number.isFinite(re) && Number.isFinite(im),
  isWhole: ({ re, im }) => Number.isInteger(re) && Number.isInteger(im),
};

export const numbersFor = (dtype: DType): Numbers => (isComplexName(dtype) ? COMPLEX : REAL);

/** The filter is no longer than the signal. The outputs wanted are those of the full convolution from `start` on. */
export interface Problem {
  readonly signal: NDArray;
  readonly filter: NDArray;
  readonly start: number;
}

/** Output k of the full convolution. No zeros stand beyond the signal's ends: an infinite tap would make them NaN. */
export function outputAt<T>(numbers: Numbers<T>, k: number, signal: readonly T[], filter: readonly T[]): T {
  let total = numbers.zero();
  const end = Math.min(filter.length, (k + 1) | 0);
  for (let j = Math.max(0, (k + 1 - signal.length) | 0); j < end; j++)
    total = numbers.addProduct(total, signal[(k - j) | 0], filter[j]);
  return total;
}

const atEdge = /* @__PURE__ */ kernel(
  (numbers: Numbers, i: number, start: number, signal: unknown[], filter: unknown[]) =>
    outputAt(numbers, (i + start) | 0, signal, filter),
  () => [outputAt],
);

function inWindow(numbers: Numbers, window: unknown[], filter: unknown[]): unknown {
  let total = numbers.zero();
  for (let j = 0; j < filter.length; j++) total = numbers.addProduct(total, window[j], filter[j]);
  return total;
}

/** `assign`, for a kernel whose operands' dtypes are known only at run time. */
export const assignAny = assign as (
  out: NDArray,
  fn: (...args: never[]) => unknown,
  ...operands: unknown[]
) => NDArray;

/** `out` must not overlap the operands. */
export function convolveDirectly(out: NDArray, { signal, filter, start }: Problem): NDArray {
  const numbers = numbersFor(signal.dtype);
  const [before, inside] = [filter.size - 1 - start, signal.size - filter.size + 1];
  const [stride] = signal.strides;
  const windows = signal
    .view(filter.size - 1)
    .derive({ shape: [inside, filter.size], strides: [stride, -stride] });
  assignAny(part(out, before, inside), inWindow, numbers, along(windows, 1), whole(filter));
  for (const [first, end] of [
    [0, before],
    [before + inside, out.size],
  ]) {
    if (first === end) continue;
    const edge = part(out, first, end - first);
    assignAny(edge, atEdge, numbers, index(edge.size), start + first, along(signal, 0), whole(filter));
  }
  return out;
}
