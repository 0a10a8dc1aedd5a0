import { expect, test } from 'vitest';
import { assign, histogram, map, sum } from 'broadside';
import { range, runtimeForFile } from './support/arrays.js';

const rt = await runtimeForFile();
const x = rt.full([1000], 1);
const next = (v) => v + 1;

test('an async scope leaves nothing but its result, even when it throws', async () => {
  const { bytesInUse } = rt.stats();
  expect(await rt.scope.async(async () => sum(await map.async(next, await map.async(next, x))))).toBe(3000);
  const failing = rt.scope.async(async () => {
    await histogram.async(await map.async(next, x));
    rt.list().push(1);
    throw new Error('stop');
  });
  await expect(failing).rejects.toThrow('stop');
  expect(rt.stats().bytesInUse).toBe(bytesInUse);
  const { kept } = await rt.scope.async(async () => ({
    kept: await map.async(next, await map.async(next, x)),
  }));
  expect([sum(kept), rt.stats().bytesInUse]).toEqual([3000, bytesInUse + 8000]);
});

test('scopes that overlap in time free only their own arrays, and inner ones hand their results on', async () => {
  const outside = [];
  const results = [];
  const totals = range(10).map((rounds) =>
    rt.scope.async(async () => {
      let y = await rt.scope.async(() => map.async(next, x));
      results.push(
        y,
        rt.scope(() => map(next, y)),
      );
      for (let round = 0; round < rounds; round++) y = await map.async(next, y);
      return sum(y);
    }),
  );
  for (let round = 0; round < 5; round++) outside.push(await histogram.async(x));
  expect(await Promise.all(totals)).toEqual(range(10).map((rounds) => 2000 + 1000 * rounds));
  expect([results.every((a) => a.disposed), outside.some((a) => a.disposed)]).toEqual([true, false]);
});

test("what a queued call makes is not freed by another's scope", async () => {
  const made = [];
  const y = rt.zeros([10]);
  const counts = histogram.async(x);
  const run = rt.plan(() => assign(y, next, y)).runAsync({ onProgress: () => made.push(rt.zeros([1])) });
  await rt.scope.async(() => rt.scope(() => sum(x)));
  await run;
  expect([sum(await counts), made.map((a) => a.disposed)]).toEqual([1000, [false]]);
});
