/** The corpus of npm calls, and outer tables, beside the plain loop: `npm run bench:corpus -- [NAME...]`. */
import { cpus } from 'node:os';
import { calls } from '../corpus/calls/index.js';
import { check, inputsFor } from '../corpus/check.js';
import { useBuild } from './lib/build.js';
import { geometricMean, threeDigits } from './lib/statistics.js';
import { alternate, sideOf, THREADS } from './lib/timing.js';

useBuild();
const broadside = await import('broadside');
const { assign, createRuntime, KernelError, map } = broadside;

const TARGETS = { mean: 4, least: 1, firstMs: 100, tableNs: 1.5 };
const ELEMENTS = 2 ** 18;
/** The slowest packages take microseconds for a call, so the plain loop goes through fewer elements. */
const LOOP_ELEMENTS = 2 ** 13;
const TABLE = { elements: 2 ** 22, sizes: [16, 256, 2 ** 12, 2 ** 16, 2 ** 20] };
const TIMING = { warmMs: 40, leadInMs: 1, batchMs: 10, rounds: 7, minRounds: 3, sideMs: 80 };

const filters = process.argv.slice(2);
const isChosen = (name) => filters.length === 0 || filters.some((filter) => name.includes(filter));
const rt = await createRuntime({ threads: THREADS });

/** A loop of its own for each call, as a user would write it, so that V8 can inline the kernel into it. */
function plainLoop(kernel, inputs) {
  const sample = kernel(...inputs.map((input) => input[0]));
  const parts =
    typeof sample === 'object' ? Object.keys(sample).map((key) => `[${JSON.stringify(key)}]`) : [''];
  const [xs, outs] = [inputs.map((_, i) => `x${i}`), parts.map((_, i) => `out${i}`)];
  const body = `for (let i = 0; i < ${LOOP_ELEMENTS}; i++) {
    const result = kernel(${xs.map((x) => `${x}[i]`)});
    ${parts.map((part, i) => `out${i}[i] = result${part};`).join(' ')}
  }`;
  const outputs = parts.map(() => new Float64Array(LOOP_ELEMENTS));
  return new Function('kernel', ...xs, ...outs, `return () => { ${body} };`)(kernel, ...inputs, ...outputs);
}

/** Undefined for a call that is refused. The first call includes finding the result's dtype. */
function prepare(call) {
  const first = inputsFor(call, 64).map((input) => rt.array(input));
  const start = performance.now();
  try {
    const { dtype } = map(call.kernel, ...first);
    const firstMs = performance.now() - start;
    // Enough elements for V8 to start optimising the code, which takes seconds for the largest.
    check(broadside, rt, call, LOOP_ELEMENTS);
    return { ...call, dtype, firstMs };
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    console.log(`${call.name}: refused`);
  }
}

async function measure({ kernel, dtype, domains }) {
  const inputs = inputsFor({ domains }, ELEMENTS);
  const [out, ...operands] = [rt.zeros([ELEMENTS], dtype), ...inputs.map((input) => rt.array(input))];
  const sides = [() => assign(out, kernel, ...operands), plainLoop(kernel, inputs)];
  const [ours, loop] = await alternate(sides.map(sideOf), TIMING);
  for (const array of [out, ...operands]) array.dispose();
  return [(ours.median * 1e6) / ELEMENTS, (loop.median * 1e6) / LOOP_ELEMENTS];
}

/** Random positions, and a time that includes copying the table at each call. */
async function measureTable(table) {
  const [positions] = inputsFor({ domains: [[0, table.length]] }, TABLE.elements).map((input) =>
    Int32Array.from(input),
  );
  const [indices, out, expected] = [
    rt.array(positions),
    rt.zeros([TABLE.elements]),
    new Float64Array(TABLE.elements),
  ];
  const lookUp = (i) => table[i];
  const loop = new Function(
    'out',
    'table',
    'at',
    'for (let i = 0; i < at.length; i++) out[i] = table[at[i]];',
  );
  const sides = [() => assign(out, lookUp, indices), () => loop(expected, table, positions)];
  const times = await alternate(sides.map(sideOf), TIMING);
  if (out.toTypedArray().some((value, i) => value !== expected[i]))
    throw new Error('The table was read wrongly.');
  for (const array of [out, indices]) array.dispose();
  return times.map(({ median }) => (median * 1e6) / TABLE.elements);
}

const printRow = (label, ...cells) =>
  console.log(label.slice(0, 56).padEnd(56) + cells.map((cell) => cell.padStart(12)).join(''));
const printTimes = (label, [ours, loop], ...more) =>
  printRow(label, ...[ours, loop].map(threeDigits), `${threeDigits(loop / ours)}×`, ...more);
const printTarget = (what, value, target, met) => printRow(what, value, target, met ? 'met' : 'MISSED');

console.log(
  `Node ${process.versions.node}, ${THREADS} threads, ${cpus().length} cores of ${cpus()[0].model}.`,
);
console.log('Times are medians, in ns for an element.\n');
const ready = calls.filter(({ name }) => isChosen(name)).flatMap((call) => prepare(call) ?? []);
printRow('', 'Broadside', 'loop', 'ratio', 'first call');
const ratios = [];
for (const call of ready) {
  const times = await measure(call);
  ratios.push(times[1] / times[0]);
  printTimes(call.name, times, `${Math.round(call.firstMs)} ms`);
}
const tableTimes = [];
for (const type of [Float64Array, Array]) {
  for (const length of TABLE.sizes) {
    const name = `table[i] of ${length} in a${type === Array ? 'n' : ''} ${type.name}`;
    if (!isChosen(name)) continue;
    const times = await measureTable(type.from({ length }, (_, i) => i + 0.5));
    tableTimes.push(times[0]);
    printTimes(name, times);
  }
}

console.log();
if (ratios.length > 0) {
  const [mean, least] = [geometricMean(ratios), Math.min(...ratios)];
  const typicalMs = ready.map(({ firstMs }) => firstMs).sort((a, b) => a - b)[ready.length >> 1];
  printTarget(
    `Geometric mean of ${ratios.length} calls`,
    `${threeDigits(mean)}×`,
    `≥ ${TARGETS.mean}×`,
    mean >= TARGETS.mean,
  );
  printTarget('The least', `${threeDigits(least)}×`, `≥ ${TARGETS.least}×`, least >= TARGETS.least);
  printTarget(
    'The median first call',
    `${Math.round(typicalMs)} ms`,
    `≤ ${TARGETS.firstMs} ms`,
    typicalMs <= TARGETS.firstMs,
  );
}
if (tableTimes.length > 0) {
  const most = Math.max(...tableTimes);
  printTarget(
    'table[i], at its slowest',
    `${threeDigits(most)} ns`,
    `≤ ${TARGETS.tableNs} ns`,
    most <= TARGETS.tableNs,
  );
}
await rt.close();
