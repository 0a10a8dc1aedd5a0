import type { WorkerError } from '../errors.js';
import type { NativeSetup } from './contract.js';
import { causedBy } from './failures.js';
import type { Host, WebWorker, WorkerHandle } from './hosts/host.js';
import { seatAt, type Board } from './protocol/board.js';
import { Presence, Seat } from './protocol/layout.js';
import type { RankOutcome, RegionTask } from './region/task.js';
import { StallClock } from './waiting.js';

/**
 * A worker gets at least this long to load, so that a small `stallTimeoutMs` does not fail a start on a busy
 * machine.
 */
const MIN_START_LIMIT_MS = 5000;
const START_WATCH_MS = 50;
/** The cause of death of a worker that is not needed for now. */
const RESTED = 'rested';

/** What the current async job hears from the crew. */
export interface CrewListener {
  /** The thread has stopped; its seat is still as it left it. */
  workerDied?(seat: number, cause: unknown): void;
  workerFailedToStart(error: WorkerError): void;
  allReady?(): void;
  programEnded?(): void;
}

export interface CrewOptions {
  readonly stallTimeoutMs: number;
  readonly createWorker?: () => WebWorker;
  readonly native?: NativeSetup;
}

interface Member {
  state: 'starting' | 'ready' | 'leaving';
  /** Rejects each call that the worker has not answered. */
  readonly calls: Set<(cause: unknown) => void>;
  handle?: WorkerHandle;
  startWatch?: ReturnType<typeof setInterval>;
  left?: Promise<void>;
}

/** Keeps a worker in every seat. A seat is refilled only once its last thread has stopped. */
export class Crew {
  readonly seats: readonly number[];
  readonly stallTimeoutMs: number;
  listener: CrewListener | undefined;
  /** Why a seat is empty. The next async job or region tries to fill it again. */
  startFailure: WorkerError | undefined;
  readonly #host: Host;
  readonly #board: Board;
  readonly #createWorker: CrewOptions['createWorker'];
  readonly #native: NativeSetup | undefined;
  readonly #members = new Map<number, Member>();
  #closed = false;
  #resting = false;

  constructor(host: Host, board: Board, { stallTimeoutMs, createWorker, native }: CrewOptions) {
    this.seats = Array.from({ length: board.threads }, (_, worker) => worker + 1);
    this.stallTimeoutMs = stallTimeoutMs;
    this.#host = host;
    this.#board = board;
    this.#createWorker = createWorker;
    this.#native = native;
  }

  get ready(): boolean {
    return this.seats.every((seat) => this.#members.get(seat)?.state === 'ready');
  }

  /** Whether a worker is loading or being replaced. That has a time limit of its own, so it is no stall. */
  get starting(): boolean {
    return [...this.#members.values()].some(({ state }) => state !== 'ready');
  }

  /** Only while the crew is `ready`. Rejects if the worker dies first, once its thread has stopped. */
  region(seat: number, task: RegionTask): Promise<RankOutcome> {
    const { handle, calls } = this.#members.get(seat)!;
    this.#board.summon(seat);
    return new Promise((resolve, reject) => {
      calls.add(reject);
      handle!.region(task).then(
        (outcome) => {
          calls.delete(reject);
          resolve(outcome);
        },
        (cause) => {
          if (this.#members.get(seat)?.handle === handle) this.dismiss(seat, cause);
        },
      );
    });
  }

  /** Starts a worker in each empty seat. The listener hears of success or failure later, never during this call. */
  fillSeats(): void {
    this.#resting = false;
    for (const seat of this.seats) if (!this.#members.has(seat)) this.#hire(seat);
  }

  /** Ends the seat's worker, and replaces it unless it never started. */
  dismiss(seat: number, cause: unknown): void {
    const member = this.#members.get(seat);
    if (!member || member.state === 'leaving') return;
    const hadStarted = member.state === 'ready';
    member.state = 'leaving';
    clearInterval(member.startWatch);
    Atomics.add(this.#board.words, seatAt(seat) + Seat.tenancy, 1);
    this.#board.summon(seat);
    member.left = Promise.resolve(member.handle?.terminate()).then(() =>
      this.#vacate(seat, hadStarted, cause),
    );
  }

  /** Ends the workers, until `fillSeats`. */
  rest(): void {
    this.#resting = true;
    for (const seat of this.seats) this.dismiss(seat, RESTED);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const seat of this.seats) this.dismiss(seat, undefined);
    await Promise.all([...this.#members.values()].map(({ left }) => left!));
  }

  #hire(seat: number): void {
    const member: Member = { state: 'starting', calls: new Set() };
    this.#members.set(seat, member);
    const died = (cause: unknown): void => {
      if (this.#members.get(seat) === member) this.dismiss(seat, cause);
    };
    const limitMs = Math.max(this.stallTimeoutMs, MIN_START_LIMIT_MS);
    const clock = new StallClock(limitMs);
    member.startWatch = setInterval(() => {
      if (clock.hasStalled(0)) died(new Error(`It did not answer within ${limitMs} ms.`));
    }, START_WATCH_MS);
    try {
      const programEnded = (): void => this.listener?.programEnded?.();
      member.handle = this.#host.spawn({ died, programEnded }, this.#createWorker);
      member.handle
        .start({ place: this.#board.place, seat, native: this.#native })
        .then(() => this.#welcome(member), died);
    } catch (error) {
      died(error);
    }
  }

  #welcome(member: Member): void {
    if (member.state !== 'starting') return;
    clearInterval(member.startWatch);
    member.state = 'ready';
    if (!this.ready) return;
    this.startFailure = undefined;
    this.listener?.allReady?.();
  }

  #vacate(seat: number, hadStarted: boolean, cause: unknown): void {
    for (const reject of this.#members.get(seat)!.calls) reject(cause);
    this.#members.delete(seat);
    if (this.#closed) return;
    this.listener?.workerDied?.(seat, cause);
    this.#board.write(seat, Seat.busy, 0);
    this.#board.write(seat, Seat.presence, Presence.absent);
    if (this.#resting) return;
    if (hadStarted || cause === RESTED) return this.#hire(seat);
    const what = `A worker failed to load. ${this.#host.loadAdvice}. The cause`;
    this.startFailure = causedBy('WORKER_LOAD_FAILED', what, cause);
    this.listener?.workerFailedToStart(this.startFailure);
  }
}
