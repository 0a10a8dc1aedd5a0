import type { Heap } from '../memory/heap.js';

/** How long jobs wait for memory while none of them gets any, and how often it is reclaimed meanwhile, at least. */
const PATIENCE = { ms: 2000, reclaims: 4 } as const;
/** While other jobs can run, the collector is forced this seldom, and for at most a fifth of the time. */
const COLLECTION_GAP_MS = 50;

/** Paces the attempts to find memory for the oldest waiting job, and says when to give up. */
export class Shortage {
  readonly #heap: Heap;
  /** The newest job that was queued when the shortage began. Later ones get a wait of their own. */
  #lastTicket = -1;
  #since = 0;
  #reclaims = 0;
  #nextCollection = 0;

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  /** The job with `ticket` is the oldest, and has found no room. */
  note(ticket: number, newestTicket: number): void {
    if (ticket <= this.#lastTicket) return;
    this.#lastTicket = newestTicket;
    this.#since = performance.now();
    this.#reclaims = 0;
  }

  /** A job that had to wait has its memory. */
  end(): void {
    this.#lastTicket = -1;
  }

  get isHopeless(): boolean {
    return this.#reclaims >= PATIENCE.reclaims && performance.now() - this.#since >= PATIENCE.ms;
  }

  /** Grows with the wait. */
  get retryMs(): number {
    return Math.min((performance.now() - this.#since) / 2, PATIENCE.ms / PATIENCE.reclaims);
  }

  /** Returns whether it was time to. */
  reclaimIfDue(): boolean {
    if (performance.now() < this.#nextCollection) return false;
    this.reclaim(false);
    return true;
  }

  /** Caches go only if `thorough`, and then not at the first attempt, since they are costly to fill again. */
  reclaim(thorough: boolean): void {
    const started = performance.now();
    this.#heap.collector.collect();
    if (thorough && this.#reclaims > 0) this.#heap.trim();
    this.#reclaims++;
    const now = performance.now();
    this.#nextCollection = now + Math.max(COLLECTION_GAP_MS, 4 * (now - started));
  }
}
