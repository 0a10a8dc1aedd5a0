import { PAGE_BYTES } from './wasm-memory.js';

/** The runtime's own heap, whose pages stay with it. */
const OWNER = 0;
const VACANT = -1;

/** Two words for each page: its tenant, and how many ranges in it other threads may still look at. */
export const newLedgerWords = (maxPages: number): Int32Array =>
  new Int32Array(new SharedArrayBuffer(8 * maxPages));

/**
 * Says which thread's heap has each page of a shared memory, so that the pages of a thread that has ended can be used
 * again. Each page changes hands by one compare-and-swap, so a thread may die at any point.
 */
export class PageLedger {
  readonly words: Int32Array;
  readonly #tenant: number;
  readonly #pages: number;

  /** `tenant` is this thread's: a positive number, or none on the runtime's own thread. */
  constructor(words: Int32Array, tenant = OWNER) {
    this.words = words;
    this.#tenant = tenant;
    this.#pages = words.length / 2;
  }

  noteGrown(address: number, bytes: number): void {
    for (let page = address / PAGE_BYTES; page * PAGE_BYTES < address + bytes; page++)
      Atomics.store(this.words, page, this.#tenant);
  }

  /** A range that is exposed more often than withdrawn outlives its thread. */
  expose(address: number, bytes: number, change: 1 | -1): void {
    for (let page = Math.floor(address / PAGE_BYTES); page * PAGE_BYTES < address + bytes; page++)
      Atomics.add(this.words, this.#pages + page, change);
  }

  /** Only once the tenant's thread has stopped. */
  vacate(tenant: number): void {
    for (let page = 0; page < this.#pages; page++) {
      if (this.words[page] === tenant && Atomics.load(this.words, this.#pages + page) === 0)
        Atomics.compareExchange(this.words, page, tenant, VACANT);
    }
  }

  /** Takes the first `count` vacant pages that lie in a row, but for any that another thread takes first. */
  takeRun(count: number): number[] {
    for (let page = 0, run = 0; page < this.#pages; page++) {
      run = this.words[page] === VACANT ? run + 1 : 0;
      if (run === count) return this.#take(page + 1 - count, page + 1);
    }
    return [];
  }

  takeAll(): number[] {
    return this.#take(0, this.#pages);
  }

  get vacantBytes(): number {
    return this.words.subarray(0, this.#pages).filter((tenant) => tenant === VACANT).length * PAGE_BYTES;
  }

  /** Returns the pages' addresses. */
  #take(first: number, end: number): number[] {
    const taken = [];
    for (let page = first; page < end; page++)
      if (Atomics.compareExchange(this.words, page, VACANT, this.#tenant) === VACANT)
        taken.push(page * PAGE_BYTES);
    return taken;
  }
}
