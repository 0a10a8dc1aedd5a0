import { expect, test } from 'vitest';
import { ShapeError, assign, fill, map, sum } from 'broadside';
import { expectError, indicesOf, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();
const cube = rt.arange(24).reshape([2, 3, 4]);

test.each([
  [['...'], [2, 3, 4]],
  [
    ['...', null],
    [2, 3, 4, 1],
  ],
  [
    [null, '...', 0],
    [1, 2, 3],
  ],
  [
    [1, '...', null, '::2'],
    [3, 1, 2],
  ],
  [[0, 0, '...', 0], []],
  [
    [':', null, null],
    [2, 1, 1, 3, 4],
  ],
])('view(...%j) has the shape %j, as in NumPy', (slices, shape) => {
  expect(cube.view(...slices).shape).toEqual(shape);
});

test('an ellipsis stands for the axes in its place, and a new axis broadcasts', () => {
  expect(cube.view('...', -1).toArray()).toEqual([
    [3, 7, 11],
    [15, 19, 23],
  ]);
  const v = rt.array([1, 2]);
  expect(map((x, y) => 10 * x + y, v.view('...', null), v).toArray()).toEqual([
    [11, 12],
    [21, 22],
  ]);
  expect(Array.from(rt.array(5).view(null).data)).toEqual([5]);
  expect(sum(cube.view(null, '...', null), { axis: [0, 1, 2, 4] }).toArray()).toEqual([60, 66, 72, 78]);
});

test('a diagonal holds the elements [i, i + offset] of its two axes', () => {
  const source = cube.view('::-1');
  for (const [down, across] of [
    [0, 1],
    [1, 2],
    [2, 0],
  ]) {
    for (const offset of range(11).map((k) => k - 5)) {
      const other = 3 - down - across;
      const expected = range(source.shape[other]).map((at) =>
        indicesOf(source.shape)
          .filter((index) => index[other] === at && index[across] - index[down] === offset)
          .map((index) => source.get(...index)),
      );
      expect(source.diagonal(offset, down, across).toArray()).toEqual(expected);
    }
  }
});

test('a diagonal is written in place, and read before it is overwritten', () => {
  const square = rt.arange(9).reshape([3, 3]);
  assign(square.diagonal(), (x) => x, square.view('::-1', 0));
  fill(square.diagonal(1), -1);
  expect(square.toArray()).toEqual([
    [6, -1, 2],
    [3, 3, -1],
    [6, 7, 0],
  ]);
});

test('bad views and diagonals are typed errors', () => {
  expectError(() => cube.view('...', 0, '...'), ShapeError, 'at most one');
  expectError(() => cube.view(0, 0, '...', 0, 0), ShapeError, 'too many');
  expectError(() => cube.view(...new Array(30).fill(null)), ShapeError, 'axes');
  expectError(() => rt.arange(3).diagonal(), ShapeError, 'no axis 1');
  expectError(() => cube.diagonal(0, 1, -2), ShapeError, 'twice');
  expectError(() => cube.diagonal({ offset: 1 }), ShapeError, 'whole number');
});
