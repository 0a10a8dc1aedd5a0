/** A `GPUDevice`, whose failures all come out as typed errors, and whose work is submitted in the order of the calls. */
import { GpuError, MemoryError } from '../errors.js';

/** With this many pages of this size, a word's address still fits in 32 bits. */
const MAX_STORAGE_BUFFERS = 8;
const MAX_PAGE_SHIFT = 27;
const MAX_THREADS = 128;

export const powerOfTwoBelow = (number: number): number => 2 ** Math.floor(Math.log2(number));

export interface Limits {
  readonly pageShift: number;
  readonly pageWords: number;
  /** A whole number of pages. */
  readonly bufferWords: number;
  /** How many pages a shader can have, beside its status. */
  readonly pages: number;
  readonly threads: number;
  readonly groups: number;
  readonly workgroupBytes: number;
  readonly uniformBytes: number;
  readonly uniformAlignment: number;
}

function limitsOf({ limits }: GPUDevice): Limits {
  const bindable = Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize);
  const pageShift = Math.min(MAX_PAGE_SHIFT, Math.floor(Math.log2(bindable / 4)));
  const pageWords = 2 ** pageShift;
  return {
    pageShift,
    pageWords,
    bufferWords: Math.floor(limits.maxBufferSize / 4 / pageWords) * pageWords,
    pages: Math.min(MAX_STORAGE_BUFFERS, limits.maxStorageBuffersPerShaderStage) - 1,
    threads: powerOfTwoBelow(
      Math.min(MAX_THREADS, limits.maxComputeInvocationsPerWorkgroup, limits.maxComputeWorkgroupSizeX),
    ),
    groups: limits.maxComputeWorkgroupsPerDimension,
    workgroupBytes: limits.maxComputeWorkgroupStorageSize,
    uniformBytes: limits.maxUniformBufferBindingSize,
    uniformAlignment: limits.minUniformBufferOffsetAlignment,
  };
}

export const outOfMemory = (cause?: unknown): Error =>
  new MemoryError(
    'OUT_OF_MEMORY',
    'The GPU has no memory left for this. Dispose of arrays that are no longer needed.',
    { cause },
  );

const ignore = (): void => {};

export class Device {
  readonly native: GPUDevice;
  readonly limits: Limits;
  #end: Error | undefined;
  readonly #waiting = new Set<(error: unknown) => void>();
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(native: GPUDevice) {
    this.native = native;
    this.limits = limitsOf(native);
    void native.lost.then(({ reason, message }) => {
      const problem = `The GPU was lost (${message || reason}), and its arrays with it.`;
      this.end(new GpuError('DEVICE_LOST', `${problem} Call createGpu() again, and upload them anew.`));
    });
  }

  /** Rejects all that is pending, and all that follows. */
  end(error: Error): void {
    this.#end ??= error;
    for (const reject of this.#waiting) reject(this.#end);
  }

  requireLive(): void {
    if (this.#end) throw this.#end;
  }

  /** As `promise`, unless the device ends or `signal` is aborted first. */
  async wait<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
    let stop!: (error: unknown) => void;
    const abort = (): void => stop(signal!.reason);
    try {
      const result = await new Promise<T>((resolve, reject) => {
        this.#waiting.add((stop = reject));
        promise.then(resolve, reject);
        signal?.addEventListener('abort', abort);
        signal?.throwIfAborted();
        this.requireLive();
      });
      this.requireLive();
      return result;
    } finally {
      this.#waiting.delete(stop);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** Runs `action` at once. The promise tells what the device made of it, and need not be awaited. */
  watch(action: () => void): Promise<void> {
    const { native } = this;
    const filters = ['out-of-memory', 'validation', 'internal'] as const;
    for (const filter of filters.toReversed()) native.pushErrorScope(filter);
    let errors: Promise<GPUError | null>[];
    try {
      action();
    } catch (error) {
      throw error instanceof RangeError ? outOfMemory(error) : error;
    } finally {
      errors = filters.map(() => native.popErrorScope().catch(() => null));
    }
    const verdict = Promise.all(errors).then(([shortage, ...others]) => {
      if (shortage) throw outOfMemory(shortage);
      const refusal = others.find(Boolean);
      if (refusal)
        throw new GpuError('REFUSED', `The GPU refused this work: ${refusal.message}`, { cause: refusal });
    });
    verdict.catch(ignore);
    return verdict;
  }

  /** For a call of the device's that has been rejected. A loss may be told only afterwards, and is the better reason. */
  async failure(code: string, problem: string, cause: unknown): Promise<never> {
    await this.wait(this.native.queue.onSubmittedWorkDone().catch(ignore));
    await this.wait(new Promise((resolve) => setTimeout(resolve)));
    throw new GpuError(code, `${problem}: ${(cause as Error).message}`, { cause });
  }

  /** Resolves once all that has been submitted is done. */
  idle(): Promise<void> {
    return this.native.queue
      .onSubmittedWorkDone()
      .catch((error) => this.failure('REFUSED', 'The GPU did not finish', error));
  }

  /** Calls `submit` once the calls before have submitted their work. */
  inTurn<T>(submit: () => Promise<T>): Promise<T> {
    const turn = this.#lastTurn.then(submit);
    this.#lastTurn = turn.catch(ignore);
    return turn;
  }
}
