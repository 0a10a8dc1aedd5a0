import { footprint, type ArrayRange, type Heap } from './heap.js';
import type { Reservation, Reservations } from './reservations.js';

export const DISPOSED = 'it was disposed';

/**
 * The memory behind an array and its views. It returns to the heap once it is disposed and no longer held, or once
 * it is unreachable.
 */
export interface Storage {
  /** Why the memory may no longer be used, as the end of a sentence, or null while it may. */
  readonly gone: string | null;
  /** Set once other storage has taken its place: with its elements, or with new ones. */
  moved?: 'with its elements' | 'without them';
  /** Set while its addresses are placeholders. */
  reservation?: Reservation;
  /** Keeps the memory from being reused until the matching `release`, even if it is disposed. */
  hold(): void;
  release(): void;
  /** Keeps the memory from the garbage collector: only `dispose` frees it from now on. */
  pin(): void;
  dispose(reason?: string): void;
}

export class Allocation implements Storage {
  gone: string | null = null;
  moved: Storage['moved'];
  reservation: Reservation | undefined;
  pinned = false;
  readonly #heap: Heap;
  readonly #range: ArrayRange;
  #holds = 0;

  /** With `reservations`, it gets its memory when they do. */
  constructor(heap: Heap, bytes: number, zeroed = false, reservations?: Reservations) {
    this.#heap = heap;
    this.#range = { address: 0, bytes };
    if (!reservations) this.#placeAt(heap.allocateArray(bytes, zeroed));
    else this.reservation = reservations.reserve({ bytes, kind: 'array', placed: this.#placeAt.bind(this) });
  }

  get address(): number {
    return this.reservation?.placeholder ?? this.#range.address;
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0 && this.gone !== null) this.#free();
  }

  pin(): void {
    if (this.pinned) return;
    this.pinned = true;
    this.#heap.collector.unwatch(this.#range);
    this.#heap.notePinned(this.#range, 1);
  }

  /** Gives back all but the first `bytes`. */
  shrink(bytes: number): void {
    const [heap, range] = [this.#heap, this.#range];
    if (bytes >= range.bytes || (this.gone !== null && this.#holds === 0)) return;
    const [kept, had] = [footprint(bytes), footprint(range.bytes)];
    if (kept < had) heap.freeArray(range.address + kept, had - kept);
    heap.noteInUse(range, -1);
    range.bytes = bytes;
    heap.noteInUse(range, 1);
  }

  dispose(reason = DISPOSED): void {
    if (this.gone !== null) return;
    this.gone = reason;
    if (this.#holds === 0) this.#free();
  }

  #placeAt(address: number): void {
    const heap = this.#heap;
    this.reservation = undefined;
    this.#range.address = address;
    heap.noteInUse(this.#range, 1);
    heap.collector.watch(this.#range, this);
  }

  #free(): void {
    if (this.reservation) return;
    if (this.pinned) this.#heap.notePinned(this.#range, -1);
    else this.#heap.collector.unwatch(this.#range);
    this.#heap.giveBack(this.#range);
  }
}
