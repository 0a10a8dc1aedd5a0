/** The ways to wait, which differ between a page, a worker and Node. */

export const hasWaitAsync = (): boolean => typeof Atomics.waitAsync === 'function';

const privateWord = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

/** False on a page's main thread. */
export function canBlock(): boolean {
  try {
    Atomics.wait(privateWord(), 0, 1, 0);
    return true;
  } catch {
    return false;
  }
}

/** Holds this thread for `ms`: asleep where that is allowed, else spinning. */
export function pause(ms: number): void {
  const deadline = performance.now() + ms;
  if (canBlock()) Atomics.wait(privateWord(), 0, 0, ms);
  while (performance.now() < deadline);
}

/** Calls back after a turn of the event loop, without the delay that browsers add to timers. */
export function nextTurn(callback: () => void): void {
  if (typeof setImmediate === 'function') return void setImmediate(callback);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    callback();
  };
  port2.postMessage(null);
}

/** A longer gap between two looks means that the watcher itself was held up, perhaps with the whole process. */
const LONGEST_GAP_MS = 100;

/** Measures how long a sign of life has stayed the same. */
export class StallClock {
  readonly #limitMs: number;
  #sign = NaN;
  #lookedAt = 0;
  #stillMs = 0;

  constructor(limitMs: number) {
    this.#limitMs = limitMs;
  }

  /** Whether `sign` has kept its value for the whole limit. Pass `NaN` to restart the clock. */
  hasStalled(sign: number): boolean {
    const now = performance.now();
    this.#stillMs = sign === this.#sign ? this.#stillMs + Math.min(now - this.#lookedAt, LONGEST_GAP_MS) : 0;
    this.#sign = sign;
    this.#lookedAt = now;
    return this.#stillMs >= this.#limitMs;
  }
}
