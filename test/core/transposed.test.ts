import { expect, test } from 'vitest';
import { assign, copy, explain, index, map, neighbors } from 'broadside';
import { expectSame, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

/** A view of `[rows, columns]` that lies column by column, and whose element `i` in row-major order is `i + first`. */
function turned([rows, columns], dtype, first = 0) {
  const values = range(rows * columns).map((i) => (i % rows) * columns + Math.floor(i / rows) + first);
  return rt.array(values, { dtype, shape: [columns, rows] }).transpose();
}

const SHAPES = [
  [8, 200],
  [200, 9],
  [65, 33],
  [67, 129],
  [130, 66],
  [257, 515],
];

test.each(['float64', 'float32', 'int32', 'int16'])('a transposed %s operand is read whole', (dtype) => {
  for (const shape of SHAPES) {
    const out = copy(rt.zeros(shape, 'float64'), turned(shape, dtype));
    expectSame(out.data, dtype === 'int16' ? new Int16Array(range(out.size)) : range(out.size));
  }
});

test('more transposed operands than fit in scratch memory keep their own values', () => {
  for (const shape of SHAPES) {
    const plain = rt.arange(shape[0] * shape[1]).reshape(shape);
    const operands = ['float32', 'float64', 'int32', 'float64'].map((dtype, i) => turned(shape, dtype, i));
    const mix = (a, b, c, d, e, row) => a + 3 * b + 5 * c + 7 * d + 11 * e + row / 2;
    const out = map(mix, plain, ...operands, index(shape, 0));
    expectSame(
      out.data,
      range(out.size).map((i) => mix(i, i, i + 1, i + 2, i + 3, Math.floor(i / shape[1]))),
    );
  }
});

test('a stack of reversed, transposed matrices is read whole', () => {
  const [depth, rows, columns] = [3, 41, 70];
  const stack = rt.arange(depth * rows * columns).reshape([depth, columns, rows]);
  const out = copy(rt.zeros([depth, rows, columns]), stack.transpose(0, 2, 1).view('::-1', ':', '::-1'));
  const expected = range(depth).flatMap((k) =>
    range(rows).flatMap((i) => range(columns).map((j) => stack.get(depth - 1 - k, columns - 1 - j, i))),
  );
  expectSame(out.data, expected);
});

test('a matrix is added to its own transpose in place', () => {
  const side = 101;
  const a = rt.arange(side * side).reshape([side, side]);
  assign(a, (x, y) => x + 2 * y, a, a.transpose());
  expectSame(
    a.data,
    range(a.size).map((i) => i + 2 * ((i % side) * side + Math.floor(i / side))),
  );
});

test('a transposed operand beside a stencil is read at the edges too', () => {
  const shape = [70, 90];
  const ramp = rt.arange(70 * 90).reshape(shape);
  const out = rt.zeros(shape);
  assign(out, (p, t) => p.at(0, 1) + t / 2, neighbors(ramp, { border: 0 }), turned(shape, 'float64'));
  expectSame(
    out.data,
    range(out.size).map((i) => (i % 90 === 89 ? 0 : i + 1) + i / 2),
  );
});

test('explain counts a transposed operand once, and says how it is read', () => {
  const { text } = explain(rt.zeros([100, 100]), (x) => x, turned([100, 100], 'float64'));
  expect(text).toContain('Columns read: 1.');
  expect(text).toContain('Transposed columns, turned a block at a time: 1.');
  expect(text).not.toContain('a lane at a time');
});
