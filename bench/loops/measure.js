/** Measures one case, in a process where V8 has seen no other. Prints JSON: `measure.js NAME [PYTHON_PEER...]`. */
import { useBuild } from '../lib/build.js';
import { THREADS, alternate, sideOf } from '../lib/timing.js';
import { CASES, SIZES, operandsOf } from './cases.js';
import { startPython } from './python.js';
import { broadsideSide, plainSide } from './sides.js';

const TIMING = { warmMs: 100, leadInMs: 4, batchMs: 8, rounds: 11, minRounds: 3, sideMs: 200, limitMs: 2000 };
/** Of each element, or of 1 if that is more. Python's sides order their sums differently. */
const TOLERANCE = 1e-9;

useBuild();
const broadside = await import('broadside');
const rt = await broadside.createRuntime({ threads: THREADS });
const [name, ...peers] = process.argv.slice(2);

/** A case that works in place is timed call by call, so that restoring its operands does not count. */
function timerOf({ run, restore }, operands) {
  if (!operands.some(({ role }) => role === 'both')) return sideOf(run);
  return async (calls) => {
    let total = 0;
    for (let call = 0; call < calls; call++) {
      restore();
      const start = performance.now();
      run();
      total += performance.now() - start;
    }
    return total;
  };
}

function requireAgreement(who, actual, expected, tolerance) {
  expected.forEach((values, part) => {
    if (actual[part]?.length !== values.length) throw new Error(`${who} gives results of other sizes.`);
    const at = values.findIndex((value, i) => {
      const given = actual[part][i];
      return given !== value && !(Math.abs(given - value) <= tolerance * Math.max(1, Math.abs(value)));
    });
    if (at >= 0) throw new Error(`${who} has ${actual[part][at]} at ${at}, and the loop has ${values[at]}.`);
  });
}

async function measureCase() {
  const problem = CASES[name];
  const pythons = peers.map(startPython);
  const result = {};
  try {
    for (const size of SIZES) {
      const operands = operandsOf(name, size);
      const [ours, loop] = [broadsideSide(broadside, rt, problem, operands), plainSide(problem, operands)];
      const start = performance.now();
      const value = ours.run();
      result.firstMs ??= performance.now() - start;
      const expected = loop.read(loop.run());
      requireAgreement('Broadside', ours.read(value), expected, problem.inexact ? TOLERANCE : 0);
      for (const [i, python] of pythons.entries())
        requireAgreement(peers[i], await python.firstAnswer(name, operands), expected, TOLERANCE);
      const timers = [timerOf(ours, operands), timerOf(loop, operands), ...pythons.map(({ time }) => time)];
      result[size] = await alternate(timers, TIMING);
    }
  } finally {
    for (const python of pythons) python.close();
  }
  return result;
}

async function measureWarmRun() {
  const x = rt.zeros([4]);
  const add = (x, step) => {
    for (let i = 0; i < x.length; i++) x[i] += step;
  };
  let calls = 0;
  const [timing] = await alternate([sideOf(() => (calls++, broadside.run(add, x, 1)))], TIMING);
  if (x.get(3) !== calls) throw new Error(`${calls} calls added up to ${x.get(3)}.`);
  return timing;
}

try {
  console.log(JSON.stringify(await (name in CASES ? measureCase() : measureWarmRun())));
} catch (error) {
  console.log(JSON.stringify({ error: error.message }));
}
await rt.close();
