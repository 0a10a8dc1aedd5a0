/** Views of the last axes of an array. Those before them are the batch. */
import type { NDArray } from '../../array/ndarray.js';
import { range, type Shape } from '../../array/shape.js';
import { along } from '../../ops/loops/along.js';

/** From the first position to before the second, or to the end. */
export type Interval = readonly [start: number, stop?: number];

export const ALL: Interval = [0];

export const rowsOf = (a: { shape: Shape }): number => a.shape.at(-2)!;
export const columnsOf = (a: { shape: Shape }): number => a.shape.at(-1)!;
export const batchOf = (a: { shape: Shape }): Shape => a.shape.slice(0, -2);

export const part = (a: NDArray, ...intervals: Interval[]): NDArray =>
  a.view('...', ...intervals.map(([start, stop]) => ({ start, stop })));

export function transposed(a: NDArray): NDArray {
  const last = a.shape.length - 1;
  return a.transpose([...range(last - 1), last, last - 1]);
}

export const diagonalOf = (a: NDArray, offset = 0): NDArray => a.diagonal(offset, -2, -1);

export const upsideDown = (a: NDArray): NDArray => a.view('...', '::-1', ':');

/** With its rows and columns reversed, which makes an upper triangle a lower one. */
export const turned = (a: NDArray): NDArray => a.view('...', '::-1', '::-1');

// Operands, for a kernel whose positions are the matrices of the batch.
export const matrix = (a: NDArray): unknown => along(a, [-2, -1]);
export const vector = (a: NDArray): unknown => along(a, -1);

// Operands, for a kernel whose positions are the columns of each matrix.
export const eachColumn = (a: NDArray): unknown => along(a, -2);
export const sharedMatrix = (a: NDArray): unknown => matrix(a.view('...', null, ':', ':'));
export const sharedVector = (a: NDArray): unknown => vector(a.view('...', null, ':'));
