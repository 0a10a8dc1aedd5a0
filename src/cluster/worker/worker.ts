/**
 * Takes tasks from the queue, and runs them. A task is dropped as soon as its pass is over or its lock is in doubt:
 * another worker may have finished it, and a late write could undo a later job's.
 */
import { once } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job } from 'bullmq';
import { BroadsideError, WorkerError } from '../../errors.js';
import type { Runtime } from '../../runtime.js';
import { TASK_VERSION, type TaskRunner } from '../../store/tasks/task.js';
import { openPass } from '../../store/tasks/worker.js';
import {
  BEAT_MS,
  QUEUE,
  VERSION,
  announce,
  deliver,
  passKey,
  queueKey,
  sweepIfEmpty,
  withdraw,
  type Outcome,
  type QueuedTask,
} from '../protocol.js';
import type { Server } from '../server.js';
import { Passes } from './passes.js';
import { underAnyOf } from './roots.js';

/** Failures that another try, perhaps by another worker, may not meet. */
const PASSING = ['READ_FAILED', 'WRITE_FAILED', 'HTTP_ERROR', 'TIMEOUT', 'CODEC_FAILED', 'TASK_FAILED'];
/** The part of a lock's life for which it is trusted. */
const TRUSTED = 0.8;
/** BullMQ says it several times for each task, after a stall or a restart of Redis. */
const LOST_LOCK = /^(could not renew lock|Missing (key|lock)|Lock mismatch) for job.*/;
const PASS_IS_OVER = new Error('its pass is over');

export interface WorkerSettings {
  /** From `resolveRoot`. */
  readonly roots: readonly string[];
  readonly concurrency: number;
  /** After this much silence, its tasks go to other workers. */
  readonly stallMs: number;
  readonly log: (line: string) => void;
}

interface Running {
  readonly pass: string;
  readonly drop: AbortController;
  readonly lockTimer: NodeJS.Timeout;
}

/** Resolves when it is listening, with a function that finishes the running tasks and stops. */
export async function startWorker(
  server: Server,
  rt: Runtime,
  { roots, concurrency, stallMs, log }: WorkerSettings,
): Promise<() => Promise<void>> {
  const redis = server.dial();
  // For passes and results, which on a slow link would hold up the renewal of locks.
  const freight = server.dial();
  const notice = { name: `${hostname()}:${process.pid}`, version: VERSION, threads: rt.threads, concurrency };
  const running = new Map<Job, Running>();
  const passes = new Passes(fetchPass);
  const label = (pass: string): string => `Pass ${pass.slice(0, 8)}`;

  async function fetchPass(id: string): Promise<TaskRunner> {
    await forgetFinishedPasses();
    const bytes = await freight.getBuffer(passKey(id));
    if (!bytes) throw PASS_IS_OVER;
    const runner = await openPass(rt, new Uint8Array(bytes), underAnyOf(roots));
    const [opened, counted] = [performance.now(), { tasks: 0, last: performance.now() }];
    log(`${label(id)} began.`);
    return {
      capacity: runner.capacity,
      async run(task, signal) {
        const result = await runner.run(task, signal);
        Object.assign(counted, { tasks: counted.tasks + 1, last: performance.now() });
        return result;
      },
      close() {
        log(`${label(id)}: ${counted.tasks} tasks in ${((counted.last - opened) / 1000).toFixed(2)} s.`);
        return runner.close();
      },
    };
  }

  async function forgetFinishedPasses(): Promise<void> {
    for (const id of new Set([...passes.ids, ...[...running.values()].map(({ pass }) => pass)])) {
      if (await redis.exists(passKey(id))) continue;
      for (const { pass, drop } of running.values()) if (pass === id) drop.abort(PASS_IS_OVER);
      passes.closeIfIdle(id);
    }
  }

  async function attempt(job: Job<QueuedTask>, signal: AbortSignal): Promise<Outcome> {
    const { pass, task } = job.data;
    try {
      if (task.version !== TASK_VERSION)
        throw new WorkerError(
          'VERSION_MISMATCH',
          `The task has version ${task.version}, and not ${TASK_VERSION}.`,
        );
      return await passes.use(pass, (runner) => runner.run(task, signal));
    } catch (cause) {
      signal.throwIfAborted();
      if (cause === PASS_IS_OVER) throw cause;
      const error =
        cause instanceof BroadsideError
          ? cause
          : new WorkerError('TASK_FAILED', `A task failed: ${server.describe(cause)}.`);
      if (PASSING.includes(error.code) && job.attemptsMade + 1 < job.opts.attempts!) throw error;
      log(`${label(pass)} failed: ${error.message}`);
      // A copy, since the other tasks of a pass that did not open have the same error.
      const message = `${error.message} (Worker ${notice.name})`;
      return Object.create(error, { message: { value: message } }) as Error;
    }
  }

  async function work(job: Job<QueuedTask>): Promise<void> {
    const { pass } = job.data;
    const drop = new AbortController();
    const lockTimer = setTimeout(() => drop.abort(new Error('its lock ran out')), TRUSTED * stallMs);
    running.set(job, { pass, drop, lockTimer });
    try {
      if (!passes.ids.includes(pass) && !(await redis.exists(passKey(pass)))) return;
      // A task that hangs in a read must not hold its lock, and so its coordinator, for ever.
      const abandoned = once(drop.signal, 'abort')
        .then(() => sleep(stallMs))
        .then(() => Promise.reject(drop.signal.reason as Error));
      await deliver(freight, job.data, await Promise.race([attempt(job, drop.signal), abandoned]));
    } finally {
      clearTimeout(lockTimer);
      running.delete(job);
    }
  }

  const withIds = (ids: string[]): Running[] =>
    [...running].flatMap(([job, task]) => (ids.includes(job.id!) ? [task] : []));
  const isUp = (): boolean => redis.status === 'ready';
  let lastProblem = '';
  const report = (error: unknown): void => {
    const problem = server.describe(error).replace(LOST_LOCK, "a task is no longer this worker's");
    if (problem !== lastProblem) log(`The queue reports: ${(lastProblem = problem)}.`);
  };

  await announce(redis, notice, stallMs).catch((error: unknown) => Promise.reject(server.refusal(error)));
  const worker = new server.bullmq.Worker<QueuedTask>(QUEUE.name, work, {
    prefix: QUEUE.prefix,
    connection: redis,
    concurrency,
    lockDuration: stallMs,
    lockRenewTime: stallMs / 5,
    stalledInterval: Math.ceil(stallMs / 5),
    maxStalledCount: 2,
    runRetryDelay: BEAT_MS,
    drainDelay: 1,
  })
    .on('locksRenewed', ({ jobIds }) => withIds(jobIds).forEach(({ lockTimer }) => lockTimer.refresh()))
    .on('lockRenewalFailed', (ids) =>
      withIds(ids).forEach(({ drop }) => drop.abort(new Error('its lock is lost'))),
    )
    .on('failed', (job, error) =>
      log(`${label(String(job?.data.pass))}: gave a task back: ${server.describe(error)}.`),
    )
    .on('error', report);

  let wasUp = true;
  redis.on('close', () => {
    for (const { drop } of running.values()) drop.abort(new Error('Redis was lost'));
    if (wasUp) log(`Lost Redis at ${server.name}. Trying again.`);
    wasUp = false;
  });
  redis.on('ready', () => {
    log('Redis is back.');
    [wasUp, lastProblem] = [true, ''];
  });

  let isListening = true;
  const beat = (): Promise<unknown> =>
    Promise.all([
      announce(redis, notice, stallMs),
      forgetFinishedPasses(),
      running.size > 0 || sweepIfEmpty(redis),
    ]);
  void (async () => {
    for (; isListening; await sleep(BEAT_MS)) await beat().catch(report);
  })();

  return async () => {
    let isDone = false;
    const leave = async (): Promise<void> => {
      await worker.close();
      isListening = false;
      await Promise.all([withdraw(redis, notice), sweepIfEmpty(redis), redis.del(queueKey('stalled-check'))]);
    };
    void leave()
      .catch(report)
      .finally(() => (isDone = true));
    // With no Redis there is no one to take leave of.
    for (let idleMs = 0; !isDone && isUp() && idleMs < stallMs; idleMs = running.size > 0 ? 0 : idleMs + 10)
      await sleep(10);
    isListening = false;
    for (const id of passes.ids) passes.closeIfIdle(id);
    redis.removeAllListeners('close').disconnect();
    freight.disconnect();
  };
}
