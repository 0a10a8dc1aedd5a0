/** `unique` and `groupBy`. */
import { describe, expect, test } from 'vitest';
import {
  BroadsideError,
  DTypeError,
  ShapeError,
  constant,
  fill,
  groupBy,
  lazy,
  struct,
  unique,
  vector,
} from 'broadside';
import { expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';
import { KEY_PATTERNS } from '../support/primitives.js';

const single = await runtimeForFile({ threads: 1 });
const rt = await runtimeForFile({ threads: 5 });
const skipNaN = true;

/** The positions of each key, by rising key. A Map takes the two zeros for one key, and all NaNs too. */
function positionsByKey(keys) {
  const found = new Map();
  keys.forEach((key, i) => (found.get(key) ?? found.set(key, []).get(key)).push(i));
  return new Map(Array.from(keys.constructor.from(found.keys()).sort(), (key) => [key, found.get(key)]));
}

const whole = (length, bins) => KEY_PATTERNS.even(length, bins);
/** Between them, they take each way to a slot: by value, with and without gaps, by hashing, and by sorting. */
const KEYS = {
  close: (length) => Int32Array.from(whole(length, 40), (key) => key - 20),
  gapped: (length) => Int16Array.from(whole(length, 40), (key) => key * key),
  distant: (length) => Uint32Array.from(whole(length, 300), (key) => key * 14_000_029),
  fractional: (length) => whole(length, 50).map((key) => [NaN, Infinity, -Infinity, 0][key] ?? key / 8),
  singles: (length) => Float32Array.from(whole(length, 50), (key) => key / 3),
  distinct: (length) => noise(length, 9),
  wide: (length) => BigInt64Array.from(whole(length, 50), (key) => 2n ** 62n - BigInt(key)),
  closeWide: (length) => BigUint64Array.from(whole(length, 50), (key) => 2n ** 40n + BigInt(key)),
};

describe('unique', () => {
  test.each(Object.keys(KEYS))('of %s keys', (kind) => {
    for (const length of [1, 2, 1001, 140_003]) {
      const keys = KEYS[kind](length);
      const expected = positionsByKey(keys);
      const { values, counts, inverse } = unique(rt.array(keys));
      const distinct = values.toTypedArray();
      expect(distinct.constructor).toBe(keys.constructor);
      expectSame(distinct, [...expected.keys()]);
      expectSame(
        counts.data,
        [...expected.values()].map(({ length }) => length),
      );
      expectSame(
        Array.from(inverse.data, (at) => distinct[at]),
        keys,
      );
    }
  });

  test.each([3, 70_000])(
    'among %i elements, the zeros are one value, and so are NaNs of any bits',
    (length) => {
      const keys = Float64Array.from({ length: 2 * length }, (_, i) => [-0, NaN, 0][i % 3]);
      keys.fill(NaN, length);
      new BigUint64Array(keys.buffer)[length] = 2n ** 64n - 1n;
      const { values, counts } = unique(keys);
      expect(values.toArray()).toEqual([-0, NaN]);
      expect(counts.get(1)).toBe(keys.filter(Number.isNaN).length);
    },
  );

  test('views, lazy sources, booleans, and empty and 0-d arrays', () => {
    const plain = (source) => Object.values(unique(source)).map((array) => array.toArray());
    const a = rt.array([
      [5, 1, 5],
      [2, 2, 1],
    ]);
    expect(plain(a.transpose().view('::-2'))).toEqual([
      [1, 2, 5],
      [1, 1, 2],
      [
        [2, 0],
        [2, 1],
      ],
    ]);
    expect(plain(lazy((x) => x > 1, a))).toEqual([
      [false, true],
      [2, 4],
      [
        [1, 0, 1],
        [1, 1, 0],
      ],
    ]);
    expect(plain(rt.zeros([2, 0]))).toEqual([[], [], [[], []]]);
    expect(plain(rt.array(2.5))).toEqual([[2.5], [1], 0]);
  });

  test('whole numbers at the ends of their range', () => {
    for (const keys of [
      Int32Array.of(-(2 ** 31), 2 ** 31 - 1),
      Uint32Array.of(2 ** 32 - 2, 2 ** 32 - 1),
      Float64Array.of(2 ** 53 - 2, 2 ** 53 - 1),
      BigInt64Array.of(2n ** 53n, 2n ** 53n + 1n),
      BigInt64Array.of(-(2n ** 63n), 2n ** 63n - 1n),
    ])
      expect(unique(keys.toReversed()).values.toTypedArray()).toEqual(keys);
  });
});

describe('groupBy', () => {
  const total = (xs) => xs.reduce((a, b) => a + b, 0);
  const spread = (xs, centre = total(xs) / xs.length) => total(xs.map((x) => (x - centre) ** 2)) / xs.length;
  const REFERENCES = {
    sum: total,
    mean: (xs) => total(xs) / xs.length,
    min: (xs) => (xs.length > 0 ? Math.min(...xs) : NaN),
    max: (xs) => (xs.length > 0 ? Math.max(...xs) : NaN),
    count: (xs) => xs.length,
    variance: spread,
    std: (xs) => Math.sqrt(spread(xs)),
    median(xs) {
      const sorted = Float64Array.from(xs).sort();
      return xs.some(Number.isNaN) ? NaN : (sorted[(xs.length - 1) >> 1] + sorted[xs.length >> 1]) / 2;
    },
  };
  const rounded = (values) => Array.from(values, (value) => Math.fround(value + 0));

  test.each(['close', 'gapped', 'fractional', 'distinct'])(
    '%s keys give each aggregate, alike on any threads',
    (kind) => {
      const keys = KEYS[kind](kind === 'distinct' ? 3001 : 40_009);
      const data = noise(keys.length).map((x) => (x > 0.999 ? NaN : x));
      const groups = [...positionsByKey(keys).values()].map((positions) => positions.map((i) => data[i]));
      for (const [aggregate, reference] of Object.entries(REFERENCES)) {
        for (const skipNaN of [false, true]) {
          const [many, one] = [rt, single].map(
            (runtime) => groupBy(runtime.array(keys), data, aggregate, { skipNaN }).values.data,
          );
          const expected = groups.map((xs) => reference(skipNaN ? xs.filter((x) => x === x) : xs));
          expectSame(rounded(many), rounded(expected));
          expectSame(one, many);
        }
      }
    },
  );

  test('further axes are kept, and keys may have several', () => {
    const table = rt.arange(8).reshape([2, 4]).transpose();
    const keys = rt.array([9, 3, 9, 3]);
    expect(groupBy(keys, table, 'sum').values.toArray()).toEqual([
      [4, 12],
      [2, 10],
    ]);
    expect(groupBy(keys, table, 'max').values.toArray()).toEqual([
      [3, 7],
      [2, 6],
    ]);
    expect(groupBy(keys, table, 'median').values.toArray()).toEqual([
      [2, 6],
      [1, 5],
    ]);
    expect(groupBy(keys, table, 'count').values.toArray()).toEqual([
      [2, 2],
      [2, 2],
    ]);
    expect(groupBy(keys, table, 'variance', { ddof: 1 }).values.toArray()).toEqual([
      [2, 2],
      [2, 2],
    ]);
    expect(
      groupBy(
        lazy((x) => x > 2, table),
        table,
        'mean',
      ).values.toArray(),
    ).toEqual([1, 5]);
  });

  test('vectors and structs are reduced field by field', () => {
    const rows = [
      { pos: [1, NaN], id: 4 },
      { pos: [5, 6], id: 9 },
      { pos: [2, 8], id: 1 },
    ];
    const source = rt.array(rows, { dtype: struct({ pos: vector(2, 'float32'), id: constant('int8') }) });
    const of = (aggregate) => groupBy(Int8Array.of(0, 2, 0), source, aggregate, { skipNaN }).values.toArray();
    expect(of('mean')).toEqual([{ pos: [1.5, 8], id: 2.5 }, rows[1]]);
    expect(of('median')).toEqual(of('mean'));
    expect(of('min')).toEqual([{ pos: [1, 8], id: 1 }, rows[1]]);
  });

  test('a complex number is skipped if either part is NaN', () => {
    const z = rt.array(
      [
        { re: 1, im: 2 },
        { re: 50, im: NaN },
        { re: 3, im: 0 },
      ],
      { dtype: 'complex64' },
    );
    const { values } = groupBy(rt.zeros([3]), z, 'mean', { skipNaN });
    expect([values.dtype, values.toArray()]).toEqual(['complex64', [{ re: 2, im: 1 }]]);
    expectError(() => groupBy(rt.zeros([3]), z, 'max'), DTypeError, 'complex.abs');
  });

  test('empty and 0-d arrays', () => {
    for (const aggregate of Object.keys(REFERENCES)) {
      expect(groupBy(rt.array([5, 3, 5]), rt.zeros([3, 0]), aggregate).keys.toArray()).toEqual([3, 5]);
      expect(groupBy(rt.zeros([0]), rt.zeros([0, 2]), aggregate).values.shape).toEqual([0, 2]);
      expect(groupBy(rt.array(1), rt.array(4), aggregate).values.toArray()).toEqual([
        REFERENCES[aggregate]([4]),
      ]);
    }
  });

  test('small integers do not wrap, 64-bit ones are exact, and a large mean does not spoil a variance', () => {
    const keys = Uint8Array.of(1, 1, 0);
    const of = (data, aggregate) => [...groupBy(keys, data, aggregate).values.toTypedArray()];
    expect(of(Int8Array.of(127, 127, -128), 'sum')).toEqual([-128, 254]);
    expect(of(rt.array([true, false, true]), 'mean')).toEqual([1, 0.5]);
    expect(of(Float64Array.of(0, -0, 0), 'min')).toEqual([0, -0]);
    expect(of(Float64Array.of(1e15, 1e15 + 2, 1), 'variance')).toEqual([0, 1]);
    const wide = BigInt64Array.of(2n ** 61n + 1n, 2n ** 61n + 5n, -(2n ** 63n));
    expect(of(wide, 'sum')).toEqual([wide[2], 2n ** 62n + 6n]);
    expect(of(wide, 'min')).toEqual([wide[2], wide[0]]);
    expect(of(wide, 'max')).toEqual([wide[2], wide[1]]);
    expect(of(wide, 'mean')).toEqual([-(2 ** 63), 2 ** 61]);
    expect(of(wide, 'median')).toEqual([-(2 ** 63), 2 ** 61]);
    expect(of(wide, 'variance')).toEqual([0, 4]);
    expectError(
      () =>
        of(
          wide.map(() => 2n ** 62n),
          'sum',
        ),
      BroadsideError,
      'int64',
    );
  });

  test('64-bit results are numbers while they are safe', async () => {
    const [keys, data] = [Int8Array.of(0, 5, 0), BigInt64Array.of(2n ** 52n, -3n, 2n ** 52n + 1n)];
    expect(groupBy(keys, data, 'min').values.toArray()).toEqual([2 ** 52, -3]);
    expect((await groupBy.async(keys, data, 'max')).values.toArray()).toEqual([2 ** 52 + 1, -3]);
    expect((await groupBy.async(keys, data, 'sum')).values.toArray()).toEqual([2n ** 53n + 1n, -3n]);
    expect(groupBy(data, data, 'sum').values.dtype).toBe('float64');
  });

  test('an async call sees its arrays as they were at its turn', async () => {
    const [keys, data] = [rt.array([0.5, 1, 0.5]), rt.array([1, 2, 3])];
    const pending = groupBy.async(keys, data, 'sum');
    await Promise.all([fill.async(keys, 0), fill.async(data, 0)]);
    expect((await pending).values.toArray()).toEqual([4, 2]);
  });

  test('bad arguments are named', () => {
    const a = rt.array(range(3));
    expectError(() => groupBy(a, rt.zeros([4]), 'sum'), ShapeError, '[3]', '[4]');
    expectError(() => groupBy(a, a, 'avg'), DTypeError, "'mean'");
    expectError(() => groupBy(a, a), DTypeError, "'mean'");
    expectError(() => groupBy(a, a, 'sum', { ddof: 1 }), DTypeError, 'ddof');
    expectError(() => groupBy(['a', 'b', 'a'], a, 'sum'), DTypeError, 'keys');
    expectError(() => unique(a, { axis: 0 }), DTypeError, 'axis');
    expectError(() => rt.plan(() => unique(a)), BroadsideError, 'unique');
  });
});
