import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  KernelError,
  MemoryError,
  ShapeError,
  assign,
  copy,
  createRuntime,
  explain,
  fill,
  index,
  kernel,
  lazy,
  map,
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
  range,
  runtimeForFile,
  stretchedGet,
} from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

describe('layouts', () => {
  test('any mix of strided, reversed, transposed and stretched operands gives what a plain loop gives', () => {
    const dtypes = fc.constantFrom('float64', 'float64', 'int32', 'int16', 'uint8');
    const operandFor = (shape) =>
      fc
        .tuple(fc.nat(shape.length), fc.array(fc.nat(3), { minLength: 4, maxLength: 4 }))
        .map(([dropped, keeps]) =>
          shape.map((extent, axis) => (keeps[axis] ? extent : 1)).slice(dropped % 2 ? 0 : dropped),
        )
        .chain((own) => fc.record({ shape: fc.constant(own), layout: layoutFor(own.length), dtype: dtypes }));
    const cases = fc
      .array(fc.constantFrom(0, 1, 2, 2, 3, 3, 5, 8, 9, 17, 33), { maxLength: 4 })
      .filter((shape) => shape.reduce((a, b) => a * b, 1) < 1500)
      .chain((shape) =>
        fc.tuple(fc.constant(shape), layoutFor(shape.length), dtypes, operandFor(shape), operandFor(shape)),
      );
    check(
      fc.property(cases, ([shape, layout, dtype, ...specs]) =>
        rt.scope(() => {
          const [a, b] = specs.map((spec, k) =>
            laidOut(rt, spec.shape, spec.layout, spec.dtype, (i) => (i * (k + 2)) % 11),
          );
          const out = laidOut(rt, shape, layout, dtype, () => 255);
          assign(out, (x, y) => 11 * x + y, a, b);
          expectSame(
            out.toTypedArray(),
            indicesOf(shape).map((at) => 11 * stretchedGet(a, at) + stretchedGet(b, at)),
          );
        }),
      ),
      250,
    );
  });

  test.each(['float64', 'float32', 'int16', 'uint8'])(
    'every length of %s is written to its end and no further',
    (dtype) => {
      const longest = 140_000;
      const source = rt.array(
        range(longest + 2).map((i) => i % 100),
        { dtype },
      );
      const { chunks } = explain((x) => x + 1, source);
      const nearChunkEnds = range(5).flatMap((k) =>
        [-1, 0, 1].map((d) => Math.round(((k + 1) * longest) / 5 / 64) * 64 + d - 64),
      );
      expect(chunks).toBeGreaterThan(1);
      for (const length of [...range(70), ...nearChunkEnds]) {
        for (const inPlace of [false, true]) {
          const target = source.clone();
          const part = { start: 1, stop: length + 1 };
          assign(target.view(part), (x) => x + 1, (inPlace ? target : source).view(part));
          expectSame(
            target.view({ stop: length + 2 }).data,
            range(length + 2).map((i) => (i % 100) + (i >= 1 && i <= length)),
          );
          target.dispose();
        }
      }
    },
  );

  test.each([[[300, 517]], [[50_001, 3]], [[3, 50_001]], [[41, 37, 67]]])(
    'large tiled layouts of shape %j are right',
    (shape) => {
      const size = shape.reduce((a, b) => a * b);
      const [a, b, row] = [
        rt.arange(size).reshape(shape),
        rt.arange(size).reshape(shape.toReversed()).transpose(),
        rt.arange(shape.at(-1)),
      ];
      const [flatA, flatB] = [a.toTypedArray(), b.toTypedArray()];
      expectSame(
        map((x, y) => x + 2 * y, a, b).data,
        flatA.map((x, i) => x + 2 * flatB[i]),
      );
      expectSame(
        map((x, y) => x * y, a, row).data,
        flatA.map((x, i) => x * (i % shape.at(-1))),
      );
    },
  );

  test('short rows are joined around any operands that repeat, also in place and when called again', () => {
    for (const [length, dtype] of [
      [2, 'float64'],
      [3, 'float32'],
      [4, 'uint8'],
      [7, 'int16'],
      [16, 'float64'],
    ]) {
      const values = range(1501 * length).map((i) => i % 50);
      const a = rt.array(values, { dtype, shape: [1501, length] });
      const [gains, offsets] = [rt.zeros([length], 'int8'), rt.arange(2 * length).view('::-2')];
      for (const gain of [1, 2]) {
        assign(gains, (i, gain) => (i % 2) + gain, index([length], 0), gain);
        a.data.set(values);
        assign(a, (x, g, o) => x * g + o, a, gains, offsets);
        expectSame(
          a.data,
          values.map((x, i) => x * gains.get(i % length) + offsets.get(i % length)),
        );
      }
    }
  });

  test('a repeated map returns a new array each time', () => {
    const x = rt.array([1, 2]);
    const scaled = (k) => map((v, k) => v * k, x, k);
    scaled(1).dispose();
    scaled(2).dispose();
    expect([3, 4, 5].map(scaled).map((array) => array.toArray())).toEqual([
      [3, 6],
      [4, 8],
      [5, 10],
    ]);
  });

  test('32 axes work', () => {
    const shape = range(32).map((axis) => (axis % 4 ? 1 : 2));
    const a = rt.arange(256).reshape(shape);
    expectSame(
      map((x) => x, a.transpose()).data,
      range(256).map((i) => parseInt([...i.toString(2).padStart(8, '0')].reverse().join(''), 2)),
    );
  });
});

describe('overlap', () => {
  test('random overlapping views equal copy-first, and a copy is forced only where they share elements', () => {
    const side = 24;
    const sliceOf = (extent) =>
      fc.constantFrom(1, 1, -1, 2, -2).chain((step) =>
        fc.nat(side - 1 - (extent - 1) * Math.abs(step)).map((low) => {
          const high = low + (extent - 1) * Math.abs(step);
          return step > 0
            ? { start: low, stop: high + 1, step }
            : { start: high, stop: low > 0 ? low - 1 : undefined, step };
        }),
      );
    const viewOf = (rows, columns) => fc.tuple(fc.boolean(), sliceOf(rows), sliceOf(columns));
    const cases = fc
      .tuple(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 12 }), fc.boolean())
      .chain(([rows, columns, stretched]) =>
        fc.tuple(viewOf(rows, columns), viewOf(rows, columns), viewOf(stretched ? 1 : rows, columns)),
      );
    check(
      fc.property(cases, (specs) =>
        rt.scope(() => {
          const base = rt.arange(side * side).reshape([side, side]);
          const [out, a, b] = specs.map(([flip, ...slices]) =>
            (flip ? base.transpose() : base).view(...slices),
          );
          // Each element holds its own position.
          const expected = range(side * side);
          const written = indicesOf(out.shape).map((at) => out.get(...at));
          const reads = [a, b].map((view) => indicesOf(out.shape).map((at) => stretchedGet(view, at)));
          written.forEach((position, k) => (expected[position] = 1000 * reads[0][k] + reads[1][k] + 0.5));
          const needsCopy = (read) =>
            read.some((position, k) => position !== written[k]) &&
            read.some((position) => written.includes(position));
          expect(explain(out, (x, y) => x + y, a, b).copies).toBe(reads.filter(needsCopy).length);
          assign(out, (x, y) => 1000 * x + y + 0.5, a, b);
          expectSame(base.data, expected);
        }),
      ),
      400,
    );
  });

  test('a large array reverses, shifts and gathers onto itself on several threads', () => {
    const n = 300_001;
    const x = rt.arange(n);
    expectSame(copy(x, x.view('::-1')).data, range(n).reverse());
    assign(x, (i, all) => all.get(all.size - 1 - i), index([n], 0), whole(x));
    expectSame(x.data, range(n));
    assign(x, (value, last) => value - last, x, x.view(-1));
    expectSame(
      x.data,
      range(n).map((i) => i - (n - 1)),
    );
  });

  test('a forced copy is freed after the call', () => {
    const x = rt.arange(1000);
    const before = rt.stats();
    copy(x.view('1:'), x.view(':-1'));
    expect(rt.stats().allocations).toBe(before.allocations + 1);
    expect(rt.stats().bytesInUse).toBeLessThanOrEqual(before.bytesInUse);
  });
});

describe('calls', () => {
  test('map chooses its dtype from the result', () => {
    const [single, double, bytes] = ['float32', 'float64', 'uint8'].map((dtype) => rt.full([2], 200, dtype));
    expect(map((x) => x > 1, single).dtype).toBe('bool');
    expect(map((x, k) => x * k + 0.1, single, 3).dtype).toBe('float32');
    expect(map((x, y) => x + y, single, double).dtype).toBe('float64');
    expect(map((x) => x + x, bytes).toTypedArray()).toEqual(Float64Array.of(400, 400));
  });

  test('a fused expression equals its steps taken one at a time', () => {
    const x = rt.array(noise(99), { dtype: 'float32' });
    const steps = (apply) =>
      apply(
        (a, b) => a * b,
        apply((v) => (v > 0 ? 0.1 : 0.3), x),
        apply((v) => v / 3, x),
      );
    expectSame(map((v) => v, steps(lazy)).data, steps(map).data);
  });

  test('a lazy expression reads its arrays when it is used', () => {
    const x = rt.array([1, 2]);
    const doubled = lazy((v) => 2 * v, x);
    fill(x, 5);
    expect([doubled.shape, sum(doubled)]).toEqual([[2], 20]);
  });

  test('new values, outer numbers and arrays compile nothing', () => {
    let offset = 0;
    const run = (n, flag) =>
      map(
        kernel(
          (x, k, { on }, [p, q]) => (on ? x * k + p : q) + offset,
          () => [offset],
        ),
        rt.full([n], 2),
        n,
        { on: flag },
        [n, -n],
      ).get(0);
    run(1, true);
    const { compiles } = rt.stats();
    offset = 0.5;
    expect([run(5, true), run(100_000, false)]).toEqual([15.5, -99_999.5]);
    expect(rt.stats().compiles).toBe(compiles);
  });

  test('a repeated call notices every change to its arguments', () => {
    const [x, y] = [rt.array([1, 2]), rt.zeros([2])];
    const apply = (operand) => assign(y, (v, k) => (k === true ? -v : v * k), x, operand).toArray();
    expect([apply(2), apply(3), apply(true), apply(1), apply(x), apply(x.view('::-1')), apply(2)]).toEqual([
      [2, 4],
      [3, 6],
      [-1, -2],
      [1, 2],
      [1, 4],
      [2, 2],
      [2, 4],
    ]);
    expectError(() => apply('2'), DTypeError, '"2"');
    x.dispose();
    expectError(() => apply(2), MemoryError, 'disposed');
  });

  test('a call with no elements, or with inherited options, does not change the next', () => {
    const [none, grid] = [rt.zeros([0]), rt.full([2, 2], 1)];
    const constantOver = (value) => map((_, v) => v, none, value);
    constantOver(1).dispose();
    expect(constantOver(true).dtype).toBe('bool');
    sum(grid, Object.create({ axis: 0 })).dispose();
    expect(sum(grid)).toBe(4);
  });

  test('several outputs are written in one pass, and may swap', () => {
    const [a, b] = [rt.arange(20), rt.full([20], -1, 'int32')];
    const outputs = { a, b };
    for (let i = 0; i < 3; i++) expect(assign(outputs, (x, y) => ({ b: x, a: y }), a, b)).toBe(outputs);
    expect([a.toArray(), b.toArray()]).toEqual([Array(20).fill(-1), range(20)]);
    assign([a, b], (x, y) => [y, x], a, b);
    expect(a.toArray()).toEqual(range(20));
    expectError(() => assign({ a, b }, (x) => ({ a: x, c: x }), a), KernelError, '`b` is missing', '`c`');
    expectError(
      () => assign({ a, b: a.view('::-1') }, (x) => ({ a: x, b: x }), a),
      MemoryError,
      'share elements',
    );
    expectError(() => assign({ a, b: b.view(':3') }, (x) => ({ a: x, b: x }), a), ShapeError, '[20]', '[3]');
  });

  test('bad input is refused before anything is written', async () => {
    const out = rt.full([2, 3], 7);
    const other = await createRuntime({ threads: 1 });
    expectError(() => assign(out, (a, b) => a + b, out, rt.zeros([2])), ShapeError, '[2, 3]', '[2]');
    expectError(() => assign(out, (a) => a, rt.zeros([4, 2, 3])), ShapeError, '[4, 2, 3]', '[2, 3]');
    expectError(() => assign(out, (a) => a, other.zeros([3])), MemoryError, 'two runtimes');
    expectError(() => assign(out, (a) => a, new DataView(new ArrayBuffer(3))), DTypeError, 'rt.array');
    expectError(() => assign(out, (a) => a, undefined), DTypeError, 'undefined');
    expectError(() => assign(out, 3, out), KernelError, 'function');
    expectError(() => assign(out, (a, b) => a + b, out), KernelError, 'no operand');
    expectError(() => assign([1, 2], (a) => a, out), DTypeError, 'output');
    expectError(() => copy(out, [1, 2, 3]), DTypeError, 'rt.array');
    expectError(() => fill(out, 'x'), DTypeError, '"x"');
    expectError(
      () => range(600).reduce((inner) => lazy((a) => a + 1, inner), out),
      KernelError,
      'at most 500',
    );
    expect(sum(out)).toBe(42);
    await other.close();
  });

  test("the kernel's cost, and not only the length, decides whether work is shared", () => {
    const x = rt.zeros([64]);
    const long = (v) => {
      let y = v;
      for (let i = 0; i < 100_000; i++) y = y * y + 0.1;
      return y;
    };
    expect(explain((v) => v + 1, x)).toMatchObject({ threads: 1, chunks: 1 });
    expect(explain(long, x).threads).toBe(rt.threads);
    expect(map(long, x).get(63)).toBe(long(0));
  });

  test('a long chain of lazy calls fuses', () => {
    expect(sum(range(400).reduce((inner) => lazy((a) => a + 1, inner), rt.zeros([10])))).toBe(4000);
  });
});
