/** Every reader gives dates as `Date` has them: milliseconds since 1970. Time spans are milliseconds too. */
import type { NDArray } from '../array/ndarray.js';
import { DTypeError, describeValue } from '../errors.js';

export interface DateOptions {
  /** `'raw'` keeps dates and time spans as the file stores them, in place of float64 milliseconds. */
  readonly dates?: 'milliseconds' | 'raw';
}

export function keepsRawDates({ dates = 'milliseconds' }: DateOptions): boolean {
  if (dates === 'raw' || dates === 'milliseconds') return dates === 'raw';
  throw new DTypeError('BAD_OPTION', `dates is 'milliseconds' or 'raw'; got ${describeValue(dates)}.`);
}

export const DAY = 86_400_000;

/** The days from 1970 to a date of the Gregorian calendar. Not `Date.UTC`, which takes the year 50 for 1950. */
export function daysTo(year: number, month: number, day: number): number {
  // In years that start in March, the leap day comes last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return 365 * years + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

/** Turns a stored count of some unit into milliseconds. */
export type Clock = (ticks: bigint) => number;

const times =
  (milliseconds: number): Clock =>
  (ticks) =>
    Number(ticks) * milliseconds;

/** In two parts, since a count of nanoseconds is past 2^53, and rounding it first would blur whole milliseconds. */
const over =
  (perMillisecond: bigint): Clock =>
  (ticks) =>
    Number(ticks / perMillisecond) + Number(ticks % perMillisecond) / Number(perMillisecond);

const months: Clock = (ticks) => {
  const years = Math.floor(Number(ticks) / 12);
  return daysTo(1970 + years, Number(ticks) - 12 * years + 1, 1) * DAY;
};

/** By NumPy's names for the units. */
// prettier-ignore
export const CLOCKS = {
  Y: (ticks) => months(12n * ticks), M: months, W: times(7 * DAY), D: times(DAY),
  h: times(3_600_000), m: times(60_000), s: times(1000), ms: times(1),
  us: over(10n ** 3n), ns: over(10n ** 6n), ps: over(10n ** 9n), fs: over(10n ** 12n), as: over(10n ** 15n),
} satisfies Record<string, Clock>;

/** NumPy's and pandas's "not a time". */
const NOT_A_TIME = -(2n ** 63n);

/** Converts, in place, a contiguous float64 column whose bits are int64 ticks. */
export function convertTicks(array: NDArray, column: number, clock: Clock): void {
  const { buffer } = array.host.heap;
  const ticks = new BigInt64Array(buffer, array.addresses[column], array.size);
  const milliseconds = new Float64Array(buffer, array.addresses[column], array.size);
  for (let i = 0; i < ticks.length; i++) milliseconds[i] = ticks[i] === NOT_A_TIME ? NaN : clock(ticks[i]);
}
