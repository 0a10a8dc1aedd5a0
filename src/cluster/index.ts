/** `broadside/cluster`: the chunks of stored arrays go to workers on other machines, through BullMQ on Redis. */
import { DTypeError, WorkerError, describeValue } from '../errors.js';
import { requireOptions } from '../options.js';
import type { Cluster, TaskRunner } from '../store/tasks/task.js';
import { listWorkers } from './protocol.js';
import { QueuedPass } from './queued-pass.js';
import { Server } from './server.js';
import type { WorkerInfo } from './worker-info.js';

export type { WorkerInfo };

const DEFAULT_TIMEOUT_MS = 15_000;
/** A Redis that has never answered is more likely a wrong address than a restart. */
const FIRST_CONTACT_MS = 5000;

export interface ConnectOptions {
  /** How long a job waits for a worker, or for Redis to come back, in milliseconds. The default is 15,000. */
  readonly timeout?: number;
}

/** What `createRuntime({ cluster })` takes. It holds connections only during a job. */
export interface RedisCluster extends Cluster, AsyncDisposable {
  /**
   * The workers that have been heard from lately.
   * @example
   * ```js fragment
   * console.table(await cluster.workers());
   * ```
   */
  workers(): Promise<WorkerInfo[]>;
  /**
   * Rejects the jobs that are running, and later ones. Optional: an idle cluster never keeps a process alive.
   * @example
   * ```js fragment
   * await cluster.close();
   * ```
   */
  close(): Promise<void>;
}

/**
 * Checks that Redis answers at `url`. Workers may come and go at any time.
 * @example
 * ```js fragment
 * const rt = await createRuntime({ cluster: await connect('redis://127.0.0.1:6379') });
 * ```
 */
export async function connect(url: string | URL, options: ConnectOptions = {}): Promise<RedisCluster> {
  requireOptions(options, 'connect', ['timeout']);
  const { timeout = DEFAULT_TIMEOUT_MS } = options;
  if (typeof timeout !== 'number' || !(timeout > 0))
    throw new DTypeError(
      'BAD_OPTION',
      `timeout is a positive number of milliseconds; got ${describeValue(timeout)}.`,
    );
  const server = await Server.at(url);
  const passes = new Set<QueuedPass>();
  let isClosed = false;

  const workers = (): Promise<WorkerInfo[]> => server.ask(listWorkers, Math.min(timeout, FIRST_CONTACT_MS));

  async function open(bytes: Uint8Array, signal?: AbortSignal): Promise<TaskRunner> {
    if (isClosed) throw new WorkerError('CLOSED', 'The cluster is closed.');
    const pass = new QueuedPass(server, bytes, timeout, () => passes.delete(pass));
    passes.add(pass);
    await pass.start(signal).catch(async (error: unknown) => {
      await pass.close();
      throw error;
    });
    return pass;
  }

  async function close(): Promise<void> {
    isClosed = true;
    await Promise.all([...passes].map((pass) => pass.close()));
  }

  await workers();
  return { open, workers, close, [Symbol.asyncDispose]: close };
}
