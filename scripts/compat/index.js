/**
 * Runs the release's public tests, type tests, examples and manual against the packed library, in Node.
 * Exactly the tests in differences.txt must fail.
 *
 *   npm run check:compat [-- [--tarball FILE] PART-OF-A-FILE-NAME...]
 */
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import { Project, packInScratchFolder, readFromRoot } from '../toolchains/project.js';
import { RELEASE, findRelease, layOutRelease } from './release.js';
import { parseDifferences, problemsOf } from './verdict.js';

const DIFFERENCES = 'scripts/compat/differences.txt';
const MESSAGE_LINES = 8;

function stop(message) {
  console.error(message);
  process.exit(2);
}

const briefly = (message) => message.split('\n').slice(0, MESSAGE_LINES).join('\n');

/** Resolves with the tool's output if it fails, and with nothing if it passes. */
const complaintOf = (project, command) =>
  project.shell(`node node_modules/${command}`).then(
    () => undefined,
    (error) => error.message,
  );

async function runTests(project, files) {
  const reporters = '--reporter=dot --reporter=json --outputFile.json=report.json';
  const complaint = await complaintOf(project, `vitest/vitest.mjs run ${reporters} ${files.join(' ')}`);
  if (!existsSync(project.path('report.json'))) stop(complaint);
  const { testResults, numPassedTests } = JSON.parse(project.read('report.json'));
  const failures = files.flatMap((file) => {
    const result = testResults.find(({ name }) => relative(project.folder, name) === file);
    if (!result?.assertionResults.some(({ status }) => status === 'passed' || status === 'failed'))
      return [{ name: file, message: result?.message || 'It ran no test.' }];
    const failed = result.assertionResults
      .filter(({ status }) => status === 'failed')
      .map(({ ancestorTitles, title, failureMessages }) => ({
        name: [file, ...ancestorTitles, title].join(' > ').replace(/\s+/g, ' ').trim(),
        message: briefly(failureMessages.join('\n')),
      }));
    // A file that fails to load, or in a hook, has no test's name and so cannot be listed.
    const failedItself = result.message || (result.status === 'failed' && failed.length === 0);
    return failedItself ? [...failed, { name: file, message: result.message || 'A hook failed.' }] : failed;
  });
  const outside = complaint?.match(/Unhandled Errors[^]*/)?.[0] ?? (failures.length === 0 && complaint);
  if (outside) failures.push({ name: 'outside any test', message: outside });
  return { passed: numPassedTests, failures };
}

/** A type test is known by its line. */
async function checkTypes(project, files) {
  project.write({ 'types.json': JSON.stringify({ extends: './tsconfig.json', include: files }) });
  const complaint = await complaintOf(project, 'typescript/bin/tsc --noEmit --pretty false -p types.json');
  const failures = [...(complaint ?? '').matchAll(/^(\S+)\((\d+),\d+\): (.*)/gm)].map(
    ([, file, line, message]) => ({ name: `${file} > line ${line}`, message }),
  );
  if (complaint && failures.length === 0) stop(complaint);
  const passed = files.filter((file) => !failures.some(({ name }) => name.startsWith(file))).length;
  return { passed, failures };
}

const { values, positionals: filters } = parseArgs({
  options: { tarball: { type: 'string' } },
  allowPositionals: true,
});
const listed = parseDifferences(readFromRoot(DIFFERENCES));
if (!findRelease()) {
  stop(
    `The release, commit ${RELEASE}, is not in this checkout and could not be fetched. ` +
      'Use a git clone with its whole history: git fetch --unshallow.',
  );
}

const { folder, tarball } = await packInScratchFolder('compat', values.tarball);
const project = new Project(join(folder, 'release'), tarball);
const publicFiles = await layOutRelease(project);
const idle = filters.find((filter) => !publicFiles.some((file) => file.includes(filter)));
if (idle) stop(`No public test file has "${idle}" in its name. There are:\n${publicFiles.join('\n')}`);

const wasLeftOut = (file) => filters.length > 0 && !filters.some((filter) => file.includes(filter));
const files = publicFiles.filter((file) => !wasLeftOut(file));
const [tests, types] = [true, false].map((runs) =>
  files.filter((file) => file.endsWith('.test.ts') === runs),
);
const outcomes = await Promise.all([
  ...(tests.length > 0 ? [runTests(project, tests)] : []),
  ...(types.length > 0 ? [checkTypes(project, types)] : []),
]);

const failures = outcomes.flatMap((outcome) => outcome.failures);
const problems = problemsOf(failures, listed, wasLeftOut);
for (const problem of problems) console.log(`${problem}\n`);
if (problems.length > 0)
  console.log(`Only a refusal lifted or a result corrected may differ: see ${DIFFERENCES}.`);
const passed = outcomes.reduce((sum, outcome) => sum + outcome.passed, 0);
const differing = failures.filter(({ name }) => listed.includes(name)).length;
console.log(`Release ${RELEASE.slice(0, 7)}: ${files.length} files, ${differing} listed differences.`);
console.log(`compat: ${passed} passed, ${problems.length} failed`);
process.exit(problems.length > 0 ? 1 : 0);
