/** A Python driver in a process of its own, which answers requests in lines of JSON. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { BENCH } from './build.js';
import { THREADS } from './timing.js';

const ENVIRONMENT = {
  NUMBA_CACHE_DIR: join(BENCH, '.cache/loops'),
  NUMBA_NUM_THREADS: String(THREADS),
  OPENBLAS_NUM_THREADS: String(THREADS),
  // Long enough to stay awake between calls, and short enough not to spin into the next side's turn.
  GOMP_SPINCOUNT: '30000',
  OPENBLAS_THREAD_TIMEOUT: '16',
  PYTHONDONTWRITEBYTECODE: '1',
};

/** `ask(method, ...args)` gives the driver's reply, or throws `failure` if the process has ended. */
export function startDriver(python, [script, ...args], failure) {
  const child = spawn(python, [join(BENCH, script), ...args], {
    env: { ...process.env, ...ENVIRONMENT },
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
