/** What the measured rows come to: the published figures, and how they stand against the targets. */
import { geometricMean, threeDigits } from '../lib/statistics.js';
import { TYPED_ARRAYS, sizeOf } from '../workloads/inputs.js';
import { WORKLOADS, problemOf } from '../workloads/problems.js';
import { HOSTS, isRival } from './peers.js';
import { LARGEST } from './schedule.js';

export const MIDDLE_SIZES = [17, 20];

export const timeOf = ({ cells }, peer) => (cells[peer]?.status === 'timed' ? cells[peer].median : undefined);

/** How many times as fast as `peer` Broadside is; NaN unless both were timed. */
export const leadOver = (row, peer) => timeOf(row, peer) / timeOf(row, 'broadside');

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

const middleRows = (rows, host) => rows.filter((row) => row.host === host && MIDDLE_SIZES.includes(row.size));
const float64Rows = (rows) => rows.filter(({ host, dtype }) => host === 'node' && dtype === 'float64');
const isMatmul = ({ workload }) => workload === 'matmul';
const overC = (row) => leadOver(row, 'c');
const overLoop = (row) => leadOver(row, 'loop');

/** The manual's summary, as pairs of what Broadside is compared with and the result. */
export function headlines(rows) {
  const mean = (leads) => `geometric mean ${formatLead(geometricMean(leads))}`;
  const least = (leads) => `least ${formatLead(Math.min(...leads))}`;
  function line(what, all, lead, ...figures) {
    const leads = all.map(lead).filter((value) => !Number.isNaN(value));
    if (leads.length === 0) return [];
    const coverage =
      leads.length < all.length ? [`of the ${leads.length} rows measured in ${all.length}`] : [];
    return [[what, [...figures.map((figure) => figure(leads)), ...coverage].join(', ')]];
  }
  return [
    ...Object.entries(HOSTS).flatMap(([host, title]) => {
      const middle = middleRows(rows, host);
      const what = `The best JavaScript peer in ${title}, 2^17 and 2^20, without matmul`;
      return [
        ...line(
          what,
          middle.filter((row) => !isMatmul(row)),
          leadOf,
          mean,
          least,
        ),
        ...line('The same for matmul', middle.filter(isMatmul), leadOf, least),
      ];
    }),
    ...line('C in float64, 2^17 and 2^20', middleRows(float64Rows(rows), 'node'), overC, mean),
    ...line('C in float64, all sizes', float64Rows(rows), overC, mean),
    ...line(`C's bandwidth, streaming at 2^${LARGEST}`, streamingRows(rows), overC, least),
    ...line(
      'The plain loop, from 2^17 up',
      rows.filter(({ size }) => size >= 17),
      overLoop,
      least,
    ),
  ];
}

/** Each figure is `{ what, target, result, met, short }`, where `short` names the rows that fall short. */
export function standing(rows) {
  const figures = [];
  const measured = (some, lead) => some.filter((row) => !Number.isNaN(lead(row)));
  const coverage = (some, all) =>
    `${some.length} rows${some.length < all.length ? `, and ${all.length - some.length} not measured` : ''}`;

  function everyRow(what, all, lead, least) {
    const some = measured(all, lead).sort((a, b) => lead(a) - lead(b));
    if (some.length === 0) return;
    const short = some
      .filter((row) => lead(row) < least)
      .map((row) => `${nameOf(row)} (${formatLead(lead(row))})`);
    const result = `${some.length - short.length} of ${coverage(some, all)}; least ${formatLead(lead(some[0]))}`;
    figures.push({ what, target: `every row ≥ ${least}×`, result, met: short.length === 0, short });
  }

  function mean(what, all, lead, least) {
    const some = measured(all, lead);
    if (some.length === 0) return;
    const value = geometricMean(some.map(lead));
    const result = `${formatLead(value)} over ${coverage(some, all)}`;
    figures.push({ what, target: `geometric mean ≥ ${least}×`, result, met: value >= least, short: [] });
  }

  for (const [host, title] of Object.entries(HOSTS)) {
    const middle = middleRows(rows, host);
    const others = middle.filter((row) => !isMatmul(row));
    const what = `${title}, 2^17 and 2^20, against the best JavaScript peer`;
    everyRow(what, middle, leadOf, 1);
    everyRow(`${what}, without matmul`, others, leadOf, 2);
    mean(`${what}, without matmul`, others, leadOf, 4);
    everyRow(`${what}, matmul`, middle.filter(isMatmul), leadOf, 1);
  }
  const float64 = float64Rows(rows);
  mean('Float64 against C, 2^17 and 2^20', middleRows(float64, 'node'), overC, 1);
  mean('Float64 against C, all sizes', float64, overC, 1);
  everyRow(`Streaming at 2^${LARGEST}, against C's bandwidth`, streamingRows(rows), overC, 0.85);
  everyRow(
    'From 2^17 up, against the plain loop',
    rows.filter(({ size }) => size >= 17),
    overLoop,
    1,
  );
  return figures;
}
