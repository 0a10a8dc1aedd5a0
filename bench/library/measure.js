/** Measures one row, in a process where V8 has seen no other. Prints JSON: `measure.js AREA ROW [--js-only]`. */
import { useBuild } from '../lib/build.js';
import { THREADS, alternate, sideOf } from '../lib/timing.js';
import { startPython } from './python.js';
import { broadsideSide } from './sides.js';

const TIMING = { leadInMs: 4, batchMs: 8, rounds: 9, minRounds: 3, sideMs: 150, limitMs: 700 };
/** V8 takes a while to optimise a large function, in Wasm as in JavaScript. */
const WARM_MS = { inNode: 300, inPython: 50 };
/** A peer whose first call takes this long, and `HOPELESS` times the fastest's, is not called again. */
const [SLOW_MS, HOPELESS] = [400, 4];
const DEFAULT_TOLERANCE = 1e-9;

useBuild();
const [area, name, jsOnly] = process.argv.slice(2);
const { ROWS, ENTRY } = await import(`./${area}.js`);
const row = ROWS[name];
const library = { ...(await import('broadside')), ...(await import(ENTRY)) };

/** Makes a side's first call. */
async function start({ run, read, free }) {
  const before = performance.now();
  const result = await run();
  const firstMs = performance.now() - before;
  const answer = (await read(result)).map((part) => Float64Array.from(part));
  free?.(result);
  const runAndFree = () => {
    const made = run();
    return made instanceof Promise ? made.then(free) : free?.(made);
  };
  return { firstMs, answer, time: sideOf(runAndFree) };
}

async function startBroadside(inputs) {
  const rt = await library.createRuntime({ threads: THREADS });
  const side = await start(broadsideSide(rt, inputs, (arrays) => row.broadside(library, arrays, rt)));
  // The heap never shrinks, so its size is the most that the call needed.
  const { size, tables } = rt.stats().heap;
  return { ...side, bytes: size - tables };
}

/** The tolerance is a fraction of the largest number in each part. */
function requireAgreement(peer, theirs, ours) {
  const { comparable = (answer) => answer, tolerance = DEFAULT_TOLERANCE } = row;
  const [actual, expected] = [comparable(theirs), comparable(ours)];
  const sizes = [actual, expected].map((parts) => parts.map(({ length }) => length).join());
  if (sizes[0] !== sizes[1]) throw new Error(`${peer} gives ${sizes[0]} numbers, and Broadside ${sizes[1]}.`);
  expected.forEach((values, part) => {
    const limit = tolerance * values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
    const given = actual[part];
    const at = values.findIndex(
      (value, i) => !Object.is(given[i], value) && !(Math.abs(given[i] - value) <= limit),
    );
    if (at >= 0) throw new Error(`${peer} has ${given[at]} at ${at}, and Broadside has ${values[at]}.`);
  });
}

/** The timing of each side, by name. */
async function timeAll(sides, rivals) {
  const fastest = Math.min(...rivals.map((peer) => sides[peer].firstMs));
  const isHopeless = (peer) =>
    rivals.includes(peer) && sides[peer].firstMs > Math.max(SLOW_MS, HOPELESS * fastest);
  const timed = Object.keys(sides).filter((peer) => !isHopeless(peer));
  const timings = await alternate(
    timed.map((peer) => sides[peer].time),
    // Broadside's first call compiles, which says nothing of the next.
    {
      ...TIMING,
      warmMs: timed.map((peer) => (peer in (row.python ?? {}) ? WARM_MS.inPython : WARM_MS.inNode)),
      firstMs: timed.map((peer) => (rivals.includes(peer) ? sides[peer].firstMs : 0)),
    },
  );
  const once = (peer) => ({ median: sides[peer].firstMs, spread: 0, count: 1 });
  return Object.fromEntries(
    Object.keys(sides).map((peer) => [peer, timings[timed.indexOf(peer)] ?? once(peer)]),
  );
}

async function measure() {
  const inputs = row.inputs(row.size);
  const python = jsOnly || !row.python ? undefined : startPython(inputs);
  try {
    const ours = await startBroadside(inputs);
    const sides = { ours };
    const [peers, pythons] = [Object.keys(row.peers ?? {}), python ? Object.keys(row.python) : []];
    for (const peer of [...peers, ...pythons]) {
      const isPython = pythons.includes(peer);
      const { answer, ...side } = await (isPython
        ? python.start(peer, row.python[peer])
        : start(await row.peers[peer](inputs)));
      requireAgreement(peer, answer, ours.answer);
      sides[peer] = side;
    }
    if (row.growth) sides.smaller = await startBroadside(row.inputs(row.growth.from));
    const timings = await timeAll(sides, peers);
    const pick = (names) => Object.fromEntries(names.map((peer) => [peer, timings[peer]]));
    const growth = row.growth && {
      time: timings.ours.median / timings.smaller.median,
      memory: ours.bytes / sides.smaller.bytes,
    };
    return { ours: timings.ours, firstMs: ours.firstMs, peers: pick(peers), python: pick(pythons), growth };
  } finally {
    python?.close();
  }
}

const result = await measure().catch((error) => ({ error: error.stack }));
// Some peers' threads would keep the process alive.
process.stdout.write(`\n${JSON.stringify(result)}\n`, () => process.exit());
