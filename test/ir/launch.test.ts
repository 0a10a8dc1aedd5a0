import { ESLint } from 'eslint';
import { expect, test, vi } from 'vitest';
import * as broadside from 'broadside';
import * as wasm from '../../src/backends/wasm/index.js';
import { Job } from '../../src/engine/job.js';
import { printLaunch } from '../../src/ir/launch/launch.js';
import { noise, runtimeForFile } from '../support/arrays.js';

const { along, assign, cumsum, filter, forEach, histogram, index, lazy, matmul, scatterAdd, sort, sum } =
  broadside;
const emitters = Object.assign({}, ...Object.values(wasm));

/** The launches of calls that between them make every kind. */
function launchesOn(rt) {
  const addStage = vi.spyOn(Job.prototype, 'addStage');
  const x = rt.array(noise(1 << 18));
  const square = x.view(':4096').reshape([64, 64]);
  assign(x, (v) => Math.exp(-v), x);
  forEach((row) => void row.sort(), along(square, 1));
  [sum, cumsum, histogram, sort].forEach((operation) => operation(x));
  sort(square);
  broadside.reduce((s, v) => s / 2 + v, 0, square);
  filter((v) => v > 1, x);
  matmul(square, square);
  scatterAdd(rt.zeros([1 << 18]), index(1 << 18), x);
  scatterAdd(rt.zeros([100]), index(100), 1);
  const list = rt.list();
  list.append(lazy((v) => v, x));
  list.removeWhere((v) => v > 1);
  const launches = addStage.mock.calls.map(([launch]) => launch);
  addStage.mockRestore();
  return launches;
}

const [one, many] = [await runtimeForFile({ threads: 1 }), await runtimeForFile({ threads: 5 })];
const launches = launchesOn(one);

test('a launch is plain data: its clone prints and compiles as it does', () => {
  expect(new Set(launches.map(({ kind }) => kind))).toEqual(new Set(Object.keys(emitters)));
  for (const launch of launches) {
    const clone = structuredClone(launch);
    const bytesOf = ({ kind, spec }) => emitters[kind](spec, { shared: true, maxPages: 100 }).bytes.join();
    expect(printLaunch(clone)).toBe(printLaunch(launch));
    expect(bytesOf(clone)).toBe(bytesOf(launch));
  }
});

test('specs and chunks do not depend on the number of threads', () => {
  const withoutAddresses = (launch) => printLaunch({ ...launch, args: null });
  expect(launchesOn(many).map(withoutAddresses)).toEqual(launches.map(withoutAddresses));
});

test.each([
  ['src/ops/output.ts', '../backends/wasm/index.js'],
  ['src/collections/list.ts', '../backends/wasm/index.js'],
  ['src/engine/job.ts', '../backends/wasm/index.js'],
  ['src/backends/wasm/index.ts', '../../frontend/faults.js'],
  ['src/backends/wasm/index.ts', '../../engine/job.js'],
])('the linter keeps %s from importing %s', async (filePath, target) => {
  const linter = new ESLint({
    ruleFilter: ({ ruleId }) => ruleId === 'broadside/layers',
    overrideConfig: { languageOptions: { parserOptions: { projectService: false } } },
  });
  const [{ messages }] = await linter.lintText(`import '${target}';`, { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(['broadside/layers']);
});
