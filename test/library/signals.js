/** Inputs for transforms and convolutions, and their results from the definitions. */
import { noise, range } from '../support/arrays.js';

/** A seeded array of any dtype of floats. */
export function signalOf(rt, shape, dtype = 'complex128', seed = 1) {
  const array = rt.zeros(shape, dtype);
  const parts = dtype.startsWith('complex') ? [array.field('re'), array.field('im')] : [array];
  parts.forEach((part, i) => part.data.set(noise(array.size, 2 * seed + i)));
  return array;
}

/** Real and imaginary parts in turn, in row-major order. */
export function pairsOf(array) {
  const numbers = Float64Array.from(array.toTypedArray());
  if (numbers.length > array.size) return numbers;
  return Float64Array.from({ length: 2 * array.size }, (_, i) => (i % 2 ? 0 : numbers[i / 2]));
}

/** Some bins of the transform of `pairs`, with compensated sums. `sign` is that of the exponent. */
export function dft(pairs, sign = -1, bins = range(pairs.length / 2)) {
  const n = pairs.length / 2;
  const angles = Float64Array.from(
    { length: n },
    (_, k) => (sign * 2 * Math.PI * (2 * k > n ? k - n : k)) / n,
  );
  const [cos, sin] = [angles.map(Math.cos), angles.map(Math.sin)];
  const part = (k, ofRe, ofIm, imSign) => {
    let total = 0;
    for (let j = 0, at = 0, lost = 0; j < n; j++, at = (at + k) % n) {
      const term = pairs[2 * j] * ofRe[at] + imSign * pairs[2 * j + 1] * ofIm[at] - lost;
      lost = total + term - total - term;
      total += term;
    }
    return total;
  };
  return bins.flatMap((k) => [part(k, cos, sin, -1), part(k, sin, cos, 1)]);
}

/** In the 2-norm. */
export function relativeError(actual, expected) {
  if (actual.length !== expected.length) return NaN;
  let [error, size] = [0, 0];
  for (let i = 0; i < expected.length; i++) {
    error += (actual[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  return error === 0 ? 0 : Math.sqrt(error / size);
}

/** The full convolution of numbers or of bigints. */
export function convolved(a, b, zero = 0) {
  const result = new Array(a.length + b.length - 1).fill(zero);
  for (let i = 0; i < a.length; i++) for (let j = 0; j < b.length; j++) result[i + j] += a[i] * b[j];
  return result;
}
