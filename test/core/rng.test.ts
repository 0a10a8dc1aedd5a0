import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  MemoryError,
  ShapeError,
  assign,
  copy,
  count,
  createRuntime,
  cumsum,
  explain,
  filter,
  histogram,
  index,
  lazy,
  map,
  max,
  mean,
  min,
  scatterAdd,
  sum,
  take,
  variance,
} from 'broadside';
import { Job, programOf } from '../../src/engine/job.js';
import { Expression } from '../../src/engine/expression/expression.js';
import { store, targetOf } from '../../src/engine/store.js';
import { expectError, expectSame, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();

/** Philox4x32-10 as the paper gives it, in bigints. */
function philox([c0, c1, c2, c3], [k0, k1]) {
  const word = (value) => BigInt.asUintN(32, value);
  for (let round = 0; round < 10; round++) {
    const [p0, p1] = [0xd2511f53n * c0, 0xcd9e8d57n * c2];
    [c0, c1, c2, c3] = [(p1 >> 32n) ^ c1 ^ k0, word(p1), (p0 >> 32n) ^ c3 ^ k1, word(p0)];
    [k0, k1] = [word(k0 + 0x9e3779b9n), word(k1 + 0xbb67ae85n)];
  }
  return [c0, c1, c2, c3];
}

/** The layout of src/ops/random/README.md. */
function halves(seed, draw, position) {
  const words = (value) => [BigInt.asUintN(32, BigInt(value)), BigInt.asUintN(32, BigInt(value) >> 32n)];
  const [d, p] = [words(draw), words(position)];
  const [w0, w1, w2, w3] = philox([d[0], p[0], d[1], p[1]], words(seed));
  return [(w0 << 32n) | w1, (w2 << 32n) | w3];
}

const unit = (bits) => Number(bits >> 12n) / 2 ** 52;
const uniforms = (seed, draw, n, half = 0) => range(n).map((i) => unit(halves(seed, draw, i)[half]));
const valuesOf = (source) => map((x) => x, source).toTypedArray();

describe('the stream', () => {
  test.each([
    ['0 0 0 0', '0 0', '6627e8d5 e169c58d bc57ac4c 9b00dbd8'],
    ['243f6a88 85a308d3 13198a2e 03707344', 'a4093822 299f31d0', 'd16cfe09 94fdcceb 5001e420 24126ea1'],
  ])("the reference gives Random123's answer for the counter %s", (...texts) => {
    const [counter, key, answer] = texts.map((text) => text.split(' ').map((word) => BigInt(`0x${word}`)));
    expect(philox(counter, key)).toEqual(answer);
  });

  test("seed 0 starts with Random123's answer for a zero counter", () => {
    const u = rt.rng(0).uniform([]);
    expect(map((a, b) => [a, b], u, u).get()).toEqual([unit(0x6627e8d5e169c58dn), unit(0xbc57ac4c9b00dbd8n)]);
  });

  test.each([0, 42, -1, 2 ** 53 - 1, 0x299f31d0a4093822n])(
    'seed %s gives the documented uniforms',
    (seed) => {
      const rng = rt.rng(seed);
      [1, 3, 4, 7, 8, 9, 1001].forEach((n, draw) =>
        expectSame(valuesOf(rng.uniform(n)), uniforms(seed, draw, n)),
      );
    },
  );

  test('positions beyond 2^32 carry into the fourth word of the counter', () => {
    // The whole source would take a minute, so a job made by hand computes the start of each row.
    const source = rt.rng(7).uniform([3, 2 ** 32 + 5]);
    const corner = rt.zeros([3, 9]);
    const job = new Job(rt.engine);
    store(Object.assign(new Expression(job, source), { shape: corner.shape }), targetOf([corner], true));
    rt.engine.executor.run(programOf(job.stages));
    job.dispose();
    expect(corner.toArray()).toEqual(
      range(3).map((i) => range(9).map((j) => unit(halves(7, 0, i * (2 ** 32 + 5) + j)[0]))),
    );
  });

  test.each([
    [0, 10],
    [-5, 5],
    [7, 8],
    [0, 2 ** 32],
    [-(2 ** 31), 2 ** 31],
    [2 ** 50, 2 ** 50 + 3e9],
  ])('integers from %d to %d follow the documented formula', (low, high) => {
    const expected = range(300).map((i) => low + Number((halves(3, 0, i)[0] * BigInt(high - low)) >> 64n));
    expectSame(valuesOf(rt.rng(3).integers(300, low, high)), expected);
    expectSame(
      copy(rt.zeros([300], 'int32'), rt.rng(3).integers(300, low, high)).data,
      Int32Array.from(expected),
    );
  });

  test.each([
    [0, 2 ** 32 + 1],
    [0, 1e10],
    [0, 2 ** 53],
    [-(2 ** 53), 2 ** 53 - 1],
  ])('integers from %d to %d take a whole draw each', (low, high) => {
    const expected = range(3000).map((i) => {
      const [h, k] = halves(3, 0, i);
      return Number(BigInt(low) + ((((h << 64n) | k) * (BigInt(high) - BigInt(low))) >> 128n));
    });
    expectSame(valuesOf(rt.rng(3).integers(3000, low, high)), expected);
    expectSame(
      copy(rt.zeros([3000], 'int32'), rt.rng(3).integers(3000, low, high)).data,
      Int32Array.from(expected),
    );
  });

  test('normals follow the documented formula', () => {
    valuesOf(rt.rng(5).normal(500)).forEach((value, i) => {
      const [u, v] = halves(5, 0, i).map(unit);
      expect(value).toBeCloseTo(Math.sqrt(-2 * Math.log(1 - u)) * Math.cos(2 * Math.PI * v), 13);
    });
  });

  test('the sources of one call take halves of blocks in order, and a normal takes a whole one', () => {
    const rng = rt.rng(9);
    const u = rng.uniform(50);
    const all = map((a, b, c, n, d) => [a, b, c, d, n], u, u, u, rng.normal(50), u);
    [
      [0, 0],
      [0, 1],
      [1, 0],
      [3, 0],
    ].forEach(([draw, half], i) => expectSame(all.field(i).toTypedArray(), uniforms(9, draw, 50, half)));
    expectSame(valuesOf(u), uniforms(9, 4, 50));
  });

  test('sources of other shapes or generators share no block', () => {
    const [first, second] = [rt.rng(1), rt.rng(2)];
    const sources = [
      first.uniform([6, 1]),
      second.uniform([6, 5]),
      first.uniform([5]),
      second.uniform([6, 5]),
    ];
    const all = map((a, b, c, d) => [a, b, c, d], ...sources);
    const at = (seed, position, half) => unit(halves(seed, 0, position)[half]);
    expect(all.toArray()).toEqual(
      range(6).map((i) =>
        range(5).map((j) => [at(1, i, 0), at(2, 5 * i + j, 0), at(1, j, 1), at(2, 5 * i + j, 1)]),
      ),
    );
  });
});

describe('what the numbers depend on', () => {
  test("the output's layout does not change them", () => {
    const out = rt.zeros([74, 41]).view('::-2').transpose();
    copy(out, rt.rng(4).uniform([41, 37]));
    expectSame(out.toTypedArray(), uniforms(4, 0, 41 * 37));
  });

  test('the consumer does not change them', () => {
    const stored = map((x) => x, rt.rng(6).uniform(5000));
    const table = rt.arange(10);
    const digits = (u) => lazy((u) => Math.floor(u * 10), u);
    for (const consume of [
      (u) => [min(u)],
      (u) => [Math.round(variance(u) * 1e12)],
      (u) => cumsum(digits(u)).toArray(),
      (u) => filter((x) => x < 0.3, u).toArray(),
      (u) => take(table, digits(u)).toArray(),
      (u) => histogram(u, { bins: 7, range: [0, 1] }).toArray(),
      (u) => histogram(u, { bins: 7 }).toArray(),
      (u) => scatterAdd(rt.zeros([10]), digits(u), 1).toArray(),
      (u) =>
        scatterAdd(rt.zeros([100_000]), digits(u), 1)
          .view(':10')
          .toArray(),
    ]) {
      const rng = rt.rng(6);
      expect(consume(rng.uniform(5000)), String(consume)).toEqual(consume(stored));
      expectSame(valuesOf(rng.uniform(3)), uniforms(6, 1, 3));
    }
  });

  test('draws with probabilities 0.2, 0.3 and 0.5 count the same on 1, 2, 3 and 8 threads', async () => {
    const n = 1_000_000;
    const results = [];
    for (const threads of [1, 2, 3, 8]) {
      const other = await createRuntime({ threads });
      const rng = other.rng(20);
      const outcomes = lazy((u) => (u < 0.2 ? 0 : u < 0.5 ? 1 : 2), rng.uniform(n));
      results.push([...scatterAdd(other.zeros([3]), outcomes, 1).toArray(), sum(rng.normal(n))]);
      await other.close();
    }
    for (const result of results) expect(result).toEqual(results[0]);
    [0.2, 0.3, 0.5].forEach((p, i) => expect(Math.abs(results[0][i] / n - p)).toBeLessThan(0.002));
  });

  test('warm calls, async calls and the rounds of a plan each take the next draw', async () => {
    const u = rt.rng(8).uniform(20);
    const total = rt.zeros([20]);
    const add = (total, u) => total + u;
    for (let i = 0; i < 3; i++) assign(total, add, total, u);
    await Promise.all([assign.async(total, add, total, u), assign.async(total, add, total, u)]);
    const plan = rt.plan(() => assign(total, add, total, u));
    plan.run({ repeat: 4 });
    await plan.runAsync({ repeat: 2 });
    const draws = range(11).map((draw) => uniforms(8, draw, 20));
    expectSame(
      total.data,
      range(20).map((i) => draws.reduce((sum, draw) => sum + draw[i], 0)),
    );
  });

  test('explaining a call, or a call that is refused, draws nothing', () => {
    const u = rt.rng(10).uniform(16);
    expect(explain((x) => x, u).simd).toBe(true);
    expectError(() => copy(rt.zeros([5]), u), ShapeError);
    expectSame(valuesOf(u), uniforms(10, 0, 16));
  });
});

test('a new seed, bound or length compiles nothing, and a reduction allocates nothing', () => {
  sum(rt.rng(1).integers(100_000, 0, 6));
  const rng = rt.rng(2n ** 63n);
  const { compiles, allocations } = rt.stats();
  expect(sum(rng.integers(100_000, 3, 4))).toBe(300_000);
  expect(sum(rng.integers(100_000, -9, -8))).toBe(-900_000);
  expect(sum(rng.integers(123_457, 2, 3))).toBe(246_914);
  expect(rt.stats()).toMatchObject({ compiles, allocations });
});

test('the distributions have their moments, tails and independence', () => {
  const n = 1_000_000;
  const rng = rt.rng(11);
  const [u, z] = [rng.uniform(n), rng.normal(n)];
  const within5Sigma = (actual, expected, spread) =>
    expect(Math.abs(actual - expected)).toBeLessThan((5 * spread) / Math.sqrt(n));
  within5Sigma(mean(u), 0.5, 0.29);
  within5Sigma(mean(z), 0, 1);
  within5Sigma(variance(z), 1, 1.42);
  within5Sigma(count(lazy((z) => Math.abs(z) > 3, z)) / n, 0.0026998, 0.052);
  within5Sigma(count(lazy((x, y) => x * x + y * y < 1, u, u)) / n, Math.PI / 4, 0.42);
  within5Sigma(mean(lazy((u, z) => (u - 0.5) * z * z, u, z)), 0, 0.5);
  // Taken from 32 bits, the multiples of 3 would come up half of the time.
  within5Sigma(count(lazy((k) => k % 3 === 0, rng.integers(n, 0, 3 * 2 ** 30))) / n, 1 / 3, 0.48);
  expect([min(rng.integers(n, -3, 4)), max(rng.integers(n, -3, 4))]).toEqual([-3, 3]);
  expect(sum(lazy((u, i) => u + i, rng.uniform(0), index(0)))).toBe(0);
});

test('a scope frees a generator, unless its result needs it', () => {
  let lost;
  const kept = rt.scope(() => {
    lost = rt.rng(1).uniform(3);
    return lazy((u) => u, rt.rng(2).uniform(3));
  });
  expectSame(valuesOf(kept), uniforms(2, 0, 3));
  expectError(() => sum(lost), MemoryError, 'random generator');
});

test('a bad seed, shape or bound is refused', () => {
  for (const seed of [undefined, 0.5, NaN, '1', 2n ** 64n])
    expectError(() => rt.rng(seed), DTypeError, 'seed');
  const rng = rt.rng(1);
  for (const shape of [-1, [1.5], undefined, [2 ** 30, 2 ** 30]])
    expectError(() => rng.normal(shape), ShapeError);
  for (const bounds of [[5, 5], [5, 1], [0, 1.5], [10], [0, 2 ** 53 + 2]])
    expectError(() => rng.integers(3, ...bounds), DTypeError, 'low < high');
});
