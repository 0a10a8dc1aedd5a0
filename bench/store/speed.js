/** A column mean and an elementwise transform, beside only moving the same chunks, and beside Dask. */
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import FileSystemStore from '@zarrita/storage/fs';
import { assign, count, createRuntime, index, lazy, mean } from 'broadside';
import { createZarr, openZarr } from 'broadside/store';
import * as zarrita from 'zarrita';
import { findPython } from '../compare/setup.js';
import { DIST } from '../lib/build.js';
import { startDriver } from '../lib/python.js';
import { formatTiming } from '../lib/statistics.js';
import { alternate, sideOf, THREADS } from '../lib/timing.js';

const { allocateChunk, openZarrStore } = await import(
  pathToFileURL(join(DIST, 'node/store/formats/index.js'))
);

const [shape, chunks] = [
  [24_576, 4096],
  [512, 1024],
];
const BYTES = 8 * shape[0] * shape[1];
/** Chunks on their way at once, in the sides that only move them. */
const AT_ONCE = 4;
const TIMING = { warmMs: 700, leadInMs: 0, batchMs: 1, rounds: 9, minRounds: 3, sideMs: 2200 };

/** A temperature with noise, to a 64th of a degree, which LZ4 shrinks about fivefold. */
const temperature = (i, j, noise) =>
  Math.round(64 * (15 + 10 * Math.sin(i / 58) * Math.cos(j / 650) + noise)) / 64;

async function forEachChunk(lanes, visit) {
  const across = shape[1] / chunks[1];
  let next = 0;
  const work = async (lane) => {
    for (let at; (at = next++) < (shape[0] / chunks[0]) * across;)
      await visit([Math.floor(at / across), at % across], lane);
  };
  await Promise.all(lanes.map(work));
}

/** Each side is a name, a function that times it, and the least that its time over Broadside's should be. */
async function compare(title, sides) {
  const timings = await alternate(
    sides.map(([, side]) => side),
    TIMING,
  );
  console.log(`\n${title}`);
  sides.forEach(([name, , target], i) => {
    const ratio = timings[i].median / timings[0].median;
    const verdict = target ? `, target ${target}×: ${ratio >= target ? 'met' : 'MISSED'}` : '';
    const rate = `${(BYTES / timings[i].median / 1e6).toFixed(2)} GB/s`;
    console.log(
      `  ${name.padEnd(36)}${formatTiming(timings[i]).padEnd(24)}${rate}${i > 0 ? `   ${ratio.toFixed(2)}×${verdict}` : ''}`,
    );
  });
}

async function measureStore(rt, folder, compressor, python) {
  const paths = Object.fromEntries(['x', 'y', 'moved', 'dask'].map((name) => [name, join(folder, name)]));
  const [x, y] = await Promise.all(
    Object.values(paths).map((path) => createZarr(rt, path, { shape, chunks, compressor })),
  );
  await assign.async(x, temperature, index(shape, 0), index(shape, 1), rt.rng(1).uniform(shape));

  const [source, target] = await Promise.all([paths.x, paths.moved].map((path) => openZarrStore(path)));
  const buffers = Array.from({ length: AT_ONCE }, () => allocateChunk(rt.engine, source));
  const reading = sideOf(() => forEachChunk(buffers, (at, buffer) => source.read(at, buffer)));
  const moving = sideOf(() =>
    forEachChunk(buffers, (at, buffer) => source.read(at, buffer).then(() => target.write(at, buffer))),
  );
  const peer = await zarrita.open(new FileSystemStore(paths.x), { kind: 'array' });
  const peerReading = sideOf(() => forEachChunk(buffers, (at) => peer.getChunk(at)));
  const means = await mean.async(x, { axis: 0 });
  const transform = () => assign.async(y, (v, m) => v - m, x, means);
  const dask = (name) => (python ? [['Dask', (calls) => python.ask('time', name, calls), 1.5]] : []);
  // The values are 64ths, so their sums are exact in any order.
  if (python) assert.deepEqual(await python.ask('open', paths.x, paths.dask), means.toArray());

  const label = compressor ? 'blosc with LZ4' : 'no compression';
  await compare(`Column mean, ${label}`, [
    ['Broadside', sideOf(() => mean.async(x, { axis: 0 }))],
    ['only reading and decoding', reading, 0.8],
    ['the same, by zarrita', peerReading],
    ...dask('mean'),
  ]);
  await compare(`x − mean into a new store, ${label}`, [
    ['Broadside', sideOf(transform)],
    ['only reading and decoding', reading, 0.8],
    ['the same, encoding and writing too', moving, 0.8],
    ...dask('transform'),
  ]);
  if (python) assert.equal(await count.async(lazy((a, b) => a !== b, y, await openZarr(rt, paths.dask))), 0);
  for (const path of Object.values(paths)) rmSync(path, { recursive: true });
}

export async function measure(folder, isJsOnly) {
  const rt = await createRuntime({ threads: THREADS });
  const failure = 'The Python process ended. It needs Dask and Zarr; or pass --js-only.';
  const python = isJsOnly
    ? undefined
    : startDriver(findPython('dask'), ['store/driver.py', String(THREADS)], failure);
  console.log(`Node ${process.versions.node}, ${THREADS} threads. [${shape.join(', ')}] of float64 in chunks of [${chunks.join(', ')}], in the page cache.
Times are medians, of sides that alternate. A ratio is a side's time over Broadside's.`);
  try {
    for (const compressor of ['blosc', null]) await measureStore(rt, folder, compressor, python);
  } finally {
    python?.close();
  }
}
