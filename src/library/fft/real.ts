/**
 * Transforms of real lines. One of even length is taken as half as many complex numbers. Their transform mixes those
 * of the even and the odd elements, and bins k and half − k are enough to part the two again.
 */
import type { Complex } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { complex } from '../../complex.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { inPairs, lengthOf, part, partReversed, type Lines, type RealName } from './lines.js';
import { rootsOf } from './tables.js';
import type { Transformer } from './transformer.js';

/** With s = low + conj(high) and t = root·(low − conj(high)): s − it, and conj(s + it). `sign` −1 undoes it. */
function partBins(low: Complex, high: Complex, root: Complex, sign: number): Complex[] {
  const [sumRe, sumIm, gapRe, gapIm] = [
    low.re + high.re,
    low.im - high.im,
    low.re - high.re,
    low.im + high.im,
  ];
  const cos = sign * root.re;
  const [re, im] = [cos * gapIm + root.im * gapRe, root.im * gapIm - cos * gapRe];
  return [
    { re: sumRe + re, im: sumIm + im },
    { re: sumRe - re, im: im - sumIm },
  ];
}

/** All the bins but the first and the last, which are real. It doubles them. */
function partInnerBins(
  { call, dtype }: Transformer,
  to: Lines,
  from: Lines,
  half: number,
  sign: number,
): void {
  const count = (half - 1) >> 1;
  const [outputs, [low, high]] = [to, from].map((lines) => [
    part(lines, 1, count),
    partReversed(lines, half - 1, count),
  ]);
  assign(outputs, partBins, low, high, part(rootsOf(call, 2 * half, count + 1, dtype), 1, count), sign);
  if (half % 2 === 0)
    assign(part(to, half / 2, 1), ({ re, im }) => ({ re: 2 * re, im: -2 * im }), part(from, half / 2, 1));
}

/** `to` takes the bins from 0 to half the length. */
export function forwardReal(
  transformer: Transformer,
  to: Lines,
  from: NDArray<RealName>,
  scale: number,
): void {
  const n = lengthOf(from);
  const half = n >> 1;
  const first = part(to, 0, 1);
  if (n % 2 === 1) {
    const all = copy(transformer.linesLike(to, n, to.dtype), from);
    copy(to, part(transformer.forward(all, all, scale), 0, half + 1));
    fill(first.field('im'), 0);
    return;
  }
  transformer.forward(part(to, 0, half), inPairs(from), scale / 2);
  partInnerBins(transformer, to, to, half, 1);
  assign([first, part(to, half, 1)], ({ re, im }) => [2 * (re + im), 2 * (re - im)] as const, first);
}

/** Fills the bins above half the length with the conjugates of those below. */
export function mirror(lines: Lines): void {
  const n = lengthOf(lines);
  const count = (n - 1) >> 1;
  assign(part(lines, n - count, count), complex.conj, partReversed(lines, count, count));
}

/** `from` has the bins from 0 to half the length. Those that must be real count as real. */
export function inverseReal(
  transformer: Transformer,
  to: NDArray<RealName>,
  from: Lines,
  scale: number,
): void {
  const n = lengthOf(to);
  const half = n >> 1;
  const lines = transformer.linesLike(to, n % 2 === 1 ? n : half, from.dtype);
  const first = part(lines, 0, 1);
  if (n % 2 === 1) {
    copy(part(lines, 0, half + 1), from);
    fill(first.field('im'), 0);
    mirror(lines);
    copy(to, transformer.inverse(lines, lines, scale).field('re'));
    return;
  }
  partInnerBins(transformer, lines, from, half, -1);
  assign(first, (a, b) => ({ re: a.re + b.re, im: a.re - b.re }), part(from, 0, 1), part(from, half, 1));
  transformer.inverse(inPairs(to), lines, scale);
}
