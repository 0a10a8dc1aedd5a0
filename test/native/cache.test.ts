import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createRuntime, map } from 'broadside';
import { trimCache } from '../../src/backends/native/cache.js';
import { inChild } from '../pool/child.js';
import { REAL_CC, emptyCache, fakeCompiler, runtimeOf, setEnv, temporaryFolder } from './support.js';

const double = (rt) => map((v) => 2 * v, rt.array([1, 2, 3])).toArray();

async function expectNativeDoubling() {
  const rt = await runtimeOf({ native: true });
  expect([double(rt), rt.stats().nativeLoads]).toEqual([[2, 4, 6], 1]);
  return rt;
}

test('the kernels that were used longest ago are evicted, with stale drafts and nothing else', () => {
  const folder = temporaryFolder();
  const hoursAgo = {
    'a.kernel': 1,
    'b.kernel': 4,
    'c.kernel': 2,
    'new.draft': 0,
    'old.draft': 2,
    'notes.txt': 9,
  };
  for (const [name, hours] of Object.entries(hoursAgo)) {
    const time = Date.now() / 1000 - 3600 * hours;
    fs.writeFileSync(join(folder, name), new Uint8Array(100));
    fs.utimesSync(join(folder, name), time, time);
  }
  trimCache(folder, 250);
  expect(fs.readdirSync(folder).sort()).toEqual(['a.kernel', 'c.kernel', 'new.draft', 'notes.txt']);
});

describe.runIf(REAL_CC)('the cache', () => {
  test('is private, and saves building until the flags or the width change', async () => {
    const cache = emptyCache();
    const here = fakeCompiler(
      `case "$*" in *-shared*) printf x >> "$here/builds";; esac; exec ${REAL_CC} "$@"`,
    );
    const buildsAfterUse = async () => (await expectNativeDoubling(), fs.statSync(join(here, 'builds')).size);
    // Each new toolchain is tried out first.
    expect([await buildsAfterUse(), await buildsAfterUse()]).toEqual([2, 2]);
    setEnv({ BROADSIDE_CFLAGS: '-O1 -DOTHER' });
    expect(await buildsAfterUse()).toBe(4);
    const { vectorBits } = (await runtimeOf({ native: true })).native;
    setEnv({ BROADSIDE_VECTOR_BITS: vectorBits === 128 ? '256' : '128' });
    expect(await buildsAfterUse()).toBe(6);
    expect(fs.statSync(cache).mode & 0o777).toBe(0o700);
    expect(fs.readdirSync(cache).map((name) => fs.statSync(join(cache, name)).mode & 0o777)).toEqual(
      Array(6).fill(0o600),
    );
  });

  test('survives files that are cut short, changed or deleted, even while they are in use', async () => {
    const cache = emptyCache();
    const first = await expectNativeDoubling();
    const damages = [
      (file) => fs.truncateSync(file, 5000),
      (file) => fs.truncateSync(file, 0),
      (file) => fs.writeFileSync(file, fs.readFileSync(file).fill(0xcc, 4096, 4200)),
      () => fs.rmSync(cache, { recursive: true, force: true }),
    ];
    for (const damage of damages) {
      for (const name of fs.readdirSync(cache)) damage(join(cache, name));
      expect(double(first)).toEqual([2, 4, 6]);
      await expectNativeDoubling();
    }
  });

  test('is refused if others can write to it', async () => {
    const cache = emptyCache();
    fs.mkdirSync(cache);
    fs.chmodSync(cache, 0o777);
    await expect(createRuntime({ native: true })).rejects.toMatchObject({ code: 'BAD_CACHE' });
    expect(fs.readdirSync(cache)).toEqual([]);
  });

  test('can be filled by several processes at once', async () => {
    const cache = emptyCache();
    const source = `
      import { createRuntime, map } from './src/index.ts';
      const rt = await createRuntime({ threads: 1, native: true });
      console.log(JSON.stringify([map((v) => 2 * v, rt.array([1, 2])).toArray(), rt.stats().nativeLoads]));`;
    expect(await Promise.all([0, 1, 2].map(() => inChild(source)))).toEqual(Array(3).fill([[2, 4], 1]));
    expect(fs.readdirSync(cache).map((name) => name.split('.')[1])).toEqual(['kernel', 'kernel']);
  });
});
