import { expect, test } from 'vitest';
import { copy, fill, index, lazy, struct, sum, vector } from 'broadside';
import { range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();

test('async changes happen in the order of their calls, with the values that they were given', async () => {
  const list = rt.list('int32');
  const data = [7, 8];
  const pending = [
    list.push.async(1, 2, 3),
    list.append.async(data),
    list.append.async(lazy((i) => 10 + i, index([20], 0))),
    list.reserve.async(100),
    list.pop.async(),
    list.swapRemove.async(0),
    list.set.async(1, -2),
    list.append.async(Int8Array.of(4)),
  ];
  data[0] = 0;
  expect(await Promise.all(pending)).toEqual([3, 5, 25, undefined, 29, 1, undefined, 24]);
  expect(list.toArray()).toEqual([28, -2, 3, 7, 8, ...range(18).map((i) => 10 + i), 4]);
  await list.clear.async();
  expect([list.length, list.capacity]).toEqual([0, 100]);
});

test.each([0, 5, 70_007])('removeWhere.async keeps the others of %i structs, in order', async (size) => {
  const list = rt.list(struct({ id: 'int32', flag: 'uint8', x: 'float64' }));
  list.append(lazy((i) => ({ id: i, flag: i % 7, x: i / 2 }), index([size], 0)));
  const removed = await list.removeWhere.async((p, k) => p.id % k === 1, 3, { signal: undefined });
  const kept = range(size).filter((i) => i % 3 !== 1);
  expect(removed).toBe(size - kept.length);
  expect(list.items.field('x').toTypedArray()).toEqual(Float64Array.from(kept, (i) => i / 2));
  expect(list.items.field('flag').toTypedArray()).toEqual(Uint8Array.from(kept, (i) => i % 7));
});

test('reading, copying and blocking changes come after pending changes', async () => {
  const [list, other] = [rt.list(), rt.list()];
  const pending = [list.push.async(1, 2, 3, 4), list.removeWhere.async((v) => v === 2)];
  expect(sum(list.items)).toBe(8);
  pending.push(list.push.async(5), copy.async(other, list), list.push.async(6));
  expect([list.push(7), other.toArray()]).toEqual([6, [1, 3, 4, 5]]);
  await Promise.all(pending);
});

test('an earlier job reaches the elements before they move, and a later one on the old view is refused', async () => {
  const list = rt.list();
  list.push(...range(8));
  const { items } = list;
  const [, length, late] = await Promise.allSettled([
    fill.async(items, 2),
    list.push.async(5),
    fill.async(items, 3),
  ]);
  expect([length.value, late.reason.message]).toEqual([9, expect.stringContaining('moved')]);
  expect(sum(list.items)).toBe(21);
});

test('a change that fails or is aborted leaves the list as it was', async () => {
  const list = rt.list(struct({ x: 'float64' }, { validate: ({ x }) => x >= 0 }));
  list.push({ x: 1 }, { x: 2 });
  const controller = new AbortController();
  const { signal } = controller;
  const pending = [
    list.removeWhere.async(() => true, { signal }),
    list.push.async({ x: 3 }, { signal }),
    list.clear.async({ signal }),
    list.push.async({ x: -1 }),
    list.append.async(lazy((i) => ({ x: 1 - i }), index([3], 0))),
    list.swapRemove.async(2),
  ];
  controller.abort({ code: 'mine' });
  const codes = (await Promise.allSettled(pending)).map(({ reason }) => reason?.code);
  expect(codes).toEqual(['mine', 'mine', 'mine', 'INVALID_VALUE', 'INVALID_VALUE', 'OUT_OF_BOUNDS']);
  expect(list.toArray()).toEqual([{ x: 1 }, { x: 2 }]);
});

test('a typed array spells one vector in push.async', async () => {
  const list = rt.list(vector(2));
  await list.push.async(Float32Array.of(1, 2));
  expect(list.toArray()).toEqual([[1, 2]]);
});

test('a ragged array has the twins too', async () => {
  const rows = rt.ragged([[1]]);
  const pending = [rows.push.async([2, 3]), rows.reserve.async(9, 99), rows.push.async(rt.arange(3))];
  expect(sum(rows, { axis: 1 }).toArray()).toEqual([1, 5, 3]);
  expect(await Promise.all(pending)).toEqual([2, undefined, 3]);
  await rows.clear.async();
  expect(rows.toArray()).toEqual([]);
});
