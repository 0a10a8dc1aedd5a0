/**
 * Two one-thread workers against one, and what a task costs: `npm run bench:cluster [-- CHUNKS]`. It needs
 * redis-server. The cost is taken from a sum over CHUNKS tiny chunks, 3,000 by default.
 */
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { newFolder, startRedis, startWorkers } from '../scripts/cluster/processes.js';
import { useBuild } from './lib/build.js';
import { formatTime, formatTiming, summarise, threeDigits } from './lib/statistics.js';

useBuild();
const { copy, createRuntime, lazy, sum } = await import('broadside');
const { connect } = await import('broadside/cluster');
const { createZarr, openZarr } = await import('broadside/store');

const TARGET = 1.8;
const ROUNDS = 3;
const SINES = 100;
const HEAVY = { shape: 2 ** 22, chunks: 2 ** 17 };
const TINY_CHUNKS = Number(process.argv[2] ?? 3000);
const TASK_MS = [10, 100, 1000];

const root = newFolder();
const redis = await startRedis();
const local = await createRuntime({ threads: 1 });
const inFlight = { now: 0, most: 0, tasks: 0 };

/** A database for each cluster, so that they can take turns. */
async function clusterOf(workers) {
  const url = `${redis.url}/${workers}`;
  await startWorkers(workers, url, root);
  const cluster = await connect(url);
  async function open(...args) {
    const runner = await cluster.open(...args);
    const run = runner.run.bind(runner);
    runner.run = (...task) => {
      Object.assign(inFlight, { most: Math.max(inFlight.most, ++inFlight.now), tasks: inFlight.tasks + 1 });
      return run(...task).finally(() => inFlight.now--);
    };
    return runner;
  }
  return createRuntime({ threads: 1, cluster: { open } });
}

function orbit(v) {
  let x = v;
  for (let i = 0; i < SINES; i++) x = Math.sin(x) + v;
  return x;
}

async function timed(action) {
  const began = performance.now();
  return { value: await action(), ms: performance.now() - began };
}

const sides = { 'one process': local, 'one worker': await clusterOf(1), 'two workers': await clusterOf(2) };
await copy.async(await createZarr(local, join(root, 'heavy'), HEAVY), local.linspace(0, 1, HEAVY.shape));
const samples = Object.values(sides).map(() => []);
const totals = new Set();
for (let round = 0; round < ROUNDS; round++) {
  for (const [i, rt] of Object.values(sides).entries()) {
    if (rt === local && round > 0) continue;
    const x = await openZarr(rt, join(root, 'heavy'));
    // To warm up.
    if (round === 0) await sum.async(lazy(orbit, x.view(`:${4 * HEAVY.chunks}`)));
    const { value, ms } = await timed(() => sum.async(lazy(orbit, x)));
    totals.add(value);
    samples[i].push(ms);
  }
}
assert.equal(totals.size, 1, 'The sides differ.');
const timings = samples.map(summarise);
console.log(`${SINES} sines for each of ${HEAVY.shape} elements, in ${HEAVY.shape / HEAVY.chunks} tasks`);
Object.keys(sides).forEach((name, i) => console.log(`  ${name.padEnd(12)} ${formatTiming(timings[i])}`));
const ratio = timings[1].median / timings[2].median;
console.log(
  `  two workers are ${threeDigits(ratio)}× one; target ${TARGET}×: ${ratio >= TARGET ? 'met' : 'MISSED'}`,
);

/** Milliseconds of processor time so far. */
async function spent() {
  const info = await redis.call('INFO', 'cpu');
  const [system, user] = ['sys', 'user'].map((kind) =>
    Number(new RegExp(`used_cpu_${kind}:(.*)`).exec(info)[1]),
  );
  const own = process.cpuUsage();
  return { redis: 1000 * (system + user), coordinator: (own.user + own.system) / 1000 };
}

const tiny = { shape: 8 * TINY_CHUNKS, chunks: 8, fill: 1 };
const [here, there] = [
  await createZarr(local, join(root, 'tiny'), tiny),
  await openZarr(sides['one worker'], join(root, 'tiny')),
];
const alone = await timed(() => sum.async(here));
await sum.async(there.view(':8000'));
Object.assign(inFlight, { most: 0, tasks: 0 });
const before = await spent();
const queued = await timed(() => sum.async(there));
const after = await spent();
assert.deepEqual([alone.value, queued.value], [tiny.shape, tiny.shape]);
const each = (ms) => ms / inFlight.tasks;
const costs = ['redis', 'coordinator'].map((part) => each(after[part] - before[part]));
console.log(`A sum of ${inFlight.tasks} tiny tasks, with at most ${inFlight.most} queued at once`);
console.log(
  `  a task takes ${formatTime(each(queued.ms))} on one worker, and ${formatTime(each(alone.ms))} in one process`,
);
console.log(
  `  it costs Redis ${formatTime(costs[0])} of processor time, and the coordinator ${formatTime(costs[1])}`,
);
console.log(
  `  the coordinator's peak resident memory was ${threeDigits(process.resourceUsage().maxRSS / 1000)} MB`,
);
const most = Math.max(...costs);
console.log(
  `An estimate: one Redis and one coordinator stop scaling near ${threeDigits(1000 / most)} tasks a second`,
);
for (const ms of TASK_MS) console.log(`  tasks of ${formatTime(ms)}: about ${Math.round(ms / most)} workers`);
process.exit();
