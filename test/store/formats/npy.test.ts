import { openSync, closeSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { createRuntime } from '../../../src/index.js';
import { allocateChunk, openNpyStore } from '../../../src/store/formats/index.js';
import { scratchFolder, serve } from './support.js';
import { readWhole } from './whole.js';

const rt = await createRuntime({ threads: 1 });
afterAll(() => rt.close());

const HEADER_BYTES = 128;

function npy(descr: string, shape: number[], order: 'C' | 'F', data: ArrayBufferView): Buffer {
  const text = `{'descr': '${descr}', 'fortran_order': ${order === 'F' ? 'True' : 'False'}, 'shape': (${shape},), }`;
  const header = `\x93NUMPY\x01\x00\x76\x00${text}`.padEnd(HEADER_BYTES - 1) + '\n';
  return Buffer.concat([Buffer.from(header, 'latin1'), new Uint8Array(data.buffer)]);
}

test.each(['C', 'F'] as const)('a file in %s order is read from disk, a server or a Blob', async (order) => {
  const [rows, columns] = [1001, 1100];
  const data = Int32Array.from({ length: rows * columns }, (_, i) => i);
  const bytes = npy('>i4', [rows, columns], order, data);
  bytes.subarray(HEADER_BYTES).swap32();
  const folder = scratchFolder();
  writeFileSync(join(folder, 'a b.npy'), bytes);
  const urls = await Promise.all([true, false].map((ranges) => serve(folder, { ranges })));
  for (const source of [
    ...[folder, ...urls].map((at) => `${at}/a b.npy`),
    new Blob([new Uint8Array(bytes)]),
  ]) {
    const store = await openNpyStore(source);
    expect(store.chunks).not.toEqual(store.shape);
    const whole = await readWhole(rt, store);
    const stored = (order === 'C' ? whole : whole.transpose()).clone().data as Int32Array;
    expect(stored.every((value, i) => value === i)).toBe(true);
  }
});

test('the end of a sparse file of 8 GiB is read', async () => {
  const path = join(scratchFolder(), 'large.npy');
  const file = openSync(path, 'w');
  writeSync(file, npy('<f8', [2 ** 30], 'C', new Uint8Array()));
  writeSync(file, Float64Array.of(42), 0, 8, HEADER_BYTES + 2 ** 33 - 8);
  closeSync(file);
  const store = await openNpyStore(path);
  const chunk = allocateChunk(rt.engine, store);
  await store.read([2 ** 30 / store.chunks[0] - 1], chunk);
  expect(chunk.view('-2:').toArray()).toEqual([0, 42]);
});

test('a file of the wrong length is refused when it is opened', async () => {
  const path = join(scratchFolder(), 'x.npy');
  await expect(openNpyStore(path)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  for (const [length, code] of [
    [999, 'TRUNCATED'],
    [1001, 'EXTRA_BYTES'],
  ] as const) {
    writeFileSync(path, npy('<f8', [1000], 'C', new Float64Array(length)));
    await expect(openNpyStore(path)).rejects.toMatchObject({ name: 'FormatError', code });
  }
});
