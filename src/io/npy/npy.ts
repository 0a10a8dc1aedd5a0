import { allocate } from '../../array/allocate.js';
import { formatDType, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import { FormatError } from '../../errors.js';
import { requireOptions } from '../../options.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, settled, toBytes, type Bytes } from '../bytes.js';
import { packedRecord, readRecords, scalarsOf, writeRecords } from '../records.js';
import { convertTicks, keepsRawDates, type DateOptions } from '../time.js';
import { readHeader, startsAsNpy, writeHeader, type Header } from './header.js';

/**
 * A new row-major array with the contents of a .npy file. Of several arrays in one file, the first, as in NumPy.
 * @example readNpy(rt, writeNpy(rt.array([1, 2]))).toArray(); // → [1, 2]
 */
export function readNpy(rt: Runtime, bytes: Bytes, options: DateOptions = {}): NDArray {
  const [first] = storedArrays(rt, bytes, options, 'readNpy');
  return load(rt, first);
}

/**
 * Every array of a file that `numpy.save` has written to several times.
 * @example
 * const file = Uint8Array.of(...writeNpy(rt.array([1])), ...writeNpy(rt.array([2, 3])));
 * readNpyAll(rt, file)[1].toArray(); // → [2, 3]
 */
export function readNpyAll(rt: Runtime, bytes: Bytes, options: DateOptions = {}): NDArray[] {
  const stored = [...storedArrays(rt, bytes, options, 'readNpyAll')];
  return rt.scope(() => stored.map((array) => load(rt, array)));
}

type Stored = Header & { readonly data: Uint8Array };

function* storedArrays(
  rt: Runtime,
  bytes: Bytes,
  options: DateOptions,
  operation: string,
): Generator<Stored> {
  let rest = apartFrom(heapOf(rt, operation), toBytes(bytes, `The bytes of ${operation}`));
  requireOptions(options, operation, ['dates']);
  do {
    const header = readHeader(rest, keepsRawDates(options));
    const data = dataOf(header, rest.subarray(header.dataStart));
    yield { ...header, data };
    rest = rest.subarray(header.dataStart + data.length);
  } while (rest.length > 0);
}

/** More data is refused too, unless it is another array: it means that the header names the wrong dtype or shape. */
function dataOf({ element, shape }: Header, rest: Uint8Array): Uint8Array {
  const needed = sizeOf(shape) * element.bytes;
  if (rest.length === needed || startsAsNpy(rest.subarray(needed))) return rest.subarray(0, needed);
  const mismatch =
    `its header describes shape ${formatShape(shape)} of ${formatDType(element.dtype)}, ` +
    `which takes ${needed} bytes, but ${rest.length} follow it`;
  if (rest.length < needed) throw new FormatError('TRUNCATED', `The .npy file is truncated: ${mismatch}.`);
  throw new FormatError('EXTRA_BYTES', `The .npy file is mislabelled: ${mismatch}.`);
}

function load(rt: Runtime, { element, shape, fortranOrder, data }: Stored): NDArray {
  const array = allocate(rt.engine, shape, element.dtype);
  readRecords(fortranOrder ? array.transpose() : array, data, element);
  element.slots.forEach(({ clock }, column) => clock && convertTicks(array, column, clock));
  return array;
}

/**
 * The bytes of a .npy file. A struct becomes a structured dtype; a vector's length becomes a last axis.
 * @example const file = new Blob([writeNpy(rt.arange(6).reshape([2, 3]))]);
 */
export function writeNpy<D extends DType>(source: NDArray<D>): Uint8Array<ArrayBuffer> {
  const array = settled(source, 'writeNpy');
  const header = writeHeader(array.layout, array.shape);
  const format = packedRecord(scalarsOf(array));
  const file = new Uint8Array(header.length + array.size * format.bytes);
  file.set(header);
  writeRecords(array, file.subarray(header.length), format);
  return file;
}
