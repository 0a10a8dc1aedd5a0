/**
 * Makes an operation of a library function. Its body calls public operations as a plan's does: they add their stages
 * to one job, which then runs, waits its turn, or goes into a plan. So a body decides by shapes, dtypes and options
 * alone, reads no element, and may not be called again for a call that is like an earlier one.
 *
 * A kernel names its helpers in a written list, `kernel(fn, () => [helper])`, and so does each helper that has any.
 * Arrays and numbers reach it as operands.
 */
import { allocate } from '../array/allocate.js';
import type { DType } from '../array/dtype.js';
import { NDArray } from '../array/ndarray.js';
import type { Shape } from '../array/shape.js';
import { Engine } from '../engine/engine.js';
import type { Job } from '../engine/job.js';
import { ENGINE, operation, type Operation } from '../engine/operation.js';
import type { Places } from '../engine/plain/arguments.js';
import { takeSignal } from '../engine/signal.js';
import { intern } from '../engine/warm-calls.js';
import { Call } from './call.js';
import { create } from './operands.js';
import { addFromTemplate, type Body } from './template.js';

export type { Call };

/** `body` returns what `call.output` gave it, a record of such arrays, or `call.value(…)`. */
export function define<Args extends unknown[], Result>(
  name: string,
  body: Body<Args, Result>,
  places: Places = {},
): Operation<Args, Result> {
  const id = intern(`template ${name}`);
  return operation({
    name,
    ...places,
    build: (job, ...args) => {
      const runsAtOnce = !job.waits && !Engine.recording;
      const added = runsAtOnce ? addFromTemplate(job, id, body, args) : undefined;
      if (added) return added.outcome;
      const call = new Call(job);
      return call.record(() => body(call, ...args));
    },
  });
}

/** The call of a function that runs in passes. */
export class Passes {
  /** Only for the first pass, which takes in the arguments. */
  call!: Call;
  readonly #isAsync: boolean;
  readonly #lasting: NDArray[] = [];
  readonly #temporaries: NDArray[] = [];
  readonly #outputs: NDArray[] = [];

  constructor(isAsync: boolean) {
    this.#isAsync = isAsync;
  }

  get [ENGINE](): Engine {
    return this.call.job.engine;
  }

  /** An array that lasts through all passes. Once a pass has written it, the body may read it. */
  lasting<D extends DType>(shape: Shape, dtype: D, { zeroed = false } = {}): NDArray<D> {
    const array = allocate(this[ENGINE], shape, dtype, { owner: this.call.job, zeroed });
    this.#lasting.push(array);
    return array;
  }

  /** An array that ends with the pass at hand. */
  temporary<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    const array = allocate(this[ENGINE], shape, dtype, { owner: this.call.job });
    this.#temporaries.push(array);
    return array;
  }

  /** A user's source as it is now, for later passes to read. It is copied only if it could change or go meanwhile. */
  kept(given: unknown, role: string): NDArray {
    const source = this.call.source(given, role);
    if (source instanceof NDArray && !this.#isAsync && !this.call.job.copies) return source;
    return create(this.call, this.lasting(source.shape, this.call.dtypeOf(source)), source);
  }

  /** A new array for the caller. */
  output<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    const array = allocate(this[ENGINE], shape, dtype);
    this.#outputs.push(array);
    return array;
  }

  endPass(): void {
    for (const array of this.#temporaries.splice(0)) array.storage.dispose();
  }

  end(failed: boolean): void {
    this.endPass();
    for (const array of [...this.#lasting, ...(failed ? this.#outputs : [])]) array.storage.dispose();
  }
}

/**
 * As `define`, for a function that must see some of its data to go on, as when the size of its result depends on it.
 * `yield` runs what has been called so far. Such a function cannot be part of a plan, or of another function.
 */
export function defineInPasses<Args extends unknown[], Result>(
  name: string,
  body: (passes: Passes, ...args: Args) => Generator<void, Result, void>,
  places: Places = {},
): Operation<Args, Result> {
  interface Progress {
    readonly passes: Passes;
    steps?: Generator<void, Result, void>;
    last?: IteratorResult<void, Result>;
  }
  /** Set for the moment in which a pass is built, which is at the start of its call. */
  let current: Progress;
  const pass = operation({
    name,
    ...places,
    build: (job: Job, ...args: unknown[]) => {
      job.engine.requireNotRecording(name, 'What it does depends on the data. Call it before the plan.');
      const progress = current;
      progress.passes.call = new Call(job);
      progress.steps ??= body(progress.passes, ...(args as Args));
      progress.last = progress.passes.call.record(() => progress.steps!.next());
    },
  });

  const blocking = (...args: Args): Result => {
    const progress: Progress = { passes: new Passes(false) };
    let failed = true;
    try {
      current = progress;
      pass(...args);
      // Nothing can come between the later steps, so they are ordinary calls, which are cheap when repeated.
      while (!progress.last!.done) {
        progress.passes.endPass();
        progress.last = progress.steps!.next();
      }
      failed = false;
      return progress.last!.value;
    } finally {
      progress.passes.end(failed);
    }
  };

  const runAsync = async (withSignal: unknown[]): Promise<Result> => {
    const { args, signal, onProgress } = takeSignal(withSignal);
    const progress: Progress = { passes: new Passes(true) };
    let failed = true;
    try {
      for (let given = args; !progress.last?.done; given = [progress.passes]) {
        current = progress;
        await pass.async(...given, { signal });
        progress.passes.endPass();
      }
      onProgress?.(1, 1);
      failed = false;
      return progress.last.value;
    } finally {
      progress.passes.end(failed);
    }
  };

  const guarded = (...args: unknown[]): Promise<Result> => {
    Engine.recording?.engine.requireNotRecording(`${name}.async`);
    return runAsync(args);
  };
  return Object.defineProperty(Object.assign(blocking, { async: guarded }), 'name', { value: name });
}
