import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasThreads } from '../setup/where.js';
import {
  DTypeError,
  assign,
  constant,
  copy,
  explain,
  index,
  lazy,
  map,
  neighbors,
  sort,
  struct,
  sum,
  whole,
} from 'broadside';
import {
  check,
  expectError,
  expectSame,
  indicesOf,
  laidOut,
  layoutFor,
  noise,
  runtimeForFile,
} from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });
const skipping = (array) => neighbors(array, { border: 'skip' });
const laplace = (n) => (n.at(-1, 0) + n.at(1, 0) + n.at(0, -1) + n.at(0, 1)) / 4;

/** Calls `fn` as JavaScript for each element, and keeps the output's own where a read leaves the array. */
function plainSkipping(out, fn, array, ...more) {
  return indicesOf(out.shape).map((here) => {
    let leaves = false;
    const at = (...offsets) => {
      const there = here.map((position, axis) => position + offsets[axis]);
      leaves ||= there.some((position, axis) => position < 0 || position >= array.shape[axis]);
      return leaves ? 0 : array.get(...there);
    };
    const value = fn({ at }, ...more);
    return leaves ? out.get(...here) : value;
  });
}

const window = (n, up, right) => {
  let total = 0;
  for (let i = -up; i <= 0; i++) for (let j = 0; j <= right; j++) total = 2 * total + n.at(i, j);
  return total;
};

test('the edges stay as they are, in any layout, in place or not, for constant offsets and for others', () => {
  const kernels = [
    laplace,
    (n) => n.at(2, -1) - n.at(0, 3),
    (n) => n.at(0, 0) + 1,
    window,
    (n, k) => n.at(1, 0) * n.at(0, -k),
  ];
  const shapes = fc.tuple(fc.integer({ min: 0, max: 9 }), fc.integer({ min: 0, max: 40 }));
  const cases = [shapes, layoutFor(2), layoutFor(2), fc.constantFrom(...kernels), fc.boolean(), fc.nat(3)];
  check(
    fc.property(...cases, (shape, layout, outLayout, fn, inPlace, reach) => {
      const array = laidOut(rt, shape, layout, 'float64', (i) => Math.sin(i));
      const out = inPlace ? array : laidOut(rt, shape, outLayout, 'float64', (i) => 1000 + i);
      const expected = plainSkipping(out, fn, array, reach, 2);
      expectSame(assign(out, fn, skipping(array), reach, 2).toTypedArray(), expected);
    }),
    300,
  );
});

test('a plan relaxes a plate between fixed edges, on several threads', () => {
  const [rows, columns] = [300, 401];
  let expected = noise(rows * columns);
  const u = rt.array(expected, { shape: [rows, columns] });
  const next = u.clone();
  const plan = rt.plan(() => {
    assign(next, laplace, skipping(u));
    assign(next, laplace, skipping(next));
    copy(u, lazy(laplace, skipping(next)));
  });
  plan.run({ repeat: 2 });
  for (let step = 0; step < 6; step++) {
    expected = expected.map((value, at, old) => {
      const [i, j] = [Math.floor(at / columns), at % columns];
      const isEdge = i === 0 || j === 0 || i === rows - 1 || j === columns - 1;
      return isEdge ? value : laplace({ at: (di, dj) => old[at + di * columns + dj] });
    });
  }
  expect(explain(next, laplace, skipping(u))).toMatchObject({
    simd: true,
    threads: hasThreads ? 3 : 1,
    copies: 0,
  });
  expectSame(u.data, expected);
});

test('several stencils skip what any of them would, and another border still applies', () => {
  const x = rt.array([1, 2, 3, 4, 5, 6]);
  const digits = (a, b, c) => 100 * a.at(-1) + 10 * b.at(2) + c.at(-2);
  const out = assign(rt.full([6], -1), digits, skipping(x), skipping(x), neighbors(x, { border: 'wrap' }));
  expect(out.toArray()).toEqual([-1, 146, 251, 362, -1, -1]);
});

test('other operands keep their positions, and the kernel is not called where it is skipped', () => {
  const x = rt.array([1, 2, 3, 4]);
  const weighted = (n, i, gaps) => n.at(-1) * gaps.get(i - 1) + i;
  expect(assign(x, weighted, skipping(x), index([4], 0), whole(rt.array([10, 20, 30]))).toArray()).toEqual([
    1, 11, 42, 93,
  ]);
  const drawn = map((r) => r, rt.rng(1).uniform([50])).toArray();
  const out = assign(
    rt.zeros([50]),
    (n, r) => r + n.at(-3),
    skipping(rt.zeros([50])),
    rt.rng(1).uniform([50]),
  );
  expect(out.toArray()).toEqual([0, 0, 0, ...drawn.slice(3)]);
});

test('a stencil that is broadcast skips along its own axes', () => {
  const out = assign(rt.zeros([2, 3]), (n) => n.at(1), skipping(rt.array([1, 2, 3])));
  expect(out.toArray().flat()).toEqual([2, 3, 0, 2, 3, 0]);
  expect(assign(rt.full([2], 7), (n) => n.at(1), skipping(rt.array([1]))).toArray()).toEqual([7, 7]);
  expect(assign(rt.array(7), (n) => n.at(1), skipping(rt.array([1]))).get()).toBe(7);
});

test('groups of outputs, structs and typed arrays are skipped alike', () => {
  const x = Int16Array.of(1, 4, 9, 16);
  const group = { slope: Float32Array.of(7, 7, 7, 7), rises: rt.full([4], false) };
  assign(group, (n, k) => ({ slope: n.at(k) - n.at(0), rises: n.at(k) > n.at(0) }), skipping(x), 2);
  expect([...group.slope, ...group.rises.toArray()]).toEqual([8, 12, 7, 7, true, true, false, false]);
  const Cell = struct({ id: constant('int32'), heat: 'float64' });
  const cells = rt.array(
    [1, 2, 3].map((id) => ({ id, heat: 10 * id })),
    { dtype: Cell },
  );
  assign(cells, (n, k) => ({ id: n.at(0).id, heat: n.at(k).heat }), skipping(cells), -1);
  expect(cells.field('heat').toArray()).toEqual([10, 10, 20]);
  const ids = rt.array([2, 3, 3], { dtype: 'int32' });
  assign(cells, (n, k) => ({ id: n.at(k), heat: 0 }), skipping(ids), -1);
  expect(cells.field('heat').toArray()).toEqual([10, 0, 0]);
});

test('it is refused, with a fix, where there is no output to leave as it is', () => {
  const x = rt.array([1, 2, 3]);
  const next = (n) => n.at(1);
  assign(x.clone(), next, skipping(x));
  const stencil = lazy(next, skipping(x));
  for (const call of [
    () => map(next, skipping(x)),
    () => sum(stencil),
    () => sort(stencil),
    () => rt.list().append(stencil),
  ])
    expectError(call, DTypeError, "'skip'", 'assign(out');
});
