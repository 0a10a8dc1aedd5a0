/** Reading CSV files: against Papa Parse, against the file's size, and against the memory of the result. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { readCsv } from 'broadside/io';
import Papa from 'papaparse';
import { DIST } from '../lib/build.js';
import { threeDigits } from '../lib/statistics.js';
import { judge, race, slowerByAtMost, time } from './measure.js';

const ROWS = 50_000;
const SLOW_CALLS = { warmMs: 200, sideMs: 400, limitMs: 800 };
const AIRPORTS = ['ATL', 'ORD', 'DFW', 'LAX', 'PHX', 'DEN', 'LAS', 'DTW', 'MSP', 'BOS', 'SEA'];

const scattered = (i, range) => (Math.imul(i + 1, 2654435761) >>> 0) % range;
const minute = (i) =>
  new Date(Date.UTC(2001, 0, 1) + i * 60_000).toISOString().slice(0, 16).replace('T', ' ');

/** The header and a row of each kind of file. All have a column named delay. */
const FILES = {
  flights: [
    'date,delay,distance,origin,destination',
    (i) => [
      minute(i),
      scattered(i, 300) - 60,
      scattered(i, 2500),
      AIRPORTS[i % 11],
      AIRPORTS[scattered(i, 11)],
    ],
  ],
  floats: ['delay,x,y,z', (i) => [Math.sin(i), Math.cos(i) * 1e3, Math.sqrt(i), scattered(i, 1e6) / 1e3]],
  names: [
    'id,name,city,delay',
    (i) => [
      i,
      `"Customer ${scattered(i, 1e9)}, Ltd"`,
      `"Town ${scattered(i, 5000)}"`,
      scattered(i, 1e4) / 100,
    ],
  ],
};

function fileOf(kind, rows) {
  const [header, rowAt] = FILES[kind];
  return Buffer.from(`${header}\n${Array.from({ length: rows }, (_, i) => rowAt(i)).join('\n')}\n`);
}

const ours = (rt, bytes) => ({
  run: () => rt.scope(() => readCsv(rt, bytes).columns.delay.toTypedArray()),
  read: (delays) => [delays],
});

/** Rows as arrays, which is faster than as objects. */
const papa = (bytes) => ({
  run: () => Papa.parse(bytes.toString(), { dynamicTyping: true, delimiter: ',', newline: '\n' }).data,
  read: ([names, ...rows]) => [Float64Array.from(rows.slice(0, -1), (row) => row[names.indexOf('delay')])],
});

const againstPapa = (kind) => async (rt) => {
  const bytes = fileOf(kind, ROWS);
  return slowerByAtMost(1, ...(await race([ours(rt, bytes), papa(bytes)], 0, SLOW_CALLS)), 'Papa Parse');
};

/** Prints how far reading raises a fresh process's peak of resident memory, and the bytes of the result. */
const PEAK = `
  import { readFileSync } from 'node:fs';
  import { createRuntime } from '${pathToFileURL(join(DIST, 'node/index.js'))}';
  import { readCsv } from '${pathToFileURL(join(DIST, 'node/io/index.js'))}';
  const rt = await createRuntime({ threads: 1 });
  const bytes = readFileSync(process.argv[1]);
  const before = process.memoryUsage.rss();
  const table = readCsv(rt, bytes);
  let peak = process.resourceUsage().maxRSS * 1024;
  // On Linux that figure starts from the parent's.
  if (process.platform === 'linux') peak = /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
  console.log(JSON.stringify([peak - before, rt.stats().bytesInUse, table.columns.delay.size]));`;

export const rows = {
  'csv-flights': againstPapa('flights'),
  'csv-floats': againstPapa('floats'),
  'csv-names': againstPapa('names'),

  async 'csv-growth'(rt) {
    const runs = [ROWS, 8 * ROWS].map((rows) => ours(rt, fileOf('flights', rows)).run);
    const [small, large] = await time(runs, SLOW_CALLS);
    const ratio = large.median / small.median;
    return judge(ratio <= 10, `${threeDigits(ratio)}×`, '≤ 10×', 'the time, for 8 times the rows');
  },

  'csv-memory'() {
    const folder = mkdtempSync(join(tmpdir(), 'broadside-csv-'));
    try {
      const file = join(folder, 'flights.csv');
      writeFileSync(file, fileOf('flights', 1e6));
      const args = ['--input-type=module', '--eval', PEAK, file];
      const [peak, result, rows] = JSON.parse(execFileSync(process.execPath, args));
      const detail = `the ${threeDigits(result / 1e6)} MB of the result, at the peak of reading ${rows} rows`;
      return judge(peak <= 3 * result, `${threeDigits(peak / result)}×`, '≤ 3×', detail);
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
};
