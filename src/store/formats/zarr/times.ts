/** The CF conventions, by which xarray stores a time as a count, with `units` such as "days since 2000-01-01". */
import { FormatError, describeValue } from '../../../errors.js';
import { CLOCKS, DAY, daysTo } from '../../../io/time.js';
import type { Json } from './json.js';

export interface Timing {
  readonly unit: keyof typeof CLOCKS;
  /** In milliseconds since 1970. Undefined for time spans. */
  readonly since?: number;
}

// prettier-ignore
const UNITS: readonly (readonly [Timing['unit'], RegExp])[] = [
  ['W', /^weeks?$/], ['D', /^(days?|d)$/], ['h', /^(hours?|hrs?|h)$/], ['m', /^min(ute)?s?$/], ['s', /^(sec(ond)?s?|s)$/],
  ['ms', /^(millisec(ond)?s?|msecs?|ms)$/], ['us', /^(microsec(ond)?s?|us)$/], ['ns', /^(nanosec(ond)?s?|ns)$/],
];
const DATE =
  /^(-?\d{1,4})-(\d\d?)-(\d\d?)(?:[t ] *(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?(?: *(?:z|utc|gmt)| *([+-]| )(\d\d?)(?::?(\d\d))?)?$/;
/** Before this day the standard calendar is the Julian one. */
const REFORM = /* @__PURE__ */ daysTo(1582, 10, 15);

const unitOf = (name: string): Timing['unit'] | undefined => UNITS.find(([, names]) => names.test(name))?.[0];

function julianDaysTo(year: number, month: number, day: number): number {
  const centuries = Math.floor((month > 2 ? year : year - 1) / 100);
  return daysTo(year, month, day) + centuries - Math.floor(centuries / 4) - 2;
}

function toInstant(text: string, isProleptic: boolean): number | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, , zoneHours, zoneMinutes] = match.map((part) =>
    Number(part ?? 0),
  );
  const isJulian = !isProleptic && daysTo(year, month, day) < REFORM;
  const count = isJulian ? julianDaysTo : daysTo;
  const monthEnd = month === 12 ? 31 : count(year, month + 1, 1) - count(year, month, 1);
  if (month < 1 || month > 12 || day < 1 || day > monthEnd || hour > 24 || minute > 59) return undefined;
  // Writers disagree on whether it has a year 0.
  if (isJulian && year < 1) return undefined;
  const zone = (match[7] === '-' ? -1 : 1) * (60 * zoneHours + zoneMinutes);
  return count(year, month, day) * DAY + (60 * hour + minute - zone) * 60_000 + second * 1000;
}

/** Undefined if the numbers are not times. */
export function timingOf({ units, calendar = 'standard', dtype }: Json): Timing | undefined {
  if (typeof units !== 'string') return undefined;
  const [name, word, ...rest] = units.trim().toLowerCase().split(/\s+/);
  const unit = unitOf(name);
  // "days" alone may as well count the days with rain, unless xarray has noted the type.
  if (word !== 'since') return unit && String(dtype).startsWith('timedelta64') ? { unit } : undefined;
  const refuse = (what: string): never => {
    throw new FormatError(
      'UNSUPPORTED',
      `its times, in ${what}, cannot be given as milliseconds since 1970. Pass { dates: 'raw' } for the stored numbers`,
    );
  };
  const kind = String(calendar).toLowerCase();
  if (!['standard', 'gregorian', 'proleptic_gregorian'].includes(kind))
    refuse(`the calendar ${describeValue(calendar)}`);
  const since = toInstant(rest.join(' '), kind === 'proleptic_gregorian');
  return unit && since !== undefined ? { unit, since } : refuse(describeValue(units));
}

/** Turns each of `counts` into milliseconds. An int64 is taken from `stored`, where it has not been rounded. */
export function convertCounts(
  counts: Float64Array,
  { unit, since = 0 }: Timing,
  stored?: ArrayLike<number | bigint>,
): void {
  const clock = CLOCKS[unit];
  const step = clock(1n);
  for (let i = 0; i < counts.length; i++) {
    const [count, exact] = [counts[i], stored?.[i]];
    // NumPy's "not a time" is the least int64.
    if (Number.isNaN(count) || count === -(2 ** 63)) counts[i] = NaN;
    else if (typeof exact === 'bigint') counts[i] = since + clock(exact);
    else counts[i] = since + (step < 1 ? count / Math.round(1 / step) : count * step);
  }
}
