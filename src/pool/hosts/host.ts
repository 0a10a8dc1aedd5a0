/** What Node and the browser each provide: threads, and messages to them. Programs never travel this way. */
import type { WasmMemory } from '../../memory/wasm-memory.js';
import type { NativeSetup } from '../contract.js';
import type { Linker } from '../modules.js';
import type { BoardPlace } from '../protocol/board.js';
import type { RankOutcome, RegionTask } from '../region/task.js';

export interface WorkerSetup {
  readonly place: BoardPlace;
  readonly seat: number;
  readonly native?: NativeSetup;
}

/** The calls that a worker answers. */
export interface WorkerCalls {
  /** Resolves once the worker is about to serve. */
  start(setup: WorkerSetup): Promise<void>;
  region(task: RegionTask): Promise<RankOutcome>;
}

/** A call to a worker that has died may stay pending or reject; `WorkerEvents.died` is what counts. */
export interface WorkerHandle extends WorkerCalls {
  /** Resolves once the thread has stopped. Never rejects. */
  terminate(): Promise<void>;
}

export interface WorkerEvents {
  /** The worker cannot be used any more. Its thread may still be running. May be called more than once. */
  readonly died: (cause: unknown) => void;
  readonly programEnded: () => void;
}

/** A Web Worker, by its shape, so that these types need no DOM library. */
export interface WebWorker {
  postMessage(message: unknown): void;
  terminate(): void;
}

export interface Host {
  /** How many threads can really run at once. */
  cores(): number;
  /** Why memory cannot be shared here and how to fix that, or null. */
  obstacle(): string | null;
  /** Makes a region's module address absolute. */
  readonly resolve: (moduleUrl: string) => string;
  spawn(events: WorkerEvents, createWorker?: () => WebWorker): WorkerHandle;
  /** Only where there can be native code. */
  readonly linkerFor?: (setup: NativeSetup, wasm: WasmMemory) => Linker;
  /** What to try when a worker does not load. */
  readonly loadAdvice: string;
}
