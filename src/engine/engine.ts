import type { DType } from '../array/dtype.js';
import type { ArrayHost } from '../array/host.js';
import type { NDArray } from '../array/ndarray.js';
import { Scopes } from '../array/scope.js';
import { BroadsideError, KernelError, WorkerError } from '../errors.js';
import type { Heap } from '../memory/heap.js';
import type { Executor } from '../pool/contract.js';
import { Arenas } from './arena.js';
import { CodeCache } from './code-cache.js';
import { Blocks } from './plain/blocks.js';
import type { Job } from './job.js';
import { WarmCalls } from './warm-calls.js';

/** Collects the jobs of a plan. */
export interface Recording {
  readonly engine: Engine;
  add(job: object): void;
}

/** Most recent last. Weak, so that a runtime that nobody closes can still be collected. */
let openEngines: WeakRef<Engine>[] = [];

/** The state that operations share within one runtime. */
export class Engine implements ArrayHost {
  /** One for the whole thread, so that no operation on another runtime runs by accident while a plan records. */
  static recording: Recording | undefined;

  readonly heap: Heap;
  readonly executor: Executor;
  readonly scopes = new Scopes();
  readonly code: CodeCache;
  readonly warmCalls: WarmCalls;
  readonly blocks: Blocks = new Blocks(this);
  readonly arenas: Arenas;
  readonly convert: <D extends DType>(source: NDArray, dtype: D) => NDArray<D>;
  /** How many jobs have been started. */
  jobs = 0;
  /** How many plain arrays have been copied in, or back. */
  copies = 0;
  closed = false;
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
    this.code = new CodeCache(executor);
    this.warmCalls = new WarmCalls(heap);
    this.arenas = new Arenas(heap, executor.threads, maxScratch);
  }

  /** Makes this engine its heap's own, and a candidate for `current`. A guest is chosen only if there is no runtime. */
  open(role: 'runtime' | 'guest'): this {
    const others = openEngines.filter((ref) => ref.deref()?.closed === false);
    openEngines = role === 'runtime' ? [...others, new WeakRef(this)] : [new WeakRef(this), ...others];
    this.heap.dropCaches = () => {
      this.warmCalls.clear();
      this.blocks.dropUnused();
      this.code.unloadUnused(0);
      this.arenas.freeUnused();
    };
    return this;
  }

  /** For a call whose operands are all runtime-free, such as `index`: the recording runtime, or the newest open one. */
  static current(): Engine {
    const engine =
      Engine.recording?.engine ?? openEngines.findLast((ref) => ref.deref()?.closed === false)?.deref();
    if (engine) return engine;
    throw new BroadsideError(
      'NO_RUNTIME',
      'No operand is an array, and no runtime is open. Call createRuntime() first.',
    );
  }

  requireOpen(): void {
    if (this.closed)
      throw new WorkerError('CLOSED', 'This runtime is closed. Create a new one with createRuntime().');
  }

  requireNotRecording(operation: string, fix = 'Call it before or after the plan.'): void {
    if (Engine.recording)
      throw new BroadsideError('NOT_IN_PLAN', `${operation} cannot be recorded in a plan. ${fix}`);
  }

  settle(operation: string): void {
    this.requireOpen();
    this.requireNotRecording(operation);
    this.executor.drain();
  }
}

export const engineOf = (array: NDArray): Engine => array.host as Engine;
