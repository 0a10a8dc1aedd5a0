/**
 * Compares generated loops with plain JavaScript, on one thread and on three, and shrinks those that differ.
 *
 *   npm run fuzz:loops -- [--count 5000] [--first 0] [--shown 3]
 *   npm run fuzz:loops -- --first N --count 1      one program, by the number that a failure gave
 */
import { parseArgs } from 'node:util';
import { createRuntime } from '../src/index.js';
import { Tally, checkSeed } from '../test/kernel/fuzz-loops/check.js';
import { describeFailure, shrinkLoops } from '../test/kernel/fuzz-loops/shrink.js';

const SHRINK_MILLISECONDS = 8000;

const { values } = parseArgs({
  options: {
    count: { type: 'string', default: '5000' },
    first: { type: 'string', default: '0' },
    shown: { type: 'string', default: '3' },
  },
});
const [count, first, shown] = [values.count, values.first, values.shown].map(Number);
if (![count, first, shown].every(Number.isInteger) || count < 1 || shown < 1) {
  console.error('--first takes a whole number, and --count and --shown take positive ones.');
  process.exit(2);
}

const runtimes = [await createRuntime({ threads: 1 }), await createRuntime({ threads: 3 })];
const tally = new Tally();
while (tally.programs < count && tally.failures.length < shown)
  checkSeed(runtimes, first + tally.programs, tally);

for (const failure of tally.failures) {
  const smallest =
    failure.threads === 1 ? await shrinkLoops(runtimes[0], failure, SHRINK_MILLISECONDS) : failure;
  console.log(`${describeFailure(smallest)}\n`);
}
console.log(
  `${tally.programs} programs: ${tally.failures.length} failed, and ${tally.refused} met a documented limit. ` +
    `Of ${tally.compared} trials, ${tally.outOfRange} went out of range, and ${tally.shared} were cut up for threads. ` +
    `In ${tally.noVerdict} more, JavaScript gave no verdict.`,
);
process.exitCode = tally.failures.length > 0 ? 1 : 0;
