/** Eigenvalues and eigenvectors of Hermitian matrices: reflections make them tridiagonal, and rotations diagonal. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { index } from '../../ops/operands/counter.js';
import { requireFlag, requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import type { Field } from './field.js';
import { applyAll, makeReflection, type Reflections } from './householder.js';
import { outsOf, squareMatrices, type Options } from './operands.js';
import { diagonaliseSymmetric } from './rotations.js';
import { normalise, unscaled } from './scaling.js';
import { Slabs } from './slabs.js';
import { forEachStep } from './steps.js';
import { ALL, eachColumn, matrix, part, rowsOf, sharedVector, transposed, vector } from './views.js';
import { Workspace } from './workspace.js';

const fromLower = <T>(F: Field<T>, own: T, mirror: T, i: number, j: number): T =>
  i > j ? F.from(own) : i < j ? F.conj(F.from(mirror)) : F.of(F.re(F.from(own)));

/**
 * The last reflection, with `v` and `taus[k]`, takes v·wᴴ + w·vᴴ from the matrix. This finds `w` from `product`, which
 * is the matrix times `next`, as v was called then. It updates column `k`, and makes from it the `next` reflection.
 */
const startStep = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, columns: T[][], taus: T[], v: T[], w: T[], next: T[], product: T[], k: number): void => {
    const [column, tau] = [columns[k], F.from(taus[k])];
    let dot = 0;
    for (let i = k; i < v.length; i++) dot += F.re(F.mul(F.conj(next[i]), product[i]));
    const share = (F.abs2(tau) * dot) / 2;
    for (let i = k; i < v.length; i++) {
      v[i] = F.from(next[i]);
      w[i] = F.sub(F.mul(tau, product[i]), F.scale(v[i], share));
      column[i] = F.sub(column[i], F.add(F.mul(v[i], F.conj(w[k])), F.mul(w[i], F.conj(v[k]))));
    }
    // With these zeros, later steps leave this column as it is.
    v[k] = w[k] = F.of(0);
    if (k + 1 === column.length) return;
    taus[k + 1] = makeReflection(F, column, k + 1);
    next[k + 1] = F.of(1);
    for (let i = k + 2; i < v.length; i++) next[i] = F.from(column[i]);
  },
  () => [makeReflection],
);

/** Updates a column, and in the same pass finds its entry of the next product. */
function finishStep<T>(F: Field<T>, column: T[], v: T[], w: T[], next: T[], ownV: T, ownW: T, k: number): T {
  let dot = F.of(0);
  for (let i = k + 1; i < column.length; i++) {
    const entry = F.sub(column[i], F.add(F.mul(v[i], F.conj(ownW)), F.mul(w[i], F.conj(ownV))));
    column[i] = entry;
    dot = F.add(dot, F.mul(F.conj(entry), next[i]));
  }
  return dot;
}

/** Works in place. The reflections apply to all rows but the first. */
function tridiagonalise(space: Workspace, a: NDArray): Reflections {
  const n = rowsOf(a);
  const lines = Array.from({ length: 5 }, () => fill(space.array([n]), 0));
  forEachStep(space, n, (start, step) => {
    const corner = part(a, [start], [start]);
    const [taus, v, w, next, product] = lines.map((line) => part(line, [start]));
    space.each(startStep, matrix(transposed(corner)), ...[taus, v, w, next, product].map(vector), step);
    space.assign(product, finishStep, eachColumn(corner), ...[v, w, next].map(sharedVector), v, w, step);
  });
  return { vectors: part(a, [1], [0, n - 1]), taus: part(lines[0], [1]) };
}

export function buildEigh(
  call: Call,
  given: unknown,
  options: Options & { upper?: boolean } = {},
): Record<'values' | 'vectors', NDArray> {
  requireOptions(options, 'eigh', ['upper', 'out']);
  requireFlag(options.upper, '`upper`');
  const outs = outsOf('eigh', options, ['values', 'vectors']);
  const a = squareMatrices(call, 'eigh', given);
  const space = new Workspace(call, 'eigh', a);
  const n = rowsOf(a);
  const values = space.output([n], outs.values, { isReal: true });
  const vectors = space.output([n, n], outs.vectors);
  if (a.size === 0) return { values, vectors };

  const indices = options.upper ? [index([n, n], 1), index([n, n], 0)] : [index([n, n], 0), index([n, n], 1)];
  const work = space.assign(space.byColumns(n, n), fromLower, a, transposed(a), ...indices);
  space.requireFinite(work);
  const scales = normalise(space, work, 'matrix');
  const reflections = tridiagonalise(space, work);
  const slabs = new Slabs(space, work, -1);
  const basis = slabs.identity();
  space.each(diagonaliseSymmetric, ...slabs.diagonals, basis.rows);
  const result = space.copyOf(basis.columns);
  applyAll(space, reflections, part(result, [1], ALL), 'Q');
  space.assign(values, unscaled, slabs.d, scales.view('...', 0));
  copy(vectors, result);
  return { values, vectors };
}
