/** Adds files/report.js to a program, and judges what the two print. */
import assert from 'node:assert/strict';
import { projectFile } from './project.js';

export const REPORT_MARK = 'REPORT ';

/** A caller never waits for a worker, so on a busy machine it may finish a short program alone. */
const ATTEMPTS = 5;

/** `files`, with `main` made to end in a report on its `rt`. `served` is the folder that goes out unbundled. */
export function withReport(files, main = 'main.js', served = '.') {
  return {
    ...files,
    [main]: `${files[main]}\nimport { report } from './report.js';\nawait report(rt, '${REPORT_MARK}');\n`,
    'report.js': projectFile('report.js'),
    [`${served}/ranks.js`]: projectFile('ranks.js'),
  };
}

/** Checks all but the number of threads. Without `expected`, the program may print anything but NaN. */
export function readReport(output, expected) {
  const [printed, rest] = output.split(REPORT_MARK);
  assert(rest, `The program did not reach its end:\n${output}`);
  const isRight = expected ? printed.includes(expected) : printed.trim() && !/NaN|undefined/.test(printed);
  assert(isRight, `The program should print ${expected ?? 'a result'}, but printed:\n${printed}`);
  assert.doesNotMatch(output, /Warning:/);
  const report = JSON.parse(rest.split('\n')[0]);
  assert.deepEqual(report.readBack, [1, 2, 3], 'broadside/io did not read what it wrote.');
  assert.deepEqual(report.ranks, [...Array(report.threads).keys()], 'A region missed a worker.');
  return report;
}

/** `runProgram` resolves with the program's output. */
export async function proveTwoThreads(runProgram, expected) {
  for (let attempt = 1; ; attempt++) {
    const { threads, fallbackReason, chunks } = readReport(await runProgram(), expected);
    assert(threads >= 2, `The runtime has one thread. ${fallbackReason ?? 'This check needs two cores.'}`);
    const busy = chunks.filter((count) => count > 0);
    if (busy.length >= 2) return `chunks by thread: ${busy.join(' + ')}`;
    assert(attempt < ATTEMPTS, `One thread did all the work in ${ATTEMPTS} runs.`);
  }
}

/** `program` with all but its imports inside an async function, which `call` turns into a statement. */
export function withoutTopLevelAwait(program, call = (fn) => `void (${fn})();`) {
  const IMPORT = /^import .*\n/gm;
  return `${program.match(IMPORT).join('')}${call(`async () => {\n${program.replace(IMPORT, '')}}`)}\n`;
}
