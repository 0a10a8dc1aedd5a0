import type { MemoryError } from '../errors.js';
import { Collector } from './collector.js';
import { FreeList } from './free-list.js';
import type { PageLedger } from './page-ledger.js';
import { heapFull, type HeapUsage } from './usage.js';
import { PAGE_BYTES, type WasmMemory } from './wasm-memory.js';

/** Every allocation starts on a cache line of its own. */
export const CACHE_LINE = 64;

export const alignUp = (bytes: number, unit: number = CACHE_LINE): number => Math.ceil(bytes / unit) * unit;

export const footprint = (bytes: number): number => alignUp(Math.max(bytes, 1));

/** The memory of one `Allocation`. */
export interface ArrayRange {
  address: number;
  bytes: number;
}

const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);

/**
 * Hands out address ranges of one Wasm memory, on one thread.
 *
 * A heap owns just the pages that its own `grow` calls added, or that it took from the ledger. Both are atomic, so
 * heaps on several threads share a memory with no lock that a dying thread could leave held.
 * Page 0 belongs to no heap: masked-off lanes read it.
 */
export class Heap {
  readonly wasm: WasmMemory;
  /** Bytes held by `Allocation`s: arrays and temporaries, but not the runtime's own tables. */
  bytesInUse = 0;
  /** How many arrays have been allocated so far. */
  allocations = 0;
  /** Bytes of the tables that jobs hold. */
  scratchBytes = 0;
  readonly collector: Collector<ArrayRange>;
  /** Set once other threads may have heaps in this memory. */
  ledger: PageLedger | undefined;
  /** Frees the tables that are kept only for speed. Called before the heap reports that it is full. */
  dropCaches: (() => void) | undefined;
  readonly #free = new FreeList();
  #slabs: number[] = [];
  readonly #freeInSlabs = new FreeList();
  readonly #slabBytes: number;
  /** No allocation has ever reached this address, so memory from here on is still zero. */
  #untouched = 0;
  #view: DataView;
  #ownedBytes = 0;
  #arrayBytes = 0;
  #pinnedBytes = 0;

  constructor(wasm: WasmMemory, slabBytes = Math.min(16, Math.ceil(wasm.maxPages / 16)) * PAGE_BYTES) {
    this.wasm = wasm;
    this.#slabBytes = slabBytes;
    this.collector = new Collector(this.maxBytes, (range) => this.giveBack(range));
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
    return this.tryAllocate(bytes, zeroed) ?? this.#insist(bytes, () => this.tryAllocate(bytes, zeroed));
  }

  /** As `allocate`, but reclaims nothing, and returns undefined if there is no room. */
  tryAllocate(bytes: number, zeroed = false): number | undefined {
    const size = footprint(bytes);
    if (size > this.#slabBytes) return this.tryAllocateArray(bytes, zeroed);
    let address = this.#freeInSlabs.take(size);
    while (address === undefined) {
      const slab = this.tryAllocateArray(this.#slabBytes);
      if (slab === undefined) return undefined;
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
    return (
      this.tryAllocateArray(bytes, zeroed) ?? this.#insist(bytes, () => this.tryAllocateArray(bytes, zeroed))
    );
  }

  tryAllocateArray(bytes: number, zeroed = false): number | undefined {
    const size = footprint(bytes);
    let address = this.#free.take(size);
    while (address === undefined) {
      if (!this.#grow(size)) return undefined;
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

  /** Counts an array's range in or out. */
  noteInUse({ bytes }: { readonly bytes: number }, change: 1 | -1): void {
    this.bytesInUse += change * bytes;
    this.#arrayBytes += change * footprint(bytes);
    this.collector.noteUse(this.bytesInUse);
  }

  notePinned({ address, bytes }: ArrayRange, change: 1 | -1): void {
    this.#pinnedBytes += change * footprint(bytes);
    this.ledger?.expose(address, bytes, change);
  }

  /** Frees a range that has been counted in. */
  giveBack(range: ArrayRange): void {
    this.freeArray(range.address, range.bytes);
    this.noteInUse(range, -1);
  }

  /** Frees garbage, and then caches, until `attempt` returns something. */
  reclaim<T>(attempt: () => T | undefined): T | undefined {
    this.collector.collect();
    const result = attempt();
    if (result !== undefined) return result;
    this.trim();
    return attempt();
  }

  /** Gathers all the room that no array or job is using. */
  trim(): void {
    this.dropCaches?.();
    this.#slabs = this.#slabs.filter((slab) => {
      const isEmpty = this.#freeInSlabs.takeAt(slab, this.#slabBytes);
      if (isEmpty) this.#free.give(slab, this.#slabBytes);
      return !isEmpty;
    });
    this.#adopt(this.ledger?.takeAll());
  }

  usage(): HeapUsage {
    if (this.wasm.shared) this.refresh();
    const [limit, size] = [this.maxBytes, this.buffer.byteLength];
    const gaps = this.#free.sizes();
    const ownFree = total(gaps) + total(this.#freeInSlabs.sizes());
    const vacant = this.ledger?.vacantBytes ?? 0;
    const atTop = this.#free.bytesBelow(size) + limit - size;
    return {
      limit,
      size,
      arrays: this.#arrayBytes,
      pinned: this.#pinnedBytes,
      scratch: this.scratchBytes,
      tables: PAGE_BYTES + this.#ownedBytes - ownFree - this.#arrayBytes - this.scratchBytes,
      otherThreads: size - PAGE_BYTES - this.#ownedBytes - vacant,
      free: ownFree + vacant,
      largestFree: gaps.reduce((largest, gap) => Math.max(largest, gap), atTop),
    };
  }

  fullError(bytes: number): MemoryError {
    return heapFull(footprint(bytes), this.bytesInUse, this.usage());
  }

  /** Catches up with growth on other threads. */
  refresh(): void {
    this.#growBy(0);
  }

  /** Returns false if the memory may not, or cannot, grow by enough. */
  #grow(size: number): boolean {
    const { shared, maxPages } = this.wasm;
    if (this.#adopt(this.ledger?.takeRun(Math.ceil(size / PAGE_BYTES)))) return true;
    if (shared) this.refresh();
    const top = this.buffer.byteLength;
    const needed = Math.ceil((size - this.#free.bytesBelow(top)) / PAGE_BYTES);
    const room = maxPages - top / PAGE_BYTES;
    if (needed > room) return false;
    // Growth interrupts every thread, so it takes a little extra; untouched pages cost no RAM.
    const pages = Math.min(room, needed + Math.floor(this.bytesInUse / 8 / PAGE_BYTES));
    try {
      const [start, bytes] = [this.#growBy(pages), pages * PAGE_BYTES];
      this.ledger?.noteGrown(start, bytes);
      this.#own(start, bytes);
      return true;
    } catch {
      return false;
    }
  }

  /** Takes in pages that another thread has left. Returns whether there were any. */
  #adopt(pages: readonly number[] = []): boolean {
    if (pages.length === 0) return false;
    this.refresh();
    for (const address of pages) this.#own(address, PAGE_BYTES);
    this.#untouched = Math.max(this.#untouched, pages.at(-1)! + PAGE_BYTES);
    return true;
  }

  #own(start: number, bytes: number): void {
    this.#ownedBytes += bytes;
    this.#free.give(start, bytes);
  }

  #insist(bytes: number, attempt: () => number | undefined): number {
    const address = bytes <= this.maxBytes ? this.reclaim(attempt) : undefined;
    if (address === undefined) throw this.fullError(bytes);
    return address;
  }

  #growBy(pages: number): number {
    const start = this.wasm.memory.grow(pages) * PAGE_BYTES;
    this.#view = new DataView(this.wasm.memory.buffer);
    return start;
  }
}
