/** `%` and rounded quotients have short ways for whole numbers. Each gives JavaScript's bits. */
import { expect, test } from 'vitest';
import { assign, kernelFromText, map, run } from 'broadside';
import { noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const signed = (values) => values.flatMap((value) => [value, -value]);
const around = (value) => [value - 1, value, value + 1];
const WHOLE = signed([
  0,
  1,
  2,
  3,
  7,
  49,
  97,
  1e6 + 3,
  ...[31, 32, 49, 50, 51, 52].flatMap((n) => around(2 ** n)),
]);
const ANY = [...WHOLE, NaN, ...signed([0.1, 0.5, 2.5, 5e-324, 2 ** 53, 1e300, Infinity])];
const INT32 = WHOLE.filter((value) => Object.is(value | 0, value));

/** The dividends whose quotients are nearest to whole numbers. */
const nearMultiples = (divisor) =>
  [1, 3, 2 ** 20, 2 ** 49, 2 ** 50, 2 ** 51].flatMap((size) => around(divisor * Math.floor(size / divisor)));

test('every pair of awkward numbers, in lanes and in a loop', () => {
  const pairs = ANY.flatMap((y) => [...ANY, ...nearMultiples(y)].map((x) => [x, y]));
  const [x, y] = [0, 1].map((side) => rt.array(pairs.map((pair) => pair[side])));
  const expected = pairs.map(([p, q]) => p % q);
  expect(map((p, q) => p % q, x, y).toArray()).toEqual(expected);
  const singly = (x, y) => {
    // The early exit keeps the loop out of lanes.
    for (let i = 0; i < x.length && y[i] !== 123; i++) x[i] %= y[i];
  };
  run(singly, x, y);
  expect(x.toArray()).toEqual(expected);
});

test('a divisor that is the same for every element', () => {
  for (const y of ANY) {
    const values = [...ANY, ...nearMultiples(y), ...range(50).map((k) => k * Math.abs(y))];
    expect(map((p, q) => p % q, rt.array(values), y).toArray()).toEqual(values.map((x) => x % y));
  }
});

test.for([1, 3, 7, 8, 49, -49, -8, 0, 2 ** 30 + 1, 2 ** 32, 2 ** 31 - 1, 2 ** 40 + 1])(
  'the constant %d',
  (y) => {
    const kernel = kernelFromText(`(x) => x % ${y}`);
    const values = [...ANY, ...nearMultiples(y), ...range(50).map((k) => k * y)];
    for (const Type of [Float64Array, Int32Array, Uint32Array, Uint8Array]) {
      const typed = Type.from(values);
      const out = assign(rt.zeros([typed.length]), kernel, rt.array(typed));
      expect(out.toArray()).toEqual([...typed].map((x) => x % y));
    }
  },
);

test.for([1, 2, 7, 10, 641, 2 ** 30, 2 ** 31 - 1])('whole numbers over %d, rounded', (y) => {
  const text = `(x) => [x, x + 1, x * 3, -x].flatMap((v) => [Math.floor(v / ${y}), Math.trunc(v / ${y}), (v / ${y}) | 0])`;
  const values = [
    ...WHOLE,
    ...signed([1, 2, 2 ** 31 / y, 2 ** 32 / y].flatMap((k) => around(Math.floor(k) * y))),
  ];
  for (const Type of [Int32Array, Uint32Array, Uint8Array]) {
    const typed = Type.from(values);
    expect(map(kernelFromText(text), rt.array(typed)).toArray()).toEqual([...typed].map((0, eval)(text)));
  }
});

test('a length is a divisor only inside the loop that has tested it', () => {
  const ring = (a, out) => {
    const n = a.length;
    for (let i = 0; i < n; i++) out[i] = a[(i + 1) % n] - a[(i - 1 + n) % n];
    return (7 % n) + 1;
  };
  for (const n of [0, 1, 2, 37]) {
    const [values, expected, out] = [noise(n), new Float64Array(n), rt.zeros([n])];
    expect(run(ring, rt.array(values), out)).toBe(ring(values, expected));
    expect(out.toArray()).toEqual([...expected]);
  }
});

const EUCLID = {
  'b !== 0': 'while (b !== 0) { const t = a % b; a = b; b = t; } return a;',
  b: 'while (b) [a, b] = [b, a % b]; return 1 / b + a;',
  'b > 0': 'while (b > 0) [a, b] = [b, a % b]; return a + 1 / b;',
  'a last round by zero': 'while (b != 0) [a, b] = [b, a % b]; return ((a % b) + 1) | 0;',
  'a divisor that changes after the test':
    'let n = 0; while (b && n < 9) { b >>= 4; n += ((a % b) + 1) | 0 ? 1 : 2; } return n;',
};

test.for(Object.keys(EUCLID))("Euclid's algorithm on int32, with %s", (name) => {
  const random = Array.from(noise(200), (value) => (value * 2 ** 30) | 0);
  const pairs = [
    ...INT32.flatMap((a) => INT32.map((b) => [a, b])),
    ...random.map((a, i) => [a, random.at(i - 1)]),
  ];
  const [a, b] = [0, 1].map((side) => rt.array(Int32Array.from(pairs, (pair) => pair[side])));
  const text = `(a, b) => { ${EUCLID[name]} }`;
  const expected = pairs.map(([p, q]) => (0, eval)(text)(p, q));
  expect(assign(rt.zeros(a.shape), kernelFromText(text), a, b).toArray()).toEqual(expected);
  const out = rt.zeros(a.shape);
  run(
    kernelFromText(`(A, B, out) => { for (let i = 0; i < A.length; i++) out[i] = (${text})(A[i], B[i]); }`),
    a,
    b,
    out,
  );
  expect(out.toArray()).toEqual(expected);
});
