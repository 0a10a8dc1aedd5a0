import { MemoryError } from '../errors.js';
import type { Allocation } from '../memory/allocation.js';
import { allocate } from './allocate.js';
import { columnElements } from './create.js';
import type { DType } from './dtype.js';
import type { ArrayHost } from './host.js';
import type { NDArray } from './ndarray.js';
import type { Scalar } from './scalars.js';
import type { Resource } from './scope.js';

const MIN_CAPACITY = 8;

const firstOf = (buffer: NDArray, length: number): NDArray =>
  buffer.derive({ shape: [length], strides: [1] });

function copyColumns(target: NDArray, source: NDArray): void {
  source.addresses.forEach((_, i) => columnElements(target, i).set(columnElements(source, i) as never));
}

/** The elements of a list or a ragged array: the first `length` of a buffer that is replaced when it is full. */
export class Growable {
  length = 0;
  #buffer: NDArray;
  #items: NDArray | undefined;
  /** Old buffers that a typed array from `.data` may still look at. */
  readonly #pinned: Allocation[] = [];
  readonly #name: string;

  /** Every buffer belongs to `owner`, and not to the scope in which it happens to be allocated. */
  constructor(host: ArrayHost, dtype: DType, owner: Resource, name: string) {
    this.#buffer = allocate(host, [0], dtype, { owner });
    this.#name = name;
  }

  get buffer(): NDArray {
    this.requireLive();
    return this.#buffer;
  }

  get disposed(): boolean {
    return this.#buffer.disposed;
  }

  get items(): NDArray {
    if (this.#items?.size !== this.length || this.#items.disposed)
      this.#items = firstOf(this.buffer, this.length);
    return this.#items;
  }

  requireLive(): void {
    if (this.disposed)
      throw new MemoryError('DISPOSED', `This ${this.#name} cannot be used: it was disposed.`);
  }

  reserve(capacity: number): void {
    if (capacity > this.buffer.size) this.#moveTo(this.#allocate(capacity), this.length);
  }

  /** `scalars` come from `encode`. */
  push(scalars: readonly Scalar[]): void {
    this.#moveTo(this.#bufferFor(this.length + 1), this.length);
    this.#buffer.writeAt(this.length++, scalars);
  }

  /**
   * Keeps `kept` elements, and has `write` fill `count` more. The old elements can still be read while it does,
   * and if it throws, the length and the buffer stay as they were.
   */
  rewrite(kept: number, count: number, write: (tail: NDArray) => void): void {
    const buffer = this.#bufferFor(kept + count);
    try {
      write(buffer.view({ start: kept, stop: kept + count }));
    } catch (error) {
      if (buffer !== this.#buffer) buffer.storage.dispose();
      throw error;
    }
    this.#moveTo(buffer, kept);
    this.length = kept + count;
  }

  /** Adds the elements of a dense array of the same dtype, on this thread. */
  append(elements: NDArray): void {
    this.rewrite(this.length, elements.size, (tail) => copyColumns(tail, elements));
  }

  dispose(): void {
    this.#buffer.storage.dispose();
    for (const allocation of this.#pinned.splice(0)) allocation.release();
    this.length = 0;
  }

  #bufferFor(needed: number): NDArray {
    const { size } = this.buffer;
    if (needed <= size) return this.#buffer;
    try {
      return this.#allocate(Math.max(needed, 2 * size, MIN_CAPACITY));
    } catch {
      // A heap with no room for twice the elements may still have it for a few more.
      return this.#allocate(Math.max(needed, Math.ceil(1.125 * size)));
    }
  }

  #allocate(capacity: number): NDArray {
    const { host, dtype, owner } = this.#buffer;
    return allocate(host, [capacity], dtype, { owner });
  }

  #moveTo(buffer: NDArray, kept: number): void {
    if (buffer === this.#buffer) return;
    const old = firstOf(this.#buffer, kept);
    copyColumns(buffer, old);
    const allocation = old.storage as Allocation;
    if (allocation.pinned) {
      allocation.hold();
      this.#pinned.push(allocation);
    }
    allocation.moved = kept > 0 ? 'with its elements' : 'without them';
    allocation.dispose(
      `it is a view of a ${this.#name} that has since grown and moved. Take the view again, or reserve() room first`,
    );
    this.#buffer = buffer;
  }
}
