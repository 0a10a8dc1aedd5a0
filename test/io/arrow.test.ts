import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { DTypeError, FormatError, ShapeError, struct, vector } from 'broadside';
import { fromArrow, toArrow } from 'broadside/io';
import { expectError, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();

const { Bool, Field, FixedSizeList, Float16, Float64, Int16, Int64, Struct, Table, vectorFromArray } = arrow;

const listOf = (length, type) => new FixedSizeList(length, new Field('item', type, true));
const TYPES = {
  x: new Float64(),
  half: new Float16(),
  id: new Int64(),
  ok: new Bool(),
  grid: listOf(2, listOf(3, new Int16())),
  inner: new Struct([new Field('flags', listOf(3, new Bool()), true)]),
};
const row = (i) => ({
  x: i / 3,
  half: i / 2,
  id: 2n ** 60n + BigInt(i),
  ok: i % 3 === 0,
  grid: [
    [i, 1, 2],
    [3, 4, -i],
  ].map((line) => line.map((n) => n | 0)),
  inner: { flags: [i % 2 === 0, i % 5 === 0, true] },
});
const tableOf = (rows, types = TYPES) =>
  new Table(
    Object.fromEntries(
      Object.entries(types).map(([name, type]) => [
        name,
        vectorFromArray(
          rows.map((r) => r[name]),
          type,
        ),
      ]),
    ),
  );
const throughIpc = (table) => arrow.tableFromIPC(arrow.tableToIPC(table));

test('a table of several batches is read whole, in any slice, and after a trip through IPC', () => {
  const rows = range(40).map(row);
  const table = tableOf(rows.slice(0, 21)).concat(tableOf(rows.slice(21)));
  for (const [start, end] of [
    [0, 40],
    [3, 12],
    [11, 35],
    [22, 23],
    [5, 5],
  ]) {
    expect(fromArrow(rt, table.slice(start, end)).toArray()).toEqual(rows.slice(start, end));
    expect(fromArrow(rt, throughIpc(table).slice(start, end)).toArray()).toEqual(rows.slice(start, end));
  }
  expect(fromArrow(rt, table.batches[1]).toArray()).toEqual(rows.slice(21));
  expect(fromArrow(rt, table).dtype.fields).toMatchObject({
    half: 'float32',
    id: 'int64',
    grid: vector(2, vector(3, 'int16')),
  });
});

test('nulls need a stated fill that their column can hold', () => {
  const rows = [
    { x: 1, n: 1, v: [1, 2] },
    { x: 2, n: 2, v: [3, null] },
    { x: null, n: null, v: null },
  ];
  const table = tableOf(rows, { x: new Float64(), n: new Int16(), v: listOf(2, new Float64()) });
  const { bytesInUse } = rt.stats();
  expectError(() => fromArrow(rt, table), FormatError, '`x`', 'row 2', 'fill');
  expectError(() => fromArrow(rt, table, { fill: { x: 0 } }), FormatError, '`n`');
  expectError(() => fromArrow(rt, table, { fill: NaN }), DTypeError, 'int16');
  expect(rt.stats().bytesInUse).toBe(bytesInUse);
  expect(fromArrow(rt, table.slice(0, 1)).toArray()).toEqual([rows[0]]);
  expect(fromArrow(rt, table.slice(1), { fill: { x: NaN, n: -1, v: 9 } }).toArray()).toEqual([
    { x: 2, n: 2, v: [3, 9] },
    { x: NaN, n: -1, v: [9, 9] },
  ]);
});

test('a short column of any type ends in nulls', () => {
  const short = arrow.tableFromArrays({ a: [1, 2, 3], b: [1] });
  expect(fromArrow(rt, short, { fill: -1 }).field('b').toArray()).toEqual([1, -1, -1]);
  expectError(() => fromArrow(rt, short), FormatError, '`b`', 'row 1', 'fill');
  for (const [name, type] of Object.entries(TYPES)) {
    const long = vectorFromArray(range(200), new Int16());
    const table = new Table({ long, [name]: vectorFromArray([row(3)[name]], type) });
    const read = fromArrow(rt, table, { fill: 1 }).field(name);
    expect(read.get(0)).toEqual(row(3)[name]);
    expect(new Set(Array.from(read.view('1:').toTypedArray(), Number))).toEqual(new Set([1]));
  }
});

test.each([
  [new arrow.TimestampSecond(), BigInt64Array.of(-2n, 0n), -2000],
  [new arrow.TimestampMillisecond('Asia/Tokyo'), BigInt64Array.of(5n, 0n), 5],
  [new arrow.TimestampMicrosecond(), BigInt64Array.of(1500n, 0n), 1.5],
  [new arrow.TimestampNanosecond(), BigInt64Array.of(1_700_000_000_123_000_000n, 0n), 1_700_000_000_123],
  [new arrow.DateDay(), Int32Array.of(19_782, 0), Date.UTC(2024, 1, 29)],
  [new arrow.DateMillisecond(), BigInt64Array.of(86_400_000n, 0n), Date.UTC(1970, 0, 2)],
  [new arrow.DurationSecond(), BigInt64Array.of(90n, 0n), 90_000],
  [new arrow.TimeSecond(), Int32Array.of(60, 0), 60_000],
  [new arrow.TimeNanosecond(), BigInt64Array.of(2_000_000n, 0n), 2],
])('a column of %s gives milliseconds, with NaN for a null', (type, data, milliseconds) => {
  const column = arrow.makeData({ type, length: 2, nullCount: 1, nullBitmap: Uint8Array.of(1), data });
  const table = throughIpc(new Table({ at: arrow.makeVector(column) }));
  const read = (options) => fromArrow(rt, table.concat(table), options).field('at').toArray();
  expect(read()).toEqual([milliseconds, NaN, milliseconds, NaN]);
  expect(read({ fill: -1 })[1]).toBe(-1);
  expect(read({ dates: 'raw', fill: 0 })).toEqual([...data, ...data]);
});

test('a table of 300 columns, one of them a list of 128 floats, goes in and out', () => {
  const types = Object.fromEntries(range(300).map((i) => [`c${i}`, i ? TYPES.x : listOf(128, TYPES.x)]));
  const wide = Object.fromEntries(range(300).map((i) => [`c${i}`, i || range(128)]));
  const there = fromArrow(rt, tableOf([wide], types));
  expect(fromArrow(rt, throughIpc(toArrow(there))).toArray()).toEqual([wide]);
});

test('a column of strings is named, and can be left out', () => {
  const table = arrow.tableFromArrays({ name: ['a', 'b'], x: Float32Array.of(1, 2) });
  expectError(() => fromArrow(rt, table), FormatError, '`name`', 'Utf8', 'columns');
  expect(fromArrow(rt, table, { columns: ['x'] }).toArray()).toEqual([{ x: 1 }, { x: 2 }]);
  expectError(() => fromArrow(rt, table, { columns: ['y'] }), DTypeError, 'name, x');
  expectError(() => fromArrow(rt, table, { fill: null }), DTypeError, 'fill');
  expectError(() => fromArrow(rt, [{ x: 1 }]), DTypeError, 'Table');
});

test('a view of structs becomes a table that Arrow reads', () => {
  const rows = range(11).map(row);
  const table = toArrow(fromArrow(rt, tableOf(rows)).view('::-1'));
  expect(table).toBeInstanceOf(Table);
  const json = (value) =>
    JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? String(part) : part));
  expect(json(throughIpc(table).toArray())).toBe(json(rows.toReversed()));
});

test('plain numbers become one column, and an empty array an empty table', () => {
  expect(
    toArrow(rt.array([1, 2]), { arrow })
      .getChild('value')
      .toArray(),
  ).toEqual(Float64Array.of(1, 2));
  const empty = toArrow(rt.zeros([0], struct({ pos: vector(3) })));
  expect([empty.numRows, String(empty.schema.fields[0])]).toEqual([0, 'pos: FixedSizeList[3]<Float64>']);
  expectError(() => toArrow(rt.zeros([2, 2])), ShapeError, '1-d');
});
