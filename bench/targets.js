/** Measures every speed target. `npm run bench -- NAME...` runs the rows whose names contain a NAME. */
import { cpus } from 'node:os';
import { useBuild } from './lib/build.js';
import { conditions } from './lib/pages.js';
import { THREADS } from './lib/timing.js';
import { publish } from './targets/published.js';

useBuild();
const { createRuntime } = await import('broadside');
const GROUPS = ['kernels', 'structs', 'plans', 'primitives', 'overheads', 'native', 'tables', 'closures'];
const NOTABLE_LOAD = 0.15;
const STARTS_PROCESSES = /long-task|busy-core|start|memory|native/;
const groups = await Promise.all(GROUPS.map((group) => import(`./targets/${group}.js`)));
const rows = groups.flatMap((group, i) =>
  Object.entries(group.rows).map(([name, measure]) => ({ name: `${GROUPS[i]}/${name}`, measure })),
);

const filters = process.argv.slice(2);
const unknown = filters.find((filter) => !rows.some(({ name }) => name.includes(filter)));
if (unknown) {
  console.error(`No row matches "${unknown}". The rows are:\n${rows.map(({ name }) => name).join('\n')}`);
  process.exit(2);
}

/** Time on the processors that was not this process's. */
function othersMs() {
  const { user, system } = process.cpuUsage();
  return cpus().reduce((total, { times }) => total + times.user + times.sys, 0) - (user + system) / 1000;
}

/** Each row has runtimes of its own, so that it does not depend on the rows before it. */
async function resultsOf(measure) {
  const runtimes = [];
  const start = async (threads = THREADS) => {
    runtimes.push(await createRuntime({ threads }));
    return runtimes.at(-1);
  };
  try {
    return [await measure(await start(), start)].flat();
  } catch (error) {
    process.exitCode = 1;
    return [
      { verdict: 'FAILED', value: '', target: '', detail: filters.length ? error.stack : error.message },
    ];
  } finally {
    await Promise.all(runtimes.map((rt) => rt.close()));
  }
}

console.log(`${conditions()}.`);
console.log('Times are medians, ± half the distance between the quartiles.\n');
const tally = {};
const measured = new Map();
for (const { name, measure } of rows) {
  if (filters.length > 0 && !filters.some((filter) => name.includes(filter))) continue;
  const [startMs, othersAtStart] = [performance.now(), othersMs()];
  const results = await resultsOf(measure);
  measured.set(name, results);
  const load = (othersMs() - othersAtStart) / Math.max(performance.now() - startMs, 500);
  const warning =
    load > NOTABLE_LOAD && !STARTS_PROCESSES.test(name)
      ? ` [other processes took ${load.toFixed(1)} cores]`
      : '';
  for (const { verdict, value, target, detail } of results) {
    tally[verdict] = (tally[verdict] ?? 0) + 1;
    console.log(
      `${name.padEnd(36)} ${value.padStart(8)} ${target.padEnd(10)} ${verdict.padEnd(7)} ${detail}${warning}`,
    );
  }
}
if (filters.length === 0 && !process.exitCode) await publish(measured);
const counts = Object.entries(tally).map(([verdict, count]) => `${count} ${verdict.toLowerCase()}`);
console.log(`\n${counts.join(', ')}, in ${Math.round(performance.now() / 1000)} s.`);
