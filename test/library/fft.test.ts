import { describe, expect, test } from 'vitest';
import { assign, copy, DTypeError, lazy, ShapeError, struct, sum } from 'broadside';
import { fft, fftfreq, fftn, ifft, ifftn, irfft, rfft, rfftfreq } from 'broadside/fft';
import { expectError, expectSame, indicesOf, noise, range, runtimeForFile } from '../support/arrays.js';
import { dft, pairsOf, relativeError, signalOf } from './signals.js';

const alone = await runtimeForFile({ threads: 1 });
const rt = await runtimeForFile({ threads: 3 });

const boundFor = (n, dtype = 'float64') => (/32|x64/.test(dtype) ? 1e-7 : 1e-15) * Math.max(1, Math.log2(n));
const expectNear = (actual, expected, bound = 1e-14) =>
  expect(relativeError(pairsOf(actual), expected.shape ? pairsOf(expected) : expected)).toBeLessThan(bound);

/** Checks all the bins of a short line, and 16 of a long one. */
function expectTransform(result, line, sign = -1, scale = 1) {
  const n = line.size;
  const bins = n <= 400 ? range(result.size) : range(16).map((i) => Math.floor((i * (result.size - 1)) / 15));
  const actual = bins.flatMap((k) => Object.values(result.get(k)));
  const expected = dft(pairsOf(line), sign, bins).map((value) => value * scale);
  expect(relativeError(actual, expected), `${n} points`).toBeLessThan(boundFor(n, line.dtype));
}

describe('the error is within its bound', () => {
  test.each([
    ['every short length', range(40).map((i) => i + 1)],
    ['each radix, alone and mixed', [49, 64, 121, 125, 127, 128, 210, 243, 254]],
    ['two sweeps', [360, 1001, 2048, 44_100, 65_536]],
    ['large primes', [131, 262, 70_001]],
  ])('at %s', (_, lengths) => {
    for (const n of lengths) {
      rt.scope(() => {
        const [z, x] = [signalOf(rt, [n]), signalOf(rt, [n], 'float64')];
        expectTransform(fft(z), z);
        expectTransform(ifft(z), z, 1, 1 / n);
        expectTransform(fft(x), x);
        expect(rfft(x).shape).toEqual([(n >> 1) + 1]);
        expectTransform(rfft(x), x);
        expectNear(irfft(rfft(x), { n }), x, 2 * boundFor(n));
      });
    }
  });

  test('in three sweeps, where one tone gives one bin', () => {
    const [n, tone] = [2 ** 20, 234_567];
    const angleAt = (j, n, tone) => (2 * Math.PI * ((j * tone) % n)) / n;
    rt.scope(() => {
      const z = copy(rt.zeros([n], 'complex64'), lazy(angleAt, rt.arange(n), n, tone));
      assign(z, ({ re }) => ({ re: Math.cos(re), im: Math.sin(re) }), z);
      fft(z, { out: z, norm: 'forward' });
      z.set(tone, { re: z.get(tone).re - 1, im: z.get(tone).im });
      expect(Math.sqrt(sum(lazy(({ re, im }) => re * re + im * im, z)))).toBeLessThan(boundFor(n, z.dtype));
    });
  });

  test.each([77, 1024])('in float32, at %i', (n) => {
    const [z, x] = [signalOf(rt, [n], 'complex64'), signalOf(rt, [n], 'float32')];
    const back = irfft(rfft(x), { n });
    expect([fft(z), fft(x), back].map(({ dtype }) => dtype)).toEqual(['complex64', 'complex64', 'float32']);
    expectTransform(fft(z), z);
    expectTransform(rfft(x), x);
    expectNear(back, x, 2 * boundFor(n, 'float32'));
  });
});

test.each([
  [[37, 8], 1],
  [[30, 19], 0],
  [[3, 131, 5], 1],
  [[2, 1, 1100], -1],
  [[1100, 3], 0],
])('each line of shape %j is transformed along axis %i', (shape, axis) => {
  const [z, x] = [signalOf(rt, shape), signalOf(rt, shape, 'float64')];
  const [spectra, halves] = [fft(z, { axis }), rfft(x, { axis })];
  for (const index of indicesOf(shape.with(axis, 1))) {
    const line = (array) => array.view(...index.with(axis, ':'));
    expectTransform(line(spectra), line(z));
    expectTransform(line(halves), line(x));
  }
  expectNear(irfft(halves, { axis, n: shape.at(axis) }), x);
});

test('`n` cuts or pads, and `norm` scales', () => {
  const x = rt.array([1, 2, 3, 4, 5]);
  for (const n of [1, 4, 7, 8]) {
    const fitted = rt.array(range(n).map((i) => (i < 5 ? i + 1 : 0)));
    const scales = { backward: [1, 1 / n], ortho: [n ** -0.5, n ** -0.5], forward: [1 / n, 1] };
    for (const [norm, [there, back]] of Object.entries(scales)) {
      expectTransform(fft(x, { n, norm }), fitted, -1, there);
      expectTransform(rfft(x, { n, norm }), fitted, -1, there);
      expectTransform(ifft(x, { n, norm }), fitted, 1, back);
      expectNear(irfft(rfft(x, { n, norm }), { n, norm }), fitted);
    }
  }
});

test('irfft ignores the imaginary parts that a real signal cannot have', () => {
  const bins = rt.array([{ re: 4, im: 9 }, { re: 0, im: 2 }, { re: 8, im: NaN }], { dtype: 'complex128' }); // prettier-ignore
  expect(irfft(bins).toArray()).toEqual([3, -2, 3, 0]);
});

test('fftn is fft along each axis', () => {
  for (const dtype of ['float64', 'complex128']) {
    const a = signalOf(rt, [6, 5, 8], dtype);
    expectNear(fftn(a), fft(fft(fft(a, { axis: 0 }), { axis: 1 })));
    expectNear(fftn(a, { axes: [-1, 0], s: [3, 9] }), fft(fft(a, { n: 3 }), { axis: 0, n: 9 }));
    expectNear(ifftn(a, { s: [4, 8] }), ifft(ifft(a), { axis: 1, n: 4 }));
    expectNear(ifftn(fftn(a, { norm: 'ortho' }), { norm: 'ortho' }), a);
    expectNear(fftn(a, { axes: [] }), a);
  }
});

test('views, lazy sources, typed arrays and integers are sources', () => {
  const z = signalOf(rt, [24, 6]).view('::-2', 1);
  expectTransform(fft(z), z);
  expectTransform(rfft(z.field('im')), z.field('im'));
  expectTransform(fft(lazy((v) => v, z)), z);
  const counts = rt.array([3, 0, 255, 7]);
  for (const source of [Float64Array, Uint8Array, Array].map((type) => type.from(counts.toArray())))
    expectTransform(rfft(source), counts);
  expectTransform(fft(counts.astype('int64')), counts);
});

test.each([16, 15, 2048, 131])('`out` may be the source, overlap it, or be a view, at %i points', (n) => {
  const z = signalOf(rt, [n + 1]);
  const [head, tail] = [z.view(':-1'), z.view('1:')];
  for (const out of [head, tail, head.view('::-1'), rt.zeros([n, 2], 'complex128').view(':', 1)]) {
    const before = head.clone();
    expect(fft(head, { out })).toBe(out);
    expectTransform(out, before);
  }
  expectNear(fft(head, { out: rt.zeros([n], 'complex64') }), fft(head), 1e-7);
  for (const name of ['re', 'im']) {
    const x = copy(head, signalOf(rt, [n])).field(name);
    const before = x.clone();
    const bins = rfft(x, { out: head.view({ stop: (n >> 1) + 1 }) });
    expectTransform(bins, before);
    expectNear(irfft(bins, { n, out: x }), before);
  }
});

test.each([[[44_100]], [[20_011]], [[700, 60]]])(
  'shape %j has the same bits however it is run',
  async (shape) => {
    const expected = pairsOf(fft(signalOf(alone, shape)));
    const [z, out] = [signalOf(rt, shape), rt.zeros(shape, 'complex128')];
    for (const result of [fft(z), fft(z), await fft.async(z)]) expectSame(pairsOf(result), expected);
    const plan = rt.plan(() => fft(z, { out }));
    // The plan must keep its tables when the cache drops them, and others take their room.
    z.host.warmCalls.clear();
    for (const n of [36, 360, 44_100]) fft(signalOf(rt, [n]));
    plan.run({ repeat: 2 });
    expectSame(pairsOf(out), expected);
  },
);

test('a NaN spoils only its own line, and an empty batch is empty', () => {
  const x = rt.array(noise(72), { shape: [9, 8] });
  x.set(4, 3, NaN);
  const spoilt = rfft(x).field('re').toArray().map((line) => line.some(Number.isNaN)); // prettier-ignore
  expect(spoilt).toEqual(range(9).map((i) => i === 4));
  expect(fft(rt.zeros([0, 8])).shape).toEqual([0, 8]);
  expect(irfft(rt.zeros([3, 0]), { axis: 0 }).shape).toEqual([4, 0]);
  expect(
    fft(rt.zeros([0]), { n: 2 })
      .field('re')
      .toArray(),
  ).toEqual([0, 0]);
  expect(
    fftn(rt.zeros([0, 0]), { s: [1, 2] })
      .field('re')
      .toArray(),
  ).toEqual([[0, 0]]);
});

test('repeated calls leave no memory behind', () => {
  const z = signalOf(rt, [3, 1009]);
  const round = () => (rt.scope(() => void irfft(fftn(z))), rt.stats().bytesInUse);
  const first = round();
  expect([round(), round()]).toEqual([first, first]);
});

test('bins have their frequencies', async () => {
  expect(fftfreq(5, 0.1).toArray()).toEqual([0, 2, 4, -4, -2]);
  expect((await fftfreq.async(4)).toArray()).toEqual([0, 0.25, -0.5, -0.25]);
  expect([...rfftfreq(5, 0.1, { out: new Float32Array(3) })]).toEqual([0, 2, 4]);
});

test('bad input is a typed error', () => {
  const x = rt.zeros([4]);
  for (const [action, type, text] of [
    [() => fft(rt.zeros([0])), ShapeError, 'at least one point'],
    [() => irfft(rt.zeros([1])), ShapeError, 'at least one point'],
    [() => fft(rt.zeros([])), ShapeError, 'xis'],
    [() => fft(x, { axis: 1 }), ShapeError, 'xis'],
    [() => fft(x, { n: 2.5 }), ShapeError, 'whole number'],
    [() => fft(x, 8), DTypeError, 'ptions'],
    [() => fft(x, { norm: 'none' }), DTypeError, "'ortho'"],
    [() => fft(x, { out: x }), DTypeError, 'complex128'],
    [() => rfft(x, { out: rt.zeros([4], 'complex128') }), ShapeError, '3'],
    [() => rfft(fft(x)), DTypeError, 'real numbers'],
    [() => fft(rt.zeros([4], struct({ a: 'float64' }))), DTypeError, '.field'],
    [() => fftn(x, { axes: 0 }), DTypeError, 'list'],
    [() => fftn(x, { axes: [0], s: [2, 2] }), ShapeError, 'one for each axis'],
    [() => fftfreq(0), ShapeError, 'whole number'],
    [() => fftfreq(4, 0), DTypeError, 'spacing'],
  ])
    expectError(action, type, text);
});
