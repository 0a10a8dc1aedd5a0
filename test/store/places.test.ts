import { afterAll, expect, expectTypeOf, test } from 'vitest';
import { along, assign, createRuntime, explain, lazy, neighbors, sum, whole } from '../../src/index.js';
import { Placed, withStandIns, type Place, type PlacedCall } from '../../src/engine/places.js';

const rt = await createRuntime({ threads: 1 });
afterAll(() => rt.close());

class Far extends Placed<'float32'> {
  readonly shape = [2, 3];
  readonly dtype = 'float32';
}

function farPlace(where = 'far away'): Place & { calls: PlacedCall[] } {
  const calls: PlacedCall[] = [];
  return { where, calls, run: (call) => Promise.resolve(calls.push(call)) };
}

test('an async call goes to the place of an array at any depth, without its signal and onProgress', async () => {
  const place = farPlace();
  const x = new Far(rt.engine, place);
  const [{ signal }, onProgress] = [new AbortController(), (): void => {}];
  const out = rt.zeros([2, 3]);
  const shifted = lazy((n) => n.at(0, 1), neighbors(x));
  await assign.async(out, (v, k) => v * k, shifted, 2, { signal, onProgress });
  await sum.async(x, { axis: 0, onProgress });
  expect(place.calls[0]).toMatchObject({ operation: { name: 'assign' }, signal, onProgress });
  expect(place.calls[0].arrays).toEqual([x]);
  expect(place.calls[1].args[1]).toEqual({ axis: 0 });
  const here = rt.array([1, 2, 3, 4, 5, 6], { shape: [2, 3] });
  (assign as (...args: unknown[]) => void)(...withStandIns(place.calls[0], () => here));
  expect(out.toArray()).toEqual([
    [4, 6, 6],
    [10, 12, 12],
  ]);
});

test('kernels are typed by the dtype, and special operands have their shapes', () => {
  const x = new Far(rt.engine, farPlace());
  lazy((v) => (expectTypeOf(v).toEqualTypeOf<number>(), v), x);
  expect([along(x, 0).shape, whole(x).shape, neighbors(x).shape]).toEqual([[3], [], [2, 3]]);
});

test('what cannot go to a place says what to do', async () => {
  const [x, y] = [new Far(rt.engine, farPlace()), new Far(rt.engine, farPlace('on the moon'))];
  const out = rt.zeros([2, 3]);
  assign(out, () => 1, 5);
  expect(() => assign(out, () => 1, x)).toThrow(/far away\. Use await assign\.async/);
  expect(() => rt.plan(() => assign(out, (v) => v, x))).toThrow(/cannot be recorded/);
  expect(() => explain((v) => v, x)).toThrow(/array\.read\(\)/);
  await expect(assign.async(x, (v) => v, y)).rejects.toThrow(/far away, and another is on the moon/);
});

test('a job in memory is one chunk', async () => {
  const seen: number[][] = [];
  expect(await sum.async(rt.arange(4), { onProgress: (...counts) => seen.push(counts) })).toBe(6);
  expect(seen).toEqual([[1, 1]]);
});
