/** Turns the measured rows into tables, each a list of lines of cells with the heading first. */
import { formatTime, formatTiming, geometricMean, threeDigits } from '../lib/statistics.js';

const TARGETS = { eachRow: 1.5, mean: 3 };
/** How far growth may pass the algorithm's. A larger problem also falls out of a cache, which costs only time. */
const GROWTH_ALLOWANCE = { time: 2, memory: 1.25 };

const times = (ratio) => `${threeDigits(ratio)}×`;
const verdict = (isMet) => (isMet ? 'met' : 'MISSED');

/** The fastest of some sides, and its time over Broadside's. */
function bestOf(timings, ours) {
  const [best] = Object.entries(timings).sort(([, a], [, b]) => a.median - b.median);
  return best && { name: best[0], ratio: best[1].median / ours.median };
}

export const ROW_HEADING = ['Row', 'Broadside', 'First call', 'JavaScript', 'Python', 'Each peer'];

export function rowCells(name, { ours, firstMs, peers, python }) {
  const ratios = [peers, python].map((timings) => bestOf(timings, ours));
  const each = Object.entries({ ...peers, ...python }).map(
    ([peer, { median }]) => `${peer} ${formatTime(median)}`,
  );
  return [
    name,
    formatTiming(ours),
    formatTime(firstMs),
    ...ratios.map((best) => (best ? times(best.ratio) : '')),
    each.join(', '),
  ];
}

/** `named` are the areas' own targets: `{ name, rows, least, value(...results) }`. */
export function targetTable(results, named) {
  const ratiosTo = (kind) =>
    [...results].flatMap(([row, result]) => {
      const best = bestOf(result[kind], result.ours);
      return best ? [{ ...best, row }] : [];
    });
  const meanOf = (some) => geometricMean(some.map(({ ratio }) => ratio));
  const line = (name, value, least) => [name, times(value), `≥ ${least}×`, verdict(value >= least)];
  const [js, python] = [ratiosTo('peers'), ratiosTo('python')];
  const lines = [['Target', 'Measured', 'Wanted', '']];
  if (js.length > 0) {
    const [worst] = js.toSorted((a, b) => a.ratio - b.ratio);
    lines.push(
      line('Against the best JavaScript peer, geometric mean', meanOf(js), TARGETS.mean),
      line(`The same at worst (${worst.row}, ${worst.name})`, worst.ratio, TARGETS.eachRow),
    );
  }
  if (python.length > 0)
    lines.push(['Against the best Python peer, geometric mean', times(meanOf(python)), '', '']);
  for (const { name, rows, least, value } of named) {
    const measured = rows.every((row) => results.has(row))
      ? value(...rows.map((row) => results.get(row)))
      : NaN;
    if (!Number.isNaN(measured)) lines.push(line(name, measured, least));
  }
  return lines;
}

/** `rows` has each row's definition, by name. */
export function growthTable(results, rows) {
  const lines = [['Growth', 'From', 'Time', 'Algorithm', 'Memory', 'Algorithm', '']];
  for (const [name, { growth }] of results) {
    if (!growth) continue;
    const expected = rows.get(name).growth;
    const kinds = Object.keys(GROWTH_ALLOWANCE);
    const isMet = kinds.every((kind) => growth[kind] <= expected[kind] * GROWTH_ALLOWANCE[kind]);
    const cells = kinds.flatMap((kind) => [times(growth[kind]), times(expected[kind])]);
    lines.push([name, String(expected.from), ...cells, verdict(isMet)]);
  }
  return lines;
}

export function markdown(lines) {
  const widths = lines[0].map((_, i) => Math.max(3, ...lines.map((cells) => cells[i].length)));
  const format = (cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  const [heading, ...body] = lines.map(format);
  return [heading, format(widths.map((width) => '-'.repeat(width))), ...body].join('\n');
}
