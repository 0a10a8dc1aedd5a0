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
import { ALL, eachColumn, part, rowsOf, sharedVector, transposed, vector } from './views.js';
import { Workspace } from './workspace.js';

const fromLower = <T>(F: Field<T>, own: T, mirror: T, i: number, j: number): T =>
  i > j ? F.from(own) : i < j ? F.conj(F.from(mirror)) : F.of(F.re(F.from(own)));

/**
 * The last reflection, with `v` and `taus[0]`, takes v·wᴴ + w·vᴴ from the matrix. This finds `w` from `product`, which
 * is the matrix times `v`. It then updates the first `column`, and makes from it the `next` reflection.
 */
const startStep = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, column: T[], taus: T[], v: T[], product: T[], w: T[], next: T[]): void => {
    const tau = F.from(taus[0]);
    let dot = 0;
    for (let i = 0; i < v.length; i++) dot += F.re(F.mul(F.conj(v[i]), product[i]));
    const share = (F.abs2(tau) * dot) / 2;
    for (let i = 0; i < v.length; i++) {
      w[i] = F.sub(F.mul(tau, product[i]), F.scale(v[i], share));
      column[i] = F.sub(column[i], F.add(F.mul(v[i], F.conj(w[0])), F.mul(w[i], F.conj(v[0]))));
    }
    if (column.length === 1) return;
    taus[1] = makeReflection(F, column, 1);
    next[1] = F.of(1);
    for (let i = 2; i < v.length; i++) next[i] = F.from(column[i]);
  },
  () => [makeReflection],
);

/** Updates another column, and in the same pass finds its entry of the next product. */
function finishStep<T>(F: Field<T>, column: T[], v: T[], w: T[], next: T[], ownV: T, ownW: T): T {
  let dot = F.of(0);
  for (let i = 0; i < column.length; i++) {
    const entry = F.sub(column[i], F.add(F.mul(v[i], F.conj(ownW)), F.mul(w[i], F.conj(ownV))));
    column[i] = entry;
    dot = F.add(dot, F.mul(F.conj(entry), next[i]));
  }
  return dot;
}

/** Works in place. The reflections apply to all rows but the first. */
function tridiagonalise(space: Workspace, a: NDArray): Reflections {
  const n = rowsOf(a);
  const [taus, product, w, ...reflections] = Array.from({ length: 5 }, () => fill(space.array([n]), 0));
  for (let k = 0; k < n; k++) {
    const [v, next] = [reflections[k % 2], reflections[(k + 1) % 2]];
    const lines = [a.view('...', k), taus, v, product, w, next];
    space.each(startStep, ...lines.map((line) => vector(part(line, [k]))));
    if (k === n - 1) break;
    const rest = [v, w, next].map((line) => part(line, [k + 1]));
    const columns = eachColumn(part(a, [k + 1], [k + 1]));
    space.assign(part(product, [k + 1]), finishStep, columns, ...rest.map(sharedVector), rest[0], rest[1]);
  }
  return { vectors: part(a, [1], [0, n - 1]), taus: part(taus, [1]) };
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
