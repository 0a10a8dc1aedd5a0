/** Writes the results: a page of every row and a chart in bench/, and a summary inside the manual's performance.md. */
import { writeFileSync } from 'node:fs';
import { basename, dirname, join, posix, relative, sep } from 'node:path';
import { ROOT } from '../lib/build.js';
import { table, writePage, writeSection } from '../lib/pages.js';
import { formatTime, formatTiming, threeDigits } from '../lib/statistics.js';
import { FAR_BEHIND, THREADS } from '../lib/timing.js';
import { WORKLOADS } from '../workloads/problems.js';
import { chart } from './chart.js';
import { HOSTS, PEERS, takesPart } from './peers.js';
import { TIMING } from './row.js';
import { BANDWIDTH_PEERS, HOPELESS, LARGEST } from './schedule.js';
import {
  NATIVE,
  formatLead,
  gigabytesPerSecond,
  leadOf,
  leadOver,
  nameOf,
  standing,
  streamingRows,
} from './standing.js';

const FILES = { summary: 'docs/performance.md', full: 'bench/peers.md', chart: 'bench/peers.svg' };
const CHART_SIZE = 20;

const list = (items) => (items.length > 0 ? items.map((item) => `- ${item}`).join('\n') : 'None.');
const link = (from, to) => relative(dirname(from), to).replaceAll(sep, posix.sep);
const titleOf = ({ workload }) => WORKLOADS[workload].title;

export function formatCell(cell) {
  if (!cell) return '–';
  if (cell.status === 'timed') return formatTiming(cell) + (cell.imprecise ? ' †' : '');
  return cell.status === 'skipped' ? `not run (~${formatTime(cell.expectedMs)})` : cell.status;
}

/** Cells that failed, or whose answers were wrong or less precise, gathered by peer and cause. */
export function caveats(rows) {
  const groups = new Map();
  for (const row of rows) {
    for (const [peer, cell] of Object.entries(row.cells)) {
      if (!cell.reason && !cell.imprecise) continue;
      const kind = cell.status === 'wrong' ? 'gave a wrong answer' : 'is less precise';
      const key = `${PEERS[peer].title} ${cell.reason ? `failed with \`${cell.reason}\`` : kind}`;
      groups.set(key, [...(groups.get(key) ?? []), { row, error: cell.error }]);
    }
  }
  return [...groups].map(([key, found]) => {
    const workloads = [...new Set(found.map(({ row }) => `${row.workload} ${row.dtype}`))];
    const worst = found.reduce((a, b) => (b.error > a.error ? b : a));
    const size =
      worst.error === undefined
        ? ''
        : `, off by ${worst.error > 1e9 ? 'NaN or its size' : worst.error.toExponential(0)}`;
    return `${key}: ${nameOf(worst.row)}${size}${found.length > 1 ? `; ${found.length} rows in all, of ${workloads.join(', ')}` : ''}.`;
  });
}

function machine({ cpu, cores, memory, system, date, versions }) {
  const hosts = Object.entries(HOSTS)
    .filter(([host]) => versions[host])
    .map(([host, title]) => `${title} ${versions[host]}`);
  return `Measured on ${date} with \`npm run bench:peers\`: ${THREADS} threads on ${cores} cores of ${cpu}, ${memory}, ${system}; ${hosts.join(' and ')}.`;
}

function summary({ about, rows }, files) {
  return [
    machine(about),
    `![Each peer's time as a multiple of Broadside's](${link(files.summary, files.chart)})`,
    table(
      ['Speed at 2^17 and 2^20 elements, unless stated', 'Result'],
      standing(rows).map((figure) => [figure.what, figure.result]),
    ),
    `Means are geometric. [The full comparison](${link(files.summary, files.full)}) has every row, those that fall short, the versions and the method.`,
  ].join('\n\n');
}

const IN_NODE = {
  'Wasm against 128-bit C': (row) => leadOver(row, 'c-128'),
  'Native against strict C': (row) => leadOver(row, 'c', NATIVE),
  'Native against fast-math C': (row) => leadOver(row, 'c-fast', NATIVE),
};

function timesTable(rows, host, size) {
  const peers = Object.keys(PEERS).filter((peer) => PEERS[peer].hosts.includes(host));
  const leads = { Lead: leadOf, ...(host === 'node' && IN_NODE) };
  const emphasised = (lead) => (lead < 1 ? `**${formatLead(lead)}**` : formatLead(lead));
  const line = (row) => [
    titleOf(row),
    row.dtype,
    ...Object.values(leads).map((lead) => emphasised(lead(row))),
    ...peers.map((peer) => (takesPart(peer, host, row.dtype) ? formatCell(row.cells[peer]) : 'no float64')),
  ];
  const heads = ['Workload', 'dtype', ...Object.keys(leads), ...peers.map((peer) => PEERS[peer].title)];
  const order = (row) => 2 * Object.keys(WORKLOADS).indexOf(row.workload) + (row.dtype === 'float32');
  const chosen = rows
    .filter((row) => row.host === host && row.size === size)
    .sort((a, b) => order(a) - order(b));
  return `## ${HOSTS[host]}, 2^${size} elements\n\n${table(heads, chosen.map(line))}`;
}

function fullPage({ about, rows, missing }, files) {
  const sizes = [...new Set(rows.map(({ size }) => size))]
    .filter((size) => size !== LARGEST)
    .sort((a, b) => a - b);
  const bandwidth = (row) =>
    BANDWIDTH_PEERS.map((peer) => gigabytesPerSecond(row, peer)).map((rate) =>
      rate ? threeDigits(rate) : '–',
    );
  const short = standing(rows).filter((figure) => figure.short.length > 0);
  return [
    '# Broadside beside its peers',
    `${machine(about)} That command writes this page. [Performance](${link(files.full, files.summary)}) has the summary.`,
    '## Method',
    list([
      `Each peer has a process or an isolated page to itself, and at most ${THREADS} threads. All get the same seeded inputs, already in their own arrays. Compiling is not timed.`,
      `After a warm-up, the peers take turns at batches of ${TIMING.batchMs} ms or one call, for ${about.rounds} rounds, each after up to ${TIMING.leadInMs} ms of untimed calls. Batches are shorter at 2^10. Slow calls get as few as ${TIMING.minRounds} rounds, and stop sooner once they have used ${TIMING.limitMs} ms.`,
      'A time is the median for one call, ± half the distance between the quartiles. "Lead" is the best JavaScript peer\'s time over Broadside\'s on Wasm. A ratio is bold where Broadside loses.',
      "Each first answer is compared with the plain loop's, or with Broadside's where the loop was not run. † marks a peer that is further off than rounding explains; one that is 2% off is wrong, and does not count.",
      `A JavaScript peer takes no more turns once its quickest is ${FAR_BEHIND[0]} times the best peer's time after one round, or ${FAR_BEHIND[1]} times after two.`,
      `It is not run if the size before predicts a call of over ${HOPELESS.ms} ms and over ${HOPELESS.times} times the best peer's. Its cell then shows that prediction, which counts in no figure.`,
      'Matrices are square, with about the stated number of elements.',
      ...Object.values(WORKLOADS)
        .filter(({ detail }) => detail)
        .map(({ title, detail }) => `${title[0].toUpperCase()}${title.slice(1)}: ${detail}.`),
    ]),
    table(
      ['Peer', 'Version', 'How it is used'],
      Object.entries(PEERS).map(([peer, { title, idiom }]) => [title, about.versions[peer] ?? '–', idiom]),
    ),
    '## Rows that fall short',
    list(short.map(({ what, target, short }) => `${what} (${target}): ${short.join('; ')}.`)),
    '## Precision and failures',
    list([...caveats(rows), ...missing.map((row) => `${nameOf(row)} was not measured.`)]),
    ...Object.keys(HOSTS).flatMap((host) => sizes.map((size) => timesTable(rows, host, size))),
    `## Memory bandwidth in Node, 2^${LARGEST} elements, in GB/s`,
    table(
      ['Workload', 'dtype', ...BANDWIDTH_PEERS.map((peer) => PEERS[peer].title)],
      streamingRows(rows).map((row) => [titleOf(row), row.dtype, ...bandwidth(row)]),
    ),
  ].join('\n\n');
}

/** With a `folder`, all three files go there instead. */
export async function writeReport(results, folder) {
  const pathOf = (file) => (folder ? join(folder, basename(file)) : join(ROOT, file));
  const files = Object.fromEntries(Object.entries(FILES).map(([kind, file]) => [kind, pathOf(file)]));
  await writeSection(files.summary, 'peers', summary(results, files));
  await writePage(files.full, fullPage(results, files));
  writeFileSync(files.chart, chart(results.rows, CHART_SIZE));
  console.log(`\nWrote ${Object.values(files).join(', ')}.`);
}
