/** `concat`, `stack`, `pad` and `roll`. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DTypeError, ShapeError, concat, constant, lazy, pad, roll, stack, struct } from 'broadside';
import { check, expectError, indicesOf, laidOut, range, runtimeForFile } from '../support/arrays.js';
import { shapeAndLayout } from '../support/primitives.js';

const rt = await runtimeForFile({ threads: 3 });
const modulo = (i, n) => ((i % n) + n) % n;

function expectElements(actual, shape, elementAt) {
  expect(actual.shape).toEqual(shape);
  const indices = indicesOf(shape);
  expect(indices.map((index) => actual.get(...index))).toEqual(indices.map(elementAt));
}

const forViews = (minRank, more, body) =>
  check(
    fc.property(shapeAndLayout(minRank, 3, 4), more, ({ shape, layout }, given) => {
      rt.scope(
        () =>
          void body(
            laidOut(rt, shape, layout, 'int16', (i) => i + 1),
            given,
          ),
      );
    }),
    40,
  );

describe('concat and stack', () => {
  test('concat joins views, lazy sources and empty arrays along any axis', () => {
    forViews(1, fc.nat(), (a, choice) => {
      const axis = choice % a.shape.length;
      const extent = a.shape[axis];
      const joined = concat([a, rt.zeros(a.shape.with(axis, 0)), lazy((x) => -x, a)], { axis });
      expectElements(joined, a.shape.with(axis, 2 * extent), (index) =>
        index[axis] < extent ? a.get(...index) : -a.get(...index.with(axis, index[axis] - extent)),
      );
    });
  });

  test('stack adds an axis anywhere, also to 0-d arrays', () => {
    forViews(0, fc.nat(), (a, choice) => {
      const axis = choice % (a.shape.length + 1);
      const stacked = stack([a, lazy((x) => -x, a)], { axis: axis - a.shape.length - 1 });
      expectElements(stacked, a.shape.toSpliced(axis, 0, 2), (index) => {
        return (index[axis] ? -1 : 1) * a.get(...index.toSpliced(axis, 1));
      });
    });
  });

  // As numpy.result_type gives them.
  test.each([
    ['int8', 'uint8', 'int16'],
    ['bool', 'uint16', 'uint16'],
    ['int16', 'float32', 'float32'],
    ['int32', 'float32', 'float64'],
    ['uint32', 'int8', 'int64'],
    ['uint64', 'int64', 'float64'],
    ['complex64', 'float64', 'complex128'],
  ])('%s and %s give %s', (first, second, dtype) => {
    expect(concat([rt.zeros([1], first), rt.zeros([2], second)]).dtype).toBe(dtype);
  });

  test('64-bit integers, −0 and structs with constant fields move exactly', () => {
    const wide = [2n ** 63n - 1n, -(2n ** 53n) - 1n];
    expect([...concat([BigInt64Array.from(wide), Int8Array.of(-3)]).toTypedArray()]).toEqual([...wide, -3n]);
    expect(concat([BigInt64Array.from(wide), Float32Array.of(0.5)]).toArray()).toEqual([
      ...wide.map(Number),
      0.5,
    ]);
    expect(concat([Float64Array.of(-0), Float32Array.of(NaN)]).toArray()).toEqual([-0, NaN]);
    const rows = [
      { id: 1, x: 0.5 },
      { id: 2, x: 1.5 },
    ];
    const a = rt.array(rows, { dtype: struct({ id: constant('int32'), x: 'float64' }) });
    expect(concat([a, a.view('::-1')]).toArray()).toEqual([...rows, ...rows.toReversed()]);
    expect(roll(a, 1).toArray()).toEqual(rows.toReversed());
    expect(pad(a, [1, 0]).toArray()).toEqual([{ id: 0, x: 0 }, ...rows]);
  });

  test('a thousand arrays join', () => {
    const all = rt.arange(1000);
    expect(stack(range(1000).map((i) => all.view(i))).toArray()).toEqual(range(1000));
  });

  test('out may overlap the arrays', () => {
    const a = rt.arange(5);
    expect(concat([a.view('3:'), lazy((x) => 10 * x, a.view(':3'))], { out: a }).toArray()).toEqual([
      3, 4, 0, 10, 20,
    ]);
    expect(concat([a.view('1:'), a.view(':1')], { out: a }).toArray()).toEqual([4, 0, 10, 20, 3]);
  });

  test('bad arguments are named', () => {
    const [a, b] = [rt.zeros([2, 3]), rt.zeros([2, 4])];
    expectError(() => concat([a, b]), ShapeError, '[2, 3]', 'entry 1', '[2, 4]');
    expectError(() => stack([a, b]), ShapeError, 'be equal');
    expectError(() => concat([a, a], { axis: 2 }), ShapeError);
    expectError(() => concat([]), ShapeError, 'at least one');
    expectError(() => concat([rt.array(1)]), ShapeError, 'stack');
    expectError(() => concat(a, b), DTypeError, 'concat([a, b])');
    expectError(() => concat([a, a], 1), DTypeError);
    expectError(() => concat([a, 3]), DTypeError, 'Entry 1');
    expectError(() => concat([a, rt.zeros([2, 3], struct({ x: 'int8' }))]), DTypeError, 'cannot join');
  });
});

describe('pad', () => {
  const mirrored = (i, period, turn) => Math.min(modulo(i, period), turn - modulo(i, period));
  const SOURCES = {
    clamp: (i, n) => Math.min(Math.max(i, 0), n - 1),
    wrap: modulo,
    reflect: (i, n) => (n === 1 ? 0 : mirrored(i, 2 * n - 2, 2 * n - 2)),
    symmetric: (i, n) => mirrored(i, 2 * n, 2 * n - 1),
  };
  const pairs = fc.array(fc.tuple(fc.nat(9), fc.nat(3)), { minLength: 3, maxLength: 3 });

  test.each([...Object.keys(SOURCES), -7])(
    'a border of %s fills sides and corners, however wide',
    (border) => {
      forViews(0, pairs, (a, given) => {
        const widths = given.slice(0, a.shape.length);
        fc.pre(border === -7 || a.size > 0);
        const shape = a.shape.map((extent, axis) => widths[axis][0] + extent + widths[axis][1]);
        expectElements(pad(a, widths, { border }), shape, (index) => {
          const from = index.map((i, axis) => i - widths[axis][0]);
          if (border in SOURCES) return a.get(...from.map((i, axis) => SOURCES[border](i, a.shape[axis])));
          return from.every((i, axis) => i >= 0 && i < a.shape[axis]) ? a.get(...from) : border;
        });
      });
    },
  );

  test('one width or one pair serves every axis', () => {
    expect(pad(rt.array([[5]]), 1).toArray()).toEqual([
      [0, 0, 0],
      [0, 5, 0],
      [0, 0, 0],
    ]);
    expect(pad(rt.array([[5]]), [0, 1], { border: NaN }).toArray()).toEqual([
      [5, NaN],
      [NaN, NaN],
    ]);
  });

  test('out may hold the source', () => {
    const a = rt.arange(5);
    expect(pad(a.view(':3'), [2, 0], { border: 'wrap', out: a }).toArray()).toEqual([1, 2, 0, 1, 2]);
  });

  test('bad arguments are named', () => {
    const a = rt.zeros([2, 2], 'int32');
    for (const widths of [
      -1,
      0.5,
      [1, 2, 3],
      [
        [1, 1],
        [1, 1],
        [1, 1],
      ],
      '1',
      undefined,
    ])
      expectError(() => pad(a, widths), ShapeError, 'widths');
    expectError(() => pad(a, 1, { border: 'mirror' }), DTypeError, 'reflect');
    expectError(() => pad(a, 1, { mode: 'wrap' }), DTypeError, 'border');
    expectError(() => pad(a, 1, { border: NaN }), DTypeError, 'astype');
    expectError(() => pad(rt.zeros([0]), 1, { border: 'wrap' }), ShapeError, 'empty');
  });
});

describe('roll', () => {
  const shifts = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 3, maxLength: 3 });

  test('it moves along each axis, or in row-major order', () => {
    forViews(0, shifts, (a, given) => {
      const axis = range(a.shape.length);
      expectElements(roll(a, given.slice(0, axis.length), { axis }), a.shape, (index) =>
        a.get(...index.map((i, k) => modulo(i - given[k], a.shape[k]))),
      );
      const flat = a.toTypedArray();
      expect(roll(a, given[0]).toTypedArray()).toEqual(
        flat.map((_, i) => flat[modulo(i - given[0], a.size)]),
      );
    });
  });

  test('it works in place, on five axes at once', () => {
    const a = rt.arange(32).reshape([2, 2, 2, 2, 2]);
    roll(a, 1, { axis: range(5), out: a });
    expect([...a.data]).toEqual(range(32).reverse());
  });

  test('bad arguments are named', () => {
    const a = rt.zeros([2, 2]);
    expectError(() => roll(a, 0.5), ShapeError, 'whole number');
    expectError(() => roll(a, [1, 1, 1], { axis: [0, 1] }), ShapeError, 'one for each axis');
    expectError(() => roll(a, 1, { axis: 2 }), ShapeError);
  });
});
