/** zarrita and the specification are the references here. `npm run check:zarr` has zarr-python and xarray. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import * as zarrita from 'zarrita';
import { assemble } from '../../../scripts/blosc/assemble.js';
import { createRuntime } from '../../../src/index.js';
import { BINARY } from '../../../src/store/formats/codecs/blosc/binary.js';
import { crc32c } from '../../../src/store/formats/codecs/crc32c.js';
import { createZarrStore, openZarrStore, type OpenZarrOptions } from '../../../src/store/formats/index.js';
import { scratchFolder } from './support.js';
import { readWhole, writeWhole } from './whole.js';

const rt = await createRuntime({ threads: 3 });
afterAll(() => rt.close());

const json = (value: unknown) => new TextEncoder().encode(JSON.stringify(value));
const bytesOf = (values: ArrayBufferView) => new Uint8Array(values.buffer);
const valuesIn = async (source: Parameters<typeof openZarrStore>[0], options?: OpenZarrOptions) =>
  (await readWhole(rt, await openZarrStore(source, options))).toArray();

function v2(array: object, chunks: Record<string, ArrayBufferView> = {}, attributes = {}) {
  const usual = { zarr_format: 2, order: 'C', compressor: null, filters: null, fill_value: null };
  return new Map<string, Uint8Array>([
    ['/.zarray', json({ ...usual, shape: [4], chunks: [4], dtype: '<i2', ...array })],
    ['/.zattrs', json(attributes)],
    ...Object.entries(chunks).map(([key, values]) => [`/${key}`, bytesOf(values)] as const),
  ]);
}

const LAYOUTS = [{ format: 2 }, { format: 3 }, { shards: [300, 400] }] as const;

test.each(
  LAYOUTS.flatMap((layout) =>
    (['blosc', 'zstd', 'gzip', 'zlib', null] as const).map((compressor) => ({ ...layout, compressor })),
  ),
)('zarrita reads what we write, and so do we: %j', async (options) => {
  const shape = [310, 230];
  const data = Float64Array.from({ length: 310 * 230 }, (_, i) => Math.round(99 * Math.sin(i / 70)) / 4);
  const map = new Map<string, Uint8Array>();
  const store = await createZarrStore(map, { shape, chunks: [150, 200], ...options });
  await writeWhole(store, rt.array(data, { shape }));
  const getRange = async (key: string, range: zarrita.RangeQuery) =>
    'offset' in range
      ? map.get(key)?.slice(range.offset, range.offset + range.length)
      : map.get(key)?.slice(-range.suffixLength);
  const theirs = await zarrita.open(
    { get: async (key: string) => map.get(key), getRange },
    { kind: 'array' },
  );
  expect(Buffer.compare(bytesOf((await zarrita.get(theirs)).data as Float64Array), bytesOf(data))).toBe(0);
  const ours = await readWhole(rt, await openZarrStore(map));
  expect(Buffer.compare(bytesOf((ours.data as Float64Array).slice()), bytesOf(data))).toBe(0);
});

test('Blosc agrees with c-blosc in both directions, for runs of every length', async () => {
  const runs = fc.array(
    fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 40 }), fc.integer({ min: 1, max: 300 })),
    {
      minLength: 1,
    },
  );
  const dtypes = fc.constantFrom('uint8', 'uint16', 'uint32', 'uint64' as const);
  const Blosc = await zarrita.registry.get('blosc')!();
  const reference = Blosc.fromConfig({ cname: 'lz4', clevel: 5, shuffle: 1, blocksize: 0 }, {} as never);
  const agrees = fc.asyncProperty(runs, dtypes, async (pieces, dtype) => {
    const all = pieces.flatMap(([piece, times]) =>
      Array<number[]>(times)
        .fill([...piece])
        .flat(),
    );
    const bytes = new Uint8Array(Math.ceil(all.length / 8) * 8);
    bytes.set(all);
    const size = bytes.length / (Number(dtype.slice(4)) / 8);
    const map = new Map<string, Uint8Array>();
    const store = await createZarrStore(map, { shape: size, chunks: size, dtype });
    map.set('/0', await reference.encode(bytes));
    const values = await readWhole(rt, store);
    expect(Buffer.compare(bytesOf((values.data as Uint8Array).slice()), bytes)).toBe(0);
    await writeWhole(store, values);
    expect(Buffer.compare(await reference.decode(map.get('/0')), bytes)).toBe(0);
  });
  await fc.assert(agrees, { seed: 1, numRuns: 60 });
});

test("Blosc's binary is what its source assembles to", async () => expect(BINARY).toBe(await assemble()));

test('the checksum has the check value of CRC-32C', () =>
  expect(crc32c(new TextEncoder().encode('123456789'))).toBe(0xe3069283));

test('column-major, big-endian, edge and missing chunks', async () => {
  const array = { shape: [2, 5], chunks: [2, 2], order: 'F', dtype: '>i2', fill_value: -9 };
  const chunks = {
    '0.0': Uint8Array.of(0, 1, 0, 2, 0, 3, 1, 0),
    '0.2': Uint8Array.of(0, 5, 0, 6, 7, 7, 7, 7),
  };
  expect(await valuesIn(v2(array, chunks))).toEqual([
    [1, 3, -9, -9, 5],
    [2, 256, -9, -9, 6],
  ]);
});

test.each([
  ['<f4', 'NaN', NaN],
  ['>f8', '-Infinity', -Infinity],
  ['<f2', 0.5, 0.5],
  ['|b1', true, true],
  ['<i4', null, 0],
])('a missing chunk of %s holds %s', async (dtype, fill_value, expected) =>
  expect(await valuesIn(v2({ dtype, fill_value, shape: [1] }))).toEqual([expected]),
);

test("xarray's packed and masked numbers are unpacked, and are then not written", async () => {
  const attributes = { _ARRAY_DIMENSIONS: ['x'], scale_factor: 0.5, add_offset: 10 };
  const map = v2({ fill_value: -1, shape: [5] }, { 0: Int16Array.of(0, 1, -1, 4) }, attributes);
  expect(await valuesIn(map)).toEqual([10, 10.5, NaN, 12, NaN]);
  expect(await valuesIn(map, { unpack: false })).toEqual([0, 1, -1, 4, -1]);
  await expect(writeWhole(await openZarrStore(map), rt.zeros(5))).rejects.toThrow(/packed.*unpack: false/);
});

test("netCDF's _Unsigned applies to the numbers and to their mark", async () => {
  const map = v2({}, { 0: Int16Array.of(1, -2, -1, 0) }, { _Unsigned: 'true', _FillValue: -1 });
  expect(await valuesIn(map)).toEqual([1, 65534, NaN, 0]);
});

test.each([
  ['days since 2001-02-03 00:00:00', 'proleptic_gregorian', 2, '2001-02-05T00:00Z'],
  ['Hours since 1900-1-1', undefined, -1.5, '1899-12-31T22:30Z'],
  ['seconds since 1992-10-8 15:15:42.5 -6:00', 'gregorian', 1, '1992-10-08T21:15:43.500Z'],
  ['microseconds since 2020-01-01T00:00:00+05:30', 'standard', 3000, '2019-12-31T18:30:00.003Z'],
  ['days since 1582-10-04', 'standard', 1, '1582-10-15T00:00Z'],
  ['hours since 1-1-1 00:00:0.0', 'standard', 17_067_072, '1948-01-01T00:00Z'],
])('a time in %s is given in milliseconds', async (units, calendar, count, date) => {
  const map = v2({ dtype: '<f8', shape: [2] }, { 0: Float64Array.of(count, NaN, 0, 0) }, { units, calendar });
  expect(await valuesIn(map)).toEqual([Date.parse(date), NaN]);
  expect(await valuesIn(map, { dates: 'raw' })).toEqual([count, NaN]);
});

test('int64 times are exact, or missing, and a span is one only if xarray says so', async () => {
  const counts = BigInt64Array.of(1_700_000_000_123_000_000n, -(2n ** 63n), -1n, 0n);
  const read = (attributes: object) => valuesIn(v2({ dtype: '<i8' }, { 0: counts }, attributes));
  const times = [1_700_000_000_123, NaN, NaN, 0];
  expect(await read({ units: 'nanoseconds since 1970-01-01', _FillValue: -1 })).toEqual(times);
  expect(await read({ units: 'nanoseconds', dtype: 'timedelta64[ns]', _FillValue: -1 })).toEqual(times);
  expect(await read({ units: 'days' })).toEqual([...counts]);
});

test.each([
  { units: 'days since 2000-01-01', calendar: 'noleap' },
  { units: 'months since 2000-01-01' },
  { units: 'days since 2001-02-29' },
])('times with %j are only read raw', async (attributes) => {
  const map = v2({}, { 0: Int16Array.of(1, 2, 3, 4) }, attributes);
  await expect(openZarrStore(map)).rejects.toThrow(/dates: 'raw'/);
  expect(await valuesIn(map, { dates: 'raw' })).toEqual([1, 2, 3, 4]);
});

test.each([{ scale_factor: 0.5, add_offset: 10 }, { units: 'days since 1970-01-02' }])(
  'a copy with the attributes of an array with %j has its values',
  async (given) => {
    const source = await openZarrStore(
      v2({}, { 0: Int16Array.of(-20, -1, 0, 4) }, { ...given, _ARRAY_DIMENSIONS: ['x'] }),
    );
    const [values, map] = [await readWhole(rt, source), new Map<string, Uint8Array>()];
    await writeWhole(await createZarrStore(map, { shape: 4, attributes: source.attributes }), values);
    expect(await valuesIn(map)).toEqual(values.toArray());
    expect(JSON.parse(new TextDecoder().decode(map.get('/.zarray')))).toHaveProperty('fill_value', null);
  },
);

test('a group names its arrays', async () => {
  const folder = scratchFolder();
  for (const path of ['rain', 'wind']) await createZarrStore(folder, { shape: 2, path, fill: 3 });
  await expect(openZarrStore(folder)).rejects.toThrow(/group of rain, wind.*path: "rain"/);
  expect(await valuesIn(folder, { path: 'wind' })).toEqual([3, 3]);
  expect(JSON.parse(readFileSync(`${folder}/.zgroup`, 'utf8'))).toEqual({ zarr_format: 2 });
});

test.each([
  [{ dtype: '<U4' }, 'UNSUPPORTED_DTYPE'],
  [{ compressor: { id: 'bz2' } }, 'UNSUPPORTED'],
  [{ chunks: [0] }, 'BAD_METADATA'],
  [{ chunks: [2, 2] }, 'BAD_METADATA'],
  [{ chunks: [2 ** 40] }, 'UNSUPPORTED'],
  [{ order: 'K' }, 'BAD_METADATA'],
  [{ fill_value: 1e6 }, 'BAD_METADATA'],
])('metadata with %j is refused', (array, code) =>
  expect(openZarrStore(v2(array))).rejects.toMatchObject({ name: 'FormatError', code }),
);

test.each([
  { shape: [-1] },
  { chunks: [1, 1] },
  { compressor: 'rar' },
  { level: 10 },
  { shards: 3, chunks: 2 },
  { chunk: 2 },
])('createZarr refuses %j before it writes', async (options) => {
  const map = new Map();
  await expect(createZarrStore(map, { shape: 6, ...options } as never)).rejects.toHaveProperty('code');
  expect(map.size).toBe(0);
});
