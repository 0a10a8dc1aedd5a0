import type { Data, TypeMap } from 'apache-arrow';
import type { DType } from '../../array/dtype.js';
import type { Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { TYPED_ARRAYS, bytesOf, type ScalarName } from '../../array/scalars.js';
import { formatShape } from '../../array/shape.js';
import { ShapeError } from '../../errors.js';
import { requireOptions } from '../../options.js';
import { settled, viewOf } from '../bytes.js';
import { placeOfColumn, transfer } from '../transfer.js';
import { findArrow, type ArrowLibrary } from './library.js';

export interface ToArrowOptions {
  /** `import * as arrow from 'apache-arrow'`. Node finds it by itself. */
  readonly arrow?: ArrowLibrary;
}

// prettier-ignore
const TYPE_NAMES = {
  float64: 'Float64', float32: 'Float32', bool: 'Bool',
  int64: 'Int64', int32: 'Int32', int16: 'Int16', int8: 'Int8',
  uint64: 'Uint64', uint32: 'Uint32', uint16: 'Uint16', uint8: 'Uint8', uint8c: 'Uint8',
} as const;

/**
 * A copy of a 1-d array as an Arrow table: a column for each field, or one named `value` if there are no fields.
 * @example toArrow(rt.array([{ x: 1 }, { x: 2 }])).numRows; // → 2
 */
export function toArrow<D extends DType>(
  source: NDArray<D>,
  options: ToArrowOptions = {},
): InstanceType<ArrowLibrary['Table']> {
  requireOptions(options, 'toArrow', ['arrow']);
  const array = settled(source, 'toArrow');
  if (array.shape.length !== 1) {
    throw new ShapeError(
      'BAD_SHAPE',
      `A table has one row for each element of a 1-d array; got shape ${formatShape(array.shape)}. Use reshape([-1]).`,
    );
  }
  const arrow = options.arrow ?? findArrow();
  const { layout } = array;
  const rows =
    layout.kind === 'struct'
      ? dataOf(arrow, array, layout, [0])
      : structData(arrow, [['value', dataOf(arrow, array, layout, [0])]]);
  const schema = new arrow.Schema<TypeMap>(
    (rows as Data<InstanceType<ArrowLibrary['Struct']>>).type.children,
  );
  return new arrow.Table<TypeMap>(new arrow.RecordBatch<TypeMap>(schema, rows as never));
}

/** Inside a vector, each row has several entries of `layout`. `firstColumns` says where each one's columns start. */
function dataOf(arrow: ArrowLibrary, array: NDArray, layout: Layout, firstColumns: readonly number[]): Data {
  const { kind, parts, columns } = layout;
  if (kind === 'scalar') return scalarData(arrow, array, columns[0].scalar, firstColumns);
  if (kind === 'struct') {
    return structData(
      arrow,
      parts.map((part) => [
        String(part.key),
        dataOf(
          arrow,
          array,
          part.layout,
          firstColumns.map((first) => first + part.firstColumn),
        ),
      ]),
    );
  }
  const items = firstColumns.flatMap((first) => parts.map((part) => first + part.firstColumn));
  const child = dataOf(arrow, array, parts[0].layout, items);
  const type = new arrow.FixedSizeList(parts.length, new arrow.Field('item', child.type, false));
  return arrow.makeData({ type, length: array.size * firstColumns.length, nullCount: 0, child });
}

function structData(arrow: ArrowLibrary, fields: readonly [name: string, data: Data][]): Data {
  const type = new arrow.Struct(fields.map(([name, data]) => new arrow.Field(name, data.type, false)));
  const children = fields.map(([, data]) => data);
  return arrow.makeData({ type, length: children[0].length, nullCount: 0, children });
}

function scalarData(
  arrow: ArrowLibrary,
  array: NDArray,
  scalar: ScalarName,
  columns: readonly number[],
): Data {
  const length = array.size * columns.length;
  const values = new TYPED_ARRAYS[scalar === 'uint8c' ? 'uint8' : scalar](length);
  const width = bytesOf(scalar);
  const place = { view: viewOf(values), scalar, strides: [columns.length * width] };
  columns.forEach((column, i) =>
    transfer(array.shape, placeOfColumn(array, column), { ...place, offset: i * width }),
  );
  const data = scalar === 'bool' ? packBits(values as Uint8Array) : values;
  return arrow.makeData({ type: new arrow[TYPE_NAMES[scalar]](), length, nullCount: 0, data } as never);
}

function packBits(flags: Uint8Array): Uint8Array {
  const bitmap = new Uint8Array(Math.ceil(flags.length / 8));
  for (let i = 0; i < flags.length; i++) bitmap[i >>> 3] |= flags[i] << (i & 7);
  return bitmap;
}
