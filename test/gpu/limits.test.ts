/** Large arrays on a device with the default limits, and all kinds of call on one with tiny limits. */
import { describe, expect, test } from 'vitest';
import * as B from 'broadside';
import {
  along,
  assign,
  copy,
  count,
  forEach,
  index,
  kernelFromText,
  lazy,
  map,
  neighbors,
  struct,
  whole,
} from 'broadside';
import { onGpu, range, rt, TIGHT, watchedGpu } from './devices.js';

const usual = await watchedGpu();
const tight = await watchedGpu(TIGHT);
const { array, zeros, values } = onGpu(tight.gpu);

const firstWrong = (data, wanted) => data.findIndex((value, i) => value !== wanted(i));

test('an array of 2^25 elements is filled, shifted in place, reduced and read', async () => {
  const n = 2 ** 25;
  using x = await usual.gpu.zeros([n], 'int32');
  await assign.async(x, (i) => 3 * i + 1, index(n));
  await assign.async(x.view('1:'), (a, b) => (a + b) | 0, x.view('1:'), x.view(':-1'));
  expect(await count.async(lazy((v) => v & 4, x))).toBe(n / 2 - 1);
  using back = await x.read();
  expect(back.borrow((data) => firstWrong(data, (i) => (i === 0 ? 1 : 6 * i - 1)))).toBe(-1);
});

describe.each([
  { name: 'the default limits', gpu: usual.gpu, length: 1000 },
  { name: 'tiny limits', gpu: tight.gpu, length: 9001 },
])('with $name', ({ gpu, length }) => {
  test('a struct of 20 fields is updated in place, each field from the next', async () => {
    const names = range(20).map((f) => `f${f}`);
    const Wide = struct(
      Object.fromEntries(names.map((name, f) => [name, ['float32', 'int32', 'uint16'][f % 3]])),
    );
    const before = range(length).map((i) => Object.fromEntries(names.map((name, f) => [name, i + 1000 * f])));
    const rotate = kernelFromText(
      `(p) => ({ ${names.map((name, f) => `${name}: p.f${(f + 1) % 20}`).join()} })`,
    );
    const ps = await gpu.upload(rt.array(before, { dtype: Wide }));
    await assign.async(ps, rotate, ps);
    const back = await ps.read();
    names.forEach((name, f) =>
      expect(
        firstWrong(back.field(name).data, (i) => i + 1000 * ((f + 1) % 20)),
        name,
      ).toBe(-1),
    );
  });

  test('a kernel has 12 inputs and 9 outputs', async () => {
    const inputs = await Promise.all(
      range(12).map((j) => gpu.upload(Float32Array.from(range(length), (i) => i * j))),
    );
    const outputs = await Promise.all(range(9).map(() => gpu.zeros([length])));
    await assign.async(outputs, (...x) => x.slice(0, 9).map((v, j) => v + x[j + 3]), ...inputs);
    for (const [j, out] of outputs.entries())
      expect(firstWrong((await out.read()).data, (i) => i * (2 * j + 3))).toBe(-1);
  });
});

describe('with tiny limits', () => {
  const rows = range(150).map((i) => range(170).map((j) => (i * 31 + j * 17) % 101));

  test('a long array is shifted and reversed in place', async () => {
    const n = 50_001;
    const x = await array(range(n), 'int32');
    await copy.async(x.view('1:'), x.view(':-1'));
    await copy.async(x, x.view('::-1'));
    expect(firstWrong(await values(x), (i) => Math.max(0, n - 2 - i))).toBe(-1);
    expect(await values(x.view('::25000'))).toEqual([n - 2, n - 25_002, 0]);
  });

  test('transposed views, stencils, rows and tables span several bindings', async () => {
    const [a, b] = [
      await array(rows.slice(0, 110), 'int16'),
      rt.array(rows.slice(0, 110), { dtype: 'int16' }),
    ];
    const stencil = (n) => n.at(-1, 0) - n.at(1, 1);
    const calls = [
      (a) => map.async((x, i) => x + i, a.transpose(), index([170, 110], 0)),
      (a) => map.async((v) => v > 0, lazy(stencil, neighbors(a))),
      (a) => map.async((x, t) => t[x][169 - x] > 50, a.view('::9'), whole(a)),
      (a) => forEach.async((row) => void row.reverse(), along(a, 1)).then(() => a),
    ];
    for (const call of calls) expect(await values(await call(a))).toEqual((await call(b)).toArray());
  });

  test.each(['clamp', -1])(
    'a stencil with the border %s goes over more than all the bindings',
    async (border) => {
      const data = range(400).map((i) => rows[i % 149]);
      const [a, b] = [await array(data), rt.array(data, { dtype: 'float32' })];
      const stencil = (n) => n.at(-2, 1) + 3 * n.at(1, -1);
      for (const x of [a, b]) await assign.async(x, stencil, neighbors(x.view('::-1'), { border }));
      expect(await values(a)).toEqual(b.toArray());
    },
  );

  test('reductions are cut along kept and reduced axes', async () => {
    const tall = rows.flatMap((row) => [row, row.toReversed()]);
    const [a, b] = [await array(tall), rt.array(tall, { dtype: 'float32' })];
    for (const options of [{ axis: 0 }, { axis: 1 }, { keepdims: true }])
      expect(await values(await B.argmax.async(a, options))).toEqual(B.argmax(b, options).toArray());
    const compose = (f, g) => [Math.imul(f[0], g[0]), (Math.imul(f[1], g[0]) + g[1]) | 0];
    const lift = (v) => [(2 * v + 1) | 0, v | 0];
    const inOrder = tall
      .flatMap((row) => row.slice(1))
      .map(lift)
      .reduce(compose);
    expect(
      await B.reduce.async(compose, [1, 0], lazy(lift, a.view(':', '1:')), { associative: true }),
    ).toEqual(inOrder);
  });

  test('a table that cannot be bound, and a buffer that is not one, are errors', async () => {
    const table = await zeros([8 * 4096]);
    const error = { name: 'MemoryError', code: 'TOO_LARGE' };
    await expect(map.async((i, t) => t[i], index(9), whole(table))).rejects.toMatchObject(error);
    expect(() => table.buffer).toThrow(expect.objectContaining(error));
  });
});
