import { expect, test } from 'vitest';
import { assign, neighbors } from 'broadside';
import { expectSame, noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const TYPED = {
  uint8: Uint8Array,
  uint8c: Uint8ClampedArray,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
};

/** On both sides of what 16-bit lanes can hold. */
const KERNELS = [
  (a, b) => (77 * a + 179 * b) >> 8,
  (a, b) => (78 * a + 180 * b) >> 8,
  (a, b) => (a - b) >> 1,
  (a, b) => (a - b) >>> 1,
  (a, b) => (a * b) >> 7,
  (a, b) => (a + b + 1) >> 1,
  (a, b) => a * 1000 - b * 70001,
  (a, b) => (a << 9) ^ (b << 17) ^ (a >> 16),
  (a, b) => ((a ^ b) >> 3) + ((a | b) >> 2) + ((a & b) >> 1),
  (a, b) => ((a * 257) & (b - 40000)) >> 4,
  (a, b) => Math.abs(a - b),
  (a, b) => Math.min(255, a + b),
  (a, b) => Math.max(a * 200, b * 150) >> 8,
  (a, b) => (a * 200 > b - 100 ? a : ~b),
  (a, b) => (a === b || a + b !== 300 ? 1 : -1),
  (a, b) => (a * 256 === b - 256 ? 7 : 9),
  (a, b) => (a <= 40000 && !(b < -3) ? 65535 : 0) >> 9,
  (a, b) =>
    ((a * 3 + b * 5 + 1) >> 2) ^
    ((a * 7 + b * 9 + 2) >> 3) ^
    ((a * 11 + b + 3) >> 4) ^
    ((a + b * 13 + 4) >> 5) ^
    ((a * 15 + b * 2) >> 6),
  (a) => a,
  () => 300,
];

const pairsOf = (dtype) => {
  const wide = TYPED[dtype].BYTES_PER_ELEMENT === 2;
  const edges = [0, 1, 255, 256, 32767, 32768, 65535, 40000];
  const spread = noise(256).map((value, i) => edges[i] ?? value * 32768);
  const values = new TYPED[dtype](wide ? spread : range(256));
  // A length that leaves a remainder after the last vector.
  const positions = range(65536 + 13);
  return [positions.map((i) => values[i & 255]), positions.map((i) => values[(i >> 8) & 255])];
};

test.each([
  ['uint8', 'uint8', 'uint8'],
  ['uint8c', 'uint8', 'uint8c'],
  ['int8', 'uint8', 'int16'],
  ['int8', 'int8', 'int8'],
  ['uint16', 'uint8', 'uint16'],
  ['int16', 'uint16', 'uint8'],
  ['int16', 'int16', 'int16'],
])('integer kernels on %s and %s store in %s what JavaScript does', (left, right, stored) => {
  const [as, bs] = [pairsOf(left)[0], pairsOf(right)[1]];
  const [a, b] = [rt.array(as, { dtype: left }), rt.array(bs, { dtype: right })];
  const out = rt.zeros(a.shape, stored);
  for (const fn of KERNELS) {
    assign(out, fn, a, b);
    expectSame(out.data, new TYPED[stored](as.map((value, i) => fn(value, bs[i]))));
  }
});

test('bytes are updated in place once, whatever the length', () => {
  for (const length of [15, 16, 17, 31, 47, 100]) {
    const x = rt.array(range(length), { dtype: 'uint8' });
    assign(x, (value) => value * 3 + 1, x);
    expect(x.toArray()).toEqual(range(length).map((value) => (value * 3 + 1) & 255));
  }
});

test('a blur of bytes equals a plain loop, up to the edges', () => {
  const [height, width] = [9, 53];
  const pixels = new Uint8Array(noise(height * width).map((value) => value * 128 + 128));
  const image = rt.array(pixels, { shape: [height, width] });
  const blur = (p) => (4 * p.at(0, 0) + p.at(-1, 0) + p.at(1, 0) + p.at(0, -1) + p.at(0, 1) + 4) >> 3;
  const out = assign(rt.zeros(image.shape, 'uint8'), blur, neighbors(image, { border: 'wrap' }));
  const around = (i) => ({
    at: (down, across) =>
      pixels[((Math.floor(i / width) + down + height) % height) * width + ((i + across + width) % width)],
  });
  expectSame(
    out.data,
    range(pixels.length).map((i) => blur(around(i))),
  );
});
