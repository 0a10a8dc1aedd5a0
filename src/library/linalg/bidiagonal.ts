/** The singular value decomposition of matrices that are at least as tall as wide, with its factors left unmultiplied. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { index } from '../../ops/operands/counter.js';
import type { Field } from './field.js';
import { applyAll, factorQr, makeReflection, reflect } from './householder.js';
import type { Form, Reflections } from './householder.js';
import { diagonaliseBidiagonal } from './rotations.js';
import { normalise } from './scaling.js';
import { Slabs } from './slabs.js';
import { forEachStep } from './steps.js';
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
import { BLOCK, type Workspace } from './workspace.js';

export const conjugate = <T>(F: Field<T>, value: T): T => F.conj(F.from(value));

/** `scales` × A = Q · `left` · B · `right`ᵀ · Pᴴ, where B has `d` on its diagonal and `e` above it. */
export interface Decomposition {
  readonly scales: NDArray;
  readonly d: NDArray;
  readonly e: NDArray;
  readonly left: NDArray;
  readonly right: NDArray;
  /** These multiply `x` in place. */
  readonly applyQ: (x: NDArray, form: Form) => void;
  readonly applyP: (x: NDArray, form: Form) => void;
}

/** From this shape on, it pays to reduce a matrix to its square R first, which matrix products can do. */
const isTall = (m: number, n: number): boolean => m > BLOCK && m >= 1.25 * n;

/** Makes the reflection for line `k`, from `offset` past the diagonal on, and copies its vector to `v`. */
const startStep = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, lines: T[][], taus: T[], v: T[], k: number, offset: number): void => {
    const [line, first] = [lines[k], k + (offset ? 1 : 0)];
    if (first === line.length) return;
    taus[k] = makeReflection(F, line, first);
    for (let i = first + 1; i < line.length; i++) v[i] = F.from(line[i]);
  },
  () => [makeReflection],
);

/** Applies it to line `j`, unless that is done with. */
const finishStep = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, line: T[], j: number, taus: T[], v: T[], k: number, offset: number): void => {
    const first = k + (offset ? 1 : 0);
    if (first < line.length) reflect(F, v, F.scale(F.conj(taus[k]), j > k ? 1 : 0), line, first);
  },
  () => [reflect],
);

/** Works in place. The reflections from the right apply to all columns but the first. */
function bidiagonalise(space: Workspace, a: NDArray): [fromLeft: Reflections, fromRight: Reflections] {
  const [m, n] = a.shape.slice(-2);
  const [taus, vs] = [
    [n, n],
    [m, n],
  ].map((lengths) => lengths.map((length) => space.array([length])));
  forEachStep(space, n, (start, step) => {
    const corner = part(a, [start], [start]);
    for (const [side, lines] of [corner, transposed(corner)].entries()) {
      const own = [taus[side], vs[side]].map((line) => part(line, [start]));
      space.each(startStep, matrix(transposed(lines)), ...own.map(vector), step, side);
      space.each(
        finishStep,
        eachColumn(lines),
        index(columnsOf(lines)),
        ...own.map(sharedVector),
        step,
        side,
      );
    }
  });
  const fromLeft = { vectors: a, taus: taus[0] };
  const fromRight = { vectors: part(transposed(a), [1], [0, n - 1]), taus: part(taus[1], [0, n - 1]) };
  if (!space.isComplex || n === 1) return [fromLeft, fromRight];
  // They were made for the transpose, and so are the conjugates of those that make up P.
  const vectors = space.assign(space.byColumns(n - 1, n - 1), conjugate, fromRight.vectors);
  return [fromLeft, { vectors, taus: space.assign(fromRight.taus, conjugate, fromRight.taus) }];
}

/** Overwrites `a`. B is diagonal, unless the matrix has full rank by `rcond`, and so needs no singular values. */
export function decompose(space: Workspace, a: NDArray, rcond = Infinity): Decomposition {
  const [m, n] = a.shape.slice(-2);
  space.requireFinite(a);
  const scales = normalise(space, a, 'matrix');
  const first = isTall(m, n) ? [factorQr(space, a)] : [];
  const band = first.length > 0 ? space.keepUpper(space.byColumns(n, n), part(a, [0, n], ALL)) : a;
  const [fromLeft, fromRight] = bidiagonalise(space, band);
  const slabs = new Slabs(space, band, 1);
  const [left, right] = [slabs.identity(), slabs.identity()];
  space.each(diagonaliseBidiagonal, ...slabs.diagonals, left.rows, right.rows, rcond);
  const factors = [...first, fromLeft];
  return {
    scales,
    d: slabs.d,
    e: slabs.e,
    left: left.columns,
    right: right.columns,
    applyQ: (x, form) => {
      for (const factor of form === 'Q' ? factors.toReversed() : factors)
        applyAll(space, factor, part(x, [0, rowsOf(factor.vectors)], ALL), form);
    },
    applyP: (x, form) => applyAll(space, fromRight, part(x, [1], ALL), form),
  };
}
