import type { WasmMemory } from '../../memory/wasm-memory.js';
import { Presence, SEAT_WORDS, SHARED_WORDS, Seat, Word } from './layout.js';

/** All that a thread needs to find the control area. Structured-cloneable. */
export interface BoardPlace {
  readonly wasm: WasmMemory;
  readonly address: number;
  readonly threads: number;
  readonly cores: number;
}

/** About five times the cost of a wake-up, so that calls in a loop find the workers awake. */
const SPIN_MS = 0.2;
/**
 * If a full spin saw no news, the thread that we wait for may be queued behind us on this very core, where spinning
 * only delays it. So the spins that follow are brief.
 */
const BRIEF_SPIN_MS = 0.003;
/** After a full spin that saw no news, another is tried only after this many brief ones, and this much time. */
const FullSpinGap = { spins: 16, ms: 4 } as const;
const LOOKS_PER_CLOCK_READ = 32;
/** Threads beyond the cores only take turns with the others, so they sleep through stages shorter than this. */
const LONG_STAGE_MS = 8;

/** The index of a seat's first word. */
export const seatAt = (seat: number): number => SHARED_WORDS + seat * SEAT_WORDS;

export const boardBytes = (threads: number): number => seatAt(threads + 1) * 4;

/** One thread's view of the control area, and the ways in which threads sleep, wake and stop each other. */
export class Board {
  readonly place: BoardPlace;
  readonly threads: number;
  readonly words: Int32Array;
  readonly counts: Float64Array;
  /** When the last full spin ended, unless a spin has succeeded since. */
  #vainAt: number | undefined;
  #briefSpins = 0;

  constructor(place: BoardPlace) {
    const { wasm, address, threads } = place;
    this.place = place;
    this.threads = threads;
    this.words = new Int32Array(wasm.memory.buffer, address, boardBytes(threads) / 4);
    this.counts = new Float64Array(wasm.memory.buffer, address, boardBytes(threads) / 8);
  }

  read(seat: number, offset: number): number {
    return Atomics.load(this.words, seatAt(seat) + offset);
  }

  write(seat: number, offset: number, value: number): void {
    Atomics.store(this.words, seatAt(seat) + offset, value);
  }

  recordAddress(seat: number): number {
    return this.place.address + (seatAt(seat) + Seat.record) * 4;
  }

  isAsleep(seat: number): boolean {
    return this.read(seat, Seat.presence) === Presence.asleep;
  }

  /** Returns whether the seat's thread was asleep. */
  wake(seat: number): boolean {
    if (!this.isAsleep(seat)) return false;
    const presence = seatAt(seat) + Seat.presence;
    Atomics.compareExchange(this.words, presence, Presence.asleep, Presence.awake);
    Atomics.notify(this.words, presence);
    return true;
  }

  /** The index of the word that changes when there is news for a seat. */
  bellOf(seat: number): number {
    return seatAt(seat % this.threads) + Seat.bell;
  }

  /** The seat that computes in a lane: the one with its number, or the stand-in for lane 0 during an async job. */
  ownerOf(lane: number): number {
    return lane === 0 && Atomics.load(this.words, Word.callerAway) ? this.threads : lane;
  }

  /** Wakes the owners of the first `lanes` lanes, or as many of them as there are free cores for. */
  wakeOwners(lanes: number): void {
    let allowance = this.threads > this.place.cores ? this.#wakeAllowance() : lanes;
    for (let lane = 0; lane < lanes && allowance > 0; lane++) if (this.wake(this.ownerOf(lane))) allowance--;
  }

  /** Makes a worker leave its serving loop, so that it sees a message. */
  summon(seat: number): void {
    Atomics.add(this.words, seatAt(seat) + Seat.summons, 1);
    this.wake(seat);
  }

  /** Makes every thread drop its claims. None claims again until the caller has cleared the flags. */
  stopAll(): void {
    for (let seat = 0; seat <= this.threads; seat++) this.write(seat, Seat.stop, 1);
  }

  /** Spins for a bounded time while `words[index]` is `value`. Returns whether it changed. */
  spinWhile(index: number, value: number): boolean {
    if (Atomics.load(this.words, index) !== value) return true;
    const isFull =
      this.#vainAt === undefined ||
      (++this.#briefSpins >= FullSpinGap.spins && performance.now() - this.#vainAt >= FullSpinGap.ms);
    const changed = this.#spin(index, value, isFull ? SPIN_MS : BRIEF_SPIN_MS);
    if (changed) this.#vainAt = undefined;
    else if (isFull) [this.#vainAt, this.#briefSpins] = [performance.now(), 0];
    return changed;
  }

  #spin(index: number, value: number, ms: number): boolean {
    let deadline = 0;
    for (;;) {
      for (let look = 0; look < LOOKS_PER_CLOCK_READ; look++) {
        if (Atomics.load(this.words, index) !== value) return true;
      }
      if (deadline === 0) {
        // In a crowd, the thread that we wait for may need this very core.
        if (this.threads > this.place.cores && this.#awake() > this.place.cores) return false;
        deadline = performance.now() + ms;
      } else if (performance.now() > deadline) return false;
    }
  }

  #awake(): number {
    let awake = 0;
    for (let seat = 0; seat <= this.threads; seat++) {
      if (this.read(seat, Seat.presence) === Presence.awake) awake++;
    }
    return awake;
  }

  /** With more threads than cores, how many sleepers to wake: enough to fill the cores, or all if stages are long. */
  #wakeAllowance(): number {
    const now = Date.now() | 0;
    const sinceLastDeal = (now - this.words[Word.dealtAt]) >>> 0;
    if (sinceLastDeal > 0) this.words[Word.dealtAt] = now;
    return sinceLastDeal < LONG_STAGE_MS ? this.place.cores - this.#awake() : this.threads;
  }
}
