import { host } from '#host';
import { Heap } from '../memory/heap.js';
import { grantsSharedMemory, reserveMemory } from '../memory/wasm-memory.js';
import type { AsyncOptions, Executor, LoadedModule, Program, ThreadStats } from './contract.js';
import { Crew, type CrewOptions } from './crew.js';
import { LocalExecutor } from './local.js';
import { ModuleStore, type StoredModule } from './modules.js';
import { DEFAULT_STALL_TIMEOUT_MS, MAX_THREADS, checkOptions, type PoolOptions } from './options.js';
import { Coordinator } from './protocol/coordinator.js';
import { CALLER } from './protocol/layout.js';
import { JobQueue } from './queue.js';
import { LocalRegion } from './region/local-region.js';
import { describeRegion, type RegionOptions } from './region/task.js';
import { WorkerRegion } from './region/worker-region.js';
import { SlicedJob } from './sliced-job.js';
import { Solo, widestStage } from './solo.js';
import { Supervisor } from './supervisor.js';
import { WorkerJob } from './worker-job.js';

export interface Pool extends Executor {
  readonly heap: Heap;
  /** Has every worker call a function of a JavaScript module, in order with other jobs. One result a rank. */
  region(moduleUrl: string | URL, options: RegionOptions): Promise<unknown[]>;
}

/** Why this thread cannot share memory with another, and how to mend that; or null. */
export const sharingObstacle = (): string | null => host.obstacle();

/** Resolves once the workers are ready. With one thread, its worker starts when an async job first needs it. */
export async function startPool(options: PoolOptions = {}): Promise<Pool> {
  checkOptions(options);
  const cores = host.cores();
  const { threads = Math.min(cores, MAX_THREADS), stallTimeoutMs = DEFAULT_STALL_TIMEOUT_MS } = options;
  const obstacle = host.obstacle();
  // Shared even on one thread, because only then do typed arrays over it outlive its growth.
  const heap = new Heap(reserveMemory(obstacle === null || grantsSharedMemory(), options.maxMemory));
  if (obstacle !== null) return new LocalPool(heap, options.threads === 1 ? null : obstacle);
  const pool = new WorkerPool(heap, threads, cores, { stallTimeoutMs, createWorker: options.createWorker });
  if (threads > 1) await pool.startWorkers();
  return pool;
}

class LocalPool extends LocalExecutor implements Pool {
  async region(moduleUrl: string | URL, options: RegionOptions): Promise<unknown[]> {
    const region = describeRegion(moduleUrl, options, host.resolve);
    return this.queue.add(new LocalRegion(region, this.heap.wasm.memory), options.signal);
  }
}

class WorkerPool implements Pool {
  readonly heap: Heap;
  readonly threads: number;
  readonly #queue = new JobQueue();
  readonly #modules: ModuleStore;
  readonly #coordinator: Coordinator;
  readonly #crew: Crew;
  readonly #solo: Solo;

  constructor(heap: Heap, threads: number, cores: number, options: CrewOptions) {
    this.heap = heap;
    this.threads = threads;
    this.#modules = new ModuleStore(heap);
    this.#coordinator = new Coordinator(heap, this.#modules, threads, cores);
    this.#crew = new Crew(host, this.#coordinator.board, options);
    this.#solo = new Solo(heap, this.#coordinator.board.recordAddress(CALLER));
  }

  get fallbackReason(): string | null {
    return this.#crew.startFailure?.message ?? null;
  }

  async startWorkers(): Promise<void> {
    try {
      await new Promise<void>((allReady, workerFailedToStart) => {
        this.#crew.listener = { allReady, workerFailedToStart };
        this.#crew.fillSeats();
      });
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  load(bytes: Uint8Array<ArrayBuffer>): LoadedModule {
    this.#queue.requireOpen();
    return this.#modules.load(bytes);
  }

  unload(module: LoadedModule): void {
    this.#modules.unload(module as StoredModule);
  }

  drain(): void {
    this.#queue.drain();
  }

  run(program: Program): number {
    this.#queue.drain();
    const widest = widestStage(program);
    if (widest <= 1 || this.threads === 1 || program.rounds === 0) return this.#solo.run(program, widest);
    const supervisor = new Supervisor(this.#coordinator, this.#crew, program);
    this.#coordinator.start(program, false);
    supervisor.finishNow();
    return supervisor.conclude();
  }

  runAsync(program: Program, options?: AsyncOptions): Promise<number> {
    const job =
      widestStage(program) === 0 || program.rounds === 0
        ? new SlicedJob(program, this.#solo)
        : new WorkerJob(program, this.#coordinator, this.#crew);
    return job.runIn(this.#queue, options);
  }

  async region(moduleUrl: string | URL, options: RegionOptions): Promise<unknown[]> {
    const region = describeRegion(moduleUrl, options, host.resolve);
    return this.#queue.add(new WorkerRegion(region, this.#coordinator.board, this.#crew), options.signal);
  }

  stats(): ThreadStats[] {
    return this.#coordinator.stats(this.#solo.stats());
  }

  async close(): Promise<void> {
    await this.#queue.close();
    await this.#crew.close();
  }
}
