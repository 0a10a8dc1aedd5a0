/** Jobs that wait for memory, and blocking calls behind jobs that only an abort can end. */
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MemoryError, assign, createRuntime, fill, filter, index, lazy, map, sort, sum } from 'broadside';
import { hasThreads } from '../setup/where.js';
import { expectError, range } from '../support/arrays.js';

const MiB = 2 ** 20;
/** Float64s in a MiB. */
const N = MiB / 8;

async function open(options) {
  const rt = await createRuntime({ threads: 2, ...options });
  onTestFinished(() => rt.close());
  return rt;
}

function expectAllAccountedFor(rt) {
  const { arrays, scratch, tables, otherThreads, free, size } = rt.stats().heap;
  expect(arrays + scratch + tables + otherThreads + free).toBe(size);
  expect(Math.min(arrays, scratch, tables, otherThreads, free)).toBeGreaterThanOrEqual(0);
}

describe('a full heap', () => {
  test.each(['awaited', 'waited for by a blocking call'])(
    'queued sorts take their scratch one at a time, when %s',
    async (how) => {
      const rt = await open({ maxMemory: 16 * MiB });
      const a = map((i, n) => (i * 7919) % n, index([N], 0), N);
      const sorts = range(40).map(() => sort.async(a));
      expectAllAccountedFor(rt);
      if (how !== 'awaited') expect(sum(a)).toBe((N * (N - 1)) / 2);
      await Promise.all(sorts);
      expect(a.toTypedArray()).toEqual(Float64Array.from(range(N)));
    },
  );

  test('a call that waits still has the values of the moment when it was made', async () => {
    const rt = await open({ maxMemory: 16 * MiB });
    const [x, settings] = [rt.full([N], 1), { gain: 0 }];
    const totals = range(60).map(async (gain) => {
      settings.gain = gain;
      const y = await map.async((v, { gain }) => v * gain, x, settings);
      const total = await sum.async(y);
      y.dispose();
      return total;
    });
    x.dispose();
    expect(await Promise.all(totals)).toEqual(range(60).map((gain) => gain * N));
    expect(rt.stats().bytesInUse).toBe(0);
  });

  test('later calls on its arrays stay behind a call that waits for memory', async () => {
    const rt = await open({ maxMemory: 8 * MiB });
    const [x, other, filler] = [rt.full([2 * N], 1), rt.full([10], 2), rt.zeros([4 * N])];
    const waiting = filter.async((v) => v === 1, x);
    const overwriting = fill.async(x, 5);
    expect([await sum.async(other), sum(other), x.get(0)]).toEqual([20, 20, 1]);
    filler.dispose();
    expect((await waiting).size).toBe(2 * N);
    expect((await overwriting).get(0)).toBe(5);
  });

  test('calls for which no room comes fail together, and one can be aborted meanwhile', async () => {
    const rt = await open({ maxMemory: 8 * MiB });
    const x = rt.full([5 * N], 1);
    const aborted = map.async((v) => v, x, { signal: AbortSignal.timeout(20) });
    const outcomes = Promise.allSettled(range(100).map(() => map.async((v) => v, x)));
    await expect(aborted).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(new Set((await outcomes).map(({ reason }) => reason.code))).toEqual(new Set(['HEAP_FULL']));
    const doomed = map.async((v) => v, x);
    expect(sum(x)).toBe(5 * N);
    await expect(doomed).rejects.toMatchObject({ code: 'HEAP_FULL' });
    expect(rt.stats().bytesInUse).toBe(5 * MiB);
  });

  test('an async loop that frees nothing ends', async () => {
    const rt = await open({ maxMemory: 32 * MiB });
    let y = rt.zeros([N]);
    for (let round = 0; round < 150; round++) y = await map.async((v) => v + 1, y);
    expect(sum(y)).toBe(150 * N);
  });

  test('a blocking loop that frees nothing is told how to', async () => {
    const rt = await open({ maxMemory: 16 * MiB });
    let y = rt.zeros([N]);
    const loop = () => range(20).forEach(() => (y = map((v) => v + 1, y)));
    expectError(loop, MemoryError, 'assign', 'using', 'scope', 'maxMemory');
  });

  test('the message names fragmentation and pinned arrays, and stats have every byte', async () => {
    const rt = await open({ maxMemory: 16 * MiB });
    const arrays = range(14).map(() => rt.zeros([N]));
    arrays.forEach((array, i) => (i % 2 ? array.data : array.dispose()));
    expectError(() => rt.zeros([4 * N]), MemoryError, 'fragmented', 'pinned 7340032 bytes');
    const { heap } = rt.stats();
    expect(heap).toMatchObject({ limit: 16 * MiB, arrays: 7 * MiB, pinned: 7 * MiB, otherThreads: 0 });
    expectAllAccountedFor(rt);
    expectError(() => rt.zeros([heap.largestFree / 8 + 8]), MemoryError, 'full');
    expect(rt.zeros([heap.largestFree / 8]).size).toBeGreaterThanOrEqual(N);
  });

  test('a heap at the ceiling does not advise a larger one', async () => {
    const rt = await open();
    const most = rt.zeros([2 ** 29 - 2 ** 24]);
    expect(() => rt.zeros([2 ** 25])).toThrow(/^The heap is full(?!.*maxMemory)/);
    most.dispose();
  });
});

describe.each([1, 2, 5])('behind an abortable job, on %i threads', (threads) => {
  async function stuck() {
    const rt = await open({ threads, stallTimeoutMs: 1000 });
    const [x, never] = [rt.zeros([N]), rt.array(false)];
    const controller = new AbortController();
    const plan = rt.plan(() => assign(x, (v) => v + 1, x));
    const run = plan.runAsync({ until: never, signal: controller.signal });
    const abort = async () => {
      controller.abort('over');
      await expect(run).rejects.toBe('over');
    };
    return { rt, x, abort };
  }

  test('a blocking call on other arrays goes ahead, after the queued calls that it depends on', async () => {
    const { rt, x, abort } = await stuck();
    const [a, b, plain, list] = [rt.zeros([N]), rt.zeros([N]), new Float64Array(3), rt.list()];
    const queued = [fill.async(a, 2), fill.async(plain, 4), assign.async(b, (v) => 3 * v, a), sum.async(x)];
    expect([sum(b), sum(plain), list.push(1, 2)]).toEqual([6 * N, 12, 2]);
    expect(rt.plan(() => assign(b, (v) => v + 1, b)).run({ repeat: 2 })).toBe(2);
    const rounds = x.get(0);
    await vi.waitFor(() => expect(x.get(0)).toBeGreaterThan(rounds), 20_000);
    await abort();
    await Promise.all(queued);
    expect(sum(b)).toBe(8 * N);
  });

  test('a blocking call waits for a job that ends in time', async () => {
    const rt = await open({ threads });
    const [x, other] = [rt.zeros([N]), rt.zeros([1])];
    const run = rt
      .plan(() => assign(x, (v) => v + 1, x))
      .runAsync({ repeat: 50, signal: new AbortController().signal });
    sum(other);
    expect([x.get(0), x.get(N - 1), await run]).toEqual([50, 50, 50]);
  });

  test('a blocking call on the same array warns once, and waits', async () => {
    const rt = await open({ threads, stallTimeoutMs: 1000 });
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => void done.set(true));
    onTestFinished(() => warn.mockRestore());
    const [x, done] = [rt.zeros([N]), rt.array(false)];
    const run = rt
      .plan(() => assign(x, (v) => v + 1, x))
      .runAsync({ until: done, signal: new AbortController().signal });
    expect(sum(x)).toBe(N * (await run));
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/share an array.*signal cannot fire/)]]);
  });
});

test.runIf(hasThreads)('a blocked caller does not follow the workers into an endless kernel', async () => {
  const rt = await open({ stallTimeoutMs: 1000 });
  const endless = (v) => {
    while (v * v >= 0) v = -v;
    return v;
  };
  const stuck = sum.async(lazy(endless, rt.zeros([N])), { signal: AbortSignal.timeout(10) });
  expect(sum(rt.arange(4))).toBe(6);
  await expect(stuck).rejects.toMatchObject({ name: 'TimeoutError' });
});
