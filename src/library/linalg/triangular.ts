/** Solves triangular systems in place. */
import type { NDArray } from '../../array/ndarray.js';
import type { Field } from './field.js';
import { ALL, columnsOf, eachColumn, part, rowsOf, sharedMatrix, turned, upsideDown } from './views.js';
import { BLOCK, halfOf, type Workspace } from './workspace.js';

/** What the entry on the diagonal does to an unknown. */
export type Diagonal = <T>(F: Field<T>, value: T, entry: T) => T;

export const ignored: Diagonal = (_, value) => value;
export const divides: Diagonal = (F, value, entry) => F.div(value, entry);
export const multiplies: Diagonal = (F, value, entry) => F.mul(value, entry);

function substitute<T>(F: Field<T>, lower: T[][], x: T[], diagonal: Diagonal): void {
  for (let i = 0; i < x.length; i++) {
    const row = lower[i];
    let rest = F.from(x[i]);
    for (let j = 0; j < i; j++) rest = F.sub(rest, F.mul(row[j], x[j]));
    x[i] = diagonal(F, rest, row[i]);
  }
}

/** With fewer, matrix products would not repay their packing. */
const MIN_COLUMNS = 3;

/** Two loads, a product and a difference. */
const TERM_COST = 4;

/** Reads only the lower triangle. */
export function solveLower(space: Workspace, lower: NDArray, x: NDArray, diagonal: Diagonal): void {
  const n = rowsOf(lower);
  if (n <= 2 * BLOCK || columnsOf(x) < MIN_COLUMNS) {
    const step = (): void => space.each(substitute, sharedMatrix(lower), eachColumn(x), diagonal);
    return space.call.tuned({ work: (TERM_COST * n * (n + 1)) / 2 }, step);
  }
  const half = halfOf(n);
  const [top, bottom] = [part(x, [0, half], ALL), part(x, [half], ALL)];
  solveLower(space, part(lower, [0, half], [0, half]), top, diagonal);
  space.multiply(bottom, part(lower, [half], [0, half]), top, { update: 'sub' });
  solveLower(space, part(lower, [half], [half]), bottom, diagonal);
}

export function solveUpper(space: Workspace, upper: NDArray, x: NDArray, diagonal: Diagonal): void {
  solveLower(space, turned(upper), upsideDown(x), diagonal);
}
