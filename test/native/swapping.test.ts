import { describe, expect, test } from 'vitest';
import { assign, sum } from 'broadside';
import { expectSame, noise } from '../support/arrays.js';
import { REAL_CC, emptyCache, runtimeOf } from './support.js';

const PATIENCE_MS = 50_000;
/** Chaotic, so that one wrong bit in any round shows in the end. */
const step = (v) => 3.9 * v * (1 - v);
const START = noise(1 << 16).map(Math.abs);

function afterRounds(rounds, values) {
  const result = values.slice(0, 64);
  for (let round = 0; round < rounds; round++) result.forEach((v, i) => (result[i] = step(v)));
  return result;
}

describe.runIf(REAL_CC)("'auto'", () => {
  test('builds nothing for a kernel that is not hot', async () => {
    emptyCache();
    const rt = await runtimeOf({ native: 'auto' });
    expect(sum(rt.arange(5))).toBe(10);
    expect(rt.stats().nativeLoads).toBe(0);
  });

  test('swaps a hot kernel in while the caller never yields', async () => {
    emptyCache();
    const rt = await runtimeOf({ native: 'auto' });
    const x = rt.array(START);
    let rounds = 0;
    for (const end = Date.now() + PATIENCE_MS; rt.stats().nativeLoads === 0 && Date.now() < end; rounds++)
      assign(x, step, x);
    expect(rt.stats().nativeLoads).toBe(1);
    expect(rounds).toBeGreaterThan(1);
    for (const last = rounds + 10; rounds < last; rounds++) assign(x, step, x);
    expectSame(x.data.slice(0, 64), afterRounds(rounds, START));
  });

  test('swaps in the middle of a plan that workers run alone', async () => {
    emptyCache();
    const rt = await runtimeOf({ threads: 3, native: 'auto' });
    const [x, done] = [rt.array(START), rt.array([false], { dtype: 'bool' }).view(0)];
    const flag = done.data;
    const running = rt.plan(() => assign(x, step, x)).runAsync({ until: done });
    await expect.poll(() => rt.stats().nativeLoads, { timeout: PATIENCE_MS }).toBeGreaterThan(1);
    await new Promise((resolve) => setTimeout(resolve, 20));
    flag[0] = 1;
    const rounds = await running;
    for (const first of [0, 40_000, START.length - 64])
      expectSame(x.data.slice(first, first + 64), afterRounds(rounds, START.slice(first)));
  });
});
