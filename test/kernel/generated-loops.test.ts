import { afterAll, expect, test } from 'vitest';
import { createRuntime } from '../../src/index.js';
import { Tally, checkSeed, runTrial } from './fuzz-loops/check.js';
import { describeFailure, shrinkLoops } from './fuzz-loops/shrink.js';

const runtimes = [await createRuntime({ threads: 1 }), await createRuntime({ threads: 3 })];
afterAll(() => Promise.all(runtimes.map((rt) => rt.close())));

test.each([0, 20, 40])('generated loops from %i equal JavaScript on 1 and 3 threads', (first) => {
  const tally = new Tally();
  for (let seed = first; seed < first + 20; seed++) checkSeed(runtimes, seed, tally);
  expect(tally.failures.map(describeFailure)).toEqual([]);
  expect(tally.refused + tally.noVerdict).toBeLessThan(tally.compared / 5);
  expect(tally.shared).toBeGreaterThan(0);
});

const handWritten = (body: string, writable = true) => ({
  seed: 1,
  call: 'run',
  source: `(a, n) => { ${body} return [0, 0, 0, 0]; }`,
  arrays: [{ text: 'a', extents: ['n'], dtype: 'int32', writable, role: 'own', memory: 0 }],
  depth: 1,
});

test.each([
  ['WRONG_VALUE', handWritten('a[1] += 1;'), 'a[1] += 2;'],
  ['STRAY_WRITE', handWritten('a[n];', false), 'a[0] += 1; a[n] = 0;'],
  ['NO_ERROR', handWritten('a[n] = 1;'), ''],
  ['OUT_OF_BOUNDS', handWritten(''), 'a[n] = 1;'],
])('a program that is compiled wrongly is caught as %s', (code, program, compiled) => {
  expect(runTrial(runtimes, program, 1, new Tally(), handWritten(compiled)).code).toBe(code);
});

test('a program that differs from JavaScript is shrunk', async () => {
  const program = handWritten('for (let i = 1; i < n; i++) { a[i] ^= 5; if (i > 2) a[i]++; }');
  const miscompiled = (some, given, trial) =>
    runTrial(some, given, trial, new Tally(), { ...given, source: given.source.replace(']++', ']--') });
  const failure = { program, trial: 1, ...miscompiled(runtimes, program, 1) };
  const { source } = (await shrinkLoops(runtimes[0], failure, 30_000, miscompiled)).program;
  expect(source).toBe(handWritten('for (let i = 1; i < n; i++) a[i]++;').source);
});
