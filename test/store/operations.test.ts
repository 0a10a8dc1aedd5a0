/** Each call on stored arrays against plain JavaScript, or against the same call in memory. */
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import * as b from '../../src/index.js';
import { writeNpy } from '../../src/io/index.js';
import { createZarr, openNpy } from '../../src/store/index.js';
import { contents, scrambled, stored, tableOf, WatchedStore } from './support.js';

const { assign, copy, fill, histogram, index, lazy, map, neighbors, reduce, sum, whole } = b;
const rt = await b.createRuntime({ threads: 3 });
afterAll(() => rt.close());

const cube = tableOf(rt, [5, 7, 6]);
const storedCube = await stored(rt, cube, [2, 3, 4]);
const table = tableOf(rt, [9, 11]);
const storedTable = await stored(rt, table, [4, 3]);
const rows = table.toArray() as number[][];
const plain = (result: unknown) => (result instanceof b.NDArray ? result.toArray() : result);

describe('elementwise', () => {
  test('stored arrays of any chunks mix with arrays, typed arrays, indices and outer values', async () => {
    const other = await stored(rt, table.view('::-1').clone(), [2, 11]);
    const column = await stored(rt, rt.arange(9).reshape([9, 1]), [5, 1]);
    const y = await createZarr(rt, new Map(), { shape: [9, 11], chunks: [5, 4], dtype: 'int32' });
    const [offsets, lookUp, gain] = [Float64Array.from(scrambled(11)), scrambled(300), 3];
    const f = (u: number, v: number, c: number, m: number, t: number, j: number) =>
      gain * u - v * c + m * t + lookUp[j * 20];
    const result = await assign.async(
      y,
      f,
      storedTable,
      other,
      column,
      rt.arange(11),
      offsets,
      index([9, 11], 1),
    );
    expect(result).toBe(y);
    expect(await contents(y)).toEqual(
      rows.map((row, i) => row.map((u, j) => f(u, rows[8 - i][j], i, j, offsets[j], j))),
    );
  });

  test('the output may be in memory, a typed array or new', async () => {
    const out = rt.full([9, 11], 1);
    await assign.async(out, (o, v) => o + v, out, storedTable);
    expect(out.toArray()).toEqual(rows.map((row) => row.map((v) => v + 1)));
    const typed = new Int16Array(11);
    expect(await copy.async(typed, storedTable.view(2))).toBe(typed);
    expect([...typed]).toEqual(rows[2]);
    expect((await map.async((v) => v > 0, storedTable)).toArray()).toEqual(
      rows.map((row) => row.map((v) => v > 0)),
    );
  });

  test('several outputs may have different chunks, share a store, or be in memory', async () => {
    const pair = await createZarr(rt, new Map(), { shape: [2, 9, 11], chunks: [2, 4, 4] });
    const other = await createZarr(rt, new Map(), { shape: [9, 11], chunks: [3, 5] });
    const own = table.clone();
    const outputs = { own, low: pair.view(0), high: pair.view(1), other };
    await assign.async(outputs, (v) => ({ own: v + 1, low: v + 2, high: v + 3, other: v + 4 }), own);
    const plus = (k: number) => rows.map((row) => row.map((v) => v + k));
    expect([own.toArray(), await contents(pair), await contents(other)]).toEqual([
      plus(1),
      [plus(2), plus(3)],
      plus(4),
    ]);
  });

  test('any view is read, and any view is written with the rest kept', async () => {
    const bound = fc.option(fc.integer({ min: -8, max: 8 }), { nil: undefined });
    const step = fc.constantFrom(1, 1, 2, 3, 5, -1, -2);
    const slice = fc.oneof(
      fc.record({ start: bound, stop: bound, step }),
      fc.record({ step }),
      fc.integer({ min: -5, max: 4 }),
    );
    const chunk = fc.integer({ min: 2, max: 8 });
    await fc.assert(
      fc.asyncProperty(
        fc.array(slice, { maxLength: 3 }),
        fc.tuple(chunk, chunk, chunk),
        fc.boolean(),
        async (slices, chunks, isTurned) => {
          const viewOf = <A extends { view(...slices: b.Slice[]): A; transpose(): A }>(array: A) =>
            isTurned ? array.view(...slices, null).transpose() : array.view(...slices);
          const [expected, y] = [cube.clone(), await stored(rt, cube, chunks)];
          expect(await contents(viewOf(y))).toEqual(viewOf(cube).toArray());
          assign(viewOf(expected), (v) => 2 * v + 1000, viewOf(cube));
          await assign.async(viewOf(y), (v) => 2 * v + 1000, viewOf(storedCube));
          expect(await contents(y)).toEqual(expected.toArray());
        },
      ),
      { numRuns: 50, seed: 17 },
    );
  });

  test('copy rechunks, and reads each chunk once where memory allows', async () => {
    const source = new WatchedStore();
    const byRows = await stored(rt, table, [1, 11], source);
    const byColumns = await createZarr(rt, new Map(), { shape: [9, 11], chunks: [9, 1] });
    const progress: number[][] = [];
    await copy.async(byColumns, byRows, { onProgress: (...counts) => progress.push(counts) });
    expect([await contents(byColumns), source.reads.length, progress.at(-1)]).toEqual([rows, 9, [11, 11]]);
  });

  test('shards are written whole and in part', async () => {
    const y = await stored(rt, table, [2, 2], new Map(), { shards: [4, 6] });
    await fill.async(y.view('3:5', '5:8'), 7);
    expect(await contents(y)).toEqual(
      rows.map((row, i) => row.map((v, j) => (i >= 3 && i < 5 && j >= 5 && j < 8 ? 7 : v))),
    );
  });

  test('64-bit integers keep every bit, and a field is read and written alone', async () => {
    const wide = rt.array(BigInt64Array.of(2n ** 62n + 1n, -5n, 2n ** 53n + 1n));
    const storedWide = await stored(rt, wide, [2]);
    expect([await contents(storedWide), await b.max.async(storedWide)]).toEqual([
      wide.toArray(),
      2n ** 62n + 1n,
    ]);
    const z = await createZarr(rt, new Map(), { shape: [3], chunks: [2], dtype: 'complex128' });
    await fill.async(z, { re: 1, im: 2 });
    await copy.async(z.field('im'), rt.arange(3));
    expect([await contents(z.field('re')), await sum.async(z)]).toEqual([[1, 1, 1], { re: 3, im: 3 }]);
  });

  test('arrays with no axes or no elements work', async () => {
    const [one, none] = [await stored(rt, rt.array(5), []), await stored(rt, rt.zeros([0, 3]), [2, 2])];
    expect([
      await contents(one),
      await sum.async(one),
      await contents(none),
      await b.min.async(none),
    ]).toEqual([5, 5, [], Infinity]);
    expect((await sum.async(none, { axis: 0 })).toArray()).toEqual([0, 0, 0]);
    expect((await sum.async(none, { axis: 1 })).toArray()).toEqual([]);
  });

  test('whole() of a stored array reads it first', async () => {
    const squares = await stored(
      rt,
      map((i) => i * i, index([51])),
      [16],
    );
    const result = await map.async((v, t) => t.get(Math.abs(v)), storedTable, whole(squares));
    expect(result.toArray()).toEqual(rows.map((row) => row.map((v) => v * v)));
  });

  test('random numbers are those of the call in memory, whatever is drawn while it streams', async () => {
    const drawn = async (isStored: boolean) => {
      await using own = await b.createRuntime({ threads: 1, seed: 4 });
      const [rng, x] = [own.rng(9), tableOf(own, [9, 11])];
      const source = isStored ? await stored(own, x, [4, 3]) : x;
      const f = (v: number, r: number) => v + r + Math.random();
      const first = map.async(f, source as typeof x, rng.uniform([9, 11]));
      const second = map(f, x, rng.uniform([9, 11]));
      return [(await first).toArray(), second.toArray()];
    };
    expect(await drawn(true)).toEqual(await drawn(false));
  });

  test('a .npy file streams, here from a Blob', async () => {
    const x = await openNpy(rt, new Blob([writeNpy(table)]));
    expect(await sum.async(lazy((v) => v * v, x))).toBe(rows.flat().reduce((s, v) => s + v * v, 0));
  });
});

describe('neighbors', () => {
  const at = {
    clamp: (i: number, n: number) => Math.min(Math.max(i, 0), n - 1),
    wrap: (i: number, n: number) => ((i % n) + n) % n,
    reflect: (i: number, n: number): number =>
      i < 0 ? at.reflect(-i, n) : i >= n ? at.reflect(2 * n - 2 - i, n) : i,
  };
  type Around = { at(...offsets: number[]): number };
  const stencil = (n: Around) =>
    n.at(-1, 0) + 2 * n.at(0, 2) + 3 * n.at(1, -1) + 4 * n.at(0, 0) + 5 * n.at(-13, 25);
  const expected = (border: keyof typeof at | number, f = stencil) =>
    rows.map((row, i) =>
      row.map((_, j) =>
        f({
          at: (di, dj) =>
            typeof border === 'number'
              ? (rows[i + di]?.[j + dj] ?? border)
              : rows[at[border](i + di, 9)][at[border](j + dj, 11)],
        }),
      ),
    );

  test.each(['clamp', 'wrap', 'reflect', 1000] as const)(
    'halos cross chunks, with the border %s',
    async (border) => {
      const y = await createZarr(rt, new Map(), { shape: [9, 11], chunks: [5, 2] });
      await assign.async(y, stencil, neighbors(storedTable, { border }));
      expect(await contents(y)).toEqual(expected(border));
      await assign.async(y, (n) => -stencil(n), neighbors(table, { border }));
      expect(await contents(y)).toEqual(expected(border, (n) => -stencil(n)));
      const turned = (await stored(rt, table.view('::-1').transpose().clone(), [3, 2]))
        .transpose()
        .view('::-1');
      expect(await sum.async(lazy(stencil, neighbors(turned, { border })))).toBe(
        expected(border)
          .flat()
          .reduce((s, v) => s + v),
      );
    },
  );

  test("'skip' leaves the border as it was, with constant offsets and computed ones", async () => {
    const kept = rows.map((row, i) =>
      row.map((_, j) => (i < 1 || j > 8 ? -1 : rows[i - 1][j] + rows[i][j + 2])),
    );
    for (const f of [
      (n: Around) => n.at(-1, 0) + n.at(0, 2),
      (n: Around, k: number) => n.at(-1, 0) + n.at(0, k),
    ]) {
      const y = await stored(rt, rt.full([9, 11], -1), [4, 4]);
      await assign.async(y, f, neighbors(storedTable, { border: 'skip' }), 2);
      expect(await contents(y)).toEqual(kept);
    }
  });

  test.each(['clamp', 'wrap', 'reflect', 1000, 'skip'] as const)(
    'a radius from outside the kernel, and loops too long to unroll, stream with the border %s',
    async (border) => {
      const wide = tableOf(rt, [9, 300]);
      const x = await stored(rt, wide, [4, 50]);
      const window = (n: Around, sigma: number) => {
        const radius = Math.ceil(2 * sigma);
        let total = 0;
        for (let dj = -radius; dj <= radius; dj++) total += (dj + 100) * n.at(1, dj) - n.at(0, 0);
        return total;
      };
      for (const sigma of [0.9, 20]) {
        const expected = assign(rt.full(wide.shape, -1), window, neighbors(wide, { border }), sigma);
        const y = await createZarr(rt, new Map(), {
          shape: wide.shape,
          chunks: x.chunks,
          fill: -1,
          compressor: null,
        });
        let chunks = 0;
        await assign.async(y, window, neighbors(x, { border }), sigma, {
          onProgress: (_, all) => (chunks = all),
        });
        expect(await contents(y)).toEqual(expected.toArray());
        // Reading the whole array first would be a second pass.
        expect(chunks).toBeLessThanOrEqual(18);
      }
    },
  );

  test('offsets that come from the data may lead anywhere', async () => {
    const result = await map.async((n) => n.at(0, n.at(0, 0)), neighbors(storedTable, { border: 'wrap' }));
    expect(result.toArray()).toEqual(expected('wrap', (n) => n.at(0, n.at(0, 0))));
  });

  test('a chunk that several halos reach is read once', async () => {
    const source = new WatchedStore();
    await sum.async(
      lazy((n) => n.at(-1, -1) + n.at(1, 1), neighbors(await stored(rt, table, [3, 3], source))),
    );
    expect(source.reads.length).toBe(12);
  });
});

describe('reductions', () => {
  const everyAxes = [undefined, 0, 1, -1, [0, 1], [0, 2], [1, 2], []];
  const close = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(close) : Number(Number(value).toPrecision(11));

  test.each([
    'sum',
    'mean',
    'min',
    'max',
    'argmin',
    'argmax',
    'variance',
    'std',
    'any',
    'all',
    'count',
    'prod',
  ] as const)('%s along any axes is that in memory', async (name) => {
    const reduction = b[name] as typeof sum;
    for (const axis of everyAxes)
      expect(close(plain(await reduction.async(storedCube, { axis })))).toEqual(
        close(plain(reduction(cube, { axis }))),
      );
  });

  test('skipNaN leaves out NaN, also where a whole chunk is', async () => {
    const holed = map((v, i) => (i < 4 || v % 3 === 0 ? NaN : v), table, index([9, 11]));
    const x = await stored(rt, holed, [4, 3]);
    for (const reduction of [sum, b.mean, b.min, b.max, b.variance as typeof sum])
      for (const axis of [undefined, 0, 1])
        expect(close(plain(await reduction.async(x, { axis, skipNaN: true })))).toEqual(
          close(plain(reduction(holed, { axis, skipNaN: true }))),
        );
  });

  test('the result may go to a store, or a view of one', async () => {
    const out = await createZarr(rt, new Map(), { shape: [5, 12], chunks: [3, 5], fill: -1 });
    const even = out.view(':', '::2');
    expect(await sum.async(storedCube, { axis: 1, out: even })).toBe(even);
    const sums = sum(cube, { axis: 1 }).toArray() as number[][];
    expect(await contents(out)).toEqual(sums.map((row) => row.flatMap((v) => [v, -1])));
    await b.max
      .async(table, {
        axis: 1,
        keepdims: true,
        out: await createZarr(rt, new Map(), { shape: [9, 1], chunks: [4, 1] }),
      })
      .then(async (maxima) => expect(await contents(maxima)).toEqual(rows.map((row) => [Math.max(...row)])));
  });

  test('reduce takes the elements in row-major order', async () => {
    const hash = (h: number, v: number) => (h * 31 + v + 50) % 1000003;
    expect(await reduce.async(hash, 7, storedTable)).toBe(rows.flat().reduce(hash, 7));
    expect((await reduce.async(hash, 7, storedTable, { axis: 1 })).toArray()).toEqual(
      rows.map((row) => row.reduce(hash, 7)),
    );
    for (const axis of everyAxes)
      expect(plain(await reduce.async(hash, 7, storedCube, { axis }))).toEqual(
        plain(reduce(hash, 7, cube, { axis })),
      );
    const firstLarge = (left: number, right: number) => (left > 45 ? left : right);
    expect(await reduce.async(firstLarge, 0, storedTable, { associative: true })).toBe(
      rows.flat().find((v) => v > 45),
    );
    const moments = ({ n, top }: { n: number; top: number }, v: number) => ({
      n: n + 1,
      top: Math.max(top, v),
    });
    expect(await reduce.async(moments, { n: 1, top: 0 }, storedTable)).toEqual({
      n: 100,
      top: Math.max(...rows.flat()),
    });
  });

  test('rows too long for one task stay in order', async () => {
    const long = await createZarr(rt, new Map(), {
      shape: [3, 300_000],
      chunks: [2, 20_000],
      dtype: 'int32',
      compressor: null,
    });
    await assign.async(long, (i, j) => i * 300_000 + j, index(long.shape, 0), index(long.shape, 1));
    expect(await reduce.async((next, v) => (v === next ? next + 1 : -1), 0, long)).toBe(900_000);
  });

  test('positions pass 2^31', async () => {
    const huge = await createZarr(rt, new Map(), { shape: [2 ** 33], chunks: [64], dtype: 'uint8' });
    await fill.async(huge.view(2 ** 33 - 3), 9);
    expect([await b.argmax.async(huge.view('-100:')), await sum.async(huge.view(`-3::-${2 ** 30}`))]).toEqual(
      [97, 9],
    );
  });

  test('histogram takes a range or finds one, edges and weights', async () => {
    const counts = [0, 1, 2, 3].map(
      (bin) => rows.flat().filter((v) => Math.floor((v + 60) / 30) === bin).length,
    );
    expect((await histogram.async(storedTable, { bins: 4, range: [-60, 60] })).toArray()).toEqual(counts);
    for (const options of [{}, { bins: [-40, 0, 1, 30] }, { bins: 3, weights: table }])
      expect((await histogram.async(storedTable, options)).toArray()).toEqual(
        histogram(table, options).toArray(),
      );
    expect((await histogram.async(table, { weights: storedTable })).toArray()).toEqual(
      histogram(table, { weights: table }).toArray(),
    );
  });
});
