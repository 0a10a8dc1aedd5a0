import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BoundsError, BroadsideError, DTypeError, MemoryError, ShapeError } from 'broadside';
import { assign, constant, copy, fill, index, lazy, struct, sum, vector, whole } from 'broadside';
import { check, expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';
import { LENGTHS, runtimesForFile } from '../support/threads.js';

const runtimes = await runtimesForFile();
const rt = runtimes[1];
const small = await runtimeForFile({ threads: 1, maxMemory: 32 * 2 ** 20 });

const Body = struct(
  { pos: vector(2), mass: constant('float32'), id: 'int64' },
  { validate: ({ mass }) => mass > 0 },
);
const body = (i) => ({ pos: [i, -i], mass: 1 + (i % 5), id: 2n ** 62n + BigInt(i) });

function listOf(values, dtype = 'float64', runtime = rt) {
  const list = runtime.list(dtype);
  list.append(values);
  return list;
}

test('a log grows in few steps, and keeps its capacity when cleared', () => {
  const log = rt.list(struct({ time: 'float64', level: 'uint8' }));
  const allocationsOfOneLot = () => {
    const before = rt.stats().allocations;
    for (let i = 0; i < 1000; i++) log.push({ time: i / 2, level: i % 4 });
    return rt.stats().allocations - before;
  };
  expect(allocationsOfOneLot()).toBeLessThanOrEqual(10);
  log.clear();
  expect(log.length).toBe(0);
  expect(allocationsOfOneLot()).toBe(0);
  expect(log.get(999)).toEqual({ time: 499.5, level: 3 });
});

test('any sequence of changes leaves what a plain array would hold', () => {
  const pairs = (values) => values.map((value) => [value, -value]);
  const changes = {
    push: (list, model, values) => expect(list.push(...pairs(values))).toBe(model.push(...pairs(values))),
    append: (list, model, values) => expect(list.append(pairs(values))).toBe(model.push(...pairs(values))),
    appendSelf: (list, model) =>
      expect(list.append(list.items.view('::-2'))).toBe(
        model.push(...model.toReversed().filter((_, i) => i % 2 === 0)),
      ),
    pop: (list, model) => expect(list.pop()).toEqual(model.pop()),
    swapRemove: (list, model, { length: i }) => {
      if (i >= model.length) return;
      expect(list.swapRemove(i)).toEqual(model[i]);
      model[i] = model.at(-1);
      model.pop();
    },
    set: (list, model, { length: i }) => i < model.length && list.set(i, (model[i] = [i, 9])),
    removeWhere: (list, model, [limit = 0]) => {
      const before = model.splice(0);
      model.push(...before.filter(([x]) => !(x < limit)));
      expect(list.removeWhere(([x], low) => x < low, limit)).toBe(before.length - model.length);
    },
    reserve: (list, _, { length }) => list.reserve(9 * length),
    clear: (list, model) => list.clear((model.length = 0)),
  };
  const steps = fc.array(
    fc.tuple(fc.constantFrom(...Object.keys(changes)), fc.array(fc.constantFrom(NaN, -0, 1, 2, 2.5, -7))),
    { maxLength: 30, size: 'max' },
  );
  check(
    fc.property(steps, (sequence) => {
      const list = rt.list(vector(2));
      const model = [];
      for (const [name, values] of sequence) changes[name](list, model, values);
      expect(list.toArray()).toEqual(model);
      expect(list.capacity).toBeGreaterThanOrEqual(model.length);
    }),
  );
});

test('append takes plain arrays, typed arrays, arrays of any shape, lazy sources and lists', () => {
  const list = listOf([1.9, true], 'int16');
  list.append(Float32Array.of(-3.5));
  list.append(
    rt
      .array([
        [4, 6],
        [5, 7],
      ])
      .transpose(),
  );
  list.append(lazy((i) => 8 + i, index(2)));
  list.append(list);
  expect(list.toArray()).toEqual([1, 1, -3, 4, 5, 6, 7, 8, 9, 1, 1, -3, 4, 5, 6, 7, 8, 9]);
});

test('removeWhere equals a plain filter at every length, share removed and thread count', () => {
  for (const length of LENGTHS) {
    const data = noise(length, length);
    for (const limit of [-2, -0.98, 0, 0.98, 2]) {
      const expected = data.filter((x) => !(x < limit));
      for (const runtime of runtimes) {
        const list = listOf(data, 'float64', runtime);
        expect(list.removeWhere((x, low) => x < low, limit)).toBe(length - expected.length);
        expectSame(list.items.toTypedArray(), expected);
        list.dispose();
      }
    }
  }
});

test('removeWhere moves every column of a struct past gaps of any length', () => {
  const Mixed = struct({ byte: 'uint8', id: 'float64', half: 'uint16', single: 'float32' });
  const size = 100_003;
  const gaps = fc.tuple(fc.nat(size), fc.nat(size), fc.constantFrom(1, 2, 97), fc.constantFrom(...range(4)));
  const isInGap = ({ id }, from, to, step) => id >= from && id < to && id % step === 0;
  check(
    fc.property(gaps, ([from, to, step, which]) => {
      const source = lazy((i) => ({ byte: i, id: i, half: i, single: i }), index(size));
      const list = listOf(source, Mixed, runtimes[which]);
      list.removeWhere(isInGap, from, to, step);
      const ids = range(size).filter((id) => !isInGap({ id }, from, to, step));
      const expected = { byte: Uint8Array, id: Float64Array, half: Uint16Array, single: Float32Array };
      for (const [name, Column] of Object.entries(expected))
        expectSame(list.items.field(name).toTypedArray(), new Column(ids));
      list.dispose();
    }),
    25,
  );
});

test('a warm step that drops and adds elements allocates and compiles nothing', () => {
  const list = listOf(index(100_000));
  const step = (round) => {
    const gone = list.removeWhere((x, k) => x % 100 === k, round);
    list.append(lazy((i, k) => 100 * i + k, index(gone), round));
    return rt.stats();
  };
  const { allocations, compiles } = step(0);
  for (let round = 1; round < 5; round++) expect(step(round)).toMatchObject({ allocations, compiles });
  expect(sum(list.items)).toBe((100_000 * 99_999) / 2);
});

test('a predicate may read the whole list, and one that fails leaves the list whole', () => {
  const list = listOf(index(100_000));
  const failing = () => list.removeWhere((x, all) => all.get(x + 1) % 2 === 0, whole(list.items));
  expectError(failing, BoundsError, '100000');
  expectSame(list.items.toTypedArray(), range(100_000));
  expect(list.removeWhere((x, all) => x > 0 && all.get(x - 1) >= 2, whole(list.items))).toBe(99_997);
  expect(list.toArray()).toEqual([0, 1, 2]);
});

test('new elements are validated, and a rejected one leaves the list and its views as they were', () => {
  const list = listOf(range(8).map(body), Body);
  const { items } = list;
  const bad = { ...body(9), mass: -1 };
  expectError(() => list.push(bad), DTypeError, 'validate');
  expectError(() => list.append([body(8), bad]), DTypeError, 'validate');
  expectError(() => list.append(rt.array([body(8), bad])), DTypeError, 'validate');
  expectError(() => list.append(lazy((b) => ({ ...b, mass: b.mass - 1 }), items)), DTypeError, 'validate');
  expectError(() => list.push({ pos: [0, 0], mas: 1, id: 0 }), DTypeError, 'misspelt');
  expectError(() => list.append(items.field('mass')), DTypeError);
  expect(items.toArray()).toEqual(range(8).map(body));
  expect(list.length).toBe(8);
});

test('a constant field moves with its element, and cannot be changed', () => {
  const list = listOf(range(4).map(body), Body);
  expectError(() => list.set(0, body(1)), DTypeError, 'constant');
  expectError(() => fill(list.items.field('mass'), 2), BroadsideError, 'constant');
  list.swapRemove(0);
  list.removeWhere(({ mass }) => mass === 2);
  expect(list.toArray()).toEqual([body(3), body(2)]);
});

test('a view or a plan from before a move is refused, and an old typed array touches no other memory', () => {
  const list = listOf(range(64));
  const { items } = list;
  const tail = items.view('1:');
  const { data } = items;
  const plan = rt.plan(() => fill(items, 7));
  expect(plan.run()).toBe(1);
  list.push(1);
  for (const use of [() => items.get(0), () => sum(tail), () => plan.run()])
    expectError(use, MemoryError, 'moved');
  plan.dispose();
  const others = range(20).map(() => rt.zeros(64));
  data.fill(5);
  expect(others.map((other) => sum(other))).toEqual(range(20).map(() => 0));
  expect(sum(list.items)).toBe(64 * 7 + 1);
});

test('a list outlives an inner scope in which it grows, and ends with its own', () => {
  const before = small.stats().bytesInUse;
  const list = small.scope(() => {
    const outer = small.list();
    small.scope(() => void outer.append(small.arange(100)));
    expect(outer.get(99)).toBe(99);
    small.list().push(1);
    return outer;
  });
  const items = small.scope(() => listOf([1, 2], 'float64', small).items);
  expect(items.toArray()).toEqual([1, 2]);
  list.dispose();
  expect(small.stats().bytesInUse - before).toBe(8 * 8);
  for (const use of [() => list.push(1), () => list.items, () => list.clear()])
    expectError(use, MemoryError, 'disposed');
});

test('a list grows by less where the heap is nearly full, and stays whole when it is full', () => {
  const size = 1_500_000;
  const list = listOf(index(size), 'float64', small);
  list.push(-1);
  expect(list.capacity).toBeLessThan(2 * size);
  expectError(() => list.append(list.items), MemoryError, 'heap is full');
  expect([list.length, list.get(size - 1), list.get(size)]).toEqual([size + 1, size - 1, -1]);
});

test('a change waits for the jobs that are pending', async () => {
  const list = listOf(index(200_000));
  const doubled = assign.async(list.items, (x) => 2 * x, list.items);
  const total = sum.async(list.items);
  list.push(1);
  expect(list.removeWhere((x) => x % 4 === 0)).toBe(100_000);
  await doubled;
  expect(await total).toBe(200_000 * 199_999);
  expect([list.get(0), list.get(99_999), list.get(100_000)]).toEqual([2, 399_998, 1]);
});

test('copy makes one list equal another, in the room that it has', async () => {
  const [a, b] = [listOf(range(9).map(body), Body), listOf([body(20), body(21)], Body)];
  const { allocations } = rt.stats();
  expect(copy(a, b)).toBe(a);
  expect(rt.stats().allocations).toBe(allocations);
  b.set(0, { ...body(20), pos: [0, 0] });
  expect(a.toArray()).toEqual([body(20), body(21)]);
  expect((await copy.async(rt.list('int8'), listOf([1.5, 300]))).toArray()).toEqual([1, 44]);
  expectError(() => copy(a, listOf([1])), DTypeError);
  expectError(() => copy(a, b.items), DTypeError, 'another list');
  expect(a.length).toBe(2);
});

test('bad calls are refused with the reason', () => {
  const list = listOf([1, 2]);
  list.reserve(10);
  for (const use of [() => list.get(2), () => list.set(-3, 0), () => list.swapRemove(0.5)])
    expectError(use, BoundsError, '[2]');
  expectError(() => list.reserve(-1), ShapeError, '-1');
  expectError(() => list.append('12'), DTypeError, 'append');
  expectError(() => list.append(runtimes[0].arange(2)), MemoryError, 'two runtimes');
  expectError(() => rt.list('float'), DTypeError, 'not a dtype');
  expectError(() => sum(list), DTypeError, 'items');
  for (const change of [() => list.push(1), () => list.removeWhere((x) => x > 0), () => copy(list, list)])
    expectError(() => rt.plan(change), BroadsideError, 'plan');
  expect(list.toArray()).toEqual([1, 2]);
});
