/** Starts a worker in Node, Bun or Deno: through Piscina where the package is installed, from its text in a bundle. */
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { inlineWorkerSource, nodeWorkerFile } from '#worker-bundle';
import type { RankOutcome } from '../region/task.js';
import type { WorkerCalls, WorkerEvents, WorkerHandle } from './host.js';
import { flagsForWorkers } from './node-flags.js';
import { mayRead } from './node-permissions.js';

/** What an inline worker is sent. It replies with the `id` and a `result`; any other message says a program ended. */
export interface InlineCall {
  readonly id: number;
  readonly name: keyof WorkerCalls;
  readonly argument: unknown;
}

export function spawn(events: WorkerEvents): WorkerHandle {
  const execArgv = flagsForWorkers(process.execArgv);
  const Pool = installedPiscina(nodeWorkerFile());
  return Pool ? spawnInPiscina(Pool, execArgv, events) : spawnInline(execArgv, events);
}

/** Piscina finds its own worker by path, so it is loaded in a way that no bundler follows. */
export function installedPiscina(file: string): typeof Piscina | undefined {
  if (!mayRead(file) || !existsSync(file)) return undefined;
  const load = process.getBuiltinModule('node:module').createRequire(file);
  try {
    return (load('piscina') as { Piscina: typeof Piscina }).Piscina;
  } catch {
    // A deployment that copies only the files that it can trace has left it behind.
    return undefined;
  }
}

/** Reports the thread's death, and resolves once it has stopped. */
function watch(thread: Worker, { died }: WorkerEvents): Promise<unknown> {
  thread.on('error', died);
  thread.on('exit', (code) => died(new Error(`The worker exited with code ${code}.`)));
  return new Promise((resolve) => thread.once('exit', resolve));
}

/**
 * Each worker is a Piscina pool of one. A task then goes to a known rank, one worker can be ended alone, and with
 * no minimum Piscina does not put a second thread in a seat before the first has left it.
 */
function spawnInPiscina(Pool: typeof Piscina, execArgv: string[], events: WorkerEvents): WorkerHandle {
  const piscina = new Pool({
    filename: nodeWorkerFile(),
    name: 'start',
    minThreads: 0,
    maxThreads: 1,
    idleTimeout: Infinity,
    // A blocked caller may send the next region before it has read the last one's answer, so Piscina must not
    // queue it.
    concurrentTasksPerWorker: Number.MAX_SAFE_INTEGER,
    atomics: 'disabled',
    execArgv,
    recordTiming: false,
  });
  piscina.on('error', events.died).on('message', events.programEnded);
  let exited: Promise<unknown> | undefined;
  return {
    start(setup) {
      const started = piscina.run(setup) as Promise<void>;
      exited = watch(piscina.threads[0], events);
      return started;
    },
    region: (task) => piscina.run(task, { name: 'region' }) as Promise<RankOutcome>,
    async terminate() {
      await Promise.all([piscina.destroy(), exited]);
    },
  };
}

/** Needs no file. As with Piscina, the thread keeps the process alive only while it owes an answer. */
function spawnInline(execArgv: string[], events: WorkerEvents): WorkerHandle {
  const thread = new Worker(inlineWorkerSource(), { eval: true, execArgv });
  const exited = watch(thread, events);
  const unanswered = new Map<number, (result: unknown) => void>();
  let calls = 0;
  let leaving = false;
  thread.on('message', (message: { id: number; result: unknown } | undefined) => {
    const answer = message && unanswered.get(message.id);
    if (!answer) return events.programEnded();
    unanswered.delete(message.id);
    if (unanswered.size === 0 && !leaving) thread.unref();
    answer(message.result);
  });
  const call = <Result>(name: InlineCall['name'], argument: unknown): Promise<Result> =>
    new Promise((resolve) => {
      const id = calls++;
      thread.postMessage({ id, name, argument } satisfies InlineCall);
      unanswered.set(id, resolve as (result: unknown) => void);
      thread.ref();
    });
  return {
    start: (setup) => call('start', setup),
    region: (task) => call('region', task),
    async terminate() {
      leaving = true;
      thread.ref();
      void thread.terminate();
      await exited;
    },
  };
}
