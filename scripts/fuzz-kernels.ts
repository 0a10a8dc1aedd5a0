/**
 * Compares generated kernels with plain JavaScript, as typed and after each build tool, and shrinks those that differ.
 * Some also run on several threads, with shapes so large that they share the work. `--threads 1` leaves that out.
 *
 *   npm run fuzz -- [--seconds 60] [--seed 1] [--threads 3] [--as-typed]
 *   npm run fuzz -- --kernel N      one kernel, by the number that a failure gave
 */
import { parseArgs } from 'node:util';
import { createRuntime } from '../src/index.js';
import { Tally, checkSeeds } from '../test/kernel/fuzz/check.js';
import { describeFailure, shrink } from '../test/kernel/fuzz/shrink.js';

const BATCH = 20;
/** Of each batch. The large shapes make these slow. */
const ON_THREADS = 2;
const KERNELS_PER_SEED = 1e7;
const MAX_SHOWN = 3;
const SHRINK_MILLISECONDS = 5000;

const { values } = parseArgs({
  options: {
    seconds: { type: 'string', default: '60' },
    seed: { type: 'string', default: '1' },
    threads: { type: 'string', default: '3' },
    kernel: { type: 'string' },
    'as-typed': { type: 'boolean' },
  },
});
const [seconds, seed, only] = [values.seconds, values.seed, values.kernel ?? 0].map(Number);
if (!(seconds > 0) || !Number.isInteger(seed) || !Number.isInteger(only)) {
  console.error('--seconds takes a positive number, and --seed and --kernel take whole numbers.');
  process.exit(2);
}

const rt = await createRuntime({ threads: 1 });
const several = values.threads === '1' ? undefined : await createRuntime({ threads: Number(values.threads) });
const [tally, shared] = [new Tally(), new Tally()];
const failureCount = () => tally.failures.length + shared.failures.length;
const deadline = Date.now() + 1000 * seconds;
do {
  const first = seed * KERNELS_PER_SEED + tally.kernels;
  const seeds = values.kernel ? [only] : Array.from({ length: BATCH }, (_, i) => first + i);
  await checkSeeds(rt, seeds, tally, values['as-typed'] ? [] : undefined);
  if (several) await checkSeeds(several, seeds.slice(0, ON_THREADS), shared);
} while (!values.kernel && Date.now() < deadline && failureCount() < MAX_SHOWN);

const { kernels, runs, refused, changedByTool, failures } = tally;
for (const failure of failures.slice(0, MAX_SHOWN))
  console.log(`${await describeFailure(await shrink(rt, failure, SHRINK_MILLISECONDS))}\n`);
// These are not shrunk: a time limit cannot safely stop a call that other threads are in.
for (const failure of shared.failures.slice(0, MAX_SHOWN)) console.log(`${await describeFailure(failure)}\n`);
console.log(
  `${kernels} kernels in ${runs} runs, and ${shared.runs - shared.refused - shared.tooLight} on several threads: ${failureCount()} failed. ` +
    `${refused} runs met a documented limit, and in ${changedByTool} a build tool had changed the function's meaning.`,
);
process.exitCode = failureCount() > 0 ? 1 : 0;
