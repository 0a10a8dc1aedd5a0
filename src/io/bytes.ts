/** The checks that every reader and writer starts with. */
import { spanOf } from '../array/column.js';
import { requireArray, type NDArray } from '../array/ndarray.js';
import { DTypeError, describeValue } from '../errors.js';
import type { Heap } from '../memory/heap.js';
import type { Runtime } from '../runtime.js';

/** A `Uint8Array` (so also a Node `Buffer`), any other view, or a whole buffer. */
export type Bytes = ArrayBufferView | ArrayBufferLike;

/** By tag, since `instanceof` fails for a buffer from another realm. */
const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice('[object '.length, -1);

export function toBytes(given: unknown, role: string): Uint8Array {
  if (ArrayBuffer.isView(given)) return new Uint8Array(given.buffer, given.byteOffset, given.byteLength);
  if (tagOf(given).endsWith('ArrayBuffer')) return new Uint8Array(given as ArrayBufferLike);
  const hint = given instanceof Promise ? 'Await it first.' : 'Read the file first, with no encoding.';
  throw new DTypeError(
    'NOT_BYTES',
    `${role} must be a Uint8Array or an ArrayBuffer; got ${describeValue(given)}. ${hint}`,
  );
}

export const viewOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): DataView =>
  new DataView(buffer, byteOffset, byteLength);

/** Whether `bytes` could be the heap's own. Each growth gives a shared memory a new buffer, so identity cannot tell. */
export const mayLieIn = (heap: Heap, bytes: ArrayBufferView): boolean =>
  bytes.buffer === heap.buffer || tagOf(bytes.buffer) === 'SharedArrayBuffer';

/** Bytes that stay as they are while `heap` grows or is written. */
export const apartFrom = (heap: Heap, bytes: Uint8Array): Uint8Array =>
  mayLieIn(heap, bytes) ? bytes.slice() : bytes;

export function heapOf(rt: Runtime, operation: string): Heap {
  const heap = (rt as Partial<Runtime> | undefined)?.engine?.heap;
  if (heap) return heap;
  throw new DTypeError(
    'NOT_A_RUNTIME',
    `${operation} takes a runtime first, from \`await createRuntime()\`; got ${describeValue(rt)}.`,
  );
}

/** Checks an array that this thread is about to read or write, and waits for the jobs that were started before. */
export function settled(array: unknown, operation: string, isWritten = false): NDArray {
  requireArray(array, `The ${isWritten ? 'output' : 'array'} of ${operation}`);
  array.host.requireFree?.(array, isWritten);
  array.host.settle(operation, { ranges: () => [spanOf(array.columns())] });
  return array;
}
