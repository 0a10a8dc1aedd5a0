/** Numbers as programs, spreadsheets and accountants write them. */
import { Form, type Reading } from './reading.js';

const [ZERO, POINT, COMMA, MINUS, SPACE] = Array.from('0.,- ', (character) => character.charCodeAt(0));
/** With no more digits, both they and the power of ten are exact, so their quotient is correctly rounded. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

const ofAmount = (value: number): number => (value === 0 ? Form.number : Form.number | Form.bare);

/** Takes digits with at most one mark by itself, since nearly every cell is such. */
export function readNumber(cell: string, reading: Reading): number {
  let start = 0;
  while (cell.charCodeAt(start) === SPACE) start++;
  const isNegative = cell.charCodeAt(start) === MINUS;
  if (isNegative) start++;
  let value = 0;
  let mark = -1;
  for (let at = start; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) value = value * 10 + (code - ZERO);
    else if (mark < 0 && (code === POINT || code === COMMA)) mark = at;
    else return readSpelledOut(cell, reading);
  }
  const digits = cell.length - start - (mark < 0 ? 0 : 1);
  if (digits === 0) return NaN;
  const isPoint = mark >= 0 && cell.charCodeAt(mark) === POINT;
  if (digits > EXACT_DIGITS) {
    if (!isPoint) return readSpelledOut(cell, reading);
    reading.form = ofAmount(value) | Form.fraction | Form.point;
    return Number(cell);
  }
  let form = ofAmount(value);
  if (mark >= 0) {
    const decimals = cell.length - mark - 1;
    const mayGroup = decimals === 3 && digits > 3 && digits <= 6 && cell.charCodeAt(start) !== ZERO;
    if (mayGroup) form |= Form.fraction | (isPoint ? Form.pointOrGroup : Form.commaOrGroup);
    else form |= Form.fraction | (isPoint ? Form.point : Form.comma);
    if (!mayGroup || isPoint === (reading.decimal === '.')) value /= POWERS_OF_TEN[decimals];
  }
  reading.form = form;
  return isNegative ? -value : value;
}

/** Longer than any number that a program prints. It bounds the work of the patterns. */
const MAX_LENGTH = 400;
const SCIENTIFIC = /^[-+]?\d+(\.\d*)?e[-+]?\d+$/i;
const INFINITY = /^([-+]?)(?:inf|infinity|∞)$/i;
const CURRENCY = '[$€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY';
/** A single letter needs a space before it, since 12h or 3m may as well be a code. Not K or M, which multiply. */
const UNIT =
  '%|°[CF]?|[kmµ]g|lbs?|oz|[kcmµn]m|m[²³]|mi|ft|ms|sec|min|hrs?|m[lL]|kWh?|[kMG]?Hz|[hk]Pa|km/h|m/s|mph|(?<= )[gtmshlLVW]';
const PARTS = new RegExp(
  `^(\\(?)([-+]?)(?:(${CURRENCY}) ?(\\(?)([-+]?))?([\\d.,](?:[\\d.,' ]*[\\d.,])?)(?:[eE]([-+]?\\d{1,4}))?(-?)(?: ?(?:(${CURRENCY})|(${UNIT})))?(\\)?)$`,
);
/** In threes, or in India's twos and a three. */
const GROUPED = /^[1-9](?:\d{0,2}([.,' ])\d{3}(?:\1\d{3})*|\d?(,)(?:\d\d,)+\d{3})$/;

/** Full-width digits, typeset minus signs, and the spaces and apostrophes that group thousands, in ASCII. */
function inAscii(cell: string): string {
  if (!/[^ -~]/.test(cell)) return cell.trim();
  return cell
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/[\s\0]/g, ' ')
    .replace(/[\u200b-\u200f]/g, '')
    .replaceAll('’', "'")
    .trim();
}

function readSpelledOut(cell: string, reading: Reading): number {
  if (cell.length > MAX_LENGTH) return NaN;
  if (SCIENTIFIC.test(cell)) {
    const value = Number(cell);
    reading.form = ofAmount(value) | Form.fraction | (cell.includes('.') ? Form.point : 0);
    return value;
  }
  const text = inAscii(cell);
  const parts = PARTS.exec(text);
  if (!parts) {
    const sign = INFINITY.exec(text)?.[1];
    reading.form = Form.number | Form.fraction;
    return sign === undefined ? NaN : sign === '-' ? -Infinity : Infinity;
  }
  const [, open, lead, before, innerOpen = '', innerLead = '', body, exponent, trail, after, unit, close] =
    parts;
  const signs = open + lead + innerOpen + innerLead + trail;
  if (signs.length > 1 || (signs === '(') !== (close === ')') || (before && (after ?? unit))) return NaN;
  const plain = withoutGroups(body, exponent === undefined, reading);
  if (plain === undefined) return NaN;
  const value = Number(`${plain}e${Number(exponent ?? 0) - (unit === '%' ? 2 : 0)}`);
  reading.unit = unit ?? before ?? after ?? '';
  reading.form |= reading.unit ? Form.number | (unit ? Form.unit : Form.currency) : ofAmount(value);
  if (exponent !== undefined || unit === '%') reading.form |= Form.fraction;
  if (!(reading.form & Form.fraction) && value > Number.MAX_SAFE_INTEGER)
    reading.form |= Form.long | (/[1-9]/.test(plain.slice(EXACT_DIGITS)) ? Form.rounded : 0);
  return signs === '' || signs === '+' ? value : -value;
}

/** The digits with a decimal point, or undefined if the marks make no number. Sets the form that the marks show. */
function withoutGroups(body: string, mayGroup: boolean, reading: Reading): string | undefined {
  const shownByGroup = (mark = ''): number => (mark === ',' ? Form.point : mark === '.' ? Form.comma : 0);
  const digitsOf = (text: string): string => text.replace(/\D/g, '');
  if (mayGroup && /^[1-9]\d{0,2}[.,]\d{3}$/.test(body)) {
    reading.form = Form.fraction | (body.includes('.') ? Form.pointOrGroup : Form.commaOrGroup);
    return body.includes(reading.decimal) ? body.replace(',', '.') : digitsOf(body);
  }
  const grouped = mayGroup ? GROUPED.exec(body) : null;
  if (grouped || /^\d+$/.test(body)) {
    reading.form = shownByGroup(grouped?.[1] ?? grouped?.[2]);
    return digitsOf(body);
  }
  const [, whole, mark, decimals] = /^(.*)([.,])(\d*)$/.exec(body) ?? [];
  if (!mark || whole.includes(mark) || !(/^\d*$/.test(whole) || GROUPED.test(whole))) return undefined;
  reading.form = Form.fraction | (mark === '.' ? Form.point : Form.comma);
  return `${digitsOf(whole)}.${decimals}`;
}

/** The exact value of a cell that was read as the whole number `rounded`. */
export function exactly(cell: string, rounded: number): bigint {
  const magnitude = BigInt(inAscii(cell).replace(/\D/g, ''));
  return rounded < 0 ? -magnitude : magnitude;
}
