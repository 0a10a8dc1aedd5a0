import { WorkerError, describeValue } from '../errors.js';
import type { WebWorker } from './hosts/host.js';

export const MAX_THREADS = 256;
export const DEFAULT_STALL_TIMEOUT_MS = 10_000;

export interface PoolOptions {
  /** How many threads compute, from 1 to 256. By default, the cores that this process may use. */
  readonly threads?: number;
  /** The most bytes that the heap may grow to. By default 4 GiB, or as much as the platform grants. */
  readonly maxMemory?: number;
  /** In a browser, starts the file `broadside/worker`, where a policy forbids `blob:` workers. Unused in Node. */
  readonly createWorker?: () => WebWorker;
  /** How long a call waits while no thread makes progress, before it fails. By default 10,000. */
  readonly stallTimeoutMs?: number;
}

const OPTION_NAMES = [
  'threads',
  'maxMemory',
  'createWorker',
  'stallTimeoutMs',
  'maxScratch',
  'seed',
  'cluster',
  'native',
];

/** `maxMemory` is checked where the memory is reserved. */
export function checkOptions(options: PoolOptions): void {
  const refuse = (code: string, rule: string, value: unknown): never => {
    throw new WorkerError(code, `${rule}; got ${describeValue(value)}.`);
  };
  if (typeof options !== 'object' || options === null) {
    refuse('BAD_OPTIONS', 'The options are an object, such as { threads: 4 }', options);
  }
  for (const name of Object.keys(options)) {
    if (!OPTION_NAMES.includes(name))
      refuse('BAD_OPTIONS', `The options are ${OPTION_NAMES.join(', ')}`, name);
  }
  const { threads, createWorker, stallTimeoutMs } = options;
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1 && threads <= MAX_THREADS)) {
    refuse('BAD_THREADS', `threads is a whole number from 1 to ${MAX_THREADS}`, threads);
  }
  if (createWorker !== undefined && typeof createWorker !== 'function') {
    refuse('BAD_CREATE_WORKER', 'createWorker is a function that returns a new Worker', createWorker);
  }
  if (stallTimeoutMs !== undefined && !(typeof stallTimeoutMs === 'number' && stallTimeoutMs > 0)) {
    refuse('BAD_STALL_TIMEOUT', 'stallTimeoutMs is a positive number of milliseconds', stallTimeoutMs);
  }
}
