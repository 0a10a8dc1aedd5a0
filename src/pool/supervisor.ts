import { WorkerError } from '../errors.js';
import type { Program } from './contract.js';
import type { Crew } from './crew.js';
import { workerDied } from './failures.js';
import type { Coordinator } from './protocol/coordinator.js';
import { Seat } from './protocol/layout.js';
import { StallClock, pause } from './waiting.js';

/** How often a caller that has nothing to compute looks for a stall. */
export const WATCH_MS = 16;
/** How long a blocked caller, which cannot hear a worker end, allows for a termination to take effect. */
const TERMINATION_MS = 50;
const STOPPING_WATCH_MS = 0.1;

/** Sees the program on the board to its end, whatever happens to the threads that run it. */
export class Supervisor {
  readonly #coordinator: Coordinator;
  readonly #crew: Crew;
  readonly #program: Program;
  #clock: StallClock | undefined;
  #interruption: { readonly reason: unknown } | undefined;

  constructor(coordinator: Coordinator, crew: Crew, program: Program) {
    this.#coordinator = coordinator;
    this.#crew = crew;
    this.#program = program;
  }

  /** The program has failed, and threads are leaving their chunks. */
  get stopping(): boolean {
    return this.#interruption !== undefined || this.#coordinator.failed;
  }

  /** Stops the threads where they are. The program then fails with `reason`. */
  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    this.#coordinator.board.stopAll();
  }

  /** A worker that held no claim costs the program nothing. */
  workerDied(seat: number, cause: unknown): void {
    const coordinator = this.#coordinator;
    const unfinished = coordinator.running || coordinator.failed;
    if (unfinished && coordinator.mayHoldClaim(seat)) this.interrupt(workerDied(cause));
  }

  /** Returns whether the program has ended and no thread is in it. Deals with a stall on the way. */
  poll(blocked: boolean): boolean {
    const coordinator = this.#coordinator;
    // A failing thread records its failure before it clears `running`. Read in the opposite order, no failure
    // passes for success.
    const running = coordinator.running;
    if (this.stopping ? coordinator.busySeats().length === 0 : !running) return true;
    this.#clock ??= new StallClock(this.#crew.stallTimeoutMs);
    const awaitingWorkers = !blocked && this.#crew.starting && coordinator.busySeats().length === 0;
    if (this.#clock.hasStalled(awaitingWorkers ? NaN : coordinator.progress())) this.#giveUp(blocked);
    return false;
  }

  /** Blocks, and computes meanwhile. */
  finishNow(): void {
    do {
      if (this.stopping) pause(STOPPING_WATCH_MS);
      else this.#coordinator.help(WATCH_MS);
    } while (!this.poll(true));
  }

  /** Returns the rounds run or throws the failure, once `poll` has said that the program has ended. */
  conclude(): number {
    const coordinator = this.#coordinator;
    if (!this.stopping) return coordinator.roundsDone;
    try {
      throw this.#interruption ? this.#interruption.reason : coordinator.failure(this.#program);
    } finally {
      coordinator.reset();
    }
  }

  #giveUp(blocked: boolean): void {
    const { board } = this.#coordinator;
    const busy = this.#coordinator.busySeats();
    const silent = busy.length > 0 ? busy : this.#crew.seats;
    const error = new WorkerError(
      'WORKER_STALLED',
      `A worker showed no progress for ${this.#crew.stallTimeoutMs} ms: it has died or is suspended, and is being ` +
        'replaced. The output is partly written. If threads may be held up for so long, raise stallTimeoutMs.',
    );
    this.interrupt(error);
    for (const seat of silent) this.#crew.dismiss(seat, error);
    if (!blocked) return;
    pause(TERMINATION_MS);
    for (const seat of silent) board.write(seat, Seat.busy, 0);
  }
}
