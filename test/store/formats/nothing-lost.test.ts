import {
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { createRuntime } from '../../../src/index.js';
import {
  createZarrStore,
  openZarrStore,
  reopenStore,
  type CreateZarrOptions,
} from '../../../src/store/formats/index.js';
import { scratchFolder, serve } from './support.js';
import { readWhole, writeWhole } from './whole.js';

const rt = await createRuntime({ threads: 2 });
afterAll(() => rt.close());

const counting = (length: number) => Array.from({ length }, (_, i) => i);

async function counted(options: Partial<CreateZarrOptions> = {}, size = 600) {
  const folder = scratchFolder();
  const store = await createZarrStore(folder, { shape: size, chunks: size / 3, ...options });
  await writeWhole(store, rt.arange(size));
  return { folder, store };
}

test.each(['blosc', 'zstd', 'gzip', 'zlib', null] as const)(
  'a damaged chunk of %s is an error that names it, small or large',
  async (compressor) => {
    for (const size of [600, 60_000]) {
      const { folder, store } = await counted({ compressor }, size);
      const whole = readFileSync(join(folder, '1'));
      const other = readFileSync(join((await counted({ compressor }, size / 2)).folder, '1'));
      const damaged = [whole.subarray(0, -5), whole.subarray(0, 9), '', '<html>Sign in</html>', other];
      for (const bytes of damaged) {
        writeFileSync(join(folder, '1'), bytes);
        await expect(readWhole(rt, store)).rejects.toMatchObject({
          code: 'CORRUPT_CHUNK',
          message: expect.stringContaining(`chunk 1 of ${folder}`),
        });
      }
    }
  },
);

test("a shard's index is checked", async () => {
  const { folder, store } = await counted({ shards: 400 });
  truncateSync(join(folder, 'c/1'), readFileSync(join(folder, 'c/1')).length - 1);
  await expect(readWhole(rt, store)).rejects.toThrow(/chunk \[2\] in shard c\/1 .*checksum/);
});

test('on disk, only a chunk that is not there is the fill value', async () => {
  const { folder, store } = await counted({ fill: 7 });
  const chunk = join(folder, '1');
  rmSync(chunk);
  expect((await readWhole(rt, store)).view('199:201').toArray()).toEqual([199, 7]);
  symlinkSync(join(folder, 'not fetched'), chunk);
  await expect(readWhole(rt, store)).rejects.toMatchObject({ code: 'BROKEN_LINK' });
  rmSync(chunk);
  mkdirSync(chunk);
  await expect(readWhole(rt, store)).rejects.toThrow(/chunk 1 of/);
  for (const name of readdirSync(folder)) rmSync(join(folder, name), { recursive: true });
  await expect(readWhole(rt, store)).rejects.toThrow(/no longer there/);
});

test.each([true, false])('shards are read over HTTP, with ranges: %s', async (ranges) => {
  const { folder } = await counted({ shards: 400 });
  const store = await openZarrStore(await serve(folder, { ranges }));
  expect((await readWhole(rt, store)).toArray()).toEqual(counting(600));
  expect(() => store.requireWritable()).toThrow(/only for reading/);
});

test('over HTTP, only 404 is the fill value, and no error shows a secret', async () => {
  const { folder } = await counted({ fill: 7 });
  let answers: (number | 'silence' | 'cut')[] = [];
  const url = await serve(folder, {
    intercept(request, response) {
      const answer = request.url!.startsWith('/1?') && answers.shift();
      if (answer === 'cut')
        response.writeHead(200, { 'Content-Length': 99 }).write('x', () => response.destroy());
      else if (typeof answer === 'number') response.writeHead(answer).end();
      return answer;
    },
  });
  const secretUrl = `${url.replace('//', '//me:secret@')}?signature=secret`;
  const middle = async (given: typeof answers, timeout?: number) => {
    answers = given;
    return (await readWhole(rt, await openZarrStore(secretUrl, { timeout }))).get(300);
  };
  expect(await middle([404])).toBe(7);
  expect(await middle([503, 'cut'])).toBe(300);
  for (const given of [[403], [401], [204], [500, 500, 500]])
    await expect(middle(given)).rejects.toMatchObject({
      code: 'HTTP_ERROR',
      message: expect.stringContaining(`Cannot read chunk 1 of ${url}: the server answered ${given[0]}`),
    });
  await expect(middle(['silence'], 1000)).rejects.toMatchObject({ code: 'TIMEOUT' });
});

test('a full store is an error that names the chunk', async () => {
  const map = new Map<string, Uint8Array>();
  const store = await createZarrStore(map, { shape: 4, chunks: 2 });
  const set = (): never => {
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  };
  const full = await openZarrStore({ get: (key) => map.get(key), set });
  await expect(writeWhole(full, rt.arange(4))).rejects.toMatchObject({
    code: 'DISK_FULL',
    message: expect.stringContaining('chunk 0'),
  });
  expect((await readWhole(rt, store)).toArray()).toEqual([0, 0, 0, 0]);
});

test('a reader sees a chunk whole while others write it, and an aborted write changes nothing', async () => {
  const size = 200_000;
  const folder = scratchFolder();
  const store = await createZarrStore(folder, { shape: size, chunks: size, compressor: null });
  const writes = counting(12).map((value) => store.write([0], rt.full(size, value)));
  for (let i = 0; i < 12; i++)
    expect(new Set((await readWhole(rt, store)).data as Float64Array).size).toBe(1);
  await Promise.all(writes);
  const stop = new AbortController();
  const aborted = store.write([0], rt.full(size, -1), stop.signal);
  setImmediate(() => stop.abort());
  await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
  expect((await readWhole(rt, store)).get(0)).not.toBe(-1);
  expect(readdirSync(join(folder, '.broadside-drafts'))).toEqual([]);
});

test('createZarr replaces an array only when asked to, or when no job ever finished on it', async () => {
  const { folder, store } = await counted();
  await expect(createZarrStore(folder, { shape: 2 })).rejects.toMatchObject({ code: 'STORE_EXISTS' });
  await store.markUnfinished();
  expect(await (await openZarrStore(folder)).isUnfinished()).toBe(true);
  const again = await createZarrStore(folder, { shape: 2, chunks: 1 });
  expect((await readWhole(rt, again)).toArray()).toEqual([0, 0]);
  await expect(readWhole(rt, store)).rejects.toMatchObject({ code: 'STORE_CHANGED' });
  await expect(reopenStore(store.location!)).rejects.toMatchObject({ code: 'STORE_CHANGED' });
  await again.markFinished();
  await again.markUnfinished();
  await expect(createZarrStore(folder, { shape: 2 })).rejects.toMatchObject({ code: 'STORE_EXISTS' });
  await createZarrStore(folder, { shape: 2, overwrite: true });

  const papers = scratchFolder();
  writeFileSync(join(papers, 'thesis.tex'), '');
  await expect(createZarrStore(papers, { shape: 2, overwrite: true })).rejects.toThrow(/thesis.tex/);
});
