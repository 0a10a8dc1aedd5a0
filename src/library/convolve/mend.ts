/** Puts right what the FFT gets wrong: NaN and infinities, overflow, and the last digits of integers. */
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import { any, max, sum } from '../../ops/reductions/named.js';
import type { Call } from '../define.js';
import { errorOf } from './blocks.js';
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
 * where the error is surely below a half. Integer operands come with a `slack` that stands for the half, and their
 * outputs are summed directly if the error may be larger.
 */
export function mend(
  call: Call,
  out: NDArray,
  values: NDArray,
  problem: Problem,
  length: number,
  slack?: number,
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
  const canRound = assign(
    flag(),
    (a, b, peak, size, most) => Math.sqrt(Math.min(a, peak * size) * b) < most,
    signalEnergy,
    filterEnergy,
    max(squares[0], { out: number() }),
    2 * length,
    (slack ?? 0.5) / errorOf(length, signal.dtype),
  );
  const arrays = [along(signal, 0), whole(filter), ...gaps];
  call.tuned({ work: USUAL_WORK, lanes: 8 }, () =>
    assignAny(
      out,
      mended,
      numbers,
      values,
      index(out.size),
      start,
      ...arrays,
      hasGaps,
      canRound,
      slack !== undefined,
    ),
  );
}
