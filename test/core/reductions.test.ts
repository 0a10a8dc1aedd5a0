import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  ShapeError,
  all,
  any,
  argmax,
  argmin,
  count,
  createRuntime,
  index,
  kernel,
  lazy,
  map,
  max,
  mean,
  min,
  prod,
  reduce,
  std,
  sum,
  variance,
  vec,
  vector,
} from 'broadside';
import {
  check,
  expectError,
  expectSame,
  indicesOf,
  laidOut,
  layoutFor,
  noise,
  range,
  runtimeForFile,
} from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const plainSum = (values) => values.reduce((a, b) => a + b, 0);
const plainMin = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const plainMax = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const positionOf = (best) => (values) => values.findIndex((value) => Object.is(value, best(values)));

/** Exact on small whole numbers, in whatever order. */
const EXACT = [
  [sum, plainSum],
  [mean, (values) => plainSum(values) / values.length],
  [min, plainMin],
  [max, plainMax],
  [argmin, positionOf(plainMin)],
  [argmax, positionOf(plainMax)],
  [any, (values) => Number(values.some(Boolean))],
  [all, (values) => Number(values.every(Boolean))],
  [count, (values) => values.filter(Boolean).length],
  // Associative, but not commutative.
  [
    (source, options) => reduce((a, b) => (b > 0 ? b : a), -9, source, options),
    (values) => values.findLast((value) => value > 0) ?? -9,
  ],
  [
    (source, options) => reduce((a, b) => a + b, 100, source, { ...options, commutative: true }),
    (values) => 100 + plainSum(values),
  ],
];

/** The elements that go into each result, in row-major order. */
function groupsOf(array, axes) {
  const kept = range(array.shape.length).filter((axis) => !axes.includes(axis));
  const flat = [...array.transpose([...kept, ...axes]).toTypedArray()];
  const length = axes.reduce((size, axis) => size * array.shape[axis], 1);
  return indicesOf(kept.map((axis) => array.shape[axis])).map((_, k) =>
    flat.slice(k * length, (k + 1) * length),
  );
}

describe('along any axes', () => {
  test('each reduction of any view equals a plain loop', () => {
    const cases = fc
      .array(fc.constantFrom(1, 2, 3, 5, 16, 19, 70), { maxLength: 3 })
      .filter((shape) => shape.reduce((a, b) => a * b, 1) < 3000)
      .chain((shape) =>
        fc.tuple(
          fc.constant(shape),
          layoutFor(shape.length),
          fc.subarray(range(shape.length)),
          fc.constantFrom('float64', 'int8'),
          fc.nat(EXACT.length - 1),
          fc.boolean(),
        ),
      );
    check(
      fc.property(cases, ([shape, layout, axes, dtype, which, withNaN]) =>
        rt.scope(() => {
          const array = laidOut(rt, shape, layout, dtype, (i) =>
            withNaN && i % 97 === 5 ? NaN : ((i * i) % 13) - 4,
          );
          const [reduction, plain] = EXACT[which];
          expectSame(reduction(array, { axis: axes }).toTypedArray(), groupsOf(array, axes).map(plain));
        }),
      ),
      400,
    );
  });

  test.each([[[700, 301]], [[70_001, 3]], [[3, 70_001]], [[45, 67, 71]]])(
    'work that is split into pieces is right for shape %j',
    (shape) => {
      const size = shape.reduce((a, b) => a * b);
      const array = rt.array(
        noise(size).map((value) => Math.floor(value * 1e4) || 0),
        { shape },
      );
      for (const axes of [[0], [1], range(shape.length), [0, shape.length - 1]]) {
        const groups = groupsOf(array, axes);
        for (const [reduction, plain] of [
          EXACT[0],
          EXACT[9],
          [argmax, (values) => values.indexOf(plainMax(values))],
        ]) {
          expectSame(reduction(array, { axis: axes }).toTypedArray(), groups.map(plain));
        }
      }
    },
  );

  test('every length sums to its end and no further', () => {
    const x = rt.arange(1, 200_002);
    for (const n of [...range(70), 255, 256, 257, 4095, 4097, 65_535, 65_536, 65_537, 200_000])
      expect(sum(x.view({ stop: n }))).toBe((n * (n + 1)) / 2);
  });

  test('keepdims, negative axes and out shape the result', () => {
    const grid = rt.array([
      [1, 2, 3],
      [4, 5, 6],
    ]);
    expect(sum(grid, { axis: -1, keepdims: true }).toArray()).toEqual([[6], [15]]);
    expect(sum(grid, { keepdims: true }).toArray()).toEqual([[21]]);
    expect(prod(grid, { axis: 0 }).toArray()).toEqual([4, 10, 18]);
    const out = rt.zeros([], 'int32');
    for (let i = 0; i < 2; i++) expect(mean(grid, { out })).toBe(out);
    expect(out.get()).toBe(3);
  });

  test('out may be part of the source', () => {
    const grid = rt.full([600, 600], 1);
    sum(grid, { axis: 1, out: grid.view(-1) });
    expectSame(grid.view(-1).data, Array(600).fill(600));
  });
});

describe('values', () => {
  test('no elements give each identity', () => {
    const none = rt.zeros([0, 3]);
    expect(
      [sum, prod, mean, min, max, variance, any, all, count].map((reduction) => reduction(none)),
    ).toEqual([0, 1, NaN, Infinity, -Infinity, NaN, false, true, 0]);
    expect([sum(none, { axis: 0 }).toArray(), sum(none, { axis: 1 }).toArray()]).toEqual([[0, 0, 0], []]);
    expect(reduce((a, b) => a + b, 7, none)).toBe(7);
    expectError(() => argmin(none), ShapeError, 'no elements');
  });

  test('min and max order the zeros as Math does, and infinite sums stay infinite', () => {
    const zeros = rt.array(range(50).map((i) => (i === 20 ? -0 : 0)));
    expect([min(zeros), max(zeros), argmin(zeros)]).toEqual([-0, 0, 0]);
    const withAt = (value) => rt.array(range(1000).map((i) => (i === 500 ? value : 1)));
    expect([sum(withAt(Infinity)), sum(withAt(NaN)), argmin(rt.full([40], Infinity))]).toEqual([
      Infinity,
      NaN,
      0,
    ]);
  });

  test('a long sum loses no more than a few roundings', () => {
    const values = noise(1_000_003).map((value) => Math.round((value + 1.5) * 2 ** 51));
    const exact = Number(values.reduce((total, value) => total + BigInt(value), 0n));
    expect(Math.abs(sum(rt.array(values)) / exact - 1)).toBeLessThanOrEqual(2 ** -52);
    const tenths = lazy((i) => (i < 0 ? 0 : 0.1), index([1_000_000, 20], 1));
    expect(Math.abs(sum(tenths) / 2e6 - 1)).toBeLessThan(2 ** -51);
    expect(Math.abs(sum(tenths, { axis: 0 }).get(19) / 1e5 - 1)).toBeLessThan(2 ** -51);
  });

  test.each([
    [[512, 256], 0],
    [[500, 64], 0],
    [[200, 400], 1],
    [[256, 128], 1],
  ])('a heavy kernel over %j is shared out along axis %i', (shape, axis) => {
    const chunksRun = () => rt.stats().threads.reduce((total, { chunks }) => total + chunks, 0);
    const wave = (x) => Math.exp(-x) * Math.sin(x);
    const before = chunksRun();
    const sums = sum(lazy(wave, rt.full(shape, 0.5)), { axis });
    expect(chunksRun() - before).toBeGreaterThanOrEqual(16);
    expect(sums.get(7)).toBeCloseTo(shape[axis] * wave(0.5), 10);
  });

  test('a short sum keeps what a cancellation leaves', () => {
    expect(sum(rt.array([1e16, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1e16]))).toBe(13);
  });

  test('a float32 sum does not stall at 2^24', () => {
    const ones = lazy((one) => one, rt.full([2 ** 13, 1], 1, 'float32'), rt.zeros([2 ** 12 + 1], 'float32'));
    expect([sum(ones), mean(ones)]).toEqual([2 ** 25 + 2 ** 13, 1]);
    expect(sum(ones, { axis: 0 }).dtype).toBe('float32');
  });

  test('variance keeps its digits beside a large mean', () => {
    const x = rt.array([4, 7, 13, 16].map((value) => 1e9 + value));
    expect([variance(x), variance(x, { ddof: 1 }), std(x, { ddof: 1 })]).toEqual([22.5, 30, Math.sqrt(30)]);
    expect(
      variance(
        rt.array([
          [1, 3],
          [2, 8],
        ]),
        { axis: 1 },
      ).toArray(),
    ).toEqual([1, 9]);
  });

  test('a repeated reduction follows its values', () => {
    const x = rt.array([1, 3]);
    expect(
      [1, 2, 3].map((k) => [variance(lazy((v, k) => v * k, x, k)), reduce((a, b) => a + b, k, x)]),
    ).toEqual([
      [1, 5],
      [4, 6],
      [9, 7],
    ]);
  });

  test('positions beyond 2^32 are exact', () => {
    const big = 2 ** 17;
    const corner = lazy((i, j) => i + j, index([2, 1], 0), index([big], 0));
    expect(argmax(corner)).toBe(2 * big - 1);
    expect(max(lazy((i) => i, index([2 ** 30 + 3], 0)))).toBe(2 ** 30 + 2);
  });

  test('reduce multiplies matrices in order, and takes Math.max', () => {
    const times = ([a, b, c, d], [e, f, g, h]) => [
      (a * e + b * g) % 1009,
      (a * f + b * h) % 1009,
      (c * e + d * g) % 1009,
      (c * f + d * h) % 1009,
    ];
    const matrices = range(20_000).map((i) => [i % 7, 1, 1, 0]);
    expect(reduce(times, [2, 0, 1, 1], rt.array(matrices, { dtype: vector(4) }))).toEqual(
      matrices.reduce(times, [2, 0, 1, 1]),
    );
    expect(reduce(Math.max, -Infinity, rt.array([3, 9, 2]))).toBe(9);
    expect(reduce((a, b) => a + b, 0, rt.array([true, true, false]))).toBe(2);
    expect(reduce((a, b) => a && b, true, rt.array([true, false]))).toBe(false);
  });

  test('a centre of mass and a bounding box come from vectors and structs', () => {
    const points = range(5000).map((i) => [(i * 7) % 100, -((i * 3) % 50)]);
    const array = rt.array(points, { dtype: vector(2) });
    expect(mean(array)).toEqual([49.5, -24.5]);
    const union = kernel(
      (a, b) => ({ low: vec.min(a.low, b.low), high: vec.max(a.high, b.high) }),
      () => [vec],
    );
    const boxes = lazy((p) => ({ low: p, high: p }), array);
    for (const commutative of [false, true]) {
      expect(
        reduce(union, { low: [Infinity, Infinity], high: [-Infinity, -Infinity] }, boxes, { commutative }),
      ).toEqual({ low: [0, -49], high: [99, -0] });
    }
  });

  test('complex numbers multiply as complex numbers, and have a real variance', () => {
    const z = rt.array([
      { re: 1, im: 2 },
      { re: 3, im: 4 },
    ]);
    expect([sum(z), prod(z), variance(z)]).toEqual([{ re: 4, im: 6 }, { re: -5, im: 10 }, 2]);
    expectError(() => max(z), DTypeError, 'not defined');
  });

  test('bad options are typed errors', () => {
    const grid = rt.zeros([2, 3]);
    expectError(() => sum(grid, { axis: 2 }), ShapeError, '[2, 3]', 'axis 2');
    expectError(() => sum(grid, { axis: [0, 0] }), ShapeError, 'twice');
    expectError(() => sum(grid, { axes: 0 }), DTypeError, '`axes`');
    expectError(() => sum(grid, 0), DTypeError, 'options');
    expectError(() => sum(grid, { axis: 0, out: rt.zeros([2]) }), ShapeError, '[3]', '[2]');
    expectError(() => sum([1, 2]), DTypeError, 'rt.array');
    expectError(() => argmax(rt.zeros([2], vector(2))), DTypeError, 'field');
  });
});

test('1, 2, 3 and 8 threads give the same bits, on every run', async () => {
  const values = noise(600 * 701);
  const outcomes = [];
  for (const threads of [1, 2, 3, 8]) {
    const other = await createRuntime({ threads });
    const x = other.array(values, { shape: [600, 701] });
    const wave = lazy((v) => Math.sin(50 * v) * Math.exp(v), x);
    const run = async () => [
      sum(x),
      await sum.async(x),
      sum(wave),
      variance(x),
      reduce((a, b) => a + b, 0, x),
      sum(x.astype('float32')),
      ...sum(x, { axis: 0 }).data,
      ...mean(wave, { axis: 1 }).data,
      ...map((v) => v, wave)
        .view('::50')
        .toTypedArray(),
    ];
    outcomes.push(await run(), await run());
    await other.close();
  }
  expect(outcomes[0][0]).toBeCloseTo(plainSum(values), 8);
  for (const outcome of outcomes) expectSame(outcome, outcomes[0]);
});
