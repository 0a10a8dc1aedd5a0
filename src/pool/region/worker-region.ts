import { WorkerError } from '../../errors.js';
import type { Crew } from '../crew.js';
import { regionPending, unpackError, workerDied } from '../failures.js';
import { ROUND_GRACE_MS } from '../program-job.js';
import type { Board } from '../protocol/board.js';
import { Word } from '../protocol/layout.js';
import type { Job, Outcome } from '../queue.js';
import { StallClock, pause } from '../waiting.js';
import { breakBarrier, resetBarrier } from './barrier.js';
import { regionFailed, type RankOutcome, type Region } from './task.js';

/** How long the other ranks have to return or reach a barrier after one has failed, before they are terminated. */
const FAILURE_GRACE_MS = 500;
const BLOCKED_WATCH_MS = 0.25;
/** The cause of death of a worker that the region itself dismissed. */
const STRAGGLED = 'straggled';

/** A region on the workers: rank r runs in seat r + 1. */
export class WorkerRegion implements Job<unknown[]> {
  readonly endless = false;
  readonly #region: Region;
  readonly #board: Board;
  readonly #crew: Crew;
  readonly #results: unknown[] = [];
  /** The seats that have neither answered nor died. */
  readonly #awaited = new Set<number>();
  #outcome!: Outcome<unknown[]>;
  #sent = false;
  /** False once the board and the workers belong to the next job. */
  #current = true;
  #failure: { readonly reason: unknown } | undefined;
  #barrierSkipped = false;
  readonly #graceTimers: ReturnType<typeof setTimeout>[] = [];

  constructor(region: Region, board: Board, crew: Crew) {
    this.#region = region;
    this.#board = board;
    this.#crew = crew;
  }

  start(outcome: Outcome<unknown[]>): void {
    this.#outcome = outcome;
    this.#crew.listener = {
      allReady: () => this.#send(),
      workerFailedToStart: (error) => this.#fail(error, FAILURE_GRACE_MS),
    };
    this.#crew.fillSeats();
    if (this.#crew.ready) this.#send();
  }

  cancel(reason: unknown): void {
    this.#fail(reason, ROUND_GRACE_MS);
  }

  /**
   * A slow region cannot be told from a stuck one, since plain JavaScript reports no progress. So after a long
   * silence the blocking call that waits for it throws, and the region goes on.
   */
  finishNow(deadline = Infinity): void {
    if (!this.#sent) throw regionPending();
    const { words, threads } = this.#board;
    const clock = new StallClock(this.#crew.stallTimeoutMs);
    for (let returned; (returned = Atomics.load(words, Word.returned)) < threads; pause(BLOCKED_WATCH_MS)) {
      if (performance.now() >= deadline) return;
      if (clock.hasStalled(Atomics.load(words, Word.gate) + returned)) throw regionPending();
    }
    this.#stepDown();
    this.#outcome.release();
  }

  #send(): void {
    if (this.#sent) return;
    this.#sent = true;
    resetBarrier(this.#board);
    const { seats } = this.#crew;
    for (const seat of seats) {
      this.#awaited.add(seat);
      this.#crew.region(seat, { ...this.#region, rank: seat - 1, size: seats.length }).then(
        (outcome) => this.#answered(seat, outcome),
        (cause) => this.#died(seat, cause),
      );
    }
  }

  #answered(seat: number, outcome: RankOutcome): void {
    const rank = seat - 1;
    this.#awaited.delete(seat);
    if (outcome.kind === 'threw') {
      return this.#fail(regionFailed(this.#region, rank, unpackError(outcome.error)), FAILURE_GRACE_MS);
    }
    if (outcome.kind === 'returned') this.#results[rank] = outcome.value;
    else {
      this.#barrierSkipped = true;
      this.#dismissStragglersIn(FAILURE_GRACE_MS);
    }
    this.#settleIfDone();
  }

  #died(seat: number, cause: unknown): void {
    this.#awaited.delete(seat);
    if (cause === STRAGGLED) this.#settleIfDone();
    else this.#fail(workerDied(cause), FAILURE_GRACE_MS);
  }

  #fail(reason: unknown, graceMs: number): void {
    this.#failure ??= { reason };
    if (this.#current && this.#sent) breakBarrier(this.#board);
    this.#dismissStragglersIn(graceMs);
    this.#settleIfDone();
  }

  #dismissStragglersIn(ms: number): void {
    const dismiss = (): void => {
      // If every rank has returned, only their answers are outstanding.
      if (Atomics.load(this.#board.words, Word.returned) === this.#board.threads) return;
      for (const seat of this.#awaited) this.#crew.dismiss(seat, STRAGGLED);
    };
    if (this.#current) this.#graceTimers.push(setTimeout(dismiss, ms));
  }

  #settleIfDone(): void {
    if (this.#awaited.size > 0) return;
    this.#stepDown();
    if (this.#failure) this.#outcome.reject(this.#failure.reason);
    else if (this.#barrierSkipped) this.#outcome.reject(this.#skipError());
    else this.#outcome.resolve(this.#results);
  }

  #skipError(): WorkerError {
    return new WorkerError(
      'BARRIER_SKIPPED',
      `Rank ${Object.keys(this.#results).join(', ')} of the region returned while others waited at a barrier. ` +
        'Every rank must call barrier() the same number of times, even one that has no rows.',
    );
  }

  #stepDown(): void {
    for (const timer of this.#graceTimers) clearTimeout(timer);
    if (this.#current) this.#crew.listener = undefined;
    this.#current = false;
  }
}
