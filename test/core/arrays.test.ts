import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BoundsError, DTypeError, ShapeError, vector } from 'broadside';
import {
  check,
  expectError,
  indicesOf,
  laidOut,
  layoutFor,
  range,
  runtimeForFile,
} from '../support/arrays.js';

const rt = await runtimeForFile();

const TYPED = {
  float64: Float64Array,
  float32: Float32Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int8: Int8Array,
  uint8: Uint8Array,
  uint8c: Uint8ClampedArray,
};
const AWKWARD = [
  0,
  -0,
  0.5,
  1.5,
  2.5,
  -1.5,
  254.5,
  255.5,
  300,
  -129,
  70000,
  2 ** 31,
  -(2 ** 31) - 1,
  2 ** 32 + 5,
  2 ** 53 + 2,
  1e300,
  1e-320,
  NaN,
  Infinity,
  -Infinity,
];

describe('creation', () => {
  test('shape and dtype follow the data', () => {
    const describe = ({ shape, dtype }) => [shape, dtype];
    expect(
      describe(
        rt.array([
          [1, 2, 3],
          [4, 5, 6],
        ]),
      ),
    ).toEqual([[2, 3], 'float64']);
    expect(describe(rt.array(7))).toEqual([[], 'float64']);
    expect(describe(rt.array([]))).toEqual([[0], 'float64']);
    expect(describe(rt.array([[], []]))).toEqual([[2, 0], 'float64']);
    expect(describe(rt.array([true, false]))).toEqual([[2], 'bool']);
    expect(describe(rt.array([1n]))).toEqual([[1], 'int64']);
    expect(describe(rt.array([{ re: 1, im: 2 }]))).toEqual([[1], 'complex128']);
    expect(describe(rt.array(new Uint8ClampedArray(6), { shape: [2, -1] }))).toEqual([[2, 3], 'uint8c']);
    expect(describe(rt.array([new Float32Array(3), new Float32Array(3)]))).toEqual([[2, 3], 'float32']);
    expect(
      describe(
        rt.array(
          [
            [1, 2],
            [3, 4],
            [5, 6],
          ],
          { dtype: vector(2) },
        ),
      ),
    ).toEqual([[3], vector(2)]);
  });

  test('data is copied, not shared', () => {
    const data = Float64Array.of(1, 2);
    const array = rt.array(data);
    const second = rt.array(array);
    data[0] = 9;
    array.set(1, 8);
    expect([array.toArray(), second.toArray()]).toEqual([
      [1, 8],
      [1, 2],
    ]);
  });

  test('a copy of an array keeps its dtype and shape, even when empty', () => {
    for (const array of [
      rt.array([true, false]),
      rt.zeros([2, 0, 3], vector(2)),
      rt.full([], [1, 2], vector(2)),
    ]) {
      const second = rt.array(array);
      expect([second.shape, second.dtype, second.toArray()]).toEqual([
        array.shape,
        array.dtype,
        array.toArray(),
      ]);
    }
  });

  test('arange and linspace agree with NumPy', () => {
    expect(rt.arange(3).toArray()).toEqual([0, 1, 2]);
    expect(rt.arange(5, 0, -2).toArray()).toEqual([5, 3, 1]);
    expect(rt.arange(3, 1).shape).toEqual([0]);
    expect(rt.arange(0, 1, 0.3).toArray()).toEqual([0, 0.3, 0.6, 0.8999999999999999]);
    expect(rt.linspace(0, 1, 11).view('3::3').toArray()).toEqual([
      0.30000000000000004, 0.6000000000000001, 0.9,
    ]);
    expect(rt.linspace(0.1, 0.7, 7).get(6)).toBe(0.7);
    expect([rt.linspace(2, 9, 1).toArray(), rt.linspace(2, 9, 0).toArray()]).toEqual([[2], []]);
  });

  test('zeros are zero in memory that was used before', () => {
    rt.full([1000], 7).dispose();
    expect(rt.zeros([1000]).toArray()).toEqual(Array(1000).fill(0));
  });

  test('a dtype that was inferred from the first element must hold the others', () => {
    for (const data of [
      [true, 2],
      [1n, 2.5],
      [2n ** 63n],
      [Int8Array.of(1), Float64Array.of(300.5)],
      [{ x: true }, { x: 5 }],
    ]) {
      expectError(() => rt.array(data), DTypeError, 'Pass a dtype');
    }
    expect(rt.array([NaN, true, 3n]).toArray()).toEqual([NaN, 1, 3]);
    expectError(() => rt.array([rt.zeros([2])]), DTypeError, 'plain value');
  });

  test('bad data is refused, and leaves nothing allocated', () => {
    const { bytesInUse } = rt.stats();
    expectError(() => rt.array([[1, 2], [3]]), ShapeError, 'rt.ragged');
    expectError(() => rt.array([1, '2']), DTypeError, '"2"');
    expectError(() => rt.array([1, undefined]), DTypeError, 'undefined');
    expectError(() => rt.array([1, 2, 3], { shape: [2, 2] }), ShapeError, '[2, 2]');
    expectError(() => rt.array([1], { dtype: 'float' }), DTypeError, 'float64');
    expectError(() => rt.array([1], 'int32'), DTypeError, 'dtype');
    expectError(() => rt.zeros([2, -1]), ShapeError, '[2, -1]');
    expectError(() => rt.zeros([1.5]), ShapeError, '1.5');
    expectError(() => rt.zeros(Array(33).fill(1)), ShapeError, '32 axes');
    expectError(() => rt.arange(0, 1, 0), ShapeError, 'step');
    expectError(() => rt.arange(NaN), DTypeError, 'NaN');
    const endless = [];
    endless.push(endless);
    expectError(() => rt.array(endless), ShapeError, '32 axes');
    expect(rt.stats().bytesInUse).toBeLessThanOrEqual(bytesInUse);
  });
});

describe.each(Object.entries(TYPED))('%s', (dtype, Typed) => {
  const expected = [...Typed.from(AWKWARD)];

  test('array, set, full and astype convert as a typed array does', () => {
    expect(rt.array(AWKWARD, { dtype }).toArray()).toEqual(expected);
    const target = rt.zeros([AWKWARD.length], dtype);
    AWKWARD.forEach((value, i) => target.set(i, value));
    expect(target.toArray()).toEqual(expected);
    expect(AWKWARD.map((value) => rt.full([2], value, dtype).get(1))).toEqual(expected);
    for (const [other, Other] of Object.entries(TYPED)) {
      const source = [...expected, ...expected, ...expected.toReversed()];
      expect(rt.array(source, { dtype }).astype(other).toTypedArray()).toEqual(Other.from(source));
    }
    expect(target.astype('bool').toArray()).toEqual(expected.map(Boolean));
  });

  test('data shares the memory, and toTypedArray does not', () => {
    const array = rt.array([1, 2, 3], { dtype });
    const copy = array.toTypedArray();
    array.view('1:').data[0] = 9;
    expect(array.data).toBeInstanceOf(Typed);
    expect([array.toArray(), copy]).toEqual([[1, 9, 3], Typed.of(1, 2, 3)]);
    expect(copy.buffer).toBeInstanceOf(ArrayBuffer);
  });
});

describe('views', () => {
  test.each([
    [':', [0, 1, 2, 3, 4]],
    ['1:-1', [1, 2, 3]],
    ['::-1', [4, 3, 2, 1, 0]],
    ['-2::-2', [3, 1]],
    ['3:0:-2', [3, 1]],
    ['-9:9', [0, 1, 2, 3, 4]],
    ['9:-9:-3', [4, 1]],
    [' 1 : : 3 ', [1, 4]],
    ['3:2', []],
    [{ start: 1, step: 2 }, [1, 3]],
    [-1, 4],
  ])('the slice %j selects what Python selects', (slice, expected) => {
    expect(rt.arange(5).view(slice).toArray()).toEqual(expected);
  });

  test('a number drops an axis, and axes left out are whole', () => {
    const cube = rt.arange(24).reshape([2, 3, 4]);
    expect(cube.view('1:', '::-1', 3).toArray()).toEqual([[23, 19, 15]]);
    expect(cube.view(1).shape).toEqual([3, 4]);
    expect(cube.transpose().get(3, 1, 0)).toBe(7);
    expect(cube.transpose(1, 2, 0).shape).toEqual([3, 4, 2]);
  });

  test('reshape keeps the row-major order of any view, or refuses exactly where no strides could', () => {
    const shapes = [[12], [2, 6], [6, 2], [3, 4], [4, 1, 3], [2, 3, 2], [2, 2, 3], [1, 12, 1]];
    const cases = fc
      .constantFrom(...shapes)
      .chain((from) => fc.tuple(fc.constant(from), layoutFor(from.length), fc.constantFrom(...shapes)));
    check(
      fc.property(cases, ([from, layout, to]) => {
        const view = laidOut(rt, from, layout, 'int32', (i) => i);
        const offsets = [...view.toTypedArray()];
        const indices = indicesOf(to);
        const strideOf = (axis) => offsets[indices.findIndex((index) => index[axis] === 1)] - offsets[0] || 0;
        const isPossible = indices.every(
          (index, k) => offsets[k] === index.reduce((at, i, axis) => at + i * strideOf(axis), offsets[0]),
        );
        if (isPossible) expect([...view.reshape(to).toTypedArray()]).toEqual(offsets);
        else expectError(() => view.reshape(to), ShapeError, 'clone()');
      }),
      500,
    );
  });

  test('a clone of a view is dense and independent', () => {
    const view = rt.arange(6).reshape([2, 3]).transpose();
    const clone = view.clone();
    view.set(0, 0, 9);
    expect([...clone.data]).toEqual([0, 3, 1, 4, 2, 5]);
  });

  test('bad indices, slices and axes are typed errors', () => {
    const grid = rt.zeros([2, 3]);
    for (const index of [
      [2, 0],
      [0, -4],
      [0, 0.5],
      [NaN, 0],
    ])
      expectError(() => grid.get(...index), BoundsError, '[2, 3]');
    expectError(() => grid.set(0, 3, 1), BoundsError, '[0, 3]');
    expectError(() => grid.get(0), ShapeError, 'one index for each axis');
    expectError(() => grid.view(2), BoundsError, '[2, 3]');
    for (const slice of ['a:b', '::0', '1:2:3:4', '', { end: 1 }, undefined, [0, 1]])
      expectError(() => grid.view(slice), ShapeError, 'not a slice');
    expectError(() => grid.view(0, 0, 0), ShapeError, 'too many');
    expectError(() => grid.transpose(0, 0), ShapeError, 'twice');
    expectError(() => grid.transpose(0), ShapeError, 'every axis');
    expectError(() => grid.reshape([4, -1]), ShapeError, '6 elements');
    expectError(() => grid.view(':', 0).data, ShapeError, 'contiguous');
    expect(grid.toArray()).toEqual(range(2).map(() => [0, 0, 0]));
  });
});
