/** Passes as they travel to workers, here without a queue between. */
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { afterAll, expect, test } from 'vitest';
import * as b from '../../src/index.js';
import { createZarr, openZarr } from '../../src/store/index.js';
import { TASK_VERSION } from '../../src/store/tasks/task.js';
import { openPass } from '../../src/store/tasks/worker.js';
import { scratchFolder } from './formats/support.js';
import { clusterOf, contents, stored, tableOf } from './support.js';

const { assign, createRuntime, lazy, neighbors, sum } = b;
const workers = [
  await createRuntime({ threads: 1, maxMemory: 8 << 20 }),
  await createRuntime({ threads: 5 }),
];
afterAll(() => Promise.all(workers.map((worker) => worker.close())));

test('the bits are the same on any threads, in any heap, and on workers that repeat tasks and end out of order', async () => {
  const folder = scratchFolder();
  const [shape, chunks] = [
    [300, 410],
    [128, 250],
  ];
  const values = b.map((r) => Math.exp(20 * r), workers[1].rng(1).uniform(shape));
  await stored(workers[1], values, chunks, join(folder, 'x'));
  const steps = Float32Array.from({ length: 300 }, (_, i) => i / 7);
  const results = async (rt: b.Runtime) => {
    const x = await openZarr(rt, join(folder, 'x'));
    const y = await createZarr(rt, join(folder, 'y'), {
      shape,
      chunks: [100, 300],
      compressor: null,
      overwrite: true,
    });
    const backwards = rt.linspace(1, 2, 820).view('::-2');
    await assign.async(
      y,
      (n, m, i, r) => Math.sin(n.at(-1, 1) / m) + steps[i] + r + Math.random(),
      neighbors(x, { border: 'wrap' }),
      backwards,
      b.index(shape),
      rt.rng(3).uniform(shape),
    );
    const all = [
      await y.read(),
      await sum.async(lazy((u, v, m) => u * v * m, x, y, backwards)),
      await b.std.async(x, { axis: 0 }),
      await sum.async(lazy((n, i) => n.at(i & 3, 0), neighbors(x), b.index(shape, 1))),
      await b.argmax.async(x, { axis: 1 }),
      await b.histogram.async(y, { bins: [0, 5, 9, 40], weights: x }),
    ];
    return all.map((result) =>
      Buffer.from(new Float64Array(typeof result === 'number' ? [result] : result.toTypedArray()).buffer),
    );
  };
  const cluster = clusterOf(workers);
  const outcomes = [];
  for (const options of [{ threads: 1, maxMemory: 8 << 20 }, { threads: 5 }, { threads: 1, cluster }]) {
    await using rt = await createRuntime(options);
    outcomes.push(await results(rt));
  }
  const [first, ...others] = outcomes;
  for (const other of others) expect(other.map((bytes, i) => bytes.equals(first[i]))).not.toContain(false);
  expect(cluster.passes.length).toBe(7);
  expect(cluster.passes.some((pass) => Buffer.from(pass).includes('=>'))).toBe(false);
});

test("a kernel's fault on a worker is put into words by the caller, and what cannot travel runs here", async () => {
  const cluster = clusterOf(workers);
  await using rt = await createRuntime({ threads: 1, cluster });
  const x = await stored(rt, rt.arange(6), [4], scratchFolder());
  await expect(sum.async(lazy((i, t) => t.get(i), x, b.whole(rt.zeros([5]))))).rejects.toThrow(/Index \[5\]/);
  const sent = cluster.passes.length;
  expect(await sum.async(await stored(rt, rt.arange(6), [4]))).toBe(15);
  expect(await b.reduce.async((s, v) => 10 * s + v, 0, x)).toBe(12345);
  expect([await contents(x), cluster.passes.length]).toEqual([[0, 1, 2, 3, 4, 5], sent]);
});

test('a worker refuses a damaged pass, a task that is not of its pass, and a store outside its roots', async () => {
  const [folder, cluster, [worker]] = [scratchFolder(), clusterOf(workers), workers];
  await using rt = await createRuntime({ threads: 1, cluster });
  const x = await stored(rt, tableOf(rt, [6, 4]), [2, 4], join(folder, 'x'));
  const y = await createZarr(rt, join(folder, 'y'), { shape: [6, 4], chunks: [3, 4], compressor: null });
  await assign.async(y, (v, m) => v * m + 1, x, rt.arange(4));
  const [bytes, before] = [cluster.passes.at(-1)!, worker.stats().bytesInUse];
  const damages: Record<string, (sent: ReturnType<typeof deserialize>) => unknown> = {
    'runs version': (sent) => sent.version++,
    'there is no sqrt': ({ pass }) => (pass.work.routine.steps[0].op = 'sqrt'),
    'not of its type': ({ pass }) =>
      (pass.work.routine.steps[1].args.find(({ op }: { op: string }) => op === 'const').constant = '1'),
    'has no source': ({ pass }) => pass.inputs.clear(),
    'cut short': (sent) => (sent.spans[0] = new Uint8Array(8)),
    'leaves its array': ({ pass }) => (pass.blocks[0].view.origin = [1, 0]),
    'do not follow the chunks': ({ pass }) => (pass.cuts[0].grids = []),
    'do not fit its outputs': ({ pass }) => pass.work.routine.outputs.pop(),
    'not valid': (sent) => delete sent.pass.domain,
  };
  for (const [problem, damage] of Object.entries(damages)) {
    const sent = deserialize(bytes);
    damage(sent);
    await expect(openPass(worker, serialize(sent))).rejects.toMatchObject({
      name: 'WorkerError',
      message: expect.stringContaining(problem),
    });
  }
  await expect(openPass(worker, bytes.subarray(0, 100))).rejects.toMatchObject({ code: 'BAD_TASK' });
  await expect(openPass(worker, bytes, (path) => path.startsWith(join(folder, 'x')))).rejects.toMatchObject({
    code: 'OUTSIDE_ROOTS',
  });

  const runner = await openPass(worker, bytes);
  const run = (start: number, extent: number, version = TASK_VERSION) =>
    runner.run({ version, starts: [start, 0], shape: [extent, 4] });
  for (const [start, extent] of [
    [1, 2],
    [0, 2],
    [0, 6],
    [6, 3],
    [0.5, 3],
  ])
    await expect(run(start, extent)).rejects.toMatchObject({ code: 'BAD_TASK' });
  await expect(run(0, 3, TASK_VERSION + 1)).rejects.toMatchObject({ code: 'VERSION_MISMATCH' });
  await Promise.all(Array.from({ length: 3 * runner.capacity }, () => run(3, 3)));
  await runner.close();
  expect(worker.stats().bytesInUse).toBe(before);
});
