/** `solve`, `inv` and `det`, from the LU factorisation. */
import type { NDArray } from '../../array/ndarray.js';
import { sameShape } from '../../array/shape.js';
import { kernel } from '../../frontend/source/definition.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import { safeScale, type Field } from './field.js';
import { dropLostPivots, eliminate, exchangeRows, factorLu } from './lu.js';
import { rightSide, squareMatrices, type Options } from './operands.js';
import { fitsRegisters, fixed, load, writeWhole } from './registers.js';
import { divides, ignored, solveLower, solveUpper } from './triangular.js';
import { batchOf, columnsOf, diagonalOf, matrix, rowsOf, transposed, vector } from './views.js';
import { BLOCK, setIdentity, Workspace } from './workspace.js';

function requireInvertible<T>(F: Field<T>, pivots: T[]): void {
  let [isFinite, isSingular] = [true, false];
  for (let i = 0; i < pivots.length; i++) {
    const size = F.size(pivots[i]);
    isFinite &&= size < Infinity;
    isSingular ||= size === 0;
  }
  if (!isFinite) throw new Error('NOT_FINITE');
  if (isSingular) throw new Error('SINGULAR');
}

const factorInRegisters = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, columns: T[][], side: number[]): { diagonal: T[]; pivots: number[] } => {
    const pivots = side.map(() => 0);
    eliminate(F, columns, pivots);
    dropLostPivots(F, columns, pivots);
    return { diagonal: side.map((_, i) => columns[i][i]), pivots };
  },
  () => [eliminate, dropLostPivots],
);

/** All three are lists of columns. */
const solveInRegisters = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, a: T[][], b: T[][], x: T[][], side: number[], count: number[]): void => {
    const n = side.length;
    const columns = load(F, a, side, side).concat(load(F, b, count, side));
    const { diagonal } = factorInRegisters(F, columns, side);
    requireInvertible(F, diagonal);
    for (let c = 0; c < count.length; c++) {
      const y = columns[n + c];
      for (let i = n - 1; i >= 0; i--) {
        for (let j = n - 1; j > i; j--) y[i] = F.sub(y[i], F.mul(columns[j][i], y[j]));
        x[c][i] = y[i] = F.div(y[i], diagonal[i]);
      }
    }
  },
  () => [load, factorInRegisters, requireInvertible],
);

function solveInto(space: Workspace, a: NDArray, b: NDArray, x: NDArray, isUsers: boolean): void {
  if (a.size === 0) return;
  if (x.size > 0 && fitsRegisters(space, a, b) && sameShape(batchOf(x), space.batch)) {
    return writeWhole(space, x, isUsers, (target) => {
      const operands = [a, b, target].map((array) => matrix(transposed(array)));
      space.each(solveInRegisters, ...operands, fixed(rowsOf(b)), fixed(columnsOf(b)));
    });
  }
  const { lu, pivots } = factorLu(space, a);
  space.each(requireInvertible, vector(diagonalOf(lu)));
  if (x.size === 0) return;
  const work = space.copyOf(b, batchOf(x));
  exchangeRows(space, work, pivots);
  solveLower(space, lu, work, ignored);
  solveUpper(space, lu, work, divides);
  copy(x, work);
}

export function buildSolve(call: Call, givenA: unknown, givenB: unknown, options: Options = {}): NDArray {
  requireOptions(options, 'solve', ['out']);
  const a = squareMatrices(call, 'solve', givenA);
  const { b, isVector, batch } = rightSide(call, 'solve', a, givenB);
  const space = new Workspace(call, 'solve', a, b);
  const x = space.output(isVector ? [rowsOf(b)] : b.shape.slice(-2), options.out, { batch });
  solveInto(space, a, b, isVector ? x.view('...', null) : x, options.out !== undefined);
  return x;
}

export function buildInv(call: Call, given: unknown, options: Options = {}): NDArray {
  requireOptions(options, 'inv', ['out']);
  const a = squareMatrices(call, 'inv', given);
  const space = new Workspace(call, 'inv', a);
  const shape = a.shape.slice(-2);
  const x = space.output(shape, options.out);
  solveInto(space, a, setIdentity(call.temporary(shape, 'float64')), x, options.out !== undefined);
  return x;
}

/** Large powers of two are counted apart, so that the product overflows only if the determinant does. */
const signedProduct = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, diagonal: T[], pivots: number[], block: number): T => {
    let product = F.of(1);
    let powers = 0;
    const inRange = (value: T): T => {
      const scale = safeScale(F.size(value));
      powers += scale < 1 ? 1 : scale > 1 ? -1 : 0;
      return F.scale(value, scale);
    };
    for (let k = 0, inBlock = 0; k < diagonal.length; k++) {
      if (!(F.size(diagonal[k]) < Infinity)) throw new Error('NOT_FINITE');
      product = inRange(F.mul(product, inRange(F.scale(diagonal[k], pivots[k] === inBlock ? 1 : -1))));
      inBlock = inBlock + 1 === block ? 0 : inBlock + 1;
    }
    for (let i = 0; i < 3; i++)
      product = F.scale(product, powers > i ? 2 ** 600 : powers < -i ? 2 ** -600 : 1);
    // The sum turns −0 into 0.
    return F.add(product, F.of(0));
  },
  () => [safeScale],
);

const detInRegisters = /* @__PURE__ */ kernel(
  <T>(F: Field<T>, a: T[][], side: number[]): T => {
    const { diagonal, pivots } = factorInRegisters(F, load(F, a, side, side), side);
    return signedProduct(F, diagonal, pivots, side.length);
  },
  () => [load, factorInRegisters, signedProduct],
);

export function buildDet(call: Call, given: unknown, options: Options = {}): unknown {
  requireOptions(options, 'det', ['out']);
  const a = squareMatrices(call, 'det', given);
  const space = new Workspace(call, 'det', a);
  const isNumber = space.batch.length === 0 && options.out === undefined;
  const result = isNumber ? call.temporary([], space.dtype) : space.output([], options.out);
  writeWhole(space, result, options.out !== undefined, (target) => {
    if (a.size === 0) fill(target, 1);
    else if (fitsRegisters(space, a))
      space.assign(target, detInRegisters, matrix(transposed(a)), fixed(rowsOf(a)));
    else {
      const { lu, pivots } = factorLu(space, a);
      space.assign(target, signedProduct, vector(diagonalOf(lu)), vector(pivots), BLOCK);
    }
  });
  return isNumber ? call.value(result) : result;
}
