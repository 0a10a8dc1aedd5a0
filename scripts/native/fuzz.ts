/**
 * Runs generated kernels and loops as Wasm and as native code. Each must equal plain JavaScript, and so the other.
 *
 *   npm run fuzz:native -- [--first 0] [--count 5000] [--seconds S]
 *
 * Every fifth number is a program of loops. CC and the BROADSIDE_ variables choose the compiler, its flags and the
 * width. With libasan.so in LD_PRELOAD, free memory is poisoned, and `--stray` shows that a stray read is caught.
 * `--calls` makes each kind of launch instead, for the sanitizers to watch.
 */
import { parseArgs } from 'node:util';
import { createRuntime, sum } from '../../src/index.js';
import { Tally, checkSeed } from '../../test/kernel/fuzz-loops/check.js';
import { describeFailure } from '../../test/kernel/fuzz-loops/shrink.js';
import { FAIR_REFUSALS, runTrial } from '../../test/kernel/fuzz/check.js';
import { generateProgram } from '../../test/kernel/fuzz/program.js';
import { evaluateBuilt } from '../../test/kernel/toolchains.js';
import { CALLS } from '../../test/native/calls.js';
import { poisonFreeMemory } from './poison.js';

const LOOPS_EVERY = 5;
/** Rows long enough for the widest step, and then for a narrower one and single elements. */
const SHAPES = [
  [1, 167],
  [3, 85],
];

const { values } = parseArgs({
  options: {
    first: { type: 'string', default: '0' },
    count: { type: 'string', default: '5000' },
    seconds: { type: 'string', default: 'Infinity' },
    calls: { type: 'boolean' },
    stray: { type: 'boolean' },
  },
});
const [first, count, seconds] = [values.first, values.count, values.seconds].map(Number);
if (!Number.isInteger(first) || !(count >= 1) || !(seconds > 0)) {
  console.error('--first takes a whole number, and --count and --seconds take positive ones.');
  process.exit(2);
}

const asan = process.env.LD_PRELOAD?.split(' ').find((library) => library.includes('libasan'));
const poison = asan ? poisonFreeMemory(asan) : undefined;
// The compiler is not under test.
delete process.env.LD_PRELOAD;
const [wasm, native] = [
  await createRuntime({ threads: 1, native: false }),
  await createRuntime({ threads: 1, native: true }),
];

if (values.stray) {
  const x = native.arange(100);
  poison!(native.engine.heap, x.addresses[0] + 8 * 96, 8 * 4);
  sum(x);
  process.exit(0);
}

if (values.calls) {
  for (const [name, call] of Object.entries(CALLS)) {
    console.log(name);
    call(native);
  }
  console.log(`${native.stats().nativeLoads} launches ran.`);
  process.exit(0);
}

const loops = new Tally();
const failures: string[] = [];
let [done, refused] = [0, 0];
for (const deadline = Date.now() + 1000 * seconds; done < count && Date.now() < deadline; done++) {
  const seed = first + done;
  if (seed % LOOPS_EVERY === LOOPS_EVERY - 1) {
    checkSeed([wasm, native], seed, loops);
    continue;
  }
  const program = generateProgram(seed);
  const [make] = await evaluateBuilt([program.source]);
  const [onWasm, onNative] = [wasm, native].map((rt) => runTrial(rt, program, make, 0, SHAPES));
  if (onWasm && onWasm.code === onNative?.code && FAIR_REFUSALS.includes(onWasm.code)) refused++;
  else if (onWasm || onNative) {
    const { code, details } = (onWasm ?? onNative)!;
    failures.push(
      `Number ${seed}, ${onWasm ? 'as Wasm' : 'as native code'}: ${code}\n${details}\n${program.source}`,
    );
  }
}
failures.push(...loops.failures.map(describeFailure));

const { compiler, vectorBits } = native.native!;
const { compiles, nativeLoads } = native.stats();
if (nativeLoads < compiles) failures.push(`Only ${nativeLoads} of ${compiles} launches ran as native code.`);
for (const failure of failures.slice(0, 3)) console.log(`${failure}\n`);
console.log(
  `${compiler}, ${vectorBits} bits: ${done} kernels in ${nativeLoads} launches, of which ${failures.length} failed. ` +
    `${refused + loops.refused} met a documented limit.`,
);
process.exitCode = failures.length > 0 ? 1 : 0;
