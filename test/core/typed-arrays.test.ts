import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  MemoryError,
  ShapeError,
  BoundsError,
  argsort,
  assign,
  copy,
  cumsum,
  explain,
  fill,
  filter,
  histogram,
  lazy,
  map,
  matmul,
  neighbors,
  reduce,
  scan,
  scatterAdd,
  sort,
  sum,
  take,
  vector,
  whole,
} from 'broadside';
import { expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';

const small = await runtimeForFile({ threads: 2, maxMemory: 16 << 20 });
// The newest runtime takes the calls that have only typed arrays.
const rt = await runtimeForFile({ threads: 3 });

const f64 = (...values) => Float64Array.of(...values);
const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });
function copiesBy(action) {
  const before = rt.stats().copies;
  action();
  return rt.stats().copies - before;
}

describe('a typed array is an array', () => {
  const TYPES = [Float64Array, Int32Array, Uint32Array, Int16Array, Uint16Array, Int8Array, Uint8Array];

  test.each([...TYPES, Uint8ClampedArray, Float32Array])('assign updates and returns a %o', (Type) => {
    const step = (v, k) => v * 3 - k;
    for (const length of [0, 1, 33, 70_001]) {
      const x = Type.from(range(length), (i) => i % 101);
      // The later calls are warm.
      for (const k of [7, 0.5, 200]) {
        const expected = x.map((v) => step(v, k));
        expect(assign(x, step, x, k)).toBe(x);
        expectSame(x, expected);
      }
    }
  });

  test('as a source of every operation', () => {
    const x = f64(3, -1, 4, 1);
    expect(sum(x)).toBe(7);
    expect(sum(lazy((a, b) => a * b, x, lazy(Math.abs, x)))).toBe(25);
    expect(reduce((a, b) => a * b, 1, x)).toBe(-12);
    expect(scan((a, b) => Math.max(a, b), x).toArray()).toEqual([3, 3, 4, 4]);
    expect(argsort(x).toArray()).toEqual([1, 3, 0, 2]);
    expect(filter((v, keep) => keep, x, Uint8Array.of(1, 0, 0, 1)).toArray()).toEqual([3, 1]);
    expect(take(x, Int32Array.of(-1, 0)).toArray()).toEqual([1, 3]);
    expect(matmul(x, x).get()).toBe(27);
    expect(histogram(x, { bins: f64(-1, 2, 5) }).toArray()).toEqual([2, 2]);
    expect(map((i, table) => table.get(i), Int8Array.of(2, 2), whole(x)).toArray()).toEqual([4, 4]);
    expect(map((n) => n.at(1), neighbors(x, { border: 9 })).toArray()).toEqual([-1, 4, 1, 9]);
    expect(copy(rt.zeros([2, 4]), x).toArray()).toEqual([[...x], [...x]]);
    const list = rt.list();
    list.append(lazy((v) => 2 * v, x));
    list.removeWhere((v, limit) => v > limit, f64(0, 0, 9, 0));
    expect(list.toArray()).toEqual([-2, 8]);
    expect([...x]).toEqual([3, -1, 4, 1]);
  });

  test('as the output of every operation, cold and warm', () => {
    const x = rt.array([2, 0, 1]);
    const cases = [
      [(out) => copy(out, x), [2, 0, 1]],
      [(out) => fill(out, 5), [5, 5, 5]],
      [(out) => sort(out), [7, 8, 9]],
      [(out) => cumsum(x, { out }), [2, 2, 3]],
      [(out) => sum(x.reshape([3, 1]), { axis: 1, out }), [2, 0, 1]],
      [(out) => take(x, x, { out }), [1, 2, 0]],
      [(out) => histogram(x, { out, range: [0, 6] }), [2, 1, 0]],
      [(out) => matmul(x.reshape([3, 1]), f64(2), { out }), [4, 0, 2]],
      [(out) => scatterAdd(out, Uint8Array.of(2, 2), f64(10, 20)), [9, 7, 38]],
    ];
    for (const [call, expected] of cases.flatMap((entry) => [entry, entry, entry])) {
      const out = Int32Array.of(9, 7, 8);
      expect(call(out)).toBe(out);
      expect([...out]).toEqual(expected);
    }
  });

  test('in a group of outputs, which is returned', () => {
    const record = { low: new Int8Array(2), high: rt.zeros([2]) };
    const list = [f64(0, 0), f64(0, 0)];
    for (const k of [1, 2]) {
      expect(assign(record, (v) => ({ low: -v, high: v }), f64(k, 5))).toBe(record);
      expect([[...record.low], record.high.toArray()]).toEqual([
        [-k, -5],
        [k, 5],
      ]);
      expect(assign(list, (v) => [v, v * v], f64(k, 5))).toBe(list);
      expect(list).toEqual([f64(k, 5), f64(k * k, 25)]);
    }
  });

  test('64-bit integers keep all their bits', () => {
    expect([...sort(BigInt64Array.of(2n ** 62n + 1n, -5n, 2n ** 62n))]).toEqual([
      -5n,
      2n ** 62n,
      2n ** 62n + 1n,
    ]);
  });

  test.skipIf(typeof Buffer === 'undefined')("a Buffer's neighbours in its pool are left alone", () => {
    const [before, text, after] = ['abc', 'hello', 'xyz'].map((word) => Buffer.from(word));
    expect(assign(text, (c) => c - 32, text)).toBe(text);
    expect([before, text, after].join()).toBe('abc,HELLO,xyz');
  });

  test('it broadcasts, even where the kernel does not read it and a number was there before', () => {
    const first = (a) => a;
    const x = rt.array([7]);
    for (const other of [1, 1]) map(first, x, other).dispose();
    expect(map(first, x, f64(1, 2)).toArray()).toEqual([7, 7]);
    expectError(() => map(first, f64(1, 2, 3), f64(1, 2)), ShapeError, '[3]', '[2]');
  });

  test('inside an object, and as the value of fill, it stays a value', () => {
    expect(map((v, { w }) => v * w[1], f64(1, 2), { w: f64(0, 10) }).toArray()).toEqual([10, 20]);
    expect(fill(rt.zeros([2], vector(2)), f64(1, 2)).get(1)).toEqual([1, 2]);
  });

  test('a lazy expression reads it when it is used', () => {
    const x = f64(1, 2);
    const squares = lazy((v) => v * v, x);
    x[0] = 3;
    expect([squares.shape, sum(squares), sum(squares)]).toEqual([[2], 13, 13]);
  });

  test('a DataView is refused', () => {
    expectError(() => map((v) => v, new DataView(new ArrayBuffer(8))), DTypeError, 'DataView');
  });
});

describe('copies', () => {
  test('each is copied in once, and back only if it is written', () => {
    const [x, y] = [noise(100), noise(100, 2)];
    for (let call = 0; call < 3; call++) {
      expect(copiesBy(() => sum(lazy((a, b) => a * b, x, x)))).toBe(1);
      expect(copiesBy(() => assign(y, (a, b) => a + b, x, y))).toBe(3);
      expect(copiesBy(() => fill(x.subarray(10, 20), 0))).toBe(2);
    }
    const { copies, text } = explain(y, (a, b) => a + b, x, y);
    expect(copies).toBe(2);
    expect(text).toContain('Plain arrays copied in: 2. Copied back: 1.');
    expect(text).not.toContain('No copies');
  });

  test('they leave no memory in use, even after an error', async () => {
    const { bytesInUse } = rt.stats();
    for (const length of [10, 100_000]) {
      const x = noise(length);
      sum(x);
      await sort.async(x);
      explain((v) => v, x);
      expectError(() => assign(x, (v) => v, f64(1, 2)), ShapeError);
      await expect(assign.async(x, (v) => v, f64(1, 2))).rejects.toThrow(ShapeError);
      rt.plan(() => fill(x, 1)).dispose();
    }
    expect(rt.stats().bytesInUse).toBeLessThanOrEqual(bytesInUse);
  });

  test('one that came from .data is used where it lies, in its own runtime', () => {
    const x = small.arange(6);
    const { data } = x;
    small.zeros([500_000]).dispose();
    const { jobs, copies } = small.stats();
    assign(data.subarray(1), (v) => 10 * v, x.data.subarray(0, 5));
    expect(x.toArray()).toEqual([0, 0, 10, 20, 30, 40]);
    expect(small.stats()).toMatchObject({ jobs: jobs + 1, copies });
    expect(explain((v) => v, data).copies).toBe(0);
    expect(copy(rt.zeros([6]), data).toArray()).toEqual(x.toArray());
    x.dispose();
    expectError(() => fill(data, 1), MemoryError, 'disposed');
  });

  test('the memory under .data outlives a pending call', async () => {
    const x = rt.full([300_000], 1);
    const pending = sum.async(x.data);
    x.dispose();
    rt.full([300_000], 2);
    expect(await pending).toBe(300_000);
  });

  test('views of one buffer are read before they are overwritten', () => {
    const x = noise(50_000);
    const expected = x.map((v, i) => (i === 0 ? v : v + x[i - 1]));
    assign(x.subarray(1), (a, b) => a + b, x.subarray(1), x.subarray(0, -1));
    expectSame(x, expected);
    expectError(
      () => assign([x.subarray(0, 4), x.subarray(3, 7)], () => [1, 2]),
      MemoryError,
      'share elements',
    );
  });

  test('so are views of different widths', () => {
    const words = Uint32Array.from(range(1001), (i) => Math.imul(i + 1, 0x9e3779b1));
    const bytes = new Uint8Array(words.buffer, 1, 1001);
    const expected = Uint32Array.from(bytes);
    expectSame(copy(words, bytes), expected);
  });

  test('after a fault it holds what a Broadside array would', () => {
    const indices = rt.array(range(1000).map((i) => (i === 900 ? 5 : 0)));
    const [plain, own] = [new Float64Array(1000), rt.zeros([1000])];
    for (const out of [plain, own])
      expectError(() => assign(out, (i, table) => table.get(i), indices, whole(f64(7))), BoundsError);
    expectSame(plain, own.data);
    expect(plain[0]).toBe(7);
  });

  test('one that does not fit in the heap is an error, and the runtime goes on', () => {
    const one = small.array([1]);
    expectError(() => copy(new Float64Array(3 << 20), one), MemoryError, 'heap is full');
    expect([...copy(f64(0, 0), one)]).toEqual([1, 1]);
  });
});

describe('async calls and plans', () => {
  test("pending calls see each other's writes in order, and a blocking call sees them all", async () => {
    const x = new Float64Array(100_000).fill(1);
    const pending = [
      assign.async(x, (v) => v + 1, x),
      assign.async(x.subarray(50_000), (v) => v * 10, x.subarray(0, 50_000)),
      sum.async(x),
      assign.async(x, (v) => -v, x),
    ];
    expect(sum(x)).toBe(-1_100_000);
    const results = await Promise.all(pending);
    expect(results[0]).toBe(x);
    expect(results[2]).toBe(1_100_000);
    expect([x[0], x[99_999]]).toEqual([-2, -20]);
  });

  test('many pending calls take the memory of one', async () => {
    const one = small.array([1]);
    const arrays = range(40).map((i) => new Float64Array(1 << 17).fill(i));
    await Promise.all(arrays.map((x) => assign.async(x, (v, step) => v + step, x, one)));
    expect(arrays.map((x) => x.at(-1))).toEqual(range(40).map((i) => i + 1));
  });

  test('a call that is aborted before its turn copies nothing', async () => {
    const [x, y] = [noise(200_000), f64(1)];
    const controller = new AbortController();
    const first = sort.async(x);
    const second = fill.async(y, 2, { signal: controller.signal });
    controller.abort();
    y[0] = 3;
    await expect(second).rejects.toMatchObject({ name: 'AbortError' });
    expectSame(await first, noise(200_000).sort());
    expect(y[0]).toBe(3);
  });

  test('a plan copies in and back at each run, and its steps share what overlaps', async () => {
    const x = f64(1, 2, 3, 4);
    const step = f64(1);
    const plan = rt.plan(() => {
      assign(x.subarray(0, 3), (v, by) => v + by, x.subarray(0, 3), step);
      assign(x.subarray(2), (v) => 2 * v, x.subarray(2));
    });
    expect([...x]).toEqual([1, 2, 3, 4]);
    plan.run({ repeat: 2 });
    expect([...x]).toEqual([3, 4, 18, 16]);
    x.fill(0);
    step[0] = 5;
    sum(f64(9, 9, 9, 9));
    await plan.runAsync();
    expect([...x]).toEqual([5, 5, 10, 0]);
  });
});

describe('a buffer that changes', () => {
  test('a detached one is an error, wherever it was passed', async () => {
    const x = f64(1, 2);
    const squares = lazy((v) => v * v, x);
    const plan = rt.plan(() => fill(x, 1));
    detach(x);
    for (const action of [() => sum(x), () => sum(squares), () => whole(x), () => plan.run()])
      expectError(action, MemoryError, 'Float64Array', 'transferred');
    await expect(plan.runAsync()).rejects.toMatchObject({ code: 'DETACHED' });
  });

  test('one that is detached while its call is pending rejects that call alone', async () => {
    const [running, waiting, last] = [noise(1000), noise(1000), f64(2, 1)];
    const pending = [running, waiting, last].map((x) => sort.async(x).catch(({ code }) => code));
    detach(running);
    detach(waiting);
    expect(await Promise.all(pending)).toEqual(['DETACHED', 'DETACHED', f64(1, 2)]);
  });

  test.skipIf(!ArrayBuffer.prototype.resize)('a resized one is an error until it is passed again', () => {
    const buffer = new ArrayBuffer(16, { maxByteLength: 64 });
    const [tracking, fixed] = [new Float64Array(buffer), new Float64Array(buffer, 0, 2)];
    const plan = rt.plan(() => fill(tracking, 1));
    buffer.resize(24);
    expectError(() => plan.run(), MemoryError, 'had 2 elements', 'has 3');
    expect([...fill(tracking, 4)]).toEqual([4, 4, 4]);
    buffer.resize(8);
    expectError(() => sum(fixed), MemoryError, 'no longer reaches');
  });
});
