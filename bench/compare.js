/** Measures Broadside beside its peers. `npm run bench:peers -- --help` lists the options. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, machine, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { readOptions } from './compare/options.js';
import { PEERS } from './compare/peers.js';
import { caveats, formatCell, writeReport } from './compare/report.js';
import { LARGEST, runRows } from './compare/schedule.js';
import { NODE, bundlePages, install, versionOf } from './compare/setup.js';
import { NATIVE, formatLead, leadOf, leadOver, nameOf, standing } from './compare/standing.js';
import { BENCH, ROOT } from './lib/build.js';
import { launchChromium } from './lib/chromium.js';

const RESULTS = join(BENCH, '.cache/results');
const FULL_RESULTS = join(RESULTS, 'full.json');

function describeMachine(browser) {
  const packaged = Object.entries(PEERS).filter(([, peer]) => peer.package);
  return {
    date: new Date().toISOString().slice(0, 10),
    cpu: cpus()[0].model,
    cores: availableParallelism(),
    memory: `${Math.round(totalmem() / 2 ** 30)} GiB`,
    system: `${type()} ${machine()}`,
    versions: {
      node: execFileSync(NODE, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim(),
      chromium: browser?.version,
      broadside: versionOf('broadside', ROOT),
      ...Object.fromEntries(packaged.map(([name, peer]) => [name, versionOf(peer.package)])),
    },
  };
}

function printRow(row) {
  const cells = Object.keys(PEERS)
    .filter((peer) => row.cells[peer])
    .map((peer) => `${peer} ${formatCell(row.cells[peer])}`);
  const leads = [leadOf(row), leadOver(row, 'c-128'), leadOver(row, 'c', NATIVE)];
  const columns = leads.map((lead) => formatLead(lead).padStart(10)).join('');
  console.log(`${nameOf(row).padEnd(40)}${columns}  ${cells.join(', ')}`);
}

/** Runs each row once for the peers that compile, so that a later run finds their code on disk. */
async function prepare({ rows, peers }) {
  install(['node']);
  await runRows(
    rows.filter(({ host, size }) => host === 'node' && size !== LARGEST),
    {
      peers: peers.filter((peer) => PEERS[peer].compiled || peer === NATIVE),
      rounds: 1,
      timing: { warmMs: 0.01, leadInMs: 0, batchMs: 0.01 },
      onRow: (row) => caveats([row]).forEach((caveat) => console.log(caveat)),
    },
  );
}

async function measure({ rows: wanted, peers, rounds, isFull }) {
  mkdirSync(RESULTS, { recursive: true });
  const inPages = peers.filter((peer) => PEERS[peer].hosts.includes('chromium'));
  const needsPages = wanted.some(({ host }) => host === 'chromium');
  install(needsPages ? ['node', 'standalone'] : ['node']);
  const browser = needsPages ? await launchChromium(await bundlePages(inPages)) : undefined;
  const results = { about: { ...describeMachine(browser), rounds }, rows: [], missing: wanted };
  // Saved after each row, so that an interrupted run can still be reported.
  const save = () =>
    writeFileSync(isFull ? FULL_RESULTS : join(RESULTS, 'filtered.json'), JSON.stringify(results));
  const onRow = (row) => {
    results.rows.push(row);
    results.missing = results.missing.filter((other) => nameOf(other) !== nameOf(row));
    printRow(row);
    save();
  };
  console.log(`${' '.repeat(40)}   Wasm/JS Wasm/C128  native/C`);
  try {
    Object.assign(results.about.versions, await runRows(wanted, { peers, browser, rounds, onRow }));
  } finally {
    await browser?.close();
  }
  save();
  return results;
}

function readFullResults() {
  if (existsSync(FULL_RESULTS)) return JSON.parse(readFileSync(FULL_RESULTS, 'utf8'));
  console.error('There is no full run yet. Run `npm run bench:peers` with no filter first.');
  return process.exit(2);
}

function update(full, { rows }) {
  const isKept = (row) => !rows.some((other) => nameOf(other) === nameOf(row));
  const updated = {
    ...full,
    rows: [...full.rows.filter(isKept), ...rows],
    missing: full.missing.filter(isKept),
  };
  writeFileSync(FULL_RESULTS, JSON.stringify(updated));
  return updated;
}

const options = readOptions();
if (options.prepare) {
  await prepare(options);
  process.exit();
}
const earlier = (options.report || options.update) && readFullResults();
let results = options.report ? earlier : await measure(options);
if (options.update) results = update(earlier, results);

console.log(['', ...caveats(results.rows), ''].join('\n'));
if (results.missing.length > 0) console.log(`${results.missing.length} rows were not measured.\n`);
for (const { what, target, result, met, short } of standing(results.rows)) {
  console.log(
    [`${met ? 'met   ' : 'MISSED'} ${what}: ${result}; the target is ${target}`, ...short].join(
      '\n         ',
    ),
  );
}
if (options.isFull || earlier) await writeReport(results, options.docs);
console.log(`\nIn ${Math.round(performance.now() / 1000)} s.`);
const hasFailed = ([peer, { status }]) => PEERS[peer].ours && status !== 'timed';
if (results.rows.some(({ cells }) => Object.entries(cells).some(hasFailed))) process.exitCode = 1;
