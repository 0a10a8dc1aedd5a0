import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  BroadsideError,
  DTypeError,
  FormatError,
  MemoryError,
  NDArray,
  assign,
  constant,
  createRuntime,
  map,
  struct,
  vector,
} from 'broadside';
import { readNpy, readNpyAll, writeNpy } from 'broadside/io';
import { check, expectError, laidOut, layoutFor, range, runtimeForFile } from '../support/arrays.js';
import { ascii, hex, npy, npyWithHeader } from './files.js';

const rt = await runtimeForFile();

describe('reading', () => {
  test.each([
    ['>f8', '3ff8000000000000', 'float64', 1.5],
    ['<f4', '0000c03f', 'float32', 1.5],
    ['>f2', 'c100', 'float32', -2.5],
    ['<f2', '0100', 'float32', 2 ** -24],
    ['<f2', '007c', 'float32', Infinity],
    ['>i2', 'fffe', 'int16', -2],
    ['|u1', 'ff', 'uint8', 255],
    ['|b1', '02', 'bool', true],
    ['>i8', '8000000000000001', 'int64', 1n - 2n ** 63n],
    ['<u8', 'ffffffffffffffff', 'uint64', 2n ** 64n - 1n],
    ['>c8', '3f800000 c0000000', 'complex64', { re: 1, im: -2 }],
  ])('a 0-d %s of %s is read', (code, bytes, dtype, value) => {
    const array = readNpy(rt, npy(`'${code}'`, '()', hex(bytes)));
    expect([array.shape, array.dtype, array.get()]).toEqual([[], dtype, value]);
  });

  test.each([1, 2, 3])('version %d in Fortran order becomes a row-major array', (version) => {
    const array = readNpy(
      rt,
      npy("'<i4'", '(2, 3)', Int32Array.of(1, 4, 2, 5, 3, 6), { fortran: true, version }),
    );
    expect([array.shape, [...array.data]]).toEqual([
      [2, 3],
      [1, 2, 3, 4, 5, 6],
    ]);
  });

  test('records may have padding, titles, sub-arrays, nesting and both byte orders', () => {
    const descr = "[(('Title', 'θ'), '|u1'), ('', '|V3'), ('m', '>i2', (2, 2)), ('0', [('z', '<f4')])]";
    const array = readNpy(
      rt,
      npy(descr, '(1,)', hex('07 eeeeee 0001 0002 0003 0004 0000803f'), { version: 3 }),
    );
    expect(array.toArray()).toEqual([
      {
        θ: 7,
        m: [
          [1, 2],
          [3, 4],
        ],
        0: { z: 1 },
      },
    ]);
  });

  test("a header may be Python 2's, in any key order, with either quote", () => {
    const file = npyWithHeader(`{"shape":(2L,),"fortran_order":False,u'descr':u'|i1'}`, [1, 255]);
    expect(readNpy(rt, file).toArray()).toEqual([1, -1]);
  });

  test('the bytes may be a buffer, a view at an odd offset, or part of the heap', () => {
    const file = npy("'<f8'", '(1,)', Float64Array.of(Math.PI));
    for (const bytes of [file.buffer, Uint8Array.of(0, ...file).subarray(1), rt.array(file).data])
      expect(readNpy(rt, bytes).toArray()).toEqual([Math.PI]);
  });
});

describe('dates', () => {
  const NAT = -(2n ** 63n);

  test.each([
    ['Y', -1n, '1969-01-01T00:00Z'],
    ['M', 650n, '2024-03-01T00:00Z'],
    ['M', -23_038n, '0050-03-01T00:00Z'],
    ['W', 1n, '1970-01-08T00:00Z'],
    ['D', 19_782n, '2024-02-29T00:00Z'],
    ['h', -1n, '1969-12-31T23:00Z'],
    ['15m', 3n, '1970-01-01T00:45Z'],
    ['s', 1_700_000_000n, '2023-11-14T22:13:20Z'],
    ['us', -1000n, '1969-12-31T23:59:59.999Z'],
    ['ns', 1_700_000_000_123_000_000n, '2023-11-14T22:13:20.123Z'],
  ])('a datetime64[%s] of %d is %s, and NaT is NaN', (unit, ticks, date) => {
    const file = npy(`'<M8[${unit}]'`, '(2,)', BigInt64Array.of(ticks, NAT));
    expect(readNpy(rt, file).toArray()).toEqual([Date.parse(date), NaN]);
    expect(readNpy(rt, file, { dates: 'raw' }).toArray()).toEqual([ticks, NAT]);
  });

  test('a record may hold dates and time spans, in either byte order', () => {
    const descr = "[('n', '|u1'), ('at', '>M8[s]', (2,)), ('took', '<m8[us]')]";
    const file = npy(descr, '(1,)', hex('07 0000000000000001 0000000000000002 dc05000000000000'));
    expect(readNpy(rt, file).toArray()).toEqual([{ n: 7, at: [1000, 2000], took: 1.5 }]);
    expectError(() => readNpy(rt, file, { dates: 'iso' }), DTypeError, 'raw');
  });
});

describe('wide records', () => {
  test.each([300, 1000])('a record of %d columns is read, computed with and written', (width) => {
    const descr = `[${range(width).map((i) => `('c${i}', '<f8')`)}]`;
    const values = Float64Array.from(range(2 * width));
    const rows = readNpy(rt, npy(descr, '(2,)', values, { version: 2 }));
    expect(rows.field(`c${width - 1}`).toArray()).toEqual([width - 1, 2 * width - 1]);
    expect(map((row) => row.c1 + row.c299, rows).toArray()).toEqual([300, 300 + 2 * width]);
    expect(readNpy(rt, writeNpy(rows)).toTypedArray()).toEqual(values);
    expect(rows.clone().toTypedArray()).toEqual(values);
  });

  test.each([128, 1536])('a field of %d floats is a vector', (length) => {
    const values = Float32Array.from(range(2 * length));
    const rows = readNpy(rt, npy(`[('embedding', '<f4', (${length},))]`, '(2,)', values));
    expect(rows.get(1).embedding).toEqual([...values.subarray(length)]);
    expect(map((row) => row.embedding[127], rows).toArray()).toEqual([127, length + 127]);
    expect(rows.clone().toTypedArray()).toEqual(values);
  });
});

test('of arrays saved one after another, readNpy gives the first and readNpyAll each', () => {
  const [first, second] = [npy("'|u1'", '(2,)', [1, 2]), npy("'<f8'", '()', Float64Array.of(0.5))];
  const file = Uint8Array.of(...first, ...second, ...first);
  expect(readNpy(rt, file).toArray()).toEqual([1, 2]);
  expect(readNpyAll(rt, file).map((array) => array.toArray())).toEqual([[1, 2], 0.5, [1, 2]]);
  expectError(() => readNpyAll(rt, file.subarray(0, -1)), FormatError, 'truncated');
});

describe('writing', () => {
  test('names that would pass the 10,000 characters that NumPy loads if escaped get a version 3 header', () => {
    const element = Object.fromEntries(range(90).map((i) => [`температура'\n${i}`, i]));
    const file = writeNpy(rt.array([element]));
    const header = new TextDecoder().decode(file.subarray(12, -90 * 8));
    expect([file[6], header.length < 10_000, (file.length - 90 * 8) % 64]).toEqual([3, true, 0]);
    expect(readNpy(rt, file).toArray()).toEqual([element]);
  });

  test('a struct array becomes a structured array, byte for byte as NumPy lays it out', () => {
    const Particle = struct({ pos: vector(2, 'float32'), id: constant('int16') });
    const header =
      "{'descr': [('pos', '<f4', (2,)), ('id', '<i2')], 'fortran_order': False, 'shape': (1,), }";
    expect(writeNpy(rt.array([{ pos: [1, -2], id: 3 }], { dtype: Particle }))).toEqual(
      npyWithHeader(`${header.padEnd(117)}\n`, hex('0000803f 000000c0 0300')),
    );
  });

  test('any view of any dtype comes back as it was', () => {
    const dtypes = ['float64', 'float32', 'int32', 'uint16', 'int8', 'bool', 'int64', 'uint64', 'complex64'];
    const views = fc
      .array(fc.constantFrom(0, 1, 2, 3, 17), { maxLength: 3 })
      .chain((shape) => fc.tuple(fc.constant(shape), layoutFor(shape.length), fc.constantFrom(...dtypes)));
    check(
      fc.property(views, ([shape, layout, dtype]) => {
        const view = laidOut(rt, shape, layout, dtype, (i) => (i % 7) * 1.5 * i);
        const back = readNpy(rt, writeNpy(view));
        expect([back.shape, back.dtype, back.toArray()]).toEqual([shape, dtype, view.toArray()]);
      }),
    );
  });

  test('any field name comes back as it was, also when the header needs version 2', () => {
    const element = { "it's\\\n": 1, 質量: 2, '😀': 3, constructor: 4, ['x'.repeat(70_000)]: 5 };
    const file = writeNpy(rt.array([element]));
    expect([file[6], readNpy(rt, file).toArray()]).toEqual([2, [element]]);
  });

  test('a writer waits for the jobs that were started before it', async () => {
    const x = rt.zeros([500_000]);
    const pending = assign.async(x, (x) => Math.cos(x), x);
    expect(readNpy(rt, writeNpy(x)).data.every((value) => value === 1)).toBe(true);
    await pending;
  });
});

describe('bad input', () => {
  const good = npy("[('a', '<f4', (2,)), ('', '|V2'), ('b', [('c', '>i2')])]", '(2, 1)', new Uint8Array(24));

  test.each([
    ['pickled', npy("'|O'", '(1,)', [1])],
    ['strings', npy("'<U3'", '(1,)', new Uint8Array(12))],
    ['field `b.name`', npy("[('b', [('name', '|S2')])]", '(1,)', [1, 2])],
    ['months or years', npy("'<m8[M]'", '(0,)')],
    ['not supported', npy("'<f16'", '(0,)')],
    ['sub-array of length 1000000000', npy("[('a', '<f8', (1000000000,))]", '(0,)')],
    ['more than 16384 numbers', npy("[('a', '<f8', (64, 64, 64, 64, 64))]", '(0,)')],
    ['is taken', npy("[('a', '<f8'), ('a', '<f8')]", '(0,)')],
    ['is taken', npy("[('__proto__', '<f8')]", '(0,)')],
    ['truncated', npy("'<f8'", '(1000000, 1000000)', [1])],
    ['mislabelled', npy("'<f4'", '(2,)', new Uint8Array(16))],
    ['whole numbers', npy("'<f8'", '(-1,)')],
    ['longer than', npy("'<f8'", '(0, 4000000000)')],
    ['nested', npyWithHeader('['.repeat(60_000))],
    ['no `shape`', npyWithHeader("{'descr': '<f8', 'fortran_order': False}")],
    ['version 4.0', npy("'<f8'", '(0,)', [], { version: 4 })],
    ['readNpz', ascii('PK\x03\x04')],
    ['not a .npy file', ascii('x,y\n1,2\n')],
    ['empty', new Uint8Array()],
  ])('the message says "%s", and nothing is allocated', (cause, file) => {
    const { allocations } = rt.stats();
    expectError(() => readNpy(rt, file), FormatError, cause);
    expect(rt.stats().allocations).toBe(allocations);
  });

  test('a file cut anywhere is called truncated', () => {
    for (let length = 1; length < good.length; length++)
      expectError(() => readNpy(rt, good.subarray(0, length)), FormatError, 'truncated');
  });

  test('a file larger than the heap is refused', async () => {
    const small = await createRuntime({ threads: 1, maxMemory: 2 ** 22 });
    expectError(() => readNpy(small, writeNpy(rt.zeros([2 ** 20]))), MemoryError, 'maxMemory');
    await small.close();
  });

  test('a path, a promise or a missing runtime is named', () => {
    expectError(() => readNpy(rt, 'data.npy'), DTypeError, 'Read the file');
    expectError(() => readNpy(rt, Promise.resolve(good)), DTypeError, 'Await');
    expectError(() => readNpy(good), DTypeError, 'runtime');
  });

  test('a fuzzed header gives an array or a typed error', () => {
    const outcomes = new Set();
    const attempt = (file) => {
      try {
        rt.scope(() => void expect(readNpy(rt, file)).toBeInstanceOf(NDArray));
        outcomes.add('array');
      } catch (error) {
        if (!(error instanceof BroadsideError)) throw error;
        outcomes.add(error.code);
      }
    };
    const edits = fc.array(fc.tuple(fc.nat(good.length), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
      maxLength: 3,
    });
    check(
      fc.property(edits, (list) =>
        attempt(
          Uint8Array.from(
            list.reduce((bytes, [at, cut, added]) => bytes.toSpliced(at, cut, ...added), [...good]),
          ),
        ),
      ),
      4000,
    );
    const atoms = `'<f8' '<M8[ns]' '>m8[0D]' '<M8[toString]' '>c8' '|V4' '|b1' '' 'a' 'b' '\\x' '\\U0011ffff' '\\' 0 1 2 -1 64 ${'9'.repeat(400)} True None {} ( ] :`;
    const { literal } = fc.letrec((tie) => ({
      literal: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...atoms.split(' ')),
        fc.array(tie('literal'), { maxLength: 3 }).map((items) => `(${items})`),
        fc
          .array(
            fc.tuple(fc.constantFrom("'a'", "'b'", "''"), tie('literal'), tie('literal'), fc.boolean()),
            { maxLength: 2 },
          )
          .map(
            (fields) =>
              `[${fields.map(([name, descr, shape, has]) => `(${name},${descr},${has ? shape : ''})`)}]`,
          ),
      ),
    }));
    const shapes = fc.oneof(fc.constantFrom('(0,)', '()'), literal);
    check(
      fc.property(literal, shapes, (descr, shape) => attempt(npy(descr, shape))),
      4000,
    );
    expect([...outcomes]).toEqual(
      expect.arrayContaining(['array', 'BAD_HEADER', 'TRUNCATED', 'UNSUPPORTED_DTYPE']),
    );
  });
});
