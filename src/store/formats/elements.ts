/** Between a chunk's records, as a file has them, and its columns in the heap. */
import { formatDType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { formatShape, sameShape } from '../../array/shape.js';
import { ShapeError } from '../../errors.js';
import type { Element } from '../../io/npy/descr.js';
import { readRecords } from '../../io/records.js';
import { convertTicks } from '../../io/time.js';
import type { ChunkStore } from './chunk-store.js';

/** Whether the records are the very bytes of a column. */
export function isVerbatim({ dtype, slots: [slot, ...others], bytes }: Element): boolean {
  const isPlain = others.length === 0 && slot.scalar === dtype && dtype !== 'bool' && !slot.clock;
  return isPlain && (bytes === 1 || !slot.bigEndian);
}

/** A chunk's array with its axes in the stored order, in which it is contiguous. */
export function inStoredOrder(
  chunk: NDArray,
  store: Pick<ChunkStore, 'chunks' | 'order' | 'dtype'>,
): NDArray {
  const fits = sameShape(chunk.shape, store.chunks) && formatDType(chunk.dtype) === formatDType(store.dtype);
  const stored = fits ? chunk.transpose(store.order) : undefined;
  if (stored?.contiguous) return stored;
  throw new ShapeError(
    'NOT_A_CHUNK',
    `This array is not laid out as a chunk of ${formatShape(store.chunks)}.`,
  );
}

/**
 * The bytes of a contiguous array of verbatim elements, to read or write across an `await`. There are none in a heap
 * that is not shared, since its growth detaches them.
 */
export function lastingBytes(array: NDArray, element: Element): Uint8Array | undefined {
  const { heap } = array.host;
  if (!heap.wasm.shared || !isVerbatim(element) || !array.contiguous) return undefined;
  return new Uint8Array(heap.buffer, array.column(0).address, array.size * element.bytes);
}

/** Fills the contiguous `out`, unless `records` already are its bytes. */
export function loadRecords(out: NDArray, records: Uint8Array, element: Element, room?: Uint8Array): void {
  const isInPlace = records.buffer === room?.buffer && records.byteOffset === room.byteOffset;
  if (!isInPlace) readRecords(out, records, element);
  element.slots.forEach(({ clock }, column) => clock && convertTicks(out, column, clock));
}

/** Fills `bytes` with copies of `record`. */
export function repeat(record: Uint8Array, bytes: Uint8Array): Uint8Array {
  if (record.every((byte) => byte === record[0])) return bytes.fill(record[0]);
  bytes.set(record);
  for (let done = record.length; done < bytes.length; done *= 2) bytes.copyWithin(done, 0, done);
  return bytes;
}
