/** Dates and times, as milliseconds since 1970. With no zone they are in UTC, wherever the program runs. */
import { DAY, daysTo } from '../time.js';
import { Form, type Reading } from './reading.js';

const MINUTE = 60_000;
const MAX_LENGTH = 80;
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const MONTHS_BY_NAME = new Map(
  MONTHS.flatMap((name, i) => [name, name.slice(0, 3)].map((spelling) => [spelling, i + 1] as const)),
).set('sept', 9);
const DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** 31 Jan 2024, 31-Jan-24 or January 31st, 2024, perhaps after a weekday. */
const WITH_MONTH_NAME =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?|([a-z]{3,9})\.?[-/ ] ?(\d\d?)(?:st|nd|rd|th)?,?[-/ ])(\d{4}|\d\d)/i;
const WITH_CHARACTERS = /^(\d{4})年(\d\d?)月(\d\d?)日/;
const AFTER_TIME = /^\s?(?:([ap])\.?m\.?)? ?(?:Z|UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?)?$/i;

// The cell that is being read. A cursor makes no garbage, which matters in a column of millions.
let text = '';
let at = 0;

/** NaN unless the run of digits at the cursor has from `least` to `most`. */
function digits(least: number, most: number): number {
  const start = at;
  let value = 0;
  for (; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) break;
    value = value * 10 + digit;
  }
  return at - start >= least && at - start <= most ? value : NaN;
}

function accept(character: string): boolean {
  if (at >= text.length || text[at] !== character) return false;
  at++;
  return true;
}

export function readDate(cell: string, reading: Reading): number {
  if (cell.length < 6 || cell.length > MAX_LENGTH) return NaN;
  text = cell.trim();
  at = 0;
  reading.form = Form.date;
  const day = numericDay(reading) ?? namedDay();
  return at >= text.length || Number.isNaN(day) ? day : day + timeOfDay();
}

function startOfDay(year: number, month: number, day: number): number {
  if (!(day >= 1 && day <= DAYS_IN_MONTH[month - 1])) return NaN;
  const days = daysTo(year, month, day);
  return month === 2 && days === daysTo(year, 3, 1) ? NaN : days * DAY;
}

/** As POSIX has it: 69 is 1969, and 68 is 2068. */
const fullYear = (year: number, length: number): number =>
  length === 4 ? year : length === 2 ? year + (year < 69 ? 2000 : 1900) : NaN;

function numericDay(reading: Reading): number | undefined {
  const first = digits(1, 4);
  const firstLength = at;
  const separator = text[at++];
  if (separator !== '-' && separator !== '/' && separator !== '.') return undefined;
  const second = digits(1, 2);
  if (Number.isNaN(first + second) || !accept(separator)) return undefined;
  if (firstLength === 4) return startOfDay(first, second, digits(1, 2));
  const yearAt = at;
  const year = fullYear(digits(2, 4), at - yearAt);
  // 1.2.10 is a version.
  if (firstLength > 2 || (separator === '.' && at < 'dd.mm.yy'.length)) return NaN;
  if (first === second) return startOfDay(year, first, first);
  // No country puts the month first between points.
  const order =
    second > 12 ? Form.monthFirst : first > 12 || separator === '.' ? Form.dayFirst : Form.eitherFirst;
  reading.form |= order;
  const isDayFirst = order === Form.eitherFirst ? reading.dateOrder === 'dmy' : order === Form.dayFirst;
  return isDayFirst ? startOfDay(year, second, first) : startOfDay(year, first, second);
}

function namedDay(): number {
  const named = WITH_MONTH_NAME.exec(text);
  const found = named ?? WITH_CHARACTERS.exec(text);
  if (!found) return NaN;
  at = found[0].length;
  if (!named) return startOfDay(Number(found[1]), Number(found[2]), Number(found[3]));
  const month = MONTHS_BY_NAME.get((named[2] ?? named[3]).toLowerCase()) ?? NaN;
  return startOfDay(fullYear(Number(named[5]), named[5].length), month, Number(named[1] ?? named[4]));
}

/** What the rest of the cell adds to the start of its day in UTC. */
function timeOfDay(): number {
  accept(',');
  if (!accept('T') && !accept(' ')) return NaN;
  accept(' ');
  let hours = digits(1, 2);
  const minutes = accept(':') ? digits(2, 2) : NaN;
  const seconds = accept(':') ? digits(2, 2) : 0;
  let fraction = 0;
  if (accept('.') || accept(',')) {
    const start = at;
    fraction = (digits(1, 12) * 1000) / 10 ** (at - start);
  }
  let zone = 0;
  accept('Z');
  if (at < text.length) {
    const [found, half, sign, zoneHours = 0, zoneMinutes = 0] = AFTER_TIME.exec(text.slice(at)) ?? [];
    if (!found || (half && hours > 12) || Number(zoneHours) > 23 || Number(zoneMinutes) > 59) return NaN;
    if (half) hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
    zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  }
  // 24:00 is the end of a day, and a minute may have a leap second.
  const time = (60 * hours + minutes) * MINUTE + 1000 * seconds + fraction;
  return minutes < 60 && seconds <= 60 && (hours < 24 || time === DAY) ? time - zone * MINUTE : NaN;
}
