/** Compiles the C of every kind of launch for processors that this machine may not be able to run. */
import { execFileSync } from 'node:child_process';
import { printInC } from '../../src/backends/native/print.js';
import { Job } from '../../src/engine/job.js';
import { createRuntime, map } from '../../src/index.js';
import { CALLS, EXACT, pairsOf } from '../../test/native/calls.js';

const TARGETS: [bits: number, command: string][] = [
  [128, 'clang --target=aarch64-linux-gnu'],
  [512, 'clang --target=x86_64-linux-gnu -march=skylake-avx512'],
  ...(process.arch === 'x64' ? [[512, 'gcc -march=skylake-avx512'] as [number, string]] : []),
];
const STRICT = '-O1 -ffp-contract=off -Werror -Wno-psabi -c -x c - -o /dev/null';

const launches = new Set<Parameters<Job['addStage']>[0]>();
const { addStage } = Job.prototype;
Job.prototype.addStage = function (this: Job, launch, compile, kernel) {
  addStage.call(this, launch, () => (launches.add(launch), compile()), kernel);
};
const rt = await createRuntime({ threads: 1, native: false });
for (const call of Object.values(CALLS)) call(rt);
for (const dtype of ['float64', 'float32'])
  for (const kernel of Object.values(EXACT)) map(kernel, ...pairsOf(rt, dtype));

for (const [bits, command] of TARGETS) {
  const [program, ...args] = `${command} ${STRICT}`.split(' ');
  for (const launch of launches) execFileSync(program, args, { input: printInC(launch, bits).source });
  console.log(`${command}: ${launches.size} launches compile.`);
}
