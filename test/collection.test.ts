/** Memory and threads that return by themselves, in a Node process that is not given `gc`. */
import { expect, test } from 'vitest';
import { inChild } from './pool/child.ts';

const MiB = 2 ** 20;

const inProcess = (body, ...flags) =>
  inChild(
    `import * as broadside from './src/index.ts';
     const { createRuntime, index, lazy, map, share, sum, unshare } = broadside;
     const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
     const report = (value) => console.log(JSON.stringify(value));
     const workers = new Set();
     process.on('worker', (worker) => workers.add(worker.once('exit', () => workers.delete(worker))));
     ${body}`,
    ...flags,
  );

test('the collector feels the size of arrays, so a loop that frees none stays small', async () => {
  const [value, size] = await inProcess(`
    const rt = await createRuntime({ threads: 2 });
    let y = rt.zeros([1e6]);
    for (let round = 0; round < 300; round++) y = await map.async((v) => v + 1, y);
    report([y.get(0), rt.stats().heap.size]);`);
  expect(value).toBe(300);
  expect(size).toBeLessThan(800 * MiB);
});

test('a blocking call in a full heap gets the arrays that earlier turns have dropped', async () => {
  const outcome = await inProcess(`
    const rt = await createRuntime({ threads: 1, maxMemory: 16 * 2 ** 20 });
    const kept = rt.full([1000], 7);
    let total = 0;
    for (let turn = 0; turn < 10; turn++) await sleep(0).then(() => void (total += sum(rt.full([1.5e6], 1))));
    report([total, sum(kept), typeof gc, (await import('node:vm')).runInNewContext('typeof gc')]);`);
  expect(outcome).toEqual([1.5e7, 7000, 'undefined', 'undefined']);
});

test('the memory of closed runtimes returns', async () => {
  const growth = await inProcess(`
    const before = process.memoryUsage.rss();
    for (let i = 0; i < 20; i++) {
      const rt = await createRuntime({ threads: 1 });
      sum(rt.full([8e6], 1).data);
      await rt.close();
    }
    await sleep(200);
    report(process.memoryUsage.rss() - before);`);
  expect(growth).toBeLessThan(500 * MiB);
});

test('the threads of dropped runtimes end, and those of a runtime whose array is kept do not', async () => {
  const [unaided, left, total] = await inProcess(
    `const kept = (await createRuntime({ threads: 2 })).arange(1e5);
     const useOne = async () => sum((await createRuntime({ threads: 2 })).arange(10).data);
     for (let i = 0; i < 12; i++) await useOne();
     await sleep(300);
     const unaided = workers.size;
     for (let i = 0; i < 200 && workers.size > 2; i++) await sleep(50).then(() => gc());
     report([unaided, workers.size, await sum.async(kept)]);`,
    '--expose-gc',
  );
  expect(unaided).toBeLessThan(18);
  expect([left, total]).toEqual([2, 4999950000]);
});

test('calls with no array still work once their runtime has been dropped', async () => {
  const outcome = await inProcess(
    `await (async () => void (await createRuntime({ threads: 2 })))();
     for (let i = 0; i < 200 && workers.size > 0; i++) await sleep(50).then(() => gc());
     const numbers = index([1e5], 0);
     report([workers.size, sum(numbers), await sum.async(numbers), workers.size]);`,
    '--expose-gc',
  );
  expect(outcome).toEqual([0, 4999950000, 4999950000, 2]);
});

test('the pages of attached threads return when they end, but for an array that one has shared', async () => {
  const outcome = await inProcess(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    const rt = await createRuntime({ threads: 1, maxMemory: 32 * 2 ** 20 });
    const handle = share(rt.full([1e6], 1));
    const visit = async (more) => {
      const worker = new Worker('./test/support/allocating-worker.js', { execArgv: [], workerData: { handle, ...more } });
      const exited = once(worker, 'exit');
      const [reply] = await once(worker, 'message');
      if (more.stays) void worker.terminate();
      await exited;
      return reply;
    };
    const lent = await visit({ lends: true });
    const totals = [];
    for (const stays of [true, false, true]) totals.push(await visit({ stays }));
    const { otherThreads } = rt.stats().heap;
    report([totals, Math.round(otherThreads / 1e6), sum(rt.zeros([1e6])), sum(broadside.attach(lent))]);`);
  expect(outcome).toEqual([[2e6, 2e6, 2e6], 8, 0, 2e6]);
});

test('toArray refuses what the JavaScript heap cannot hold', async () => {
  const outcome = await inProcess(
    `const rt = await createRuntime({ threads: 1 });
     const tooLarge = [rt.zeros([1e8], 'uint8'), rt.zeros([2e7, 1], 'uint8'), rt.zeros([6e6], 'complex64')];
     const codeOf = (use) => { try { use(); } catch (error) { return error.code; } };
     const codes = tooLarge.flatMap((a) => [codeOf(() => a.toArray()), codeOf(() => JSON.stringify(a))]);
     report([codes, rt.zeros([2e6], 'uint8').toArray().length]);`,
    '--max-old-space-size=512',
  );
  expect(outcome).toEqual([Array(6).fill('TOO_LARGE'), 2e6]);
});

test('an async scope keeps nothing from the collector while it runs', async () => {
  const outcome = await inProcess(`
    const rt = await createRuntime({ threads: 2, maxMemory: 16 * 2 ** 20 });
    const total = await rt.scope.async(async () => {
      let y = rt.zeros([2e5]);
      for (let round = 0; round < 50; round++) {
        if (round % 10 === 0) rt.zeros([10]).data;
        y = await map.async((v) => v + 1, y);
      }
      return sum(y);
    });
    report([total, rt.stats().bytesInUse]);`);
  expect(outcome).toEqual([1e7, 0]);
});
