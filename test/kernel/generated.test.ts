import { afterAll, expect, onTestFinished, test } from 'vitest';
import { createRuntime } from '../../src/index.js';
import { Tally, checkSeeds, runTrial } from './fuzz/check.js';
import { generateProgram } from './fuzz/program.js';
import { describeFailure, shrink } from './fuzz/shrink.js';

const rt = await createRuntime({ threads: 1 });
afterAll(() => rt.close());

async function expectAgreement(first: number, count: number, toolchains?: string[], runtime = rt) {
  const tally = new Tally();
  await checkSeeds(
    runtime,
    Array.from({ length: count }, (_, i) => first + i),
    tally,
    toolchains,
  );
  expect(await Promise.all(tally.failures.map(describeFailure))).toEqual([]);
  expect(tally.refused + tally.changedByTool).toBeLessThan(tally.runs / 10);
  expect(tally.tooLight).toBeLessThan(tally.runs / 5);
}

test.each([0, 15, 30, 45])('generated kernels from %i equal JavaScript as typed', (first) =>
  expectAgreement(first, 15, []),
);

test.each([1000, 1005])('generated kernels from %i equal JavaScript after every build tool', (first) =>
  expectAgreement(first, 5),
);

async function runtimeOf(threads: number) {
  const runtime = await createRuntime({ threads });
  onTestFinished(() => runtime.close());
  return runtime;
}

test.each([2, 3, 8])('generated kernels equal JavaScript when %i threads share the work', async (threads) =>
  expectAgreement(1000 * threads, 20, [], await runtimeOf(threads)),
);

const handWritten = (body: string) => ({
  ...generateProgram(0),
  profile: 'float32',
  source: `(kernel) => (x) => { ${body} }`,
  operands: [{ kind: 'number', role: 'array', form: 'float32' }],
  output: 'float64',
});

test('a wrong value is caught on several threads too', async () => {
  const problem = runTrial(await runtimeOf(2), handWritten('return x;'), () => (x) => -x, 0);
  expect(problem.code).toBe('WRONG_VALUE');
});

test('a kernel that differs from its oracle is caught and shrunk', async () => {
  // With no mark for rounding, the oracle computes in float64 where the kernel does in float32.
  const program = handWritten('let unused = 1; if (x > 1) unused++; return x / 3;');
  const problem = runTrial(rt, program, () => (x) => x / 3, 0);
  expect(problem.code).toBe('WRONG_VALUE');
  const smaller = await shrink(rt, { program, toolchain: 'as typed', trial: 0, ...problem }, 30_000);
  expect(smaller.program.source).toBe('(kernel) => (x) => x / 3');
});
