/** Runs the corpus in plain Node. `node corpus/run.js NAME...` runs the calls whose names contain a NAME. */
import * as broadside from '../dist/node/index.js';
import { calls } from './calls/index.js';
import { check } from './check.js';

const REQUIRED_SHARE = 0.95;

const filters = process.argv.slice(2);
const chosen = calls.filter(
  ({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter)),
);
const rt = await broadside.createRuntime();
let [passed, wrong] = [0, 0];
for (const call of chosen) {
  try {
    const isExact = check(broadside, rt, call);
    passed++;
    console.log(`ok       ${call.name}${isExact ? ' (same bits)' : ''}`);
  } catch (error) {
    const isRefusal = error instanceof broadside.KernelError;
    if (!isRefusal) wrong++;
    const detail = filters.length > 0 ? `\n${error.stack}` : error.message.split('\n')[0];
    console.log(`${isRefusal ? 'refused' : 'FAILED '}  ${call.name}: ${detail}`);
  }
}
const packages = new Set(chosen.map((call) => call.package)).size;
console.log(
  `\n${passed} of ${chosen.length} calls into ${packages} packages run as written in Node ${process.versions.node}.`,
);
process.exitCode = wrong === 0 && passed > 0 && passed >= REQUIRED_SHARE * chosen.length ? 0 : 1;
