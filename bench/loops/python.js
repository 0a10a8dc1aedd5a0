/** A Python peer in a process of its own. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { findPython } from '../compare/setup.js';
import { BENCH } from '../lib/build.js';
import { THREADS } from '../lib/timing.js';

const ENVIRONMENT = {
  NUMBA_CACHE_DIR: join(BENCH, '.cache/loops'),
  NUMBA_NUM_THREADS: String(THREADS),
  OPENBLAS_NUM_THREADS: String(THREADS),
  // Long enough to stay awake between calls, and short enough not to spin into the next side's turn.
  GOMP_SPINCOUNT: '30000',
  OPENBLAS_THREAD_TIMEOUT: '16',
  PYTHONDONTWRITEBYTECODE: '1',
};

function encode(operand) {
  if (typeof operand === 'number') return operand;
  const { data, shape, role } = operand;
  const dtype = data.constructor.name.replace('Array', '').toLowerCase();
  return { bytes: Buffer.from(data.buffer).toString('base64'), dtype, shape, role };
}

const decode = (text) => new Float64Array(new Uint8Array(Buffer.from(text, 'base64')).buffer);

export function startPython(peer) {
  const child = spawn(findPython(peer), [join(BENCH, 'loops/driver.py'), peer], {
    env: { ...process.env, ...ENVIRONMENT },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  // A process that has ended is reported below, where its reply is missed.
  child.stdin.on('error', () => {});
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function ask(...request) {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { value, done } = await replies.next();
    if (done)
      throw new Error(`The ${peer} process ended. It needs NumPy, SciPy and Numba; or pass --js-only.`);
    return JSON.parse(value);
  }
  return {
    firstAnswer: async (name, operands) => (await ask('prepare', name, operands.map(encode))).map(decode),
    time: (calls) => ask('time', calls),
    close: () => child.stdin.end(),
  };
}
