import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DTypeError, ShapeError, index, lazy, map, matmul } from 'broadside';
import {
  check,
  expectError,
  expectSame,
  indicesOf,
  laidOut,
  layoutFor,
  noise,
  range,
  stretchedGet,
} from '../support/arrays.js';
import { runtimesForFile } from '../support/primitives.js';

const runtimes = await runtimesForFile();
const rt = runtimes[1];

/** The i-k-j loop, with every step rounded to the type of `a`. */
function plainProduct(a, b, [rows, depth, columns]) {
  const round = a instanceof Float32Array ? Math.fround : Number;
  const out = new a.constructor(rows * columns);
  for (let i = 0; i < rows; i++)
    for (let k = 0; k < depth; k++)
      for (let j = 0; j < columns; j++) out[i * columns + j] += round(a[i * depth + k] * b[k * columns + j]);
  return out;
}

function operands(on, [rows, depth, columns], dtype = 'float64') {
  return [
    on.array(noise(rows * depth, 1), { dtype, shape: [rows, depth] }),
    on.array(noise(depth * columns, 2), { dtype, shape: [depth, columns] }),
  ];
}

test.each([
  [2, 1, 2],
  [64, 64, 64],
  [65, 257, 63],
  [131, 600, 70],
  [3, 1000, 9],
])('%i × %i × %i has the bits of the plain loop, on any threads', (...sizes) => {
  for (const dtype of ['float64', 'float32']) {
    const expected = plainProduct(...operands(rt, sizes, dtype).map(({ data }) => data), sizes);
    for (const on of runtimes) expectSame(matmul(...operands(on, sizes, dtype)).data, expected);
  }
});

test.each([
  [1, 100_003, 1],
  [700, 300, 1],
  [1, 300, 700],
  [3, 100_003, 5],
  [70, 9000, 2],
])('%i × %i × %i is close to the plain loop, with the same bits on any threads', async (...sizes) => {
  const first = (await matmul.async(...operands(rt, sizes))).data;
  const expected = plainProduct(...operands(rt, sizes).map(({ data }) => data), sizes);
  expect(Math.max(...expected.map((x, i) => Math.abs(x - first[i])))).toBeLessThan(1e-9);
  for (const on of runtimes) expectSame(matmul(...operands(on, sizes)).data, first);
});

test('views of any layout and dtype multiply, in batches that broadcast', () => {
  const laid = (shape) =>
    fc.record({
      shape: fc.constant(shape),
      layout: layoutFor(shape.length),
      dtype: fc.constantFrom('float64', 'float64', 'float32', 'float32', 'int16'),
    });
  const batches = fc.constantFrom(
    [[], [], []],
    [[2], [], [2]],
    [[1], [3], [3]],
    [[2, 1], [3], [2, 3]],
    [[], [0], [0]],
  );
  const cases = fc
    .tuple(batches, fc.nat(10), fc.nat(6), fc.nat(10))
    .chain(([[a, b, both], rows, depth, columns]) =>
      fc.tuple(laid([...a, rows, depth]), laid([...b, depth, columns]), laid([...both, rows, columns])),
    );
  const property = fc.property(cases, (arrays) =>
    rt.scope(() => {
      const [a, b, out] = arrays.map(({ shape, layout, dtype }, n) =>
        laidOut(rt, shape, layout, dtype, (i) => ((i * (7 + n)) % 23) - 11),
      );
      const element = (at) =>
        range(a.shape.at(-1)).reduce(
          (total, k) => total + stretchedGet(a, at.with(-1, k)) * stretchedGet(b, at.with(-2, k)),
          0,
        );
      expectSame(matmul(a, b, { out }).toTypedArray(), indicesOf(out.shape).map(element));
    }),
  );
  check(property, 300);
});

test('a 1-d operand is a row on the left and a column on the right', () => {
  const [m, v] = [rt.arange(4).reshape([2, 2]), rt.array([1, 10])];
  const stack = rt.arange(8).reshape([2, 2, 2]);
  expect(matmul(m, v).toArray()).toEqual([10, 32]);
  expect(matmul(v, m).toArray()).toEqual([20, 31]);
  expect(matmul(v, v).toArray()).toBe(101);
  expect(matmul(stack, v).toArray().flat()).toEqual([10, 32, 54, 76]);
  expect(matmul(v, stack).toArray().flat()).toEqual([20, 31, 64, 75]);
  expect(matmul(rt.zeros([0]), rt.zeros([0])).toArray()).toBe(0);
});

test('the output may be an operand, in repeated calls and in plans', () => {
  const m = rt.array([1, 1, 1, 0], { shape: [2, 2] });
  const v = rt.array([1, 0]);
  range(2).forEach(() => matmul(m, m, { out: m }));
  expect(m.toArray().flat()).toEqual([5, 3, 3, 2]);
  rt.plan(() => matmul(m, v, { out: v })).run({ repeat: 2 });
  expect(v.toArray()).toEqual([34, 21]);
  const sizes = [150, 150, 150];
  const [a, b] = operands(rt, sizes);
  const expected = plainProduct(a.data, plainProduct(a.data, b.data, sizes), sizes);
  rt.plan(() => matmul(a, b, { out: b })).run({ repeat: 2 });
  expectSame(b.data, expected);
});

test('NaN and infinity reach only their own rows and columns', () => {
  const a = rt.array([1, 2, 3, 4, NaN, 0], { shape: [3, 2] });
  const b = rt.array([1, Infinity, 0, 1], { shape: [2, 2] });
  expect(matmul(a, b).toArray().flat()).toEqual([1, Infinity, 3, Infinity, NaN, NaN]);
});

test('lazy operands are computed, and a random one is drawn once', () => {
  const draws = map((x) => x, rt.rng(3).uniform([9, 5]));
  const b = rt.arange(30).reshape([5, 6]);
  const product = matmul(
    rt.rng(3).uniform([9, 5]),
    lazy((x) => 2 * x, b),
  );
  expectSame(
    product.data,
    plainProduct(
      draws.data,
      b.data.map((x) => 2 * x),
      [9, 5, 6],
    ),
  );
});

test('the product is float32 only if both operands are', () => {
  const [single, double] = [rt.zeros([2, 2], 'float32'), rt.zeros([2, 2])];
  expect([matmul(single, single).dtype, matmul(single, double).dtype]).toEqual(['float32', 'float64']);
});

test('bad arguments are refused', () => {
  const m = rt.zeros([2, 3]);
  expectError(() => matmul(m, m), ShapeError, '[2, 3] by [2, 3]');
  expectError(() => matmul(m, rt.zeros([])), ShapeError, 'axis');
  expectError(() => matmul(rt.zeros([2, 1, 1]), rt.zeros([3, 1, 1])), ShapeError, 'broadcast');
  expectError(() => matmul(m, m.transpose(), { out: m }), ShapeError, '[2, 2]');
  expectError(() => matmul(m, m.transpose(), rt.zeros([2, 2])), DTypeError, 'options');
  expectError(() => matmul(m, [1, 2, 3]), DTypeError, 'rt.array');
  expectError(() => matmul(m, rt.zeros([3], 'complex128'), { out: rt.zeros([2]) }), DTypeError, 'complex128');
});

test.each([
  [5, 7, 3],
  [1, 9, 1],
  [67, 2, 70],
  [2, 0, 2],
  [2, 9000, 2],
])('a complex product of %i × %i × %i is that of its parts', (rows, depth, columns) => {
  const matrix = (m: number, n: number, seed: number) =>
    map(
      (i, j, seed) => ({ re: ((i * seed + j) % 7) - 3, im: ((i + j * seed) % 5) - 2 }),
      index([m, n], 0),
      index([m, n], 1),
      seed,
    );
  const [a, b] = [matrix(rows, depth, 2), matrix(depth, columns, 3)];
  const real = (p: 're' | 'im', q: 're' | 'im') => matmul(a.field(p), b.field(q));
  const [rr, ri, ir, ii] = [real('re', 're'), real('re', 'im'), real('im', 're'), real('im', 'im')];
  const expected = map((w, x, y, z) => ({ re: w - z, im: x + y }), rr, ri, ir, ii).toArray();
  expect(matmul(a, b).toArray()).toEqual(expected);
  const single = matmul(a.astype('complex64'), b.astype('complex64'));
  expect([single.dtype, single.toArray()]).toEqual(['complex64', expected]);
  expect(matmul(a.field('re'), b).toArray()).toEqual(map((re, im) => ({ re, im }), rr, ri).toArray());
  expect(matmul(a, b.field('re')).toArray()).toEqual(map((re, im) => ({ re, im }), rr, ir).toArray());
});

test('a complex matrix is squared in place', () => {
  const a = map((re, im) => ({ re, im }), rt.array([[1, 0], [2, 1]]), rt.array([[1, 1], [0, 0]])); // prettier-ignore
  expect([...matmul(a, a, { out: a }).toTypedArray()]).toEqual([0, 4, -1, 2, 4, 2, 1, 2]);
});
