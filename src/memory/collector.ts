import { MIN_BALLAST_BYTES, addPressure, collectGarbage } from './garbage.js';

/** Frees the ranges of one heap whose owners have become unreachable. */
export class Collector<Range extends { readonly bytes: number }> {
  readonly #free: (range: Range) => void;
  /**
   * Owners that the code now running has made. A weak reference would keep each of them to the end of the turn, even
   * once it is disposed, so they get theirs only when that code has returned.
   */
  readonly #young = new Map<Range, object>();
  readonly #watched = new Map<Range, WeakRef<object>>();
  readonly #registry = new FinalizationRegistry<Range>((range) => this.#reap(range));
  readonly #pressureStep: number;
  readonly #maxBytes: number;
  /** The bytes that the garbage collector has been told of, less those that it has freed. */
  #felt = 0;
  #isAgeing = false;
  #hasCollected = false;

  constructor(maxBytes: number, free: (range: Range) => void) {
    this.#free = free;
    this.#maxBytes = maxBytes;
    this.#pressureStep = Math.min(MIN_BALLAST_BYTES, maxBytes / 8);
  }

  /** `range` must not refer to `owner`. */
  watch(range: Range, owner: object): void {
    this.#young.set(range, owner);
    if (this.#isAgeing) return;
    this.#isAgeing = true;
    void Promise.resolve().then(() => this.#age());
  }

  unwatch(range: Range): void {
    if (!this.#young.delete(range) && this.#watched.delete(range)) this.#registry.unregister(range);
  }

  /**
   * Has the garbage collector feel the growth of the heap's arrays, as it would that of typed arrays. Room that
   * `dispose` has freed is filled again unfelt, up to half the heap, so a program that tidies up causes no collections.
   */
  noteUse(bytesInUse: number): void {
    const rise = bytesInUse - this.#felt;
    if (rise >= this.#pressureStep) {
      addPressure(rise);
      this.#felt = bytesInUse;
    } else if (rise < 0) {
      this.#felt = Math.min(this.#felt, Math.max(bytesInUse, this.#maxBytes / 2));
    }
  }

  /** Frees all that is unreachable now, where the platform allows, but for what this turn of the event loop made. */
  collect(): void {
    if (this.#hasCollected || this.#watched.size === 0) return;
    // A second run could find nothing: `sweep` keeps what it has looked at to the end of the turn.
    this.#hasCollected = true;
    void Promise.resolve().then(() => (this.#hasCollected = false));
    collectGarbage();
    this.sweep();
  }

  /** Frees what the garbage collector has found, without waiting for its finalisers. */
  sweep(): void {
    for (const [range, owner] of this.#watched) if (!owner.deref()) this.#reap(range);
  }

  #age(): void {
    this.#isAgeing = false;
    for (const [range, owner] of this.#young) {
      this.#watched.set(range, new WeakRef(owner));
      this.#registry.register(owner, range, range);
    }
    this.#young.clear();
  }

  #reap(range: Range): void {
    if (!this.#watched.has(range)) return;
    this.unwatch(range);
    this.#free(range);
    this.#felt = Math.max(0, this.#felt - range.bytes);
  }
}
