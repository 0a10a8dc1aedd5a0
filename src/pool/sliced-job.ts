import type { Program } from './contract.js';
import { ProgramJob } from './program-job.js';
import type { Outcome } from './queue.js';
import type { Solo } from './solo.js';
import { nextTurn } from './waiting.js';

const SLICE_MS = 5;

/** An async program on the calling thread, which gets a turn of its event loop between slices. */
export class SlicedJob extends ProgramJob {
  readonly #solo: Solo;
  #rounds = 0;
  #stage = 0;
  #chunk = 0;

  constructor(program: Program, solo: Solo) {
    super(program, () => solo);
    this.#solo = solo;
  }

  start(outcome: Outcome<number>): void {
    this.outcome = outcome;
    nextTurn(this.#slice);
  }

  finishNow(deadline = Infinity): void {
    this.#runFor(deadline - performance.now());
  }

  readonly #slice = (): void => {
    if (this.outcome) this.#runFor(SLICE_MS);
    if (!this.outcome) return;
    nextTurn(this.#slice);
    this.report(this.#rounds);
  };

  #runFor(ms: number): void {
    const started = performance.now();
    try {
      const ended = this.#runUntil(this.cancellation?.deadline ?? started + ms);
      this.#solo.addBusyTime(started);
      if (ended || this.cancellation) this.settle(() => this.#rounds);
    } catch (error) {
      this.settle(() => {
        throw error;
      });
    }
  }

  /** Returns whether the program has ended. */
  #runUntil(deadline: number): boolean {
    const { program } = this;
    const { stages } = program;
    do {
      const betweenRounds = this.#stage === 0 && this.#chunk === 0;
      if (betweenRounds && (this.cancellation || this.#solo.isOver(program, this.#rounds))) return true;
      if (this.#stage === stages.length) {
        this.#rounds++;
        this.#stage = 0;
      } else if (this.#chunk < stages[this.#stage].chunks) {
        this.#solo.runChunk(program, this.#stage, this.#chunk++);
      } else {
        this.#stage++;
        this.#chunk = 0;
      }
    } while (performance.now() < deadline);
    return false;
  }
}
