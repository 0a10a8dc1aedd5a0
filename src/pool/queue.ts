import { DTypeError, WorkerError, describeValue } from '../errors.js';
import type { Heap } from '../memory/heap.js';
import type { AsyncOptions, Needs } from './contract.js';
import { closedError } from './failures.js';
import { Touched, prerequisites } from './overtaking.js';
import { Shortage } from './shortage.js';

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
  /** Stands in for `start`: does the whole job on this thread, beside the one that is running. */
  readonly runAside?: () => T;
  start(outcome: Outcome<T>): void;
  /**
   * Blocks until the started job has reported back, or throws if it cannot be waited for. With a `deadline`, on the
   * clock of `performance.now()`, it returns then at the latest.
   */
  finishNow(deadline?: number): void;
  /** Makes the started job end soon, and reject with `reason`. */
  cancel(reason: unknown): void;
}

interface Entry {
  readonly ticket: number;
  readonly job: Job<unknown>;
  readonly outcome: Outcome<unknown>;
  readonly signal: AbortSignal | undefined;
  readonly needs: Needs | undefined;
  state: 'waiting' | 'started' | 'cancelled' | 'released';
  /** It has been the oldest job, and found no room. */
  wasShort?: boolean;
  /** A blocking call has waited its time for this job; and then, has said that it must wait on. */
  overdue?: 'silently' | 'with a warning';
  previous?: Entry;
  next?: Entry;
}

/** How many jobs behind one that waits for memory are asked whether they can go first. */
const LOOKAHEAD = 256;

/** Throws the signal's reason if it is already aborted. */
export function requireSignal(signal: unknown): asserts signal is AbortSignal | undefined {
  if (signal === undefined) return;
  const { addEventListener, aborted, reason } = (signal ?? {}) as Record<string, unknown>;
  if (typeof addEventListener !== 'function')
    throw new DTypeError('BAD_SIGNAL', `signal is an AbortSignal; got ${describeValue(signal)}.`);
  if (aborted) throw reason;
}

/**
 * Runs async jobs one at a time, in the order of their calls. Only a job that waits for memory, or one that keeps a
 * blocked caller from aborting it, is overtaken, and only by calls that touch none of its arrays.
 */
export class JobQueue {
  #first: Entry | undefined;
  #last: Entry | undefined;
  #running: Entry | undefined;
  #tickets = 0;
  #closed = false;
  #advancing = false;
  #retry: ReturnType<typeof setTimeout> | undefined;
  readonly #heap: Heap;
  readonly #shortage: Shortage;
  readonly #stallTimeoutMs: number;
  readonly #unsettled = new Set<Promise<unknown>>();
  /** Jobs share one listener on a signal, since Node warns of a leak at ten. */
  readonly #bySignal = new Map<AbortSignal, Set<Entry>>();

  constructor(heap: Heap, stallTimeoutMs: number) {
    this.#heap = heap;
    this.#shortage = new Shortage(heap);
    this.#stallTimeoutMs = stallTimeoutMs;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  add<T>(job: Job<T>, { signal, needs, onEnd }: AsyncOptions = {}): Promise<T> {
    const promise = new Promise<T>((resolve, reject) => {
      this.requireOpen();
      requireSignal(signal);
      const settleBy =
        <V>(settle: (value: V) => void, failed: boolean) =>
        (value: V): void => {
          this.#remove(entry);
          try {
            onEnd?.(failed);
            settle(value);
          } catch (error) {
            // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as it is
            reject(error);
          }
          this.#advance();
        };
      const outcome = {
        resolve: settleBy(resolve, false),
        reject: settleBy(reject, true),
        release: (): void => {
          this.#remove(entry);
          this.#advance();
        },
      };
      const entry: Entry = { ticket: this.#tickets++, job, outcome, signal, needs, state: 'waiting' };
      this.#append(entry);
    }).finally(() => this.#unsettled.delete(promise));
    this.#unsettled.add(promise);
    return promise;
  }

  requireOpen(): void {
    if (this.#closed) throw closedError();
  }

  /** Blocks until every job has ended, or `call` may overtake the rest. Their errors go to their own promises. */
  drain(call?: Pick<Needs, 'ranges'>): void {
    this.requireOpen();
    while (this.#first) {
      const mayGoOn = this.#running ? this.#waitFor(this.#running, call) : this.#settleShortage(call);
      if (mayGoOn) return;
    }
  }

  /** As `drain`, and then takes the call's own memory. */
  admit(needs: Needs | undefined): void {
    this.drain(needs);
    if (needs && !this.#insistOn(needs)) throw needs.shortage();
  }

  /** Resolves once every job has been rejected or has ended. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#cancel(this.#entries(), closedError());
    await Promise.allSettled(this.#unsettled);
  }

  /** Returns whether `call` may overtake `running`. */
  #waitFor(running: Entry, call: Pick<Needs, 'ranges'> | undefined): boolean {
    const { job, signal, state } = running;
    if (job.endless && state !== 'cancelled') {
      throw new WorkerError(
        'ENDLESS_JOB',
        'A blocking call would wait for ever, behind an async plan that repeats without end. Abort that plan first.',
      );
    }
    if (!signal || state === 'cancelled') {
      job.finishNow();
    } else if (!running.overdue) {
      job.finishNow(performance.now() + this.#stallTimeoutMs);
      running.overdue = 'silently';
    } else {
      const earlier = prerequisites(this.#entries(), call);
      if (earlier.every((entry) => entry.state === 'waiting' && entry.job.runAside)) {
        if (earlier.length === 0) return true;
        this.#runAside(earlier[0]);
        return false;
      }
      if (running.overdue === 'silently') console.warn(this.#hangWarning());
      running.overdue = 'with a warning';
      job.finishNow();
    }
    return false;
  }

  #hangWarning(): string {
    return (
      `Broadside: a blocking call has waited ${this.#stallTimeoutMs} ms (stallTimeoutMs) for an async job that has an ` +
      'abort signal, and must wait on, because they share an array. The signal cannot fire while this thread is ' +
      'blocked, so if only an abort can end that job, the program hangs. Await the job first, or use the .async form.'
    );
  }

  #runAside(entry: Entry): void {
    entry.state = 'started';
    try {
      if (entry.needs && !this.#insistOn(entry.needs)) throw entry.needs.shortage();
      entry.outcome.resolve(entry.job.runAside!());
    } catch (error) {
      entry.outcome.reject(error);
    }
  }

  /** A blocked caller cannot wait for memory, so a job that it depends on gets it now or fails. */
  #settleShortage(call: Pick<Needs, 'ranges'> | undefined): boolean {
    this.#advance();
    if (this.#running) return false;
    const [entry] = prerequisites(this.#entries(), call);
    if (!entry) return true;
    if (!entry.needs || this.#insistOn(entry.needs)) this.#start(entry);
    else entry.outcome.reject(entry.needs.shortage());
    return false;
  }

  #insistOn(needs: Needs): boolean {
    return needs.tryTake() || (this.#heap.reclaim(() => needs.tryTake() || undefined) ?? false);
  }

  #entries(): Entry[] {
    const entries = [];
    for (let entry = this.#first; entry; entry = entry.next) entries.push(entry);
    return entries;
  }

  #append(entry: Entry): void {
    const { signal } = entry;
    if (signal) {
      this.#bySignal.set(signal, (this.#bySignal.get(signal) ?? new Set<Entry>()).add(entry));
      signal.addEventListener('abort', this.#onAbort);
    }
    entry.previous = this.#last;
    if (this.#last) this.#last.next = entry;
    else this.#first = entry;
    this.#last = entry;
    this.#advance();
  }

  readonly #onAbort = (event: Event): void => {
    const signal = event.target as AbortSignal;
    this.#cancel([...(this.#bySignal.get(signal) ?? [])], signal.reason);
  };

  #cancel(entries: Entry[], reason: unknown): void {
    const wasAdvancing = this.#advancing;
    // So that the end of one does not start the next.
    this.#advancing = true;
    for (const entry of entries.reverse()) {
      if (entry.state === 'waiting') entry.outcome.reject(reason);
      else if (entry.state === 'started') {
        entry.state = 'cancelled';
        entry.job.cancel(reason);
      }
    }
    this.#advancing = wasAdvancing;
    this.#advance();
  }

  #remove(entry: Entry): void {
    if (entry.state === 'released') return;
    entry.state = 'released';
    const { signal, previous, next } = entry;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    entry.previous = entry.next = undefined;
    if (this.#running === entry) this.#running = undefined;
    const sharers = signal && this.#bySignal.get(signal);
    if (signal && sharers?.delete(entry) && sharers.size === 0) {
      this.#bySignal.delete(signal);
      signal.removeEventListener('abort', this.#onAbort);
    }
  }

  /** Starts a job if none is running. */
  #advance(): void {
    // A job can end inside `start`, and a long queue of those must not deepen the stack.
    if (this.#advancing) return;
    this.#advancing = true;
    while (this.#first && !this.#running && this.#startOrRefuseOne(this.#first));
    this.#advancing = false;
    if (this.#first && !this.#running) {
      this.#retry ??= setTimeout(this.#tryAgain, this.#shortage.retryMs);
    } else if (this.#retry) {
      clearTimeout(this.#retry);
      this.#retry = undefined;
    }
  }

  readonly #tryAgain = (): void => {
    this.#retry = undefined;
    this.#shortage.reclaim(true);
    this.#advance();
  };

  /** Returns false if every job has to wait. */
  #startOrRefuseOne(oldest: Entry): boolean {
    const { needs } = oldest;
    const shortage = this.#shortage;
    if (!needs || needs.tryTake()) {
      if (oldest.wasShort) shortage.end();
      this.#start(oldest);
      return true;
    }
    oldest.wasShort = true;
    shortage.note(oldest.ticket, this.#last!.ticket);
    if (shortage.reclaimIfDue()) return true;
    if (shortage.isHopeless) {
      if (!this.#insistOn(needs)) oldest.outcome.reject(needs.shortage());
      return true;
    }
    // Later jobs may be all that keeps the memory in use.
    const touched = new Touched().add(needs);
    for (let entry = oldest.next, seen = 0; entry && seen < LOOKAHEAD; entry = entry.next, seen++) {
      if (!touched.overlaps(entry.needs) && (entry.needs?.tryTake() ?? true)) {
        this.#start(entry);
        return true;
      }
      touched.add(entry.needs);
    }
    return false;
  }

  #start(entry: Entry): void {
    entry.state = 'started';
    this.#running = entry;
    try {
      entry.needs?.check();
      entry.job.start(entry.outcome);
    } catch (error) {
      entry.outcome.reject(error);
    }
  }
}
