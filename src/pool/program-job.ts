import { DTypeError, describeValue } from '../errors.js';
import type { AsyncOptions, Program, Turn } from './contract.js';
import type { Job, JobQueue, Outcome } from './queue.js';
import { widestStage, type Solo } from './solo.js';

/** How long an aborted program has to finish its round, before it is stopped in the middle of one. */
export const ROUND_GRACE_MS = 8;

function inTurn(job: Job<number>, turn: Turn): Job<number> {
  const start = (outcome: Outcome<number>): void => {
    const afterEnd =
      <T>(settle: (value: T) => void) =>
      (value: T): void => {
        try {
          turn.end();
          settle(value);
        } catch (error) {
          outcome.reject(error);
        }
      };
    turn.begin();
    job.start({
      ...outcome,
      resolve: afterEnd((rounds) => outcome.resolve(rounds)),
      reject: afterEnd((reason) => outcome.reject(reason)),
    });
  };
  const runAside = (): number => {
    turn.begin();
    try {
      return job.runAside!();
    } finally {
      turn.end();
    }
  };
  return {
    endless: job.endless,
    start,
    runAside: job.runAside && runAside,
    finishNow: (deadline) => job.finishNow(deadline),
    cancel: (reason) => job.cancel(reason),
  };
}

/** What async programs have in common, whichever threads run them: progress reports and cancellation. */
export abstract class ProgramJob implements Job<number> {
  readonly endless: boolean;
  readonly runAside: (() => number) | undefined;
  protected readonly program: Program;
  protected cancellation: { readonly reason: unknown; readonly deadline: number } | undefined;
  /** Set from the start of the job to its end. */
  protected outcome: Outcome<number> | undefined;
  #onProgress: AsyncOptions['onProgress'];
  #reported = 0;

  /** `aside` runs programs while the workers are in another. */
  constructor(program: Program, aside: () => Solo) {
    this.program = program;
    this.endless = program.rounds === Infinity && program.until === undefined;
    if (program.rounds <= 1) this.runAside = () => aside().run(program, widestStage(program));
  }

  abstract start(outcome: Outcome<number>): void;
  abstract finishNow(deadline?: number): void;

  cancel(reason: unknown): void {
    this.cancellation ??= { reason, deadline: performance.now() + ROUND_GRACE_MS };
  }

  async runIn(queue: JobQueue, options: AsyncOptions = {}): Promise<number> {
    const { onProgress, turn } = options;
    if (onProgress !== undefined && typeof onProgress !== 'function') {
      throw new DTypeError('BAD_ON_PROGRESS', `onProgress is a function; got ${describeValue(onProgress)}.`);
    }
    this.#onProgress = onProgress;
    const rounds = await queue.add(turn ? inTurn(this, turn) : this, options);
    onProgress?.(rounds);
    return rounds;
  }

  /** The callback may make a blocking call, so the job may have ended when this returns. */
  protected report(rounds: number): void {
    if (rounds === this.#reported || rounds >= this.program.rounds || this.cancellation) return;
    this.#reported = rounds;
    try {
      this.#onProgress?.(rounds);
    } catch (error) {
      if (this.outcome) this.cancel(error);
    }
  }

  /** Settles with what `result` returns or throws, unless the job was cancelled. */
  protected settle(result: () => number): void {
    const { outcome, cancellation } = this;
    this.outcome = undefined;
    try {
      const rounds = result();
      if (cancellation) outcome?.reject(cancellation.reason);
      else outcome?.resolve(rounds);
    } catch (error) {
      outcome?.reject(cancellation ? cancellation.reason : error);
    }
  }
}
