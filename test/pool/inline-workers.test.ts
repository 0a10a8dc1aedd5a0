/** The pool's tests of regions and faults again, as in a bundle: with no worker file, and so with no Piscina. */
import { Worker } from 'node:worker_threads';
import { expect, test, vi } from 'vitest';
import { testPool } from '../core/pool/workers.js';

vi.mock('#worker-bundle', async (original) => {
  const source = (await original()).inlineWorkerSource();
  return { nodeWorkerFile: () => '/absent/worker.cjs', inlineWorkerSource: () => source };
});

test('with no worker file, the threads start from text', async () => {
  const { pool } = await testPool({ threads: 2 });
  const region = 'data:text/javascript,export default () => process.argv[1]';
  const fromText = new Worker('require("worker_threads").parentPort.postMessage(process.argv[1])', {
    eval: true,
  });
  const script = await new Promise((resolve) => fromText.once('message', resolve));
  expect(await pool.region(region, { arrays: {} })).toEqual([script, script]);
});

await import('../core/pool/faults.test.js');
await import('../core/pool/region.test.js');
