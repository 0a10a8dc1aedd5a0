/** The Fourier transforms and `convolve`, against NumPy's. */
import assert from 'node:assert/strict';
import { convolve, map, type DType, type NDArray, type Runtime } from '../../src/index.js';
import * as transforms from '../../src/library/fft/index.js';
import { assertClose, checkCases, type Case } from './evaluate.js';

const LENGTHS = [1, 2, 7, 30, 127, 131, 1001, 4096, 44_100, 100_003];
const SINGLE_LENGTHS = [30, 1009];
/** Of a signal and a filter. */
const SIZES = [
  [1, 1],
  [4, 11],
  [6000, 997],
  [3000, 200],
];
const DTYPES = ['float64', 'complex128', 'float32', 'complex64'] as const;

const isSingle = ({ dtype }: NDArray): boolean => dtype === 'float32' || dtype === 'complex64';
const numbersOf = (array: NDArray): Float64Array => Float64Array.from(array.toTypedArray() as Float64Array);

/** The relative error in the 2-norm must be under 1e-15 × log2(n) in float64. */
function assertWithinBound(actual: NDArray, expected: NDArray, points: number): void {
  assert.deepEqual(actual.shape, expected.shape);
  const [ours, theirs] = [numbersOf(actual), numbersOf(expected)];
  assert.equal(ours.length, theirs.length, 'Only one side is complex.');
  const error = Math.sqrt(theirs.reduce((total, value, i) => total + (ours[i] - value) ** 2, 0));
  const size = Math.sqrt(theirs.reduce((total, value) => total + value ** 2, 0));
  const bound = (isSingle(actual) ? 1e-7 : 1e-15) * Math.max(1, Math.log2(points));
  assert(error <= bound * size, `The relative error is ${error / size}, and may be ${bound}.`);
}

export function checkFft(rt: Runtime): void {
  const rng = rt.rng(15);
  const noise = (shape: number[], dtype: DType = 'float64'): NDArray =>
    String(dtype).startsWith('complex')
      ? map((re, im) => ({ re, im }), rng.normal(shape), rng.normal(shape)).astype(dtype)
      : map((value) => value, rng.normal(shape)).astype(dtype);
  const cases: Case[] = [];

  function transform(
    name: keyof typeof transforms,
    a: NDArray,
    options: { axis?: number } & object = {},
  ): void {
    cases.push({
      name: `${name} of ${String(a.dtype)}`,
      inputs: { a, options },
      // NumPy 2 would compute float32 in float32.
      numpy: `np.fft.${name}(a.astype(np.result_type(a, np.float64)), **options)`,
      verify(expected) {
        const actual = (transforms[name] as (a: NDArray, options: object) => NDArray)(a, options);
        assert.equal(isSingle(actual), isSingle(a));
        assertWithinBound(
          actual,
          expected,
          name.endsWith('n') ? actual.size : actual.shape.at(options.axis ?? -1)!,
        );
      },
    });
  }

  for (const dtype of DTYPES) {
    const names = ['fft', 'ifft', dtype.startsWith('float') ? 'rfft' : 'irfft'] as const;
    const isDouble = dtype === 'float64' || dtype === 'complex128';
    for (const a of (isDouble ? LENGTHS : SINGLE_LENGTHS).map((n) => noise([n], dtype)))
      for (const name of names) transform(name, a, name === 'irfft' ? { n: a.size } : {});
    if (!isDouble) continue;
    const strided = noise([14, 5, 18], dtype).view('::-2', ':', '1::3');
    for (const options of [{}, { axis: 0, norm: 'ortho' }, { axis: 1, n: 20, norm: 'forward' }, { n: 5 }])
      for (const name of names) transform(name, strided, options);
    for (const options of [{}, { axes: [2, 0], s: [10, 7], norm: 'ortho' }])
      for (const name of ['fftn', 'ifftn'] as const) transform(name, strided, options);
  }

  for (const name of ['fftfreq', 'rfftfreq'] as const) {
    for (const n of [1, 8, 97]) {
      const verify = (expected: NDArray): void => assertClose(transforms[name](n, 0.3), expected);
      cases.push({ name, inputs: { n }, numpy: `np.fft.${name}(n, 0.3)`, verify });
    }
  }

  function convolution(name: string, a: NDArray, b: NDArray, tolerance: number, numpy = 'a, b'): void {
    for (const mode of ['full', 'same', 'valid'] as const) {
      const verify = (expected: NDArray): void => {
        for (const method of ['auto', 'direct', 'fft'] as const)
          assertClose(
            convolve(a as NDArray<'float64'>, b as NDArray<'float64'>, { mode, method }),
            expected,
            tolerance,
          );
      };
      cases.push({ name, inputs: { a, b, mode }, numpy: `np.convolve(${numpy}, mode)`, verify });
    }
  }

  for (const dtype of DTYPES) {
    for (const [n, m] of dtype === 'float64' ? SIZES : SIZES.slice(-1)) {
      const a = noise([2 * n], dtype).view('::-2');
      convolution(`convolve of ${dtype}`, a, noise([m], dtype), isSingle(a) ? 1e-5 : 1e-14);
    }
  }
  const [spoilt, filter] = [noise([3000]), noise([200])];
  [NaN, Infinity, -Infinity, Infinity].forEach((value, i) => spoilt.set(100 + 150 * i * i, value));
  filter.set(7, 0);
  convolution('convolve with NaN and infinities', spoilt, filter, 1e-14);
  convolution('convolve with NaN and infinities', noise([3000]), spoilt.view('200:400'), 1e-14);
  for (const most of [100, 2 ** 21]) {
    const [a, b] = [5000, 700].map((n) =>
      map((value, most) => value * most, noise([n]) as NDArray<'float64'>, most).astype('int32'),
    );
    convolution('convolve of integers, exactly', a, b, 0, 'a.astype(np.int64), b');
  }
  checkCases(rt, cases);
}
