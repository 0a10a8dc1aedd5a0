/** The thread that builds native kernels. */
import { parentPort, workerData } from 'node:worker_threads';
import { Building } from '../src/backends/native/building.js';
import type { BuilderSetup } from '../src/backends/native/orders.js';

new Building(workerData as BuilderSetup);
parentPort!.postMessage('listening');
