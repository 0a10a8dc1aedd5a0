import { describe, expect, test } from 'vitest';
import { convolve, DTypeError, lazy, ShapeError } from 'broadside';
import { expectError, expectSame, noise, runtimeForFile } from '../support/arrays.js';
import { convolved, pairsOf, relativeError, signalOf } from './signals.js';

const alone = await runtimeForFile({ threads: 1 });
const rt = await runtimeForFile({ threads: 3 });

const wholeNumbers = (length, most, seed) => Int32Array.from(noise(length, seed), (v) => v * most);
const expectNear = (actual, expected, bound = 1e-14) =>
  expect(relativeError(actual, expected)).toBeLessThan(bound);

test('the modes are NumPy’s, whichever operand is longer', () => {
  const [a, b] = [rt.array([1, 2, 3, 4, 5]), rt.array([1, 0, 0, -2])];
  const modes = { full: [1, 2, 3, 2, 1, -6, -8, -10], same: [2, 3, 2, 1, -6], valid: [2, 1] };
  for (const [mode, expected] of Object.entries(modes)) {
    expect(convolve(a, b, { mode }).toArray()).toEqual(expected);
    expect(convolve(b, a, { mode, method: 'fft' }).toArray()).toEqual(expected);
  }
  expect(convolve(rt.array(3), [1, 2]).toArray()).toEqual([3, 6]);
});

describe.each(['direct', 'fft'])('by the %s method', (method) => {
  test.each([
    [1, 1],
    [7, 7],
    [100, 3],
    [5003, 64],
    [1500, 1201],
  ])('%i numbers and %i give the sums of the definition', (n, m) => {
    const [a, b] = [noise(n), noise(m, 2)];
    const full = convolved(a, b);
    const start = (m - 1) >> 1;
    const modes = { full, same: full.slice(start, start + n), valid: full.slice(m - 1, n) };
    for (const [mode, expected] of Object.entries(modes))
      expectNear(convolve(rt.array(a), b, { mode, method }).data, expected);
  });

  test('float32 stays float32, and complex numbers multiply as such', () => {
    const [a, b] = [signalOf(rt, [300], 'float32'), signalOf(rt, [40], 'float32', 2)];
    const single = convolve(a, b, { method });
    expect(single.dtype).toBe('float32');
    expectNear(single.data, convolved(a.data, b.data), 1e-6);

    const [z, w] = [signalOf(rt, [300]), signalOf(rt, [40], 'complex128', 2)];
    const part = (p, q) => convolved(z.field(p).data, w.field(q).data);
    const [rr, ii, ri, ir] = [part('re', 're'), part('im', 'im'), part('re', 'im'), part('im', 're')];
    const expected = rr.flatMap((_, k) => [rr[k] - ii[k], ri[k] + ir[k]]);
    expectNear(pairsOf(convolve(z, w, { method })), expected);
  });

  test.each([
    [{ 0: NaN, 500: NaN }, {}],
    [{ 100: Infinity, 120: -Infinity, 899: Infinity }, { 5: 0 }],
    [{ 7: 0 }, { 30: -Infinity }],
    [{}, { 49: NaN }],
    [{ 400: 1e308, 401: 1e308 }, { 3: 4 }],
  ])('%o in the signal and %o in the filter spoil only their own outputs', (inSignal, inFilter) => {
    const [a, b] = [Object.assign(noise(900), inSignal), Object.assign(noise(50, 2), inFilter)];
    const [actual, expected] = [convolve(rt.array(a), b, { method }).toArray(), convolved(a, b)];
    const isRight = (value, k) =>
      Object.is(value, expected[k]) || Math.abs(value - expected[k]) < 1e-12 * (1 + Math.abs(expected[k]));
    expect(actual.findIndex((value, k) => !isRight(value, k))).toBe(-1);
  });

  test.each([9, 2 ** 22])('integers up to %i give exact results', (most) => {
    const [a, b] = [wholeNumbers(2000, most, 1), wholeNumbers(300, most, 2)];
    expectSame(convolve(rt.array(a), b, { method }).data, convolved(a, b));
  });

  test('terms past 2^53 that cancel leave an exact result', () => {
    const [a, b] = [Int32Array.of(2 ** 30 + 1, 2 ** 30 + 1), Int32Array.of(2 ** 30 + 1, -(2 ** 30))];
    expect(convolve(a, b, { method, mode: 'valid' }).toArray()).toEqual([2 ** 30 + 1]);
  });

  test('an int64 `out` keeps every digit, or refuses', () => {
    const [a, b] = [wholeNumbers(200, 2 ** 31, 1), wholeNumbers(40, 2 ** 26, 2)];
    const out = rt.zeros([239], 'int64');
    const expected = convolved([...a].map(BigInt), [...b].map(BigInt), 0n);
    expect([...convolve(a, b, { method, out }).data]).toEqual(expected);
    const large = new Int32Array(120).fill(2 ** 31 - 1);
    expectError(() => convolve(large, large, { method, out }), DTypeError, 'does not fit');
  });

  test('views and lazy sources are operands, and `out` may be one', () => {
    const a = rt.array(noise(400)).view('::-2');
    const b = a.view(':21');
    const expected = convolved(a.toArray(), b.toArray()).slice(10, -10);
    expectNear(
      convolve(
        lazy((v) => v, a),
        b,
        { mode: 'same', method },
      ).data,
      expected,
    );
    expectNear(convolve(a, b, { mode: 'same', method, out: a }).toArray(), expected);
  });

  test('the bits are the same however it is run', async () => {
    const operandsIn = (runtime) => [runtime.array(noise(60_000)), runtime.array(noise(200, 2))];
    const expected = convolve(...operandsIn(alone), { method }).data;
    const [a, b] = operandsIn(rt);
    const out = rt.zeros([expected.length]);
    rt.plan(() => convolve(a, b, { method, out })).run({ repeat: 2 });
    for (const result of [out, convolve(a, b, { method }), await convolve.async(a, b, { method })])
      expectSame(result.data, expected);
  });
});

test('by default a short filter is summed directly, and a long one goes by the FFT', () => {
  const a = rt.array(noise(20_000));
  for (const [taps, method] of [
    [5, 'direct'],
    [2000, 'fft'],
  ]) {
    const b = rt.array(noise(taps, 2));
    expectSame(convolve(a, b).data, convolve(a, b, { method }).data);
  }
});

test('long sequences of large integers are exact, without summing each term', () => {
  const [n, m, most] = [200_000, 100_000, 2 ** 18 - 1];
  const result = convolve(new Int32Array(n).fill(most), new Int32Array(m).fill(-most)).data;
  expectSame(
    result,
    result.map((_, k) => -most * most * Math.min(k + 1, m, n + m - 1 - k)),
  );
});

test('bad input is a typed error', () => {
  const x = rt.zeros([4]);
  expectError(() => convolve(x, rt.zeros([0])), ShapeError, 'filter', 'empty');
  expectError(() => convolve(rt.zeros([2, 2]), x), ShapeError, 'one axis');
  expectError(() => convolve(x, x, { mode: 'wrap' }), DTypeError, "'valid'");
  expectError(() => convolve(x, x, 'same'), DTypeError, 'ptions');
  expectError(() => convolve(x, x, { out: x }), ShapeError, '7');
  expectError(() => convolve(x, x, { out: rt.zeros([7], 'int32') }), DTypeError, 'float64');
});
