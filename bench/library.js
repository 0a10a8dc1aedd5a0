/**
 * Statistics, linear algebra and the FFT beside their peers: `npm run bench:library -- [AREA or ROW...] [--js-only]`.
 * A full run writes library.md.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { NODE, installPeers, versionOf } from './compare/setup.js';
import { BENCH } from './lib/build.js';
import { THREADS } from './lib/timing.js';
import { ROW_HEADING, growthTable, markdown, rowCells, targetTable } from './library/report.js';

const AREAS = ['statistics', 'linalg', 'fft'].filter((area) => existsSync(join(BENCH, `library/${area}.js`)));

const flags = process.argv.slice(2).filter((argument) => argument === '--js-only');
const filters = process.argv.slice(2).filter((argument) => !flags.includes(argument));
const [rows, targets] = [new Map(), []];
for (const area of AREAS) {
  const { ROWS, TARGETS = [] } = await import(`./library/${area}.js`);
  for (const [name, row] of Object.entries(ROWS)) rows.set(name, { ...row, area, name });
  targets.push(...TARGETS);
}
const matches = ({ area, name }, filter) => area === filter || name.includes(filter);
const unknown = filters.find((filter) => ![...rows.values()].some((row) => matches(row, filter)));
if (unknown) {
  console.error(`No row matches "${unknown}". The rows are:\n${[...rows.keys()].join('\n')}`);
  process.exit(2);
}
const chosen = [...rows.values()].filter(
  (row) => filters.length === 0 || filters.some((filter) => matches(row, filter)),
);

function measure({ area, name }) {
  const args = [join(BENCH, 'library/measure.js'), area, name, ...flags];
  const { stdout, status, signal } = spawnSync(NODE, args, {
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
  });
  return status === 0
    ? JSON.parse(stdout.trim().split('\n').at(-1))
    : { error: `It ended with ${signal ?? status}.` };
}

installPeers();
const method = `Node ${versionOf('node')}, ${THREADS} threads, ${cpus().length} cores of ${cpus()[0].model}.
Times are medians, of sides that alternate once their answers agree. The first call compiles.
A ratio is the time of the fastest peer in that language over Broadside's.`;
const printRow = ([name, ...cells]) =>
  console.log(
    `${name.padEnd(34)}${cells
      .slice(0, -1)
      .map((cell) => cell.padStart(14))
      .join('')}  ${cells.at(-1)}`,
  );
console.log(`${method}\n`);
printRow(ROW_HEADING);
const results = new Map();
for (const row of chosen) {
  const result = measure(row);
  if (result.error) {
    console.log(`${row.name} FAILED: ${result.error}`);
    process.exitCode = 1;
    continue;
  }
  results.set(row.name, result);
  printRow(rowCells(row.name, result));
}

const summaries = [targetTable(results, targets), growthTable(results, rows)]
  .filter((lines) => lines.length > 1)
  .map(markdown);
console.log(`\n${summaries.join('\n\n')}\n\nIn ${Math.round(performance.now() / 1000)} s.`);
if (results.size === rows.size && process.argv.length === 2) {
  const table = markdown([ROW_HEADING, ...[...results].map(([name, result]) => rowCells(name, result))]);
  const parts = [
    '# The library beside its peers',
    `Written by \`npm run bench:library\`. ${method}`,
    table,
    ...summaries,
  ];
  writeFileSync(join(BENCH, 'library.md'), `${parts.join('\n\n')}\n`);
}
