/** The shaders' own arithmetic, against JavaScript's. */
import { expect, test } from 'vitest';
import { along, assign, index, kernelFromText, map } from 'broadside';
import { FLOAT_EDGES, INTEGER_EDGES, Random } from '../kernel/fuzz/random.js';
import { expectClose, range, rt, watchedGpu } from './devices.js';

const { gpu, shaders } = await watchedGpu();
const random = new Random(7);
const EDGES = [
  ...new Set([...FLOAT_EDGES, ...INTEGER_EDGES]),
  -0,
  2 ** -1022,
  2 ** -149,
  1.5 * 2 ** -149,
  2 ** 52 - 0.5,
];
const everyPair = (values) => values.flatMap((x) => values.map((y) => [x, y]));
const plain = (text) => (0, eval)(text);

test('emulated float64 has the bits of JavaScript', async () => {
  const anyBits = () =>
    new Float64Array(Uint32Array.from(random.times(2, () => random.next() * 2 ** 32)).buffer)[0];
  const near = (x) =>
    x * (random.chance(0.5) ? 1 + random.below(9) * 2 ** -52 : random.next() * 2 ** random.below(60));
  const pairs = [
    ...everyPair(EDGES),
    ...random.times(3000, () => [anyBits(), anyBits()]),
    ...random.times(3000, () => anyBits() * random.pick([1, 1, 1e-300])).map((x) => [near(x), -x]),
    ...random.times(3000, () => [near(1), near(-1)].map((x) => Math.round(x * 4) / random.pick([1, 4]))),
  ];
  const text = `(i, { xs, ys }) => {
    const [x, y] = [xs[i], ys[i]];
    return [x + y, x - y, x * y, x / y, x % y, Math.sqrt(x), Math.floor(x / y), Math.floor(x), Math.ceil(x), Math.trunc(x), Math.round(x),
      Math.min(x, y), Math.max(x, y), Math.fround(x), x | 0, +(x < y), +(x <= y), +(x === y)];
  }`;
  const tables = { xs: Float64Array.from(pairs, ([x]) => x), ys: Float64Array.from(pairs, ([, y]) => y) };
  const positions = await gpu.upload(Int32Array.from(pairs.keys()));
  const got = (await (await map.async(kernelFromText(text), positions, tables)).read()).toArray();
  const reference = plain(text);
  const wrong = pairs.flatMap((pair, i) =>
    reference(i, tables).flatMap((wanted, op) =>
      Object.is(got[i][op], wanted) ? [] : [{ pair, op, wanted, got: got[i][op] }],
    ),
  );
  expect(wrong.slice(0, 5)).toEqual([]);
});

test('float32 functions are within 16 ULP, and follow JavaScript at the edges', async () => {
  const unary =
    'sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh round'.split(
      ' ',
    );
  const calls = [
    ...unary.map((name) => `Math.${name}(x)`),
    'Math.atan2(x, y)',
    'Math.hypot(x, y)',
    'x % y',
    'x ** y',
  ];
  const edges = [
    NaN,
    0,
    -0,
    Infinity,
    -Infinity,
    1,
    -1,
    0.5,
    -0.5,
    2,
    -3,
    8,
    1000,
    1e-30,
    -1e30,
    1 + 2 ** -20,
  ];
  const any = () => (random.next() - 0.4) * 10 ** (random.below(9) - 5);
  const pairs = [...everyPair(edges), ...random.times(2000, () => [any(), any()])].map((pair) =>
    pair.map(Math.fround),
  );
  const [xs, ys] = await Promise.all(
    [0, 1].map((side) => gpu.upload(Float32Array.from(pairs, (pair) => pair[side]))),
  );
  const text = `(x, y) => [${calls.join()}]`;
  const got = (await (await map.async(kernelFromText(text), xs, ys)).read()).toArray();
  const reference = plain(text);
  const wrong = pairs.flatMap(([x, y], i) =>
    reference(x, y).flatMap((exact, op) => {
      // WGSL's exponential, and so a power, loses digits as its argument grows.
      const growth = /exp|sinh|cosh|\*\*/.test(calls[op]) ? 2 * Math.abs(Math.log(Math.abs(exact))) : 0;
      const allowed = calls[op].match(/%|round/)
        ? 0
        : Math.max(
            2 ** -126,
            (16 + growth) * 2 ** -23 * Math.abs(exact),
            /sin\(|cos\(/.test(calls[op]) ? 4e-9 : 0,
          );
      const isRight =
        Object.is(got[i][op], Math.fround(exact)) ||
        (Number.isFinite(exact) && Math.abs(got[i][op] - exact) <= allowed);
      return isRight ? [] : [`${calls[op]} of ${x}, ${y} is ${got[i][op]}, not ${exact}`];
    }),
  );
  expect(wrong.slice(0, 12)).toEqual([]);
});

test('functions of whole numbers are exact where they are rounded', async () => {
  const ns = [1, 9, 10, 999999999, 1e9, 2 ** 25 - 1, 2 ** 25, 46340 ** 2 - 1];
  const kernel = (n) => [Math.floor(Math.log10(n)), Math.floor(Math.sqrt(n)), 2 ** (n % 50) + 1];
  const got = await (await map.async(kernel, await gpu.upload(Int32Array.from(ns)))).read();
  expect(got.toArray()).toEqual(ns.map(kernel));
});

test('an index keeps every bit beside a float32, and an angle its phase', async () => {
  const [ids, shares] = [Int32Array.of(2 ** 30 + 1, 123456789), Float32Array.of(0.7, 0.3)];
  const kernel = (id, share) => [
    Math.floor(id * share),
    (share > 0.5 ? id : share) | 0,
    (id + 2 * Math.cos(share)) | 0,
    Math.sin(id * 0.01),
  ];
  const got = (
    await (await map.async(kernel, await gpu.upload(ids), await gpu.upload(shares))).read()
  ).toArray();
  const wanted = range(2).map((i) => kernel(ids[i], shares[i]));
  expect(got.map((row) => row.slice(0, 3))).toEqual(wanted.map((row) => row.slice(0, 3)));
  expectClose(got, wanted);
});

test('an integer keeps every bit on its way past a float32 to a float64 result', async () => {
  const [ids, shares] = [Int32Array.of(2 ** 24 + 1, 2 ** 31 - 1), Float32Array.of(3, -0.25)];
  const kernel = (id, share, i) => [
    share > 0 ? id : share,
    Math.max(id, share),
    id * Math.sign(share),
    id + share,
    i * 2 ** 30 + 1 + share,
  ];
  const got = await map.async(kernel, await gpu.upload(ids), await gpu.upload(shares), index(2));
  expect((await got.read()).toArray()).toEqual(range(2).map((i) => kernel(ids[i], shares[i], i)));
});

test('a loop that steps by a fraction has as many rounds as in JavaScript', async () => {
  const kernel = (from) => {
    let rounds = 0;
    for (let t = from; t < from + 1 && rounds < 99; t += 0.1) rounds++;
    return rounds;
  };
  const starts = [0, 1, 2 ** 24 + 1];
  const got = await map.async(kernel, await gpu.upload(Int32Array.from(starts)));
  expect((await got.read()).toArray()).toEqual(starts.map(kernel));
});

test('a loop that divides whole numbers keeps them whole', async () => {
  const kernel = (n) => {
    let [ways, stacked, layers] = [1, 0, 0];
    for (let k = 0; k < n / 2; k++) ways = (ways * (n - k)) / (k + 1);
    for (; stacked <= 2 ** 30 + n; layers++)
      stacked += (layers * (layers + 1)) / 2 + (layers === 1 ? 2 ** 30 : 0);
    return [ways, layers];
  };
  const got = await (await map.async(kernel, await gpu.upload(Int32Array.of(6, 40, 50)))).read();
  expect(got.toArray()).toEqual([6, 40, 50].map(kernel));
});

test('loops over floats emulate nothing', async () => {
  const loopOf = (code) => /^ {2}( +)loop \{$[^]*?^ {2}\1\}$/m.exec(code)![0];
  const escape = (i, start, spacing, limit) => {
    const re = start + i * spacing;
    let [x, y, steps] = [0, 0, 0];
    for (; steps < limit && x * x + y * y < 4; steps++) [x, y] = [x * x - y * y + re, 2 * x * y + 0.5];
    return steps;
  };
  const out = await gpu.zeros([5], 'int32');
  await assign.async(out, escape, index(5), -1.3, 0.4, 50);
  expect((await out.read()).toArray()).toEqual(range(5).map((i) => escape(i, -1.3, 0.4, 50)));
  expect(loopOf(shaders.at(-1))).not.toMatch(/wide/);

  const norm = (row) => Math.sqrt(row.reduce((sum, v) => sum + v * v, 0));
  const rows = await gpu.upload(
    rt.array(
      [
        [3, 4],
        [0.5, 1.2],
      ],
      { dtype: 'float32' },
    ),
  );
  expectClose((await (await map.async(norm, along(rows, 1))).read()).toArray(), [5, 1.3]);
  expect(loopOf(shaders.at(-1))).not.toMatch(/wide_(?:add|mul)/);
});
