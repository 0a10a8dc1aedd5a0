/** The dispatches of one call, or of a plan's steps, and the memory that they hold. */
import { END_OF_ROUND, OwnFault, SCRATCH_BYTES, Status, Stop } from '../backends/webgpu/index.js';
import type { Traced } from '../engine/expression/tracing.js';
import { programOf, type Job } from '../engine/job.js';
import { KernelError, MemoryError } from '../errors.js';
import type { Memory, Span } from './memory.js';
import { Parcel } from './parcel.js';
import type { Dispatch } from './pass.js';
import type { Resident } from './resident.js';
import { Submission } from './submission.js';
import type { Receiver, Workshop } from './workshop.js';

/** A plan's rounds are submitted in batches, which grow while they are quick, so that an abort is noticed soon. */
const Batch = { firstDispatches: 64, maxDispatches: 4096, quickMs: 50, growth: 4 } as const;

export interface Run {
  readonly rounds: number;
  /** The word of a flag that ends the run. */
  readonly until?: Span;
  readonly signal?: AbortSignal;
  readonly onProgress?: (rounds: number) => void;
  /** Called once all has been submitted, or the run has failed. Its memory may then serve later calls. */
  readonly onSubmitted?: () => void;
}

export class Program {
  readonly workshop: Workshop;
  readonly jobs: Job[] = [];
  readonly parcel: Parcel;
  /** Takes what does not fit in a shader's bindings. */
  readonly staging: Memory;
  readonly #dispatches: Dispatch[] = [];
  readonly #traces: Traced<unknown>[] = [];
  readonly #temporaries: Memory[];

  constructor(workshop: Workshop) {
    this.workshop = workshop;
    this.parcel = new Parcel(workshop);
    this.staging = workshop.memory(0);
    this.#temporaries = [this.parcel.memory, this.staging];
  }

  /** Keeps `job`, and what `build` adds for it, unless that throws. */
  include<T>(job: Job, build: () => T): T {
    const { length } = this.#dispatches;
    try {
      const result = build();
      this.jobs.push(job);
      return result;
    } catch (error) {
      this.#dispatches.length = length;
      job.fail();
      throw error;
    }
  }

  add(dispatches: readonly Dispatch[]): void {
    for (const dispatch of dispatches) this.#dispatches.push(dispatch);
  }

  own(temporary: Resident): Resident {
    this.#temporaries.push(temporary.memory);
    return temporary;
  }

  /** The number by which a failed check names its trace. */
  stageOf(traced: Traced<unknown>): number {
    if (!this.#traces.includes(traced)) this.#traces.push(traced);
    return this.#traces.indexOf(traced);
  }

  freeTemporaries(): void {
    for (const memory of this.#temporaries.splice(0)) memory.dispose();
  }

  /** Resolves with the number of rounds run. */
  async run(run: Run): Promise<number> {
    const { device } = this.workshop;
    const dispatches = run.until ? [...this.#dispatches, this.#endOfRound(run.until)] : this.#dispatches;
    const submission = new Submission(this.workshop, dispatches, this.staging);
    const turn = device.inTurn(async () => {
      try {
        run.signal?.throwIfAborted();
        await submission.prepare(this.parcel.memory.words > 0 ? [this.parcel.memory] : [], run.signal);
        return await this.#submitBatches(submission, Math.max(1, dispatches.length), run);
      } finally {
        submission.dispose();
        run.onSubmitted?.();
      }
    });
    const { last } = await device.wait(turn, run.signal);
    return last;
  }

  /** The next call need not wait for the last batch to end. */
  async #submitBatches(
    submission: Submission,
    perRound: number,
    run: Run,
  ): Promise<{ last: Promise<number> }> {
    let size = Math.ceil(Batch.firstDispatches / perRound);
    for (let done = 0; ;) {
      const [rounds, start] = [Math.min(size, run.rounds - done), performance.now()];
      const batch = this.#submit(submission, rounds, run).then(([count, isFinished]) => {
        done += count;
        run.onProgress?.(done);
        return isFinished;
      });
      if (!run.until && done + rounds === run.rounds) return { last: batch.then(() => done) };
      if ((await batch) || done === run.rounds) return { last: Promise.resolve(done) };
      if (performance.now() - start < Batch.quickMs)
        size = Math.min(size * Batch.growth, Math.ceil(Batch.maxDispatches / perRound));
    }
  }

  /** Gives the rounds that ran, and whether the flag has been set. Only a check or a flag makes it read the status. */
  async #submit(submission: Submission, rounds: number, { until, signal }: Run): Promise<[number, boolean]> {
    const { workshop, parcel } = this;
    const { engine, device } = workshop;
    const generators = this.jobs.flatMap(({ stages }) => stages);
    const moveGenerators = (times: number): void => {
      if (generators.length > 0 && times > 0) engine.executor.run(programOf(generators, times));
    };
    const status = new Uint32Array(Status.words);
    const reads: [Span, Receiver][] = parcel.reads(signal);
    if (until || this.#dispatches.some(({ shader }) => shader.mayFail))
      reads.push([
        { memory: workshop.status, start: 0, words: Status.words },
        (words, done) => status.set(words, done),
      ]);

    signal?.throwIfAborted();
    engine.requireOpen();
    if (generators.length > 0) engine.settle('A call on the GPU');
    const ended = workshop.submit((encoder) => (parcel.send(), submission.encode(encoder, rounds)), reads);
    if (!until) moveGenerators(rounds);
    await device.wait(ended, signal);
    if (until) moveGenerators(status[Status.rounds]);
    if (status[Status.stopped] === Stop.failed) throw this.#explain(status);
    return [until ? status[Status.rounds] : rounds, status[Status.stopped] === Stop.finished];
  }

  #explain(status: Uint32Array): Error {
    const fault = status[Status.fault];
    if (fault === OwnFault.counter)
      return new KernelError(
        'NOT_ON_GPU',
        'A counter in this kernel has passed 2^30. On the GPU, give each element less to do.',
      );
    if (fault === OwnFault.scratch) {
      return new MemoryError(
        'SCRATCH_FULL',
        `On the GPU, the arrays that a kernel makes have ${SCRATCH_BYTES} bytes in all. Pass a larger one as along(array, axes).`,
      );
    }
    const { faults, positions } = this.#traces[status[Status.stage]];
    return faults.explain(
      Float64Array.of(fault, ...new Float64Array(status.buffer, 4 * Status.details)),
      positions,
    );
  }

  #endOfRound({ memory, start }: Span): Dispatch {
    const { pageWords } = this.workshop.device.limits;
    return {
      shader: END_OF_ROUND,
      pipeline: this.workshop.pipelines.pipelineFor(END_OF_ROUND, [false]),
      pages: [{ memory, page: Math.floor(start / pageWords) }],
      staged: [],
      args: { axes: [], starts: [start % pageWords], numbers: [], values: [], stage: 0 },
      groups: [1, 1],
    };
  }
}
