/** Threads that run the Wasm codecs, from shared memory into shared memory. They start when needed, and end when idle. */
import type { Piscina } from 'piscina';
import { codecWorkerFile } from '#worker-bundle';
import { flagsForWorkers } from '../../../pool/hosts/node-flags.js';
import { missingPermission } from '../../../pool/hosts/node-permissions.js';
import { installedPiscina } from '../../../pool/hosts/node-threads.js';
import { StoreError } from '../../../errors.js';
import { corrupt, messageOf } from '../failures.js';
import type { Codec, CodecCall, CodecConfig } from './codec.js';
import { withSpare } from './spares.js';

export interface CodecTask extends CodecCall {
  readonly config: CodecConfig;
  readonly elementBytes: number;
  readonly way: keyof Codec;
  readonly bytes: Uint8Array;
}

/** The length of the result, which is in the task's `into`; or what is wrong with the bytes. */
export type CodecOutcome = number | { readonly problem: string };

/** A smaller chunk is done sooner than a message is answered. */
const MIN_BYTES = 128 << 10;
/** Each takes about 15 MB, and this many outrun any disk. */
const MAX_THREADS = 8;
const IDLE_MS = 2000;

const pools = /* @__PURE__ */ new Map<number, Piscina | undefined>();

function startPool(maxThreads: number): Piscina | undefined {
  const filename = codecWorkerFile();
  const Pool = missingPermission() ? undefined : installedPiscina(filename);
  const pool =
    Pool &&
    new Pool({
      filename,
      name: 'transform',
      minThreads: 0,
      maxThreads,
      idleTimeout: IDLE_MS,
      // The next task is at hand even while the calling thread is busy.
      concurrentTasksPerWorker: 4,
      atomics: 'disabled',
      execArgv: flagsForWorkers(process.execArgv),
      recordTiming: false,
    });
  // A thread that fails with a task rejects it. One that fails without is replaced when it is next needed.
  return pool?.on('error', () => {});
}

const isShared = (bytes: Uint8Array): boolean => bytes.buffer instanceof SharedArrayBuffer;

async function run(pool: Piscina, task: CodecTask): Promise<Uint8Array> {
  const outcome = (await pool.run(task).catch((cause: unknown) => {
    throw new StoreError('CODEC_FAILED', `a codec's thread failed: ${messageOf(cause)}`, { cause });
  })) as CodecOutcome;
  if (typeof outcome === 'number') return task.into!.subarray(0, outcome);
  throw corrupt(outcome.problem);
}

/** Undefined if the task is best done by the caller, or must be, as in an application's bundle. */
export function onThread(task: CodecTask): Promise<Uint8Array> | undefined {
  const { bytes, into, limit } = task;
  const threads = Math.min(task.threads, MAX_THREADS);
  if (threads < 2 || limit < MIN_BYTES || !into || !isShared(into)) return undefined;
  if (!pools.has(threads)) pools.set(threads, startPool(threads));
  const pool = pools.get(threads);
  if (!pool) return undefined;
  if (isShared(bytes)) return run(pool, task);
  return withSpare(Math.max(limit, bytes.length), (spare) => {
    spare.set(bytes);
    return run(pool, { ...task, bytes: spare.subarray(0, bytes.length) });
  });
}
