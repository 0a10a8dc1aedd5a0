/** The Cholesky factorisation, as RᴴR from an upper triangle. The lower factor is that of the transpose, transposed. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { requireFlag, requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import type { Field } from './field.js';
import { squareMatrices, type Options } from './operands.js';
import { fitsRegisters, fixed, load, writeWhole } from './registers.js';
import { divides, solveLower } from './triangular.js';
import { matrix, part, rowsOf, transposed } from './views.js';
import { BLOCK, halfOf, Workspace } from './workspace.js';

/** Leaves R above the diagonal, and Rᴴ below it. */
function factorBlock<T>(F: Field<T>, a: T[][]): void {
  for (let k = 0; k < a.length; k++) {
    const lead = a[k];
    const square = F.re(lead[k]);
    // What is left of a singular matrix's pivot is the rounding error of the terms that cancelled in it.
    let noise = 0;
    for (let j = 0; j < k; j++) noise += F.abs2(lead[j]) * 2 ** -51;
    if (!(Math.abs(square) < Infinity)) throw new Error('NOT_FINITE');
    if (square <= noise) throw new Error('NOT_POSITIVE_DEFINITE');
    const root = Math.sqrt(square);
    lead[k] = F.of(root);
    for (let j = k + 1; j < a.length; j++) lead[j] = F.div(lead[j], F.of(root));
    for (let i = k + 1; i < a.length; i++) {
      const row = a[i];
      const factor = F.conj(lead[i]);
      row[k] = factor;
      for (let j = i; j < a.length; j++) row[j] = F.sub(row[j], F.mul(factor, lead[j]));
    }
  }
}

const factorInRegisters = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, a: T[][], r: T[][], side: number[]): void => {
    const rows = load(F, a, side, side);
    factorBlock(F, rows);
    for (let i = 0; i < side.length; i++)
      for (let j = 0; j < side.length; j++) r[i][j] = i <= j ? rows[i][j] : F.of(0);
  },
  () => [load, factorBlock],
);

/** A product updates this many rows at most, since what it computes below the diagonal is wasted. */
const MAX_ROWS = 4 * BLOCK;

function factorRows(space: Workspace, r: NDArray, start: number, stop: number): void {
  const count = stop - start;
  if (count <= BLOCK) {
    const corner = part(r, [start, stop], [start, stop]);
    space.each(factorBlock, matrix(corner));
    if (stop < rowsOf(r)) solveLower(space, corner, part(r, [start, stop], [stop]), divides);
    return;
  }
  const middle = start + Math.max(halfOf(count), Math.floor((count - 1) / MAX_ROWS) * MAX_ROWS);
  factorRows(space, r, start, middle);
  space.multiply(
    part(r, [middle, stop], [middle]),
    transposed(part(r, [start, middle], [middle, stop])),
    part(r, [start, middle], [middle]),
    { update: 'sub', conjugatesLeft: true },
  );
  factorRows(space, r, middle, stop);
}

export function buildCholesky(
  call: Call,
  given: unknown,
  options: Options & { upper?: boolean } = {},
): NDArray {
  requireOptions(options, 'cholesky', ['upper', 'out']);
  requireFlag(options.upper, '`upper`');
  const a = squareMatrices(call, 'cholesky', given);
  const space = new Workspace(call, 'cholesky', a);
  const result = space.output(a.shape.slice(-2), options.out);
  if (a.size === 0) return result;
  const asUpper = (array: NDArray): NDArray => (options.upper ? array : transposed(array));
  if (fitsRegisters(space, a)) {
    writeWhole(space, result, options.out !== undefined, (target) =>
      space.each(factorInRegisters, matrix(asUpper(a)), matrix(asUpper(target)), fixed(rowsOf(a))),
    );
    return result;
  }
  const r = space.copyOf(asUpper(a));
  factorRows(space, r, 0, rowsOf(r));
  space.keepUpper(asUpper(result), r);
  return result;
}
