/** Matrices as nested arrays of `{ re, im }`, to judge results by their definitions. */
import { expect } from 'vitest';
import { noise, range } from '../support/arrays.js';

const asComplex = (value) => (typeof value === 'number' ? { re: value, im: 0 } : value);
export const plain = (array) => array.toArray().map((row) => row.map(asComplex));

export const build = (rows, columns, at) =>
  range(rows).map((i) => range(columns).map((j) => asComplex(at(i, j))));
export const diagonal = (values) => build(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
export const identity = (n) => diagonal(range(n).fill(1));
export const adjoint = (a) => build(a[0].length, a.length, (i, j) => ({ re: a[j][i].re, im: -a[j][i].im }));

export const product = (...factors) =>
  factors.reduce((a, b) =>
    build(a.length, b[0].length, (i, j) => {
      const total = { re: 0, im: 0 };
      for (let k = 0; k < b.length; k++) {
        total.re += a[i][k].re * b[k][j].re - a[i][k].im * b[k][j].im;
        total.im += a[i][k].re * b[k][j].im + a[i][k].im * b[k][j].re;
      }
      return total;
    }),
  );

/** Within `tolerance` times the largest expected entry. */
export function expectNear(actual, expected, tolerance = 1e-12) {
  expect([actual.length, actual[0].length]).toEqual([expected.length, expected[0].length]);
  const ours = actual.flat();
  let [error, size] = [0, 0];
  expected.flat().forEach(({ re, im }, i) => {
    error = Math.max(error, Math.abs(ours[i].re - re), Math.abs(ours[i].im - im));
    size = Math.max(size, Math.abs(re), Math.abs(im));
  });
  expect(error).toBeLessThanOrEqual(tolerance * size);
}

export const expectOrthonormal = (q) => expectNear(product(adjoint(q), q), identity(q[0].length));

export function random(rt, shape, dtype = 'float64', seed = 1) {
  const array = rt.zeros(shape, dtype);
  const parts = dtype.startsWith('complex') ? [array.field('re'), array.field('im')] : [array];
  parts.forEach((part, i) => part.data.set(noise(array.size, 2 * seed + i)));
  return array;
}
