/**
 * The implicit QR iterations that make a real tridiagonal or bidiagonal matrix diagonal: `d` is its diagonal, and `e`
 * lies beside it. Its squares do not overflow. No index depends on the data, so each SIMD lane can take a matrix.
 */
import { kernel } from '../../frontend/source/definition.js';

/** The rotation that takes (x, y) to (length, 0). */
function rotationOf(x: number, y: number): { cos: number; sin: number; length: number } {
  const isTiny = Math.abs(x) + Math.abs(y) < 2 ** -300;
  const [u, v] = isTiny ? [x * 2 ** 600, y * 2 ** 600] : [x, y];
  const length = Math.sqrt(u * u + v * v);
  return {
    cos: length === 0 ? 1 : u / length,
    sin: length === 0 ? 0 : v / length,
    length: isTiny ? length * 2 ** -600 : length,
  };
}

function rotateRows(rows: number[][], i: number, cos: number, sin: number): void {
  const [upper, lower] = [rows[i], rows[i + 1]];
  for (let j = 0; j < upper.length; j++) {
    const [x, y] = [upper[j], lower[j]];
    upper[j] = cos * x + sin * y;
    lower[j] = cos * y - sin * x;
  }
}

/**
 * Entries below this count as zero. Small values keep their digits where the iteration soon finds them; then it
 * settles for an error that is small beside the whole matrix. A value takes two or three sweeps as a rule.
 */
function floorAfter(sweeps: number, norm: number): number {
  if (sweeps > 300) throw new Error('NO_CONVERGENCE');
  return sweeps < 20 ? 2 ** -480 : 2 ** -53 * norm;
}

function normOf(d: number[], e: number[]): number {
  let norm = 0;
  for (let i = 0; i < d.length; i++) norm = Math.max(norm, Math.abs(d[i]), Math.abs(e[i]));
  return norm;
}

/** Zeroes the negligible entries of `e`. Returns the first row of the block that then ends with row `last`. */
function splitBefore(d: number[], e: number[], last: number, floor: number): number {
  let first = 0;
  for (let i = 0; i < last; i++) {
    if (Math.abs(e[i]) > floor + 2 ** -53 * (Math.abs(d[i]) + Math.abs(d[i + 1]))) continue;
    e[i] = 0;
    first = i + 1;
  }
  return first;
}

/** Sorts `d` by `sign` times its values, and tells `exchange` of each pair that changes places. */
function sortWith(d: number[], sign: number, exchange: (i: number, j: number) => void): void {
  for (let i = 0; i < d.length - 1; i++) {
    let [best, least] = [i, sign * d[i]];
    for (let j = i + 1; j < d.length; j++) {
      best = sign * d[j] < least ? j : best;
      least = sign * d[j] < least ? sign * d[j] : least;
    }
    for (let j = i + 1; j < d.length; j++) {
      if (j !== best) continue;
      [d[i], d[j]] = [d[j], d[i]];
      exchange(i, j);
    }
  }
}

function exchangeEntries(x: number[], y: number[]): void {
  for (let k = 0; k < x.length; k++) [x[k], y[k]] = [y[k], x[k]];
}

/** Leaves the eigenvalues in `d`, ascending. Rows of the identity become the eigenvectors. */
export const diagonaliseSymmetric = /* @__PURE__ */ kernel(
  (_: unknown, d: number[], e: number[], rows: number[][]): void => {
    const norm = normOf(d, e);
    for (let last = d.length - 1; last > 0; last--) {
      for (let sweeps = 0; ; sweeps++) {
        const first = splitBefore(d, e, last, floorAfter(sweeps, norm));
        if (first === last) break;
        // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer to its last entry.
        const [gap, square] = [(d[last - 1] - d[last]) / 2, e[last - 1] * e[last - 1]];
        const shift = d[last] - square / (gap + (gap < 0 ? -1 : 1) * Math.sqrt(gap * gap + square));
        let [cos, sin, moved, lead] = [1, 1, 0, 0];
        for (let i = 0; i < last; i++) {
          if (i < first) continue;
          const beside = cos * e[i];
          const rotation = rotationOf(i === first ? d[i] - shift : lead, sin * e[i]);
          if (i > first) e[i - 1] = rotation.length;
          ({ cos, sin } = rotation);
          const top = d[i] - moved;
          const mixed = (d[i + 1] - top) * sin + 2 * cos * beside;
          moved = sin * mixed;
          d[i] = top + moved;
          lead = cos * mixed - beside;
          rotateRows(rows, i, cos, sin);
        }
        d[last] -= moved;
        e[last - 1] = lead;
      }
    }
    sortWith(d, 1, (i, j) => exchangeEntries(rows[i], rows[j]));
  },
  () => [splitBefore, normOf, floorAfter, rotationOf, rotateRows, sortWith, exchangeEntries],
);

/** The smaller singular value of the last 2 × 2 block; or 0 if the block from `first` is too near to singular for a shift. */
function shiftFor(d: number[], e: number[], first: number, last: number, floor: number): number {
  let [least, most] = [Infinity, 0];
  for (let i = 0; i <= last; i++) {
    if (i < first) continue;
    if (Math.abs(d[i]) <= floor) d[i] = 0;
    least = Math.min(least, Math.abs(d[i]));
    most = Math.max(most, Math.abs(d[i]));
  }
  const [p, q, square] = [Math.abs(d[last - 1]), Math.abs(d[last]), e[last - 1] * e[last - 1]];
  const larger = (Math.sqrt((p + q) ** 2 + square) + Math.sqrt((p - q) ** 2 + square)) / 2;
  return least <= 2 ** -54 * most ? 0 : (p * q) / larger;
}

/** Whether every singular value is sure to pass twice `least`, by the norm of the inverse. */
function hasFullRank(d: number[], e: number[], least: number): boolean {
  let [rowSum, inverseNorm] = [0, 0];
  for (let i = d.length - 1; i >= 0; i--) {
    rowSum = (1 + Math.abs(e[i]) * rowSum) / Math.abs(d[i]);
    inverseNorm = Math.max(inverseNorm, rowSum);
  }
  return 2 * least * inverseNorm * Math.sqrt(d.length) < 1;
}

/**
 * Leaves the singular values in `d`, descending. Rows of the identity become the `left` and `right` vectors.
 * A matrix that has full rank by `rcond` is left as it is; with Infinity, none is.
 */
export const diagonaliseBidiagonal = /* @__PURE__ */ kernel(
  (_: unknown, d: number[], e: number[], left: number[][], right: number[][], rcond: number): void => {
    const norm = normOf(d, e);
    // No singular value passes twice that norm.
    if (hasFullRank(d, e, rcond * norm)) return;
    for (let last = d.length - 1; last > 0; last--) {
      for (let sweeps = 0; ; sweeps++) {
        const floor = floorAfter(sweeps, norm);
        const first = splitBefore(d, e, last, floor);
        if (first === last) break;
        const shift = shiftFor(d, e, first, last, floor);
        // With no shift, this is Demmel and Kahan's sweep, which subtracts nothing and so carries a zero to the end.
        const isShifted = shift !== 0;
        let [lead, cos, sin] = [0, 1, 0];
        for (let i = 0; i < last; i++) {
          if (i < first) continue;
          const [top, beside, next] = [d[i], e[i], d[i + 1]];
          const start = (Math.abs(top) - shift) * (Math.sign(top) + shift / top);
          const x = isShifted ? (i === first ? start : lead) : top;
          const turn = rotationOf(x, isShifted && i > first ? sin * beside : beside);
          if (i > first) e[i - 1] = isShifted ? turn.length : sin * turn.length;
          const above = isShifted ? turn.cos * cos * beside - turn.sin * top : 0;
          const corner = isShifted ? turn.cos * top + turn.sin * cos * beside : cos * turn.length;
          const back = rotationOf(corner, turn.sin * next);
          ({ cos, sin } = back);
          d[i] = back.length;
          lead = cos * above + sin * turn.cos * next;
          d[i + 1] = isShifted || i + 1 === last ? cos * turn.cos * next - sin * above : turn.cos * next;
          rotateRows(right, i, turn.cos, turn.sin);
          rotateRows(left, i, cos, sin);
        }
        e[last - 1] = lead;
      }
    }
    for (let i = 0; i < d.length; i++) {
      const [row, sign] = [right[i], d[i] < 0 ? -1 : 1];
      for (let j = 0; j < row.length; j++) row[j] *= sign;
      d[i] = Math.abs(d[i]);
    }
    sortWith(d, -1, (i, j) => {
      exchangeEntries(left[i], left[j]);
      exchangeEntries(right[i], right[j]);
    });
  },
  () => [
    hasFullRank,
    splitBefore,
    normOf,
    floorAfter,
    shiftFor,
    rotationOf,
    rotateRows,
    sortWith,
    exchangeEntries,
  ],
);
