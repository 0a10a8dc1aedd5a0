/** Text as rows of cells, each with the line that it starts on. Papa Parse does the splitting. */
import Papa from 'papaparse';
import { FormatError } from '../../errors.js';

export const MAX_CELL = 2 ** 20;
export const MAX_ROW = 2 ** 24;

export interface Dialect {
  readonly delimiter: string;
  readonly quotes: boolean;
}

export interface Batch {
  readonly rows: string[][];
  readonly lines: number[];
}

/** The rows before the first one that cannot be split. */
export interface Split extends Batch {
  /** The line after them. */
  readonly next: number;
  /** Why that line's row cannot be split. */
  readonly fault?: 'open quote' | 'stray quote';
}

/** Stands for a line of only `""`, as pandas writes a missing value in a table of one column. It is not a blank line. */
const QUOTED_NOTHING = '\0';

function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Where the line after the first `count` starts, or the text's length. */
function afterLines(text: string, count: number): number {
  let at = 0;
  for (; count > 0 && at < text.length; count--) at = text.indexOf('\n', at) + 1 || text.length;
  return at;
}

/** Papa takes a quote after a space for plain text, and would split `a, "b, c"` in three. */
function withoutSpaceBeforeQuotes(text: string, delimiter: string): string {
  if (delimiter === ' ' || !text.includes(' "')) return text;
  const edge = `[\\n\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}]`;
  return text.replace(new RegExp(`(?<=^|${edge}) *("[^"]*(?:""[^"]*){0,${MAX_CELL}}"?)`, 'g'), '$1');
}

const parsers = new WeakMap<Dialect, Papa.Parser>();

/**
 * One for a whole file. `Papa.parse` makes closures that V8 puts straight into its old generation, where each would
 * keep its batch alive until a full collection.
 */
function parserFor(dialect: Dialect): Papa.Parser {
  const { delimiter, quotes } = dialect;
  // Fast mode ignores quotes, and in V8 is the slower one.
  if (!parsers.has(dialect))
    parsers.set(dialect, new Papa.Parser({ delimiter, newline: '\n', fastMode: !quotes }));
  return parsers.get(dialect)!;
}

/** `text` is whole lines. */
export function split(text: string, dialect: Dialect, firstLine: number): Split {
  const { delimiter, quotes } = dialect;
  const isQuoted = quotes && text.includes('"');
  const tidy = isQuoted ? withoutSpaceBeforeQuotes(text, delimiter) : text;
  const { data, errors } = parserFor(dialect).parse(tidy, 0, false) as Papa.ParseResult<string[]>;
  // Papa counts the nothing after the last line end as a row.
  const rows = data.slice(0, errors[0]?.row ?? -1);
  const spansLines = isQuoted && rows.length !== countLineEnds(text);
  let next = firstLine;
  const lines = rows.map((row) => {
    const line = next++;
    if (spansLines) for (const cell of row) next += countLineEnds(cell);
    return line;
  });
  if (isQuoted && (text.startsWith('""\n') || text.includes('\n""\n'))) {
    const written = text.split('\n');
    lines.forEach((line, i) => written[line - firstLine] === '""' && (rows[i] = [QUOTED_NOTHING]));
  }
  return {
    rows: delimiter === ' ' ? rows.map((row) => row.filter(Boolean)) : rows,
    lines,
    next,
    fault: errors[0] && (errors[0].code === 'MissingQuotes' ? 'open quote' : 'stray quote'),
  };
}

export function quoteError({ fault, next }: Split): FormatError {
  const problem = fault === 'open quote' ? 'is never closed' : 'is not closed at the end of its cell';
  return new FormatError(
    'BAD_QUOTE',
    `Line ${next}: a quote that opens a cell ${problem}. Inside quotes, write a quote as "". ` +
      'If quotes are plain text in this file, pass { quotes: false }.',
  );
}

export const rowTooLong = (line: number): FormatError =>
  new FormatError(
    'TOO_LARGE',
    `Line ${line}: a row has at most ${MAX_ROW} characters. Is a quote left open?`,
  );

function requireShortCells({ rows, lines }: Batch): void {
  rows.forEach((row, i) => {
    const column = row.findIndex((cell) => cell.length > MAX_CELL);
    if (column >= 0)
      throw new FormatError(
        'TOO_LARGE',
        `Line ${lines[i]}, column ${column + 1}: a cell has at most ${MAX_CELL} characters.`,
      );
  });
}

/** The text from the start of `line` on. */
export function* fromLine(text: Iterable<string>, line: number): Generator<string> {
  let toSkip = line - 1;
  for (const piece of text) {
    const start = afterLines(piece, toSkip);
    if (toSkip > 0) toSkip -= countLineEnds(piece.slice(0, start));
    if (toSkip === 0) yield piece.slice(start);
  }
}

/** Every row from `line` on, in batches of at least `least` characters. */
export function* batchesOf(
  text: Iterable<string>,
  dialect: Dialect,
  line: number,
  least: number,
): Generator<Batch> {
  let pending = '';
  const take = (isLast: boolean): Batch => {
    const end = pending.lastIndexOf('\n') + 1;
    const batch = split(pending.slice(0, end), dialect, line);
    if (end > MAX_CELL) requireShortCells(batch);
    if (batch.fault === 'stray quote' || (batch.fault && isLast)) throw quoteError(batch);
    pending = pending.slice(batch.fault ? afterLines(pending, batch.next - line) : end);
    line = batch.next;
    if (pending.length > MAX_ROW) throw rowTooLong(line);
    return batch;
  };
  let wanted = least;
  for (const piece of fromLine(text, line)) {
    pending += piece;
    if (pending.length < wanted) continue;
    yield take(false);
    // An unfinished row is tried again only at twice its length, which keeps the time linear.
    wanted = Math.max(least, Math.min(2 * pending.length, MAX_ROW + 1));
  }
  yield take(true);
}
