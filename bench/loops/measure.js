/** Measures one case, in a process where V8 has seen no other. Prints JSON: `measure.js NAME [--untimed] SIDE...`. */
import { useBuild } from '../lib/build.js';
import { THREADS, alternate, sideOf } from '../lib/timing.js';
import { CASES, SIZES, operandsOf } from './cases.js';
import { startPython } from './python.js';
import { broadsideSide, plainSide } from './sides.js';

const TIMING = { warmMs: 80, leadInMs: 4, batchMs: 6, rounds: 7, minRounds: 3, sideMs: 80, limitMs: 250 };
/** Python has no optimiser to wait for. */
const PYTHON_WARM_MS = 5;
/** Of each element, or of 1 if that is more. Python's sides order their sums differently. */
const TOLERANCE = 1e-9;

useBuild();
const broadside = await import('broadside');
const rt = await broadside.createRuntime({ threads: THREADS });
const [name, ...wanted] = process.argv.slice(2);
const peers = ['numpy', 'numba'].filter((peer) => wanted.includes(peer));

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
  const runtimes = { wasm: rt };
  const result = {};
  let pythons;
  try {
    for (const size of SIZES) {
      const operands = operandsOf(name, size);
      const loop = plainSide(problem, operands);
      const expected = loop.read(loop.run());
      const timers = { loop: timerOf(loop, operands) };
      const addOurs = (title) => {
        const ours = broadsideSide(broadside, runtimes[title], problem, operands);
        const start = performance.now();
        const value = ours.run();
        result.firstMs ??= performance.now() - start;
        requireAgreement(title, ours.read(value), expected, problem.inexact ? TOLERANCE : 0);
        timers[title] = timerOf(ours, operands);
      };
      addOurs('wasm');
      // Only now, so that nothing competes with the first call.
      pythons ??= peers.map(startPython);
      if (wanted.includes('native')) {
        runtimes.native ??= await broadside.createRuntime({ threads: THREADS, native: true });
        addOurs('native');
      }
      const answers = await Promise.all(pythons.map((python) => python.firstAnswer(name, operands)));
      for (const [i, peer] of peers.entries()) {
        requireAgreement(peer, answers[i].parts, expected, TOLERANCE);
        timers[peer] = pythons[i].time;
      }
      if (wanted.includes('--untimed')) continue;
      const sides = Object.keys(timers);
      const timings = await alternate(Object.values(timers), {
        ...TIMING,
        warmMs: sides.map((side) => (peers.includes(side) ? PYTHON_WARM_MS : TIMING.warmMs)),
        firstMs: sides.map((side) => (side === 'numpy' ? answers[0].ms : 0)),
      });
      result[size] = Object.fromEntries(sides.map((side, i) => [side, timings[i]]));
    }
  } finally {
    for (const python of pythons ?? []) python.close();
    await runtimes.native?.close();
  }
  return result;
}

async function measureWarmRun() {
  const x = rt.zeros([4]);
  const add = (x, step) => {
    for (let i = 0; i < x.length; i++) x[i] += step;
  };
  let calls = 0;
  const side = sideOf(() => (calls++, broadside.run(add, x, 1)));
  // The call is all JavaScript, which V8 takes longer to optimise than a program's loop takes to warm.
  const [timing] = await alternate([side], { ...TIMING, warmMs: 500 });
  if (x.get(3) !== calls) throw new Error(`${calls} calls added up to ${x.get(3)}.`);
  return timing;
}

try {
  console.log(JSON.stringify(await (name in CASES ? measureCase() : measureWarmRun())));
} catch (error) {
  console.log(JSON.stringify({ error: error.message }));
}
await rt.close();
