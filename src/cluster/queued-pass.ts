/**
 * The coordinator's side of one pass. BullMQ deals out its tasks, and retries those that fail or stall. What BullMQ
 * cannot see is watched here: that Redis answers, that there are workers, and that Redis has not forgotten a task.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { WorkerError } from '../errors.js';
import type { Task, TaskRunner } from '../store/tasks/task.js';
import {
  BEAT_MS,
  PASS_LIFE_MS,
  QUEUE,
  VERSION,
  listWorkers,
  passKey,
  queueKey,
  receive,
  resultsKey,
  sweepIfEmpty,
  type Outcome,
  type QueuedTask,
} from './protocol.js';
import type { Server } from './server.js';
import type { WorkerInfo } from './worker-info.js';

const JOB_OPTIONS = {
  attempts: 3,
  backoff: { type: 'exponential', delay: 200 },
  removeOnComplete: true,
  removeOnFail: true,
};
/** How often BullMQ may give a task up before the job fails. */
const MAX_LOSSES = 3;
/** So that a worker finds its next task waiting. */
const TASKS_PER_SLOT = 2;

interface Pending {
  readonly task: Task;
  readonly settle: (outcome: Outcome) => void;
  /** Beats in a row at which the queue did not have it. At the first, its result may be on the way. */
  absences: number;
  losses: number;
}

export class QueuedPass implements TaskRunner {
  capacity = TASKS_PER_SLOT;
  readonly #id = randomUUID();
  readonly #server: Server;
  readonly #bytes: Buffer;
  readonly #timeout: number;
  readonly #onClosed: () => void;
  readonly #redis: Redis;
  readonly #listener: Redis;
  readonly #queue: Queue<QueuedTask>;
  readonly #pending = new Map<number, Pending>();
  /** The tasks that Redis may hold. A copy of one can outlast its result. */
  readonly #queued = new Set<number>();
  readonly #adding = new Set<Promise<unknown>>();
  /** Aborted with the failure of the whole pass. */
  readonly #ended = new AbortController();
  readonly #watchdog: NodeJS.Timeout;
  readonly #lost: Promise<void>;
  #beating: Promise<void> = Promise.resolve();
  #closing?: Promise<void>;
  #tasks = 0;
  /** Counted in beats, so that the time for which this process was busy is not held against the others. */
  #silentMs = 0;
  #unservedMs = 0;

  constructor(server: Server, bytes: Uint8Array, timeout: number, onClosed: () => void) {
    this.#onClosed = onClosed;
    this.#server = server;
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#timeout = timeout;
    this.#redis = server.dial();
    this.#listener = server.dial();
    this.#queue = new server.bullmq.Queue<QueuedTask>(QUEUE.name, {
      prefix: QUEUE.prefix,
      connection: this.#redis,
      skipMetasUpdate: true,
      skipVersionCheck: true,
    }).on('error', () => {});
    let giveUp: () => void;
    this.#lost = new Promise((resolve) => (giveUp = resolve));
    this.#watchdog = setInterval(() => {
      if ((this.#silentMs += BEAT_MS) <= timeout + BEAT_MS) return;
      this.#fail(
        new WorkerError('REDIS_LOST', `Redis at ${server.name} has not answered for ${timeout} ms.`),
      );
      giveUp();
    }, BEAT_MS);
  }

  /** Waits for a worker, so that `capacity` is known. */
  async start(signal?: AbortSignal): Promise<void> {
    const abort = (): void => this.#ended.abort(signal!.reason);
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      await new Promise<void>((resolve, reject) => {
        this.#ended.signal.addEventListener('abort', () => reject(this.#ended.signal.reason as Error));
        this.#beating = this.#untilEnded(async () => {
          if (await this.#beat()) resolve();
          await sleep(BEAT_MS, undefined, { signal: this.#ended.signal });
        });
      });
    } finally {
      signal?.removeEventListener('abort', abort);
    }
    void this.#untilEnded(async () => {
      const result = await receive(this.#listener, this.#id);
      if (result) this.#pending.get(result[0])?.settle(result[1]);
    });
  }

  async run(task: Task, signal?: AbortSignal): Promise<Uint8Array> {
    signal?.throwIfAborted();
    this.#ended.signal.throwIfAborted();
    const number = this.#tasks++;
    const outcome = await new Promise<Outcome>((resolve) => {
      const abort = (): void => settle(new Uint8Array());
      const settle = (outcome: Outcome): void => {
        signal?.removeEventListener('abort', abort);
        this.#pending.delete(number);
        resolve(outcome);
      };
      signal?.addEventListener('abort', abort);
      this.#pending.set(number, { task, settle, absences: 0, losses: 0 });
      this.#add(number, task);
    });
    signal?.throwIfAborted();
    if (outcome instanceof Uint8Array) return outcome;
    throw outcome;
  }

  #fail(error: Error): void {
    if (this.#ended.signal.aborted) return;
    this.#ended.abort(error);
    for (const { settle } of this.#pending.values()) settle(error);
  }

  /** Once it has settled, no worker writes for this pass. */
  close(): Promise<void> {
    this.#fail(new WorkerError('CLOSED', 'The cluster is closed.'));
    return (this.#closing ??= (async () => {
      this.#listener.disconnect();
      // Without Redis, the keys expire, and the workers drop the tasks.
      await Promise.race([this.#clear().catch(() => {}), this.#lost]);
      clearInterval(this.#watchdog);
      this.#redis.disconnect();
      void this.#queue.close().catch(() => {});
      this.#onClosed();
    })());
  }

  async #untilEnded(step: () => Promise<void>): Promise<void> {
    try {
      while (!this.#ended.signal.aborted) await step();
    } catch (error) {
      this.#fail(this.#server.refusal(error));
    }
  }

  #jobId(number: number): string {
    return `${this.#id}-${number}`;
  }

  #add(number: number, task: Task): void {
    this.#queued.add(number);
    const adding: Promise<unknown> = this.#queue
      .add('task', { pass: this.#id, number, task }, { ...JOB_OPTIONS, jobId: this.#jobId(number) })
      .catch((error: unknown) => this.#fail(this.#server.refusal(error)))
      .finally(() => this.#adding.delete(adding));
    this.#adding.add(adding);
  }

  /** Says whether there is a worker. */
  async #beat(): Promise<boolean> {
    const [redis, key] = [this.#redis, passKey(this.#id)];
    if (!(await redis.pexpire(key, PASS_LIFE_MS))) {
      await redis.set(key, this.#bytes, 'PX', PASS_LIFE_MS);
      // Redis has restarted, which is no fault of the tasks.
      for (const pending of this.#pending.values()) pending.losses = 0;
    }
    const [workers, absent, unread] = await Promise.all([
      listWorkers(redis),
      this.#findAbsent(),
      redis.pexpire(resultsKey(this.#id), PASS_LIFE_MS),
    ]);
    this.#silentMs = 0;
    for (const [number, pending] of this.#pending) {
      pending.absences = absent.has(number) && !unread ? pending.absences + 1 : 0;
      if (pending.absences > 1) this.#addAgain(number, pending);
    }
    for (const number of absent) if (!this.#pending.has(number)) this.#queued.delete(number);
    return this.#countWorkers(workers);
  }

  async #findAbsent(): Promise<Set<number>> {
    const numbers = [...this.#queued];
    const keys = numbers.map((number) => queueKey(this.#jobId(number)));
    const script =
      "local found = {} for i, key in ipairs(KEYS) do found[i] = redis.call('EXISTS', key) end return found";
    await Promise.all(this.#adding);
    const found = (await this.#redis.eval(script, keys.length, keys)) as number[];
    return new Set(numbers.filter((_, i) => !found[i]));
  }

  #addAgain(number: number, pending: Pending): void {
    pending.absences = 0;
    if (++pending.losses < MAX_LOSSES) return this.#add(number, pending.task);
    const message = `No worker could finish the task at [${pending.task.starts.join(', ')}]. If the workers crashed, their logs say why. If they were busy, give them a longer --stall.`;
    pending.settle(new WorkerError('TASK_LOST', message));
  }

  #countWorkers(workers: readonly WorkerInfo[]): boolean {
    const slots = workers.reduce(
      (sum, { version, concurrency }) => sum + (version === VERSION ? concurrency : 0),
      0,
    );
    this.capacity = Math.max(1, slots) * TASKS_PER_SLOT;
    this.#unservedMs = slots > 0 ? 0 : this.#unservedMs + BEAT_MS;
    if (this.#unservedMs < this.#timeout + BEAT_MS) return slots > 0;
    const { name } = this.#server;
    if (workers.length === 0)
      throw new WorkerError(
        'NO_WORKER',
        `No worker has been at ${name} for ${this.#timeout} ms. Start one: npx broadside worker ${name} --root DIR`,
      );
    const versions = [...new Set(workers.map(({ version }) => version))].join(' and ');
    throw new WorkerError(
      'VERSION_MISMATCH',
      `The workers at ${name} have version ${versions}, and this program has ${VERSION}. Install the same broadside on every machine.`,
    );
  }

  /** A task that is running cannot be removed until its worker has dropped it, or has lost its lock. */
  async #clear(): Promise<void> {
    await this.#beating;
    for (let pause = 1; ; pause = Math.min(2 * pause, BEAT_MS)) {
      await this.#redis.del(passKey(this.#id), resultsKey(this.#id));
      for (const number of await this.#findAbsent()) this.#queued.delete(number);
      this.#silentMs = 0;
      const remove = async (number: number): Promise<unknown> =>
        (await this.#queue.remove(this.#jobId(number))) && this.#queued.delete(number);
      await Promise.all([...this.#queued].map(remove));
      if (this.#queued.size === 0) return sweepIfEmpty(this.#redis);
      await sleep(pause);
    }
  }
}
