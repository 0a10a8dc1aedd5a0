/** A row's Python sides, which share one process. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findPython } from '../compare/setup.js';
import { startDriver } from '../lib/python.js';
import { mapValues } from '../workloads/inputs.js';

export function startPython(inputs) {
  const folder = mkdtempSync(join(tmpdir(), 'broadside-bench-'));
  const failure = 'The Python process ended. It needs NumPy, SciPy and pandas; or pass --js-only.';
  const { ask, close } = startDriver(findPython('numpy'), ['library/driver.py', folder], failure);
  const described = mapValues(inputs, (input, name) => {
    if (typeof input !== 'object') return input;
    writeFileSync(join(folder, name), input.data);
    return { file: join(folder, name), dtype: input.dtype, shape: input.shape };
  });
  const read = (file) => new Float64Array(new Uint8Array(readFileSync(file)).buffer);
  return {
    /** `program` is an expression, or `{ setup, run }`. */
    async start(peer, program) {
      const { setup = '', run = program } = program;
      await ask('load', described);
      const [firstMs, files] = await ask('prepare', peer, setup, run);
      return { firstMs, answer: files.map(read), time: (calls) => ask('time', peer, calls) };
    },
    close() {
      close();
      rmSync(folder, { recursive: true });
    },
  };
}
