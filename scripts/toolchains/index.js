/**
 * Installs the packed library into fresh projects outside the checkout, and runs each as a user would.
 *
 *   npm run check:toolchains [-- [--tarball FILE] NAME...]
 */
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { browserCases } from './cases/browser.js';
import { commonJsCases } from './cases/commonjs.js';
import { nodeCases } from './cases/node.js';
import { packageCases } from './cases/package.js';
import { Project, packInScratchFolder } from './project.js';

const CASE_LIMIT_MS = 360_000;
/** A case spends much of its time on one core, or waiting for the registry. */
const CASES_AT_ONCE = 2;

const cases = { ...packageCases, ...nodeCases, ...commonJsCases, ...browserCases };

/** Resolves with whether the case passed. */
async function check(name, project) {
  const started = performance.now();
  const say = (verdict, detail) => {
    const seconds = `${((performance.now() - started) / 1000).toFixed(0)} s`;
    console.log(`${verdict.padEnd(5)}${name.padEnd(17)}${seconds.padStart(5)}  ${detail}`);
  };
  const overdue = new Promise((_, reject) => {
    setTimeout(reject, CASE_LIMIT_MS, new Error(`No result after ${CASE_LIMIT_MS / 1000} s.`)).unref();
  });
  try {
    say('ok', await Promise.race([cases[name](project), overdue]));
    return true;
  } catch (error) {
    say('FAIL', error.message);
    return false;
  } finally {
    await project.close();
  }
}

const { values, positionals } = parseArgs({
  options: { tarball: { type: 'string' } },
  allowPositionals: true,
});
const unknown = positionals.filter((name) => !Object.hasOwn(cases, name));
if (unknown.length > 0) {
  console.error(`No case is named ${unknown.join(' or ')}. There are: ${Object.keys(cases).join(', ')}.`);
  process.exit(2);
}

const { folder, tarball } = await packInScratchFolder('toolchains', values.tarball);
const names = positionals.length > 0 ? positionals : Object.keys(cases);
const failed = [];
const waiting = new Set(names).values();
async function checkWaiting() {
  for (const name of waiting) {
    if (!(await check(name, new Project(join(folder, name), tarball)))) failed.push(name);
  }
}
await Promise.all(Array.from({ length: CASES_AT_ONCE }, checkWaiting));
console.log(failed.length > 0 ? `Failed: ${failed.join(', ')}.` : `All ${names.length} passed.`);
process.exit(failed.length > 0 ? 1 : 0);
