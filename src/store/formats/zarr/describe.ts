/** From the options of `createZarr` to a new array's metadata. */
import { formatDType, isComplexName, type DType } from '../../../array/dtype.js';
import { layoutOf } from '../../../array/layout.js';
import { MAX_AXES, formatShape, type Shape } from '../../../array/shape.js';
import { DTypeError, ShapeError, describeValue } from '../../../errors.js';
import { describeLayout, parseDescr } from '../../../io/npy/descr.js';
import { parseLiteral } from '../../../io/npy/python-literal.js';
import type { CodecConfig } from '../codecs/codec.js';
import { slabsOf } from '../grid.js';
import type { CreateZarrOptions } from '../options.js';
import { scalarBytes } from './fill.js';
import { formatJson, isRecord, type Json } from './json.js';

const LEVELS = {
  blosc: { usual: 5, most: 9 },
  zstd: { usual: 1, most: 22 },
  gzip: { usual: 1, most: 9 },
  zlib: { usual: 1, most: 9 },
};
const LITTLE_ENDIAN = { name: 'bytes', configuration: { endian: 'little' } };

const badOption = (rule: string, given: unknown): DTypeError =>
  new DTypeError('BAD_OPTION', `${rule}; got ${describeValue(given)}.`);

function toExtents(given: unknown, name: string, least: number, rank?: number): number[] {
  const extents: unknown = typeof given === 'number' ? new Array<number>(rank ?? 1).fill(given) : given;
  const isExtent = (extent: unknown): boolean => Number.isSafeInteger(extent) && (extent as number) >= least;
  if (
    Array.isArray(extents) &&
    extents.length === (rank ?? Math.min(extents.length, MAX_AXES)) &&
    [...(extents as unknown[])].every(isExtent)
  )
    return [...(extents as number[])];
  const got = Array.isArray(given) ? formatShape(given as Shape) : describeValue(given);
  const axes = rank === undefined ? 'each axis' : `each of the ${rank} axes`;
  throw new ShapeError(
    'BAD_SHAPE',
    `The ${name} of createZarr needs a whole number from ${least} up for ${axes}; got ${got}.`,
  );
}

function toCompressor(
  { compressor = 'blosc', level }: CreateZarrOptions,
  format: number,
  typesize: number,
): CodecConfig | null {
  if (compressor === null) {
    if (level !== undefined) throw badOption('level needs a compressor', compressor);
    return null;
  }
  if (typeof compressor !== 'string' || !Object.hasOwn(LEVELS, compressor))
    throw badOption("compressor is 'blosc', 'zstd', 'gzip', 'zlib' or null", compressor);
  const { usual, most } = LEVELS[compressor];
  level ??= usual;
  if (!Number.isInteger(level) || level < 0 || level > most)
    throw badOption(`level is a whole number from 0 to ${most}`, level);
  if (compressor === 'blosc') {
    const shuffle = format === 2 ? { shuffle: 1 } : { shuffle: 'shuffle', typesize };
    return { name: compressor, configuration: { cname: 'lz4', clevel: level, ...shuffle, blocksize: 0 } };
  }
  if (format === 2 || compressor === 'gzip') return { name: compressor, configuration: { level } };
  return compressor === 'zlib'
    ? { name: 'numcodecs.zlib', configuration: { level } }
    : { name: compressor, configuration: { level, checksum: false } };
}

function toFill(fill: unknown, dtype: DType, bytes: number): unknown {
  if (typeof dtype !== 'string') {
    if (fill === 0) return btoa('\0'.repeat(bytes));
    throw badOption('The fill value of a struct is 0', fill);
  }
  if (isComplexName(dtype)) return [toFill(fill, 'float64', bytes), 0];
  const fits =
    typeof fill !== 'string' && scalarBytes(dtype, fill) && (dtype !== 'bool' || Number(fill) <= 1);
  if (!fits) throw badOption(`fill must be a value of ${dtype}`, fill);
  if (dtype === 'bool') return Boolean(fill);
  const value = typeof fill === 'boolean' ? Number(fill) : fill;
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

function toAttributes(attributes: unknown): Json {
  try {
    if (isRecord(attributes) && formatJson(attributes)) return attributes;
  } catch {
    // Reported below.
  }
  throw badOption('attributes is an object that JSON can hold', attributes);
}

/** The documents by key. The one that makes it an array comes last. */
export function describeArray(options: CreateZarrOptions): [key: string, document: Json][] {
  const { dtype = 'float64', format = options.shards === undefined ? 2 : 3, fill = 0 } = options;
  if (format !== 2 && format !== 3) throw badOption('format is 2 or 3', format);
  const shape = toExtents(options.shape, 'shape', 0);
  const descr = parseLiteral(describeLayout(layoutOf(dtype), 'unicode').descr);
  const element = parseDescr(descr, false);
  if (formatDType(element.dtype) !== formatDType(dtype) || (format === 3 && typeof dtype !== 'string')) {
    const fix =
      typeof dtype === 'string'
        ? 'Use uint8'
        : dtype.kind === 'vector'
          ? 'Give the array another axis'
          : 'A struct needs format 2, and no constant field';
    throw new DTypeError('BAD_DTYPE', `Zarr ${format} has no type for ${formatDType(dtype)}. ${fix}.`);
  }
  const shards =
    options.shards === undefined ? undefined : toExtents(options.shards, 'shards', 1, shape.length);
  const chunks = toExtents(
    options.chunks ?? shards ?? slabsOf(shape, element.bytes),
    'chunks',
    1,
    shape.length,
  );
  if (shards && format === 2) throw badOption('shards need format 3', format);
  if (shards?.some((extent, axis) => extent % chunks[axis] !== 0))
    throw new ShapeError(
      'BAD_SHAPE',
      `Shards of ${formatShape(shards)} are not made of whole chunks of ${formatShape(chunks)}.`,
    );
  const compressor = toCompressor(options, format, element.bytes);
  const attributes = toAttributes(options.attributes ?? {});
  const common = { zarr_format: format, shape, fill_value: toFill(fill, dtype, element.bytes) };
  if (format === 2) {
    const codec = compressor && { id: compressor.name, ...compressor.configuration };
    // xarray takes the fill value for "missing", and would show every 0 as NaN. With null, both still fill with zeros.
    if (options.fill === undefined && '_ARRAY_DIMENSIONS' in attributes) common.fill_value = null;
    const array = { ...common, chunks, dtype: descr, order: 'C', compressor: codec, filters: null };
    return [
      ['.zattrs', attributes],
      ['.zarray', array],
    ];
  }
  const codecs = compressor ? [LITTLE_ENDIAN, compressor] : [LITTLE_ENDIAN];
  const index = { index_codecs: [LITTLE_ENDIAN, { name: 'crc32c' }], index_location: 'end' };
  const array = {
    ...common,
    node_type: 'array',
    data_type: dtype,
    chunk_grid: { name: 'regular', configuration: { chunk_shape: shards ?? chunks } },
    chunk_key_encoding: { name: 'default', configuration: { separator: '/' } },
    codecs: shards
      ? [{ name: 'sharding_indexed', configuration: { chunk_shape: chunks, codecs, ...index } }]
      : codecs,
    attributes,
  };
  return [['zarr.json', array]];
}
