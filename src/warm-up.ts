import { Engine } from './engine/engine.js';
import { Job } from './engine/job.js';
import { convert } from './engine/store.js';
import type { Heap } from './memory/heap.js';
import { assign } from './ops/broadcast/assign.js';
import { localExecutor } from './pool/index.js';

let isWarm = false;

/**
 * Runs one kernel on an engine that is thrown away, once in a process. JavaScript is compiled on first use, which
 * would otherwise make a program's first kernel several times slower than its next.
 */
export function warmUpCompiler(heap: Heap): void {
  if (isWarm) return;
  isWarm = true;
  const engine = new Engine(heap, localExecutor(heap), convert);
  const job = new Job(engine);
  const x = job.scratch([16], 'float64');
  assign(x, (value, gain) => (value > 0 ? Math.log(value) * gain : 1 - value), x, 2);
  engine.warmCalls.clear();
  job.dispose();
}
