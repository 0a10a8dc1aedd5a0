/** What the measured rows come to: the published figures, and how they stand against the targets. */
import { geometricMean, threeDigits } from '../lib/statistics.js';
import { TYPED_ARRAYS, sizeOf } from '../workloads/inputs.js';
import { WORKLOADS, problemOf } from '../workloads/problems.js';
import { HOSTS, isRival } from './peers.js';
import { LARGEST } from './schedule.js';

export const NATIVE = 'broadside-native';
const SMALLEST = 10;
const MIDDLE_SIZES = [17, 20];
const MOST_SMALL_ROWS_LOST = 5;

export const timeOf = ({ cells }, peer) => (cells[peer]?.status === 'timed' ? cells[peer].median : undefined);

/** How many times as fast as `peer` Broadside is, on Wasm or as `ours`; NaN unless both were timed. */
export const leadOver = (row, peer, ours = 'broadside') => timeOf(row, peer) / timeOf(row, ours);

export const bestRival = (row) =>
  Object.keys(row.cells)
    .filter((peer) => isRival(peer) && timeOf(row, peer))
    .sort((a, b) => timeOf(row, a) - timeOf(row, b))[0];

export const leadOf = (row) => leadOver(row, bestRival(row));

export const formatLead = (lead) => (Number.isNaN(lead) ? '–' : `${threeDigits(lead)}×`);

export const nameOf = ({ workload, dtype, size, host }) => `${workload} ${dtype} 2^${size} in ${HOSTS[host]}`;

/** The bytes of a row's arrays that a call reads or writes, over its time. */
export function gigabytesPerSecond(row, peer) {
  const { inputs, outputs, dtype, workload } = problemOf(row.workload, 2 ** row.size, row.dtype);
  const read = Object.values(inputs).map(({ shape }) => shape);
  const written = workload === 'particles' ? read.slice(0, -1) : Object.values(outputs);
  const elements = [...read, ...written].reduce((total, shape) => total + sizeOf(shape), 0);
  return (elements * TYPED_ARRAYS[dtype].BYTES_PER_ELEMENT) / timeOf(row, peer) / 1e6;
}

export const streamingRows = (rows) =>
  rows.filter(
    ({ host, size, workload }) => host === 'node' && size === LARGEST && WORKLOADS[workload].streams,
  );

const isMatmul = ({ workload }) => workload === 'matmul';
const nativeOver = (peer) => (row) => leadOver(row, peer, NATIVE);
const withLead = (row, lead) => `${nameOf(row)} (${formatLead(lead(row))})`;
const measured = (rows, lead) =>
  rows.filter((row) => !Number.isNaN(lead(row))).sort((a, b) => lead(a) - lead(b));
const coverage = (some, all) =>
  `${some.length} rows${some.length < all.length ? `, and ${all.length - some.length} not measured` : ''}`;

function everyRow(what, all, lead, least) {
  const some = measured(all, lead);
  if (some.length === 0) return [];
  const short = some.filter((row) => lead(row) < least).map((row) => withLead(row, lead));
  const result = `least ${formatLead(lead(some[0]))}; ${short.length} short in ${coverage(some, all)}`;
  return { what, target: `≥ ${least}× in each`, result, met: short.length === 0, short };
}

function mean(what, all, lead, least) {
  const some = measured(all, lead);
  if (some.length === 0) return [];
  const value = geometricMean(some.map(lead));
  const result = `mean ${formatLead(value)} of ${coverage(some, all)}`;
  return { what, target: `≥ ${least}×`, result, met: value >= least, short: [] };
}

function lostRows(what, all, most) {
  const some = measured(all, leadOf);
  if (some.length === 0) return [];
  const short = some.filter((row) => leadOf(row) < 1).map((row) => withLead(row, leadOf));
  const result = `${short.length} lost in ${coverage(some, all)}`;
  return { what, target: `≤ ${most} lost`, result, met: short.length <= most, short };
}

/** Each figure is `{ what, target, result, met, short }`, where `short` names the rows that fall short. */
export function standing(rows) {
  const middle = rows.filter(({ size }) => MIDDLE_SIZES.includes(size));
  const inHost = (host) => middle.filter((row) => row.host === host);
  const float64 = inHost('node').filter(({ dtype }) => dtype === 'float64');
  const overBestC = (row) => Math.min(...['c', 'c-fast'].map((peer) => leadOver(row, peer, NATIVE)));
  const over128 = (row) => leadOver(row, 'c-128');
  return [
    ...Object.entries(HOSTS).map(([host, title]) =>
      mean(`Wasm against the best JavaScript peer in ${title}`, inHost(host), leadOf, 5),
    ),
    lostRows('Wasm against the best JavaScript peer, both hosts', middle, 0),
    lostRows(
      `Wasm against the best JavaScript peer at 2^${SMALLEST}, both hosts`,
      rows.filter(({ size }) => size === SMALLEST),
      MOST_SMALL_ROWS_LOST,
    ),
    mean('Wasm against 128-bit C, float64', float64, over128, 1),
    mean('Wasm against 128-bit C, every dtype', inHost('node'), over128, 1),
    mean('Native against fast-math C, float64', float64, nativeOver('c-fast'), 0.85),
    mean('Native against Numba, float64', float64, nativeOver('numba'), 1.5),
    mean('Native against strict C, float64', float64, nativeOver('c'), 1.3),
    everyRow(
      'Native against strict C, float64, without matmul',
      float64.filter((row) => !isMatmul(row)),
      nativeOver('c'),
      0.6,
    ),
    everyRow('Native matmul against OpenBLAS, float64', float64.filter(isMatmul), nativeOver('c'), 0.4),
    everyRow(`Native against C's bandwidth at 2^${LARGEST}`, streamingRows(rows), overBestC, 0.85),
  ].flat();
}
