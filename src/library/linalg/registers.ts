/** The smallest real matrices are factorised in local variables, in one pass over the batch, with every loop unrolled. */
import type { NDArray } from '../../array/ndarray.js';
import { copy } from '../../ops/broadcast/copy.js';
import type { Field } from './field.js';
import { columnsOf, rowsOf } from './views.js';
import type { Workspace } from './workspace.js';

const MAX_SIDE = 4;

export const fitsRegisters = (space: Workspace, ...arrays: NDArray[]): boolean =>
  !space.isComplex && arrays.every((a) => Math.max(rowsOf(a), columnsOf(a)) <= MAX_SIDE);

/** An operand that fixes an extent when the kernel is compiled, as a list's length does and a number does not. */
export const fixed = (extent: number): number[] => new Array<number>(extent).fill(0);

export const load = <T>(F: Field<T>, a: T[][], rows: number[], columns: number[]): T[][] =>
  rows.map((_, i) => columns.map((_, j) => F.from(a[i][j])));

/** Has `write` fill `output`; but the user's own array only once no matrix has failed. */
export function writeWhole(
  space: Workspace,
  output: NDArray,
  isUsers: boolean,
  write: (target: NDArray) => void,
): void {
  const target = isUsers ? space.call.temporary(output.shape, space.dtype) : output;
  write(target);
  if (isUsers) copy(output, target);
}
