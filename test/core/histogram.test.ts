import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DTypeError, ShapeError, assign, histogram, index, lazy, map } from 'broadside';
import { check, expectError, expectSame, laidOut, noise, range } from '../support/arrays.js';
import { KEY_PATTERNS, runtimesForFile, shapeAndLayout } from '../support/primitives.js';

const runtimes = await runtimesForFile();
const rt = runtimes[1];

const edgesOf = (bins, [low, high], round = Number) =>
  range(bins + 1).map((i) => round(i === bins ? high : i * ((high - low) / bins) + low));

/** By a search of the edges. */
function plainHistogram(values, edges) {
  const counts = new Float64Array(edges.length - 1);
  for (const x of values) {
    if (!(x >= edges[0] && x <= edges.at(-1))) continue;
    let [low, high] = [0, counts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (x >= edges[middle]) low = middle;
      else high = middle;
    }
    counts[low]++;
  }
  return counts;
}

const hundredths = range(101).map((i) => i / 100);
const tenths = range(61).map((i) => (i - 30) / 10);

// The counts are those of numpy.histogram 1.24.
test.each([
  ['hundredths', hundredths, 'float64', { bins: 10, range: [0, 1] }, [10, 10, 11, 9, 10, 11, 10, 9, 10, 11]],
  [
    'hundredths',
    hundredths,
    'float32',
    { bins: 10, range: [0, 1] },
    [10, 10, 10, 10, 10, 10, 10, 10, 10, 11],
  ],
  ['tenths', tenths, 'float64', { bins: 12, range: [-1.2, 2.4] }, [4, 2, 3, 3, 4, 2, 4, 2, 3, 3, 3, 4]],
  ['tenths', tenths, 'float32', { bins: 12, range: [-1.2, 2.4] }, [3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4]],
  ['bytes', range(256), 'uint8', { bins: 7 }, [37, 36, 37, 36, 37, 36, 37]],
  ['equal values', [5, 5, 5], 'float64', undefined, [0, 0, 0, 0, 0, 3, 0, 0, 0, 0]],
  ['values around an empty range', [1, 2, 2.5], 'float64', { bins: 3, range: [2, 2] }, [0, 1, 1]],
  ['hundredths', hundredths, 'float64', { bins: [-Infinity, 0.1, 0.1, 0.5, 0.9] }, [10, 0, 40, 41]],
  ['no values', [], 'float64', { bins: 2 }, [0, 0]],
])('%s are counted as NumPy counts them (%#)', (_, data, dtype, options, counts) => {
  expect(histogram(rt.array(data, { dtype }), options).toArray()).toEqual(counts);
});

test('values on, beside and beyond the edges fall where a search of the edges puts them', () => {
  const cases = fc.record({
    bins: fc.integer({ min: 1, max: 300 }),
    low: fc.integer({ min: -100_000, max: 100_000 }).map((n) => n / 70),
    width: fc.integer({ min: 1, max: 100_000 }).map((n) => n / 10),
    scale: fc.constantFrom(1, 1e-20, 1e20),
    Typed: fc.constantFrom(Float64Array, Float32Array),
  });
  const property = fc.property(cases, ({ bins, low, width, scale, Typed }) =>
    rt.scope(() => {
      const limits = [low * scale, (low + width) * scale];
      const isSingle = Typed === Float32Array;
      const edges = edgesOf(bins, limits, isSingle ? Math.fround : Number);
      const nudges = [-1e6, -40, -2, -1, 0, 1, 2, 40, 1e6].map((n) => 1 + n * 2 ** (isSingle ? -24 : -53));
      // Runs of one value, so that some vectors hold nothing else.
      const near = edges.flatMap((edge) => nudges.flatMap((nudge) => Array(16).fill(edge * nudge)));
      const data = Typed.from([NaN, Infinity, -Infinity, 1e300, -1e300, -0, ...near, NaN]);
      expectSame(histogram(rt.array(data), { bins, range: limits }).data, plainHistogram(data, edges));
    }),
  );
  check(property, 60);
});

test('listed edges may be uneven, repeated or infinite', () => {
  const number = fc.oneof(fc.integer({ min: -20, max: 20 }), fc.double({ noNaN: true }));
  const property = fc.property(
    fc.array(number, { minLength: 2, maxLength: 40, size: 'max' }),
    fc.array(fc.oneof(number, fc.constant(NaN)), { maxLength: 100, size: 'max' }),
    (list, data) => {
      const edges = Float64Array.from(list).sort();
      expectSame(histogram(rt.array(data), { bins: edges }).data, plainHistogram(data, edges));
    },
  );
  check(property);
});

test('any view of any dtype is counted, by default from its smallest to its largest element', () => {
  const dtypes = fc.constantFrom('float64', 'int16', 'uint32', 'int64', 'bool');
  const property = fc.property(shapeAndLayout(0, 3, 9), dtypes, ({ shape, layout }, dtype) =>
    rt.scope(() => {
      const array = laidOut(rt, shape, layout, dtype, (i) => (i * 7919) % 41);
      const values = Array.from(array.toTypedArray(), Number);
      const [low, high] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 1];
      const limits = low === high ? [low - 0.5, high + 0.5] : [low, high];
      expectSame(histogram(array).data, plainHistogram(values, edgesOf(10, limits)));
    }),
  );
  check(property);
});

test.each([7, 5000, 1_100_000])(
  'skewed and even data in %i bins give the same counts on any threads',
  async (bins) => {
    const options = { bins, range: [-0.9, 999] };
    for (const data of [noise(200_001).map((x) => 1000 * x), KEY_PATTERNS.skewed(200_001, 1000)]) {
      const expected = plainHistogram(data, edgesOf(bins, options.range));
      for (const on of runtimes)
        on.scope(() => expectSame(histogram(on.array(data), options).data, expected));
      expectSame((await histogram.async(rt.array(data), options)).data, expected);
    }
  },
);

test('a lazy source is counted with no array, and a random one is drawn once', () => {
  const out = rt.zeros([4], 'int32');
  const { allocations } = rt.stats();
  histogram(
    lazy((i) => (i * i) % 4, index(3_000_000)),
    { range: [0, 4], out },
  );
  expect(rt.stats().allocations).toBe(allocations);
  expect(out.toArray()).toEqual([1_500_000, 1_500_000, 0, 0]);
  const draws = map((x) => x, rt.rng(2).normal(50_000)).data;
  const edges = edgesOf(10, [Math.min(...draws), Math.max(...draws)]);
  expectSame(histogram(rt.rng(2).normal(50_000)).data, plainHistogram(draws, edges));
});

test('repeated calls follow the data and the options, and each makes an array of its own', () => {
  const x = rt.array([0, 1, 2, 3]);
  const scaled = (gain, options) =>
    histogram(
      lazy((v, k) => v * k, x, gain),
      options,
    );
  const results = [
    scaled(1, { bins: 2, range: [0, 4] }),
    scaled(2, { bins: 2, range: [0, 4] }),
    scaled(2, { bins: 2, range: [0, 4.5] }),
    scaled(2, { bins: 3, range: [0, 4.5] }),
    scaled(0, { bins: 2 }),
    scaled(5, { bins: 2 }),
  ];
  expect(results.map((counts) => counts.toArray().join())).toEqual([
    '2,2',
    '1,2',
    '2,1',
    '1,1,1',
    '0,4',
    '2,2',
  ]);
  const [out, none] = [rt.zeros([2]), rt.zeros([0])];
  for (const gain of [3, 4])
    expect(
      histogram(
        lazy((v, k) => v * k, none, gain),
        { out },
      ).toArray(),
    ).toEqual([0, 0]);
});

test('each round of a plan counts afresh, with the range of that round', () => {
  const x = rt.array([1, 2, 3, 4]);
  let counts;
  const plan = rt.plan(() => {
    assign(x, (v) => v * v, x);
    counts = histogram(x, { bins: 2 });
  });
  plan.run({ repeat: 3 });
  expect(counts.toArray()).toEqual([3, 1]);
});

test('the output may be a view, or the source itself', () => {
  const x = rt.array([0, 0, 2], { dtype: 'uint8' });
  histogram(x, { out: x.view('::-1') });
  expect(x.toArray()).toEqual([1, 0, 2]);
});

test('bad arguments are refused, and leave the output unchanged', () => {
  const [x, out] = [rt.array([1, 2]), rt.full([2], 7)];
  for (const bins of [0, 1.5, NaN, '2', null, [0], [1, 0], [0, NaN], [0, '1']])
    expectError(() => histogram(x, { bins }), DTypeError, 'bins');
  for (const limits of [[2, 1], [0, Infinity], [NaN, 1], [0], 3, null])
    expectError(() => histogram(x, { range: limits }), DTypeError, 'range');
  expectError(() => histogram(rt.array([1, NaN]), { out }), DTypeError, 'NaN', '`range`');
  expectError(() => histogram(x, { range: [1, 1 + 2 ** -52], out }), DTypeError, 'distinct');
  expectError(() => histogram(x, { range: [-1e308, 1e308], out }), DTypeError, 'finite');
  expectError(() => histogram(x, { bins: 3, out }), ShapeError, '[3]', '[2]');
  expectError(() => histogram(x, { weight: x }), DTypeError, 'weight');
  expectError(() => histogram(x, { bins: [0, 1], range: [0, 1] }), DTypeError, '`range`');
  expectError(() => histogram(x, 5), DTypeError, 'options');
  expectError(() => histogram(rt.zeros([2], 'complex64')), DTypeError, 'field');
  expect(out.toArray()).toEqual([7, 7]);
});

test('edges may be an array or a lazy source, read when the call runs', () => {
  const x = rt.array([0, 0.5, 1, 2, 2, 3]);
  const edges = rt.linspace(0, 2, 3);
  expect(histogram(x, { bins: edges }).toArray()).toEqual([2, 3]);
  expect(histogram(x, { bins: lazy((edge) => 2 * edge, edges) }).toArray()).toEqual([3, 3]);
  expect(histogram(x, { bins: rt.array([9n, 3n, 1n, 0n]).view('::-1') }).toArray()).toEqual([2, 3, 1]);
  const out = rt.zeros(2);
  const plan = rt.plan(() => histogram(x, { bins: edges, out }));
  edges.set(1, 0.25);
  plan.run();
  expect(out.toArray()).toEqual([1, 4]);
  expectError(() => histogram(x, { bins: rt.array([0, 2, 1]), out }), DTypeError, 'rising');
  expectError(() => histogram(x, { bins: rt.array([0, NaN, 1]), out }), DTypeError, 'rising');
  expectError(() => histogram(x, { bins: rt.zeros([2, 2]) }), ShapeError, '[2, 2]');
  expect(out.toArray()).toEqual([1, 4]);
});
