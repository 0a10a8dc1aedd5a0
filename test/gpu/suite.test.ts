/** One suite for both devices. What is expected comes from plain JavaScript. */
import { describe, expect, test } from 'vitest';
import * as B from 'broadside';
import {
  along,
  assign,
  copy,
  fill,
  forEach,
  index,
  lazy,
  map,
  neighbors,
  reduce,
  sum,
  whole,
} from 'broadside';
import { createGpu } from 'broadside/gpu';
import { expectClose, onCpu, onGpu, range, rejection, rt } from './devices.js';

const grid = (rows, columns, at) => range(rows).map((i) => range(columns).map((j) => at(i, j)));
const total = (values) => values.reduce((a, b) => a + b, 0);
const columnsOf = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));

describe.each([onCpu, onGpu(await createGpu(rt))])('on the $name', ({ array, zeros, values }) => {
  test('assign broadcasts, and returns its output', async () => {
    const out = await zeros([2, 3]);
    const [column, row] = [await array([[1], [2]]), await array([10, 20, 30])];
    expect(await assign.async(out, (a, b, k) => a * k + b, column, row, 0.5)).toBe(out);
    expect(await values(out)).toEqual([
      [10.5, 20.5, 30.5],
      [11, 21, 31],
    ]);
  });

  test('map makes arrays of floats, booleans, structs and exact whole numbers', async () => {
    const [x, n] = [await array([1, -2]), await array([2 ** 31 - 1, -7], 'int32')];
    const made = await map.async((x, n) => ({ half: x / 2, big: n * 4096 + 1, sign: [x > 0] }), x, n);
    expect(await values(made)).toEqual([
      { half: 0.5, big: (2 ** 31 - 1) * 4096 + 1, sign: [true] },
      { half: -1, big: -7 * 4096 + 1, sign: [false] },
    ]);
  });

  test('a struct is stepped in place, with helpers, closures and a constant field', async () => {
    const Body = B.struct({
      pos: B.vector(2, 'float32'),
      vel: B.vector(2, 'float32'),
      id: B.constant('uint16'),
      hit: 'bool',
    });
    const bodies = range(300).map((i) => ({ pos: [i, -i], vel: [2, i % 5], id: i * 200, hit: false }));
    const world = { floor: -100, bounce: [1, -0.5] };
    const bounced = (vel) => B.vec.mul(vel, world.bounce);
    const step = (body, dt) => {
      const hit = body.pos[1] < world.floor;
      const vel = hit ? bounced(body.vel) : body.vel;
      return { ...body, pos: B.vec.add(body.pos, B.vec.scale(vel, dt)), vel, hit };
    };
    const ps = await array(bodies, Body);
    await assign.async(ps, step, ps, 0.25);
    expect(await values(ps)).toEqual(bodies.map((body) => step(body, 0.25)));
  });

  test('several outputs take the parts of a result', async () => {
    const out = { low: await zeros([2], 'uint8'), high: await zeros([2], 'int16') };
    expect(
      await assign.async(out, (n) => ({ low: n, high: n >> 8 }), await array([0x1234, -2], 'int32')),
    ).toBe(out);
    expect([await values(out.low), await values(out.high)]).toEqual([
      [0x34, 254],
      [0x12, -1],
    ]);
  });

  test('stores convert as typed arrays do', async () => {
    const numbers = [
      0,
      -1,
      0.5,
      1.5,
      2.5,
      -1.5,
      254.5,
      300,
      -129,
      70000,
      2 ** 31,
      -(2 ** 33) - 1024,
      1e20,
      NaN,
      Infinity,
    ];
    const classes = {
      int8: Int8Array,
      uint8: Uint8Array,
      uint8c: Uint8ClampedArray,
      int16: Int16Array,
      uint16: Uint16Array,
      int32: Int32Array,
      uint32: Uint32Array,
    };
    const out = await zeros(
      [numbers.length],
      B.struct(Object.fromEntries(Object.keys(classes).map((name) => [name, name]))),
    );
    await assign.async(
      out,
      (x) => ({ int8: x, uint8: x, uint8c: x, int16: x, uint16: x, int32: x, uint32: x }),
      await array(numbers),
    );
    for (const [name, Class] of Object.entries(classes))
      expect(await values(out.field(name)), name).toEqual([...new Class(Float32Array.from(numbers))]);
  });

  test('copy and fill work on views, and on structs', async () => {
    const a = await array(grid(3, 4, (i, j) => 4 * i + j));
    await copy.async(a.view(':', '::-2'), a.view(':', ':2'));
    await fill.async(a.transpose().view(0), -1);
    expect(await values(a)).toEqual([
      [-1, 1, 2, 0],
      [-1, 5, 6, 4],
      [-1, 9, 10, 8],
    ]);
    expect(await values(a.reshape([2, 6]).view('::-1', '1::3'))).toEqual([
      [4, 10],
      [1, -1],
    ]);
    const pairs = await zeros([3], B.struct({ x: 'float32', n: 'int8' }));
    await fill.async(pairs.view('1:'), { x: 1.5, n: -3 });
    expect(await values(pairs)).toEqual([
      { x: 0, n: 0 },
      { x: 1.5, n: -3 },
      { x: 1.5, n: -3 },
    ]);
  });

  test('an in-place shifted assign, and a transposition, read before they write', async () => {
    const x = await array(range(5000), 'int32');
    await assign.async(x.view('1:'), (a, b) => a + b, x.view('1:'), x.view(':-1'));
    expect(await values(x)).toEqual(range(5000).map((i) => Math.max(0, 2 * i - 1)));
    const m = await array(grid(40, 40, (i, j) => 100 * i + j));
    await copy.async(m, m.transpose());
    expect(await values(m)).toEqual(grid(40, 40, (i, j) => 100 * j + i));
  });

  test('a diagonal is a view', async () => {
    const out = await zeros([2, 3]);
    await fill.async(out.diagonal(1), 7);
    expect((await values(out)).flat()).toEqual([0, 7, 0, 0, 0, 7]);
  });

  test('arrays with no elements, or no axes, work', async () => {
    const [none, one] = [await zeros([0, 3]), await array(2)];
    expect(await values(await map.async((x, k) => x + k, none, one))).toEqual([]);
    expect([await sum.async(none), await B.max.async(none), await sum.async(one)]).toEqual([0, -Infinity, 2]);
    expect(await values(await sum.async(none, { axis: 0 }))).toEqual([0, 0, 0]);
  });

  test('whole numbers, indices and counters stay exact past 2^24', async () => {
    const seeds = [1, 16777217, 2 ** 32 - 1, 123456789, 999999999, 1e9];
    const kernel = (n, i, width) => {
      let [digits, hops] = [0, 0];
      for (let rest = n; rest >= 1; rest = Math.floor(rest / 10)) digits++;
      for (let rest = n; rest > 1; rest /= 2) hops++;
      const far = i * 16777217 + 1;
      return [
        (n * 1664525 + 1013904223) % 4294967296,
        far % width,
        Math.floor(far / width),
        (n / 3) | 0,
        Math.floor(n * 0.1),
        digits,
        hops,
        3 ** (i + 15),
      ];
    };
    const out = await zeros([6], B.vector(8, 'uint32'));
    await assign.async(out, kernel, await array(seeds, 'uint32'), index(6), 1000);
    expect(await values(out)).toEqual(seeds.map((n, i) => kernel(n, i, 1000)));
  });

  test('Math.round, % and ** keep their meaning for negative numbers', async () => {
    const pairs = [
      [-2.5, 2],
      [2.5, -2],
      [-0.5, 3],
      [-7, 3],
      [-8, -1],
      [-2, 0.5],
      [0, 0],
      [-0, -1],
      [0.49999997, 1],
      [-1e9, 3],
    ];
    const kernel = (x, y) => [Math.round(x), x % y, x ** y, Math.pow(x, 5)];
    const got = await values(
      await map.async(kernel, await array(pairs.map(([x]) => x)), await array(pairs.map(([, y]) => y))),
    );
    const wanted = pairs.map(([x, y]) => kernel(Math.fround(x), y).map(Math.fround));
    expect(got.map((row) => row.slice(0, 2))).toEqual(wanted.map((row) => row.slice(0, 2)));
    expectClose(got, wanted);
  });

  test('NaN is told apart, and wins in min and max', async () => {
    const x = await array([1, NaN, -Infinity, 5]);
    const kernel = (v) => ({
      nan: Number.isNaN(v),
      finite: Number.isFinite(v),
      low: Math.min(v, 2),
      root: Math.sqrt(v - 1),
    });
    expect(await values(await map.async(kernel, x))).toEqual([1, NaN, -Infinity, 5].map(kernel));
    expect([await B.max.async(x), await B.max.async(x, { skipNaN: true }), await B.argmin.async(x)]).toEqual([
      NaN,
      5,
      1,
    ]);
  });

  test('loops leave by break, continue, return and switch', async () => {
    const kernel = (n) => {
      let found = 0;
      outer: for (let i = 1; i < n; i++) {
        for (let j = i; j < n; j++) {
          if ((i + j) % 5 === 0) continue outer;
          if (i * j > 90) break outer;
          if (i * j === n + 20) return -j;
          switch (j & 3) {
            case 0:
              found += i;
              break;
            case 1:
              continue;
            default:
              found++;
          }
        }
      }
      return found;
    };
    const out = await assign.async(await zeros([40], 'int32'), kernel, index(40));
    expect(await values(out)).toEqual(range(40).map(kernel));
  });

  describe('reductions', () => {
    const rows = grid(70, 301, (i, j) => ((i * 131 + j * 71) % 97) - 40);
    const meanOf = (list) => total(list) / list.length;
    const references = {
      sum: total,
      mean: meanOf,
      min: (list) => Math.min(...list),
      argmax: (list) => list.indexOf(Math.max(...list)),
      count: (list) => list.filter(Boolean).length,
      std: (list, centre = meanOf(list)) => Math.sqrt(meanOf(list.map((x) => (x - centre) ** 2))),
    };

    test.each(Object.entries(references))('%s, of all and along each axis', async (name, reference) => {
      const a = await array(rows);
      expectClose(await B[name].async(a), reference(rows.flat()));
      expectClose(
        await values(await B[name].async(a, { axis: 0 })),
        columnsOf(rows).map((list) => reference(list)),
      );
      expectClose(
        await values(await B[name].async(a, { axis: 1 })),
        rows.map((list) => reference(list)),
      );
    });

    test('any, all and prod', async () => {
      const x = await array([3, -5, 2 ** 20, 4097], 'int32');
      const negative = lazy((v) => v < 0, x);
      expect([await B.any.async(negative), await B.all.async(negative), await B.prod.async(x)]).toEqual([
        true,
        false,
        -15 * 2 ** 20 * 4097,
      ]);
    });

    test('sums of whole numbers are exact, over several axes, and into out', async () => {
      const cube = await zeros([30, 5, 200], 'uint32');
      await assign.async(
        cube,
        (i, j, k) => 4e9 + i + 7 * j * k,
        ...range(3).map((axis) => index(cube.shape, axis)),
      );
      const sums = range(5).map((j) => total(grid(30, 200, (i, k) => 4e9 + i + 7 * j * k).flat()));
      expect(await sum.async(cube)).toBe(total(sums));
      const out = await zeros([1, 5, 1], 'uint32');
      expect(await sum.async(cube, { axis: [0, 2], keepdims: true, out })).toBe(out);
      expect((await values(out)).flat(2)).toEqual(sums.map((n) => n >>> 0));
    });

    test('a struct sums field by field', async () => {
      const points = await array(
        [
          { p: [1, 2], n: 3 },
          { p: [4, 5], n: -6 },
        ],
        B.struct({ p: B.vector(2, 'float32'), n: 'int8' }),
      );
      expect(await sum.async(points)).toEqual({ p: [5, 7], n: -3 });
    });

    test('reduce keeps the order, regrouped or not', async () => {
      const list = range(9000).map((i) => (i * 7919) % 251);
      const x = await array(list, 'int32');
      const hash = (h, v) => (Math.imul(h, 31) + v) | 0;
      expect(await reduce.async(hash, 7, x)).toBe(list.reduce(hash, 7));
      const compose = (f, g) => [Math.imul(f[0], g[0]), (Math.imul(f[1], g[0]) + g[1]) | 0];
      const lift = (v) => [2 * v + 1, v];
      expect(await reduce.async(compose, [1, 0], lazy(lift, x), { associative: true })).toEqual(
        list.map(lift).reduce(compose),
      );
    });
  });

  test('whole reads at any position, and an index out of range is a BoundsError', async () => {
    const table = await array(
      grid(3, 4, (i, j) => 10 * i + j),
      'int8',
    );
    const pick = (i, t) => t[i][t.shape[1] - 1] + t.get(0, i);
    const [inside, outside] = [await array([2, 0], 'int32'), await array([1, 3], 'int32')];
    const error = await rejection(map.async(pick, outside, whole(table)));
    expect(error).toBeInstanceOf(B.BoundsError);
    expect(error.message).toMatch(/\b3\b[^]*t\[i\]/);
    expect(await values(await map.async(pick, inside, whole(table)))).toEqual([25, 3]);
    await expect(map.async((x, t) => t.get(0, x), await array([0.5]), whole(table))).rejects.toThrow(
      B.BoundsError,
    );
  });

  test('a kernel can throw, and read a table inside an operand', async () => {
    const x = await array([3, 40], 'int32');
    const tables = {
      squares: Uint16Array.from(range(50), (i) => i * i),
      thirds: range(50).map((i) => i / 3),
    };
    expect(await values(await map.async((i, t) => t.squares[i] + t.thirds[i], x, tables))).toEqual([
      10,
      1600 + 40 / 3,
    ]);
    const strict = (i) => {
      if (i > 9) throw new RangeError('too large');
      return i;
    };
    await expect(map.async(strict, x)).rejects.toThrow(/too large/);
  });

  test.each(['clamp', 'wrap', 'reflect', 'skip', 7])('neighbors with the border %s', async (border) => {
    const cells = grid(9, 20, (i, j) => (i * 5 + j * j) % 23);
    const moved = (i, n) =>
      ({
        clamp: Math.min(n - 1, Math.max(0, i)),
        wrap: (i + n) % n,
        reflect: n - 1 - Math.abs(n - 1 - Math.abs(i)),
      })[border] ?? i;
    const at = (i, j) => cells[moved(i, 9)]?.[moved(j, 20)] ?? (border === 'skip' ? NaN : border);
    const stencil = (n) => n.at(-1, 0) + 2 * n.at(0, 2) + 4 * n.at(1, -1) - n.at(0, 0);
    const a = await array(cells);
    await assign.async(a, stencil, neighbors(a, { border }));
    const wanted = grid(9, 20, (i, j) => stencil({ at: (di, dj) => at(i + di, j + dj) }));
    expect(await values(a)).toEqual(
      grid(9, 20, (i, j) => (Number.isNaN(wanted[i][j]) ? cells[i][j] : wanted[i][j])),
    );
  });

  test('along gives rows to read, to write, and to copy and sort', async () => {
    const rows = grid(150, 7, (i, j) => (i * 31 + j * j * 17) % 101);
    const a = await array(rows, 'int16');
    const median = (row) => row.slice().sort((p, q) => p - q)[row.length >> 1];
    expect(await values(await map.async(median, along(a, 1)))).toEqual(rows.map(median));
    const smooth = (line, k) => {
      for (let i = 1; i < line.length; i++) line[i] += k * (line[i - 1] - line[i]);
    };
    const [x, columns] = [await array(rows), columnsOf(rows)];
    await forEach.async(smooth, along(x, 0), 0.3);
    columns.forEach((column) => smooth(column, 0.3));
    expectClose(await values(x), columnsOf(columns), 1e-5);
  });

  test('random sources give the numbers of a generator in memory, and move on', async () => {
    const draw = (rng) => [
      (u, n, z) => ({ u, n, z }),
      rng.uniform(200),
      rng.integers(200, -5, 1e9),
      rng.normal(200),
    ];
    const [rng, twin] = [rt.rng(3), rt.rng(3)];
    const Draws = B.struct({ u: 'float32', n: 'int32', z: 'float32' });
    const [out, wanted] = [await zeros([200], Draws), rt.zeros([200], Draws)];
    for (let call = 0; call < 2; call++) {
      await assign.async(out, ...draw(rng));
      assign(wanted, ...draw(twin));
      for (const name of ['u', 'n'])
        expect(await values(out.field(name))).toEqual(wanted.field(name).toArray());
      expectClose(await values(out.field('z')), wanted.field('z').toArray(), 1e-5);
    }
    const noise = await zeros([2, 500]);
    for (const row of [0, 1]) await assign.async(noise.view(row), () => Math.random());
    expect(new Set((await values(noise)).flat()).size).toBeGreaterThan(990);
  });

  describe('plans', () => {
    test('repeat their steps, with new random numbers in each round', async () => {
      const [rng, twin] = [rt.rng(9), rt.rng(9)];
      const [walk, wanted] = [await zeros([50], 'int32'), rt.zeros([50], 'int32')];
      const step = (x, source) => assign(x, (v, d) => v + d, x, source.integers(50, -9, 10));
      const plan = rt.plan(() => (step(walk, rng), step(walk, rng)));
      expect(await plan.runAsync({ repeat: 100 })).toBe(100);
      for (let i = 0; i < 200; i++) step(wanted, twin);
      expect(await values(walk)).toEqual(wanted.toArray());
      expect(sum(rng.uniform(9))).toBe(sum(twin.uniform(9)));
      plan.dispose();
    });

    test('end once a flag is set, and stop at a fault', async () => {
      const [x, done] = [await array([0, 30], 'int32'), await zeros([], 'bool')];
      const plan = rt.plan(() => {
        copy(
          x,
          map((v) => v + 1, x),
        );
        B.all(
          lazy((v) => v >= 77, x),
          { out: done },
        );
      });
      expect([await plan.runAsync({ until: done, repeat: 7 }), await plan.runAsync({ until: done })]).toEqual(
        [7, 70],
      );
      expect(await values(x)).toEqual([77, 107]);
      const [at, next] = [await zeros([1], 'int32'), await array([1, 2, 9], 'int32')];
      const hop = rt.plan(() => assign(at, (i, t) => t[i], at, whole(next)));
      await expect(hop.runAsync({ repeat: 500 })).rejects.toThrow(B.BoundsError);
      expect(await values(at)).toEqual([9]);
    });

    test('can be aborted', async () => {
      const x = await zeros([1], 'int32');
      const stop = new AbortController();
      const plan = rt.plan(() => assign(x, (v) => v + 1, x));
      const run = plan.runAsync({
        repeat: Infinity,
        signal: stop.signal,
        onProgress: () => stop.abort(new Error('enough')),
      });
      await expect(run).rejects.toThrow('enough');
      expect((await values(x))[0]).toBeGreaterThan(0);
    });
  });

  test('calls that are not awaited run in order', async () => {
    const x = await array([1, 2], 'int32');
    const calls = range(20).map((k) =>
      k % 2 ? assign.async(x, (v, k) => v + k, x, k) : assign.async(x, (v) => v * 2, x),
    );
    const last = sum.async(x);
    x.dispose();
    await Promise.all(calls);
    expect(await last).toBe(
      total([1, 2].map((start) => range(20).reduce((v, k) => (k % 2 ? v + k : v * 2), start))),
    );
  });
});
