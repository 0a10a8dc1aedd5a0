/** The errors that several parts of the pool raise, and how an error crosses between threads. */
import { WorkerError, describeValue } from '../errors.js';
import type { Heap } from '../memory/heap.js';
import { FAULT_NUMBERS, ThreadRecord, type Program } from './contract.js';

/** An error as plain data: Comlink, `structuredClone` and shared memory would each keep a different part of it. */
export interface PackedError {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  readonly code?: string;
  readonly cause?: PackedError;
}

const MAX_CAUSES = 4;

/** In a sandbox such as Jest's, an error from Node itself is no instance of this realm's class. */
const isError = (value: unknown): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';

export function messageOf(error: unknown): string {
  if (isError(error)) return error.message;
  return typeof error === 'string' ? error : describeValue(error);
}

export function packError(error: unknown, causesLeft: number = MAX_CAUSES): PackedError {
  if (!isError(error)) return { name: 'Error', message: messageOf(error) };
  const { name, message, stack, code, cause } = error as Error & { code?: unknown };
  return {
    name: String(name),
    message: String(message),
    stack: String(stack),
    ...(typeof code === 'string' && { code }),
    ...(cause !== undefined && causesLeft > 0 && { cause: packError(cause, causesLeft - 1) }),
  };
}

export function unpackError({ cause, ...fields }: PackedError): Error {
  const classes = [TypeError, RangeError, SyntaxError, ReferenceError, WebAssembly.RuntimeError];
  const ErrorClass = classes.find(({ name }) => name === fields.name) ?? Error;
  return Object.assign(new ErrorClass(fields.message), fields, cause && { cause: unpackError(cause) });
}

/** A `WorkerError` whose message ends with that of its cause. */
export const causedBy = (code: string, what: string, cause: unknown): WorkerError =>
  new WorkerError(code, `${what}: ${messageOf(cause)}`, { cause });

export const kernelCrashed = (stage: number, cause: unknown): WorkerError =>
  causedBy('KERNEL_CRASHED', `A kernel crashed in stage ${stage}, and its output is partly written`, cause);

export const workerDied = (cause: unknown): WorkerError =>
  causedBy('WORKER_DIED', 'A worker died during this call, and is being replaced', cause);

export const unknownStatus = (status: unknown): Error =>
  new Error(`A chunk returned the unexpected status ${describeValue(status)}.`);

export const closedError = (): WorkerError =>
  new WorkerError('CLOSED', 'The runtime is closed. Create another with createRuntime().');

export const regionPending = (): WorkerError =>
  new WorkerError(
    'REGION_PENDING',
    'A blocking call cannot wait any longer for an earlier region. Await the region first, or use the async form.',
  );

/** The program's own error for the fault that is described in the thread record at `record`. */
export function explainFault(program: Program, stage: number, heap: Heap, record: number): Error {
  const numbers = new Float64Array(heap.buffer, record + ThreadRecord.fault, FAULT_NUMBERS);
  return program.explainFault(stage, numbers.slice());
}
