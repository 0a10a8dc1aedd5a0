/**
 * The built package on a cluster of this machine's processes, with a redis-server of its own.
 * Usage: npm run check:cluster [-- --runs 20 --seed 1 --stall 1 --only PATTERN]
 */
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, parseArgs } from 'node:util';
import {
  argmax,
  assign,
  copy,
  createRuntime,
  histogram,
  lazy,
  map,
  mean,
  neighbors,
  sum,
  variance,
  whole,
} from 'broadside';
import { connect } from 'broadside/cluster';
import { createZarr, openZarr } from 'broadside/store';
import { UnrecoverableError, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { QUEUE, VERSION } from '../../dist/node/cluster/protocol.js';
import { PASSWORD, newFolder, start, startCommand, startRedis, startWorkers, stopAll } from './processes.js';

const defaults = { runs: '20', seed: '1', stall: '1', only: '' };
const { values: options } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]),
  ),
});
const SHAPE = [300, 400];
const LIMIT_MS = 60_000;

const root = newFolder();
const redis = await startRedis();
const local = await createRuntime({ threads: 2 });
const onCluster = async (timeout) =>
  createRuntime({ threads: 1, cluster: await connect(redis.url, { timeout }) });
const [rt, impatient] = [await onCluster(), await onCluster(700)];
const hire = (count) => startWorkers(count, redis.url, root, '--stall', options.stall);

let stores = 0;
const create = (runtime, folder = root) =>
  createZarr(runtime, join(folder, `${stores++}.zarr`), { shape: SHAPE, chunks: [70, 150] });
const values = map((u) => Math.exp(20 * u) * Math.sin(1000 * u), local.rng(1).uniform(SHAPE));
await copy.async(await create(local), values);
const input = (runtime) => openZarr(runtime, join(root, '0.zarr'));

const digest = (...arrays) =>
  arrays.reduce((hash, array) => hash.update(array.clone().data.slice()), createHash('sha1')).digest('hex');

/** Slow enough that a task is usually running when its worker is killed. */
function swirl(v, m) {
  let x = v - m;
  for (let i = 0; i < 40; i++) x = Math.sin(x) + v * 1e-9;
  return x;
}

/** The digest of a reduction, a transform that uses it, and a reduction of that. */
async function pipeline(runtime, onProgress) {
  const [x, y] = [await input(runtime), await create(runtime)];
  const means = await mean.async(x, { axis: 0, onProgress });
  await assign.async(y, swirl, x, means, { onProgress });
  const total = await sum.async(y, { onProgress });
  return digest(means, await y.read(), runtime.array([total]));
}

async function everyKind(runtime) {
  const [x, y] = [await input(runtime), await create(runtime)];
  await assign.async(y, (n) => n.at(-1, 0) + n.at(0, 1) - 2 * n.at(0, 0), neighbors(x));
  return (
    digest(
      await y.read(),
      await variance.async(x, { axis: 1 }),
      await argmax.async(
        lazy((v) => Math.cos(v), x),
        { axis: 0 },
      ),
      await histogram.async(x, { bins: 16, range: [-1000, 1000] }),
    ) + (await pipeline(runtime))
  );
}

/** But the keys that workers make while they are idle. */
async function assertNothingLeft() {
  const keys = await redis.call('KEYS', '*');
  assert.deepEqual(
    keys.filter((key) => !/:(workers|stalled-check|meta)$/.test(key)),
    [],
  );
}

const assertNoPassword = (text) => assert.doesNotMatch(text, new RegExp(PASSWORD.split('/')[1]));
const refused = (promise, code, message = /./) =>
  assert.rejects(promise, (error) => {
    assertNoPassword(inspect(error, { depth: 9 }));
    assert.equal(error.code, code, error);
    assert.match(error.message, message);
    return true;
  });

async function check(name, body, limit = LIMIT_MS) {
  if (!new RegExp(options.only).test(name)) return;
  const began = performance.now();
  const timer = setTimeout(() => fail(new Error(`It took more than ${limit} ms.`)), limit);
  const fail = (error) => {
    console.log(`FAILED  ${name}\n`, error, ...workers.map(({ output }) => `\n${output}`));
    process.exit(1);
  };
  const note = await body().catch(fail);
  clearTimeout(timer);
  console.log(`ok  ${name}${note ? `: ${note}` : ''} (${((performance.now() - began) / 1000).toFixed(1)} s)`);
}

const workers = [];
const staff = async (count) => {
  await stopAll(workers.splice(count));
  workers.push(...(await hire(count - workers.length)));
};
const expected = await pipeline(local);

await check('no worker, and only workers of another version', async () => {
  const x = await input(impatient);
  await refused(sum.async(x), 'NO_WORKER', /npx broadside worker/);
  await redis.call(
    'ZADD',
    'broadside:workers',
    '+inf',
    JSON.stringify({ version: '0.0.9+1', concurrency: 2 }),
  );
  await refused(sum.async(x), 'VERSION_MISMATCH', /0\.0\.9/);
  await redis.call('DEL', 'broadside:workers');
  await assertNothingLeft();
});

await check('a task that BullMQ keeps giving up fails its job', async () => {
  const notice = JSON.stringify({ version: VERSION, concurrency: 1 });
  await redis.call('ZADD', 'broadside:workers', '+inf', notice);
  const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
  const failing = new Worker(QUEUE.name, () => Promise.reject(new UnrecoverableError()), {
    ...QUEUE,
    connection,
  });
  await refused(sum.async(await input(rt)), 'TASK_LOST');
  await failing.close();
  connection.disconnect();
  await redis.call('ZREM', 'broadside:workers', notice);
});

await check('a wrong password, and a missing package', async () => {
  const wrong = redis.url.replace('@', 'x@');
  await refused(connect(wrong), 'REDIS_REFUSED', /WRONGPASS/);
  const worker = startCommand('worker', wrong, '--root', root);
  assert.equal(await worker.exited, 1);
  assertNoPassword(worker.output);
  const [bare, project] = [newFolder(), join(import.meta.dirname, '../..')];
  for (const path of ['package.json', 'dist/node'])
    cpSync(join(project, path), join(bare, path), { recursive: true });
  const program = `await (await import('broadside/cluster')).connect(process.argv[2]);`;
  writeFileSync(join(bare, 'program.js'), program);
  const lacking = start(process.execPath, [join(bare, 'program.js'), redis.url]);
  assert.equal(await lacking.exited, 1);
  assert.match(lacking.output, /npm install bullmq ioredis/);
});

await check('the same bits in one process, and on 1, 2 and 4 workers', async () => {
  const bits = await everyKind(local);
  for (const count of [1, 2, 4]) {
    await staff(count);
    assert.equal(await everyKind(rt), bits);
    await assertNothingLeft();
  }
  await Promise.all(workers.map((worker) => worker.says(/: [1-9]\d* tasks/)));
});

await check('several programs at once', async () => {
  await staff(2);
  const runtimes = [rt, await onCluster(), await onCluster()];
  assert.deepEqual(await Promise.all(runtimes.map((runtime) => pipeline(runtime))), [
    expected,
    expected,
    expected,
  ]);
  await assertNothingLeft();
});

await check('a program that never closes its cluster ends', async () => {
  await staff(2);
  const program = `
    import { createRuntime, sum } from 'broadside';
    import { connect } from 'broadside/cluster';
    import { openZarr } from 'broadside/store';
    const rt = await createRuntime({ threads: 1, cluster: await connect(process.argv[1]) });
    console.log(await sum.async(await openZarr(rt, process.argv[2])));`;
  const child = start(process.execPath, [
    '--input-type=module',
    '-e',
    program,
    redis.url,
    join(root, '0.zarr'),
  ]);
  assert.equal(await child.exited, 0, child.output);
  assert.equal(Number(child.output), await sum.async(await input(local)));
});

await check('a worker keeps to its roots', async () => {
  await staff(2);
  const outside = `${root}-other`;
  mkdirSync(outside);
  const secret = join(outside, 'secret.zarr');
  cpSync(join(root, '0.zarr'), secret, { recursive: true });
  symlinkSync(outside, join(root, 'link'));
  cpSync(secret, join(root, 'linked.zarr'), { recursive: true });
  renameSync(join(root, 'linked.zarr/1.1'), join(outside, 'chunk'));
  symlinkSync(join(outside, 'chunk'), join(root, 'linked.zarr/1.1'));
  const paths = [
    secret,
    `${root}/../${secret.split('/').slice(-2).join('/')}`,
    `${root}/link/secret.zarr`,
    `${root}/linked.zarr`,
  ];
  for (const path of paths) await refused(sum.async(await openZarr(rt, path)), 'OUTSIDE_ROOTS');
  await refused(copy.async(await create(rt, join(root, 'link')), await input(rt)), 'OUTSIDE_ROOTS');
  assert.deepEqual(
    readdirSync(join(outside, `${stores - 1}.zarr`)).filter((name) => /^\d/.test(name)),
    [],
  );
  await assertNothingLeft();
});

await check("a task's error keeps its type", async () => {
  await staff(2);
  const damaged = join(root, 'damaged.zarr');
  cpSync(join(root, '0.zarr'), damaged, { recursive: true });
  writeFileSync(join(damaged, '2.1'), 'not a chunk');
  await refused(sum.async(await openZarr(rt, damaged)), 'CORRUPT_CHUNK', /chunk 2\.1 of .*Worker/);
  const lookUps = lazy((v, table) => table[Math.floor(v)], await input(rt), whole(rt.zeros(4)));
  await assert.rejects(sum.async(lookUps), { name: 'BoundsError' });
  await assertNothingLeft();
});

await check('an aborted job writes nothing afterwards', async () => {
  await staff(2);
  const [y, stop] = [await create(rt), new AbortController()];
  const files = () => readdirSync(join(root, `${stores - 1}.zarr`));
  const onProgress = (done) => done > 0 && stop.abort();
  await assert.rejects(assign.async(y, swirl, await input(rt), 0, { signal: stop.signal, onProgress }), {
    name: 'AbortError',
  });
  const before = files();
  await assertNothingLeft();
  await sleep(300);
  assert.deepEqual(files(), before);
});

await check('a job of 100,000 chunks queues a few at a time', async () => {
  await staff(2);
  const x = await createZarr(rt, join(root, 'many.zarr'), { shape: 100_000, chunks: 1 });
  const [sizes, stop] = [[], new AbortController()];
  const onProgress = (done) => (done < 400 ? done % 100 || sizes.push(redis.call('DBSIZE')) : stop.abort());
  await assert.rejects(sum.async(x, { onProgress, signal: stop.signal }), { name: 'AbortError' });
  const most = Math.max(...(await Promise.all(sizes)));
  assert(most > 3 && most < 60, `Redis had ${most} keys.`);
  return `at most ${most} keys in Redis`;
});

await check('closing the runtime or the cluster ends a job', async () => {
  await staff(2);
  for (const part of ['runtime', 'cluster']) {
    const cluster = await connect(redis.url);
    const parts = { cluster, runtime: await createRuntime({ threads: 1, cluster }) };
    const y = await createZarr(parts.runtime, join(root, `${part}.zarr`), { shape: 10_000, chunks: 1 });
    await refused(
      assign.async(y, (v) => v, 1, { onProgress: () => parts[part].close() }),
      'CLOSED',
    );
    await assertNothingLeft();
  }
});

await check('a frozen worker that wakes does not undo a later job', async () => {
  await staff(2);
  const y = await create(rt);
  await assign.async(y, swirl, await input(rt), 0, {
    onProgress: (done) => done === 4 && workers[0].signal('SIGSTOP'),
  });
  await assign.async(y, (v) => v, await input(rt));
  workers[0].signal('SIGCONT');
  await sleep(500);
  assert.equal(
    digest(await (await openZarr(local, join(root, `${stores - 1}.zarr`))).read()),
    digest(values),
  );
});

await check('a Redis that is silent or gone, and workers that outlast it', async () => {
  await staff(2);
  const x = await createZarr(impatient, join(root, 'long.zarr'), { shape: 10_000, chunks: 1 });
  await refused(sum.async(x, { onProgress: (done) => done === 1 && redis.signal('SIGSTOP') }), 'REDIS_LOST');
  await redis.kill();
  await refused(sum.async(x), 'REDIS_LOST');
  await refused(connect(redis.url, { timeout: 200 }), 'REDIS_UNREACHABLE', /ECONNREFUSED/);
  await redis.restart();
  assert.equal(await pipeline(rt), expected);
});

await check(
  `the same bits in ${options.runs} runs with a worker killed and Redis restarted`,
  async () => {
    await staff(2);
    const dice = map((u) => u, local.rng(Number(options.seed)).uniform(4 * Number(options.runs))).toArray();
    const below = (count) => Math.floor(dice.pop() * count);
    let reports = 0;
    await pipeline(rt, () => reports++);
    async function killWorker() {
      const [victim] = workers.splice(below(workers.length), 1);
      await victim.stop('SIGKILL');
      workers.push(...(await hire(1)));
    }
    async function restartRedis() {
      if (below(2)) await redis.call('SAVE');
      await redis.restart();
    }
    for (let run = 0; run < Number(options.runs); run++) {
      const plan = [killWorker, restartRedis].map((strike) => ({ strike, at: below(reports - 8) }));
      const strikes = [];
      let seen = 0;
      const onProgress = () => {
        for (const { strike, at } of plan) if (at === seen) strikes.push(strike());
        seen++;
      };
      assert.equal(await pipeline(rt, onProgress), expected, `run ${run}`);
      assert.equal((await Promise.all(strikes)).length, 2);
    }
  },
  Number(options.runs) * LIMIT_MS,
);

await check('workers stop cleanly during a job, and leave Redis empty', async () => {
  await staff(2);
  // A restart from a snapshot brings back passes that have since ended.
  for (const key of await redis.call('KEYS', 'broadside:pass:*')) {
    assert.notEqual(await redis.call('PTTL', key), -1, `${key} would never expire.`);
    await redis.call('DEL', key);
  }
  let stopping;
  assert.equal(
    await pipeline(rt, (done) => done === 5 && (stopping ??= workers[0].stop('SIGINT'))),
    expected,
  );
  assert.deepEqual([await stopping, await workers[1].stop()], [0, 0]);
  for (const { output } of workers) {
    assert.match(output, /Stopped\.\n$/);
    assertNoPassword(output);
  }
  await sleep(1000 * options.stall);
  assert.deepEqual(await redis.call('KEYS', '*'), []);
});

process.exit();
