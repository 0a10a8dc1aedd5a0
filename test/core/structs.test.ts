import { describe, expect, test } from 'vitest';
import {
  BoundsError,
  DTypeError,
  KernelError,
  assign,
  constant,
  copy,
  explain,
  fill,
  index,
  map,
  struct,
  sum,
  vector,
  whole,
} from 'broadside';
import { expectError, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();

const Body = struct({
  state: struct({ pos: vector(2), spin: 'complex64' }),
  alive: 'bool',
  id: constant('int64'),
  hits: 'uint8',
});
const body = (i) => ({
  state: { pos: [i, i + 0.5], spin: { re: 1, im: i } },
  alive: i % 2 === 0,
  id: 2n ** 60n + BigInt(i),
  hits: i,
});
const bodies = (count = 21) => rt.array(range(count).map(body), { dtype: Body });

describe('elements', () => {
  test('nested values come back as they went in, frozen', () => {
    const array = bodies();
    expect(array.toArray()).toEqual(range(21).map(body));
    expect(() => (array.get(0).hits = 3)).toThrow(TypeError);
    expect(() => (array.get(0).state.pos[0] = 3)).toThrow(TypeError);
  });

  test('field views share memory, through slices too', () => {
    const array = bodies();
    const y = array.view('::-2').field('state').field('pos').field(1);
    fill(y, -1);
    expect([y.dtype, array.get(20).state.pos, array.get(19).state.pos]).toEqual([
      'float64',
      [20, -1],
      [19, 19.5],
    ]);
    expect(array.view(':2').field('state').field('pos').toTypedArray()).toEqual(
      Float64Array.of(0, -1, 1, 1.5),
    );
  });

  test('a million elements take the bytes of their fields, and at most 1% more', () => {
    rt.scope(() => {
      const before = rt.stats().bytesInUse;
      rt.zeros([1e6], Body);
      const ratio = (rt.stats().bytesInUse - before) / (1e6 * (16 + 8 + 1 + 8 + 1));
      expect(ratio).toBeGreaterThanOrEqual(1);
      expect(ratio).toBeLessThanOrEqual(1.01);
    });
  });

  test('a wrong value names its place, and changes nothing', () => {
    const array = bodies();
    expectError(
      () => array.set(0, { ...body(0), alive: false, state: { pos: [1], spin: 0 } }),
      DTypeError,
      '.state.pos',
      'length 1',
    );
    expectError(() => array.set(0, { ...body(0), hits: undefined }), DTypeError, '.hits');
    expectError(() => array.set(0, { ...body(0), hit: 1 }), DTypeError, 'no field `hit`');
    expectError(() => array.field('hit'), DTypeError, '"hit"', 'state, alive, id, hits');
    expectError(() => array.data, DTypeError, '.field(');
    expectError(() => array.astype('float64'), DTypeError, 'must be a number');
    expectError(() => struct({ x: 'real' }), DTypeError, '"real"');
    expectError(() => vector(0), DTypeError, '1 to 4096');
    expect(array.get(0)).toEqual(body(0));
  });

  test('validate sees each new element, and may explain itself', () => {
    const Span = struct(
      { low: 'float64', high: 'float64' },
      { validate: ({ low, high }) => low <= high || 'low is above high' },
    );
    const backwards = { low: 2, high: 1 };
    const spans = rt.full([2], { low: 0, high: 1 }, Span);
    for (const action of [
      () => rt.full([2], backwards, Span),
      () => spans.set(0, backwards),
      () => fill(spans, backwards),
      () => rt.array([backwards]).astype(Span),
    ]) {
      expectError(action, DTypeError, 'low is above high');
    }
    expect(spans.get(0)).toEqual({ low: 0, high: 1 });
  });
});

describe('kernels', () => {
  test('only the fields that are read are loaded, and only those that change are stored', () => {
    const array = bodies();
    const hit = (b) => (b.alive ? { ...b, hits: b.hits + 1 } : b);
    expect(explain(array, hit, array).text).toContain('Columns read: 2. Columns written: 1.');
    expect(assign(array, hit, array).toArray()).toEqual(range(21).map(body).map(hit));
  });

  test('overlap is judged a column at a time', () => {
    const pairs = rt.array(range(30).map((i) => ({ a: i, b: 100 + i })));
    const [now, before] = [pairs.view('1:'), pairs.view(':-1')];
    const takeB = (p, q) => ({ ...p, a: q.b });
    expect(explain(now, takeB, now, before).copies).toBe(0);
    const swap = (p, q) => ({ a: p.b, b: q.a });
    expect(explain(now, swap, now, before).copies).toBe(1);
    expect(assign(now, swap, now, before).toArray()).toEqual(range(29).map((i) => ({ a: 101 + i, b: i })));
  });

  test('a constant field passes to another array only if it would not change there', () => {
    const [first, second] = [bodies(), bodies()];
    assign(second, (b) => ({ ...b, hits: 9 }), first);
    expect(second.get(4)).toEqual({ ...body(4), hits: 9 });
    expectError(() => copy(second, first.view('::-1')), DTypeError, '`id` is constant');
    expectError(() => fill(second, body(0)), DTypeError, '`id` is constant');
    expect(second.get(4)).toEqual({ ...body(4), hits: 9 });
    expect(first.view('::-1').clone().get(0)).toEqual(body(20));
  });

  test('a constant field accepts an equal value that was converted or read by index', () => {
    const pairs = rt.array([{ a: 1, b: 2 }], { dtype: struct({ a: constant('int32'), b: 'float64' }) });
    expect(copy(pairs, rt.array([{ a: 1, b: 5 }])).get(0)).toEqual({ a: 1, b: 5 });
    expect(assign(pairs, (i, all) => ({ ...all.get(i), b: 0 }), index([1], 0), whole(pairs)).get(0)).toEqual({
      a: 1,
      b: 0,
    });
    expectError(() => copy(pairs, rt.array([{ a: 2, b: 5 }])), DTypeError, '`a` is constant');
    expectError(() => struct({ a: 'int8' }, { validator: () => true }), DTypeError, '`validator`');
  });

  test('a ragged copy that fails leaves its target empty and usable', () => {
    const rows = rt.ragged([[7]]);
    expectError(() => copy(rows, rt.ragged([[1n], [2n ** 60n + 1n]], 'int64')), DTypeError, 'cannot hold');
    rows.push([8]);
    expect(rows.toArray()).toEqual([[8]]);
  });

  test('a result with a missing or misspelt field is refused', () => {
    const points = rt.zeros([3], struct({ x: 'float64', y: 'float64' }));
    expectError(() => assign(points, (p) => ({ x: p.x }), points), KernelError, '`y` is missing');
    expectError(() => assign(points, (p) => ({ ...p, z: 1 }), points), KernelError, 'no field `z`');
    expectError(() => assign(points, (p) => p.x, points), KernelError, 'it is a number');
  });

  test('an index may be a variable that only some paths set', () => {
    const pick = (x, table) => {
      let at;
      return x > 0 && (at = x - 1) >= 0 ? table.get(at) : -1;
    };
    expect(map(pick, rt.arange(-5, 5), whole(rt.arange(10, 14))).toArray()).toEqual([
      -1, -1, -1, -1, -1, -1, 10, 11, 12, 13,
    ]);
  });

  test('an index out of range is a BoundsError from whichever thread met it, and the runtime goes on', () => {
    const table = rt.arange(400_000);
    for (const bad of [3, 399_990]) {
      expectError(
        () => map((i, bad, a) => a.get(i === bad ? -7 : i), index(table.shape, 0), bad, whole(table)),
        BoundsError,
        '[-7]',
        '[400000]',
      );
    }
    expect(sum(table)).toBe(200_000 * 399_999);
  });
});

describe('64-bit integers', () => {
  const EDGES = [0n, -1n, 2n ** 53n + 1n, -(2n ** 63n), 2n ** 63n - 1n, 5n, 6n, 7n, 8n];

  test('they are stored, copied and converted among themselves exactly', () => {
    const signed = rt.array(EDGES);
    expect(signed.view('::-1').clone().toArray()).toEqual(EDGES.toReversed());
    expect(signed.astype('uint64').data).toEqual(BigUint64Array.from(EDGES));
    expect(fill(signed, 2n ** 62n + 1n).get(8)).toBe(2n ** 62n + 1n);
  });

  test('a kernel reads them as numbers, and refuses one that a number cannot hold', () => {
    const fitting = [1n - 2n ** 53n, 2n ** 53n, 2n ** 60n, -(2n ** 63n), 1n, 2n, 3n, 4n, 5n];
    expect(map((x) => x / 2, rt.array(fitting)).toArray()).toEqual(fitting.map((x) => Number(x) / 2));
    expect(sum(rt.array([2n ** 63n, 0n], { dtype: 'uint64' }))).toBe(2 ** 63);
    expectError(() => map((x) => x + 1, rt.array(EDGES)), DTypeError, 'cannot hold');
    expect(sum(rt.array(EDGES))).toBe(Number(EDGES.reduce((a, b) => a + b)));
  });

  test('numbers are truncated and wrapped into them', () => {
    const numbers = [
      -2.7,
      2 ** 40 + 0.5,
      -(2 ** 40) - 1,
      2 ** 63,
      2 ** 64 + 2 ** 12,
      NaN,
      Infinity,
      -0.5,
      1e300,
    ];
    const expected = numbers.map((x) => BigInt.asIntN(64, BigInt(Number.isFinite(x) ? Math.trunc(x) : 0)));
    expect(rt.array(numbers).astype('int64').toArray()).toEqual(expected);
    expect(rt.array(numbers, { dtype: 'int64' }).toArray()).toEqual(expected);
  });
});
