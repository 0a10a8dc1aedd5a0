/** Puts right what the FFT, or float64, gets wrong: NaN and infinities, overflow, and the last digits of integers. */
import type { NDArray } from '../../array/ndarray.js';
import { DTypeError } from '../../errors.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import { any, max, sum } from '../../ops/reductions/named.js';
import type { Call } from '../define.js';
import { isSingle } from '../fft/lines.js';
import { assignAny, numbersFor, outputAt, type Numbers, type Problem } from './direct.js';

/** For each position and the end: the first from there on that is not finite. Only needed if there is one. */
function findGaps(numbers: Numbers, next: number[], values: unknown[], isNeeded: boolean): void {
  if (!isNeeded) return;
  let gap = (next[values.length] = values.length);
  for (let i = values.length - 1; i >= 0; i--) next[i] = gap = numbers.isFinite(values[i]) ? gap : i;
}

/** Adds the terms of output k whose factor from `a` is not finite. Beside one such term, no finite one matters. */
function addGaps<T>(numbers: Numbers<T>, total: T, k: number, a: T[], next: number[], b: T[]): T {
  const end = Math.min(a.length, (k + 1) | 0);
  for (let j = next[Math.max(0, (k + 1 - b.length) | 0)]; j < end && !numbers.isLost(total); j = next[j + 1])
    total = numbers.addProduct(total, a[j], b[(k - j) | 0]);
  return total;
}

const mended = /* @__PURE__ */ kernel(
  (
    numbers: Numbers,
    value: unknown,
    i: number,
    start: number,
    signal: unknown[],
    filter: unknown[],
    signalGaps: number[],
    filterGaps: number[],
    hasGaps: boolean,
    canRound: boolean,
    isExact: boolean,
  ) => {
    const k = (i + start) | 0;
    if (hasGaps) {
      const some = addGaps(numbers, numbers.zero(), k, signal, signalGaps, filter);
      const all = addGaps(numbers, some, k, filter, filterGaps, signal);
      if (!numbers.isFinite(all)) return all;
    }
    if (canRound) return numbers.round(value);
    return isExact || !numbers.isFinite(value) ? outputAt(numbers, k, signal, filter) : value;
  },
  () => [addGaps, outputAt],
);

/** Of `mended`, where an output needs no mending. */
const USUAL_WORK = 40;

const isGap = (numbers: Numbers, value: unknown): boolean => !numbers.isFinite(value);

/** Infinite for a fraction, so that a bound made of these holds only for whole numbers. */
const wholeSquare = (numbers: Numbers, value: unknown, one: number): number =>
  numbers.isWhole(value) ? (one * numbers.size(value)) ** 2 : numbers.isFinite(value) ? Infinity : 0;

/**
 * Writes the outputs from `values`, which transforms of `length` points have given. Whole operands give whole outputs
 * where the error is surely below a half. Where it may not be and `isExact`, they are summed directly.
 */
export function mend(
  call: Call,
  out: NDArray,
  values: NDArray,
  problem: Problem,
  length: number,
  isExact: boolean,
): void {
  const { signal, filter, start } = problem;
  const numbers = numbersFor(signal.dtype);
  const flag = (): NDArray<'bool'> => call.temporary([], 'bool');
  const number = (): NDArray<'float64'> => call.temporary([], 'float64');
  const operands = [signal, filter];

  const found = operands.map((array) => any(lazy(isGap, numbers, array), { out: flag() }));
  const hasGaps = assign(flag(), (a, b) => a || b, found[0], found[1]);
  const gaps = operands.map((array) => {
    const next = call.temporary([array.size + 1], 'int32');
    forEach(findGaps as (...operands: unknown[]) => void, numbers, along(next, 0), along(array, 0), hasGaps);
    return whole(next);
  });

  // As a factor, it keeps the squares of float32s from overflowing.
  const one = call.constant(Float64Array.of(1)).view(0);
  const squares = operands.map((array) => lazy(wholeSquare, numbers, array, one));
  const [signalEnergy, filterEnergy] = squares.map((source) => sum(source, { out: number() }));
  // The error grows with the product of the norms of the filter and of the two blocks that share a transform.
  const error = 4 * Math.log2(2 * length) * 2 ** (isSingle(signal.dtype) ? -24 : -53);
  const canRound = assign(
    flag(),
    (a, b, peak, size, error) => Math.sqrt(Math.min(a, peak * size) * b) * error < 0.5,
    signalEnergy,
    filterEnergy,
    max(squares[0], { out: number() }),
    2 * length,
    error,
  );
  const arrays = [along(signal, 0), whole(filter), ...gaps];
  call.tuned({ work: USUAL_WORK, lanes: 8 }, () =>
    assignAny(out, mended, numbers, values, index(out.size), start, ...arrays, hasGaps, canRound, isExact),
  );
}

function inBigints(
  value: number,
  i: number,
  start: number,
  signal: number[],
  filter: number[],
  most: number,
  isSigned: boolean,
): bigint {
  const k = (i + start) | 0;
  let total = 0n;
  if (most < 2 ** 53) total = BigInt(value);
  else {
    const end = Math.min(filter.length, (k + 1) | 0);
    for (let j = Math.max(0, (k + 1 - signal.length) | 0); j < end; j++)
      total = BigInt.asIntN(64, total + BigInt(signal[(k - j) | 0]) * BigInt(filter[j]));
  }
  const stored = isSigned ? Number(BigInt.asIntN(64, total)) : Number(BigInt.asUintN(64, total));
  if (Math.abs(stored - value) > 2 ** 62) throw new Error('overflow');
  return total;
}

/** For integer operands and a 64-bit `out`. `values` are the outputs in float64, and exact if no sum can pass 2^53. */
export function widen(call: Call, out: NDArray, values: NDArray, { signal, filter, start }: Problem): void {
  const [peak, gain] = [call.temporary([], 'float64'), call.temporary([], 'float64')];
  max(lazy(Math.abs, signal as NDArray<'int32'>), { out: peak });
  sum(lazy(Math.abs, filter as NDArray<'int32'>), { out: gain });
  const most = assign(peak, (a, b) => a * b, peak, gain);
  call.failsAs(
    ({ position }) =>
      new DTypeError(
        'OVERFLOW',
        `Output ${position[0]} of convolve does not fit ${out.dtype as string}. Use a float64 \`out\`.`,
      ),
    () => {
      const isSigned = out.dtype === 'int64';
      assignAny(
        out,
        inBigints,
        values,
        index(out.size),
        start,
        along(signal, 0),
        whole(filter),
        most,
        isSigned,
      );
    },
  );
}
