// Takes each column's mean from a Zarr array that is four times as large as the heap, with a progress bar.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { assign, createRuntime, index, lazy, max, mean } from 'broadside';
import { createZarr, openZarr } from 'broadside/store';
import { assertClose } from './support/check.js';

const WIDTH = 30;

/** An `onProgress`. It redraws its line on a terminal, and elsewhere prints only the last. */
const progressBar = (label) => (done, total) => {
  const bar = '#'.repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, '.');
  const line = `${label.padEnd(10)}[${bar}] ${done}/${total} chunks${done === total ? '\n' : ''}`;
  if (process.stdout.isTTY) process.stdout.write(`\r${line}`);
  else if (done === total) process.stdout.write(line);
};

const rt = await createRuntime({ maxMemory: 32 << 20 });
const folder = mkdtempSync(join(tmpdir(), 'broadside-'));
try {
  const [shape, chunks] = [
    [8192, 4096],
    [512, 512],
  ];
  const readings = await createZarr(rt, join(folder, 'readings.zarr'), { shape, chunks, dtype: 'float32' });
  const reading = (day, station) => 20 - station / 256 + 8 * Math.sin(day / 58);
  await assign.async(readings, reading, index(shape, 0), index(shape, 1), {
    onProgress: progressBar('writing'),
  });

  const x = await openZarr(rt, join(folder, 'readings.zarr'));
  const y = await createZarr(rt, join(folder, 'anomalies.zarr'), { shape, chunks, dtype: 'float32' });
  const means = await mean.async(x, { axis: 0, onProgress: progressBar('means') });
  await assign.async(y, (v, m) => v - m, x, means, { onProgress: progressBar('anomalies') });

  const left = max(lazy(Math.abs, await mean.async(y, { axis: 0 })));
  console.log(`The largest column mean is now ${left.toExponential(1)}.`);
  assertClose(left, 0, 1e-5, 'The largest column mean');
} finally {
  rmSync(folder, { recursive: true });
}
