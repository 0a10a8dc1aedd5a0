/** Reads the tables of the npm package vega-datasets, and compares them with pandas. Usage: npm run check:tables */
import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { vegaData } from '../examples/support/vega-data.js';
import { count, createRuntime, lazy, max, min, sum } from '../src/index.js';
import { readCsv, readParquet, type Table } from '../src/io/index.js';
import { check } from './numpy/compare.js';
import { pythonWith } from './numpy/python.js';

const pandas = pythonWith('pandas', 'tables.py');
const folder = vegaData();

/** As tables.py describes it. `size` is the sum of the magnitudes. */
interface Column {
  readonly rows: number;
  readonly counts?: Record<string, number>;
  readonly missing: number;
  readonly sum: number;
  readonly size: number;
}

function assertColumn({ columns, labels }: Table, name: string, expected: Column): void {
  const column = columns[name];
  assert.equal(column.size, expected.rows, name);
  assert.equal(name in labels, 'counts' in expected, `Only one side takes ${name} for text.`);
  if (expected.counts) {
    const counts: Record<string, number> = {};
    for (const code of column.toTypedArray() as Int32Array)
      if (code >= 0) counts[labels[name][code]] = (counts[labels[name][code]] ?? 0) + 1;
    return assert.deepEqual(counts, expected.counts, name);
  }
  const values = column.astype('float64');
  assert.equal(count(lazy((value) => Number.isNaN(value), values)), expected.missing, name);
  const total = sum(lazy((value) => (Number.isNaN(value) ? 0 : value), values));
  assert(
    Math.abs(total - expected.sum) <= 1e-14 * expected.size,
    `${name} sums to ${total}, not ${expected.sum}.`,
  );
}

const rt = await createRuntime();
const files = readdirSync(folder).filter((name) => /\.[ct]sv$/.test(name));
const described = JSON.parse(pandas(...files.map((name) => join(folder, name)))) as Record<string, Column>[];
check('the package has its tables', () => assert.equal(files.length, 25));
files.forEach((file, i) =>
  check(file, () => {
    const table = readCsv(rt, readFileSync(join(folder, file)));
    assert.deepEqual(Object.keys(table.columns), Object.keys(described[i]));
    for (const [name, expected] of Object.entries(described[i])) assertColumn(table, name, expected);
  }),
);

const flights = await readParquet(rt, readFileSync(join(folder, 'flights-3m.parquet')));
// Debian's pandas reads no Parquet, so these figures are DuckDB's.
check('flights-3m.parquet', () => {
  const [date, delay, distance, origin, destination] = [
    'date',
    'delay',
    'distance',
    'origin',
    'destination',
  ].map((name) => flights.columns[name].astype('float64'));
  assert.deepEqual([delay.size, sum(delay), sum(distance)], [3_000_000, 20_003_603, 2_194_861_208]);
  const seconds = sum(lazy((time) => time / 1000, date));
  assert.deepEqual(
    [min(date), max(date), seconds],
    [978_307_260_000, 993_945_600_000, 2_958_522_682_120_320],
  );
  const { origin: origins, destination: destinations } = flights.labels;
  const fromChicago = count(lazy((code, wanted) => code === wanted, origin, origins.indexOf('ORD')));
  const toSeattle = lazy(
    (late, code, wanted) => (code === wanted ? late : 0),
    delay,
    destination,
    destinations.indexOf('SEA'),
  );
  assert.deepEqual([origins.length, fromChicago, sum(toSeattle)], [229, 166_341, 574_344]);
});
