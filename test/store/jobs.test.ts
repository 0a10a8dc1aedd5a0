/** What a job on stored arrays promises: its refusals, its memory, its order, and what is left when it fails. */
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, expect, expectTypeOf, test } from 'vitest';
import * as b from '../../src/index.js';
import { writeNpy } from '../../src/io/index.js';
import { createZarr, openZarr, type StoredArray } from '../../src/store/index.js';
import { contents, stored, tableOf, WatchedStore } from './support.js';

const { assign, copy, fill, index, lazy, mean, neighbors, sum } = b;
const rt = await b.createRuntime({ threads: 2 });
afterAll(() => rt.close());

const table = tableOf(rt, [12, 4]);
const rows = table.toArray() as number[][];
const total = rows.flat().reduce((s, v) => s + v);
const x = await stored(rt, table, [1, 4]);
const newOutput = (store: WatchedStore | Map<string, Uint8Array> = new Map()) =>
  createZarr(rt, store, { shape: [12, 4], chunks: [1, 4], compressor: null });
const failure = (code: string, text: string | RegExp = '') => ({
  code,
  message: expect.stringMatching(text),
});

describe('refusals', () => {
  test('a blocking call, another operation and along each say what works', async () => {
    expect(() => sum(x)).toThrow(/await sum\.async/);
    await expect(b.sort.async(x as never)).rejects.toMatchObject(
      failure('NOT_FOR_STORES', /assign, copy.*read\(\)/),
    );
    expect(() => b.cumsum(x)).toThrow(/^cumsum does not work on a stored array/);
    await expect(b.map.async((row) => row[0], b.along(x, 1))).rejects.toMatchObject(
      failure('NOT_FOR_STORES'),
    );
    await expect(openZarr('a.zarr' as never, new Map())).rejects.toThrow(/takes a runtime first/);
    await expect(x.read({ axis: 0 } as never)).rejects.toMatchObject(failure('BAD_OPTION'));
    expectTypeOf(await mean.async(x)).toEqualTypeOf<number>();
    expectTypeOf(x.view(0)).toEqualTypeOf<StoredArray<'float64'>>();
  });

  test('bad arguments leave the output untouched and unmarked', async () => {
    const store = new Map<string, Uint8Array>();
    const y = await newOutput(store);
    const keys = [...store.keys()];
    await expect(copy.async(y, rt.zeros([5]))).rejects.toThrow(b.ShapeError);
    await expect(assign.async(y, (v) => fetch(`${v}`) as never, x)).rejects.toThrow(b.KernelError);
    await expect(assign.async([y, y], (v) => [v, v], x)).rejects.toMatchObject(failure('OUTPUTS_OVERLAP'));
    await expect(copy.async(y, x, { signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
    expect([...store.keys()]).toEqual(keys);
  });

  test('an output that is also read is refused, however it was opened, unless its chunks are others', async () => {
    const store = new Map<string, Uint8Array>();
    const y = await stored(rt, table, [2, 4], store);
    const again = await openZarr(rt, store);
    for (const call of [
      () => assign.async(y, (v) => v + 1, y),
      () => assign.async(y, (n) => n.at(1, 0), neighbors(again)),
      () => assign.async(y, (t) => t.get(0, 0), b.whole(again)),
      () => copy.async(y.view(0), y.view(1)),
      () => sum.async(y, { axis: 0, out: y.view(0) }),
    ])
      await expect(call()).rejects.toMatchObject(failure('OUTPUT_IS_INPUT', /createZarr/));
    await copy.async(y.view(':6'), again.view('6:'));
    expect(await contents(y)).toEqual([...rows.slice(6), ...rows.slice(6)]);
  });
});

describe('memory', () => {
  test('an array 64 times the heap is written, reduced along each axis and transformed, and nothing is kept', async () => {
    await using small = await b.createRuntime({ threads: 2, maxMemory: 4 << 20 });
    const [shape, chunks] = [
      [4096, 8192],
      [64, 512],
    ];
    const ones = await createZarr(small, new Map(), { shape, chunks, fill: 1 });
    const before = small.stats().bytesInUse;
    const y = await createZarr(small, new Map(), { shape: [256, 8192], chunks, compressor: null });
    await assign.async(y, (v, i) => v + i, ones.view(':256'), index(y.shape));
    expect([await sum.async(y), small.stats().bytesInUse]).toEqual([8192 * 128 * 257, before]);
    for (const axis of [0, 1])
      expect(new Set(await sum.async(ones, { axis }))).toEqual(new Set([shape[axis]]));
  });

  test('a job that cannot fit is refused before it reads or writes', async () => {
    await using small = await b.createRuntime({ threads: 1, maxMemory: 8 << 20 });
    const [source, target] = [new WatchedStore(), new WatchedStore()];
    const large = await createZarr(small, source, { shape: [4, 600_000], chunks: [1, 600_000] });
    const y = await createZarr(small, target, { shape: large.shape, chunks: large.chunks });
    await expect(copy.async(y, large)).rejects.toMatchObject(
      failure('HEAP_FULL', /needs \d+ bytes.*\[1, 600000\].*maxMemory/),
    );
    await expect(large.read()).rejects.toThrow(b.MemoryError);

    await expect(sum.async(lazy((n) => n.at(n.at(0, 0), 0), neighbors(large)))).rejects.toThrow(
      /offsets that do not depend on the data/,
    );
    expect([source.reads, await y.isUnfinished()]).toEqual([[], false]);
    expect(await sum.async(large)).toBe(0);
  });

  test('a job of 100,000 chunks goes only so far past one that is slow', async () => {
    const source = new WatchedStore();
    const many = await createZarr(rt, source, { shape: [100_000], chunks: [1], fill: 1, compressor: null });
    const stop = new AbortController();
    source.onRead = async (key) => {
      if (key !== '/0') return;
      for (let seen = -1; seen < source.reads.length || seen < 1000; await sleep(100))
        seen = source.reads.length;
      stop.abort(new Error('seen enough'));
    };
    await expect(sum.async(many, { signal: stop.signal })).rejects.toThrow('seen enough');
    expect(source.reads.length).toBeLessThan(1100);
  });
});

describe('progress and order', () => {
  test('onProgress counts the chunks of all passes', async () => {
    const seen: number[][] = [];
    const onProgress = (...counts: number[]) => seen.push(counts);
    const upTo = (count: number) => Array.from({ length: count }, (_, i) => [i + 1, count]);
    await assign.async(await newOutput(), (v) => v, x, { onProgress });
    expect(seen.splice(0)).toEqual(upTo(12));
    await b.variance.async(x, { axis: 0, onProgress });
    expect(seen.splice(0)).toEqual(upTo(24));
    await x.view('3:5').read({ onProgress });
    expect(seen).toEqual(upTo(2));
    const broken = () => JSON.parse('{');
    await expect(sum.async(x, { onProgress: broken })).rejects.toThrow(SyntaxError);
  });

  test('later chunks are read while the first is still on its way', async () => {
    const source = new WatchedStore();
    const slow = await stored(rt, table, [1, 4], source);
    let release!: () => void;
    const others = new Promise<void>((resolve) => (release = resolve));
    source.onRead = (key) => (key === '/0.0' ? others : key === '/11.0' && release());
    expect(await sum.async(slow)).toBe(total);
  });

  test('jobs run in the order of their calls, with the values that they were called with', async () => {
    const [y, m] = [await newOutput(), rt.zeros([4])];
    const settings = { gain: 2 };
    const jobs = [
      fill.async(m, 1),
      assign.async(y, (v, k, { gain }) => gain * v + k, x, m, settings),
      sum.async(y),
    ];
    settings.gain = 5;
    expect((await Promise.all(jobs))[2]).toBe(2 * total + 48);
  });

  test('an array that a pending job uses cannot be disturbed, and may be disposed', async () => {
    const [m, out] = [rt.full([4], 1), rt.zeros([12, 4])];
    for (let i = 0; i < 3; i++) fill(m, 1);
    const [writes, unrelated] = [rt.plan(() => fill(m, 2)), rt.plan(() => fill(rt.zeros([4]), 1))];
    const job = assign.async(out, (v, k) => v + k, x, m);
    expect(() => writes.run()).toThrow(/Await that job first/);
    expect(unrelated.run()).toBe(1);
    expect(() => writeNpy(out)).toThrow(/Await that job first/);
    for (const free of rt.zeros([3, 4])) fill(free, 1);
    expect(() => fill(m, 1)).toThrow(/Await that job first/);
    await expect(sum.async(out)).rejects.toMatchObject(failure('IN_USE'));
    expect(sum(m)).toBe(4);
    m.dispose();
    rt.full([4], 99);
    expect(sum(await job)).toBe(total + 48);
  });
});

describe('a job that fails', () => {
  test('an abort stops it, and leaves an output that is refused as an input until the job is run again', async () => {
    const store = new WatchedStore();
    const y = await newOutput(store);
    const [stop, before] = [new AbortController(), rt.stats().bytesInUse];
    store.onWrite = (key) => key === '/2.0' && stop.abort(new Error('enough'));
    await expect(copy.async(y, x, { signal: stop.signal })).rejects.toThrow('enough');
    expect([store.map.has('/11.0'), rt.stats().bytesInUse <= before]).toEqual([false, true]);
    const again = await openZarr(rt, store);
    await expect(sum.async(again)).rejects.toMatchObject(failure('UNFINISHED', /Run that job again/));
    expect(await contents((await openZarr(rt, store, { allowUnfinished: true })).view(11))).toEqual([
      0, 0, 0, 0,
    ]);
    await fill.async(again.view(0), 3);
    expect(await again.isUnfinished()).toBe(true);
    await copy.async(again, x);
    expect([await again.isUnfinished(), await contents(again)]).toEqual([false, rows]);
  });

  test('each unfinished view needs its own job again', async () => {
    const store = new WatchedStore();
    const y = await newOutput(store);
    store.onWrite = () => Promise.reject(Object.assign(new Error('no space'), { code: 'ENOSPC' }));
    for (const row of [3, 4])
      await expect(fill.async(y.view(row), 1)).rejects.toMatchObject(failure('DISK_FULL', `chunk ${row}.0`));
    store.onWrite = undefined;
    const states = [];
    for (const row of [3, 4]) states.push(await (await fill.async(y.view(row), 1)).isUnfinished());
    expect(states).toEqual([true, false]);
  });

  test('an abort frees a job that waits for its turn, or for a store that is silent', async () => {
    const source = new WatchedStore();
    const silent = await stored(rt, table, [1, 4], source);
    source.onRead = () => new Promise(() => {});
    const [first, second] = [new AbortController(), new AbortController()];
    const [running, waiting, last] = [
      sum.async(silent, { signal: first.signal }),
      sum.async(x, { signal: second.signal }),
      sum.async(x),
    ];
    second.abort(new Error('second'));
    await expect(waiting).rejects.toThrow('second');
    first.abort(new Error('first'));
    await expect(running).rejects.toThrow('first');
    expect(await last).toBe(total);
  });

  test("a damaged chunk is named, and a kernel's own error is that in memory", async () => {
    const store = new Map<string, Uint8Array>();
    const damaged = await stored(rt, table, [1, 4], store);
    store.set('/7.0', new Uint8Array(5));
    await expect(mean.async(damaged)).rejects.toMatchObject(failure('CORRUPT_CHUNK', 'chunk 7.0'));
    const lookUp = lazy((v, t) => t.get(v === -45 ? 7 : 0), x, b.whole(rt.zeros([2])));
    await expect(sum.async(lookUp)).rejects.toMatchObject(failure('OUT_OF_BOUNDS', /\[7\].*\[2\]/));
    expect(await sum.async(x)).toBe(total);
  });

  test('closing the runtime ends it', async () => {
    const own = await b.createRuntime({ threads: 1 });
    const many = await createZarr(own, new Map(), { shape: [100_000], chunks: [1] });
    await expect(sum.async(many, { onProgress: () => void own.close() })).rejects.toMatchObject(
      failure('CLOSED'),
    );
  });
});
