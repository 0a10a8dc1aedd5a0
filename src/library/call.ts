/** What a library function's body has beside the public operations: its arrays, and its errors. */
import type { DType } from '../array/dtype.js';
import { NDArray, type AnyArray, type DTypeOf } from '../array/ndarray.js';
import type { TypedArray } from '../array/scalars.js';
import type { Shape } from '../array/shape.js';
import { Engine } from '../engine/engine.js';
import { Expression } from '../engine/expression/expression.js';
import { requireSource, type Source } from '../engine/expression/operand.js';
import { dtypeOf } from '../engine/expression/tracing.js';
import type { FaultyStage, Job, LoopHint } from '../engine/job.js';
import { Later } from '../engine/operation.js';
import { scalarOf } from '../engine/plain/plain-array.js';
import { evaluate } from '../engine/store.js';
import { BroadsideError } from '../errors.js';
import { outputFor } from '../ops/output.js';

/** What a kernel's `throw new Error(text)` becomes. */
export interface Thrown extends Error {
  /** Of the element that threw. */
  readonly position: readonly number[];
}

export class Call {
  readonly job: Job;
  /** Of the cached memory that the job keeps alive, beside its own. */
  borrowedBytes = 0;
  /** Whether another library function made this call, so that its results are that one's temporaries. */
  readonly #isInner: boolean;

  constructor(job: Job) {
    this.job = job;
    this.#isInner = job.isInner;
  }

  /** Has the operations that `body` calls add their stages to the job. */
  record<T>(body: () => T): T {
    const { job } = this;
    const outer = Engine.recording;
    Engine.recording = { engine: job.engine, job, add: () => undefined };
    job.isInner = true;
    try {
      return body();
    } finally {
      Engine.recording = outer;
      job.isInner = this.#isInner;
    }
  }

  /** Checks a user's source. */
  source(given: unknown, role: string): Source {
    requireSource(given, role);
    return given instanceof NDArray ? this.job.use(given, role) : given;
  }

  dtypeOf(source: Source): DType {
    return source instanceof NDArray ? source.dtype : dtypeOf(new Expression(this.job, source));
  }

  /** A user's source as an array, to be read only. It may be any view. A lazy one is computed. */
  array(given: unknown, role: string): NDArray {
    const source = this.source(given, role);
    return source instanceof NDArray ? source : evaluate(new Expression(this.job, source));
  }

  /** A dense array that is freed when the call ends. It holds anything, at each run. */
  temporary<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    return this.job.scratch(shape, dtype);
  }

  /** A copy of `values`, which no stage may write. */
  constant<A extends TypedArray>(values: A): NDArray<DTypeOf<A>> {
    const array = this.job.scratch([values.length], scalarOf(values));
    array.elements().set(values as never);
    return array as NDArray<DTypeOf<A>>;
  }

  /** Keeps something from a cache until the job is over. */
  borrow(bytes: number, release: () => void): void {
    this.borrowedBytes += bytes;
    this.job.whenOver(release);
  }

  /** The user's `out`, checked, or a new array. `out` may be any view, have any dtype, and overlap a source. */
  output(shape: Shape, dtype: DType, out?: AnyArray): NDArray {
    const { job } = this;
    job.isInner = this.#isInner;
    try {
      return outputFor(job, { out }, shape, dtype);
    } finally {
      job.isInner = true;
    }
  }

  /** For a body to return: the element of a 0-d temporary, once the stages have run. A plan refuses it. */
  value<T = number>(array: NDArray): Later<T> {
    return new Later(() => array.readAt(0) as T, 'Give it a 0-d array as `out`.');
  }

  /** Tells the engine what it can only guess about the loop kernels of `steps`. */
  tuned(hint: LoopHint, steps: () => void): void {
    const outer = this.job.loopHint;
    this.job.loopHint = hint;
    try {
      steps();
    } finally {
      this.job.loopHint = outer;
    }
  }

  /** Has the stages that `steps` adds run `times` times, at least once. */
  repeat(times: number, steps: () => void): void {
    const { stages } = this.job;
    const first = stages.length;
    steps();
    const round = stages.slice(first);
    for (let i = 1; i < times; i++) stages.push(...round);
  }

  /** Turns what the kernels of `steps` throw into the error that the user gets. */
  failsAs(convert: (thrown: Thrown) => Error, steps: () => void): void {
    const { stages } = this.job;
    const first = stages.length;
    steps();
    for (let i = first; i < stages.length; i++) {
      const { faults } = stages[i];
      if (!faults) continue;
      const explain: typeof faults.explain = (report, shape) => {
        const error = faults.explain(report, shape);
        return error instanceof BroadsideError || !('position' in error) ? error : convert(error as Thrown);
      };
      stages[i] = { ...stages[i], faults: { explain } as FaultyStage['faults'] };
    }
  }
}
