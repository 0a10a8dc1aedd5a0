import { parentPort, workerData } from 'node:worker_threads';
import { register } from 'tsx/esm/api';

register();
const { attach, map, share, sum } = await import('../../src/index.ts');

const doubled = map((v) => 2 * v, attach(workerData.handle));
parentPort.postMessage(workerData.lends ? share(doubled) : sum(doubled));
if (workerData.stays) parentPort.on('message', () => {});
