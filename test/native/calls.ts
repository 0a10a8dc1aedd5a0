/** Calls that between them make every kind of launch, and use every instruction that depends on a vector's width. */
import * as b from '../../src/index.js';
import { range, sizeOf } from '../../src/array/shape.js';
import { Random } from '../kernel/fuzz/random.js';

const EDGES = [
  0,
  0.5,
  1,
  1.5,
  2.5,
  255.5,
  2 ** 31 - 1,
  2 ** 31,
  2 ** 32 + 5,
  2 ** 52 + 2 ** 31,
  2 ** 53,
  2 ** 63 + 2 ** 11,
  2 ** 83 + 2 ** 31,
  1e22,
  1e300,
  5e-324,
  Infinity,
];
const SPECIAL = [NaN, ...EDGES, ...EDGES.map((value) => -value)];

/** Every pair of special values. */
export const pairsOf = (rt, dtype) => [
  rt.array(
    SPECIAL.flatMap((a) => SPECIAL.map(() => a)),
    { dtype },
  ),
  rt.array(
    SPECIAL.flatMap(() => SPECIAL),
    { dtype },
  ),
];

/** The same numbers from −`scale` to `scale` each time, which use all their bits. */
function noisy(rt, shape, dtype = 'float64', scale = 1) {
  const random = new Random(1);
  const values = Float64Array.from(
    { length: sizeOf(shape) },
    () => (scale * (3 * random.next() - 1.5)) / 1.5,
  );
  return rt.array(values, { shape, dtype });
}

const inEach = (name, dtypes, call) =>
  Object.fromEntries(dtypes.map((dtype) => [`${name} in ${dtype}`, (rt) => call(rt, dtype)]));
const FLOATS = ['float64', 'float32'];

/** Kernels that JavaScript itself computes exactly. */
export const EXACT = {
  extremes: (x, y) => [Math.min(x, y), Math.max(x, y), x < y ? x : y, Math.abs(x), -y],
  rounding: (x) => [Math.floor(x), Math.ceil(x), Math.trunc(x), Math.round(x), Math.fround(x)],
  bits: (x, y) => [x | 0, x >>> 0, x << y, x >> y, x >>> y, x >> 3, Math.clz32(x), Math.imul(x, y)],
};

export const CALLS = {
  ...inEach('transcendental functions', FLOATS, (rt, dtype) => {
    const kernel = (x, y) => [
      Math.sin(x),
      Math.exp(x),
      Math.log(x),
      Math.atan2(x, y),
      x ** y,
      x % y,
      Math.sqrt(x),
    ];
    return b.map(kernel, ...pairsOf(rt, dtype));
  }),
  ...inEach('reductions', FLOATS, (rt, dtype) => {
    const x = noisy(rt, [301, 277], dtype);
    return [b.sum(x), b.sum(x, { axis: 0 }), b.variance(x, { axis: 1 }), b.max(x), b.argmin(x, { axis: 0 })];
  }),
  ...inEach('matrix products', FLOATS, (rt, dtype) =>
    b.matmul(noisy(rt, [2, 71, 530], dtype), noisy(rt, [125, 530], dtype).transpose()),
  ),
  ...inEach('narrow integers', ['uint8', 'int16'], (rt, dtype) => {
    const x = noisy(rt, [1003], dtype, 40_000);
    return [(p) => (77 * p + 9) >> 4, (p) => p * 0.3 + 1].map((kernel) =>
      b.assign(rt.zeros([1003], dtype), kernel, x),
    );
  }),
  'a transposed operand, and short rows': (rt) => [
    b.map((p, q) => p + q, noisy(rt, [301, 301]), noisy(rt, [301, 301]).transpose()),
    b.map((p, q) => p * q, noisy(rt, [999, 3]), noisy(rt, [3])),
  ],
  'a stencil': (rt) =>
    b.map(
      (u) => u.at(-1, 0) + u.at(0, 1) - 2 * u.at(0, 0),
      b.neighbors(noisy(rt, [50, 91]), { border: 'wrap' }),
    ),
  'a loop that lanes leave': (rt) =>
    b.map(
      (c) => {
        let [z, rounds] = [0, 0];
        for (; rounds < 50 && Math.abs(z) < 2; rounds++) z = z * z + c;
        return [z, rounds];
      },
      noisy(rt, [1001], 'float64', 2),
    ),
  'scratch, recursion and indexed reads': (rt) => {
    const steps = (n) => (n <= 1 ? 0 : 1 + steps(n % 2 ? 3 * n + 1 : n / 2));
    const middle = (row) => row.slice().sort((p, q) => p - q)[row.length >> 1];
    return [
      b.map(
        b.kernel(steps, () => [steps]),
        rt.arange(200),
      ),
      b.map(middle, b.along(noisy(rt, [99, 9]), 1)),
    ];
  },
  'random numbers': (rt) => b.map((v) => v, rt.rng(5).normal(1001)),
  scans: (rt) => [
    b.cumsum(noisy(rt, [200_000])),
    b.cumsum(noisy(rt, [90, 75]), { axis: 0 }),
    b.reduce((s, v) => s / 2 + v, 0, noisy(rt, [90, 75]), { axis: 0 }),
  ],
  sorting: (rt) => [b.sort(noisy(rt, [1 << 18])), b.sort(noisy(rt, [64, 64]))],
  compaction: (rt) => {
    const list = rt.list();
    list.append(noisy(rt, [1 << 18]));
    list.removeWhere((v) => v > 0.3);
    return [list.items, b.filter((v) => v > 0, list.items)];
  },
  scattering: (rt) => {
    const x = noisy(rt, [1 << 18]);
    const spread = rt.array(
      range(1 << 18).map((i) => (i * 7919) % 200_003),
      { dtype: 'int32' },
    );
    return [
      b.histogram(x, { bins: 33, range: [-1, 1] }),
      b.scatterAdd(rt.zeros([1 << 18]), spread, x),
      b.scatterAdd(rt.zeros([100]), b.index(100), 1),
    ];
  },
};
