/** Textbook loops, beside the plain loop, NumPy and Numba: `npm run bench:loops -- [NAME...] [--js-only]`. */
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { BENCH } from './lib/build.js';
import { formatTime, formatTiming, geometricMean, threeDigits } from './lib/statistics.js';
import { THREADS } from './lib/timing.js';
import { CASES, SIZES } from './loops/cases.js';

const TARGETS = { mean: 2.5, least: 1, compileMs: 50, warmMs: 0.001 };
const WARM_RUN = 'warm-run';

const filters = process.argv.slice(2).filter((argument) => argument !== '--js-only');
const peers = process.argv.includes('--js-only') ? [] : ['numpy', 'numba'];
const rivals = ['loop', ...peers];
const names = [...Object.keys(CASES), WARM_RUN];
const unknown = filters.find((filter) => !names.some((name) => name.includes(filter)));
if (unknown) {
  console.error(`No row matches "${unknown}". The rows are:\n${names.join('\n')}`);
  process.exit(2);
}
const isChosen = (name) => filters.length === 0 || filters.some((filter) => name.includes(filter));

/** Undefined, once reported, if the sides disagree or one fails. */
function measure(name) {
  const args = [join(BENCH, 'loops/measure.js'), name, ...peers];
  const result = JSON.parse(execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
  if (!result.error) return result;
  console.log(`${name.padEnd(24)} FAILED: ${result.error}`);
  process.exitCode = 1;
}

const times = (ratio) => `${threeDigits(ratio)}×`;
const printRow = (label, ...cells) =>
  console.log(label.padEnd(24) + cells.map((cell) => cell.padStart(18)).join(''));
const printTarget = (what, value, target, met) =>
  console.log(`${what.padEnd(56)} ${value.padStart(9)}  ${target.padEnd(8)} ${met ? 'met' : 'MISSED'}`);

console.log(
  `Node ${process.versions.node}, ${THREADS} threads, ${cpus().length} cores of ${cpus()[0].model}.`,
);
console.log(
  "Times are medians. A ratio is the rival's time over Broadside's. Compiling is the first call.\n",
);
printRow('', 'Broadside', ...rivals, 'compiling');
const rows = [];
for (const name of Object.keys(CASES).filter(isChosen)) {
  const result = measure(name);
  for (const size of result ? SIZES : []) {
    const [ours, ...theirs] = result[size];
    const ratios = theirs.map(({ median }) => median / ours.median);
    const cells = theirs.map(({ median }, i) => `${formatTime(median)} ${times(ratios[i]).padStart(7)}`);
    const compiling = size === SIZES[0] ? [formatTime(result.firstMs)] : [];
    printRow(`${name}/${size}`, formatTiming(ours), ...cells, ...compiling);
    rows.push({ name, size, ratios, firstMs: result.firstMs });
  }
}

if (rows.length > 0) {
  const meansOf = (some) => rivals.map((_, i) => geometricMean(some.map(({ ratios }) => ratios[i])));
  console.log();
  for (const size of SIZES)
    printRow(`geometric mean/${size}`, '', ...meansOf(rows.filter((row) => row.size === size)).map(times));
  printRow('geometric mean', '', ...meansOf(rows).map(times));
  console.log();
  const [mean] = meansOf(rows);
  const [worst] = rows.toSorted((a, b) => a.ratios[0] - b.ratios[0]);
  const [slowest] = rows.toSorted((a, b) => b.firstMs - a.firstMs);
  printTarget('Against the loop, on average', times(mean), `≥ ${TARGETS.mean}×`, mean >= TARGETS.mean);
  printTarget(
    `Against the loop, at worst (${worst.name}/${worst.size})`,
    times(worst.ratios[0]),
    `≥ ${TARGETS.least}×`,
    worst.ratios[0] >= TARGETS.least,
  );
  printTarget(
    `Compiling, at worst (${slowest.name})`,
    formatTime(slowest.firstMs),
    `≤ ${TARGETS.compileMs} ms`,
    slowest.firstMs <= TARGETS.compileMs,
  );
}
const warm = isChosen(WARM_RUN) && measure(WARM_RUN);
if (warm)
  printTarget(
    'A warm run',
    formatTime(warm.median),
    `≤ ${TARGETS.warmMs * 1000} µs`,
    warm.median <= TARGETS.warmMs,
  );
console.log(`\nIn ${Math.round(performance.now() / 1000)} s.`);
