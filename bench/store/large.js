/** A 12 GB array, reduced along each axis and transformed into a new store in a heap of 256 MiB. Each result is checked. */
import assert from 'node:assert/strict';
import { readdirSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { assign, createRuntime, index, sum } from 'broadside';
import { createZarr } from 'broadside/store';
import { THREADS } from '../lib/timing.js';

const [shape, chunks] = [
  [366_400, 4096],
  [512, 1024],
];
const BYTES = 8 * shape[0] * shape[1];
const MAX_MEMORY = 256 << 20;
const MOST_RESIDENT = 600e6;
const PERIOD = 256;

/** Whole numbers, so that sums are exact. They compress well, which spares the disk. */
const pattern = (i, j) => ((i & 255) * 7 + (j >> 4)) & 255;
const transform = (v) => 2 * v + 1;

const total = (length, term) => Array.from({ length }, (_, i) => term(i)).reduce((a, b) => a + b);

/** The sums along `axis` of `f` of the pattern, which repeats down the rows. */
function expectedSums(axis, f = (v) => v) {
  const [rows, columns] = shape;
  const repeats = (i) => Math.ceil((rows - i) / PERIOD);
  if (axis === 0)
    return Array.from({ length: columns }, (_, j) => total(PERIOD, (i) => repeats(i) * f(pattern(i, j))));
  const first = Array.from({ length: PERIOD }, (_, i) => total(columns, (j) => f(pattern(i, j))));
  return Array.from({ length: rows }, (_, i) => first[i % PERIOD]);
}

async function filled(rt, path, shape) {
  const x = await createZarr(rt, path, { shape, chunks });
  return assign.async(x, pattern, index(shape, 0), index(shape, 1));
}

/** Both stores, and half as much again, judging by one row of chunks. */
async function requireDiskSpace(rt, folder) {
  const path = join(folder, 'sample');
  await filled(rt, path, [chunks[0], shape[1]]);
  const sample = readdirSync(path).reduce((bytes, name) => bytes + statSync(join(path, name)).size, 0);
  const [needed, { bavail, bsize }] = [(3 * sample * shape[0]) / chunks[0], statfsSync(folder)];
  if (needed > bavail * bsize)
    throw new Error(
      `This needs ${(needed / 1e9).toFixed(1)} GB free in ${folder}. Set TMPDIR to another disk.`,
    );
}

async function timed(name, run) {
  const started = performance.now();
  const result = await run();
  const seconds = (performance.now() - started) / 1000;
  console.log(
    `${name.padEnd(32)}${seconds.toFixed(1).padStart(6)} s${(BYTES / seconds / 1e9).toFixed(2).padStart(8)} GB/s`,
  );
  return result;
}

export async function measure(folder) {
  const rt = await createRuntime({ threads: THREADS, maxMemory: MAX_MEMORY });
  await requireDiskSpace(rt, folder);
  console.log(
    `Node ${process.versions.node}, ${THREADS} threads. ${(BYTES / 1e9).toFixed(2)} GB of float64 in blosc, with maxMemory at ${MAX_MEMORY >> 20} MiB.`,
  );
  const x = await timed('writing it', () => filled(rt, join(folder, 'x'), shape));
  for (const axis of [0, 1])
    assert.deepEqual(
      (await timed(`sum along axis ${axis}`, () => sum.async(x, { axis }))).toArray(),
      expectedSums(axis),
    );
  const y = await createZarr(rt, join(folder, 'y'), { shape, chunks });
  await timed('transform into a new store', () => assign.async(y, transform, x));
  assert.deepEqual(
    (await timed('checking the new store', () => sum.async(y, { axis: 0 }))).toArray(),
    expectedSums(0, transform),
  );
  const resident = 1024 * process.resourceUsage().maxRSS;
  const isMet = resident < MOST_RESIDENT;
  console.log(
    `Every sum is right. At most ${Math.round(resident / 1e6)} MB were resident, target under ${MOST_RESIDENT / 1e6}: ${isMet ? 'met' : 'MISSED'}`,
  );
  if (!isMet) process.exitCode = 1;
}
