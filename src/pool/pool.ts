import { addPressure } from '../memory/garbage.js';
import { host } from '#host';
import { Heap } from '../memory/heap.js';
import { grantsSharedMemory, reserveMemory } from '../memory/wasm-memory.js';
import type {
  AsyncOptions,
  Executor,
  LoadedModule,
  NativeSetup,
  NativeTwin,
  Needs,
  Program,
  ThreadStats,
} from './contract.js';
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
  region(moduleUrl: string | URL, options: RegionOptions, needs?: Needs): Promise<unknown[]>;
}

/** Enough to start a collection. */
const POOL_WEIGHT_BYTES = 80 << 20;
let poolsStarted = 0;

/** Why this thread cannot share memory with another, and how to mend that; or null. */
export const sharingObstacle = (): string | null => host.obstacle();

/** Resolves once the workers are ready. With one thread, its worker starts when an async job first needs it. */
export async function startPool(options: PoolOptions = {}, native?: NativeSetup): Promise<Pool> {
  checkOptions(options);
  // Earlier runtimes may have been dropped, and the collector feels neither their threads nor their memory.
  if (poolsStarted++ > 0) addPressure(POOL_WEIGHT_BYTES);
  const cores = host.cores();
  const { threads = Math.min(cores, MAX_THREADS), stallTimeoutMs = DEFAULT_STALL_TIMEOUT_MS } = options;
  const obstacle = host.obstacle();
  // Shared even on one thread, because only then do typed arrays over it outlive its growth.
  const heap = new Heap(reserveMemory(obstacle === null || grantsSharedMemory(), options.maxMemory));
  if (obstacle !== null) return new LocalPool(heap, options.threads === 1 ? null : obstacle, stallTimeoutMs);
  const pool = new WorkerPool(heap, threads, cores, {
    stallTimeoutMs,
    createWorker: options.createWorker,
    native,
  });
  if (threads > 1) await pool.startWorkers();
  return pool;
}

class LocalPool extends LocalExecutor implements Pool {
  async region(moduleUrl: string | URL, options: RegionOptions, needs?: Needs): Promise<unknown[]> {
    const region = describeRegion(moduleUrl, options, host.resolve);
    return this.queue.add(new LocalRegion(region, this.heap.wasm.memory), { signal: options.signal, needs });
  }
}

class WorkerPool implements Pool {
  readonly heap: Heap;
  readonly threads: number;
  readonly #queue: JobQueue;
  readonly #modules: ModuleStore;
  readonly #coordinator: Coordinator;
  readonly #crew: Crew;
  readonly #solo: Solo;
  #aside: Solo | undefined;

  constructor(heap: Heap, threads: number, cores: number, options: CrewOptions) {
    this.heap = heap;
    this.threads = threads;
    this.#queue = new JobQueue(heap, options.stallTimeoutMs);
    this.#modules = new ModuleStore(heap, options.native && host.linkerFor?.(options.native, heap.wasm));
    this.#coordinator = new Coordinator(heap, this.#modules, threads, cores);
    this.#crew = new Crew(host, this.#coordinator.board, options);
    this.#solo = new Solo(heap, this.#coordinator.board.recordAddress(CALLER));
  }

  get fallbackReason(): string | null {
    return this.#crew.startFailure?.message ?? null;
  }

  get isIdle(): boolean {
    return this.#queue.isEmpty;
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

  load(bytes: Uint8Array<ArrayBuffer>, twin?: NativeTwin): LoadedModule {
    this.#queue.requireOpen();
    return this.#modules.load(bytes, twin);
  }

  unload(module: LoadedModule): void {
    this.#modules.unload(module as StoredModule);
  }

  drain(call?: Pick<Needs, 'ranges'>): void {
    this.#queue.drain(call);
  }

  run(program: Program, needs?: Needs): number {
    this.#queue.admit(needs);
    const widest = widestStage(program);
    if (this.#queue.isRunning) return this.#soloAside().run(program, widest);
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
        : new WorkerJob(program, this.#coordinator, this.#crew, this.#soloAside);
    return job.runIn(this.#queue, options);
  }

  async region(moduleUrl: string | URL, options: RegionOptions, needs?: Needs): Promise<unknown[]> {
    const region = describeRegion(moduleUrl, options, host.resolve);
    return this.#queue.add(new WorkerRegion(region, this.#coordinator.board, this.#crew), {
      signal: options.signal,
      needs,
    });
  }

  stats(): ThreadStats[] {
    const [alone, aside] = [this.#solo.stats(), this.#aside?.stats() ?? { chunks: 0, busyMs: 0 }];
    return this.#coordinator.stats({
      chunks: alone.chunks + aside.chunks,
      busyMs: alone.busyMs + aside.busyMs,
    });
  }

  rest(): void {
    this.#crew.rest();
  }

  resume(): void {
    if (this.threads > 1) this.#crew.fillSeats();
  }

  async close(): Promise<void> {
    await this.#queue.close();
    await this.#crew.close();
  }

  /** With a record of its own, since a failure of the workers' program stops whoever computes in a seat. */
  readonly #soloAside = (): Solo => (this.#aside ??= new Solo(this.heap));
}
