import type { Heap } from '../memory/heap.js';
import type { AsyncOptions, Executor, LoadedModule, Needs, Program, ThreadStats } from './contract.js';
import { instantiate } from './modules.js';
import { DEFAULT_STALL_TIMEOUT_MS } from './options.js';
import { JobQueue } from './queue.js';
import { SlicedJob } from './sliced-job.js';
import { Solo, widestStage } from './solo.js';

export class LocalExecutor implements Executor {
  readonly threads = 1;
  readonly fallbackReason: string | null;
  readonly heap: Heap;
  protected readonly queue: JobQueue;
  readonly #solo: Solo;

  constructor(heap: Heap, fallbackReason: string | null, stallTimeoutMs = DEFAULT_STALL_TIMEOUT_MS) {
    this.queue = new JobQueue(heap, stallTimeoutMs);
    this.heap = heap;
    this.fallbackReason = fallbackReason;
    this.#solo = new Solo(heap);
  }

  get isIdle(): boolean {
    return this.queue.isEmpty;
  }

  load(bytes: Uint8Array<ArrayBuffer>): LoadedModule {
    this.queue.requireOpen();
    return { run: instantiate(bytes, this.heap.wasm.memory) };
  }

  unload(): void {
    // Only the module object refers to the instance, so the garbage collector frees it.
  }

  drain(call?: Pick<Needs, 'ranges'>): void {
    this.queue.drain(call);
  }

  run(program: Program, needs?: Needs): number {
    this.queue.admit(needs);
    return this.#solo.run(program, widestStage(program));
  }

  runAsync(program: Program, options?: AsyncOptions): Promise<number> {
    return new SlicedJob(program, this.#solo).runIn(this.queue, options);
  }

  stats(): ThreadStats[] {
    return [this.#solo.stats()];
  }

  close(): Promise<void> {
    return this.queue.close();
  }
}

/** An executor with one thread, the calling one. Async programs run in short slices. */
export const localExecutor = (heap: Heap): Executor => new LocalExecutor(heap, null);
