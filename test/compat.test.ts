import { expect, test } from 'vitest';
import { parseDifferences, problemsOf } from '../scripts/compat/verdict.js';

const NAME = 'test/core/a.test.ts > a bigint is refused';
const failure = { name: NAME, message: 'Nothing was thrown.' };
const ranAll = () => false;

test('a released test that fails is a problem, unless it is listed', () => {
  expect(problemsOf([failure], [], ranAll)).toEqual([`BROKEN ${NAME}\n    Nothing was thrown.`]);
  expect(problemsOf([failure], [NAME], ranAll)).toEqual([]);
});

test('a listed test that passes is a problem, unless its file was left out', () => {
  expect(problemsOf([], [NAME], ranAll)).toEqual([expect.stringContaining(`STALE ${NAME}`)]);
  expect(problemsOf([], [NAME], (file) => file === 'test/core/a.test.ts')).toEqual([]);
});

test('a difference names one test, and a reason of an allowed kind', () => {
  expect(parseDifferences(`# A comment\n\n${NAME}\n  refusal lifted: it is exact now\n`)).toEqual([NAME]);
  for (const text of [NAME, `${NAME}\n  renamed: it reads better`, 'test/a.test.ts\n  refusal lifted: all'])
    expect(() => parseDifferences(text)).toThrow('FILE > TEST');
});
