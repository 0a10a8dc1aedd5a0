/**
 * Exchanges stores with zarr-python and xarray, in both directions. PYTHON names the interpreter; where it has
 * zarr-python 3, Zarr 3 and shards are checked too. Usage: npm run check:zarr
 */
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime, map, struct, type DType, type NDArray } from '../src/index.js';
import { readNpy, writeNpy } from '../src/io/index.js';
import { createZarrStore, openZarrStore, type CreateZarrOptions } from '../src/store/formats/index.js';
import { readWhole, writeWhole } from '../test/store/formats/whole.js';
import { pythonWith } from './numpy/python.js';

const python = pythonWith('zarr, xarray', 'stores.py');
const rt = await createRuntime({ threads: 2 });
const scratch = mkdtempSync(join(tmpdir(), 'broadside-zarr-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [theirs, ours] = ['theirs', 'ours'].map((name) => join(scratch, name));
for (const folder of [theirs, ours]) mkdirSync(folder);

let passed = 0;

async function check(name: string, body: () => unknown): Promise<void> {
  try {
    await body();
    passed++;
  } catch (error) {
    console.log(`FAILED  ${name}\n${(error as Error).message}`);
    process.exitCode = 1;
  }
}

const namesIn = (folder: string): string[] =>
  readdirSync(folder).flatMap((file) => /^(.*)\.npy$/.exec(file)?.[1] ?? []);

function assertSaved(folder: string, name: string, array: NDArray): void {
  const saved = readNpy(rt, readFileSync(join(folder, `${name}.npy`)));
  assert.deepEqual([array.shape, array.dtype], [saved.shape, saved.dtype]);
  assert.equal(Buffer.compare(writeNpy(array.clone()), writeNpy(saved.clone())), 0, 'The bits differ.');
}

const version = python('write', theirs).trim();
const written = new Map<string, NDArray>();
assert(namesIn(theirs).length > 70);
for (const name of namesIn(theirs)) {
  await check(`we read ${name}`, async () => {
    const [group, path] = name.split('@');
    const store = await openZarrStore(join(theirs, `${group}.zarr`), { path });
    assertSaved(theirs, name, await readWhole(rt, store));
  });
}

// Their own stores, written again by us with their settings.
const rewritten = namesIn(theirs).filter((name) => !/@|f2|[Mm]8|0\.1|delta/.test(name));
for (const name of rewritten) {
  await check(`we write into ${name}`, async () => {
    const path = join(ours, `their ${name}.zarr`);
    renameSync(join(theirs, `${name}.zarr`), path);
    const store = await openZarrStore(path);
    const values = await readWhole(rt, store);
    const flipped = values.view(...values.shape.map(() => '::-1'));
    await writeWhole(store, flipped);
    written.set(`their ${name}`, flipped);
  });
}

const wave = map((x) => Math.round(1000 * Math.sin(x / 300)) / 8, rt.arange(301 * 509)).reshape([301, 509]);

async function write(name: string, values: NDArray, options: Partial<CreateZarrOptions> = {}): Promise<void> {
  const { shape, dtype } = values;
  const settings = { shape, dtype, chunks: [200, 300], ...options };
  await writeWhole(await createZarrStore(join(ours, `${name}.zarr`), settings), values);
  written.set(name, values);
}

for (const format of version.startsWith('2') ? ([2] as const) : ([2, 3] as const)) {
  for (const compressor of ['blosc', 'zstd', 'gzip', 'zlib', null] as const)
    await write(`v${format} ${compressor}`, wave, { format, compressor });
  for (const dtype of ['bool', 'uint8', 'int16', 'float32', 'complex128'] satisfies DType[])
    await write(`v${format} ${dtype}`, wave.astype(dtype), { format });
  if (format === 3) await write('shards', wave, { chunks: [50, 100], shards: [200, 300] });
}
await write('structs', map((x) => ({ a: x, b: -x }), wave).astype(struct({ a: 'int16', b: 'float64' })));
await write('xarray', wave, { path: 'rain', fill: NaN, attributes: { _ARRAY_DIMENSIONS: ['y', 'x'] } });
await createZarrStore(join(ours, 'unwritten.zarr'), { shape: [3, 2], dtype: 'float32', fill: -Infinity });
written.set('unwritten', rt.full([3, 2], -Infinity, 'float32'));

python('read', ours);
for (const [name, values] of written) await check(`they read ${name}`, () => assertSaved(ours, name, values));
console.log(`${passed} checks passed against zarr-python ${version}.`);
