import type { DType } from '../array/dtype.js';
import type { ArrayHost } from '../array/host.js';
import type { NDArray } from '../array/ndarray.js';
import { Scopes } from '../array/scope.js';
import { BroadsideError, KernelError, WorkerError } from '../errors.js';
import { addPressure } from '../memory/garbage.js';
import type { Heap } from '../memory/heap.js';
import type { Executor, Needs } from '../pool/contract.js';
import { Arenas } from './arena.js';
import { CodeCache } from './code-cache.js';
import { addEngine, newestEngine, removeEngine } from './open-engines.js';
import { Berths } from './plain/berths.js';
import type { Job } from './job.js';
import type { dispatch, PlacedPlan } from './places.js';
import { WarmCalls } from './warm-calls.js';

/** Collects the jobs of a plan, or the calls that a library function makes. */
export interface Recording {
  readonly engine: Engine;
  /** If there is one, each call adds its stages to this job, and has none of its own. */
  readonly job?: Job;
  add(job: object): void;
  /** Set once a step has gone to a place. */
  placed?: PlacedPlan;
}

/** Taken before a test's fake timers can replace it. */
const realTimeout = setTimeout;

/** The state that operations share within one runtime. */
export class Engine implements ArrayHost {
  /** One for the whole thread, so that no operation on another runtime runs by accident while a plan records. */
  static recording: Recording | undefined;

  readonly heap: Heap;
  readonly executor: Executor;
  readonly scopes: Scopes;
  readonly code: CodeCache;
  readonly warmCalls: WarmCalls;
  readonly berths: Berths = new Berths(this);
  readonly arenas: Arenas;
  readonly maxScratch: number | undefined;
  readonly convert: <D extends DType>(source: NDArray, dtype: D) => NDArray<D>;
  /** How many jobs have been started. */
  jobs = 0;
  /** How many plain arrays have been copied in, or back. */
  copies = 0;
  closed = false;
  /** Set by the first array that lives elsewhere, so that a runtime without any never looks for them. */
  elsewhere?: typeof dispatch;
  /** Throws if a job that runs elsewhere, and so outside the queue's order, stands in the way of this use. */
  requireFree?: (array: NDArray, isWritten: boolean) => void;
  /** Gives the state of `Math.random`, and has `job` move it on. */
  randomState: (job: Job) => NDArray = () => {
    throw new KernelError(
      'UNSUPPORTED',
      'Math.random has no seed in a kernel on attached arrays.\nDraw the numbers in the runtime that owns them.',
    );
  };

  constructor(heap: Heap, executor: Executor, convert: Engine['convert'], maxScratch?: number) {
    this.heap = heap;
    this.executor = executor;
    this.convert = convert;
    this.scopes = new Scopes(() => heap.collector.sweep());
    this.code = new CodeCache(executor);
    this.warmCalls = new WarmCalls(heap);
    this.maxScratch = maxScratch;
    this.arenas = new Arenas(heap, executor.threads, maxScratch);
  }

  /** Makes this engine its heap's own, and a candidate for `current`. A guest is chosen only if there is no runtime. */
  open(role: 'runtime' | 'guest'): this {
    addEngine(ownHeap(this), role, remakerOf(this));
    return this;
  }

  /** Frees the memory that is kept only for speed. */
  dropCaches(): void {
    this.warmCalls.clear();
    this.berths.dropUnused();
    this.code.unloadUnused(0);
    this.arenas.freeUnused();
  }

  /** Rejects what is pending, and ends the threads. */
  async close(): Promise<void> {
    this.closed = true;
    removeEngine(this);
    await this.executor.close();
    // The memory returns once the runtime is collected, which cannot be in the turn that has used it.
    await new Promise((resolve) => realTimeout(resolve));
    addPressure(this.heap.buffer.byteLength);
  }

  /** For a call whose operands are all runtime-free, such as `index`: the recording runtime, or the newest open one. */
  static current(): Engine {
    return Engine.recording?.engine ?? newestEngine();
  }

  requireOpen(): void {
    if (this.closed)
      throw new WorkerError('CLOSED', 'This runtime is closed. Create a new one with createRuntime().');
  }

  requireNotRecording(operation: string, fix = 'Call it before or after the plan.'): void {
    if (Engine.recording)
      throw new BroadsideError('NOT_IN_PLAN', `${operation} cannot be recorded in a plan. ${fix}`);
  }

  settle(operation: string, call?: Pick<Needs, 'ranges'>): void {
    this.requireOpen();
    this.requireNotRecording(operation);
    this.executor.drain(call);
  }
}

// The workers keep the heap and the executor reachable, so neither may keep the engine. A closure would.

function ownHeap(engine: Engine): Engine {
  const weak = new WeakRef(engine);
  engine.heap.dropCaches = () => weak.deref()?.dropCaches();
  return engine;
}

function remakerOf({ heap, executor, convert, maxScratch }: Engine): () => Engine {
  return () => ownHeap(new Engine(heap, executor, convert, maxScratch));
}

export const engineOf = (array: NDArray): Engine => array.host as Engine;
