import { allocate } from '../../array/allocate.js';
import { formatDType, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import { FormatError } from '../../errors.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, settled, toBytes, type Bytes } from '../bytes.js';
import { packedRecord, readRecords, scalarsOf, writeRecords } from '../records.js';
import { readHeader, startsAsNpy, writeHeader, type Header } from './header.js';

/**
 * A new row-major array with the contents of a .npy file.
 * @example readNpy(rt, writeNpy(rt.array([1, 2]))).toArray(); // → [1, 2]
 */
export function readNpy(rt: Runtime, bytes: Bytes): NDArray {
  const file = apartFrom(heapOf(rt, 'readNpy'), toBytes(bytes, 'The bytes of readNpy'));
  const header = readHeader(file);
  const { element, shape, fortranOrder, dataStart } = header;
  const data = file.subarray(dataStart);
  requireDataLength(header, data);
  const array = allocate(rt.engine, shape, element.dtype);
  readRecords(fortranOrder ? array.transpose() : array, data, element);
  return array;
}

/** Too much data is refused too: it means that the header names the wrong dtype or shape. */
function requireDataLength({ element, shape }: Header, data: Uint8Array): void {
  const needed = sizeOf(shape) * element.bytes;
  if (data.length === needed) return;
  const mismatch =
    `its header describes shape ${formatShape(shape)} of ${formatDType(element.dtype)}, ` +
    `which takes ${needed} bytes, but ${data.length} follow it`;
  if (data.length < needed) throw new FormatError('TRUNCATED', `The .npy file is truncated: ${mismatch}.`);
  throw new FormatError(
    'EXTRA_BYTES',
    startsAsNpy(data.subarray(needed))
      ? 'The .npy file holds several arrays, one after another. Save them with numpy.savez, and use readNpz.'
      : `The .npy file is mislabelled: ${mismatch}.`,
  );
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
