import { footprint, type Heap } from './heap.js';

export const DISPOSED = 'it was disposed';

interface Range {
  readonly heap: Heap;
  readonly address: number;
  bytes: number;
}

function giveBack({ heap, address, bytes }: Range): void {
  heap.freeArray(address, bytes);
  heap.bytesInUse -= bytes;
}

const collector = /* @__PURE__ */ new FinalizationRegistry(giveBack);

/**
 * The memory behind an array and its views. It returns to the heap once it is disposed and no longer held, or once
 * it is unreachable.
 */
export interface Storage {
  /** Why the memory may no longer be used, as the end of a sentence, or null while it may. */
  readonly gone: string | null;
  /** Set once its elements have been moved to other storage. */
  moved?: boolean;
  /** Keeps the memory from being reused until the matching `release`, even if it is disposed. */
  hold(): void;
  release(): void;
  /** Keeps the memory from the garbage collector: only `dispose` frees it from now on. */
  pin(): void;
  dispose(reason?: string): void;
}

export class Allocation implements Storage {
  readonly address: number;
  gone: string | null = null;
  moved = false;
  pinned = false;
  readonly #range: Range;
  #holds = 0;

  constructor(heap: Heap, bytes: number, zeroed = false) {
    this.address = heap.allocateArray(bytes, zeroed);
    this.#range = { heap, address: this.address, bytes };
    heap.bytesInUse += bytes;
    collector.register(this, this.#range, this);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0 && this.gone !== null) this.#free();
  }

  pin(): void {
    this.pinned = true;
    collector.unregister(this);
  }

  /** Gives back all but the first `bytes`. */
  shrink(bytes: number): void {
    const range = this.#range;
    if (bytes >= range.bytes || (this.gone !== null && this.#holds === 0)) return;
    const [kept, had] = [footprint(bytes), footprint(range.bytes)];
    if (kept < had) range.heap.freeArray(range.address + kept, had - kept);
    range.heap.bytesInUse -= range.bytes - bytes;
    range.bytes = bytes;
  }

  dispose(reason = DISPOSED): void {
    if (this.gone !== null) return;
    this.gone = reason;
    if (this.#holds === 0) this.#free();
  }

  #free(): void {
    collector.unregister(this);
    giveBack(this.#range);
  }
}
