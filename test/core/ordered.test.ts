import { describe, expect, test } from 'vitest';
import { BoundsError, DTypeError, KernelError, ShapeError } from 'broadside';
import { explain, index, lazy, map, neighbors, reduce, scan, sum } from 'broadside';
import { expectError, expectSame, laidOut, noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 5 });

const LENGTH = 120_001;
const floats = noise(LENGTH);
const DATA = {
  float64: floats,
  int32: Int32Array.from(floats, (v) => v * 2 ** 31),
  uint8: Uint8Array.from(floats, (v) => 128 + v * 128),
  float32: Float32Array.from(floats),
  gaps: floats.map((v, i) => (i % 1000 === 999 ? NaN : Math.min(0, v) * (i % 2 ? 0 : -0))),
};
const ARRAYS = Object.fromEntries(Object.entries(DATA).map(([name, data]) => [name, rt.array(data)]));

function plainScan(op, values) {
  let last;
  return Array.from(values, (v, i) => (last = i === 0 ? v : op(last, v)));
}

describe('reduce gives the bits of Array.prototype.reduce', () => {
  test('a sum of squares is 96', () => {
    expect(reduce((s, v) => s + v * v, 0, rt.array([0, 1, 2, 3, 4, 5, 6, 0, 1, 2]))).toBe(96);
  });

  const ORDERED = [
    ['float64', (s, v) => s + v * v, 0],
    ['float64', (s, v) => s - v, 0.1],
    ['float64', (s, v) => v - s, 0],
    ['float64', (s, v) => 0.9 * s + v, 1],
    ['float32', (s, v) => s + v * v, 0],
    ['uint8', (s, v) => s + 2 * v, 0.1],
    ['int32', (s, v) => s + v * v, 0],
    ['uint8', (s, v) => s + 0.1 + 0.9 + v, 0],
    ['uint8', (h, v) => (h * 31 + v) | 0, 7],
    ['uint8', (h, v) => Math.imul(h ^ v, 16777619) >>> 0, 2166136261],
    ['uint8', (s, v) => (s < 5000 ? s + v : s), 0],
    ['uint8', (s, v) => (v > 9 ? s + 1 : 0), 0],
    ['uint8', (s, v) => Math.max(s + v - 128, 0), 0],
    ['gaps', (m, v) => (m > v ? m : v), 1],
    ['uint8', ([a, b], v) => [b, (a + v) % 1009], [0, 1]],
    ['uint8', ([a, b]) => [b, a], [0, 1]],
    ['float64', ({ n, mean }, v) => ({ n: n + 1, mean: mean + (v - mean) / (n + 1) }), { mean: 0, n: 0 }],
    ['float64', ({ rises, last }, v) => ({ rises: rises && v > last, last: v }), { rises: true, last: -2 }],
    ['uint8', (counts, v) => (counts[v & 3]++, counts), [0, 0, 0, 0]],
  ];
  const PARALLEL = [
    ['uint8', (s, v) => s + v * v, 3],
    ['int32', (a, b) => a + b, -5],
    ['float64', (n, v) => (v > 0.5 ? n + 1 : n), 0],
    ['float32', (n) => n + 1, 2 ** 24],
    ['float64', (m, v) => Math.max(m, Math.abs(v)), 0],
    ['gaps', (m, v) => Math.min(m, v), 5],
    ['gaps', (m, v) => (v > m ? v : m), -Infinity],
    ['gaps', (m, v) => (v <= m ? v : m), 3],
    ['int32', (a, b) => (a > b ? a : b), 0],
    ['int32', (s, v) => (s + v) | 0, 1],
    ['int32', (s, v) => s ^ (v >> 3), 9],
    ['uint8', (s, v) => (s | (1 << (v & 31))) >>> 0, 0],
    ['int32', (s, v) => Math.imul(s, v | 1), 1],
    ['float64', (a, b) => a | b, 0.5],
    ['float64', (ok, v) => ok && v < 0.9999, true],
    ['float64', (seen, v) => seen || v > 2, false],
    ['float64', (odd, v) => odd !== v > 0, false],
    ['gaps', (a, b) => a || b, 0],
    ['float64', (a, b) => (b > 0.99 ? b : a), -1],
    [
      'float64',
      (s, v) => ({ n: s.n + 1, low: Math.min(s.low, v), tag: s.tag }),
      { n: 0, low: Infinity, tag: 0.5 },
    ],
  ];

  test.each([...ORDERED.map((row) => [...row, true]), ...PARALLEL.map((row) => [...row, false])])(
    'over %s, with %s from %j',
    (name, op, init, ordered) => {
      for (const stop of [LENGTH, 11, 0]) {
        const expected = DATA[name].subarray(0, stop).reduce(op, structuredClone(init));
        expect(reduce(op, init, ARRAYS[name].view({ stop }))).toEqual(expected);
      }
      const explanation = explain(reduce, op, init, ARRAYS[name]);
      expect(explanation.ordered).toBe(ordered);
      if (ordered) expect(explanation.chunks).toBe(1);
    },
  );

  test.each([
    [[300, 211], { order: [0, 1], steps: [1, 1] }],
    [[3, 9001], { order: [1, 0], steps: [-1, 2] }],
    [[19, 35, 41], { order: [2, 0, 1], steps: [1, -1, 1] }],
  ])('along any axes of a view of shape %j', (shape, layout) => {
    const array = laidOut(rt, shape, layout, 'float64', (i) => floats[i]);
    const op = ([y, before], v) => [0.5 * y + v - before, y];
    for (const axes of [[0], [1], range(shape.length), [0, shape.length - 1]]) {
      const kept = range(shape.length).filter((axis) => !axes.includes(axis));
      const flat = array.transpose([...kept, ...axes]).toTypedArray();
      const length = axes.reduce((size, axis) => size * shape[axis], 1);
      const expected = range(flat.length / length).map(
        (k) => flat.subarray(k * length, (k + 1) * length).reduce(op, [1, 2])[0],
      );
      expectSame(reduce(op, [1, 2], array, { axis: axes }).field(0).toTypedArray(), expected);
    }
  });

  test('separate results still share threads and lanes', () => {
    const table = rt.zeros([2000, 2000]);
    for (const axis of [0, 1])
      expect(explain(reduce, (y, v) => 0.9 * y + Math.sqrt(v), 0, table, { axis })).toMatchObject({
        ordered: true,
        simd: true,
        threads: rt.threads,
      });
    expect(explain(scan, (y, v) => 0.9 * y + v, table, { axis: 0 })).toMatchObject({
      ordered: true,
      simd: true,
    });
  });

  test('a repeated call follows its init from whole numbers to fractions', () => {
    const op = (s, v) => s + 3 * v;
    for (const init of [0, 1, 0.1, 2 ** 53, -0, 2, NaN])
      expect(reduce(op, init, ARRAYS.uint8)).toBe(DATA.uint8.reduce(op, init));
  });

  test('elements may be structs, stencils or plain arrays, and a call may be async or planned', async () => {
    const rows = range(50).map((i) => ({ price: i / 7, sold: i % 3 === 0 }));
    const takings = (total, { price, sold }) => (sold ? total + price : total);
    expect(await reduce.async(takings, 0, rt.array(rows))).toBe(rows.reduce(takings, 0));
    const steps = lazy((n) => n.at(1) - n.at(0), neighbors(rt.array([1, 4, 9, 16]), { border: 'clamp' }));
    expect(reduce((s, v) => 10 * s + v, 0, steps)).toBe(3570);
    expect(reduce((s, v) => 10 * s + v, 0, Float64Array.of(1, 2, 3))).toBe(123);
    const digits = rt.array([1, 2]);
    rt.plan(() => reduce((s, v) => 10 * s + v, 0, digits, { out: digits.view(1) })).run({ repeat: 2 });
    expect(digits.toArray()).toEqual([1, 22]);
  });

  test('an index that depends on the accumulator is checked against the real one', () => {
    const op = (n) => n + 1 + 0 * [1, 2, 3][n];
    expect(reduce(op, 0, rt.zeros(3))).toBe(3);
    expectError(() => reduce(op, 0, rt.zeros(4)), BoundsError);
  });
});

describe('scan gives the bits of a plain loop', () => {
  test.each([
    ['float64', (y, v) => 0.9 * y + v, true],
    ['float64', (s, v) => s + v * v, true],
    ['float64', (a, b) => a - b, true],
    ['uint8', (h, v) => (h * 31 + v) | 0, true],
    ['int32', (a, b) => (a + b) >>> 0, true],
    ['gaps', (a, b) => (a > b ? a : b), true],
    ['gaps', (a, b) => (b > a ? b : a), undefined],
    ['gaps', (a, b) => (Number.isNaN(b) ? a : b), false],
    ['float64', (a, b) => Math.max(a, b), false],
    ['int32', (a, b) => a ^ b, false],
  ])('over %s, with %s', (name, op, ordered) => {
    for (const stop of [LENGTH, 20_000, 1])
      expectSame(scan(op, ARRAYS[name].view({ stop })).data, plainScan(op, DATA[name].subarray(0, stop)));
    if (ordered !== undefined) expect(explain(scan, op, ARRAYS[name]).ordered).toBe(ordered);
  });

  test.each([[[3, 40_000]], [[400, 300]]])('along each axis of shape %j, in place', (shape) => {
    const op = (y, v) => 0.9 * y + v;
    const data = floats.subarray(0, 120_000);
    const expected = range(shape[0]).flatMap((i) =>
      plainScan(op, data.subarray(i * shape[1], (i + 1) * shape[1])),
    );
    const rows = rt.array(data, { shape });
    const columns = rows.transpose().clone();
    expectSame(scan(op, rows, { axis: 1, out: rows }).toTypedArray(), expected);
    expectSame(scan(op, columns, { axis: 0, out: columns }).transpose().toTypedArray(), expected);
  });

  test('booleans stay booleans to the function', () => {
    const run = (n, v) => (v === true ? n + 1 : 0);
    const flags = rt.array([true, true, false, true]);
    expect(scan(run, flags).toArray()).toEqual([1, 2, 0, 1]);
    expect(scan((n, v) => (v === true ? n + 1 : n), flags).toArray()).toEqual([1, 2, 2, 3]);
    const differs = (a, b) => a !== b;
    expect(scan(differs, rt.array([1, 1, 0, 1])).toArray()).toEqual(
      plainScan(differs, [1, 1, 0, 1]).map(Number),
    );
    expect(reduce(differs, 1, flags)).toBe(Number([true, true, false, true].reduce(differs, 1)));
  });
});

describe('the options', () => {
  const add = (a, b) => a + b;
  const x = ARRAYS.float64;

  test('a plain float sum is regrouped, unless associative is false', () => {
    expect(explain(reduce, add, 0, x).text).toContain('associative: false');
    expect(reduce(add, 5, x)).toBeCloseTo(floats.reduce(add, 5), 9);
    expect(reduce(add, 5, x, { associative: false })).toBe(floats.reduce(add, 5));
    expectSame(scan(add, x, { associative: false }).data, plainScan(add, floats));
  });

  test('associative or commutative lets any function use every thread', () => {
    const affine = ([a, b], [c, d]) => [(a * c) % 1009, (b * c + d) % 1009];
    const steps = lazy((i) => [1 + (i % 1008), i % 7], index(LENGTH));
    const expected = plainScan(affine, map((step) => step, steps).toArray());
    expect(reduce(affine, [1, 0], steps, { associative: true })).toEqual(expected.at(-1));
    expectSame(
      scan(affine, steps, { associative: true }).field(1).data,
      expected.map((step) => step[1]),
    );
    for (const options of [{ associative: true }, { commutative: true }]) {
      const parallel = { ordered: false, threads: rt.threads };
      expect(explain(reduce, affine, [1, 0], steps, options)).toMatchObject(parallel);
      expect(explain(scan, affine, steps, options)).toMatchObject(parallel);
    }
  });

  test('with associative, a sum of terms is regrouped and still adds each term once', () => {
    const op = (s, v) => s + v * v;
    expect(explain(reduce, op, 0, x).text).toContain('{ associative: true }');
    expect(explain(reduce, op, 0, x, { associative: true })).toMatchObject({ ordered: false, simd: true });
    expect(reduce(op, 1, x, { associative: true })).toBeCloseTo(floats.reduce(op, 1), 7);
  });

  test('explaining keeps no memory and draws no random numbers', () => {
    const [first, second] = [rt.rng(1), rt.rng(1)];
    const before = rt.stats().bytesInUse;
    explain(scan, add, first.uniform(1000));
    expect(rt.stats().bytesInUse).toBe(before);
    expect(sum(first.uniform(9))).toBe(sum(second.uniform(9)));
  });

  test('bad calls are refused with the reason', () => {
    expectError(() => reduce(add, 0, x, { associative: 'yes' }), DTypeError, 'true or false');
    expectError(() => reduce((s, v) => [s, v], 0, x), KernelError, 'result');
    expectError(() => reduce((s, v) => ({ total: s.sum + v }), { sum: 0 }, x), KernelError, 'total');
    expectError(() => reduce((s, v) => s - v, 0.5, index(2 ** 32)), ShapeError, 'associative');
  });
});
