/** What the pool and the code that it runs agree on. The pool knows nothing else about arrays or kernels. */

/**
 * The one export of a stage's module, `run`. It computes one chunk and returns a `Status`.
 * `args` is the address of the stage's argument list, and `thread` that of the running thread's record.
 *
 * A module imports `env.memory`, and any of `MATH_IMPORTS` from `math`.
 */
export type RunChunk = (args: number, chunk: number, thread: number) => number;

export const Status = {
  done: 0,
  /** The chunk saw `ThreadRecord.stop` and gave up. */
  stopped: 1,
  /** The chunk met bad data, and described it in `ThreadRecord.fault`. */
  fault: 2,
  /** Native code had no stack left. Its caller throws, as Wasm's engine would have. */
  overflow: 3,
  /** Native code got to where Wasm would have trapped. */
  unreachable: 4,
} as const;

export const THREAD_CELLS = 128;
const CELL_BYTES = 16;
const FIRST_CELL = 384;

/** Byte offsets in a thread's record, which starts on a cache line and which no other thread computes with. */
export const ThreadRecord = {
  /** i32, written by the pool. Long loops and recursion read it now and then, and return `Status.stopped` unless it is 0. */
  stop: 0,
  /** i32, changed by them now and then to show that the thread is alive. */
  pulse: 4,
  /** i32, written by the pool: a number from 0 to `threads` that no other thread has. */
  seat: 8,
  /** i32s, the module's own: where the free part of the thread's arena starts and ends. */
  arenaTop: 12,
  arenaEnd: 16,
  /** `FAULT_NUMBERS` float64s that describe bad data. The pool only hands them to `Program.explainFault`. */
  fault: 64,
  /** Room for `THREAD_CELLS` vectors, where compiled code parks values to keep registers free. */
  cells: FIRST_CELL,
  /** `THREAD_SCRATCH_BYTES` that a chunk may use as it likes. */
  scratch: FIRST_CELL + THREAD_CELLS * CELL_BYTES,
} as const;

export const FAULT_NUMBERS = 40;
export const THREAD_SCRATCH_BYTES = 32768;

/** JavaScript's own functions, for rare lanes such as the sine of a huge argument, and for a loop's coefficients. */
// prettier-ignore
export const MATH_IMPORTS = {
  sin: Math.sin, cos: Math.cos, tan: Math.tan, asin: Math.asin, acos: Math.acos, atan: Math.atan, atan2: Math.atan2,
  sinh: Math.sinh, cosh: Math.cosh, tanh: Math.tanh, asinh: Math.asinh, acosh: Math.acosh, atanh: Math.atanh,
  exp: Math.exp, expm1: Math.expm1, log: Math.log, log1p: Math.log1p, log2: Math.log2, log10: Math.log10,
  cbrt: Math.cbrt, pow: Math.pow, hypot: Math.hypot,
  remainder: (dividend: number, divisor: number): number => dividend % divisor,
} as const;

/**
 * What a native library exports as `run`. `memory` is where address 0 lies. `math` is a C function that takes the
 * position of a name in `MATH_IMPORTS`, or `HEARTBEAT`, and two arguments. The chunk's calls may take `stackBytes`.
 */
export type NativeRun = (
  memory: bigint,
  math: bigint,
  stackBytes: number,
  ...chunk: Parameters<RunChunk>
) => number;

/** For this, `math` negates its argument while JavaScript can run. After that, it gives some stale number. */
export const HEARTBEAT = -1;

/** No native function has a larger frame, so that much stack must stay free beyond `stackBytes`, and as much again. */
export const MAX_FRAME_BYTES = 256 << 10;

/** The same code as a module's, as a library in the cache of native kernels. It need not be built yet. */
export interface NativeTwin {
  readonly key: string;
  /** Whether it is to be loaded at once, and not when the module turns out to be hot. */
  readonly isUrgent: boolean;
}

/** What a thread needs to run native twins. */
export interface NativeSetup {
  readonly koffiFile: string;
  /** The cache of native kernels. */
  readonly folder: string;
  /** The name of the `BroadcastChannel` that takes `NativeNews`. */
  readonly channel: string;
  /** Tells this runtime from every other. */
  readonly owner: string;
  /** One shared counter: how often a thread has loaded a twin. */
  readonly loads: Int32Array;
}

/** A module is hot and its twin is not built; or, with a `failure`, the twin does not load. */
export interface NativeNews {
  readonly owner: string;
  readonly key: string;
  readonly failure?: string;
}

/** A module that `Executor.load` has made runnable. */
export interface LoadedModule {
  /** This thread's instance. */
  readonly run: RunChunk;
}

/** Its chunks run in any order, on any threads. All end before the next stage starts. */
export interface Stage {
  readonly module: LoadedModule;
  readonly args: number;
  readonly chunks: number;
  /** The number of the first; 0 by default. */
  readonly firstChunk?: number;
}

export interface Program {
  readonly stages: readonly Stage[];
  /** How often to run all the stages, at most. May be 0 or Infinity. */
  readonly rounds: number;
  /** The address of a byte that is read after each round; the program ends unless it is 0. */
  readonly until?: number;
  /** Makes the error to throw when a chunk of `stages[stage]` returns `Status.fault`. */
  readonly explainFault: (stage: number, numbers: Float64Array) => Error;
}

/** What the calling thread does just before a queued program starts, and once it has ended, before the next starts. */
export interface Turn {
  begin(): void;
  end(): void;
}

export type AddressRange = readonly [start: number, end: number];

/** What a job needs of the heap. A job that does not say is taken to touch all of it, and to have its memory. */
export interface Needs {
  /** The memory that it reads or writes, and that another job might too. */
  ranges(): readonly AddressRange[];
  /** Takes the memory that it has put off taking: all of it, or none if there is no room. */
  tryTake(): boolean;
  /** The error for when there stays none. */
  shortage(): Error;
  /** Throws if an earlier job has made it unfit to start. */
  check(): void;
}

export interface AsyncOptions {
  readonly needs?: Needs;
  /** Called once no thread is in the job, before the next one takes its memory. What it throws rejects the job. */
  readonly onEnd?: (failed: boolean) => void;
  /** An error from either of its methods rejects the call. */
  readonly turn?: Turn;
  /** Aborting rejects with the signal's reason, once no thread is writing any more. */
  readonly signal?: AbortSignal;
  /** Called now and then with the number of rounds finished, and once at the end. */
  readonly onProgress?: (rounds: number) => void;
}

export interface ThreadStats {
  readonly chunks: number;
  readonly busyMs: number;
}

/** Runs programs in the order of the calls. When a call returns, throws or settles, no thread is still in it. */
export interface Executor {
  readonly threads: number;
  readonly fallbackReason: string | null;
  /** Whether no async job is pending. */
  readonly isIdle: boolean;
  /** Compiles `bytes` here, and keeps them where other threads can compile them on first need. */
  load(bytes: Uint8Array<ArrayBuffer>, twin?: NativeTwin): LoadedModule;
  /** Frees a module that no pending or later program uses. */
  unload(module: LoadedModule): void;
  /** Blocks until earlier programs have ended, but for any that is stuck and touches none of `call`'s memory. */
  drain(call?: Pick<Needs, 'ranges'>): void;
  /** Drains, then computes alongside the workers, or alone if no stage has several chunks. Returns the rounds run. */
  run(program: Program, needs?: Needs): number;
  /** Leaves the caller free. */
  runAsync(program: Program, options?: AsyncOptions): Promise<number>;
  /** One entry for each of `threads`. */
  stats(): ThreadStats[];
  /** Ends the workers of an idle executor, until `resume`. */
  rest?(): void;
  resume?(): void;
  /** Rejects what is pending and ends the workers. */
  close(): Promise<void>;
}
