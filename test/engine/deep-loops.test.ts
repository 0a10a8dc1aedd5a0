/** Loops inside loops compile in a time that does not multiply with their depth. */
import { expect, test } from 'vitest';
import { assign, explain, kernelFromText, whole } from 'broadside';
import { range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const nest = (depth, limit) =>
  range(depth)
    .map((i) => `for (let i${i} = 0; i${i} < ${limit(i)}; i${i}++)`)
    .join(' ');

test.for([
  ['eight, of known lengths', `(x) => { let s = 0; ${nest(8, () => 3)} s += x * (i0 + i4 + i7); return s; }`],
  [
    'twelve, that the data ends',
    `(x) => { let s = 0; ${nest(12, () => 'x')} s += i0 + i11 + 0.5; return s; }`,
  ],
  [
    'ones that grow shorter',
    `(x) => { let s = 0; ${nest(2, () => 2)} for (let k = 0; k < 90 - 44 * (i0 + i1); k++) s += k * x; return s; }`,
  ],
  [
    'a helper that is called with whole numbers and with fractions',
    `(x) => { const f = (s, d) => { ${nest(3, () => 'x')} s += d; return s; }; return f(0, 1) + f(0.5, -0.25); }`,
  ],
])('nested loops: %s', ([, text]) => {
  const values = [0, 1, 2, 1, 2];
  const out = assign(rt.zeros([5]), kernelFromText(text), rt.array(values));
  expect(out.toArray()).toEqual(values.map((x) => (0, eval)(text)(x)));
});

test('a loop over a short table is too little work to share, and one over a long table is not', () => {
  const total = (x, table) => {
    let sum = 0;
    for (let j = 0; j < table.size; j++) sum += x / (1 + table.get(j));
    return sum;
  };
  const chunksFor = (size) => explain(total, rt.zeros([128]), whole(rt.zeros([size]))).chunks;
  expect(chunksFor(16)).toBe(1);
  expect(chunksFor(5000)).toBeGreaterThan(1);
});
