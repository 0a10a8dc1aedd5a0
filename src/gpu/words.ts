/** Between typed arrays and the device's words. */
import type { NDArray } from '../array/ndarray.js';
import { TYPED_ARRAYS, type ScalarName, type TypedArray } from '../array/scalars.js';

/** Shares the memory of `data`, unless its elements are narrow. */
export function toWords(data: TypedArray): Uint32Array {
  if (data.BYTES_PER_ELEMENT < 4) return new Uint32Array(data as Int16Array);
  return new Uint32Array(data.buffer, data.byteOffset, data.byteLength / 4);
}

/** Puts `words` into `data`, after the `done` words that came before. */
export function fromWords(data: TypedArray, words: Uint32Array, done: number): void {
  if (data.BYTES_PER_ELEMENT < 4) (data as Int16Array).set(words, done);
  else toWords(data).set(words, done);
}

/** Use it at once, since the heap may grow. */
export const inHeap = (
  { heap }: NDArray['host'],
  scalar: ScalarName,
  address: number,
  length: number,
): TypedArray => new TYPED_ARRAYS[scalar](heap.buffer, address, length);
