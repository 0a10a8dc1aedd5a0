import { expect, test } from 'vitest';
import { along, explain, forEach, kernelFromText, map, run } from 'broadside';
import { runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();
const [x, y, square] = [rt.zeros([100]), rt.zeros([100]), rt.zeros([64, 64])];

const verdicts = ({ text }) => [...text.matchAll(/^Line \d+, `.*`: (.*)\.$/gm)].map(([, verdict]) => verdict);
const each = (body) =>
  kernelFromText(`(a, b) => { let s = 0; for (let i = 2; i < a.length; i++) ${body}; return s; }`);

test.each([
  ['a[i] = b[i] * 2', /^vectorised, 8 rounds a step$/],
  ['s = Math.max(s, a[i])', /^vectorised/],
  ['a[i] = a[i - 2]', /^not vectorised, because a round uses what an earlier one wrote/],
  ['s += a[i]', /adds floats/],
  ['s = s * s + a[i]', /a value from the one before/],
  ['a[b[i]] = 1', /depends on the data/],
  ['if (a[i] < 0) break', /end early/],
  ['a[0] = b[i]', /same place/],
])('explain gives the verdict on a loop of %s', (body, verdict) => {
  const explanation = explain(run, each(body), x, y);
  expect(verdicts(explanation)).toEqual([expect.stringMatching(verdict)]);
  expect(explanation.simd).toBe(verdicts(explanation)[0].startsWith('vectorised'));
});

test('views that overlap need a test at run time', () => {
  expect(explain(run, each('a[i] = b[i]'), x.view('1:'), x).text).toContain('if a test finds');
});

test('a recurrence gets its lanes from the loop around it, or from the positions', () => {
  const sweep = kernelFromText(`(a) => {
    for (let j = 0; j < a.length; j++)
      for (let i = 1; i < a.length; i++) a[i][j] += a[i - 1][j];
    for (let k = 0; k < 2; k++) a[k][k] = 0;
  }`);
  expect(verdicts(explain(run, sweep, square))).toEqual(
    [/^vectorised/, /lanes of a loop around it/, /unrolled/].map((verdict) => expect.stringMatching(verdict)),
  );
  const lines = along(square, 0);
  expect(verdicts(explain(forEach, each('a[i] += a[i - 1]'), lines, 0))).toEqual([
    'vectorised across positions, 8 at a time',
  ]);
});

test('a function that map would refuse is explained as the loop that it is', () => {
  const fn = kernelFromText('(a) => { for (let i = 0; i < a.length; i++) a[i] = i; }');
  expect(explain(fn, x).text).toBe(explain(run, fn, x).text);
  expect(explain(fn, along(square, 1)).text).toBe(explain(forEach, fn, along(square, 1)).text);
  expect(() => explain(() => {}, x)).toThrow(/result is undefined/);
});

test('a kernel too large with Math inlined calls each function, with the same bits', () => {
  const steps = (count) => kernelFromText(`(x) => { ${'x = Math.tan(x) / 2;'.repeat(count)} return x; }`);
  const values = rt.linspace(-1.5, 1.5, 37);
  expect(explain(steps(400), values).ir).toContain('call tan');
  const inlined = Array.from({ length: 40 }).reduce((last) => map(steps(10), last), values);
  expect(map(steps(400), values).toArray()).toEqual(inlined.toArray());
});
