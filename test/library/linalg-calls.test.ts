/** How the linear algebra is called, and how it fails. */
import { describe, expect, test } from 'vitest';
import { copy, DTypeError, lazy, LinAlgError, map, ShapeError } from 'broadside';
import * as linalg from 'broadside/linalg';
import { expectError, range, runtimeForFile } from '../support/arrays.js';

const { cholesky, det, eigh, inv, lstsq, qr, solve, svd } = linalg;
const rt = await runtimeForFile({ threads: 3 });

const A = [[4, 0], [0, 16]]; // prettier-ignore
const B = [8, 16];
/** Each function, its right side, and what it makes of `A`. */
// prettier-ignore
const CASES = [
  [solve, [B], [2, 1]],
  [lstsq, [B], [2, 1]],
  [inv, [], [[0.25, 0], [0, 0.0625]]],
  [det, [], 64],
  [cholesky, [], [[2, 0], [0, 4]]],
  [qr, [], { q: [[1, 0], [0, 1]], r: A }],
  [eigh, [], { values: [4, 16], vectors: [[1, 0], [0, 1]] }],
  [svd, [], { u: [[0, 1], [1, 0]], s: [16, 4], vh: [[0, 1], [1, 0]] }],
].map((one) => [one[0].name, ...one]);

const plain = (result) => JSON.parse(JSON.stringify(result));
const mapResults = (result, change) =>
  Object.getPrototypeOf(result) === Object.prototype
    ? Object.fromEntries(Object.entries(result).map(([key, value]) => [key, change(value)]))
    : change(result);
const identities = (batch, n) =>
  copy(rt.zeros([...batch, n, n]), rt.array(range(n).map((i) => range(n).map((j) => Number(i === j)))));

function failureOf(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(LinAlgError);
    return [error.code, ...error.position];
  }
}

describe.each(CASES)('%s', (_, fn, sides, expected) => {
  test('takes arrays, views, lazy sources and plain arrays, blocking and async', async () => {
    const sources = [
      rt.array(A),
      rt.array(A.toReversed(), { dtype: 'int32' }).view('::-1').transpose(),
      lazy((x) => x / 2, map((x) => 2 * x, rt.array(A))), // prettier-ignore
      A,
    ];
    const typed = sides.map((side) => Float64Array.from(side));
    for (const source of sources) {
      expect(plain(fn(source, ...typed))).toEqual(expected);
      expect(plain(await fn.async(source, ...sides))).toEqual(expected);
    }
  });

  test('writes to `out`, in a plan that sees new data', () => {
    const [a, b] = [identities([], 2), sides.map((side) => rt.array(side))];
    const out = mapResults(expected, (value) => rt.zeros(rt.array(value).shape));
    const plan = rt.plan(() => void fn(a, ...b, { out }));
    plan.run();
    copy(a, rt.array(A));
    plan.run();
    expect(plain(out)).toEqual(expected);
  });

  test('takes an empty batch', () => {
    const shapes = mapResults(fn(rt.zeros([0, 2, 2]), ...sides), ({ shape }) => shape); // prettier-ignore
    expect(shapes).toEqual(mapResults(expected, (value) => [0, ...rt.array(value).shape]));
  });

  test.each([2, 6, 40])('names the matrix of side %i that is not finite, and leaves `out` alone', (n) => {
    const b = sides.map(() => rt.zeros([n]));
    const out = mapResults(fn(identities([2, 9], n), ...b), ({ shape }) => rt.full(shape, 7)); // prettier-ignore
    for (const [i, j, value] of [
      [n - 1, 0, NaN],
      [n - 1, n - 1, Infinity],
    ]) {
      // prettier-ignore
      const a = identities([2, 9], n);
      a.set(1, 6, i, j, value);
      expect(failureOf(() => fn(a, ...b, { out }))).toEqual(['NOT_FINITE', 1, 6]);
    }
    mapResults(out, (array) => expect(array.toTypedArray().every((x) => x === 7)).toBe(true));
  });

  test('refuses what is not a matrix of numbers, and unknown options', () => {
    for (const shape of [[], [2]])
      expectError(() => fn(rt.zeros(shape), ...sides), ShapeError, 'needs a matrix');
    expectError(() => fn(rt.array([[{ x: 1 }]]), ...sides), DTypeError);
    expectError(() => fn(A, ...sides, { output: 1 }), DTypeError, '`output`');
  });

  test('leaves no memory behind, also when it fails', async () => {
    const round = async () => {
      await rt.scope.async(async () => {
        fn(A, ...sides);
        await expect(fn.async(rt.full([2, 2], NaN), ...sides)).rejects.toThrow(LinAlgError);
      });
      return rt.stats().bytesInUse;
    };
    const before = await round();
    expect(await round()).toBeLessThanOrEqual(before);
  });
});

test.each([2, 6, 40])('a singular matrix of side %i is an error, but has a determinant', (n) => {
  const a = identities([2, 9], n);
  a.set(1, 3, n - 1, n - 1, 0);
  expect(failureOf(() => inv(a))).toEqual(['SINGULAR', 1, 3]);
  expect(failureOf(() => solve(a, rt.zeros([5, 1, 1, n, 1])))).toEqual(['SINGULAR', 1, 3]);
  expect(failureOf(() => cholesky(a))).toEqual(['NOT_POSITIVE_DEFINITE', 1, 3]);
  expectError(() => inv(a), LinAlgError, 'In inv, matrix [1, 3] of the batch is singular');
  expect(det(a).toArray()[1].slice(2, 5)).toEqual([1, 0, 1]);
});

test.each([3, 5, 40])('a pivot that is only rounding error counts as zero, for side %i', (n) => {
  const a = rt.arange(1, n * n + 1).reshape([n, n]);
  expect([det(a), failureOf(() => inv(a))]).toEqual([0, ['SINGULAR']]);
  const near = identities([], n);
  copy(near.view(':2', ':2'), rt.array([[1, 1], [1, 1 + 2 ** -52]])); // prettier-ignore
  expect(det(near)).toBe(2 ** -52);
});

test.each([3, 6])('singular matrices of side %i fail, whichever way their last pivot rounds', (n) => {
  const around = (corner) => {
    const a = identities([], n);
    copy(a.view({ stop: corner.length }, { stop: corner.length }), rt.array(corner));
    return a;
  };
  for (let x = 1; x < 30; x++) {
    const a = around([[x, x], [x, x]]); // prettier-ignore
    expect(failureOf(() => cholesky(a))).toEqual(['NOT_POSITIVE_DEFINITE']);
  }
  const unbounded = around([[1, 0], [Infinity, 1]]); // prettier-ignore
  expect(failureOf(() => cholesky(unbounded))).toEqual(['NOT_FINITE']);
  const dependent = around([[3, 1, 5], [4, 6, 3], [7, 7, 8]]); // prettier-ignore
  expect([det(dependent), failureOf(() => inv(dependent))]).toEqual([0, ['SINGULAR']]);
});

test('cholesky and eigh read one triangle', () => {
  const a = rt.array([[4, NaN], [0, 9]]); // prettier-ignore
  expect(cholesky(a).diagonal().toArray()).toEqual([2, 3]);
  expect(eigh(a).values.toArray()).toEqual([4, 9]);
  expect(eigh(a.transpose(), { upper: true }).values.toArray()).toEqual([4, 9]);
  expect(failureOf(() => eigh(a, { upper: true }))).toEqual(['NOT_FINITE']);
});

test('matrices with no rows or columns give what NumPy gives', () => {
  const none = rt.zeros([0, 0]);
  const shapes = (results) => Object.values(results).map(({ shape }) => shape.join());
  expect([det(none), det(rt.zeros([2, 0, 0])).toArray()]).toEqual([1, [1, 1]]);
  expect(shapes([inv(none), cholesky(none), solve(none, rt.zeros([0])), solve(A, rt.zeros([2, 0]))])).toEqual(
    ['0,0', '0,0', '0', '2,0'],
  );
  expect(shapes(eigh(none))).toEqual(['0', '0,0']);
  expect(shapes(qr(rt.zeros([3, 0])))).toEqual(['3,0', '0,0']);
  expect(shapes(svd(rt.zeros([0, 3])))).toEqual(['0,0', '0', '0,3']);
  expect(lstsq(rt.zeros([0, 2]), rt.zeros([0])).toArray()).toEqual([0, 0]);
});

describe.each([solve, lstsq].map((fn) => [fn.name, fn]))('the right side of %s', (_, fn) => {
  const three = () => rt.array([1, 2, 4].map((k) => A.map((row) => row.map((x) => k * x))));

  test('is one vector, a vector for each matrix, or matrices that broadcast', () => {
    expect(fn(three(), B).toArray()).toEqual([[2, 1], [1, 0.5], [0.5, 0.25]]); // prettier-ignore
    expect(fn(three(), [B, [0, 32], [16, 0]]).toArray()).toEqual([[2, 1], [0, 1], [1, 0]]); // prettier-ignore
    expect(fn(A, three()).view(2).toArray()).toEqual([[4, 0], [0, 4]]); // prettier-ignore
  });

  test('is refused if it fits no way, or two', () => {
    expectError(() => fn(A, [1, 2, 3]), ShapeError, 'needs 2 rows');
    expectError(() => fn(A, rt.array(1)), ShapeError, 'needs 2 rows');
    expectError(() => fn(three(), rt.zeros([2, 2, 1])), ShapeError, 'do not broadcast');
    expectError(() => fn(three().view(':2'), A), ShapeError, "b.view('...', null)");
  });

  test('may be `out` too, and passes on its NaN', () => {
    const b = Float64Array.from(B);
    expect(fn(rt.array(A), b, { out: b })).toBe(b);
    expect([...b]).toEqual([2, 1]);
    expect(fn(A, [[NaN, 8], [1, 16]]).toArray()).toEqual([[NaN, 2], [NaN, 1]]); // prettier-ignore
  });
});

test('`out` must fit the result', () => {
  const a = rt.array(A);
  expect(inv(a, { out: a })).toBe(a);
  expectError(() => inv(a, { out: rt.zeros([2]) }), ShapeError);
  expectError(() => inv(a.astype('complex128'), { out: a }), DTypeError, 'complex128');
  expectError(() => inv(a, { out: rt.zeros([2, 2], 'int32') }), DTypeError, 'float64');
  expectError(() => qr(a, { out: a }), DTypeError, '{ q, r }');
  expectError(() => qr(a, { out: { q: a, r: a.transpose() } }), Error, 'overlap');
  const values = new Float64Array(2);
  const results = eigh(A, { out: { values } });
  expect(results.values).toBe(values);
  expect([[...values], results.vectors.shape]).toEqual([[4, 16], [2, 2]]); // prettier-ignore
});
