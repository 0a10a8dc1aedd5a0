/** Householder reflections, H = I − τ·v·vᴴ, with LAPACK's signs. The first entry of v is 1, and is not stored. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { index } from '../../ops/operands/counter.js';
import { safeScale, type Field } from './field.js';
import { multiplies, solveLower, solveUpper } from './triangular.js';
import { ALL, batchOf, columnsOf, diagonalOf, eachColumn, matrix, part, rowsOf } from './views.js';
import { sharedMatrix, sharedVector, transposed, vector } from './views.js';
import { BLOCK, type Workspace } from './workspace.js';

/** Stands for Q = H₀·H₁·…. Column k has its v below the diagonal. */
export interface Reflections {
  readonly vectors: NDArray;
  readonly taus: NDArray;
}

const someOf = ({ vectors, taus }: Reflections, start: number, stop: number): Reflections => ({
  vectors: part(vectors, [start], [start, stop]),
  taus: part(taus, [start, stop]),
});

/** Finds the H for which Hᴴ takes `x`, from `k` on, to a real number and zeros. Stores that number and v, and returns τ. */
export const makeReflection = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, x: T[], k: number): T => {
    let largest = Math.abs(F.im(x[k]));
    for (let i = k + 1; i < x.length; i++) largest = Math.max(largest, F.size(x[i]));
    if (largest === 0) return F.of(0);
    const scale = safeScale(Math.max(largest, F.size(x[k])));
    const first = F.scale(x[k], scale);
    let squares = 0;
    for (let i = k; i < x.length; i++) squares += F.abs2(F.scale(x[i], scale));
    const isNegative = F.re(first) < 0 || 1 / F.re(first) < 0;
    const beta = isNegative ? Math.sqrt(squares) : -Math.sqrt(squares);
    const factor = F.div(F.of(1), F.sub(first, F.of(beta)));
    for (let i = k + 1; i < x.length; i++) x[i] = F.mul(F.scale(x[i], scale), factor);
    x[k] = F.of(beta / scale);
    return F.div(F.sub(F.of(beta), first), F.of(beta));
  },
  () => [safeScale],
);

/** `x`, from `k` on, becomes H·x. */
export function reflect<T>(F: Field<T>, v: T[], tau: T, x: T[], k: number): void {
  const term = (i: number): T => F.mul(F.conj(v[i]), x[i]);
  let [dot, at] = [F.from(x[k]), k + 1];
  // A sum keeps its order, and each addition waits for the last. This one waits a quarter as often.
  for (; at < x.length - 3; at += 4)
    dot = F.add(dot, F.add(F.add(term(at), term(at + 1)), F.add(term(at + 2), term(at + 3))));
  for (; at < x.length; at++) dot = F.add(dot, term(at));
  const factor = F.mul(tau, dot);
  x[k] = F.sub(x[k], factor);
  for (let i = k + 1; i < x.length; i++) x[i] = F.sub(x[i], F.mul(factor, v[i]));
}

const factorColumns = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, columns: T[][], taus: T[]): void => {
    for (let k = 0; k < taus.length; k++) {
      const tau = makeReflection(F, columns[k], k);
      taus[k] = tau;
      for (let j = k + 1; j < columns.length; j++) reflect(F, columns[k], F.conj(tau), columns[j], k);
    }
  },
  () => [makeReflection, reflect],
);

const reflectColumn = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, vectors: T[][], taus: T[], x: T[], isAdjoint: boolean): void => {
    for (let step = 0; step < taus.length; step++) {
      const k = isAdjoint ? step : taus.length - 1 - step;
      reflect(F, vectors[k], isAdjoint ? F.conj(taus[k]) : F.from(taus[k]), x, k);
    }
  },
  () => [reflect],
);

const writtenOut = <T>(F: Field<T>, value: T, i: number, j: number): T =>
  i > j ? F.from(value) : F.of(i === j ? 1 : 0);

const conjugateIf = <T>(F: Field<T>, value: T, conjugates: boolean): T =>
  conjugates ? F.conj(value) : F.from(value);

export type Form = 'Q' | 'adjoint';

/** With fewer reflections or columns than this, matrix products would not repay their packing. */
const MIN_FOR_PRODUCTS = 16;

/** Multiplies parts of one array by at most a block of reflections at a time. */
class Reflector {
  readonly #space: Workspace;
  readonly #target: NDArray;
  #buffers?: { v: NDArray; gram: NDArray; weights: NDArray };

  constructor(space: Workspace, target: NDArray) {
    this.#space = space;
    this.#target = target;
  }

  /** `x` becomes Q·x, or Qᴴ·x. */
  apply({ vectors, taus }: Reflections, x: NDArray, form: Form): void {
    const space = this.#space;
    const [rows, count] = vectors.shape.slice(-2);
    if (x.size === 0 || count === 0) return;
    if (Math.min(count, columnsOf(x)) < MIN_FOR_PRODUCTS || rows <= BLOCK) {
      const operands = [sharedMatrix(transposed(vectors)), sharedVector(taus), eachColumn(x)];
      return space.each(reflectColumn, ...operands, form === 'adjoint');
    }
    const buffers = (this.#buffers ??= {
      v: space.byColumns(rowsOf(this.#target), BLOCK),
      gram: space.array([BLOCK, BLOCK]),
      weights: space.array([BLOCK, columnsOf(this.#target)], { batch: batchOf(this.#target) }),
    });
    const v = part(buffers.v, [0, rows], [0, count]);
    const gram = part(buffers.gram, [0, count], [0, count]);
    const weights = part(buffers.weights, [0, count], [0, columnsOf(x)]);
    // Reflection k takes wₖ·vₖ from x, where wₖ = τₖ·(vₖᴴ·x − Σ vₖᴴ·vⱼ·wⱼ) over those that came before it.
    space.assign(v, writtenOut, vectors, index([rows, count], 0), index([rows, count], 1));
    space.multiply(gram, transposed(v), v, { conjugatesLeft: true });
    space.assign(diagonalOf(gram), conjugateIf, taus, form === 'adjoint');
    space.multiply(weights, transposed(v), x, { conjugatesLeft: true });
    (form === 'adjoint' ? solveLower : solveUpper)(space, gram, weights, multiplies);
    space.multiply(x, v, weights, { update: 'sub' });
  }
}

/** `x` becomes Q·x, or Qᴴ·x. If it `isIdentity`, the columns that are still zero are skipped. */
export function applyAll(
  space: Workspace,
  all: Reflections,
  x: NDArray,
  form: Form,
  isIdentity = false,
): void {
  const count = columnsOf(all.taus);
  const reflector = new Reflector(space, x);
  const starts = Array.from({ length: Math.ceil(count / BLOCK) }, (_, block) => block * BLOCK);
  for (const start of form === 'Q' ? starts.reverse() : starts) {
    const block = someOf(all, start, Math.min(count, start + BLOCK));
    reflector.apply(block, part(x, [start], isIdentity ? [start] : ALL), form);
  }
}

/** Factorises `a` in place, which leaves R in its upper triangle. */
export function factorQr(space: Workspace, a: NDArray): Reflections {
  const count = Math.min(rowsOf(a), columnsOf(a));
  const all = { vectors: part(a, [0, count]), taus: space.array([count]) };
  const reflector = new Reflector(space, a);
  for (let start = 0; start < count; start += BLOCK) {
    const stop = Math.min(count, start + BLOCK);
    const block = someOf(all, start, stop);
    space.each(factorColumns, matrix(transposed(block.vectors)), vector(block.taus));
    reflector.apply(block, part(a, [start], [stop]), 'adjoint');
  }
  return all;
}
