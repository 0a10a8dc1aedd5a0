import type { Program } from './contract.js';
import type { Crew } from './crew.js';
import { ProgramJob, ROUND_GRACE_MS } from './program-job.js';
import type { Coordinator } from './protocol/coordinator.js';
import type { Outcome } from './queue.js';
import type { Solo } from './solo.js';
import { Supervisor, WATCH_MS } from './supervisor.js';
import { pause } from './waiting.js';

const HURRIED_WATCH_MS = 1;

/** An async program that the workers run without the caller. */
export class WorkerJob extends ProgramJob {
  readonly #coordinator: Coordinator;
  readonly #crew: Crew;
  readonly #supervisor: Supervisor;
  /** Also keeps Node alive, which `Atomics.waitAsync` does not. */
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(program: Program, coordinator: Coordinator, crew: Crew, aside: () => Solo) {
    super(program, aside);
    this.#coordinator = coordinator;
    this.#crew = crew;
    this.#supervisor = new Supervisor(coordinator, crew, program);
  }

  start(outcome: Outcome<number>): void {
    this.#coordinator.start(this.program, true);
    this.outcome = outcome;
    this.#crew.listener = {
      programEnded: this.#check,
      workerDied: (seat, cause) => {
        this.#supervisor.workerDied(seat, cause);
        queueMicrotask(this.#check);
      },
      workerFailedToStart: (error) => {
        if (this.#coordinator.running) this.#supervisor.interrupt(error);
        this.#check();
      },
    };
    this.#crew.fillSeats();
    this.#timer = setTimeout(this.#tick, WATCH_MS);
    this.#coordinator.whenEnded(this.#onWake);
  }

  override cancel(reason: unknown): void {
    super.cancel(reason);
    this.#coordinator.endAfterThisRound();
    this.#watchAgain(ROUND_GRACE_MS);
  }

  finishNow(deadline?: number): void {
    if (deadline !== undefined && !this.cancellation) return this.#waitUntil(deadline);
    // The caller does not help an aborted program: busy in a long chunk, it could not stop the others when the
    // grace period ends.
    while (this.cancellation && this.#coordinator.running && !this.#stopIfOverdue()) pause(HURRIED_WATCH_MS);
    this.#coordinator.setCallerAway(false);
    this.#supervisor.finishNow();
    this.#coordinator.releaseWaiters();
    this.#end();
  }

  /** The caller could not leave an endless chunk, so it computes only while there are no workers to do it. */
  #waitUntil(deadline: number): void {
    const coordinator = this.#coordinator;
    while (!this.#supervisor.poll(true)) {
      if (performance.now() >= deadline) return;
      if (this.#crew.ready || this.#supervisor.stopping) coordinator.awaitEnd(HURRIED_WATCH_MS);
      else coordinator.helpUntil(deadline);
    }
    coordinator.releaseWaiters();
    this.#end();
  }

  readonly #onWake = (): void => {
    // The notification may be a late one, for the program before this.
    if (this.outcome && this.#coordinator.running) this.#coordinator.whenEnded(this.#onWake);
    else this.#check();
  };

  readonly #tick = (): void => {
    this.#watchAgain(this.cancellation ? HURRIED_WATCH_MS : WATCH_MS);
    this.#check();
    if (this.outcome) this.report(this.#coordinator.roundsDone);
  };

  readonly #check = (): void => {
    if (!this.outcome) return;
    this.#stopIfOverdue();
    if (this.#supervisor.poll(false)) this.#end();
    else if (this.#supervisor.stopping) this.#watchAgain(HURRIED_WATCH_MS);
  };

  #stopIfOverdue(): boolean {
    if (!this.cancellation || performance.now() < this.cancellation.deadline) return false;
    this.#supervisor.interrupt(this.cancellation.reason);
    return true;
  }

  #watchAgain(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#tick, ms);
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.#crew.listener = undefined;
    this.settle(() => this.#supervisor.conclude());
  }
}
