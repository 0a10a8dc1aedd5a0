/** A fraction of integers is stored by a short way while it is small, and wraps as a typed array does when it is not. */
import { expect, test } from 'vitest';
import { assign } from 'broadside';
import { range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const KERNELS = [
  (a, b, t) => a + (b - a) * t,
  (a, b, t) => Math.round(a * t) - Math.min(b / 3, t),
  (a, b) => 0.299 * a - 0.587 * b,
  (a, b) => (a * 1e9 + b * 0.5) | 0,
  (a, b) => (a / 0 + b) | 0,
];
const FACTORS = [0, 0.3, -1.7, 1e5 + 0.5, 2 ** 20 + 0.5, 3e9 + 0.5, 7e13, 1e300, Infinity, NaN];

test.for([Uint8Array, Int32Array])('%o', (Type) => {
  const [a, b] = [2654435761, 40503].map((step) => Type.from(range(67), (i) => i * step));
  const out = new Type(a.length);
  for (const kernel of KERNELS)
    for (const t of FACTORS)
      expect(assign(out, kernel, rt.array(a), rt.array(b), t)).toEqual(a.map((p, i) => kernel(p, b[i], t)));
});
