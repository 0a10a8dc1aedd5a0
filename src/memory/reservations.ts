/**
 * Memory that a job takes only when it starts. The job is still built at its call, so that it has the values of that
 * moment: it is built on placeholder addresses, above any real one, and these are replaced once the memory is there.
 */
import type { Heap } from './heap.js';

/** Placeholders lie this far apart, so that an offset into a range is never taken for one into the next. */
const SPACING = 2 ** 36;
/** Above every count that an argument can hold, too. */
const FIRST_PLACEHOLDER = 2 ** 44;

const indexOf = (placeholder: number): number => Math.round((placeholder - FIRST_PLACEHOLDER) / SPACING);

export interface Request {
  readonly bytes: number;
  /** A table may share a slab, and an array may not. */
  readonly kind: 'array' | 'table';
  /** Hands the range over to whoever frees it. */
  readonly placed: (address: number) => void;
}

export class Reservation {
  readonly placeholder: number;
  readonly request: Request;
  address: number | undefined;
  readonly #heap: Heap;
  readonly #followers: number[][] = [];

  constructor(heap: Heap, placeholder: number, request: Request) {
    this.#heap = heap;
    this.placeholder = placeholder;
    this.request = request;
  }

  /** Has the placeholders in an array's list of addresses replaced. */
  follow(addresses: readonly number[]): void {
    this.#followers.push(addresses as number[]);
  }

  /** For a range that the caller itself writes, before the job starts. */
  takeNow(): void {
    const { kind, bytes } = this.request;
    this.placeAt(kind === 'array' ? this.#heap.allocateArray(bytes) : this.#heap.allocate(bytes));
  }

  placeAt(address: number): void {
    this.address = address;
    for (const addresses of this.#followers.splice(0)) {
      addresses.forEach((old, i) => {
        if (Math.abs(old - this.placeholder) < SPACING / 2) addresses[i] = old - this.placeholder + address;
      });
    }
    this.request.placed(address);
  }
}

/** The reservations of one job. */
export class Reservations {
  readonly #heap: Heap;
  readonly #all: Reservation[] = [];
  /** Where a placeholder has been written to the heap. */
  readonly #written: { at: number; value: number }[] = [];

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  /** How much is still to be taken. */
  get bytes(): number {
    return this.#pending().reduce((sum, { request }) => sum + request.bytes, 0);
  }

  reserve(request: Request): Reservation {
    const wanted = this.bytes + request.bytes;
    if (wanted > this.#heap.maxBytes) throw this.#heap.fullError(wanted);
    const reservation = new Reservation(this.#heap, FIRST_PLACEHOLDER + this.#all.length * SPACING, request);
    this.#all.push(reservation);
    return reservation;
  }

  /** Writes a 32-bit argument, which may be a placeholder. */
  writeInt32(at: number, value: number): void {
    if (this.#holding(value)) this.#written.push({ at, value });
    else this.#heap.view.setInt32(at, value, true);
  }

  /** Takes all the memory, or none if the heap has no room for it. */
  tryTake(): boolean {
    const heap = this.#heap;
    const taken = new Map<Reservation, number>();
    for (const reservation of this.#pending()) {
      const { kind, bytes } = reservation.request;
      const address = kind === 'array' ? heap.tryAllocateArray(bytes) : heap.tryAllocate(bytes);
      if (address === undefined) {
        for (const [{ request }, start] of taken)
          heap[request.kind === 'array' ? 'freeArray' : 'free'](start, request.bytes);
        return false;
      }
      taken.set(reservation, address);
    }
    for (const [reservation, address] of taken) reservation.placeAt(address);
    this.lend(() => 0);
    this.#written.length = 0;
    return true;
  }

  /** Writes addresses over the placeholders. What is still pending gets one from `placeOf`, for one run of the job. */
  lend(placeOf: (pending: Reservation) => number): void {
    const addresses = this.#all.map((reservation) => reservation.address ?? placeOf(reservation));
    const { view } = this.#heap;
    for (const { at, value } of this.#written) {
      const index = indexOf(value);
      view.setInt32(at, value - this.#all[index].placeholder + addresses[index], true);
    }
  }

  #pending(): Reservation[] {
    return this.#all.filter(({ address }) => address === undefined);
  }

  #holding(value: number): Reservation | undefined {
    const index = indexOf(value);
    return index >= 0 ? this.#all[index] : undefined;
  }
}
