import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { nodeWorkerFile } from '#worker-bundle';
import type { RankOutcome } from '../region/task.js';
import { cpuQuota } from './cpu-quota.js';
import type { Host, WorkerEvents, WorkerHandle } from './host.js';

/**
 * Each worker is a Piscina pool of one. A task then goes to a known rank, one worker can be ended alone, and with
 * no minimum Piscina does not put a second thread in a seat before the first has left it.
 */
function spawn(events: WorkerEvents): WorkerHandle {
  const piscina = new Piscina({
    filename: nodeWorkerFile(),
    name: 'start',
    minThreads: 0,
    maxThreads: 1,
    idleTimeout: Infinity,
    // A blocked caller may send the next region before it has read the last one's answer, so Piscina must not
    // queue it.
    concurrentTasksPerWorker: Number.MAX_SAFE_INTEGER,
    atomics: 'disabled',
    execArgv: [],
    recordTiming: false,
  });
  piscina.on('error', events.died).on('message', events.programEnded);
  let exited: Promise<unknown> | undefined;
  return {
    start(setup) {
      const started = piscina.run(setup) as Promise<void>;
      const [thread] = piscina.threads;
      thread.on('error', events.died);
      thread.on('exit', (code) => events.died(new Error(`The worker exited with code ${code}.`)));
      exited = new Promise((resolve) => thread.once('exit', resolve));
      return started;
    },
    region: (task) => piscina.run(task, { name: 'region' }) as Promise<RankOutcome>,
    async terminate() {
      await Promise.all([piscina.destroy(), exited]);
    },
  };
}

export const host: Host = {
  cores: () => Math.max(1, Math.min(availableParallelism(), Math.ceil(cpuQuota()))),
  obstacle: () => null,
  resolve: (moduleUrl) =>
    URL.canParse(moduleUrl) && !isAbsolute(moduleUrl) ? moduleUrl : pathToFileURL(moduleUrl).href,
  spawn,
  loadAdvice: 'If the program is bundled, keep broadside and piscina external',
};
