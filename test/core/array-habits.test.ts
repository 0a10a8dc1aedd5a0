/** What people write for plain arrays, and then write for ours. */
import { describe, expect, test } from 'vitest';
import {
  BoundsError,
  DTypeError,
  MemoryError,
  ShapeError,
  assign,
  lazy,
  struct,
  sum,
  vector,
} from 'broadside';
import { expectError, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();
const grid = () => rt.arange(6).reshape([2, 3]);

describe('brackets', () => {
  test('they read and write elements, through views and rows too', () => {
    const [v, m] = [rt.array([1, 2, 3]), grid()];
    v[1] = 5;
    v.view('::-1')[0] += 10;
    m[1][2] = -1;
    expect([v[1], v.toArray(), m[0][1], m.get(1, 2)]).toEqual([5, [1, 5, 13], 1, -1]);
    expect(Array.prototype.map.call(v, (x) => 2 * x)).toEqual([2, 10, 26]);
  });

  test('they work on lists and ragged arrays', () => {
    const [list, rows] = [rt.list(), rt.ragged([[1], [2, 3]])];
    list.push(4, 5);
    list[0] = rows[1][1];
    rows[0][0] = 9;
    expect([list[0], [...list], rows.toArray()]).toEqual([3, [3, 5], [[9], [2, 3]]]);
  });

  test('no write is lost, and no read is undefined', () => {
    const v = rt.array([1, 2, 3]);
    for (const index of [3, -1, 0.5, NaN]) {
      expectError(() => v[index], BoundsError, '[3]');
      expectError(() => (v[index] = 0), BoundsError, '[3]');
    }
    expectError(() => (rt.list()[0] = 1), BoundsError, '[0]');
    expectError(() => (grid()[0] = [1, 2, 3]), ShapeError, 'set(');
    expectError(() => (rt.ragged([[1]])[0] = [2]), ShapeError, 'set(');
    expectError(() => (v[0] = 'x'), DTypeError, '"x"');
    v.label = 'mine';
    expect([v.label, v.other, v.toArray()]).toEqual(['mine', undefined, [1, 2, 3]]);
  });
});

test('operators are refused with the way to compute, and text still works', () => {
  const v = rt.array([1, 2, 3]);
  for (const a of [v, lazy((x) => x, v), rt.list(), rt.ragged()])
    for (const use of [() => a * 2, () => a - 1, () => a / a, () => -a, () => a > 0, () => Math.sqrt(a)])
      expectError(use, DTypeError, 'map(', 'get()');
  expect([`${v}`, String(v), [v].join(), '' + v]).toEqual(Array(4).fill('NDArray [3] of float64'));
  expect(rt.array(4) * 2 + rt.array(1)).toBe(9);
});

test('length, spreading and JSON are those of the nested arrays', () => {
  expect([grid().length, rt.zeros([0, 4]).length, rt.array(7).length]).toEqual([2, 0, 1]);
  expect([[...rt.arange(4).view('::-2')], [...rt.array(7)]]).toEqual([[3, 1], [7]]);
  expect([...grid()].map((row) => [...row])).toEqual(grid().toArray());
  const list = rt.list('bool');
  list.push(true);
  expect(JSON.stringify({ m: grid(), p: rt.array([{ x: 1, id: 2n }]), list, one: rt.array(7) })).toBe(
    '{"m":[[0,1,2],[3,4,5]],"p":[{"x":1,"id":2}],"list":[true],"one":7}',
  );
  expect(JSON.stringify(rt.array([2n ** 53n + 1n]))).toBe('["9007199254740993"]');
});

test('a negative index counts from the end', () => {
  const [m, list] = [grid(), rt.list()];
  m.set(-2, -1, 9);
  list.push(1, 2, 3, 4);
  expect([m.get(-1, -1), m.at(0, -1), rt.arange(4).get(-4), list.at(-1)]).toEqual([5, 9, 0, 4]);
  expect([list.swapRemove(-3), list.toArray()]).toEqual([2, [1, 4, 3]]);
  expect(
    rt
      .ragged([[1], [2, 3]])
      .row(-1)
      .toArray(),
  ).toEqual([2, 3]);
  expectError(() => m.at(-3, 0), BoundsError, '[-3, 0]');
});

test('flat data fills an array of vectors', () => {
  const dtype = vector(3, 'float32');
  const pairs = [range(3), [3, 4, 5]];
  for (const data of [range(6), Float32Array.from(range(6)), BigInt64Array.from(range(6), BigInt)])
    expect(rt.array(data, { dtype }).toArray()).toEqual(pairs);
  const image = rt.array(range(12), { dtype, shape: [2, -1] });
  expect([image.shape, [...image.toTypedArray()]]).toEqual([[2, 2], range(12)]);
  expect(rt.array(range(6), { dtype: vector(2, dtype) }).toArray()).toEqual([pairs]);
  expect(rt.array([1, 0, 2, 0], { dtype: vector(2, 'bool') }).get(1)).toEqual([true, false]);
  expect(rt.array(range(3), { dtype }).shape).toEqual([]);
  expectError(() => rt.array(range(7), { dtype }), DTypeError, '3 numbers');
  expectError(() => rt.array([1, 2, 3, 4, 'x', 6], { dtype }), DTypeError, '"x"');
  expectError(() => rt.array(range(4), { dtype: vector(2, struct({ x: 'int8' })) }), DTypeError);
});

describe('borrow', () => {
  test('it lends the memory itself, pins nothing, and copies a typed array that is returned', () => {
    const a = rt.arange(4);
    const { copies, heap } = rt.stats();
    const returned = a.borrow((data) => assign(data, (v) => 2 * v, data));
    a.set(0, 9);
    expect([[...returned], a.toArray()]).toEqual([
      [0, 2, 4, 6],
      [9, 2, 4, 6],
    ]);
    expect(rt.stats()).toMatchObject({ copies, heap: { pinned: heap.pinned } });
  });

  test('the memory outlives a dispose until the promise settles', async () => {
    const a = rt.full([1000], 1);
    const total = a.borrow(async (data) => {
      await sum.async(rt.zeros([1]));
      return data.reduce((s, v) => s + v);
    });
    a.dispose();
    rt.full([1000], 7);
    expect(await total).toBe(1000);
    expectError(() => a.borrow(() => {}), MemoryError, 'disposed');
  });
});
