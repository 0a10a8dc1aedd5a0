/** The rows that hold data, each with a cell for every column. */
import { FormatError, describeValue } from '../../errors.js';
import { formOf } from './cells.js';
import type { CsvOptions } from './options.js';
import type { Outline } from './outline.js';
import { batchesOf, type Batch } from './rows.js';

/** What people and programs write under a table, or between its rows. */
const NOTE =
  /^\s*(?:#\s|```|[*©]\s?\w|\(\d+ rows?(?: affected)?\)|(?:sources?|notes?|quelle|exported|generated)\b[^:]{0,20}:)/i;
const TOTAL = /^\s*(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal|итого|合計|合计):?\s*$/i;
/** A batch has some dozens of rows however wide they are, since each column has a cost for each batch. */
const BATCH_CHARACTERS_PER_COLUMN = 128;

const isEmpty = (cell: string): boolean => cell.trim() === '';

function firstFilled(row: readonly string[], from = 0): number {
  while (from < row.length && isEmpty(row[from])) from++;
  return from;
}

export interface TotalRow {
  readonly cells: readonly string[];
  readonly line: number;
}

export class Records implements Iterable<Batch> {
  /** Once every batch has been taken: a last row named Total, which is in none of them. */
  total: TotalRow | undefined;
  readonly #text: Iterable<string>;
  readonly #outline: Outline;
  readonly #options: CsvOptions;
  readonly #skipped: ReadonlySet<number>;
  /** The places of the columns that have neither a name nor cells. */
  readonly #gaps: readonly number[];

  constructor(text: Iterable<string>, outline: Outline, options: CsvOptions) {
    this.#text = text;
    this.#outline = outline;
    this.#options = options;
    this.#skipped = new Set(options.skip);
    this.#gaps = outline.names.flatMap((name, place) => (name ? [] : [place]));
  }

  *[Symbol.iterator](): Generator<Batch> {
    const { names, firstDataLine } = this.#outline;
    const least = names.length * BATCH_CHARACTERS_PER_COLUMN;
    // Where Total comes more than once, or not last, it is a category like any other.
    let looksForTotal = this.#options.totals !== 'keep' && names.length > 1;
    let total: { cells: string[]; line: number } | undefined;
    for (const batch of batchesOf(this.#text, this.#outline, firstDataLine, least)) {
      const kept: Batch = { rows: [], lines: [] };
      for (let i = 0; i < batch.rows.length; i++) {
        const row = batch.rows[i];
        const line = batch.lines[i];
        const first = firstFilled(row);
        if (first === row.length || !this.#holdsData(row, line)) continue;
        if (row.length !== names.length || this.#gaps.length > 0) this.#fit(row, line);
        if (total) {
          kept.rows.push(total.cells);
          kept.lines.push(total.line);
          total = undefined;
        }
        if (looksForTotal && TOTAL.test(row[first]) && row.some(formOf)) {
          total = { cells: row, line };
          looksForTotal = this.#options.totals === 'drop';
        } else {
          kept.rows.push(row);
          kept.lines.push(line);
        }
      }
      yield kept;
    }
    this.total = total;
  }

  #holdsData(row: readonly string[], line: number): boolean {
    const { header, names } = this.#outline;
    if (this.#skipped.size > 0 && this.#skipped.has(line)) return false;
    if (names.length === 1) return !row[0].startsWith('```');
    // Files that were joined repeat their header.
    if (row[0] === header?.[0] && row.every((cell, place) => cell === header[place])) return false;
    if (row.length < names.length && row[0].startsWith('# ')) return false;
    return row.length === 1 || firstFilled(row, 1) === row.length ? !NOTE.test(row[0]) : true;
  }

  /** A cell too many or too few may have moved the others into the wrong columns. */
  #fit(row: string[], line: number): void {
    const { names, delimiter } = this.#outline;
    const counts = (): string =>
      `Line ${line} has ${row.length} cell${row.length === 1 ? '' : 's'}, but the table has ${names.length} column${names.length === 1 ? '' : 's'}`;
    if (row.length < names.length) {
      if (this.#options.shortRows !== 'pad')
        throw new FormatError(
          'BAD_ROW',
          `${counts()}. If it lacks the last ones, from ${describeValue(names.slice(row.length).find(Boolean))} on, ` +
            `pass { shortRows: 'pad' }; if it is not data, { skip: [${line}] }.`,
        );
      while (row.length < names.length) row.push('');
    }
    const extra = this.#gaps.find((place) => !isEmpty(row[place])) ?? firstFilled(row, names.length);
    if (extra < row.length)
      throw new FormatError(
        'BAD_ROW',
        `${counts()}: ${describeValue(row[extra])}, in column ${extra + 1}, is under no name. Put quotes around a cell that ` +
          `holds ${describeValue(delimiter)}, or pass { skip: [${line}] }, or the right { header } or { delimiter }.`,
      );
  }
}
