/** Textbook loops, beside the plain loop, NumPy and Numba: `npm run bench:loops -- [NAME...] [--js-only] [--prepare]`. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { BENCH } from './lib/build.js';
import { MANUAL, conditions, table, writePage, writeSection } from './lib/pages.js';
import { formatTime, formatTiming, geometricMean, threeDigits } from './lib/statistics.js';
import { CASES, SIZES } from './loops/cases.js';

const TARGETS = { mean: 2.5, least: 1, nativeMean: 1, compileMs: 50, warmMs: 0.001 };
const WARM_RUN = 'warm-run';
const TITLES = { wasm: 'Wasm', native: 'Native', loop: 'JavaScript', numpy: 'NumPy', numba: 'Numba' };

const given = process.argv.slice(2);
const filters = given.filter((argument) => !['--js-only', '--prepare'].includes(argument));
const sides = given.includes('--js-only') ? ['wasm', 'loop'] : Object.keys(TITLES);
const names = [...Object.keys(CASES), WARM_RUN];
const unknown = filters.find((filter) => !names.some((name) => name.includes(filter)));
if (unknown) {
  console.error(`No row matches "${unknown}". The rows are:\n${names.join('\n')}`);
  process.exit(2);
}
const isChosen = (name) => filters.length === 0 || filters.some((filter) => name.includes(filter));

/** Undefined, once reported, if the sides disagree or one fails. */
function measure(name, ...args) {
  const command = [join(BENCH, 'loops/measure.js'), name, ...args];
  const result = JSON.parse(
    execFileSync(process.execPath, command, { stdio: ['ignore', 'pipe', 'inherit'] }),
  );
  if (!result.error) return result;
  console.log(`${name.padEnd(24)} FAILED: ${result.error}`);
  process.exitCode = 1;
}

const times = (ratio) => `${threeDigits(ratio)}×`;
const lead = (ours, rival) => (row) => row[rival].median / row[ours].median;
const ranked = (rows, value) => rows.toSorted((a, b) => value(a) - value(b));
const printRow = ([label, ...cells]) =>
  console.log(label.padEnd(24) + cells.map((cell) => cell.padStart(16)).join(''));
const printTarget = (what, value, target, met) =>
  console.log(`${what.padEnd(64)} ${value.padStart(9)}  ${target.padEnd(8)} ${met ? 'met' : 'MISSED'}`);

/** What each row shows beside its times: one of our sides, and its rival. */
const PAIRS = [
  ['wasm', 'loop'],
  ['wasm', 'numpy'],
  ['wasm', 'numba'],
  ['native', 'numba'],
].filter((pair) => pair.every((side) => sides.includes(side)));
const titleOf = ([ours, rival]) => `${TITLES[ours]}/${TITLES[rival]}`;
const HEADS = ['Program', ...sides.map((side) => TITLES[side]), ...PAIRS.map(titleOf), 'Compiling'];
const cellsOf = (row) => [
  row.name,
  ...sides.map((side) => formatTiming(row[side])),
  ...PAIRS.map((pair) => times(lead(...pair)(row))),
  formatTime(row.firstMs),
];

function printTargets(rows) {
  const atLeast = (what, value, least) => printTarget(what, times(value), `≥ ${least}×`, value >= least);
  const overLoop = lead('wasm', 'loop');
  const [worst] = ranked(rows, overLoop);
  const { name, firstMs } = ranked(rows, (row) => row.firstMs).at(-1);
  atLeast('Wasm against the loop, geometric mean', geometricMean(rows.map(overLoop)), TARGETS.mean);
  atLeast(`Wasm against the loop, at worst (${worst.name})`, overLoop(worst), TARGETS.least);
  if (sides.includes('native')) {
    const mean = geometricMean(rows.map(lead('native', 'numba')));
    atLeast('Native against Numba, geometric mean', mean, TARGETS.nativeMean);
  }
  const { compileMs } = TARGETS;
  printTarget(
    `Compiling, at worst (${name})`,
    formatTime(firstMs),
    `≤ ${compileMs} ms`,
    firstMs <= compileMs,
  );
}

async function writeReport(rows, warm) {
  const line = ([ours, rival]) => {
    const value = lead(ours, rival);
    const ends = [0, -1].map((end) => ranked(rows, value).at(end));
    return [
      `${TITLES[ours]} against ${TITLES[rival]}`,
      times(geometricMean(rows.map(value))),
      ...ends.map((row) => `${times(value(row))}, ${row.name}`),
    ];
  };
  const compiling = ranked(rows, (row) => row.firstMs).map(({ firstMs }) => formatTime(firstMs));
  const source = `From \`npm run bench:loops\`: ${conditions()}.`;
  const summary = [
    `${source} [Each program](../bench/loops.md) runs at two sizes.`,
    table(['Speed', 'Geometric mean', 'Least', 'Most'], PAIRS.map(line)),
    `A warm \`run\` costs ${formatTime(warm.median)}. A process's first call takes ${compiling[0]} to ${compiling.at(-1)}.`,
  ];
  await writeSection(MANUAL, 'loops', summary.join('\n\n'));
  const about = `${source} That command writes this page. A ratio is the second side's time over the first's.`;
  await writePage(
    join(BENCH, 'loops.md'),
    `# Textbook loops\n\n${about}\n\n${table(HEADS, rows.map(cellsOf))}`,
  );
  console.log('\nWrote bench/loops.md and its summary in docs/performance.md.');
}

const chosen = Object.keys(CASES).filter(isChosen);
if (given.includes('--prepare')) {
  for (const name of chosen) measure(name, '--untimed', 'native', 'numba');
  process.exit();
}
console.log(`${conditions()}.`);
console.log(
  "Times are medians. A ratio is the second side's time over the first's. Compiling is the first call.\n",
);
printRow(HEADS);
const rows = [];
for (const name of chosen) {
  const result = measure(name, ...sides);
  for (const size of result ? SIZES : []) {
    rows.push({ name: `${name}/${size}`, ...result[size], firstMs: result.firstMs });
    printRow(cellsOf(rows.at(-1)));
  }
}
console.log();
if (rows.length > 0) printTargets(rows);
const warm = isChosen(WARM_RUN) && measure(WARM_RUN);
if (warm)
  printTarget(
    'A warm run',
    formatTime(warm.median),
    `≤ ${TARGETS.warmMs * 1000} µs`,
    warm.median <= TARGETS.warmMs,
  );
if (given.length === 0 && !process.exitCode) await writeReport(rows, warm);
console.log(`\nIn ${Math.round(performance.now() / 1000)} s.`);
