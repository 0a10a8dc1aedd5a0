/** The tasks that Piscina runs. */
import { parentPort } from 'node:worker_threads';
import type { WorkerSetup } from '../src/pool/hosts/host.js';
import { linkerFor } from '../src/pool/native/linker.js';
import type { RankOutcome, RegionTask } from '../src/pool/region/task.js';
import { Server } from '../src/pool/server.js';

let server: Server;

export function start(setup: WorkerSetup): void {
  const link = setup.native && linkerFor(setup.native, setup.place.wasm);
  server = new Server(setup, () => parentPort?.postMessage('ended'), link);
}

/** Output reaches the main thread piece by piece, and what is left when the process exits is lost. */
async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
}

export const region = (task: RegionTask): Promise<RankOutcome> => server.region(task, flushOutput);
