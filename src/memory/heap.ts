import { MemoryError } from '../errors.js';
import { FreeList } from './free-list.js';
import { PAGE_BYTES, formatBytes, type WasmMemory } from './wasm-memory.js';

/** Every allocation starts on a cache line of its own. */
export const CACHE_LINE = 64;

export const alignUp = (bytes: number, unit: number = CACHE_LINE): number => Math.ceil(bytes / unit) * unit;

export const footprint = (bytes: number): number => alignUp(Math.max(bytes, 1));

/**
 * Hands out address ranges of one Wasm memory, on one thread.
 *
 * A heap owns just the pages that its own `grow` calls added. Growth is atomic, so heaps on several threads share
 * a memory with no lock that a dying thread could leave held. Page 0 belongs to no heap: masked-off lanes read it.
 */
export class Heap {
  readonly wasm: WasmMemory;
  /** Bytes held by `Allocation`s: arrays and temporaries, but not the runtime's own tables. */
  bytesInUse = 0;
  /** How many arrays have been allocated so far. */
  allocations = 0;
  /** Frees the tables that are kept only for speed. Called before the heap reports that it is full. */
  dropCaches: (() => void) | undefined;
  readonly #free = new FreeList();
  #slabs: number[] = [];
  readonly #freeInSlabs = new FreeList();
  readonly #slabBytes: number;
  /** No allocation has ever reached this address, so memory from here on is still zero. */
  #untouched = 0;
  #view: DataView;

  constructor(wasm: WasmMemory, slabBytes = Math.min(16, Math.ceil(wasm.maxPages / 16)) * PAGE_BYTES) {
    this.wasm = wasm;
    this.#slabBytes = slabBytes;
    wasm.memory.grow(0); // `buffer` can be stale after another thread's growth.
    this.#view = new DataView(wasm.memory.buffer);
  }

  /** A view that covers every range of this heap. Growth replaces it, so do not keep it across an allocation. */
  get view(): DataView {
    return this.#view;
  }

  get buffer(): ArrayBufferLike {
    return this.#view.buffer;
  }

  get maxBytes(): number {
    return this.wasm.maxPages * PAGE_BYTES;
  }

  /**
   * Returns the address of `bytes` bytes for the runtime's own tables. Their contents are arbitrary unless `zeroed`.
   * Small tables share slabs (larger ranges set aside for them), so that they do not split the gaps that large
   * arrays leave.
   */
  allocate(bytes: number, zeroed = false): number {
    const size = footprint(bytes);
    if (size > this.#slabBytes) return this.allocateArray(bytes, zeroed);
    let address = this.#freeInSlabs.take(size);
    while (address === undefined) {
      const slab = this.allocateArray(this.#slabBytes);
      this.#slabs.push(slab);
      this.#freeInSlabs.give(slab, this.#slabBytes);
      address = this.#freeInSlabs.take(size);
    }
    if (zeroed) new Float64Array(this.buffer, address, size / 8).fill(0);
    return address;
  }

  /** `bytes` is the number that `allocate` was given. */
  free(address: number, bytes: number): void {
    (footprint(bytes) > this.#slabBytes ? this.#free : this.#freeInSlabs).give(address, footprint(bytes));
  }

  /** As `allocate`, but never from a slab. */
  allocateArray(bytes: number, zeroed = false): number {
    const size = footprint(bytes);
    let address = this.#free.take(size);
    while (address === undefined) {
      if (!this.#grow(size)) this.#makeRoom(size);
      address = this.#free.take(size);
    }
    if (zeroed && address < this.#untouched) {
      new Float64Array(this.buffer, address, Math.min(size, this.#untouched - address) / 8).fill(0);
    }
    this.#untouched = Math.max(this.#untouched, address + size);
    return address;
  }

  /** Where `allocateArray(bytes)` would put them, unless the heap would have to grow. */
  nextArrayAddress(bytes: number): number | undefined {
    return this.#free.find(footprint(bytes));
  }

  freeArray(address: number, bytes: number): void {
    this.#free.give(address, footprint(bytes));
  }

  /** Catches up with growth on other threads. */
  refresh(): void {
    this.#growBy(0);
  }

  /** Returns false if the memory may not, or cannot, grow by enough. */
  #grow(size: number): boolean {
    const { shared, maxPages } = this.wasm;
    if (shared) this.refresh();
    const top = this.buffer.byteLength;
    const needed = Math.ceil((size - this.#free.bytesBelow(top)) / PAGE_BYTES);
    const room = maxPages - top / PAGE_BYTES;
    if (needed > room) return false;
    // Growth interrupts every thread, so it takes a little extra; untouched pages cost no RAM.
    const pages = Math.min(room, needed + Math.floor(this.bytesInUse / 8 / PAGE_BYTES));
    try {
      this.#free.give(this.#growBy(pages), pages * PAGE_BYTES);
      return true;
    } catch {
      return false;
    }
  }

  #makeRoom(size: number): void {
    if (size <= this.maxBytes) this.dropCaches?.();
    this.#slabs = this.#slabs.filter((slab) => {
      const isEmpty = this.#freeInSlabs.takeAt(slab, this.#slabBytes);
      if (isEmpty) this.#free.give(slab, this.#slabBytes);
      return !isEmpty;
    });
    if (this.#free.find(size) === undefined && !this.#grow(size)) throw this.#full(size);
  }

  #growBy(pages: number): number {
    const start = this.wasm.memory.grow(pages) * PAGE_BYTES;
    this.#view = new DataView(this.wasm.memory.buffer);
    return start;
  }

  #full(size: number): MemoryError {
    return new MemoryError(
      'HEAP_FULL',
      `The heap is full: ${formatBytes(size)} were asked for, with ${formatBytes(this.bytesInUse)} in use ` +
        `of at most ${formatBytes(this.maxBytes)}. Free arrays with dispose() or rt.scope(), or raise maxMemory.`,
    );
  }
}
