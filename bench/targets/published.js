/** Which rows of `npm run bench` the manual shows, and the pages that a full run writes. */
import { join } from 'node:path';
import { BENCH } from '../lib/build.js';
import { MANUAL, conditions, table, writePage, writeSection } from '../lib/pages.js';

/** A title, a row's name, and which of its results. */
const SPEED_UPS = [
  ['`x*y*z+x`, 2^20', 'kernels/arithmetic'],
  ['`sin(x)*exp(-x*x)`, 2^20', 'kernels/wave'],
  ['Sum, 2^20', 'kernels/sum'],
  ['A step of 10^6 particles', 'structs/particles'],
  ['All-pairs gravity, 4,096 bodies', 'structs/gravity'],
  ['Mandelbrot, 1024²', 'structs/mandelbrot'],
  ['200 heat steps, 512² float32', 'plans/heat'],
  ['`sort`, 2^22', 'primitives/sort'],
  ['`cumsum`, 2^22', 'primitives/cumsum'],
  ['`filter` at 50%, 2^22', 'primitives/filter'],
  ['The same, against a branchless loop', 'primitives/filter', 1],
  ['`histogram`, 2^22', 'primitives/histogram'],
  ['`scatterAdd`, 2^22', 'primitives/scatter-add'],
  ['Monte Carlo π, 2^22', 'primitives/monte-carlo'],
  ['A particle-in-cell step, 2^22', 'primitives/particle-in-cell'],
  ['`matmul`, 1024², against a tiled loop', 'primitives/matmul'],
];

const FIXED_COSTS = [
  ['A warm call on 16 elements', 'overheads/warm-call'],
  ['The same on new views, with making them', 'overheads/new-view'],
  ['A barrier between two threads', 'plans/barrier'],
  ["An abort inside a kernel's loop", 'plans/abort', 1],
  ["A page's longest wait during an async plan", 'plans/long-task'],
  ['`createRuntime()`', 'overheads/start'],
  ["A new one-line kernel's first result", 'overheads/start', 2],
  ['Loading a cached native kernel', 'native/cached'],
  ["The longest stall under `native: 'auto'`", 'native/auto'],
  ["Memory beyond a fused expression's arrays, 2^24", 'overheads/memory', 3],
];

/** `results` maps each row's name to its results. */
export async function publish(results) {
  const lines = (rows, ...fields) =>
    rows.map(([title, name, at = 0]) => [
      title,
      ...fields.map((field) => results.get(name)[at]?.[field] || '–'),
    ]);
  const source = `From \`npm run bench\`: ${conditions()}.`;
  const speedUps = table(['Work', 'Broadside', 'Speed-up'], lines(SPEED_UPS, 'time', 'value'));
  const about = `${source} On Wasm, in float64 unless stated. [Every row](../bench/targets.md) has its target.`;
  await writeSection(MANUAL, 'speed-ups', `${about}\n\n${speedUps}`);
  await writeSection(MANUAL, 'fixed-costs', table(['Cost', 'Measured'], lines(FIXED_COSTS, 'value')));
  const all = [...results].flatMap(([name, some]) =>
    some.map(({ value, target, verdict, detail }) => [
      name,
      value,
      target,
      verdict,
      detail.replaceAll('*', '\\*'),
    ]),
  );
  const every = table(['Row', 'Result', 'Target', 'Verdict', 'Detail'], all);
  await writePage(
    join(BENCH, 'targets.md'),
    `# Speed targets\n\n${source} That command writes this page.\n\n${every}`,
  );
  console.log('\nWrote bench/targets.md and its tables in docs/performance.md.');
}
