/** An SVG dot plot of each peer's time as a multiple of Broadside's, with a panel for each host. */
import { WORKLOADS } from '../workloads/problems.js';
import { HOSTS, PEERS } from './peers.js';
import { leadOver } from './standing.js';

const [LABELS, PANEL, GAP, TOP, LINE] = [196, 344, 46, 130, 19];
const LEGEND_ROW = 7;
const TICKS = [0.1, 0.3, 1, 3, 10, 30, 100];
const SHAPES = {
  circle: 'a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0',
  square: 'm.5-4h8v8h-8z',
  diamond: 'm-1 0l5.5-5.5 5.5 5.5-5.5 5.5z',
  triangle: 'm-.5 4h10l-5-9z',
};
/** Okabe and Ito's colours, with shapes that also tell the peers apart. Compiled peers are hollow. */
const MARKS = {
  loop: ['#555555', 'circle'],
  piscina: ['#0072b2', 'square'],
  'web-workers': ['#56b4e9', 'square'],
  'gpu-js': ['#009e73', 'triangle'],
  'jax-js': ['#d55e00', 'diamond'],
  'numpy-ts': ['#cc79a7', 'circle'],
  tfjs: ['#e69f00', 'triangle'],
  'broadside-native': ['#c00000', 'square'],
  c: ['#000000', 'diamond'],
  'c-fast': ['#000000', 'triangle'],
  'c-128': ['#777777', 'square'],
  numba: ['#7048b0', 'circle'],
};

const text = (x, y, words, more = '') => `<text x="${x}" y="${y}" ${more}>${words}</text>`;

function mark(peer, x, y) {
  const [colour, shape] = MARKS[peer];
  const paint = PEERS[peer].compiled
    ? `fill="none" stroke="${colour}" stroke-width="1.4"`
    : `fill="${colour}" opacity=".85"`;
  return `<path d="M${(x - 4.5).toFixed(1)} ${y}${SHAPES[shape]}" ${paint}/>`;
}

function legend() {
  let x = 22;
  return Object.keys(MARKS).flatMap((peer, i) => {
    if (i === LEGEND_ROW) x = 22;
    const y = i < LEGEND_ROW ? 66 : 85;
    const entry = [mark(peer, x, y), text(x + 10, y + 4, PEERS[peer].title)];
    x += 40 + 6.6 * PEERS[peer].title.length;
    return entry;
  });
}

export function chart(allRows, size) {
  const rows = allRows.filter((row) => row.size === size);
  const lines = Object.keys(WORKLOADS).flatMap((workload) =>
    [...new Set(rows.filter((row) => row.workload === workload).map(({ dtype }) => dtype))].map((dtype) => ({
      workload,
      dtype,
    })),
  );
  const [width, bottom] = [LABELS + 2 * PANEL + 1.5 * GAP, TOP + LINE * lines.length];
  const middleOf = (line) => TOP + LINE * (line + 0.5);
  const title = `Each peer's time as a multiple of Broadside's on Wasm, at 2^${size} elements`;
  const parts = [
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>`,
    text(16, 26, title, 'font-size="16" font-weight="600"'),
    text(
      16,
      45,
      'Broadside is faster than a peer to the right of its line. A mark on an edge is at or past that value.',
      'fill="#555"',
    ),
    ...legend(),
  ];
  lines.forEach(({ workload, dtype }, line) => {
    if (Object.keys(WORKLOADS).indexOf(workload) % 2 === 0)
      parts.push(
        `<rect x="8" y="${TOP + LINE * line}" width="${width - 16}" height="${LINE}" fill="#f2f4f7"/>`,
      );
    if (lines[line - 1]?.workload !== workload)
      parts.push(text(16, middleOf(line) + 4, WORKLOADS[workload].title.replaceAll('`', '')));
    parts.push(text(LABELS - 12, middleOf(line) + 4, dtype, 'text-anchor="end" font-size="10" fill="#555"'));
  });
  Object.entries(HOSTS).forEach(([host, name], panel) => {
    const left = LABELS + panel * (PANEL + GAP);
    const place = (lead) =>
      left + PANEL * Math.min(1, Math.max(0, Math.log(lead / TICKS[0]) / Math.log(TICKS.at(-1) / TICKS[0])));
    parts.push(text(left + PANEL, TOP - 9, name, 'text-anchor="end" font-size="14" font-weight="600"'));
    parts.push(text(place(1).toFixed(1), TOP - 9, 'Broadside', 'text-anchor="middle"'));
    for (const tick of TICKS) {
      const x = place(tick).toFixed(1);
      parts.push(`<path d="M${x} ${TOP - 3}V${bottom + 3}" stroke="${tick === 1 ? '#000' : '#d5d9df'}"/>`);
      parts.push(text(x, bottom + 18, `${tick}×`, 'text-anchor="middle" font-size="11" fill="#555"'));
    }
    for (const row of rows.filter((row) => row.host === host)) {
      const y = middleOf(
        lines.findIndex(({ workload, dtype }) => workload === row.workload && dtype === row.dtype),
      );
      for (const peer of Object.keys(MARKS))
        if (leadOver(row, peer)) parts.push(mark(peer, place(leadOver(row, peer)), y));
    }
  });
  const frame = `width="${width}" height="${bottom + 32}" viewBox="0 0 ${width} ${bottom + 32}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${frame} font-family="system-ui, sans-serif" font-size="12">\n${parts.join('\n')}\n</svg>\n`;
}
