/** Finds, from the first lines of a file, its delimiter, its header, and where its rows start. */
import { FormatError, describeValue } from '../../errors.js';
import { cleaned, formOf, isValue, kindOf } from './cells.js';
import type { CsvOptions } from './options.js';
import { MAX_ROW, fromLine, quoteError, rowTooLong, split, type Dialect, type Split } from './rows.js';

export const MAX_CSV_COLUMNS = 65_536;

export interface Outline extends Dialect {
  /** By place in a row. A column with no name and no cells, as a delimiter at the end of each row makes, is ''. */
  readonly names: readonly string[];
  readonly header: readonly string[] | undefined;
  readonly firstDataLine: number;
  /** The first rows of data. */
  readonly sample: readonly (readonly string[])[];
}

const SAMPLE = { lines: 64, characters: 2 ** 17, leastLines: 3 } as const;
/** In a tie the earlier wins, since text and numbers have commas of their own. */
const DELIMITERS = ['\t', ';', '|', ','];
/** Blank lines, comments, the fence around a pasted table, and Excel's line that names the delimiter. */
const PREAMBLE = /[ ]*\n|#[ #].*\n|#\n|```.*\n|"?sep=(.)"?[,;]*\n/iy;

interface Start {
  readonly text: string;
  readonly line: number;
  /** The line before, if it is a comment. */
  readonly comment: string | undefined;
  readonly statedDelimiter: string | undefined;
}

/** The first lines after the preamble, or from the header if the caller has said where that is. */
function startOf(file: Iterable<string>, { header, skip = [] }: CsvOptions): Start {
  let line = typeof header === 'number' ? header : 1;
  let comment: string | undefined;
  let statedDelimiter: string | undefined;
  const skipped = new Set(skip);
  let [text, lines, unfinished] = ['', 0, ''];
  const isEnough = (): boolean =>
    lines >= (text.length > SAMPLE.characters ? SAMPLE.leastLines : SAMPLE.lines);
  for (const piece of fromLine(file, line)) {
    for (let at = 0; at < piece.length && !isEnough();) {
      const end = piece.indexOf('\n', at) + 1 || piece.length;
      unfinished += piece.slice(at, (at = end));
      if (unfinished.length > MAX_ROW) throw rowTooLong(line + lines);
      if (piece[end - 1] !== '\n') break;
      const current = skipped.has(line + lines) ? '\n' : unfinished;
      unfinished = '';
      PREAMBLE.lastIndex = 0;
      const preamble = lines === 0 && typeof header !== 'number' && PREAMBLE.exec(current);
      if (preamble) {
        line++;
        comment = current.startsWith('# ') ? current : undefined;
        statedDelimiter ??= preamble[1];
      } else [text, lines] = [text + current, lines + 1];
    }
    if (isEnough()) break;
  }
  return { text, line, comment, statedDelimiter };
}

const filledCount = (row: readonly string[]): number => row.filter((cell) => cell.trim()).length;
const isBlank = (row: readonly string[]): boolean => !row.some((cell) => cell.trim());

/** The commonest number of cells in a row, but for 1; of two as common, the later. */
function usualWidth(rows: readonly string[][]): number {
  const counts = new Map<number, number>();
  let usual = 1;
  for (const { length } of rows.filter((row) => row.length > 1)) {
    counts.set(length, (counts.get(length) ?? 0) + 1);
    if (counts.get(length)! >= (counts.get(usual) ?? 0)) usual = length;
  }
  return usual;
}

/** The longest run of rows of the usual width, and the share of values in its cells. Undefined for a single column. */
function fitOf({ rows: all }: Split): { rows: number; values: number } | undefined {
  const rows = all.filter((row) => row.length > 1 || !isBlank(row));
  const width = usualWidth(rows);
  const first = rows.findIndex((row) => row.length > 1);
  const wide = rows.filter((row) => row.length > 1);
  if (first < 0 || (first > 0 && (wide.length < 2 || 2 * wide.length <= rows.length - first)))
    return undefined;
  let run = 0;
  const runs = rows.map((row) => (run = row.length === width ? run + 1 : 0));
  const cells = rows
    .filter((row) => row.length === width)
    .slice(-3)
    .flatMap((row) => row.slice(0, 20));
  return { rows: Math.max(...runs), values: cells.filter(formOf).length / cells.length };
}

const QUOTED_CELL = /"(?<=(?:^|[\n\t;|,]) {0,8}")[^"]*(?:""[^"]*){0,1000}"/g;

/** Papa's own guess is misled by titles and by decimal commas. */
function findDelimiter(start: Start, quotes: boolean): string {
  const text = quotes ? start.text.replace(QUOTED_CELL, 'text') : start.text;
  const fit = (delimiter: string): ReturnType<typeof fitOf> =>
    text.includes(delimiter) ? fitOf(split(text, { delimiter, quotes: false }, 1)) : undefined;
  let [best, bestScore] = ['', 0];
  for (const delimiter of DELIMITERS) {
    const { rows = 0, values = 0 } = fit(delimiter) ?? {};
    if (rows + values / 2 > bestScore) [best, bestScore] = [delimiter, rows + values / 2];
  }
  if (best && best !== ',') return best;
  const lines = text.split('\n');
  // One column of numbers with commas in them, under a name with none. No tab will split it.
  const withCommas = lines.filter((line) => line.includes(','));
  if (withCommas.length > 0 && !lines[0].includes(',') && withCommas.every(formOf)) return '\t';
  if (best || lines.slice(1).some(formOf)) return ',';
  const { rows = 0, values = 0 } = fit(' ') ?? {};
  return values > 0.5 && rows === lines.filter((line) => line.trim()).length ? ' ' : ',';
}

/** What the later rows of the sample show of the table, against which the first ones are judged. */
class Body {
  readonly width: number;
  /** How many columns have any cell. */
  readonly used: number;
  readonly rows: readonly string[][];
  /** The places of the columns of numbers or dates, and which of the two each holds. */
  readonly #kinds = new Map<number, string>();

  constructor(sample: readonly string[][]) {
    this.width = usualWidth(sample);
    const fitting = sample.filter((row) => row.length === this.width && !isBlank(row));
    this.rows = fitting.slice(Math.max(fitting.length >> 1, fitting.length - 8));
    this.used = 0;
    for (let place = 0; place < Math.min(this.width, MAX_CSV_COLUMNS); place++) {
      const kinds = this.rows.map((row) => kindOf(row[place]));
      const values = kinds.filter(isValue);
      if (values.length > kinds.filter((kind) => kind === 'word').length) this.#kinds.set(place, values[0]);
      if (this.rows.some((row) => row[place].trim())) this.used++;
    }
  }

  get hasValues(): boolean {
    return this.#kinds.size > 0;
  }

  /** The row's cells in the columns of numbers or dates. */
  valueCells(row: readonly string[]): string[] {
    return Array.from(this.#kinds.keys(), (place) => row[place] ?? '');
  }

  /** Whether it has values, and nothing else, where the table has. */
  looksLikeData(row: readonly string[]): boolean {
    const cells = Array.from(this.#kinds, ([place, kind]) => [kindOf(row[place] ?? ''), kind]);
    return (
      cells.some(([is, usual]) => is === usual) &&
      cells.every(([is, usual]) => is === usual || is === 'missing')
    );
  }

  /** Whether it has words, or years, wherever the table has values. */
  looksLikeNames(row: readonly string[]): boolean {
    const cells = this.valueCells(row);
    const words = cells.filter((cell) => kindOf(cell) === 'word');
    return (
      this.hasValues &&
      (words.length === cells.length || areYears(cells.filter((cell) => !words.includes(cell))))
    );
  }

  looksLikeTitle(row: readonly string[]): boolean {
    const filled = filledCount(row);
    if (row.length < this.width) return row.length === 1 || row.length < this.width - 1;
    return filled === 1 && this.used > (row[0].trim() ? 1 : 2);
  }
}

/** In even steps, as the columns of a wide table are. */
function areYears(cells: readonly string[]): boolean {
  const years = cells.map(Number);
  const isStep = (year: number, i: number): boolean =>
    i === 0 ||
    (year !== years[i - 1] &&
      Math.abs(year - years[i - 1]) <= 10 &&
      year > years[i - 1] === years[1] > years[0]);
  return (
    years.length > 1 && cells.every((cell) => /^\s*(1[7-9]|2[01])\d\d\s*$/.test(cell)) && years.every(isStep)
  );
}

/** The index of the first row that is not a title, a line of details, or a row of names for groups of columns. */
function firstRowOfTable(rows: readonly string[][], body: Body): number {
  let best = rows.findIndex((row) => !isBlank(row));
  for (let next = best + 1; next < rows.length; next++) {
    const [row, current] = [rows[next], rows[best]];
    if (isBlank(row)) continue;
    if (!body.looksLikeTitle(current)) {
      // pandas leaves the name of its index blank.
      const named = filledCount(current) + Number(!current[0].trim());
      const isWhole = current.length === body.width && named >= body.used;
      const isSetApart = isBlank(rows[next - 1]) && !body.looksLikeData(current);
      if (isWhole && !isSetApart) break;
      if (row.length !== body.width || !body.looksLikeNames(row)) {
        if (row.length >= body.width - 1 && body.looksLikeData(row)) break;
        continue;
      }
      if (filledCount(row) < Math.min(body.used, filledCount(current) + 1) || body.rows.includes(row)) break;
    }
    best = next;
  }
  return best;
}

/** Throws where the first row could be either names or data. */
function isHeader(row: readonly string[], line: number, followsTitle: boolean, body: Body): boolean {
  if (!body.looksLikeData(row)) return true;
  const cells = body.valueCells(row).filter((cell) => cell.trim());
  if (areYears(cells) && !areYears(body.valueCells(body.rows.at(-1)!))) return true;
  // pandas numbers columns that have no names.
  const countsFromZero = cells.every((cell, i) => cell.trim() === String(i));
  if (countsFromZero && !row[0].trim()) return true;
  const fitsBody = (cell: string, place: number): boolean =>
    kindOf(cell) !== 'word' || body.rows.some((other) => other !== row && other[place] === cell);
  if (!followsTitle && !(countsFromZero && cells.length > 1) && row.every(fitsBody)) return false;
  throw new FormatError(
    'AMBIGUOUS',
    `Line ${line} has ${describeValue(cells[0])} where the name of a column should be. If it names the columns, pass ` +
      `{ header: ${line} }; if no line does, { header: false }; or give the number of the line that does.`,
  );
}

/** Whether the row under the header only underlines it. Throws for one of dashes, which may be units or missing values. */
function isRule(
  row: readonly string[],
  line: number,
  later: readonly string[][],
  options: CsvOptions,
): boolean {
  const cells = row.map((cell) => cell.trim()).filter(Boolean);
  if (cells.length > 0 && cells.every((cell) => /^:?[-=]{3,}:?$/.test(cell))) return true;
  const isDash = (cell: string): boolean => cell.trim() === '-';
  if (cells.length === 0 || !cells.every(isDash) || options.missing?.includes('-')) return false;
  if (later.some((other) => other.some(isDash))) return false;
  throw new FormatError(
    'AMBIGUOUS',
    `Line ${line} has only dashes. If it is a row of units, pass { skip: [${line}] }; if they are missing values, { missing: ['-'] }.`,
  );
}

/** A second `x` becomes `x.1`, as in pandas. */
function namesOf(
  header: readonly string[],
  width: number,
  sample: readonly string[][],
  keepsEmpty: boolean,
): string[] {
  const given = Array.from({ length: width }, (_, place) => cleaned(header[place] ?? ''));
  const reserved = new Set(given);
  const repeats = new Map<string, number>();
  const names = given.map((own, place) => {
    const isEmpty = (): boolean => !sample.some((row) => row[place]?.trim());
    if (!own && (!keepsEmpty || place === width - 1) && isEmpty()) return '';
    const stem = own || `column${place + 1}`;
    let count = repeats.get(stem) ?? Number(!own && reserved.has(stem));
    while (count > 0 && reserved.has(`${stem}.${count}`)) count++;
    repeats.set(stem, count + 1);
    return count === 0 ? stem : `${stem}.${count}`;
  });
  return names.slice(0, names.map(Boolean).lastIndexOf(true) + 1);
}

export function outlineOf(file: Iterable<string>, options: CsvOptions): Outline {
  const start = startOf(file, options);
  const { quotes = true } = options;
  const delimiter = options.delimiter ?? start.statedDelimiter ?? findDelimiter(start, quotes);
  const dialect = { delimiter, quotes };
  const first = split(start.text, dialect, start.line);
  const { rows, lines } = first;
  if (rows.every(isBlank)) {
    if (first.fault) throw quoteError(first);
    const where = typeof options.header === 'number' ? ` from line ${options.header} on` : '';
    throw new FormatError('TRUNCATED', `The CSV file is empty${where}.`);
  }
  const tooWide = rows.findIndex((row) => row.length > MAX_CSV_COLUMNS);
  if (tooWide >= 0)
    throw new FormatError(
      'TOO_LARGE',
      `Line ${lines[tooWide]}: a table has at most ${MAX_CSV_COLUMNS} columns.`,
    );

  const body = new Body(rows);
  const top =
    typeof options.header === 'number' ? rows.findIndex((row) => !isBlank(row)) : firstRowOfTable(rows, body);
  const followsTitle = !rows.slice(0, top).every(isBlank);
  // numpy.savetxt writes the names as a comment.
  const [commented] = split(start.comment?.replace(/^# (?!of )/, '') ?? '', dialect, 1).rows;
  const isInComment =
    options.header !== false &&
    top === 0 &&
    commented?.length === body.width &&
    body.looksLikeData(rows[0]) &&
    !body.looksLikeNames(rows[0]);
  const isInRow = !isInComment && (options.header ?? isHeader(rows[top], lines[top], followsTitle, body));
  const header = isInComment ? commented : isInRow ? rows[top] : undefined;

  let data = isInRow ? top + 1 : top;
  if (
    isInRow &&
    data < rows.length &&
    body.hasValues &&
    isRule(rows[data], lines[data], rows.slice(data + 1), options)
  )
    data++;
  const sample = rows.slice(data);
  const names = namesOf(header ?? [], header?.length ?? body.width, sample, !header);
  return { ...dialect, names, header, firstDataLine: lines[data] ?? first.next, sample };
}
