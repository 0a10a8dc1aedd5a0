import { allocate } from './array/allocate.js';
import { arange, fromData, full, linspace } from './array/create.js';
import type { DType, Storable } from './array/dtype.js';
import type { DTypeOf, NDArray } from './array/ndarray.js';
import type { TypedArray } from './array/scalars.js';
import { toShape, type Shape } from './array/shape.js';
import { List } from './collections/list.js';
import { Ragged } from './collections/ragged.js';
import { requireScratchLimit } from './engine/arena.js';
import { chooseNative, nativeChoices, type NativeInfo, type NativeMode } from './engine/backends.js';
import { Engine } from './engine/engine.js';
import { Plan } from './engine/plan.js';
import { convert } from './engine/store.js';
import { WorkerError } from './errors.js';
import type { HeapUsage } from './memory/usage.js';
import type { DTypeFor } from './ops/broadcast/map.js';
import { Rng, toSeed } from './ops/random/rng.js';
import { runtimeState } from './ops/random/state.js';
import { region, type RegionOptions } from './ops/threads/region.js';
import { requireOptions } from './options.js';
import type { ThreadStats } from './pool/contract.js';
import { startPool, type Pool, type PoolOptions } from './pool/index.js';
import type { Cluster } from './store/tasks/task.js';
import { warmUpCompiler } from './warm-up.js';

export interface RuntimeOptions extends PoolOptions {
  /** The most bytes of scratch arrays that one thread's kernels may hold. By default 64 MiB, and 256 MiB for `run`. */
  readonly maxScratch?: number;
  /** Seeds `Math.random` in kernels. The default, 0, gives the same numbers on every run. */
  readonly seed?: number | bigint;
  /** From `connect` in `broadside/cluster`: its workers then do the chunks of stored arrays. */
  readonly cluster?: Cluster;
  /**
   * In Node, has the system's C compiler build kernels: `true` at first use, and `'auto'` in the background once
   * they are hot, if it can. By default `false`, or what `BROADSIDE_NATIVE` says.
   */
  readonly native?: NativeMode;
}

export interface Stats {
  /** Held by arrays that are neither disposed nor collected. */
  readonly bytesInUse: number;
  /** Arrays allocated so far, including forced copies. */
  readonly allocations: number;
  /** Wasm modules compiled so far. */
  readonly compiles: number;
  /** How often a thread has taken up a kernel's native code. */
  readonly nativeLoads: number;
  /** Operations and plans started so far. */
  readonly jobs: number;
  /** Plain arrays copied so far: in before a job, or back after it. */
  readonly copies: number;
  readonly threads: readonly ThreadStats[];
  /** Where every byte of the heap is. */
  readonly heap: HeapUsage;
}

export interface Scope {
  <T>(fn: () => T): T;
  /** The same, for what `fn` makes after its `await`s too. A page cannot follow them, and collects that later. */
  readonly async: <T>(fn: () => T) => Promise<Awaited<T>>;
}

type Innermost<T> = T extends TypedArray | NDArray ? T : T extends readonly (infer E)[] ? Innermost<E> : T;

type DTypeOfValue<T> = [T] extends [never]
  ? 'float64'
  : T extends number
    ? 'float64'
    : T extends bigint
      ? 'int64'
      : T extends NDArray<infer D>
        ? D
        : T extends TypedArray
          ? DTypeOf<T>
          : Extract<DTypeFor<T>, DType>;

/** A shared heap, and the threads that compute on it. */
export class Runtime {
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  readonly cluster: Cluster | undefined;
  readonly #pool: Pool;

  /** @internal */
  constructor(pool: Pool, { maxScratch, seed = 0, cluster }: RuntimeOptions) {
    this.#pool = pool;
    this.cluster = cluster;
    this.engine = new Engine(pool.heap, pool, convert, maxScratch).open('runtime');
    this.engine.randomState = runtimeState(this.engine, toSeed(seed));
  }

  /** How many threads compute. */
  get threads(): number {
    return this.#pool.threads;
  }

  /** The compiler and the vectors of native code, or null if kernels run only as Wasm. */
  get native(): NativeInfo | null {
    return nativeChoices.get(this.#pool)?.backend?.info ?? null;
  }

  /** Why the runtime is on one thread when more were wanted, else null. */
  get fallbackReason(): string | null {
    return this.#pool.fallbackReason;
  }

  /**
   * Copies nested arrays, a typed array or one value into a new array.
   * @example rt.array([[1, 2], [3, 4]], { dtype: 'int32' }).shape; // → [2, 2]
   */
  array<const D extends DType>(
    data: unknown,
    options: { readonly dtype: D; readonly shape?: Shape },
  ): NDArray<D>;
  array<T>(data: T, options?: { readonly shape?: Shape }): NDArray<DTypeOfValue<Innermost<T>>>;
  array(data: unknown, options: { readonly dtype?: DType; readonly shape?: Shape } = {}): unknown {
    requireOptions(options, 'rt.array', ['dtype', 'shape']);
    return fromData(this.engine, data, options.dtype, options.shape);
  }

  /**
   * A new array of zeros.
   * @example rt.zeros([2], 'float32').toArray(); // → [0, 0]
   */
  zeros<const D extends DType = 'float64'>(
    shape: Shape | number,
    dtype: D = 'float64' as D,
  ): NDArray<NoInfer<D>> {
    return allocate(this.engine, toShape(shape), dtype, { zeroed: true });
  }

  /**
   * A new array with `value` in every element.
   * @example rt.full([2], 7, 'int32').toArray(); // → [7, 7]
   */
  full<const D extends DType>(shape: Shape | number, value: Storable<D> | number, dtype: D): NDArray<D>;
  full(shape: Shape | number, value: number): NDArray<'float64'>;
  full<T>(shape: Shape | number, value: T): NDArray<DTypeOfValue<T>>;
  full(shape: Shape | number, value: unknown, dtype?: DType): unknown {
    return full(this.engine, shape, value, dtype);
  }

  /**
   * From `start` (0 by default) up to but not including `stop`.
   * @example rt.arange(1, 7, 2).toArray(); // → [1, 3, 5]
   */
  arange(stop: number): NDArray<'float64'>;
  arange(start: number, stop: number, step?: number): NDArray<'float64'>;
  arange(start: number, stop?: number, step = 1): NDArray<'float64'> {
    return stop === undefined ? arange(this.engine, 0, start, step) : arange(this.engine, start, stop, step);
  }

  /**
   * `count` evenly spaced numbers, including both ends.
   * @example rt.linspace(0, 1, 3).toArray(); // → [0, 0.5, 1]
   */
  linspace(first: number, last: number, count: number): NDArray<'float64'> {
    return linspace(this.engine, first, last, count);
  }

  /**
   * An empty list that grows as elements are added.
   * @example
   * const list = rt.list('int32');
   * list.push(1, 2);
   * sum(list.items); // → 3
   */
  list<const D extends DType = 'float64'>(dtype: D = 'float64' as D): List<NoInfer<D>> {
    return this.engine.scopes.track(new List(this.engine, dtype));
  }

  /**
   * Rows of different lengths, stored one after another.
   * @example sum(rt.ragged([[1, 2], [], [4]]), { axis: 1 }).toArray(); // → [3, 0, 4]
   */
  ragged<const D extends DType = 'float64'>(
    rows: readonly ArrayLike<Storable<D>>[] = [],
    dtype: D = 'float64' as D,
  ): Ragged<NoInfer<D>> {
    return this.engine.scopes.track(new Ragged(this.engine, rows, dtype));
  }

  /**
   * A generator of random numbers that depend on `seed` alone, and not on the number of threads.
   * @example sum(rt.rng(7).uniform(100)) === sum(rt.rng(7).uniform(100)); // → true
   */
  rng(seed: number | bigint): Rng {
    return this.engine.scopes.track(new Rng(this.engine, seed));
  }

  /**
   * Has every worker call a function of the module at `moduleUrl`, and returns their results by rank.
   * @example
   * const module = 'data:text/javascript,export default ({ rank }) => rank'; // usually a file's URL
   * (await rt.region(module))[0]; // → 0
   */
  region<Result = unknown>(moduleUrl: string | URL, options: RegionOptions = {}): Promise<Result[]> {
    this.engine.requireNotRecording('rt.region');
    return region(this.engine, this.#pool, moduleUrl, options) as Promise<Result[]>;
  }

  /**
   * Calls `fn`, then frees what it allocated, except what its result holds.
   * @example
   * rt.scope(() => sum(rt.arange(1000))); // → 499500
   * await rt.scope.async(async () => sum(await map.async((v) => 2 * v, rt.arange(1000)))); // → 999000
   */
  readonly scope: Scope = Object.assign(<T>(fn: () => T) => this.engine.scopes.run(fn), {
    async: <T>(fn: () => T) => this.engine.scopes.runAsync(fn),
  });

  /**
   * Records the operations that `fn` calls, and runs none of them.
   * @example
   * const x = rt.array([0]);
   * rt.plan(() => assign(x, (v) => v + 1, x)).run({ repeat: 5 });
   * x.get(0); // → 5
   */
  plan(fn: () => unknown): Plan {
    return this.engine.scopes.track(new Plan(this.engine, fn));
  }

  /**
   * What the runtime holds now, and has done so far.
   * @example
   * const before = rt.stats().allocations;
   * rt.zeros([8]);
   * rt.stats().allocations - before; // → 1
   */
  stats(): Stats {
    const { heap, code, jobs, copies } = this.engine;
    return {
      bytesInUse: heap.bytesInUse,
      allocations: heap.allocations,
      compiles: code.compiles,
      nativeLoads: nativeChoices.get(this.#pool)?.backend?.setup.loads[0] ?? 0,
      jobs,
      copies,
      threads: this.#pool.stats(),
      heap: heap.usage(),
    };
  }

  /**
   * Ends the threads, and rejects what is pending. Optional: an idle runtime never keeps a process alive.
   * @example
   * const rt = await createRuntime();
   * await rt.close();
   */
  close(): Promise<void> {
    return this.engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * Starts the threads. With no shared memory, the runtime works on one thread and says why in `fallbackReason`.
 * @example
 * const rt = await createRuntime({ threads: 2 });
 * sum(rt.arange(5)); // → 10
 * await rt.close();
 */
export async function createRuntime(options: RuntimeOptions = {}): Promise<Runtime> {
  requireScratchLimit(options?.maxScratch);
  toSeed(options?.seed ?? 0);
  if (options?.cluster !== undefined && typeof options.cluster?.open !== 'function')
    throw new WorkerError(
      'BAD_OPTIONS',
      "cluster is what `await connect(url)` gives, from 'broadside/cluster'.",
    );
  const native = await chooseNative(options?.native);
  const pool = await startPool(options, native.backend?.setup);
  nativeChoices.set(pool, native);
  warmUpCompiler(pool.heap);
  return new Runtime(pool, options);
}
