/** A Python driver in a process of its own, which answers requests in lines of JSON. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { BENCH } from './build.js';
import { THREADS } from './timing.js';

/** The environment of a Python peer. Its threads stay awake between calls, but do not spin into the next peer's turn. */
export const pythonEnvironment = (cache) => ({
  ...process.env,
  NUMBA_CACHE_DIR: cache,
  NUMBA_NUM_THREADS: String(THREADS),
  OMP_NUM_THREADS: String(THREADS),
  GOMP_SPINCOUNT: '30000',
  OPENBLAS_NUM_THREADS: String(THREADS),
  OPENBLAS_THREAD_TIMEOUT: '16',
  // Some machines hold OpenBLAS to the kernels of an older processor.
  OPENBLAS_CORETYPE: undefined,
  OPENBLAS_L2_SIZE: undefined,
  PYTHONDONTWRITEBYTECODE: '1',
  // Unbuffered, a long reply that a signal interrupts is cut short.
  PYTHONUNBUFFERED: undefined,
});

/** `ask(method, ...args)` gives the driver's reply, or throws `failure` if the process has ended. */
export function startDriver(python, [script, ...args], failure) {
  const child = spawn(python, [join(BENCH, script), ...args], {
    env: pythonEnvironment(join(BENCH, '.cache/loops')),
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  // A process that has ended is reported below, where its reply is missed.
  child.stdin.on('error', () => {});
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function ask(...request) {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { value, done } = await replies.next();
    if (done) throw new Error(failure);
    return JSON.parse(value);
  }
  return { ask, close: () => child.stdin.end() };
}
