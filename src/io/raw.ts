/** Bytes with no header, into and out of buffers that the caller reuses. */
import { isComplexName, type DType } from '../array/dtype.js';
import { requireWritable } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { TYPED_ARRAYS, isScalarName, type ScalarName } from '../array/scalars.js';
import { formatShape } from '../array/shape.js';
import { DTypeError, FormatError, ShapeError, describeValue } from '../errors.js';
import { requireOptions } from '../options.js';
import { apartFrom, mayLieIn, settled, toBytes, type Bytes } from './bytes.js';
import { packedRecord, readRecords, scalarsOf, writeRecords, type RecordFormat } from './records.js';

export interface RawOptions {
  /** The type of every number in the bytes. By default, each has the type that it has in the array. */
  readonly dtype?: DType;
  /** Little by default. */
  readonly endian?: 'little' | 'big';
}

export interface WriteRawOptions extends RawOptions {
  /** Written from its start, in place of new bytes. It may be longer than needed. */
  readonly into?: Bytes;
}

/**
 * Fills `out`, in row-major order, from bytes that hold exactly its elements. Returns `out`.
 * @example
 * readRaw(rt.zeros([1]), Uint8Array.of(1, 0), { dtype: 'uint16', endian: 'big' }).toArray(); // → [256]
 */
export function readRaw<D extends DType>(
  out: NDArray<D>,
  bytes: Bytes,
  options: RawOptions = {},
): NDArray<D> {
  requireOptions(options, 'readRaw', ['dtype', 'endian']);
  const array = settled(out, 'readRaw', true);
  requireWritable(array.layout);
  const source = toBytes(bytes, 'The bytes of readRaw');
  const format = formatFor(array, options);
  const needed = array.size * format.bytes;
  if (source.length !== needed) {
    throw new FormatError(
      source.length < needed ? 'TRUNCATED' : 'EXTRA_BYTES',
      `${describeNeed(array, format)}, but there are ${source.length}. Check the dtype, or pass a subarray().`,
    );
  }
  readRecords(array, apartFrom(array.host.heap, source), format);
  return out;
}

/**
 * The elements in row-major order, with each one's components side by side. Returns the bytes that it wrote.
 * @example writeRaw(rt.array([256]), { dtype: 'uint16', endian: 'big' }); // → Uint8Array.of(1, 0)
 */
export function writeRaw<D extends DType>(source: NDArray<D>, options: WriteRawOptions = {}): Uint8Array {
  requireOptions(options, 'writeRaw', ['dtype', 'endian', 'into']);
  const array = settled(source, 'writeRaw');
  const format = formatFor(array, options);
  const needed = array.size * format.bytes;
  const { into = new Uint8Array(needed) } = options;
  const room = toBytes(into, '`into`');
  if (room.length < needed)
    throw new ShapeError('TOO_SMALL', `${describeNeed(array, format)}, but \`into\` has ${room.length}.`);
  const target = into instanceof Uint8Array && into.length === needed ? into : room.subarray(0, needed);
  const staged = mayLieIn(array.host.heap, target) ? new Uint8Array(needed) : target;
  writeRecords(array, staged, format);
  if (staged !== target) target.set(staged);
  return target;
}

const describeNeed = ({ shape, size }: NDArray, { bytes }: RecordFormat): string =>
  `Shape ${formatShape(shape)} at ${bytes} bytes an element takes ${size * bytes} bytes`;

function formatFor(array: NDArray, { dtype = array.dtype, endian = 'little' }: RawOptions): RecordFormat {
  if (endian !== 'little' && endian !== 'big')
    throw new DTypeError('BAD_OPTION', `endian is 'little' or 'big'; got ${describeValue(endian)}.`);
  const scalars = scalarsOf(array);
  return packedRecord(
    dtype === array.dtype ? scalars : scalars.fill(rawScalar(array, dtype)),
    endian === 'big',
  );
}

function rawScalar(array: NDArray, dtype: unknown): ScalarName {
  if (isScalarName(dtype)) return dtype;
  if (isComplexName(dtype) && isComplexName(array.dtype))
    return dtype === 'complex64' ? 'float32' : 'float64';
  throw new DTypeError(
    'BAD_DTYPE',
    `The dtype of raw bytes is the array's own, or one of ${Object.keys(TYPED_ARRAYS).join(', ')}; ` +
      `got ${describeValue(dtype)}.`,
  );
}
