/** Runs the calls, and the plans, whose arrays are on one GPU. */
import { formatDType } from '../array/dtype.js';
import type { NDArray } from '../array/ndarray.js';
import { formatShape } from '../array/shape.js';
import { Later } from '../engine/operation.js';
import type { Place, PlacedCall, PlacedSteps } from '../engine/places.js';
import { inArguments, type ArrayFor } from '../engine/plain/arguments.js';
import { DTypeError, describeValue, MemoryError } from '../errors.js';
import { requireSignal } from '../pool/index.js';
import { GpuArray } from './array.js';
import { GpuJob, notOnGpu, refusal } from './job.js';
import type { Span } from './memory.js';
import { Program } from './program.js';
import type { Workshop } from './workshop.js';

// prettier-ignore
const OFFERED = [
  'assign', 'map', 'copy', 'fill', 'forEach', 'reduce',
  'sum', 'prod', 'mean', 'min', 'max', 'argmin', 'argmax', 'variance', 'std', 'any', 'all', 'count',
];

type Call = Omit<PlacedCall, 'engine' | 'arrays'>;

export class GpuPlace implements Place {
  readonly where = 'on the GPU';
  readonly workshop: Workshop;

  constructor(workshop: Workshop) {
    this.workshop = workshop;
  }

  requireOffered(name: string): void {
    if (!OFFERED.includes(name)) throw refusal(name);
  }

  async run(call: Call): Promise<unknown> {
    const program = new Program(this.workshop);
    let submitted: Promise<void> | undefined;
    try {
      const result = this.#build(program, call);
      let onSubmitted!: () => void;
      submitted = new Promise<void>((resolve) => (onSubmitted = resolve)).then(() =>
        program.freeTemporaries(),
      );
      await program.run({ rounds: 1, signal: call.signal, onSubmitted });
      const value: unknown = result instanceof Later ? result.read() : result;
      call.onProgress?.(1, 1);
      program.jobs[0].dispose();
      return value;
    } catch (error) {
      program.jobs[0]?.fail();
      if (!submitted) program.freeTemporaries();
      throw error;
    }
  }

  startPlan(): PlacedSteps {
    const program = new Program(this.workshop);
    let [pendingRuns, isDisposed] = [0, false];
    const freeIfOver = (): void => {
      if (!isDisposed || pendingRuns > 0) return;
      program.freeTemporaries();
      for (const job of program.jobs) job.dispose();
    };
    return {
      add: (call) => this.#build(program, call),
      run: async ({ repeat, until, signal, onProgress }) => {
        if (signal !== undefined) requireSignal(signal);
        const flag = until === undefined ? undefined : this.#flagOf(until);
        pendingRuns++;
        flag?.memory.hold();
        try {
          return await program.run({ rounds: repeat, until: flag, signal, onProgress });
        } finally {
          flag?.memory.release();
          pendingRuns--;
          freeIfOver();
        }
      },
      dispose: () => {
        isDisposed = true;
        freeIfOver();
      },
    };
  }

  /** Adds a call's dispatches to `program`, and returns its result. */
  #build(program: Program, { operation, args }: Call): unknown {
    this.workshop.device.requireLive();
    const job = new GpuJob(program, operation.name);
    const standIns = new Map<unknown, NDArray>();
    const standIn: ArrayFor = (array) => {
      if (!(array instanceof GpuArray)) throw notOnGpu('A typed array');
      if (!standIns.has(array)) standIns.set(array, job.space.enter(array.resident, array.part));
      return standIns.get(array);
    };
    const given = inArguments(args, operation, standIn);
    const result = program.include(job, () => {
      const outcome = operation.build(job, ...given);
      if (outcome instanceof Later)
        job.engine.requireNotRecording(`This call of ${operation.name}`, outcome.fixInPlan);
      job.finish();
      return outcome;
    });
    const made = job.made.get(result);
    if (made) return GpuArray.owning(this, made);
    const [own] = [...standIns].find(([, standIn]) => standIn === result) ?? [];
    return own ?? (given.includes(result) ? args[given.indexOf(result)] : result);
  }

  #flagOf(until: unknown): Span {
    if (!(until instanceof GpuArray) || until.place !== this) {
      throw new MemoryError(
        'WRONG_PLACE',
        `This plan runs on the GPU, so \`until\` must be there too; got ${describeValue(until)}.`,
      );
    }
    const { part, resident } = until as GpuArray;
    part.requireLive();
    if (part.dtype === 'bool' && part.size === 1) return resident.spansOf(part)[0];
    throw new DTypeError(
      'BAD_OPTION',
      `until must be a 0-d bool array; got shape ${formatShape(part.shape)} of ${formatDType(part.dtype)}.`,
    );
  }
}
