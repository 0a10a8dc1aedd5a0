/**
 * The first rows suggest each column's type, and the file is read on that guess. Each column is then judged on all
 * of its cells, and the few that were guessed wrongly are read again.
 */
import type { NDArray } from '../../array/ndarray.js';
import type { ScalarName } from '../../array/scalars.js';
import { FormatError, describeValue } from '../../errors.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, toBytes, type Bytes } from '../bytes.js';
import { chooseColumns, requireColumn, type Table } from '../table.js';
import { cleaned, formOf, isText, tallyOf } from './cells.js';
import { IntegerColumn, TextColumn, ValueColumn, type Column, type Source } from './columns.js';
import { readNumber } from './numbers.js';
import { requireCsvOptions, type CsvOptions } from './options.js';
import { outlineOf, type Outline } from './outline.js';
import { Form } from './reading.js';
import { Records, type TotalRow } from './records.js';
import { textOf, type Text } from './text.js';
import {
  cellError,
  conventionsOf,
  likelyConventions,
  requireOneKind,
  settleDayCounts,
  typeOption,
  type Context,
} from './verdict.js';

/**
 * The columns of a CSV file, as people and spreadsheets save it. Numbers and dates are float64, and text is int32
 * codes into `labels`. What could be read in two ways is an error that names the line, the column and an option.
 * @example
 * const { columns, labels } = readCsv(rt, 'city,rain\nOslo,763\nLima,16\n');
 * labels.city[argmax(columns.rain)]; // → 'Oslo'
 */
export function readCsv(rt: Runtime, file: Bytes | string, options: CsvOptions = {}): Table {
  const heap = heapOf(rt, 'readCsv');
  requireCsvOptions(options);
  const input =
    typeof file === 'string' ? file : apartFrom(heap, toBytes(file, 'The file of readCsv, if not text,'));
  const text = textOf(input, options.encoding);
  const reader = new TableReader(rt, text, outlineOf(text, options), options);
  const labels: [string, string[]][] = [];
  const columns = rt.scope(() =>
    reader.read().map((column): [string, NDArray<ScalarName>] => {
      const { name } = column.source;
      if (!(column instanceof TextColumn)) return [name, column.array];
      const booleans = reader.statedType(name) ? undefined : column.asBooleans();
      if (!booleans) labels.push([name, column.labels.texts]);
      return [name, booleans ?? column.array];
    }),
  );
  return { columns: Object.fromEntries(columns), labels: Object.fromEntries(labels) };
}

/** A spreadsheet's total is of values that it shows rounded. */
const TOTAL_TOLERANCE = 1e-3;
const ROWS_FOR_GUESS = 16;

class TableReader implements Context {
  readonly options: CsvOptions;
  readonly outline: Outline;
  forms = 0;
  readonly #text: Text;
  readonly #records: Records;
  readonly #sources: readonly Source[];

  constructor(rt: Runtime, text: Text, outline: Outline, options: CsvOptions) {
    this.options = options;
    this.outline = outline;
    this.#text = text;
    this.#records = new Records(text, outline, options);
    const names = outline.names.filter(Boolean);
    for (const name of Object.keys(options.types ?? {})) requireColumn(name, names);
    const places = new Map(outline.names.map((name, place) => [name, place]));
    const missing = new Set(
      options.missing?.flatMap<string | number>((cell) => {
        const text = cleaned(String(cell));
        return text !== '' && Number.isFinite(Number(text)) ? [text, Number(text)] : [text];
      }),
    );
    this.#sources = chooseColumns(names, options.columns).map((name) => ({
      host: rt.engine,
      name,
      place: places.get(name)!,
      missing,
    }));
  }

  statedType(name: string): string | undefined {
    const { types = {} } = this.options;
    return Object.hasOwn(types, name) ? types[name] : undefined;
  }

  read(): Column[] {
    let columns = this.#guess();
    this.#fill(columns);
    columns = this.#revise(columns, (column) => this.#withRightKind(column));
    for (const column of columns) if (column instanceof ValueColumn) this.forms |= column.forms;
    columns = this.#revise(columns, (column) =>
      column instanceof ValueColumn ? this.#settled(column) : column,
    );
    if (this.#records.total && this.options.totals !== 'drop') requireSums(this.#records.total, columns);
    for (const column of columns) {
      const stated = this.statedType(column.source.name);
      if (column instanceof ValueColumn && (stated || this.options.dates !== 'raw'))
        settleDayCounts(column, stated);
    }
    return this.#revise(columns, (column) => this.#unrounded(column));
  }

  #guess(): Column[] {
    const { sample, names } = this.outline;
    // Columns that are not wanted also show how the file writes its numbers.
    const rows = sample.slice(0, this.#sources.length < names.length ? undefined : ROWS_FOR_GUESS);
    const guesses = names.map((name, place) => {
      const cells = rows.map((row) => row[place] ?? '');
      const holdsText = isText(tallyOf(cells, new Uint8Array(cells.length).fill(1), cells.length));
      const type = this.statedType(name) ?? (holdsText ? 'text' : 'number');
      const forms = type === 'text' ? 0 : cells.reduce((all, cell) => all | formOf(cell), 0);
      this.forms |= forms;
      return { type, forms };
    });
    return this.#sources.map((source) => {
      const { type, forms } = guesses[source.place];
      if (type === 'text') return new TextColumn(source, this.statedType(source.name) === 'text');
      const showsItsOwn = forms & (Form.point | Form.comma | Form.dayFirst | Form.monthFirst);
      return new ValueColumn(source, likelyConventions(showsItsOwn ? forms : this.forms, this.options));
    });
  }

  #fill(columns: readonly Column[]): void {
    if (columns.length === 0) return;
    for (const batch of this.#records) for (const column of columns) column.add(batch, this.#text.progress);
    for (const column of columns) column.finish();
  }

  /** Reads the file once more for the columns that `revised` replaces. */
  #revise(columns: readonly Column[], revised: (column: Column) => Column): Column[] {
    const next = columns.map(revised);
    columns.forEach((column, i) => column !== next[i] && column.array.dispose());
    this.#fill(next.filter((column, i) => column !== columns[i]));
    return next;
  }

  #withRightKind(column: Column): Column {
    const { source } = column;
    if (this.statedType(source.name)) return column;
    if (column instanceof ValueColumn) {
      const tally = column.tally();
      const keepsDates = this.options.dates === 'raw' && column.dates > tally.values / 2;
      return keepsDates || isText(tally) || column.holdsMixedMeasures
        ? new TextColumn(source, false)
        : column;
    }
    const tally = (column as TextColumn).tally();
    return isText(tally) ? column : new ValueColumn(source, likelyConventions(this.forms, this.options));
  }

  #settled(column: ValueColumn): Column {
    requireOneKind(column, this.statedType(column.source.name), this);
    const conventions = conventionsOf(column, this);
    const { decimal, dateOrder } = column.reading;
    const wasRight = decimal === conventions.decimal && dateOrder === conventions.dateOrder;
    return wasRight ? column : new ValueColumn(column.source, conventions);
  }

  /** Whole numbers past 2^53 are mostly identifiers, which rounding would merge. */
  #unrounded(column: Column): Column {
    const { source } = column;
    if (!(column instanceof ValueColumn) || this.statedType(source.name)) return column;
    if (!(column.forms & Form.long) || column.forms & Form.fraction) return column;
    const values = column.array.elements() as Float64Array;
    // Bounds that rounding cannot have carried a value across; NaN fails both.
    if (values.every((value) => Math.abs(value) < 2 ** 63)) return new IntegerColumn(source, 'int64');
    for (const dtype of column.missing > 0 ? [] : (['int64', 'uint64'] as const)) {
      const exact = new IntegerColumn(source, dtype);
      this.#fill([exact]);
      exact.array.dispose();
      if (exact.fits) return new IntegerColumn(source, dtype);
    }
    const rounded = column.first(Form.rounded);
    if (!rounded) return column;
    throw cellError(
      'AMBIGUOUS',
      source.name,
      rounded,
      `has more digits than float64 keeps, and int64 cannot hold ${column.missing > 0 ? 'the missing values' : 'the column'}. ` +
        `Pass ${typeOption(source.name, 'text')}, or 'number' to round`,
    );
  }
}

/** A row of totals is left out only once it is seen to hold nothing new. */
function requireSums({ cells, line }: TotalRow, columns: readonly Column[]): void {
  const holdsSum = (column: Column): boolean => {
    if (!(column instanceof ValueColumn)) return false;
    const stated = readNumber(cells[column.source.place], column.reading);
    const sum = (column.array.elements() as Float64Array).reduce((total, value) => total + (value || 0), 0);
    return Math.abs(sum - stated) < TOTAL_TOLERANCE * Math.abs(stated);
  };
  if (columns.some(holdsSum)) return;
  throw new FormatError(
    'AMBIGUOUS',
    `Line ${line} is named ${describeValue(cells.find((cell) => cell.trim()))}, but does not hold the sum of any column ` +
      "that was read. Pass { totals: 'drop' } or { totals: 'keep' }.",
  );
}
