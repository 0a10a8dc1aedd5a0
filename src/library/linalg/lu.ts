/** LU factorisation with partial pivoting. It halves the columns again and again, so most of it is matrix products. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { copy } from '../../ops/broadcast/copy.js';
import type { Field } from './field.js';
import { ignored, solveLower } from './triangular.js';
import {
  ALL,
  columnsOf,
  eachColumn,
  matrix,
  part,
  rowsOf,
  sharedVector,
  transposed,
  vector,
} from './views.js';
import { BLOCK, halfOf, type Workspace } from './workspace.js';

/**
 * Takes a step of Gaussian elimination for each of `pivots`, on all `columns`. It goes on past a pivot of zero.
 * No index depends on the data, so that each SIMD lane can take a matrix.
 */
export function eliminate<T>(F: Field<T>, columns: T[][], pivots: number[]): void {
  pivots.forEach((_, k) => {
    const lead = columns[k];
    let [best, largest] = [k, F.size(lead[k])];
    for (let i = k + 1; i < lead.length; i++) {
      const size = F.size(lead[i]);
      best = size > largest ? i : best;
      largest = size > largest ? size : largest;
    }
    pivots[k] = best;
    for (let i = k + 1; i < lead.length; i++) {
      if (i !== best) continue;
      for (let j = 0; j < columns.length; j++) {
        const held = F.from(columns[j][k]);
        columns[j][k] = F.from(columns[j][i]);
        columns[j][i] = held;
      }
    }
    const pivot = largest === 0 ? F.of(1) : F.from(lead[k]);
    for (let i = k + 1; i < lead.length; i++) lead[i] = F.div(lead[i], pivot);
    for (let j = k + 1; j < columns.length; j++) {
      const column = columns[j];
      const factor = F.from(column[k]);
      for (let i = k + 1; i < column.length; i++) column[i] = F.sub(column[i], F.mul(lead[i], factor));
    }
  });
}

/**
 * Zeroes each pivot that is below the rounding error of the terms that cancelled in it, as the last one of
 * [[1, 2, 3], [4, 5, 6], [7, 8, 9]] is. No scaling of rows or columns changes that test. A large ill-conditioned
 * matrix has many pivots near that error, and one of them would fail by chance, so its limit is lower.
 */
export function dropLostPivots<T>(F: Field<T>, columns: T[][], pivots: number[]): void {
  const share = pivots.length <= 12 ? 2 ** -52 : 2 ** -53 / 3;
  pivots.forEach((_, k) => {
    const column = columns[k];
    let noise = 0;
    for (let j = 0; j < k; j++) noise += F.size(columns[j][k]) * F.size(column[j]) * share;
    if (F.size(column[k]) < noise) column[k] = F.of(0);
  });
}

/** Each pivot counts rows from the start of its own block. */
const exchange = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, x: T[], pivots: number[]): void => {
    for (let k = 0; k < pivots.length; k++) {
      const other = k - (k % BLOCK) + pivots[k];
      const held = F.from(x[k]);
      x[k] = F.from(x[other]);
      x[other] = held;
    }
  },
  () => [BLOCK],
);

const EXCHANGE_COST = 20;

/** Makes the exchanges of a factorisation in the rows of `x`. */
export function exchangeRows(space: Workspace, x: NDArray, pivots: NDArray): void {
  space.call.tuned({ work: EXCHANGE_COST * columnsOf(pivots) }, () =>
    space.each(exchange, eachColumn(x), sharedVector(pivots)),
  );
}

export interface Factors {
  /** U, and below its diagonal L. NaN or an infinity anywhere in the matrix reaches that diagonal. */
  readonly lu: NDArray;
  readonly pivots: NDArray;
}

export function factorLu(space: Workspace, a: NDArray): Factors {
  const n = rowsOf(a);
  const pivots = space.array([n], { isReal: true });
  const panels = space.byColumns(n, Math.min(n, BLOCK));
  const factorPanel = (source: NDArray, start: number, stop: number): NDArray => {
    const panel = copy(part(panels, [start], [0, stop - start]), source);
    space.each(eliminate, matrix(transposed(panel)), vector(part(pivots, [start, stop])));
    return panel;
  };
  const lu = n <= BLOCK ? factorPanel(a, 0, n) : space.copyOf(a);
  const factorColumns = (start: number, stop: number): void => {
    if (stop - start <= BLOCK) {
      const columns = part(lu, [start], [start, stop]);
      const panel = factorPanel(columns, start, stop);
      exchangeRows(space, part(lu, [start], ALL), part(pivots, [start, stop]));
      return void copy(columns, panel);
    }
    const middle = start + halfOf(stop - start);
    const right = part(lu, [start, middle], [middle, stop]);
    factorColumns(start, middle);
    solveLower(space, part(lu, [start, middle], [start, middle]), right, ignored);
    const below = part(lu, [middle], [start, middle]);
    space.multiply(part(lu, [middle], [middle, stop]), below, right, { update: 'sub' });
    factorColumns(middle, stop);
  };
  if (n > BLOCK) factorColumns(0, n);
  space.each(dropLostPivots, matrix(transposed(lu)), vector(pivots));
  return { lu, pivots };
}
