/** `broadside/linalg`. Each function takes the last two axes as a matrix, and those before them as a batch. */
import { define } from '../define.js';
import { buildCholesky } from './cholesky.js';
import { buildEigh } from './eigh.js';
import { buildLstsq } from './lstsq.js';
import { buildQr } from './qr.js';
import { buildDet, buildInv, buildSolve } from './solve.js';
import { buildSvd } from './svd.js';
import type { Det, Factorisation, LstsqOptions, MatrixFunction } from './types.js';
import type { OutOptions, Solver, TriangleOptions } from './types.js';

export { LinAlgError } from '../../errors.js';
export type { LstsqOptions, OutOptions, TriangleOptions };

const NESTED = { takesNested: true };

/**
 * The x for which `a` × x = `b`. `b` is a vector, a vector for each matrix, or matrices.
 * @example solve(rt.array([[2, 1], [4, 4]]), rt.array([4, 12])).toArray(); // → [1, 2]
 */
export const solve = /* @__PURE__ */ define('solve', buildSolve, NESTED) as Solver<OutOptions>;

/**
 * The inverse. To apply it, `solve` is faster and more accurate.
 * @example inv(rt.array([[2, 1], [4, 4]])).toArray(); // → [[1, -0.25], [-1, 0.5]]
 */
export const inv = /* @__PURE__ */ define('inv', buildInv, NESTED) as MatrixFunction<OutOptions>;

/**
 * The determinant: a number for one matrix, and an array for a batch. That of a singular matrix is 0.
 * @example det(rt.array([[2, 1], [4, 4]])); // → 4
 */
export const det = /* @__PURE__ */ define('det', buildDet, NESTED) as Det;

/**
 * The lower triangular L for which L × Lᴴ = `a`, from the lower triangle of `a`. With `upper`, Lᴴ from the upper one.
 * @example cholesky(rt.array([[4, 2], [2, 10]])).toArray(); // → [[2, 0], [1, 3]]
 */
export const cholesky = /* @__PURE__ */ define('cholesky', buildCholesky, NESTED) as MatrixFunction<
  OutOptions & TriangleOptions
>;

/**
 * The reduced QR factorisation: `q` has orthonormal columns, and `r` is upper triangular.
 * @example qr(rt.array([[3], [4]])).r.toArray(); // → [[-5]]
 */
export const qr = /* @__PURE__ */ define('qr', buildQr, NESTED) as Factorisation<'q' | 'r'>;

/**
 * The x of least norm that brings `a` × x nearest to `b`, for a matrix of any shape and rank.
 * @example lstsq(rt.array([[2, 0], [0, 0], [0, 0]]), rt.array([6, 1, 1])).toArray(); // → [3, 0]
 */
export const lstsq = /* @__PURE__ */ define('lstsq', buildLstsq, NESTED) as Solver<LstsqOptions>;

/**
 * The eigenvalues of a symmetric or Hermitian matrix, ascending, and its eigenvectors as columns. Reads the lower triangle.
 * @example eigh(rt.array([[3, 0], [0, 1]])).values.toArray(); // → [1, 3]
 */
export const eigh = /* @__PURE__ */ define('eigh', buildEigh, NESTED) as Factorisation<
  'values' | 'vectors',
  'values',
  TriangleOptions
>;

/**
 * The reduced singular value decomposition, `a` = `u` × diag(`s`) × `vh`, with `s` descending.
 * @example svd(rt.array([[0, 2], [-3, 0], [0, 0]])).s.toArray(); // → [3, 2]
 */
export const svd = /* @__PURE__ */ define('svd', buildSvd, NESTED) as Factorisation<'u' | 's' | 'vh', 's'>;
