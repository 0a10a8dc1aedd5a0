import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetMetadata } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { BroadsideError, FormatError } from 'broadside';
import { readParquet } from 'broadside/io';
import { pagesOf } from '../../src/io/parquet/pages.js';
import { expectError, range, runtimeForFile } from '../support/arrays.js';
import { ascii, hex } from './files.js';
import { plain } from './tables.js';

const rt = await runtimeForFile({ threads: 1, maxMemory: 2 ** 26 });

/** A frame of one raw block. `npm run check:tables` reads a file that zstd itself made. */
function zstdFrame(bytes) {
  const frame = Buffer.concat([hex('28b52ffd a0 00000000 000000'), bytes]);
  frame.writeUInt32LE(bytes.length, 5);
  frame.writeUIntLE((bytes.length << 3) | 1, 9, 3);
  return frame;
}
const compressors = { GZIP: gzipSync, ZSTD: zstdFrame, BROTLI: (bytes) => bytes };

const fileOf = (columns, options) =>
  new Uint8Array(
    parquetWriteBuffer({
      columnData: Object.entries(columns).map(([name, data]) => ({ name, data })),
      compressors,
      ...options,
    }),
  );
const typed = (data, element, options) =>
  fileOf(
    { x: data },
    {
      schema: [
        { name: 'root', num_children: 1 },
        { name: 'x', repetition_type: 'OPTIONAL', ...element },
      ],
      ...options,
    },
  );
const read = async (file, options) => plain(await readParquet(rt, file, options));

const rows = range(500);
const COLUMNS = {
  id: rows.map((i) => 2n ** 60n + BigInt(i)),
  x: rows.map((i) => (i % 7 ? i / 3 : null)),
  late: rows.map((i) => (i === 400 ? null : BigInt(i % 5))),
  ok: rows.map((i) => i % 3 === 0),
  city: rows.map((i) => ['Oslo', 'Zürich', null, ''][i % 4]),
  unique: rows.map((i) => `name ${i}`),
  at: rows.map((i) => (i ? new Date(i * 1e9) : null)),
};

test.each(['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD'])(
  'a file of many pages and row groups is read in %s',
  async (codec) => {
    const table = await readParquet(rt, fileOf(COLUMNS, { codec, rowGroupSize: 150, pageSize: 256 }));
    const numbers = (values) => values.map((value) => Number(value ?? NaN));
    expect(plain(table)).toEqual({
      ...COLUMNS,
      x: numbers(COLUMNS.x),
      late: numbers(COLUMNS.late),
      at: numbers(COLUMNS.at),
    });
    expect([table.columns.city.dtype, table.columns.city.get(2), table.labels.city]).toEqual([
      'int32',
      -1,
      ['Oslo', 'Zürich', ''],
    ]);
  },
);

const stamp = (type, unit) => ({ type: 'INT64', logical_type: { type, isAdjustedToUTC: true, unit } });

test.each([
  [{ type: 'INT32', converted_type: 'INT_8' }, -5, 'int8', -5],
  [{ type: 'INT32', converted_type: 'UINT_32' }, 2 ** 32 - 1, 'uint32', 2 ** 32 - 1],
  [{ type: 'INT64', converted_type: 'UINT_64' }, 2n ** 64n - 1n, 'uint64', 2n ** 64n - 1n],
  [{ type: 'FLOAT' }, 0.5, 'float32', 0.5],
  [{ type: 'INT32', logical_type: { type: 'DECIMAL', scale: 2, precision: 9 } }, 125, 'float64', 1.25],
  [{ type: 'INT32', converted_type: 'DATE' }, 19_782, 'float64', Date.UTC(2024, 1, 29)],
  [stamp('TIMESTAMP', 'MICROS'), 1500n, 'float64', 1.5],
  [stamp('TIMESTAMP', 'NANOS'), 1_700_000_000_123_000_000n, 'float64', 1_700_000_000_123],
  [stamp('TIME', 'MICROS'), 60_000_000n, 'float64', 60_000],
])('a column of %j has its dtype and value', async (element, stored, dtype, value) => {
  const { x } = (await readParquet(rt, typed([stored], element))).columns;
  expect([x.dtype, x.toArray()]).toEqual([dtype, [value]]);
});

test('dates may be kept as they are stored', async () => {
  const file = typed([1_700_000_000_123_456_789n], stamp('TIMESTAMP', 'NANOS'));
  expect(await read(file, { dates: 'raw' })).toEqual({ x: [1_700_000_000_123_456_789n] });
});

test('differences of uint32 may start from a value of 33 bits, as DuckDB writes them', () => {
  const columnData = [
    {
      name: 'x',
      data: [4_294_967_290n, 7n],
      type: 'INT64',
      nullable: false,
      encoding: 'DELTA_BINARY_PACKED',
    },
  ];
  const file = new Uint8Array(parquetWriteBuffer({ columnData }));
  const chunk = { ...parquetMetadata(file).row_groups[0].columns[0].meta_data, type: 'INT32' };
  const element = { name: 'x', type: 'INT32', converted_type: 'UINT_32', repetition_type: 'REQUIRED' };
  const [page] = pagesOf(file, chunk, { element, schemaPath: [{ element: {} }, { element }] }, 2);
  expect([...page.values]).toEqual([4_294_967_290, 7]);
});

test('integers that NaN would round need a fill for their nulls', async () => {
  const { bytesInUse } = rt.stats();
  const file = fileOf({ first: [1, 2], id: [2n ** 60n, null] });
  await expect(read(file)).rejects.toThrow(/"id" has nulls.*fill/);
  await expect(read(file, { fill: 2n ** 63n })).rejects.toThrow('does not fit the int64');
  expect(rt.stats().bytesInUse).toBeLessThanOrEqual(bytesInUse);
  expect((await read(file, { fill: -1 })).id).toEqual([2n ** 60n, -1n]);
});

test('columns are chosen by name, and a nested one does not block the others', async () => {
  expect(Object.keys(await read(fileOf(COLUMNS), { columns: ['ok', 'x'] }))).toEqual(['ok', 'x']);
  await expect(read(fileOf(COLUMNS), { columns: ['y'] })).rejects.toThrow('It has "id", "x"');
  const schema = [
    { name: 'root', num_children: 2 },
    { name: 'n', type: 'INT32', repetition_type: 'REQUIRED' },
    { name: 'point', num_children: 1, repetition_type: 'REQUIRED' },
    { name: 'x', type: 'DOUBLE', repetition_type: 'REQUIRED' },
  ];
  const file = fileOf({ n: [1], point: [{ x: 2 }] }, { schema });
  const table = await readParquet(rt, file);
  expect(plain(table)).toEqual({ n: [1] });
  expectError(() => table.columns.point, FormatError, '"point"', 'structs');
  await expect(read(file, { columns: ['n', 'point'] })).rejects.toThrow('structs');
});

test('a file with no rows has empty columns', async () => {
  expect(await read(typed([], { type: 'DOUBLE' }))).toEqual({ x: [] });
});

test.each([
  ['TRUNCATED', new Uint8Array()],
  ['TRUNCATED', fileOf(COLUMNS).subarray(0, -1)],
  ['NOT_PARQUET', ascii('x,y\n1,2\n')],
  ['BAD_PARQUET', ascii('PAR1\xff\xff\xff\xffPAR1')],
  ['UNSUPPORTED_ARCHIVE', fileOf(COLUMNS, { codec: 'BROTLI' })],
])('bad file %# is refused as %s', (code, file) => expect(read(file)).rejects.toMatchObject({ code }));

test('a damaged file gives a table or a typed error', async () => {
  const few = Object.fromEntries(
    Object.entries(COLUMNS).map(([name, values]) => [name, values.slice(0, 20)]),
  );
  const files = ['UNCOMPRESSED', 'SNAPPY'].map((codec) => fileOf(few, { codec }));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  for (const [file, list] of fc.sample(fc.tuple(fc.constantFrom(...files), edits), {
    seed: 1,
    numRuns: 1500,
  })) {
    const damaged = file.slice();
    for (const [at, byte] of list) damaged[at % file.length] = byte;
    await readParquet(rt, damaged).then(
      ({ columns }) => Object.values(columns).forEach((column) => column.dispose()),
      (error) => expect(error).toBeInstanceOf(BroadsideError),
    );
  }
});
