/** What the linear algebra computes. `npm run check:numpy` has many more matrices. */
import { describe, expect, test } from 'vitest';
import { createRuntime, fill, map } from 'broadside';
import * as linalg from 'broadside/linalg';
import { expectSame, range, runtimeForFile } from '../support/arrays.js';
import { adjoint, build, diagonal, expectNear, expectOrthonormal, identity } from './matrices.js';
import { plain, product, random } from './matrices.js';

const { cholesky, det, eigh, inv, lstsq, qr, solve, svd } = linalg;
const rt = await runtimeForFile({ threads: 3 });

const arrayOf = (a, dtype = 'float64') =>
  rt.array(dtype === 'float64' ? a.map((row) => row.map(({ re }) => re)) : a, { dtype });

function expectSvd(a) {
  const { u, s, vh } = svd(a);
  const values = s.toArray();
  expect(values).toEqual(values.map(Math.abs).sort((x, y) => y - x));
  expectNear(product(plain(u), diagonal(values), plain(vh)), plain(a));
  expectOrthonormal(plain(u));
  expectOrthonormal(adjoint(plain(vh)));
}

function expectEigh(a) {
  const { values, vectors } = eigh(a);
  const v = plain(vectors);
  expect(values.toArray()).toEqual(values.toArray().sort((x, y) => x - y));
  expectNear(product(v, diagonal(values.toArray()), adjoint(v)), plain(a));
  expectOrthonormal(v);
}

describe.each(['float64', 'complex128'])('in %s', (dtype) => {
  test.each([1, 3, 70])('square matrices of side %i meet the definitions', (n) => {
    const [a, b] = [random(rt, [n, n], dtype), random(rt, [n, 3], dtype, 2)];
    expectNear(product(plain(a), plain(solve(a, b))), plain(b), 1e-11);
    expectNear(product(plain(a), plain(inv(a))), identity(n), 1e-11);

    const lower = build(n, n, (i, j) => (i === j ? 3 : i > j ? a.get(i, j) : 0));
    const definite = arrayOf(product(lower, adjoint(lower)), dtype);
    expectNear(plain(cholesky(definite)), lower);
    expectNear(plain(cholesky(definite, { upper: true })), adjoint(lower));
    expectEigh(definite);

    const determinant = det(definite.view('::-1'));
    const sign = Math.floor(n / 2) % 2 ? -1 : 1;
    expect((determinant.re ?? determinant) / 9 ** n).toBeCloseTo(sign, 10);
  });

  test.each([
    [3, 3],
    [90, 35],
    [35, 90],
  ])('%i × %i matrices meet the definitions', (m, n) => {
    // prettier-ignore
    const a = random(rt, [m, n], dtype);
    const [q, r] = Object.values(qr(a)).map(plain);
    expectNear(product(q, r), plain(a));
    expectOrthonormal(q);
    expect(r.every((row, i) => row.slice(0, i).every(({ re, im }) => re === 0 && im === 0))).toBe(true);
    expectSvd(a);
  });

  test.each([
    [90, 35, 35],
    [90, 35, 4],
    [35, 90, 35],
    [35, 90, 4],
  ])('lstsq of %i × %i with rank %i has the least norm', (m, n, rank) => {
    // prettier-ignore
    const a = product(plain(random(rt, [m, rank], dtype)), plain(random(rt, [rank, n], dtype, 2)));
    // Only a combination of the rows has the least norm.
    const x = product(adjoint(a), plain(random(rt, [m, 2], dtype, 3)));
    expectNear(plain(lstsq(arrayOf(a, dtype), arrayOf(product(a, x), dtype))), x, 1e-9);
  });
});

test("lstsq fits Anscombe's first line, and rcond drops small singular values", () => {
  const rows = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5].map((x) => [1, x]);
  const y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68];
  expect(lstsq(rows, y).toArray()).toEqual([expect.closeTo(3.0001, 4), expect.closeTo(0.5001, 4)]);
  const a = arrayOf(diagonal([1, 2 ** -20]));
  expect(lstsq(a, [1, 1]).toArray()).toEqual([1, 2 ** 20]);
  expect(lstsq(a, [1, 1], { rcond: 1e-3 }).toArray()).toEqual([1, 0]);
});

test('the second difference has its known eigenvalues, and the vectors span several slabs', () => {
  const n = 131;
  const a = arrayOf(build(n, n, (i, j) => (i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0)));
  const expected = range(n).map((k) => expect.closeTo(2 - 2 * Math.cos(((k + 1) * Math.PI) / (n + 1)), 13));
  expect(eigh(a).values.toArray()).toEqual(expected);
  expectEigh(a);
  expectSvd(a);
});

test.each([
  ['zeros', () => 0],
  ['ones', () => 1],
  ["Hilbert's matrix", (i, j) => 1 / (i + j + 1)],
  ['a matrix graded downwards', (i, j) => Math.cos(i * j) * 10 ** (-4 * (i + j))],
  ['a matrix graded upwards', (i, j) => Math.cos(i * j) * 10 ** (4 * (i + j - 68))],
  ['a band with no diagonal', (i, j) => Number(Math.abs(i - j) === 1)],
])('the iterations converge for %s', (_, at) => {
  const a = arrayOf(build(35, 35, at));
  expectEigh(a);
  expectSvd(a);
});

test.each([3, 6, 35])(
  'each matrix of a batch of side %i has the bits that it has alone, at any thread count',
  async (n) => {
    const count = n < 10 ? 501 : 3;
    const single = await createRuntime({ threads: 1 });
    const results = (runtime, pick) => {
      const [a, b] = [random(runtime, [count, n, n]), random(runtime, [count, n, 1], 'float64', 2)];
      fill(a.diagonal(0, 1, 2), n);
      const [matrices, sides] = [a, b].map(pick);
      // Reversed rows make the pivots move.
      const reversed = matrices.view('...', '::-1', ':');
      const factors = [qr, eigh, svd].flatMap((fn) => Object.values(fn(matrices)));
      return [solve(reversed, sides), inv(reversed), cholesky(matrices), lstsq(matrices, sides), ...factors];
    };
    const batched = results(rt, (all) => all);
    results(single, (all) => all).forEach((result, i) =>
      expectSame(result.toTypedArray(), batched[i].toTypedArray()),
    );
    results(rt, (all) => all.view(-2)).forEach((result, i) =>
      expectSame(result.toTypedArray(), batched[i].view(-2).toTypedArray()),
    );
    await single.close();
  },
);

describe.each([3, 35])('with side %i', (n) => {
  test.each([2 ** 1000, 2 ** -1000])('scaling by %d only scales the results', (scale) => {
    const [a, b] = [random(rt, [n, n]), random(rt, [n, 1], 'float64', 2)];
    fill(a.diagonal(), n);
    const times = (array, factor = scale) => map((x, k) => x * k, array, factor);
    const expectScaled = (result, original, factor) =>
      expectNear(plain(result.reshape([n, -1])), plain(times(original, factor).reshape([n, -1])));
    expectScaled(solve(times(a), times(b)), solve(a, b), 1);
    expectScaled(lstsq(times(a), times(b)), lstsq(a, b), 1);
    expectScaled(cholesky(times(a)), cholesky(a), Math.sqrt(scale));
    expectScaled(qr(times(a)).r, qr(a).r);
    expectScaled(eigh(times(a)).values, eigh(a).values);
    expectScaled(svd(times(a)).s, svd(a).s);
  });

  test('a determinant overflows only if its value does', () => {
    const of = (...values) => det(arrayOf(diagonal(range(n).map((i) => values[i] ?? 1))));
    expect(of(2 ** 1000, -(2 ** 900), 2 ** -1070)).toBe(-(2 ** 830));
    expect(of(2 ** -1000, 2 ** -900, 2 ** 1020)).toBe(2 ** -880);
    expect([of(1e300, 1e300, -1e300), of(1e-300, 1e-300), of(-1e300, 1e300, 0)]).toEqual([-Infinity, 0, 0]);
  });
});

test('small values keep their digits beside large ones', () => {
  expect(svd(arrayOf(diagonal([1e200, 1e-200]))).s.toArray()).toEqual([1e200, 1e-200]);
  const { values } = eigh([[1, 0, 0], [0, 2e-80, 1e-80], [0, 1e-80, 2e-80]]); // prettier-ignore
  expect([values.get(0) / 1e-80, values.get(1) / 1e-80]).toEqual([
    expect.closeTo(1, 14),
    expect.closeTo(3, 14),
  ]);
});

test('single precision is kept only if every operand has it, and is rounded from double', () => {
  const a = random(rt, [3, 3], 'float32');
  expectSame(inv(a).toTypedArray(), Float32Array.from(inv(a.astype('float64')).toTypedArray()));
  const sides = ['float32', 'float64', 'int32', 'complex64'].map((dtype) => rt.zeros([3], dtype));
  expect(sides.map((b) => solve(a, b).dtype)).toEqual(['float32', 'float64', 'float64', 'complex64']);
  const { values, vectors } = eigh(a.astype('complex64'));
  expect([values.dtype, vectors.dtype]).toEqual(['float32', 'complex64']);
});
