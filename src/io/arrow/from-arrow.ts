/** Reads Arrow tables by their form alone, so that it needs no import of apache-arrow. */
import { allocate } from '../../array/allocate.js';
import { MAX_VECTOR_LENGTH, struct, vector, type DType, type StructType } from '../../array/dtype.js';
import { isScalarValue, toScalar } from '../../array/element.js';
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Scalar, ScalarName } from '../../array/scalars.js';
import { DTypeError, FormatError, describeValue } from '../../errors.js';
import { requireOptions } from '../../options.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, toBytes, viewOf } from '../bytes.js';
import { CLOCKS, convertTicks, keepsRawDates, type Clock, type DateOptions } from '../time.js';
import { placeOfColumn, transfer, widthOf, type WireScalar } from '../transfer.js';

/** A `Table` or a `RecordBatch` of apache-arrow. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
}

export interface FromArrowOptions extends DateOptions {
  /** The columns to read; all of them by default. */
  readonly columns?: readonly string[];
  /** What stands for a null: one value for every column, or values by column name. A date's is NaN by default. */
  readonly fill?: Scalar | Readonly<Record<string, Scalar>>;
}

interface Field {
  readonly name: string;
  readonly type: {
    readonly typeId: number;
    readonly bitWidth: number;
    readonly isSigned: boolean;
    readonly precision: number;
    readonly unit: number;
    readonly listSize: number;
    readonly children: readonly Field[];
    toString(): string;
  };
}

/** One column of one batch. A slice has sliced its values and children already, but not its bitmaps. */
interface Data {
  readonly length: number;
  readonly offset: number;
  readonly nullCount: number;
  readonly values: ArrayBufferView;
  readonly children: readonly Data[];
  getValid(index: number): boolean;
}

interface Batch {
  readonly numRows: number;
  readonly data: Data;
}

/** From the Arrow format's schema. */
// prettier-ignore
const TypeId = {
  int: 2, float: 3, bool: 6, date: 8, time: 9, timestamp: 10, struct: 13, fixedSizeList: 16, duration: 18,
} as const;
const FLOATS_BY_PRECISION = ['float16', 'float32', 'float64'] as const;
const TIME_UNITS = ['s', 'ms', 'us', 'ns'] as const;
const DATE_UNITS = ['D', 'ms'] as const;

/**
 * A new struct array, with an element for each row and a field for each column.
 * @example
 * import { tableFromArrays } from 'apache-arrow';
 * const table = tableFromArrays({ city: ['Oslo', 'Lima'], rain: [763, null] });
 * fromArrow(rt, table, { columns: ['rain'], fill: 0 }).toArray(); // → [{ rain: 763 }, { rain: 0 }]
 */
export function fromArrow(
  rt: Runtime,
  table: ArrowTable,
  options: FromArrowOptions = {},
): NDArray<StructType> {
  heapOf(rt, 'fromArrow');
  requireOptions(options, 'fromArrow', ['columns', 'fill', 'dates']);
  const rawDates = keepsRawDates(options);
  const {
    schema,
    data,
    batches = data && [table],
  } = (table ?? {}) as Partial<ArrowTable & Batch & { batches: unknown[] }>;
  if (!schema?.fields || !batches)
    throw new DTypeError(
      'NOT_A_TABLE',
      `fromArrow takes an Arrow Table or RecordBatch; got ${describeValue(table)}.`,
    );
  const fields = schema.fields as readonly Field[];
  const chosen = chooseFields(fields, options);
  const dtype = structOf(chosen, '', rawDates);
  return rt.scope(() => {
    const out = allocate(rt.engine, [table.numRows], dtype);
    let start = 0;
    for (const { numRows, data } of batches as Batch[]) {
      const rows = out.view({ start, stop: start + numRows });
      for (const field of numRows > 0 ? chosen : []) {
        const { name } = field;
        const column = { name, start, rawDates, fill: fillFor(name, options), out: rows.field(name) };
        readColumn(column, field, data.children[fields.indexOf(field)], { first: 0, step: 1 });
      }
      start += numRows;
    }
    return out;
  });
}

function chooseFields(fields: readonly Field[], { columns, fill }: FromArrowOptions): readonly Field[] {
  const named = (name: string): Field[] => {
    const found = fields.filter((field) => field.name === name);
    if (found.length > 0) return found;
    const known = fields.map((field) => field.name).join(', ');
    throw new DTypeError(
      'NO_SUCH_FIELD',
      `The Arrow table has no column ${describeValue(name)}. It has ${known}.`,
    );
  };
  const fills: unknown[] =
    typeof fill === 'object' && fill ? Object.values(fill) : [fill === undefined ? 0 : fill];
  if (!fills.every(isScalarValue) || (columns !== undefined && !Array.isArray(columns)))
    throw new DTypeError(
      'BAD_OPTION',
      '`columns` is an array of names, and `fill` a number or an object of numbers.',
    );
  if (typeof fill === 'object') Object.keys(fill).forEach(named);
  return columns === undefined ? fields : (columns as readonly string[]).flatMap(named);
}

const fillFor = (name: string, { fill }: FromArrowOptions): Scalar | undefined =>
  typeof fill !== 'object' ? fill : Object.hasOwn(fill, name) ? fill[name] : undefined;

function structOf(fields: readonly Field[], prefix: string, rawDates: boolean): StructType {
  const names = fields.map(({ name }) => name);
  const seen = new Set(['__proto__']);
  const taken = names.find((name) => seen.has(name) || !seen.add(name));
  if (names.length === 0 || taken !== undefined) {
    const problem =
      taken === undefined ? 'no columns' : `a column name that is already taken: \`${prefix}${taken}\``;
    throw new FormatError('BAD_TABLE', `The Arrow table has ${problem}.`);
  }
  return struct(
    Object.fromEntries(fields.map((field) => [field.name, dtypeOf(field, prefix + field.name, rawDates)])),
  );
}

function dtypeOf({ type }: Field, path: string, rawDates: boolean): DType {
  if (type.typeId === TypeId.struct) return structOf(type.children, `${path}.`, rawDates);
  if (type.typeId === TypeId.fixedSizeList && type.listSize >= 1 && type.listSize <= MAX_VECTOR_LENGTH)
    return vector(type.listSize, dtypeOf(type.children[0], path, rawDates));
  if (!rawDates && clockOf(type)) return 'float64';
  const scalar = scalarOf(type);
  if (scalar) return scalar === 'float16' ? 'float32' : scalar;
  throw new FormatError(
    'UNSUPPORTED_DTYPE',
    `The Arrow column \`${path}\` holds ${type.toString()}, but a field holds numbers, booleans, dates, structs, or lists ` +
      `of one length up to ${MAX_VECTOR_LENGTH}. Leave it out with { columns: [...] }.`,
  );
}

function clockOf({ typeId, unit }: Field['type']): Clock | undefined {
  if (typeId === TypeId.date) return CLOCKS[DATE_UNITS[unit]];
  const countsTime = typeId === TypeId.timestamp || typeId === TypeId.duration || typeId === TypeId.time;
  return countsTime ? CLOCKS[TIME_UNITS[unit]] : undefined;
}

/** As it is stored. */
function scalarOf(type: Field['type']): WireScalar | undefined {
  const { typeId, isSigned, bitWidth, precision } = type;
  const clock = clockOf(type);
  if (clock) return clock === CLOCKS.D || bitWidth === 32 ? 'int32' : 'int64';
  if (typeId === TypeId.int) return `${isSigned ? '' : 'u'}int${bitWidth}` as ScalarName;
  return typeId === TypeId.float
    ? FLOATS_BY_PRECISION[precision]
    : typeId === TypeId.bool
      ? 'bool'
      : undefined;
}

/** Where a column's rows of one batch go. */
interface Target {
  readonly out: NDArray;
  readonly name: string;
  /** The table's row that `out` starts at. */
  readonly start: number;
  readonly fill: Scalar | undefined;
  readonly rawDates: boolean;
}

/** Inside fixed-size lists, row `i` is entry `first + i * step` of the data. */
interface Entries {
  readonly first: number;
  readonly step: number;
}

function readColumn(target: Target, field: Field, data: Data, entries: Entries): void {
  const { out } = target;
  const isNull = (row: number): boolean => !data.getValid(entries.first + row * entries.step);
  // Arrow pads a short column with nulls in its validity bitmap alone, so those at the end may have no values.
  let stored = out.size;
  while (stored > 0 && isNull(stored - 1)) stored--;
  if (stored > 0) readStored({ ...target, out: out.view({ stop: stored }) }, field, data, entries);
  if (data.nullCount === 0) return;
  const fill = target.fill ?? (!target.rawDates && clockOf(field.type) ? NaN : undefined);
  let filler: Scalar[] | undefined;
  for (let row = 0; row < out.size; row++)
    if (isNull(row)) out.writeAt(row, (filler ??= fillerFor({ ...target, fill }, row)));
}

function readStored(target: Target, { type }: Field, data: Data, { first, step }: Entries): void {
  const { out } = target;
  out.layout.parts.forEach(({ key }) => {
    const part = { ...target, out: out.field(key) };
    if (typeof key === 'number')
      return readColumn(part, type.children[0], data.children[0], {
        first: first * type.listSize + key,
        step: step * type.listSize,
      });
    const child = type.children.findIndex(({ name }) => name === key);
    readColumn(part, type.children[child], data.children[child], { first, step });
  });
  const scalar = scalarOf(type);
  if (!scalar) return;
  const clock = target.rawDates ? undefined : clockOf(type);
  // Ticks wait as int64 in the column that their milliseconds will take.
  const into = clock ? out.derive(out, out.addresses, layoutOf('int64')) : out;
  readValues({ ...target, out: into }, scalar, data, { first, step });
  if (clock) convertTicks(out, 0, clock);
}

function readValues({ out, name }: Target, scalar: WireScalar, data: Data, { first, step }: Entries): void {
  const bytes = apartFrom(
    out.host.heap,
    toBytes(data.values ?? new Uint8Array(), `The Arrow column \`${name}\``),
  );
  const width = widthOf(scalar);
  const count = first + (out.size - 1) * step + 1;
  if (bytes.length < (scalar === 'bool' ? (data.offset + count) / 8 : count * width))
    throw new FormatError(
      'TRUNCATED',
      `The Arrow column \`${name}\` has fewer values than the table has rows.`,
    );
  if (scalar !== 'bool') {
    const from = { view: viewOf(bytes), scalar, offset: first * width, strides: [step * width] };
    return transfer(out.shape, from, placeOfColumn(out, 0));
  }
  const flags = out.elements();
  for (let row = 0, bit = data.offset + first; row < out.size; row++, bit += step)
    flags[row] = (bytes[bit >>> 3] >> (bit & 7)) & 1;
}

function fillerFor({ out, name, start, fill }: Target, row: number): Scalar[] {
  if (fill === undefined) {
    throw new FormatError(
      'HAS_NULLS',
      `The Arrow column \`${name}\` has a null in row ${start + row}. Say what stands for it, with { fill: value }.`,
    );
  }
  return out.layout.columns.map(({ scalar }) => {
    const stored = toScalar(scalar, fill);
    if (scalar.startsWith('float') || Number(stored) === Number(fill)) return stored;
    throw new DTypeError(
      'BAD_OPTION',
      `The fill ${describeValue(fill)} does not fit the ${scalar} column \`${name}\`. Give it its own: { fill: { ${name}: 0 } }.`,
    );
  });
}
