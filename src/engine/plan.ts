import type { NDArray } from '../array/ndarray.js';
import { Resource } from '../array/scope.js';
import { formatShape, range } from '../array/shape.js';
import { formatDType } from '../array/dtype.js';
import { DTypeError, MemoryError, WorkerError, describeValue } from '../errors.js';
import type { Needs, Program } from '../pool/contract.js';
import { Engine } from './engine.js';
import { Job, programOf, type FaultyStage } from './job.js';
import type { Placed, PlacedPlan } from './places.js';
import { Copies } from './plain/copies.js';
import { inWaves, MOST_STAGES } from './waves.js';
import { requireOptions } from '../options.js';

export interface RunOptions {
  /** The most rounds to run: 1 by default, or no limit if there is an `until`. */
  readonly repeat?: number;
  /** A 0-d bool array, read after each round. The run ends once it is true. */
  readonly until?: NDArray | Placed;
}

export interface RunAsyncOptions extends RunOptions {
  /** Aborting rejects the run with the signal's reason. It stops between rounds where it can. */
  readonly signal?: AbortSignal;
  /** Called now and then with the number of rounds finished. */
  readonly onProgress?: (rounds: number) => void;
}

const NESTED_FIX = 'Call the function that records its steps instead.';

const disposeAll = (jobs: readonly Job[]): void => jobs.forEach((job) => job.dispose());

const collector = /* @__PURE__ */ new FinalizationRegistry(disposeAll);

/** Recorded operations, which the threads run round after round with a barrier between stages. It keeps its arrays alive. */
export class Plan extends Resource {
  readonly #engine: Engine;
  readonly #jobs: Job[] = [];
  readonly #stages: readonly FaultyStage[];
  readonly #copies: Copies | undefined;
  readonly #placed: PlacedPlan | undefined;
  /** The stages of so many rounds, in waves. */
  readonly #waves: FaultyStage[][] = [];
  /** What its steps asked of `requireFree`, which each run asks again. */
  readonly #uses: [array: NDArray, isWritten: boolean][] = [];
  #pendingRuns = 0;
  #disposed = false;

  /** @internal */
  constructor(engine: Engine, record: () => unknown) {
    super();
    engine.requireOpen();
    engine.requireNotRecording('rt.plan', NESTED_FIX);
    if (typeof record !== 'function')
      throw new DTypeError('BAD_PLAN', `rt.plan takes a function; got ${describeValue(record)}.`);
    this.#engine = engine;
    Engine.recording = { engine, add: (job) => this.#jobs.push(job as Job) };
    const { requireFree } = engine;
    engine.requireFree = (array, isWritten) => void this.#uses.push([array, isWritten]);
    try {
      const kind = (record() as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag];
      if (kind === 'Promise' || kind?.endsWith('Generator'))
        throw new DTypeError('BAD_PLAN', 'The function that records a plan cannot be async, or a generator.');
      this.#placed = Engine.recording.placed;
      this.#placed?.requireAlone(this.#jobs.length);
      this.#copies = Copies.join(engine, this.#jobs);
    } catch (error) {
      for (const job of this.#jobs) job.fail();
      Engine.recording.placed?.steps.dispose();
      throw error;
    } finally {
      Engine.recording = undefined;
      engine.requireFree = requireFree;
    }
    this.#stages = this.#jobs.flatMap((job) => job.stages);
    collector.register(this, this.#jobs);
  }

  /**
   * Returns the number of rounds run.
   * @example
   * const x = rt.array([1]);
   * rt.plan(() => assign(x, (v) => 2 * v, x)).run({ repeat: 10 }); // → 10
   * x.get(0); // → 1024
   */
  run(options: RunOptions = {}): number {
    requireOptions(options, 'run', ['repeat', 'until']);
    this.#placed?.refuseBlocking();
    const run = new Job(this.#engine);
    try {
      const program = this.#program(run, options);
      if (program.rounds === Infinity) this.#requireEnd(options.until as NDArray | undefined);
      return this.#runInWaves(program, this.#needs(run));
    } finally {
      run.dispose();
    }
  }

  /**
   * As `run`, without blocking the caller.
   * @example
   * const x = rt.array([1]);
   * const halve = rt.plan(() => assign(x, (v) => v / 2, x));
   * await halve.runAsync({ repeat: 3, signal: AbortSignal.timeout(60_000) }); // → 3
   */
  runAsync(options: RunAsyncOptions = {}): Promise<number> {
    this.#engine.requireNotRecording('Running a plan', NESTED_FIX);
    return this.#runAsync(options);
  }

  /** Only a run that nothing can abort may mix its stages, and its rounds too unless it has an `until`. */
  #runInWaves({ rounds, until }: Program, needs: Needs): number {
    const [stages, { executor }] = [this.#stages, this.#engine];
    const wavesOf = (count: number): FaultyStage[] =>
      (this.#waves[count] ??= inWaves(
        range(count).flatMap(() => stages),
        executor.threads,
      ));
    const mayMix = until === undefined && !this.#copies && stages.length > 0;
    const most = mayMix ? Math.min(rounds, Math.floor(MOST_STAGES / stages.length)) : 1;
    if (most <= 1 || wavesOf(most).length === most * stages.length)
      return (this.#copies ?? executor).run(programOf(wavesOf(1), rounds, until), needs);
    executor.run(programOf(wavesOf(most), Math.floor(rounds / most)), needs);
    if (rounds % most > 0) executor.run(programOf(wavesOf(rounds % most)), needs);
    return rounds;
  }

  async #runAsync(options: RunAsyncOptions): Promise<number> {
    requireOptions(options, 'runAsync', ['repeat', 'until', 'signal', 'onProgress']);
    if (this.#placed) return this.#placed.steps.run({ ...options, repeat: this.#rounds(options) });
    const run = new Job(this.#engine);
    this.#pendingRuns++;
    try {
      const { executor, scopes } = this.#engine;
      const { signal, onProgress } = options;
      return await executor.runAsync(this.#program(run, options), {
        signal,
        onProgress: typeof onProgress === 'function' ? scopes.bind(onProgress) : onProgress,
        needs: this.#needs(run),
        turn: this.#copies,
      });
    } finally {
      run.dispose();
      if (--this.#pendingRuns === 0 && this.#disposed) disposeAll(this.#jobs);
    }
  }

  /**
   * Lets go of the plan's arrays and snapshots, once its pending runs are over.
   * @example
   * const clear = rt.plan(() => fill(rt.zeros([1000]), 1));
   * clear.dispose();
   */
  dispose(): void {
    this.#disposed = true;
    this.#placed?.steps.dispose();
    if (this.#pendingRuns === 0) disposeAll(this.#jobs);
  }

  /** @internal */
  needs(): Resource[] {
    return this.#jobs;
  }

  /** A plan has had its memory since it was recorded. */
  #needs(run: Job): Needs {
    const jobs = this.#jobs;
    return {
      ranges: () => [run, ...jobs].flatMap((job) => job.ranges()),
      tryTake: () => true,
      shortage: () => run.shortage(),
      check: () => jobs.forEach((job) => job.check()),
    };
  }

  /** Nothing can abort a blocking run, so one that cannot end is refused. */
  #requireEnd(until: NDArray | undefined): void {
    if (until && (until.readAt(0) || this.#jobs.some((job) => job.uses(until)))) return;
    const reason = until ? 'no step of the plan writes `until`' : 'it has no `until`';
    throw new WorkerError(
      'ENDLESS_JOB',
      `This run would never end: ${reason}. Give it a finite repeat, or use runAsync() with a signal.`,
    );
  }

  #rounds({ until, repeat = until ? Infinity : 1 }: RunOptions): number {
    if (this.#disposed) throw new MemoryError('DISPOSED', 'This plan cannot be run: it was disposed.');
    this.#engine.requireNotRecording('Running a plan', NESTED_FIX);
    if (!(repeat === Infinity || (Number.isSafeInteger(repeat) && repeat >= 0))) {
      throw new DTypeError(
        'BAD_OPTION',
        `repeat is a whole number of rounds, or Infinity; got ${describeValue(repeat)}.`,
      );
    }
    return repeat;
  }

  #program(run: Job, options: RunOptions): Program {
    const repeat = this.#rounds(options);
    const until = options.until === undefined ? undefined : run.use(options.until, '`until`');
    if (until) requireFlag(until);
    for (const job of this.#jobs) job.requireUnmoved();
    const { requireFree } = this.#engine;
    if (requireFree) for (const use of this.#uses) requireFree(...use);
    this.#engine.jobs++;
    return programOf(this.#stages, repeat, until?.addresses[0]);
  }
}

function requireFlag({ dtype, shape, size }: NDArray): void {
  if (dtype === 'bool' && size === 1) return;
  throw new DTypeError(
    'BAD_OPTION',
    `until must be a 0-d bool array; got shape ${formatShape(shape)} of ${formatDType(dtype)}.`,
  );
}
