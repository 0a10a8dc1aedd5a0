import { describe, expect, test } from 'vitest';
import { BoundsError, KernelError, assign, explain, kernel, map, run, whole } from 'broadside';
import { expectError, expectSame, runtimeForFile } from '../support/arrays.js';
import { inChild } from '../pool/child.js';
import { CALLS, EXACT, pairsOf } from './calls.js';
import { REAL_CC, runtimeOf } from './support.js';

const wasm = await runtimeForFile({ threads: 1, native: false });
const native = await runtimeForFile({ threads: 3, native: REAL_CC !== undefined });

const numbersIn = (result) => [result].flat().flatMap((part) => part.toArray?.().flat(3) ?? part);

describe.runIf(REAL_CC)('native code', () => {
  test.each(Object.keys(CALLS))('gives the bits of Wasm for %s', (name) => {
    const before = native.stats();
    expectSame(numbersIn(CALLS[name](native)), numbersIn(CALLS[name](wasm)));
    const { nativeLoads, compiles } = native.stats();
    expect(nativeLoads - before.nativeLoads).toBeGreaterThanOrEqual(Math.max(1, compiles - before.compiles));
  });

  test.each(Object.keys(EXACT).flatMap((name) => ['float64', 'float32'].map((dtype) => [name, dtype])))(
    'equals JavaScript on special values: %s in %s',
    (name, dtype) => {
      const [x, y] = pairsOf(native, dtype);
      const expected = x.toArray().flatMap((value, i) => EXACT[name](value, y.get(i)));
      expectSame(numbersIn(map(EXACT[name], x, y)), expected);
    },
  );

  test('names its compiler and its vectors', () => {
    const { compiler, vectorBits } = native.native;
    expect(compiler).toMatch(/^(gcc|clang) \d+\.\d+\.\d+$/);
    expect(explain((v) => v, native.arange(9)).text).toContain(
      `${compiler}, with vectors of ${vectorBits} bits`,
    );
    expect(wasm.native).toBe(null);
  });

  test('checks indices', () => {
    const table = native.arange(10);
    expectError(() => map((i, t) => t[i], native.arange(100), whole(table)), BoundsError, '10');
    expectError(() => run((t) => void (t[t[9] + 1] = 0), table), BoundsError, '10');
  });

  test('ends endless recursion with an error', () => {
    const endless = (n) => (n < 0 ? 0 : 1 + endless(n + 1));
    expectError(
      () =>
        map(
          kernel(endless, () => [endless]),
          native.arange(3),
        ),
      KernelError,
      'deep',
    );
  });

  test('ends recursion that outgrows the stack with an error', async () => {
    const source = `
      import koffi from 'koffi';
      import { createRuntime, kernel, map } from './src/index.ts';
      import { MAX_FRAME_BYTES } from './src/pool/contract.ts';
      koffi.config({ sync_stack_size: 3 * MAX_FRAME_BYTES + 8192 });
      const rt = await createRuntime({ threads: 1, native: true });
      const depth = (n) => (n <= 0 ? 0 : 1 + depth(n - 1));
      const attempt = (n) => {
        try {
          return map(kernel(depth, () => [depth]), rt.array([n])).get(0);
        } catch (error) {
          return error.cause.message;
        }
      };
      console.log(JSON.stringify([attempt(900), attempt(5)]));`;
    expect(await inChild(source)).toEqual(['Maximum call stack size exceeded', 5]);
  });

  test('stops an endless loop when its call is aborted, and goes on working', async () => {
    const x = native.full([4], 1);
    const spin = (v) => {
      while (v > 0) v = Math.sqrt(v);
      return v;
    };
    assign(x.view(':0'), spin, x.view(':0'));
    await expect(assign.async(x, spin, x, { signal: AbortSignal.timeout(100) })).rejects.toThrow();
    expect(map(spin, native.zeros([4])).toArray()).toEqual([0, 0, 0, 0]);
  });

  test('lets the process exit while a worker is in an endless loop', async () => {
    const source = `
      import { createRuntime, run } from './src/index.ts';
      const rt = await createRuntime({ threads: 2, native: true });
      const x = rt.array([1, 0]);
      const { data } = x;
      run.async((x) => { while (x[0] > 0) x[1]++; }, x);

      setInterval(() => data[1] > 0 && (console.log(rt.stats().nativeLoads > 1), process.exit()), 10);`;
    expect(await inChild(source)).toBe(true);
  });
});

test.each(REAL_CC ? [false, true] : [false])(
  'long recursion is no stall, and obeys an abort (native: %s)',
  async (native) => {
    const rt = await runtimeOf({ threads: 2, native, stallTimeoutMs: 500 });
    const fibonacci = (x) => {
      const of = (n) => (n < 2 ? n : of(n - 1) + of(n - 2));
      return of(x[0]);
    };
    expect(await run.async(fibonacci, rt.array([10]))).toBe(55);
    const running = run.async(fibonacci, rt.array([90]), { signal: AbortSignal.timeout(800) });
    await expect(running).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(await run.async(fibonacci, rt.array([11]))).toBe(89);
  },
);
