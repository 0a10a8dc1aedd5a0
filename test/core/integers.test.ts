import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  all,
  argmax,
  argmin,
  assign,
  count,
  cumsum,
  filter,
  histogram,
  lazy,
  map,
} from 'broadside';
import { matmul, max, mean, min, prod, reduce, scan, scatterAdd, struct, sum, variance } from 'broadside';
import { expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 5 });

const M = 2n ** 53n - 1n;
const TOP = 2n ** 63n - 1n;
const BOTTOM = -(2n ** 63n);
const STAMP = 1700000000000000001n;
const STAMPS = [2n, 6n, 0n, 4n].map((offset) => STAMP + offset);

/** Signed numbers that use all of `bits`. */
const bigints = (length, bits, seed = 1) =>
  Array.from(noise(length, seed), (v, i) =>
    BigInt.asIntN(bits, BigInt(Math.trunc(v * 2 ** 52)) * 4099n + BigInt(i)),
  );
const add = (a, b) => a + b;
const running = (op, values, last?) => values.map((v, i) => (last = i === 0 ? v : op(last, v)));
const int64 = (values, shape?) => rt.array(values, { dtype: 'int64', shape });
const uint64 = (values) => rt.array(values, { dtype: 'uint64' });
const into = (shape = [], dtype = 'int64') => ({ out: rt.zeros(shape, dtype) });
const expectOverflow = (action) => expectError(action, DTypeError, 'overflows');

describe('into a 64-bit out', () => {
  test('a sum is exact, whatever it passes on the way', () => {
    expect(sum(int64([M, 2n]), into()).get()).toBe(9007199254740993n);
    expect(sum(rt.array([Number(M), 2]), into()).get()).toBe(9007199254740993n);
    expect(sum(int64([TOP, TOP, BOTTOM, 1n]), into()).get()).toBe(TOP);
    expect(sum(uint64([2n ** 64n - 2n, 1n]), into([], 'uint64')).get()).toBe(2n ** 64n - 1n);
    const values = bigints(100_000, 64);
    expect(sum(int64([...values, STAMP, ...values.map((v) => -v)]), into()).get()).toBe(STAMP);
    expect(sum(rt.full(2 ** 22 + 1, 2 ** 32 - 1, 'uint32'), into()).get()).toBe(
      (2n ** 22n + 1n) * (2n ** 32n - 1n),
    );
    expect(sum(rt.array([0.75, 0.75, -4]), into()).get()).toBe(-2n);
  });

  test('so are sums along axes, of ragged rows, of fields, and of products in a kernel', () => {
    const values = bigints(60 * 37, 57);
    const table = int64(values, [60, 37]);
    const rows = range(60).map((i) => values.slice(37 * i, 37 * i + 37));
    const rowSums = rows.map((row) => row.reduce(add));
    expect(sum(table, { axis: 1, ...into([60]) }).toArray()).toEqual(rowSums);
    expect(sum(table.transpose().clone(), { axis: 0, ...into([60]) }).toArray()).toEqual(rowSums);
    expect(sum(rt.ragged(rows, 'int64'), { axis: 1, ...into([60]) }).toArray()).toEqual(rowSums);
    const Row = struct({ id: 'int64', x: 'float64' });
    const records = rt.array(
      STAMPS.map((id) => ({ id, x: 0.25 })),
      { dtype: Row },
    );
    expect(sum(records, into([], Row)).get()).toEqual({ id: STAMPS.reduce(add), x: 1 });
    expect(
      sum(
        lazy((row) => row.id, records),
        into(),
      ).get(),
    ).toBe(STAMPS.reduce(add));
    const words = rt.array([2 ** 31 - 1, 2 ** 31 - 3], { dtype: 'int32' });
    expect(
      sum(
        lazy((a) => a * a, words),
        into(),
      ).get(),
    ).toBe((2n ** 31n - 1n) ** 2n + (2n ** 31n - 3n) ** 2n);
  });

  test('a product, a mean and an extreme are exact', () => {
    expect(prod(rt.full(35, 3n, 'int64'), into()).get()).toBe(50031545098999707n);
    expect(prod(rt.full(39, -3, 'int8'), into()).get()).toBe((-3n) ** 39n);
    expect(prod(rt.full(40, 3), into([], 'uint64')).get()).toBe(3n ** 40n);
    expect(prod(rt.full(63, -2n, 'int64'), into()).get()).toBe(BOTTOM);
    expect(prod(int64([...Array(99).fill(TOP), 0n]), into()).get()).toBe(0n);
    expect(mean(int64([TOP, TOP - 1n, TOP - 4n]), into()).get()).toBe((3n * TOP - 5n) / 3n);
    expect(mean(int64([-STAMP, -STAMP - 1n]), into()).get()).toBe(-STAMP);
    expect([min, max].map((extreme) => extreme(int64(STAMPS), into()).get())).toEqual([STAMP, STAMP + 6n]);
  });

  test.each([
    [(a, b) => a + b, add],
    [(s, v) => s - 3 * v, (s, v) => s - 3n * v],
    [(a, b) => a ^ b],
    [(a, b) => (a > b ? a : b)],
    [(a, b) => Math.min(a, b), (a, b) => (a < b ? a : b)],
    [(h, v) => (h * 1000003 + v) % 1000000007, (h, v) => (h * 1000003n + v) % 1000000007n],
  ])('reduce and scan with %s compute as on bigints', (op, onBigints = op) => {
    const values = bigints(30_001, 53).with(0, STAMP);
    expect(reduce(op, 0, int64(values), into()).get()).toBe(values.reduce(onBigints, 0n));
    expect(reduce(op, STAMP, int64(values), into()).get()).toBe(values.reduce(onBigints, STAMP));
    expectSame(scan(op, int64(values), into([30_001])).data, running(onBigints, values));
  });

  test('products in reduce and scan are exact, and fractions are still those of JavaScript', () => {
    const threes = rt.full(39, 3, 'uint8');
    expect(reduce((a, b) => a * b, 1, threes, into()).get()).toBe(3n ** 39n);
    expect(scan((a, b) => a * b, threes, into([39])).toArray()).toEqual(
      range(39).map((i) => 3n ** BigInt(i + 1)),
    );
    expect(reduce((s, v) => s + v / 30, 0, threes.view(':10'), into()).get()).toBe(0n);
  });

  test('cumsum is exact', () => {
    const values = bigints(70_001, 53).with(0, STAMP);
    const expected = running(add, values);
    const x = int64(values);
    expectSame(cumsum(x).data, expected.map(Number));
    expectSame(
      cumsum(
        lazy((v) => -v, x),
        into([70_001]),
      ).data,
      expected.map((v) => -v),
    );
    expectSame(
      scan(
        add,
        lazy((v, k) => v + k, x, 0),
        into([70_001]),
      ).data,
      expected,
    );
    expectSame(cumsum(x, { out: x }).data, expected);
    const grid = int64([M, 1n, 2n, M, 2n, 5n], [3, 2]);
    expect(
      cumsum(grid, { axis: 0, ...into([3, 2]) })
        .view(-1)
        .toArray(),
    ).toEqual([M + 4n, M + 6n]);
    expect(cumsum(rt.array([Number(M), 2]), into([2])).get(1)).toBe(M + 2n);
  });

  test('matmul is exact', () => {
    const [left, right] = [bigints(7 * 9, 30), bigints(9 * 13, 30, 2)];
    const expected = range(7).map((i) =>
      range(13).map((j) => range(9).reduce((total, k) => total + left[9 * i + k] * right[13 * k + j], 0n)),
    );
    for (const dtype of ['int64', 'int32', 'float64']) {
      const [a, b] = [int64(left, [7, 9]).astype(dtype), int64(right, [9, 13]).astype(dtype)];
      expect(matmul(a, b, into([7, 13])).toArray()).toEqual(expected);
    }
    const batch = int64([1n, 2n, 3n, STAMP, -1n, 0n, 4n, 5n], [2, 2, 2]);
    expect(
      matmul(
        batch,
        rt.array([
          [1, 1],
          [0, 2],
        ]),
        { out: batch },
      ).toArray(),
    ).toEqual([
      [
        [1n, 5n],
        [3n, 3n + 2n * STAMP],
      ],
      [
        [-1n, -1n],
        [4n, 14n],
      ],
    ]);
    const small = int64([1n, 2n, 3n, -4n], [2, 2]);
    expect(matmul(small, small.transpose(), into([2, 2])).toArray()).toEqual([
      [5n, -5n],
      [-5n, 25n],
    ]);
    expect(matmul(int64(STAMPS), int64([2n, -1n, 1n, 1n]), into()).get()).toBe(3n * STAMP + 2n);
  });

  test.each([1, 100])('scatterAdd into %i bins is exact up to the ends of the range', (bins) => {
    const scattered = (dtype, first, amounts) =>
      scatterAdd(rt.full(bins, first, dtype), rt.zeros(amounts.size, 'int32'), amounts).get(0);
    expect(scattered('int64', TOP - STAMP - 1n, int64([STAMP, 1n]))).toBe(TOP);
    expect(scattered('uint64', 5n, int64([-2n, -3n]))).toBe(0n);
    expect(scattered('uint64', 1n, uint64([2n ** 63n, TOP - 1n]))).toBe(2n ** 64n - 1n);
    expect(scattered('int64', BOTTOM, uint64([2n ** 63n, 1n]))).toBe(1n);
    expectOverflow(() => scattered('int64', TOP - 1n, int64([1n, 1n])));
    expectOverflow(() => scattered('int64', BOTTOM, int64([0n, -1n])));
    expectOverflow(() => scattered('uint64', 5n, int64([-2n, -4n])));
    expectOverflow(() => scattered('uint64', 0n, uint64([2n ** 63n, 2n ** 63n])));
    expectOverflow(() => scattered('int64', 0n, rt.array([1, 1e19])));
  });

  test('a result out of range is an error', () => {
    const over = int64([TOP, 1n]);
    expectOverflow(() => sum(over, into()));
    expectOverflow(() => sum(int64([BOTTOM, -1n]), into()));
    expectOverflow(() => sum(int64([1n, -2n]), into([], 'uint64')));
    expectOverflow(() => sum(rt.array([NaN]), into()));
    expectOverflow(() => prod(rt.full(63, 2n, 'int64'), into()));
    expectOverflow(() => prod(rt.full(2000, 2n, 'int64'), into()));
    expectOverflow(() => max(uint64([2n ** 63n]), into()));
    expectOverflow(() => cumsum(int64([TOP, 1n, -5n]), into([3])));
    expectOverflow(() => scan(add, over, into([2])));
    expectOverflow(() => reduce(add, 0, over, into()));
    expectOverflow(() => reduce((a, b) => a * b, 1, rt.full(200, 3), into()));
    expectOverflow(() => matmul(int64([-1n]), int64([1n]), into([], 'uint64')));
    expectOverflow(() => matmul(over, int64([1n, 1n]), into()));
    expectOverflow(() => matmul(int64([TOP, TOP]), int64([TOP, TOP]), into()));
  });
});

describe('with no out', () => {
  test('timestamps have a maximum, its position, a count, a mean and a conversion', () => {
    const x = int64(STAMPS);
    expect([max(x), argmax(x), count(x), mean(x)]).toEqual([1700000000000000007n, 1, 4, 1.7e18]);
    expect([min(x), argmin(x), all(x), variance(x)]).toEqual([STAMP, 2, true, 5]);
    expect(max(x, into([], 'float64')).get()).toBe(1.7e18);
    expect(x.astype('float64').toArray()).toEqual(STAMPS.map(Number));
    expect(map((t) => Number(t) / 1e9, x).get(0)).toBe(1.7e9);
    expect(histogram(x, { bins: [0, 1e18, 2e18] }).toArray()).toEqual([0, 4]);
  });

  test('sums, products and means are correctly rounded', () => {
    for (const length of [2, 3, 50, 70_000]) {
      const values = bigints(length, 64, length);
      const total = values.reduce(add);
      expect(sum(int64(values))).toBe(Number(total));
      expect(mean(int64(values))).toBe(Number((total << 80n) / BigInt(length)) / 2 ** 80);
    }
    expect(sum(int64([M, 2n]))).toBe(9007199254740992);
    for (const length of [35, 41, 60, 200])
      expect(prod(rt.full(length, 7, 'int32'))).toBe(Number(7n ** BigInt(length)));
  });

  test('min and max stay numbers while a number holds every element', () => {
    const x = int64([3n, 2n ** 60n, -4n, 9n], [2, 2]);
    expect([min(x), max(x), max(x, { axis: 0 }).toArray(), max(int64([]))]).toEqual([
      -4,
      2 ** 60,
      [3, 2 ** 60],
      -Infinity,
    ]);
    x.set(0, 1, STAMP);
    expect([min(x), max(x), max(x, { axis: 0 }).toArray()]).toEqual([-4n, STAMP, [3n, STAMP]]);
    expect(max(uint64([1n, 2n ** 64n - 1n]))).toBe(2n ** 64n - 1n);
    const records = rt.array(
      STAMPS.map((at, i) => ({ at, x: i / 2 })),
      { dtype: struct({ at: 'int64', x: 'float32' }) },
    );
    expect([max(records), min(lazy((row) => row.at, records))]).toEqual([{ at: STAMP + 6n, x: 1.5 }, STAMP]);
  });

  test('an explicit conversion rounds once, or keeps the low bits', () => {
    const nearTie = 2n ** 60n + 2n ** 36n;
    const x = int64([nearTie + 1n, nearTie - 1n, nearTie, -nearTie - 1n]);
    expect(x.astype('float32').toArray()).toEqual([
      2 ** 60 + 2 ** 37,
      2 ** 60,
      2 ** 60,
      -(2 ** 60) - 2 ** 37,
    ]);
    expect(x.astype('int16').toArray()).toEqual([1, -1, 0, -1]);
    expect(x.astype('bool').toArray()).toEqual([true, true, true, true]);
  });
});

describe('in a kernel', () => {
  const SIGNED = [BOTTOM, -STAMP, -1n, 0n, M + 1n, M + 2n, STAMP - 1n, STAMP, STAMP + 1n, TOP];
  const OTHERS = {
    int64: SIGNED,
    uint64: [0n, M + 2n, STAMP, TOP, TOP + 1n, 2n ** 64n - 1n],
    float64: [-Infinity, -(2 ** 63), -0.5, 0, 2 ** 53, 1.7e18, 2 ** 63, NaN],
    int32: [-1, 0, 5],
  };

  test.each(Object.keys(OTHERS))('comparisons of int64 with %s are exact', (dtype) => {
    const compare = (a, b) => [a < b, a <= b, a == b, a != b, b < a, b <= a, !a];
    const results = map(compare, int64(SIGNED, [-1, 1]), rt.array(OTHERS[dtype], { dtype }));
    expect(results.toArray()).toEqual(SIGNED.map((a) => OTHERS[dtype].map((b) => compare(a, b))));
  });

  test('a value that a branch, a loop or Math.max chooses keeps all its bits', () => {
    const [x, y] = [int64(SIGNED), int64(SIGNED.toReversed())];
    const larger = SIGNED.map((a, i) => (a > SIGNED.at(-1 - i) ? a : SIGNED.at(-1 - i)));
    const byLoop = (a, b, rounds) => {
      for (let i = 0; i < rounds; i++) if (b > a) a = b;
      return a;
    };
    for (const choose of [(a, b) => (a > b ? a : b), (a, b) => Math.max(a, b), byLoop])
      expect(assign(rt.zeros(10, 'int64'), choose, x, y, 2).toArray()).toEqual(larger);
    expect(filter((t, from) => t >= from, x, int64([STAMP])).toArray()).toEqual(SIGNED.slice(-3));
    expectError(() => map((a, b) => (a > b ? a : b) / 2, x, y), DTypeError, 'cannot hold');
  });
});
