/** Tells values (numbers and dates) from missing values and words, in a cell and in a column. */
import { readDate } from './dates.js';
import { readNumber } from './numbers.js';
import { Form, newReading, type Reading } from './reading.js';

/** Without spaces around it, or the NULs that pad a field of fixed width. */
export function trimmed(cell: string): string {
  let end = cell.length;
  while (end > 0 && cell.charCodeAt(end - 1) === 0) end--;
  return (end < cell.length ? cell.slice(0, end) : cell).trim();
}

/** Also with each accent joined to its letter, so that texts that look alike are equal. */
export function cleaned(cell: string): string {
  const text = trimmed(cell);
  return /[\u0300-\uffff]/.test(text) ? text.normalize() : text;
}

/** Missing in any column. */
const NO_TEXT = new Set('NA|N/A|n/a|#N/A|#NA|<NA>|NULL|null|NaN|nan|-NaN|-nan|\\N'.split('|'));

export const isNoText = (text: string): boolean => text.length <= 4 && NO_TEXT.has(text);

/** Missing among numbers or dates, though some would be fair texts. The last are the errors of spreadsheets. */
const NO_VALUE =
  /^(?:|[-–—.?]{1,3}|…|n[./]?a\.?|<na>|[-+]?nan|nat|null|nil|none|missing|undefined|\\N|-?1\.#(?:IND|QNAN)|#(?:N\/?[AVD]|DIV\/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|WERT!))$/i;

export const isNoValue = (text: string): boolean => NO_VALUE.test(text);

export function readValue(cell: string, reading: Reading): number {
  const number = readNumber(cell, reading);
  return Number.isNaN(number) ? readDate(cell, reading) : number;
}

const anyReading = newReading();

/** The form of a number or a date, and 0 for any other cell. */
export const formOf = (cell: string): number =>
  Number.isNaN(readValue(cell, anyReading)) ? 0 : anyReading.form;

export type Kind = 'number' | 'date' | 'missing' | 'word';

export function kindOf(cell: string): Kind {
  const form = formOf(cell);
  if (form) return form & Form.date ? 'date' : 'number';
  return isNoValue(trimmed(cell)) ? 'missing' : 'word';
}

export const isValue = (kind: Kind): boolean => kind === 'number' || kind === 'date';

/** A column's cells that are not missing. Different ones need be counted only up to `MANY_WORDS`. */
export interface Tally {
  values: number;
  words: number;
  differentValues: number;
  differentWords: number;
}

export const MANY_WORDS = 10;
const FEW_WORDS = 3;

/** So many words, and so varied, that they are no accident: ticket codes, say, of which most are only digits. */
export const hasManyWords = ({ words, differentWords }: Tally, cells: number): boolean =>
  differentWords >= MANY_WORDS && words > cells / 10;

/** Otherwise the column holds values, and any word in it is a stray one. */
export function isText(tally: Tally): boolean {
  const { values, words, differentValues, differentWords } = tally;
  if (values >= words) return hasManyWords(tally, values + words);
  return differentWords > FEW_WORDS || differentValues <= differentWords;
}

/** From each different cell, with the number of times that it comes. Stops once the column is surely text. */
export function tallyOf(cells: readonly string[], counts: ArrayLike<number>, total: number): Tally {
  const tally = { values: 0, words: 0, differentValues: 0, differentWords: 0 };
  for (let i = 0; i < cells.length && !hasManyWords(tally, total); i++) {
    const kind = kindOf(cells[i]);
    if (kind === 'missing') continue;
    tally[kind === 'word' ? 'words' : 'values'] += counts[i];
    tally[kind === 'word' ? 'differentWords' : 'differentValues']++;
  }
  return tally;
}
