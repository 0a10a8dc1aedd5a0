/** New arrays from plain data. All of this runs on the calling thread, at once. */
import { DTypeError, ShapeError, describeValue } from '../errors.js';
import { allocate } from './allocate.js';
import { formatDType, struct, vector, type DType } from './dtype.js';
import { encode, encodeFiller, isList, isScalarValue } from './element.js';
import type { ArrayHost } from './host.js';
import { layoutOf, type Layout } from './layout.js';
import { NDArray } from './ndarray.js';
import {
  TYPED_ARRAYS,
  isBigInteger,
  isTypedArray,
  scalarNameOf,
  type ScalarName,
  type TypedArray,
} from './scalars.js';
import { Resource } from './scope.js';
import { MAX_AXES, denseStrides, formatShape, toShape, type Shape } from './shape.js';
import { reshape } from './views.js';

export function fromData(host: ArrayHost, data: unknown, dtype?: DType, wanted?: Shape | number): NDArray {
  if (data instanceof NDArray) {
    const source = data as NDArray;
    const plain = source.layout.kind === 'scalar' ? source.toTypedArray() : source.toArray();
    return fromData(host, plain, dtype ?? source.dtype, wanted ?? source.shape);
  }
  const { extents, sample } = firstPath(data);
  const layout = layoutOf(dtype ?? inferDType(sample));
  if (isFlatVectors(layout, data)) return fromFlat(host, data, layout, wanted);
  const endsEmpty = extents.at(-1) === 0;
  const dataShape = toShape(
    extents.slice(0, Math.max(0, extents.length - (endsEmpty ? 0 : vectorDepth(layout)))),
  );
  const { shape } = reshape({ shape: dataShape, strides: denseStrides(dataShape) }, wanted ?? dataShape);
  const safe = safeFromGrowth(host, data);
  const array = allocate(host, shape, layout.dtype);
  try {
    writeNested(array, safe, dataShape, dtype === undefined);
  } catch (error) {
    array.dispose();
    throw error;
  }
  return array;
}

/** The numbers of several vectors in one row. Those of just one are that vector, as ever, unless it is nested. */
function isFlatVectors(layout: Layout, data: unknown): data is ArrayLike<unknown> {
  if (layout.kind !== 'vector' || !isList(data) || !isScalarValue(data[0])) return false;
  let inner = layout;
  while (inner.kind === 'vector') inner = inner.parts[0].layout;
  return inner.kind === 'scalar' && (data.length !== layout.parts.length || vectorDepth(layout) > 1);
}

/** The inverse of `toTypedArray`. */
function fromFlat(
  host: ArrayHost,
  data: ArrayLike<unknown>,
  layout: Layout,
  wanted?: Shape | number,
): NDArray {
  const width = layout.columns.length;
  const count = data.length / width;
  if (!Number.isInteger(count)) {
    throw new DTypeError(
      'BAD_VALUE',
      `Expected ${formatDType(layout.dtype)}, which has ${width} numbers, or several of them in a row; got ${describeValue(data)}.`,
    );
  }
  const { shape } = reshape({ shape: [count], strides: [1] }, wanted ?? [count]);
  const { scalar } = layout.columns[0];
  const isNative = convertsNatively(data, scalar, false);
  const component = layoutOf(scalar);
  const numbers = isNative
    ? (safeFromGrowth(host, data) as ArrayLike<number>)
    : Array.from(data, (value) => encode(component, value)[0] as number);
  const array = allocate(host, shape, layout.dtype);
  for (let column = 0; column < width; column++) {
    const elements = columnElements(array, column);
    for (let i = 0; i < count; i++) elements[i] = numbers[i * width + column];
  }
  return array;
}

/** Growth of a memory that is not shared empties the typed arrays over it, so `data` and its rows are copied out. */
export function safeFromGrowth({ heap }: ArrayHost, data: unknown): unknown {
  if (heap.wasm.shared) return data;
  const copied = (row: unknown): unknown =>
    isTypedArray(row) && row.buffer === heap.buffer ? row.slice() : row;
  return Array.isArray(data) && isTypedArray(data[0]) ? data.map(copied) : copied(data);
}

/** The lengths met on the way to the first element, and that element or the typed array that holds it. */
function firstPath(data: unknown): { extents: number[]; sample: unknown } {
  const extents: number[] = [];
  let sample = data;
  while (isList(sample) && extents.length <= MAX_AXES) {
    extents.push(sample.length);
    if (isTypedArray(sample)) break;
    sample = sample[0];
  }
  return { extents: toShape(extents), sample };
}

const vectorDepth = (layout: Layout): number =>
  layout.kind === 'vector' ? 1 + vectorDepth(layout.parts[0].layout) : 0;

/** The dtype for a plain value when none is given. */
export function inferDType(sample: unknown, depth = 0): DType {
  if (typeof sample === 'boolean') return 'bool';
  if (typeof sample === 'bigint') return 'int64';
  if (isTypedArray(sample) && depth === 0) return scalarNameOf(sample);
  if (typeof sample !== 'object' || sample === null || depth > 8) return 'float64';
  if (isList(sample)) return vector(sample.length, inferDType(sample[0], depth + 1));
  if (
    sample instanceof Resource ||
    ('shape' in sample && Object.getPrototypeOf(sample) !== Object.prototype)
  ) {
    throw new DTypeError(
      'BAD_VALUE',
      `An element is a plain value, not ${describeValue(sample)}. Use map() or copy() to fill an array from other arrays.`,
    );
  }
  const entries = Object.entries(sample);
  if (entries.length === 0) return 'float64';
  if (entries.length === 2 && 're' in sample && 'im' in sample) return 'complex128';
  return struct(Object.fromEntries(entries.map(([name, value]) => [name, inferDType(value, depth + 1)])));
}

/** With `lossless`, a value that would change in the store is refused. */
export function writeNested(array: NDArray, data: unknown, shape: Shape, lossless = false): void {
  const { layout } = array;
  const flat = layout.kind === 'scalar' ? array.elements() : undefined;
  let next = 0;
  const walk = (value: unknown, axis: number): void => {
    if (axis === shape.length) return array.writeAt(next++, encode(layout, value, lossless));
    if (!isList(value) || value.length !== shape[axis]) {
      throw new ShapeError(
        'RAGGED_DATA',
        `The data starts with shape ${formatShape(shape)}, but has ${describeValue(value)} along axis ${axis}. ` +
          'For rows of different lengths, use rt.ragged().',
      );
    }
    if (flat && axis === shape.length - 1 && convertsNatively(value, layout.dtype as ScalarName, lossless)) {
      flat.set(value as never, next);
      next += value.length;
    } else {
      for (let i = 0; i < value.length; i++) walk(value[i], axis + 1);
    }
  };
  walk(data, 0);
}

/** Writes rows of plain elements one after another. */
export function writeRows(array: NDArray, rows: readonly ArrayLike<unknown>[]): void {
  const { layout } = array;
  const flat = layout.kind === 'scalar' ? array.elements() : undefined;
  let next = 0;
  for (const row of rows) {
    if (flat && convertsNatively(row, layout.dtype as ScalarName, false)) flat.set(row as never, next);
    else for (let i = 0; i < row.length; i++) array.writeAt(next + i, encode(layout, row[i]));
    next += row.length;
  }
}

/** Whether `TypedArray.set` stores this row just as `encode` would. */
function convertsNatively(row: ArrayLike<unknown>, scalar: ScalarName, lossless: boolean): boolean {
  if (scalar === 'bool') return false;
  if (lossless && scalar !== 'float64') return isTypedArray(row) && scalarNameOf(row) === scalar;
  if (isTypedArray(row)) return isBigInteger(scalarNameOf(row)) === isBigInteger(scalar);
  for (let i = 0; i < row.length; i++) if (typeof row[i] !== 'number') return false;
  return !isBigInteger(scalar);
}

export function full(host: ArrayHost, shape: Shape | number, value: unknown, dtype?: DType): NDArray {
  const layout = layoutOf(dtype ?? inferDType(value, 1));
  const scalars = encodeFiller(layout, value);
  const array = allocate(host, toShape(shape), layout.dtype);
  scalars.forEach((scalar, i) => columnElements(array, i).fill(scalar as never));
  return array;
}

/** A typed array over one column of a dense array. */
export function columnElements(array: NDArray, column: number): TypedArray {
  const TypedArrayClass = TYPED_ARRAYS[array.layout.columns[column].scalar];
  array.storage.reservation?.takeNow();
  return new TypedArrayClass(array.host.heap.buffer, array.addresses[column], array.size);
}

function requireFinite(operation: string, numbers: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(numbers)) {
    if (Number.isFinite(value)) continue;
    throw new DTypeError(
      'BAD_VALUE',
      `${operation} needs a finite number for ${name}; got ${describeValue(value)}.`,
    );
  }
}

export function arange(host: ArrayHost, start: number, stop: number, step: number): NDArray<'float64'> {
  requireFinite('arange', { start, stop, step });
  if (step === 0) throw new ShapeError('BAD_SHAPE', 'arange needs a step that is not 0.');
  const array = allocate(host, toShape(Math.max(0, Math.ceil((stop - start) / step))), 'float64');
  fillEvenly(array, start, step);
  return array;
}

export function linspace(host: ArrayHost, first: number, last: number, count: number): NDArray<'float64'> {
  requireFinite('linspace', { first, last });
  const array = allocate(host, toShape([count]), 'float64');
  fillEvenly(array, first, count > 1 ? (last - first) / (count - 1) : 0);
  if (count > 1) array.set(count - 1, last);
  return array;
}

function fillEvenly(array: NDArray<'float64'>, start: number, step: number): void {
  const elements = array.elements() as Float64Array;
  for (let i = 0; i < elements.length; i++) elements[i] = i * step + start;
}
