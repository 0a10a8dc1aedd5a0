/** Views of arrays whose last axis is the one to transform, and whose other axes are a batch. */
import type { ComplexName, DType } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range, sameShape, type Shape } from '../../array/shape.js';
import { copy, fill } from '../../ops/broadcast/copy.js';

export type RealName = 'float32' | 'float64';
export type Lines = NDArray<ComplexName>;

export const lengthOf = (lines: NDArray): number => lines.shape.at(-1)!;
export const batchOf = (lines: NDArray): Shape => lines.shape.slice(0, -1);

export const isSingle = (dtype: DType): boolean => dtype === 'float32' || dtype === 'complex64';
export const complexLike = (dtype: DType): ComplexName => (isSingle(dtype) ? 'complex64' : 'complex128');
export const realLike = (dtype: DType): RealName => (isSingle(dtype) ? 'float32' : 'float64');

/** `axis` comes last. Other axes of extent 1 are left out, which leaves room for those that a transform adds. */
export function linesOf<D extends DType>(array: NDArray<D>, axis: number): NDArray<D> {
  const axes = [
    ...range(array.shape.length).filter((other) => other !== axis && array.shape[other] !== 1),
    axis,
  ];
  return array.derive({ shape: axes.map((i) => array.shape[i]), strides: axes.map((i) => array.strides[i]) });
}

/** `count` elements of each line, from `start` on. */
export const part = <D extends DType>(lines: NDArray<D>, start: number, count: number): NDArray<D> =>
  lines.view('...', { start, stop: start + count });

/** `count` elements of each line, from `start` down. */
export const partReversed = <D extends DType>(lines: NDArray<D>, start: number, count: number): NDArray<D> =>
  part(lines, start + 1 - count, count).view('...', '::-1');

/** With the real and imaginary parts exchanged. The forward transform of such views is the inverse one. */
export const swapped = (lines: Lines): Lines => lines.derive(lines, lines.addresses.toReversed());

/** Real lines of even length, seen as complex ones of half the length. */
export function inPairs(lines: NDArray<RealName>): Lines {
  const [address] = lines.addresses;
  const addresses = [address, address + lines.strides.at(-1)! * bytesOf(lines.dtype)];
  return lines.derive(lines.view('...', '::2'), addresses, layoutOf(complexLike(lines.dtype)));
}

export const isSameView = (a: NDArray, b: NDArray): boolean =>
  a.dtype === b.dtype &&
  sameShape(a.addresses, b.addresses) &&
  sameShape(a.shape, b.shape) &&
  sameShape(a.strides, b.strides);

/** Converts `from` into `to`, cut short or followed by zeros. */
export function copyPadded<D extends DType>(to: NDArray<D>, from: NDArray): NDArray<D> {
  const shared = Math.min(lengthOf(to), lengthOf(from));
  copy(part(to, 0, shared), part(from, 0, shared));
  if (shared < lengthOf(to)) fill(part(to, shared, lengthOf(to) - shared), 0);
  return to;
}
