import { availableParallelism } from 'node:os';
import { MessagePort } from 'node:worker_threads';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PAGE_BYTES } from '../../src/memory/wasm-memory.js';
import { cpuQuota } from '../../src/pool/hosts/cpu-quota.js';
import { seatAt } from '../../src/pool/protocol/board.js';
import { Presence, Seat } from '../../src/pool/protocol/layout.js';
import { program } from '../core/pool/modules.js';
import { eventually, testPool, watchWorkers } from '../core/pool/workers.js';
import { inChild } from './child.js';

const PRELUDE = `
  import { startPool } from './src/pool/index.ts';
  import { program, workshop } from './test/core/pool/modules.ts';
  const print = (value) => console.log(JSON.stringify(value));`;

test('a pending async program keeps the process alive, and an idle pool neither does nor uses CPU', async () => {
  const { rounds, cpuMs } = await inChild(`${PRELUDE}
    const pool = await startPool({ threads: 3 });
    const rounds = await pool.runAsync(program(workshop(pool).relay(6).stages, 50000));
    const idle = () => new Promise((resolve) => setTimeout(resolve, 500));
    await idle();
    const before = process.cpuUsage();
    await idle();
    const { user, system } = process.cpuUsage(before);
    print({ rounds, cpuMs: (user + system) / 1000 });`);
  expect(rounds).toBe(50000);
  expect(cpuMs).toBeLessThan(50);
});

test('a worker that runs out of memory fails its region, and is replaced', async () => {
  const source = `${PRELUDE}
    const pool = await startPool({ threads: 2 });
    const region = (name, args) => pool.region('test/core/pool/regions.js', { name, args, arrays: {} });
    const error = await region('misbehave', 'exhaustsMemory').catch((error) => error);
    print([error.code, error.cause.code, await region('later', 0)]);`;
  expect(await inChild(source, '--max-old-space-size=96')).toEqual([
    'WORKER_DIED',
    'ERR_WORKER_OUT_OF_MEMORY',
    [0, 1],
  ]);
});

test('a worker that fails to load fails the start, or the async call that first needs it', async () => {
  const errors = await inChild(`${PRELUDE}
    import threads from 'node:worker_threads';
    const { Worker } = threads;
    threads.Worker = class extends Worker {
      constructor(file, options) { super(/piscina/.test(file) ? file + '.missing.js' : file, options); }
    };
    const describe = (error) => [error.code, error.cause.code];
    const pool = await startPool({ threads: 1 });
    const nothing = program([workshop(pool).stage('nothing', 2)]);
    print([await startPool({ threads: 2 }).catch(describe), await pool.runAsync(nothing).catch(describe)]);`);
  expect(errors).toEqual(Array(2).fill(['WORKER_LOAD_FAILED', 'MODULE_NOT_FOUND']));
});

test('all that a region prints comes out before the process exits', async () => {
  const printed = await inChild(`${PRELUDE}
    const pool = await startPool({ threads: 1 });
    await pool.region('data:text/javascript,export default () => [..."[1,2]"].forEach((c) => console.log(c))', { arrays: {} });`);
  expect(printed).toEqual([1, 2]);
});

test('warm programs post no message', async () => {
  const { pool, relay } = await testPool({ threads: 2 });
  const posts = vi.spyOn(MessagePort.prototype, 'postMessage');
  onTestFinished(() => posts.mockRestore());
  const step = program(relay(8).stages);
  for (let i = 0; i < 1000; i++) pool.run(step);
  expect(posts).not.toHaveBeenCalled();
  await pool.region('data:text/javascript,export default () => {}', { arrays: {} });
  expect(posts).toHaveBeenCalled();
});

test('modules, tables, arguments and the until byte work above 2 GiB', async () => {
  const { pool, stage, cells, relay } = await testPool({ threads: 3 });
  pool.heap.allocate(2 ** 31);
  while (pool.heap.allocate(64) < 2 ** 31);
  const [ring, counter, flag] = [relay(9), cells(1), cells(1)];
  const meeting = stage('meet', 3, cells(1).address, 3);
  const stages = [
    meeting,
    ...Array(200).fill(ring.stages).flat(),
    stage('countTo', 1, counter.address, 3, flag.address),
  ];
  expect(Math.min(ring.address, meeting.args, meeting.module.address)).toBeGreaterThan(2 ** 31);
  expect(pool.run(program(stages, 10, flag.address))).toBe(3);
  expect(ring.values()).toEqual(Array(9).fill(1200));
});

test('by default there is a thread for each core that the process may use', async () => {
  const { pool } = await testPool({});
  expect(pool.threads).toBe(Math.min(availableParallelism(), Math.ceil(cpuQuota())));
});

test.each([
  ['no cgroups', {}, Infinity],
  [
    'version 2 without a limit',
    { '/proc/self/cgroup': '0::/\n', '/sys/fs/cgroup/cpu.max': 'max 100000\n' },
    Infinity,
  ],
  [
    "version 2 with an ancestor's tighter limit",
    {
      '/proc/self/cgroup': '0::/pods/one\n',
      '/sys/fs/cgroup/pods/one/cpu.max': '400000 100000\n',
      '/sys/fs/cgroup/pods/cpu.max': '150000 100000\n',
    },
    1.5,
  ],
  [
    'version 1 in a container',
    {
      '/proc/self/cgroup': '5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '300000\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    },
    3,
  ],
  [
    'version 1 on CentOS 7, which lists the controllers in another order than it mounts them',
    {
      '/proc/self/cgroup': '3:cpuacct,cpu:/docker/a\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '200000\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    },
    2,
  ],
  [
    'version 1 mounted in an unusual place',
    {
      '/proc/self/cgroup': '3:cpuset:/\n2:cpu:/jobs\n',
      '/proc/self/mountinfo':
        '20 1 0:8 / /cgroup/set rw - cgroup none rw,cpuset\n21 1 0:9 / /cgroup/time rw shared:9 - cgroup none rw,cpu\n',
      '/cgroup/time/jobs/cpu.cfs_quota_us': '50000\n',
      '/cgroup/time/jobs/cpu.cfs_period_us': '100000\n',
    },
    0.5,
  ],
])('the CPU quota is read from %s', (_, files, cores) => {
  expect(cpuQuota((path) => files[path] ?? '')).toBe(cores);
});

test('a worker that died on its way out of one program does not fail the next', async () => {
  const workers = watchWorkers();
  const { pool, stage, cells } = await testPool({ threads: 2 });
  const gate = cells(1);
  // The seat of a thread that died just before it lowered its flag. The control block is the pool's first allocation.
  const seat = new Int32Array(pool.heap.buffer, PAGE_BYTES).subarray(seatAt(1));
  await eventually(() => seat[Seat.presence] === Presence.asleep);
  seat[Seat.busy] = 1;
  const holding = pool.runAsync(program([stage('hold', 1, cells(1).address, gate.address)]));
  workers[0].terminate();
  await eventually(() => workers.length === 3);
  gate.view()[0] = 1;
  expect(await holding).toBe(1);
});
