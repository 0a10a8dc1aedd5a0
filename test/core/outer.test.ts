import { along, assign, BoundsError, forEach, kernel, map, run } from 'broadside';
import { describe, expect, inject, test } from 'vitest';
import { errorOf, rt } from './kernel-support.js';
import { asKernel, expectSame, INPUTS } from './language-support.js';

const x = rt.array(INPUTS);
const INDICES = [0, 1, 2, 3, 4, 5, 6, 5, 0];
const series = (length, item) => Array.from({ length }, (_, i) => item(i));

describe('tables', () => {
  test.each(
    [Array, Float64Array, Float32Array, Int8Array, Uint16Array, Uint32Array].flatMap((type) =>
      [7, 300, 200_000].map((length) => [type.name, length, type]),
    ),
  )('a %s of %d is read by index, and a change is seen with no new code', (_, length, type) => {
    const table = type.from(series(length, (i) => 100 - i * 37.1));
    const fn = (i) => table[i] + table[table.length - 1 - i] * table[2];
    expectSame(fn, { table }, INDICES);
    const { compiles } = rt.stats();
    table[5] = table[length - 1] = 0.5;
    expectSame(fn, { table }, INDICES);
    expect(rt.stats().compiles).toBe(compiles);
    expect(() => expectSame(fn, { table }, [length])).toThrow(BoundsError);
  });

  test('a long list of whole numbers may gain a fraction', () => {
    const table = series(1000, (i) => i & 255);
    for (const value of [3, 70_000, -1, -0, 0.5]) {
      table[1] = value;
      expectSame((i) => table[i], { table }, INDICES);
    }
  });

  test('rows, ragged rows, records and holes are read by index', () => {
    class Grad {
      constructor(u) {
        this.u = u;
        this.v = [u, -u];
      }
      dot(k) {
        return this.u * k + this.v[1];
      }
    }
    const outer = {
      grid: series(400, (i) => series(30, (j) => i * j + 1)),
      ragged: series(9, (i) => series(i + 1, (j) => i - j)),
      grads: series(12, (i) => new Grad(i)),
      sparse: Object.assign(Array(9), { 2: 5, 3: true, 4: null }),
    };
    const { grid, ragged, grads, sparse } = outer;
    const fn = (i) => {
      let total = 0;
      for (const item of ragged[i]) total += item;
      return [grid[i * 50][i + 1], total, grads[i].dot(3), +(sparse[i] ?? -1)];
    };
    expectSame(fn, outer, INDICES);
    [grid[50][2], ragged[2][0], grads[3].u, sparse[0]] = [-1, -2, -3, -4];
    expectSame(fn, outer, INDICES);
  });

  test('a long table has loops and methods', () => {
    const table = series(500, (i) => i / 7);
    expectSame(
      (x) => {
        let below = 0;
        for (const v of table) below += v < x;
        return [below, table.findIndex((v) => v > x), table.slice(3, 9).reduce((s, v) => s * x + v)];
      },
      { table },
    );
  });

  test('an outer Broadside array is read where it lies, and as it was if it is the output too', () => {
    let lookup = rt.array([5, 6, 7, 8]);
    const reversed = kernel(
      (i) => lookup[3 - i] + lookup.get(0),
      () => [lookup],
    );
    const order = rt.arange(4);
    expect(map(reversed, order).toArray()).toEqual([13, 12, 11, 10]);
    lookup = rt.arange(8).view('::2');
    const out = rt.zeros([4]);
    expect(assign(out, reversed, order).toArray()).toEqual([6, 4, 2, 0]);
    lookup = rt.array([1, 2, 3, 4]);
    expect(assign(out, reversed, order).toArray()).toEqual([5, 4, 3, 2]);
    expect(assign(lookup, reversed, order).toArray()).toEqual([5, 4, 3, 2]);
    lookup.dispose();
    expect(errorOf(() => assign(out, reversed, order)).code).toBe('DISPOSED');
  });

  test('run reads and writes outer arrays, and those inside objects', async () => {
    const make = () => ({
      pos: Float64Array.of(1, 2, 3),
      vel: [1, 0, -1],
      log: [
        [0, 0, 0],
        [0, 0, 0],
      ],
      dt: 0.5,
    });
    const step = ({ pos, vel, log, dt }) => {
      for (let i = 0; i < pos.length; i++) pos[i] += dt * (log[i & 1][i] += vel[i] -= pos[i]);
      return pos[0];
    };
    const [ours, theirs] = [make(), make()];
    for (let i = 0; i < 3; i++) expect(run(step, ours)).toBe(step(theirs));
    expect(ours).toEqual(theirs);

    const counts = rt.zeros([3]);
    const typed = new Int32Array(3);
    const tally = kernel(
      (a) => {
        for (const v of a) typed[v] += ++counts[v];
      },
      () => [counts, typed],
    );
    await Promise.all([0, 1].map(() => run.async(tally, rt.array([0, 2, 2]))));
    expect([counts.toArray(), [...typed]]).toEqual([
      [2, 0, 4],
      [3, 0, 10],
    ]);
  });

  test('in run, an outer array may be an operand too', () => {
    const data = Float64Array.of(1, 1, 1, 1);
    run(
      kernel(
        (a) => {
          for (let i = 1; i < 4; i++) data[i] += a[i - 1];
        },
        () => [data],
      ),
      data,
    );
    expect([...data]).toEqual([1, 2, 3, 4]);
  });

  test('forEach may not write an outer array', () => {
    const total = rt.zeros([1]);
    const fn = kernel(
      (row) => void (total[0] += row[0]),
      () => [total],
    );
    expect(errorOf(() => forEach(fn, along(rt.zeros([4, 2]), 1))).code).toBe('OUTER_WRITE');
  });
});

describe('scratch', () => {
  test('variables and objects that are written before they are read are private to the element', () => {
    let square;
    const point = {
      x: 0,
      y: 0,
      set(v) {
        [this.x, this.y] = [v, v + 1];
        return this;
      },
      get sum() {
        return this.x + this.y;
      },
    };
    const pair = [];
    const fn = (x) => {
      square = x * x;
      if (x > 2) square += 1;
      [pair[0], pair[1]] = [point.set(square).sum, x];
      return pair[0] * pair[1];
    };
    const compiled = map(asKernel(fn, { square, point, pair }), x).toArray();
    expect([point.x, pair]).toEqual([0, []]);
    expect(compiled).toEqual(INPUTS.map(fn));
  });

  test('typed arrays over one buffer share their bits', () => {
    const float = new Float64Array(1);
    const [words, bytes, single] = [Uint32Array, Int8Array, Float32Array].map(
      (type) => new type(float.buffer),
    );
    const HIGH = 1;
    expectSame(
      (x) => {
        float[0] = x;
        const seen = [words[HIGH], bytes[7], single[1]];
        if (x > 1) words[HIGH] += 1 << 20;
        bytes[0] = 3;
        seen.push(float[0]);
        [words[0], words[1]] = [x * 1000, 0x40000000];
        return [...seen, float[0]];
      },
      { float, words, bytes, single, HIGH },
    );
  });

  test.each([
    [Array, 12],
    [Int16Array, 12],
    [Array, 100],
    [Float32Array, 100],
  ])('a scratch array is filled as far as the data says (%#)', (type, length) => {
    const work = new type(length).fill(0);
    const fn = (x) => {
      const n = Math.min(Math.abs(x) | 0, work.length - 1);
      for (let i = n; i >= 0; i--) work[i] = x * i + 0.1;
      let total = 0;
      for (let i = 0; i <= n; i++) total += work[i];
      return total;
    };
    expectSame(fn, { work });
    expectSame((x) => (work.fill(x), (work[x & 7] = 1), work[3]), { work });
    const stale = (x) => ((work[x & 3] = x), work[1]);
    expect(errorOf(() => map(asKernel(stale, { work }), x)).code).toBe('OUTER_WRITE');
  });

  test('whether two outer names mean one object is checked at each call', () => {
    const [first, second] = [{ v: 1 }, { v: 2 }];
    for (const [a, b] of [
      [first, second],
      [first, first],
      [second, first],
    ])
      expectSame((x) => ((a.v = x), b.v + a.v), { a, b });
  });

  test.each([
    '(x) => (count += x)',
    '(x) => { const before = count; count = x; return before; }',
    '(x) => { if (x > 0) count = x; return count; }',
    '(x) => { if (x > count) count = x; return x; }',
    '(x) => { count = x; return x; }',
    '(x) => { list[x & 7] = x; return x; }',
    '(x) => list[x & 7]++',
    '(x) => { if (x > 0) list[x & 7]++; return x; }',
    '(x) => list.push(x)',
    '(x) => { if (nothing === null) nothing = x; return nothing; }',
    '(x) => { if (first) { first = false; return 0; } return x; }',
    '(x) => { let y = x; if (first) { first = false; y = 0; } return y; }',
    '(x) => (nothing ??= { n: 0 }).n++',
    '(x) => (nothing ??= ((n) => () => n++)(0))()',
    '(x) => (nothing ??= () => x)()',
    '(x) => (nothing ??= Math.random())',
    '(x) => { const old = words[1]; float[0] = x; return old + float[0]; }',
    '(x) => { words[1] = x; return float[0]; }',
    '(x) => { const old = box.twice; box.v = x; return old + box.v; }',
  ])('%s keeps state, and is refused before anything is written', (text) => {
    const float = new Float64Array(1);
    const box = {
      v: 1,
      get twice() {
        return 2 * this.v;
      },
    };
    const outer = {
      count: 0,
      nothing: null,
      first: true,
      list: Array(8).fill(0),
      float,
      words: new Uint32Array(float.buffer),
      box,
    };
    const out = rt.full(x.shape, 7);
    expect(errorOf(() => assign(out, asKernel(text, outer), x)).code).toBe('OUTER_WRITE');
    expect(out.toArray()).toEqual(INPUTS.map(() => 7));
  });
});

describe('caches', () => {
  // The function that JavaScript makes has a closure, which a page reads only with the plugin.
  test.runIf(inject('where') === 'node')(
    'one that is filled on first use works before and after JavaScript fills it',
    () => {
      let line;
      const k = 3;
      const make = (slope) => (v) => slope * v;
      const scale = kernel(
        (v) => (v < 0 ? 0 : (line ||= make(k))(v)),
        () => [line, make, k],
      );
      for (let i = 0; i < 2; i++) expectSame((x) => scale(x) + scale(x + 1), { scale });
    },
  );

  test('a memo serves what it holds, and fails for what it lacks', () => {
    const [memo, known] = [Array(20).fill(0), new Map()];
    const factorial = kernel(
      (n) => (n < 2 ? 1 : memo[n] > 0 ? memo[n] : (memo[n] = n * factorial(n - 1))),
      () => [memo, factorial],
    );
    const root = kernel(
      (n) => (known.has(n) || known.set(n, Math.sqrt(n)), known.get(n)),
      () => [known],
    );
    for (const fn of [factorial, root]) {
      const expected = INDICES.map((n) => fn(n));
      expect(map(fn, rt.array(INDICES)).toArray()).toEqual(expected);
      expect(errorOf(() => map(fn, rt.array([9]))).message).toContain('fill it first');
    }
  });
});
