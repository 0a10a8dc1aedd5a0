/** hyparquet decodes each page, and its values go straight into the heap. */
import { parquetMetadata, parquetSchema, type FileMetaData, type SchemaTree } from 'hyparquet';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { allocate } from '../../array/allocate.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf, isBigInteger, type ScalarName } from '../../array/scalars.js';
import { BroadsideError, DTypeError, FormatError, describeValue } from '../../errors.js';
import type { Runtime } from '../../runtime.js';
import { Labels, NO_LABEL } from '../labels.js';
import { chooseColumns, type Table } from '../table.js';
import { keepsRawDates } from '../time.js';
import { withUnreadable } from '../unreadable.js';
import { normalise, typeOf, type ColumnType } from './column-types.js';
import { damaged, pagesOf, type Field, type Page } from './pages.js';
import type { ParquetOptions } from './read-parquet.js';

export function readTable(rt: Runtime, bytes: Uint8Array, options: ParquetOptions): Table {
  const read = new Map<string, ColumnReader>();
  const unreadable = new Map<string, FormatError>();
  try {
    const metadata = parquetMetadata(bytes, { geoparquet: false });
    metadata.schema.forEach(normalise);
    const root = parquetSchema(metadata);
    const fields = new Map(root.children.map((field) => [field.element.name, field]));
    if (fields.size !== metadata.schema[0].num_children)
      throw new FormatError('BAD_TABLE', 'The Parquet file has two columns of one name.');
    for (const name of chooseColumns([...fields.keys()], options.columns)) {
      const type = typeOf(fields.get(name)!, keepsRawDates(options));
      if (!(type instanceof FormatError)) read.set(name, new ColumnReader(rt, name, type, options.fill));
      else if (options.columns) throw type;
      else unreadable.set(name, type);
    }
    for (const [name, column] of read) column.read(bytes, metadata, [root, fields.get(name)!]);
  } catch (error) {
    for (const { array } of read.values()) array?.dispose();
    throw error instanceof BroadsideError ? error : damaged((error as Error).message, error);
  }
  const columns = [...read];
  return {
    columns: withUnreadable(new Map(columns.map(([name, { array }]) => [name, array!])), unreadable),
    labels: Object.fromEntries(
      columns.flatMap(([name, { labels }]) => (labels ? [[name, labels.texts]] : [])),
    ),
  };
}

class ColumnReader {
  array: NDArray<ScalarName> | undefined;
  readonly labels: Labels | undefined;
  readonly #rt: Runtime;
  readonly #name: string;
  readonly #type: ColumnType;
  readonly #fill: number | bigint | undefined;
  #length = 0;

  constructor(rt: Runtime, name: string, type: ColumnType, fill: number | bigint | undefined) {
    this.#rt = rt;
    this.#name = name;
    this.#type = type;
    this.#fill = fill;
    this.labels = type.isText ? new Labels() : undefined;
  }

  read(bytes: Uint8Array, { row_groups: groups }: FileMetaData, schemaPath: [SchemaTree, SchemaTree]): void {
    const rows = groups.reduce((total, group) => total + Number(group.num_rows), 0);
    if (!Number.isSafeInteger(rows) || groups.some((group) => group.num_rows < 0))
      throw damaged(`it claims ${rows} rows`);
    this.array = allocate(this.#rt.engine, [rows], this.#type.dtype);
    const field = { element: schemaPath[1].element, schemaPath, parsers: this.#parsers() };
    for (const { columns, num_rows: groupRows } of groups.filter((group) => group.num_rows > 0)) {
      const chunk = columns.find(({ meta_data: about }) => about?.path_in_schema[0] === this.#name);
      if (!chunk || chunk.file_path)
        throw damaged(`the rows of column ${describeValue(this.#name)} are not in it`);
      for (const page of pagesOf(bytes, chunk.meta_data!, field, Number(groupRows))) this.#append(page);
    }
  }

  /** These run once for each entry of a dictionary, and not for each row. */
  #parsers(): Field['parsers'] {
    const { clock } = this.#type;
    const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
    const time = (ticks: bigint | number): number | bigint => (clock ? clock(BigInt(ticks)) : ticks);
    const text = (bytes: Uint8Array): number | undefined => this.labels?.codeOf(decoder.decode(bytes));
    return {
      ...DEFAULT_PARSERS,
      timestampFromMilliseconds: time,
      timestampFromMicroseconds: time,
      timestampFromNanoseconds: time,
      dateFromDays: time,
      stringFromBytes: text,
      jsonFromBytes: text,
    };
  }

  #append({ rows, present, values, indices }: Page): void {
    const { clock, isTimeOfDay } = this.#type;
    const forNull = present ? this.#forNull() : NaN;
    const out = this.array!.elements().subarray(this.#length);
    const takesNumbers = !isBigInteger(this.array!.dtype);
    for (let row = 0, next = 0; row < rows; row++) {
      let value = present?.[row] === 0 ? forNull : values[indices ? indices[next++] : next++];
      if (value === undefined)
        throw damaged(`column ${describeValue(this.#name)} lacks row ${this.#length + row}`);
      if (typeof value === 'string') value = this.labels!.codeOf(value);
      else if (isTimeOfDay && !Number.isNaN(value)) value = clock!(BigInt(value));
      else if (typeof value === 'bigint' && takesNumbers) value = this.#asNumber(value);
      out[row] = value as never;
    }
    this.#length += rows;
  }

  /** The first null turns a column of integers or booleans into float64, unless there is a fill. */
  #forNull(): number | bigint {
    const { dtype } = this.array!;
    if (this.labels) return NO_LABEL;
    if (dtype === 'float64' || dtype === 'float32') return NaN;
    if (this.#fill !== undefined && dtype !== 'bool') return this.#fillFor(dtype, BigInt(this.#fill));
    const integers = this.array!;
    this.array = allocate(this.#rt.engine, integers.shape, 'float64');
    try {
      const [from, to] = [integers.elements(), this.array.elements()];
      for (let i = 0; i < this.#length; i++) to[i] = this.#asNumber(from[i]);
    } finally {
      integers.dispose();
    }
    return NaN;
  }

  #fillFor(dtype: ScalarName, fill: bigint): number | bigint {
    const bits = 8 * bytesOf(dtype);
    if ((dtype.startsWith('u') ? BigInt.asUintN(bits, fill) : BigInt.asIntN(bits, fill)) === fill)
      return isBigInteger(dtype) ? fill : Number(fill);
    throw new DTypeError(
      'BAD_OPTION',
      `The fill ${fill} does not fit the ${dtype} column ${describeValue(this.#name)}.`,
    );
  }

  #asNumber(value: number | bigint): number {
    if (Number.isSafeInteger(Number(value))) return Number(value);
    throw new FormatError(
      'HAS_NULLS',
      `The Parquet column ${describeValue(this.#name)} has nulls, and float64 would round its ${value}. ` +
        'Say what stands for a null, with { fill: value }.',
    );
  }
}
