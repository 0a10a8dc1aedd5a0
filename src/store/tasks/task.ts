/**
 * What a job on stored arrays is cut into, and what runs the pieces. A job is one or more passes over the chunks.
 * A pass travels once, as bytes: a launch, the stores, and the operands that were in memory. A task is a box of it.
 */
import * as errors from '../../errors.js';

/** Changes with the form of a pass or a task, and with anything that changes the bits that a task gives. */
export const TASK_VERSION = 1;

/** JSON holds it. Running it twice is harmless, and gives the same bytes. */
export interface Task {
  readonly version: number;
  readonly starts: readonly number[];
  readonly shape: readonly number[];
}

/** Runs the tasks of one pass: in this process, or on a cluster. */
export interface TaskRunner {
  /** How many tasks it is worth being given at once. It may change. */
  readonly capacity: number;
  /** Gives a partial result, or no bytes if the task wrote its own. An abort rejects with the signal's reason. */
  run(task: Task, signal?: AbortSignal): Promise<Uint8Array>;
  /** Called once, when every `run` has settled. */
  close(): Promise<void>;
}

/** What `createRuntime({ cluster })` takes. */
export interface Cluster {
  /** @internal Each worker hands `pass` to `openPass`. */
  open(pass: Uint8Array, signal?: AbortSignal): Promise<TaskRunner>;
}

/** A kernel's check has failed. Only the process that traced the kernel can put `report` into words. */
export class KernelFault extends errors.BroadsideError {
  readonly report: Float64Array;

  constructor(report: Float64Array) {
    super('KERNEL_FAULT', 'The kernel met data that it cannot take.');
    this.report = report.slice();
  }
}

/** A task's error, as JSON holds it. */
export interface Failure {
  readonly name: string;
  readonly code: string;
  readonly message: string;
  /** As text, since JSON has no NaN. */
  readonly report?: readonly string[];
}

export function failureOf(error: unknown): Failure {
  if (!(error instanceof errors.BroadsideError))
    return { name: 'WorkerError', code: 'TASK_FAILED', message: `A task failed: ${String(error)}` };
  const { name, code, message } = error;
  return {
    name,
    code,
    message,
    report: error instanceof KernelFault ? Array.from(error.report, String) : undefined,
  };
}

const ERRORS = [
  errors.BoundsError,
  errors.DTypeError,
  errors.FormatError,
  errors.KernelError,
  errors.MemoryError,
  errors.ShapeError,
  errors.StoreError,
];

export function errorOf({ name, code, message, report }: Failure): Error {
  if (report) return new KernelFault(Float64Array.from(report, Number));
  const candidates = ERRORS.map((Kind) => new Kind(code, message));
  return candidates.find((error) => error.name === name) ?? new errors.WorkerError(code, message);
}
