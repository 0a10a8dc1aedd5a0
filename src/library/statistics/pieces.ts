/** Cuts a long axis into pieces for the threads, by its length alone. */
import type { NDArray } from '../../array/ndarray.js';

/** A power of two, which shares out evenly over most machines. */
export const piecesWithin = (most: number): number => 2 ** Math.floor(Math.log2(Math.max(1, most)));

/** Cuts the last axis in two. The pieces overlap a little unless they come out even, which does not change an extreme. */
export function inPieces(array: NDArray, pieces: number): NDArray {
  const [length, stride] = [array.shape.at(-1)!, array.strides.at(-1)!];
  const step = Math.floor(length / pieces);
  return array.derive({
    shape: array.shape.toSpliced(-1, 1, pieces, length - (pieces - 1) * step),
    strides: array.strides.toSpliced(-1, 1, step * stride, stride),
  });
}
