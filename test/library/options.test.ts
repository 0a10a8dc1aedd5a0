/** `skipNaN`, a histogram's `weights`, and a sort's `out`. */
import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  ShapeError,
  argsort,
  histogram,
  lazy,
  max,
  mean,
  min,
  prod,
  sort,
  std,
  sum,
  variance,
} from 'broadside';
import { expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });
const single = await runtimeForFile({ threads: 1 });
const skipNaN = true;

const total = (xs) => xs.reduce((a, b) => a + b, 0);
const spread = (xs, centre = total(xs) / xs.length) => total(xs.map((x) => (x - centre) ** 2)) / xs.length;
const REFERENCES = [
  [sum, total],
  [mean, (xs) => total(xs) / xs.length],
  [min, (xs) => xs.reduce((a, b) => Math.min(a, b))],
  [max, (xs) => xs.reduce((a, b) => Math.max(a, b))],
  [variance, spread],
  [std, (xs) => Math.sqrt(spread(xs))],
];

describe('skipNaN', () => {
  const data = noise(7 * 20_011).map((x) => (x > 0.6 ? NaN : x));
  const numbers = (xs) => Array.from(xs).filter((x) => !Number.isNaN(x));

  test.each(REFERENCES)('%o reduces the other elements, alike on any threads', (reduction, reference) => {
    const table = rt.array(data, { shape: [20_011, 7] });
    expect(reduction(table, { skipNaN })).toBeCloseTo(reference(numbers(data)), 7);
    expect(reduction(single.array(data, { shape: table.shape }), { skipNaN })).toBe(
      reduction(table, { skipNaN }),
    );
    reduction(table, { axis: 0, skipNaN })
      .toArray()
      .forEach((value, j) => expect(value).toBeCloseTo(reference(numbers(table.view(':', j))), 7));
    expect(reduction(table, { skipNaN: false })).toBe(NaN);
  });

  test('where nothing is left, a sum is 0 and any other result NaN', () => {
    for (const nothing of [rt.array([NaN, NaN]), rt.zeros([0]), rt.array(NaN)])
      expect(REFERENCES.map(([reduction]) => reduction(nothing, { skipNaN }))).toEqual([
        0,
        NaN,
        NaN,
        NaN,
        NaN,
        NaN,
      ]);
    expect(variance(rt.array([1, 3, NaN]), { skipNaN, ddof: 1 })).toBe(2);
    expect(variance(rt.array([1, 3, NaN]), { skipNaN, ddof: 2 })).toBe(NaN);
  });

  test('infinities and the signs of zeros count', () => {
    expect(min(rt.array([NaN, Infinity]), { skipNaN })).toBe(Infinity);
    expect(min(rt.array([0, NaN, -0], { dtype: 'float32' }), { skipNaN })).toBe(-0);
    expect(max(rt.array([-0, NaN, 0]), { skipNaN })).toBe(0);
    expect(variance(rt.array([1, NaN, Infinity]), { skipNaN })).toBe(NaN);
  });

  test('fields skip by themselves, complex numbers whole, and ragged rows apart', () => {
    expect(
      mean(
        rt.array([
          { x: 1, y: NaN },
          { x: 3, y: 5 },
        ]),
        { skipNaN },
      ),
    ).toEqual({ x: 2, y: 5 });
    const z = rt.array(
      [
        { re: 9, im: NaN },
        { re: 1, im: 2 },
        { re: 3, im: 4 },
      ],
      { dtype: 'complex128' },
    );
    expect([mean(z, { skipNaN }), variance(z, { skipNaN })]).toEqual([{ re: 2, im: 3 }, 2]);
    expect(mean(rt.ragged([[1, NaN, 2], [NaN], [4]]), { axis: 1, skipNaN }).toArray()).toEqual([1.5, NaN, 4]);
  });

  test('64-bit integers stay exact', () => {
    const big = rt.array([2n ** 60n + 1n, 7n, 2n ** 60n + 3n]);
    const some = lazy((x) => (x === 7 ? NaN : x), big);
    expect([min(some, { skipNaN }), max(big, { skipNaN })]).toEqual([2n ** 60n + 1n, 2n ** 60n + 3n]);
    expect(variance(some, { skipNaN })).toBe(1);
    expect(sum(some, { skipNaN, out: rt.zeros([], 'int64') }).get()).toBe(2n ** 61n + 4n);
  });

  test('it is true or false, and only for reductions that have it', () => {
    expectError(() => sum(rt.zeros([2]), { skipNaN: 'no' }), DTypeError, 'true or false');
    expectError(() => prod(rt.zeros([2]), { skipNaN }), DTypeError, 'skipNaN');
  });
});

describe("a histogram's weights", () => {
  test('are added up in each bin, alike on any threads', () => {
    const [xs, weights] = [noise(100_003), noise(100_003, 2)];
    const expected = range(4).map((bin) => total(weights.filter((_, i) => Math.floor(4 * xs[i]) === bin)));
    const [sums, alone] = [rt, single].map((on) =>
      histogram(on.array(xs), { bins: 4, range: [0, 1], weights }).toArray(),
    );
    sums.forEach((value, bin) => expect(value).toBeCloseTo(expected[bin], 9));
    expectSame(sums, alone);
  });

  test('may be lazy or a list, are read at each call, and leave +0 in an empty bin', () => {
    const [x, out] = [rt.array([0, 0, 3]), rt.zeros([3])];
    for (const k of [1, 2, 3]) {
      histogram(
        lazy((v, shift) => v + shift, x, 5),
        { out, weights: lazy((v, k) => k * (v + 1), x, k) },
      );
      expect(out.toArray()).toEqual([2 * k, 0, 4 * k]);
    }
    expect(histogram(x, { bins: [0, 1, 3], weights: [1, 2, NaN] }).toArray()).toEqual([3, NaN]);
    expect(histogram(rt.zeros([0]), { bins: 2, weights: [] }).toArray()).toEqual([0, 0]);
  });

  test('are exact into 64-bit integers', () => {
    const [x, out] = [rt.array([0, 0, 1]), rt.zeros([2], 'int64')];
    expect(histogram(x, { out, weights: rt.array([2n ** 60n, 1n, -5n]) }).toArray()).toEqual([
      2n ** 60n + 1n,
      -5n,
    ]);
    expectError(
      () => histogram(x, { out, weights: rt.array([2n ** 62n, 2n ** 62n, 0n]) }),
      DTypeError,
      'overflows',
    );
  });

  test("are numbers, in the source's shape", () => {
    expectError(() => histogram(rt.zeros([3]), { weights: [1, 2] }), ShapeError, '[3]', '[2]');
    expectError(() => histogram(rt.zeros([3]), { weights: 2 }), DTypeError, 'weights');
    expectError(() => histogram(rt.zeros([3]), { weights: rt.zeros([3], 'complex64') }), DTypeError, 'field');
  });
});

test('a sort into `out` leaves its source alone', () => {
  const table = rt.array([
    [3, 1],
    [2, 4],
  ]);
  expect(sort(table, { axis: 0, out: rt.zeros([2, 2], 'int8') }).toArray()).toEqual([
    [2, 1],
    [3, 4],
  ]);
  expect(table.toArray()).toEqual([
    [3, 1],
    [2, 4],
  ]);
  expect(argsort(table, { axis: 0, out: table }).toArray()).toEqual([
    [1, 0],
    [0, 1],
  ]);
  expectError(() => sort(table, { out: rt.zeros([4]) }), ShapeError, '[4]');
});
