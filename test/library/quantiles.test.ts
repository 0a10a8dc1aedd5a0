/** `median`, `quantile` and `searchsorted`. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DTypeError, ShapeError, lazy, median, quantile, searchsorted, vector } from 'broadside';
import { AFRESH, scrambled, select } from '../../src/library/statistics/selection.ts';
import {
  check,
  expectError,
  expectSame,
  indicesOf,
  laidOut,
  noise,
  range,
  runtimeForFile,
} from '../support/arrays.js';
import { KEY_PATTERNS, shapeAndLayout } from '../support/primitives.js';

const single = await runtimeForFile({ threads: 1 });
const rt = await runtimeForFile({ threads: 5 });
const skipNaN = true;

/** Exact for whole numbers and these fractions. */
const QS = [0, 1 / 1024, 0.25, 0.5, 0.875, 1];
function bySorting(values, qs = QS) {
  const sorted = Float64Array.from(values).sort();
  return qs.map((q) => {
    const position = q * (sorted.length - 1);
    const [lower, upper] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
    return lower + (upper - lower) * (position % 1);
  });
}

describe('median and quantile', () => {
  const PATTERNS = {
    ...KEY_PATTERNS,
    few: (length) => KEY_PATTERNS.even(length, 3),
    peaked: (length) => Float64Array.from({ length }, (_, i) => Math.min(i, length - i)),
  };

  test.each(Object.keys(PATTERNS))('%s data gives what sorting would, on any threads', (pattern) => {
    for (const length of [1, 2, 3, 10, 257, 8191, 8192, 100_003]) {
      const data = PATTERNS[pattern](length, 1e6);
      const expected = bySorting(data);
      for (const runtime of [single, rt]) {
        const a = runtime.array(data);
        expect(quantile(a, QS).toArray()).toEqual(expected);
        expect(median(a)).toBe(expected[3]);
        expectSame(a.data, data);
      }
    }
  });

  test('any axes of any view are reduced', () => {
    check(
      fc.property(shapeAndLayout(0, 3, 5), fc.nat(7), ({ shape, layout }, mask) => {
        const a = laidOut(rt, shape, layout, 'int16', (i) => (i * 37) % 23);
        const axis = range(shape.length).filter((k) => mask & (1 << k));
        const kept = shape.map((extent, k) => (axis.includes(k) ? 1 : extent));
        const result = quantile(a, QS, { axis, keepdims: true });
        expect(result.shape).toEqual([QS.length, ...kept]);
        for (const index of indicesOf(kept)) {
          const row = a.view(...index.map((i, k) => (axis.includes(k) ? ':' : i))).toTypedArray();
          expect(result.view(':', ...index).toArray()).toEqual(bySorting(row));
        }
      }),
      30,
    );
  });

  test('many quantiles of a long row, and long columns', () => {
    const data = KEY_PATTERNS.even(3 * 20_001, 1e6);
    const qs = range(129).map((i) => i / 128);
    expect(quantile(data, rt.array(qs.toReversed())).toArray()).toEqual(bySorting(data, qs).reverse());
    expect(median(rt.array(data, { shape: [20_001, 3] }), { axis: 0 }).toArray()).toEqual(
      range(3).map((j) => bySorting(data.filter((_, i) => i % 3 === j))[3]),
    );
  });

  test('a sample that misleads changes nothing', () => {
    const data = KEY_PATTERNS.even(27_001, 1e6);
    const drawn = Math.ceil(data.length ** (2 / 3) / 2);
    const stretch = Math.floor(data.length / drawn);
    for (const outlier of [-1, 1e7]) {
      for (let i = 0; i < drawn; i++) data[i * stretch + scrambled(i, stretch)] = outlier;
      expect(quantile(rt.array(data), QS).toArray()).toEqual(bySorting(data));
    }
  });

  test('an adversary cannot make the selection quadratic', () => {
    // McIlroy's adversary settles an element's value only when a comparison needs it.
    const n = 4000;
    const values = new Array(n).fill(Infinity);
    let [settled, comparisons, candidate, left] = [0, 0, 0, undefined];
    const element = (i) => ({
      valueOf() {
        if (left === undefined) left = i;
        else {
          comparisons++;
          if (values[left] === Infinity && values[i] === Infinity)
            values[i === candidate ? i : left] = settled++;
          candidate = values[left] === Infinity ? left : i;
          left = undefined;
        }
        return values[i];
      },
    });
    select(range(n).map(element), new Uint8Array(n), n, n / 2, AFRESH);
    expect(comparisons).toBeGreaterThan(10 * n);
    expect(comparisons).toBeLessThan(8 * n * Math.log2(n));
    const killer = values.map((value) => Math.min(value, n));
    expect(quantile(rt.array(killer), [0.5, 0.875]).toArray()).toEqual(bySorting(killer, [0.5, 0.875]));
  });

  test.each([11, 20_011])('NaN among %i elements spreads, or is skipped', (length) => {
    const data = KEY_PATTERNS.even(length, 1000);
    data[5] = NaN;
    expect(quantile(data, [0, 0.5]).toArray()).toEqual([NaN, NaN]);
    expect(quantile(data, QS, { skipNaN }).toArray()).toEqual(bySorting(data.filter((_, i) => i !== 5)));
    data.fill(NaN);
    expect(median(data, { skipNaN })).toBe(NaN);
    data[7] = 4;
    expect(median(data, { skipNaN })).toBe(4);
  });

  test.each([1, 5000])('infinities and huge numbers, %i times each, give the limit', (times) => {
    const repeated = (...values) => rt.array(values.flatMap((value) => new Array(times).fill(value)));
    expect(quantile(repeated(-Infinity, 1, Infinity), [0, 0.25, 0.5, 1]).toArray()).toEqual([
      -Infinity,
      -Infinity,
      1,
      Infinity,
    ]);
    expect(median(repeated(Infinity, Infinity))).toBe(Infinity);
    expect(median(repeated(-Infinity, Infinity))).toBe(NaN);
    expect(median(repeated(1.5e308, 1.7e308))).toBe(1.6e308);
    expect(quantile(repeated(-1.7e308, 1.7e308), 0.5)).toBe(0);
    expect(median(repeated(-0, -0))).toBe(-0);
  });

  test('empty and 0-d sources', () => {
    expect(median(rt.zeros([0]))).toBe(NaN);
    expect(median(rt.zeros([2, 0]), { axis: 1 }).toArray()).toEqual([NaN, NaN]);
    expect(median(rt.zeros([0, 2]), { axis: 1 }).shape).toEqual([0]);
    expect(quantile(rt.zeros([3]), []).shape).toEqual([0]);
    expect(quantile(rt.array(7), 0.3)).toBe(7);
  });

  test.each([1, 5000])('64-bit integers, %i times each, are exact in a 64-bit out', (times) => {
    for (const [Type, base] of [
      [BigInt64Array, -(2n ** 62n)],
      [BigUint64Array, 2n ** 63n],
    ]) {
      const data = Type.from({ length: 4 * times }, (_, i) => base + [9n, 1n, 7n, 3n][i % 4]);
      expect([...quantile(data, [0, 0.5, 1], { out: new Type(3) })]).toEqual([
        base + 1n,
        base + 5n,
        base + 9n,
      ]);
      expect(median(data)).toBe(Number(base));
    }
  });

  test('other dtypes', () => {
    expect(median(rt.array([true, false]))).toBe(0.5);
    expect(quantile(Int8Array.of(-128, 127), 0.5)).toBe(-0.5);
    expect(median(rt.zeros([2, 2], 'float32'), { axis: 0 }).dtype).toBe('float32');
    expect(median(lazy((x) => x * x, rt.array([-3, 1, 2])))).toBe(4);
  });

  test('bad arguments are named, and out is left as it was', () => {
    const [a, out] = [rt.arange(4), rt.full([2], 9)];
    for (const q of [50, [0.5, -0.1], NaN, rt.array([0.5, 75])])
      expectError(() => quantile(a, q, { out }), DTypeError, 'from 0 to 1');
    expect(out.toArray()).toEqual([9, 9]);
    expectError(() => quantile(a), DTypeError, 'q');
    expectError(() => quantile(a, { axis: 0 }), DTypeError, 'q');
    expectError(() => median(a, 0), DTypeError);
    expectError(() => median(a, { skipNan: true }), DTypeError, 'skipNaN');
    expectError(() => median(a, { axis: 1 }), ShapeError);
    expectError(() => median(rt.zeros([2], 'complex128')), DTypeError, 'complex128');
  });
});

describe('searchsorted', () => {
  const ORDER = [-Infinity, -1.5, 0, 2, Infinity, NaN];
  const rank = (value) => ORDER.findIndex((known) => known === value || Object.is(known, value));

  test('it counts the elements before each value, with ties, zeros and NaN', () => {
    const values = [...ORDER, -0];
    check(
      fc.property(fc.array(fc.constantFrom(...values), { maxLength: 40 }), (elements) => {
        const sorted = rt.array(Float64Array.from(elements).sort().reverse()).view('::-1');
        const counts = (before) =>
          values.map((value) => elements.filter((e) => before(rank(e), rank(value))).length);
        expect(searchsorted(sorted, values).toArray()).toEqual(counts((a, b) => a < b));
        expect(searchsorted(sorted, values, { side: 'right' }).toArray()).toEqual(counts((a, b) => a <= b));
      }),
    );
  });

  test('many values keep their shape', () => {
    const values = noise(3 * 30_011).map((x) => 60_000 * x);
    const found = searchsorted(rt.arange(50_000), rt.array(values, { shape: [3, 30_011] }));
    expect([found.dtype, found.shape]).toEqual(['int32', [3, 30_011]]);
    expectSame(
      found.data,
      values.map((x) => Math.min(50_000, Math.max(0, Math.ceil(x)))),
    );
  });

  test('64-bit integers are compared exactly', () => {
    const times = BigInt64Array.of(1n, 3n, 5n).map((t) => t + 2n ** 60n);
    expect(searchsorted(times, 2n ** 60n + 4n)).toBe(2);
    expect(searchsorted(times, times, { side: 'right' }).toArray()).toEqual([1, 2, 3]);
    expect(searchsorted(times, [2 ** 60, 2 ** 61]).toArray()).toEqual([0, 3]);
    expect(searchsorted(BigUint64Array.of(1n, 2n ** 64n - 1n), 2n ** 64n - 2n)).toBe(1);
  });

  test('bad arguments are named', () => {
    expectError(() => searchsorted(rt.array([1, 3, 2]), 2), DTypeError, 'element 1', 'sort()');
    expectError(() => searchsorted(rt.array(noise(1e5)), 0), DTypeError, 'sort()');
    expectError(() => searchsorted(rt.zeros([2, 2]), 0), ShapeError, 'one axis');
    expectError(() => searchsorted(rt.zeros([2]), 0, { side: 'up' }), DTypeError, 'right');
    expectError(() => searchsorted(rt.zeros([2], vector(2)), 0), DTypeError);
  });
});
