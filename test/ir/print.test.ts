import { expect, test } from 'vitest';
import { along, explain, forEach, kernelFromText, run, struct, whole } from 'broadside';
import { runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();
const x = rt.zeros([100]);
const table = rt.zeros([8, 8], 'int32');
const particles = rt.zeros([10], struct({ x: 'float32', v: 'float32' }));

// Kernels from text, so that no build tool has a say in what is printed.
test.each([
  ['arithmetic', [], '(x, k) => (x > 0 ? x * k + 1 : -x)', [x, 2]],
  ['a loop that the data ends', [], '(x) => { let n = 0; while (x > 1) { x /= 2; n++; } return n; }', [x]],
  ['a checked read', [], '(x, t) => t.get(x, 0)', [x, whole(table)]],
  ['stores to a struct', [run], '(a, dt) => { for (const p of a) p.x += p.v * dt; }', [particles, 0.1]],
  [
    'scratch',
    [forEach],
    '(row) => { const t = new Int32Array(2); t[row[0]] = 7; row[1] = t[1]; }',
    [along(table, 1)],
  ],
])('the IR of %s is as it was', (_, operation, text, operands) => {
  expect(explain(...operation, kernelFromText(text), ...operands).ir).toMatchSnapshot();
});
