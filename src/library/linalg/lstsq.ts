/** The least-squares solution of least norm, from the singular value decomposition. */
import type { NDArray } from '../../array/ndarray.js';
import { describeValue, DTypeError } from '../../errors.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import { conjugate, decompose } from './bidiagonal.js';
import type { Field } from './field.js';
import { matrices, rightSide, type Options } from './operands.js';
import { normalise } from './scaling.js';
import { ALL, columnsOf, eachColumn, part, sharedVector, transposed } from './views.js';
import { Workspace } from './workspace.js';

/** Solves with the bidiagonal matrix, or its transpose. An unknown whose singular value is too small becomes 0. */
function substitute<T>(F: Field<T>, d: number[], e: number[], x: T[], rcond: number, isLower: boolean): void {
  let largest = 0;
  for (let i = 0; i < d.length; i++) largest = Math.max(largest, Math.abs(d[i]));
  let previous = F.of(0);
  for (let step = 0; step < d.length; step++) {
    const i = isLower ? step : d.length - 1 - step;
    const rest = F.sub(x[i], F.scale(previous, step === 0 ? 0 : e[isLower ? i - 1 : i]));
    previous = Math.abs(d[i]) > rcond * largest ? F.div(rest, F.of(d[i])) : F.of(0);
    x[i] = previous;
  }
}

/** Where the ratio of the scales is out of range, they work the same way, and so may be taken in turn. */
function rescaled<T>(F: Field<T>, value: T, ofMatrix: number, ofColumn: number): T {
  const ratio = ofMatrix / ofColumn;
  return ratio > 0 && ratio < Infinity
    ? F.scale(value, ratio)
    : F.scale(F.scale(value, ofMatrix), 1 / ofColumn);
}

export function buildLstsq(
  call: Call,
  givenA: unknown,
  givenB: unknown,
  options: Options & { rcond?: number } = {},
): NDArray {
  requireOptions(options, 'lstsq', ['rcond', 'out']);
  const a = matrices(call, 'lstsq', givenA);
  const { b, isVector, batch } = rightSide(call, 'lstsq', a, givenB);
  const [m, n] = a.shape.slice(-2);
  const [short, long, count] = [Math.min(m, n), Math.max(m, n), columnsOf(b)];
  const { rcond = Number.EPSILON * long } = options;
  if (typeof rcond !== 'number' || !(rcond >= 0))
    throw new DTypeError('BAD_OPTION', `\`rcond\` is a number, not negative; got ${describeValue(rcond)}.`);
  const space = new Workspace(call, 'lstsq', a, b);
  const result = space.output(isVector ? [n] : [n, count], options.out, { batch });
  if (a.size === 0 || result.size === 0) return fill(result, 0);

  // A wide matrix is decomposed as its adjoint, so that each factor applies from the other side.
  const isWide = m < n;
  const tall = space.byColumns(long, short);
  if (isWide) space.assign(tall, conjugate, transposed(a));
  else copy(tall, a);
  const { scales, d, e, left, right, applyQ, applyP } = decompose(space, tall, rcond);
  const [applyFirst, applyLast] = isWide ? [applyP, applyQ] : [applyQ, applyP];
  const [first, last] = isWide ? [right, left] : [left, right];

  const x = space.array([long, count], { batch });
  const [given, top, solution] = [m, short, n].map((rows) => part(x, [0, rows], ALL));
  fill(part(x, [m], ALL), 0);
  const columnScales = normalise(space, copy(given, b), 'column');
  applyFirst(given, 'adjoint');
  const weights = space.multiply(space.array([short, count], { batch }), transposed(first), top);
  space.each(substitute, sharedVector(d), sharedVector(e), eachColumn(weights), rcond, isWide);
  space.multiply(top, last, weights);
  applyLast(solution, 'Q');
  space.assign(isVector ? result.view('...', null) : result, rescaled, solution, scales, columnScales);
  return result;
}
