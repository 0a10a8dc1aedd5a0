import { afterAll, expect, test } from 'vitest';
import { along, assign, copy, createRuntime, forEach, lazy, map, matmul, sum } from '../../src/index.js';
import { count, run, ShapeError, type NDArray } from '../../src/index.js';
import { define, defineInPasses } from '../../src/library/define.js';

const rt = await createRuntime({ threads: 3 });
afterAll(() => rt.close());

let builds = 0;
/** 2x + x reversed, by way of temporaries. */
const mixed = define('mixed', (call, given: unknown, options: { out?: NDArray | Float64Array } = {}) => {
  builds++;
  const x = call.array(given, 'The source') as NDArray<'float64'>;
  const reversed = copy(call.temporary(x.shape, 'float64'), x.view('::-1'));
  const doubled = map((v) => 2 * v, x);
  return assign(call.output(x.shape, 'float64', options.out), (a, b) => a + b, doubled, reversed);
});
const expected = (values: number[]): number[] => values.map((v, i) => 2 * v + values.at(-1 - i)!);
const squares = (n: number, from = 0): number[] => Array.from({ length: n }, (_, i) => (from + i) ** 2);

test.each([0, 5, 40_000])('every form of a call of %i elements gives the same result', async (n) => {
  const values = squares(n);
  const x = rt.array(Float64Array.from(values));
  expect(mixed(x).toArray()).toEqual(expected(values));
  expect(mixed(lazy((v) => v, x)).toArray()).toEqual(expected(values));
  expect(mixed(Float64Array.from(values)).toArray()).toEqual(expected(values));
  const pending = mixed.async(x);
  expect(mixed(x).toArray()).toEqual(expected(values));
  expect((await pending).toArray()).toEqual(expected(values));
  for (let round = 0; round < 2; round++) {
    const out = new Float64Array(n);
    expect(mixed(x, { out })).toBe(out);
    expect([...out]).toEqual(expected(values));
  }
  rt.plan(() => mixed(x, { out: x })).run({ repeat: 2 });
  expect(x.toArray()).toEqual(expected(expected(values)));
});

test('a call like an earlier one is not built again, wherever its arrays lie, and frees its temporaries', () => {
  const n = 30_000;
  const sources = [0, 1, 2].map((from) => rt.array(squares(n, from)));
  mixed(sources[0]).dispose();
  const [before, { bytesInUse }] = [builds, rt.stats()];
  const results = sources.map((x) => mixed(x));
  results.forEach((y, from) => expect(y.toArray()).toEqual(expected(squares(n, from))));
  results.forEach((y) => y.dispose());
  expect(builds).toBe(before);
  expect(rt.stats().bytesInUse).toBeLessThanOrEqual(bytesInUse);
});

test('arguments that overlap are told from those that do not', () => {
  const shifted = define('shifted', (call, x: NDArray, out: NDArray) =>
    copy(call.output(x.shape, 'float64', out), x),
  );
  shifted(rt.arange(101).view(':-1'), rt.arange(101).view('1:'));
  const x = rt.arange(101);
  shifted(x.view(':-1'), x.view('1:'));
  expect(x.toArray()).toEqual([0, ...Array(100).keys()]);
});

test('functions call each other, and return numbers and records', async () => {
  const total = define('total', (call, x: NDArray) =>
    call.value(sum(mixed(x), { out: call.temporary([], 'float64') })),
  );
  const both = define('both', (call, a: NDArray<'float64'>) => ({
    square: matmul(a, a, { out: call.output(a.shape, 'float64') }),
    tag: copy(call.output([2], 'int32'), call.constant(Int32Array.of(4, 2))),
  }));
  for (const k of [1, 2]) {
    expect(total(rt.array([k, 2]))).toBe(3 * k + 6);
    const { square, tag } = both(rt.array([[k, 0], [0, 3]])); // prettier-ignore
    expect([square.toArray(), tag.toArray()]).toEqual([[[k * k, 0], [0, 9]], [4, 2]]); // prettier-ignore
  }
  expect(await total.async(rt.array([1, 2]))).toBe(9);
  expect(() => rt.plan(() => total(rt.array([1])))).toThrow(/cannot be recorded/);
});

test("a kernel's failure becomes the function's error, and an abort rejects", async () => {
  const positive = define('positive', (call, x: NDArray<'float64'>) => {
    const check = (row: number[]): void => {
      if (row[0] < 0) throw new Error('negative');
    };
    call.failsAs(
      ({ position }) => new ShapeError('NEGATIVE', `Row ${position.join()}`),
      () => forEach(check, along(x, 1)),
    );
    return copy(call.output(x.shape, x.dtype), x);
  });
  const x = rt.array([[1], [2], [-1]]);
  expect(() => positive(x)).toThrow(new ShapeError('NEGATIVE', 'Row 2'));
  await expect(positive.async(x)).rejects.toThrow('Row 2');
  await expect(positive.async(x, { signal: AbortSignal.abort('no') })).rejects.toBe('no');
});

test('a function in passes sizes its result from the data, as it was at the call', async () => {
  const positives = defineInPasses('positives', function* (passes, given: unknown) {
    const x = passes.kept(given, 'The source') as NDArray<'float64'>;
    const found = count(lazy((v) => v > 0, x), { out: passes.lasting([], 'float64') }); // prettier-ignore
    yield;
    const result = passes.output([found.get()], 'float64');
    const pick = (from: number[], to: number[]): void => {
      for (let i = 0, next = 0; i < from.length; i++) if (from[i] > 0) to[next++] = from[i];
    };
    run(pick, x, result);
    return result;
  });
  const x = rt.array([1, -2, 3]);
  expect(positives(x).toArray()).toEqual([1, 3]);
  expect(positives(Float64Array.of(-1, 5)).toArray()).toEqual([5]);
  const pending = positives.async(x);
  void assign.async(x, () => 9);
  expect((await pending).toArray()).toEqual([1, 3]);
  expect(() => rt.plan(() => positives(x))).toThrow(/depends on the data/);
});
