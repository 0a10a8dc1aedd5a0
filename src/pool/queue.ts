import { DTypeError, WorkerError, describeValue } from '../errors.js';
import { closedError } from './failures.js';

/** How a job reports back. Each of these also lets the next job start. */
export interface Outcome<T> {
  resolve(value: T): void;
  reject(reason: unknown): void;
  /** No thread is in the job any more, but its result is still on the way. */
  release(): void;
}

export interface Job<T> {
  /** Only an abort can end this job. */
  readonly endless: boolean;
  start(outcome: Outcome<T>): void;
  /** Blocks until the started job has reported back, or throws if it cannot be waited for. */
  finishNow(): void;
  /** Makes the started job end soon, and reject with `reason`. */
  cancel(reason: unknown): void;
}

interface Entry {
  readonly job: Job<unknown>;
  readonly outcome: Outcome<unknown>;
  readonly signal: AbortSignal | undefined;
  state: 'waiting' | 'started' | 'cancelled' | 'released';
  next?: Entry;
}

/** Throws the signal's reason if it is already aborted. */
export function requireSignal(signal: unknown): asserts signal is AbortSignal | undefined {
  if (signal === undefined) return;
  const { addEventListener, aborted, reason } = (signal ?? {}) as Record<string, unknown>;
  if (typeof addEventListener !== 'function')
    throw new DTypeError('BAD_SIGNAL', `signal is an AbortSignal; got ${describeValue(signal)}.`);
  if (aborted) throw reason;
}

/** Runs async jobs one at a time, in the order of their calls. */
export class JobQueue {
  #first: Entry | undefined;
  #last: Entry | undefined;
  #closed = false;
  #starting = false;
  readonly #unsettled = new Set<Promise<unknown>>();
  /** Jobs share one listener on a signal, since Node warns of a leak at ten. */
  readonly #bySignal = new Map<AbortSignal, Set<Entry>>();

  add<T>(job: Job<T>, signal?: AbortSignal): Promise<T> {
    const promise = new Promise<T>((resolve, reject) => {
      this.requireOpen();
      requireSignal(signal);
      const release = (): void => this.#release(entry);
      const settleBy =
        <V>(settle: (value: V) => void) =>
        (value: V): void => {
          settle(value);
          release();
        };
      const outcome = { release, resolve: settleBy(resolve), reject: settleBy(reject) };
      const entry: Entry = { job, outcome, signal, state: 'waiting' };
      this.#append(entry);
    }).finally(() => this.#unsettled.delete(promise));
    this.#unsettled.add(promise);
    return promise;
  }

  requireOpen(): void {
    if (this.#closed) throw closedError();
  }

  /** Blocks until every job has ended. Their errors go to their own promises. */
  drain(): void {
    this.requireOpen();
    while (this.#first) {
      if (this.#first.job.endless && this.#first.state !== 'cancelled') {
        throw new WorkerError(
          'ENDLESS_JOB',
          'A blocking call would wait for ever, behind an async plan that repeats without end. Abort that plan first.',
        );
      }
      this.#first.job.finishNow();
    }
  }

  /** Resolves once every job has been rejected or has ended. */
  async close(): Promise<void> {
    this.#closed = true;
    const entries = [];
    for (let entry = this.#first; entry; entry = entry.next) entries.push(entry);
    this.#cancel(entries, closedError());
    await Promise.allSettled(this.#unsettled);
  }

  #append(entry: Entry): void {
    const { signal } = entry;
    if (signal) {
      this.#bySignal.set(signal, (this.#bySignal.get(signal) ?? new Set<Entry>()).add(entry));
      signal.addEventListener('abort', this.#onAbort);
    }
    if (this.#first) this.#last!.next = entry;
    else this.#first = entry;
    this.#last = entry;
    this.#startNext();
  }

  readonly #onAbort = (event: Event): void => {
    const signal = event.target as AbortSignal;
    this.#cancel([...(this.#bySignal.get(signal) ?? [])], signal.reason);
  };

  #cancel(entries: Entry[], reason: unknown): void {
    // Last first, so that the end of one does not start the next.
    for (const entry of entries.reverse()) {
      if (entry.state === 'waiting') entry.outcome.reject(reason);
      else if (entry.state === 'started') {
        entry.state = 'cancelled';
        entry.job.cancel(reason);
      }
    }
  }

  #release(entry: Entry): void {
    const { signal } = entry;
    entry.state = 'released';
    const sharers = signal && this.#bySignal.get(signal);
    if (signal && sharers?.delete(entry) && sharers.size === 0) {
      this.#bySignal.delete(signal);
      signal.removeEventListener('abort', this.#onAbort);
    }
    this.#startNext();
  }

  #startNext(): void {
    // A job can end inside `start`, and a long queue of those must not deepen the stack.
    if (this.#starting) return;
    this.#starting = true;
    for (let entry = this.#first; entry; entry = this.#first) {
      if (entry.state === 'released') this.#first = entry.next;
      else if (entry.state !== 'waiting') break;
      else {
        entry.state = 'started';
        try {
          entry.job.start(entry.outcome);
        } catch (error) {
          entry.outcome.reject(error);
        }
      }
    }
    if (!this.#first) this.#last = undefined;
    this.#starting = false;
  }
}
