/**
 * Both versions of an array's metadata, checked and brought to one form. zarrita's arrays are not used, because they
 * have no complex numbers, dates or records, and no float16 in Node 20.
 */
import { MAX_ARRAY_SIZE, MAX_AXES, formatShape, range, sizeOf, type Shape } from '../../../array/shape.js';
import { FormatError, describeValue } from '../../../errors.js';
import type { Literal } from '../../../io/npy/python-literal.js';
import type { CodecConfig } from '../codecs/codec.js';
import { badMetadata, formatJson, isRecord, type Json } from './json.js';

export interface Sharding {
  readonly shape: Shape;
  readonly indexAtStart: boolean;
  readonly indexIsBigEndian: boolean;
  readonly indexHasChecksum: boolean;
}

export interface Metadata {
  readonly format: 2 | 3;
  readonly shape: Shape;
  readonly chunks: Shape;
  /** The element, as NumPy describes it. */
  readonly descr: Literal;
  readonly fill: unknown;
  readonly order: readonly number[];
  /** From a chunk's records to what is stored. */
  readonly codecs: readonly CodecConfig[];
  readonly sharding?: Sharding;
  readonly attributes: Json;
  keyOf(index: readonly number[]): string;
}

export const unsupported = (what: string): FormatError =>
  new FormatError('UNSUPPORTED', `${what} is not supported`);

function toExtents(value: unknown, name: string, least: number, rank?: number): Shape {
  const isExtent = (extent: unknown): boolean => Number.isSafeInteger(extent) && (extent as number) >= least;
  if (
    Array.isArray(value) &&
    value.length <= MAX_AXES &&
    value.length === (rank ?? value.length) &&
    value.every(isExtent)
  )
    return value as number[];
  throw badMetadata(`${name} does not have a whole number from ${least} up for each axis`);
}

function toChunks(value: unknown, shape: Shape): Shape {
  // zarr-python gives an empty axis chunks of 0.
  const fixed = Array.isArray(value)
    ? value.map((extent: unknown, axis) => (shape[axis] === 0 ? extent || 1 : extent))
    : value;
  const chunks = toExtents(fixed, 'the shape of a chunk', 1, shape.length);
  if (sizeOf(chunks) > MAX_ARRAY_SIZE) throw unsupported(`a chunk as large as ${formatShape(chunks)}`);
  return chunks;
}

function toSeparator(value: unknown): string {
  if (value === '.' || value === '/') return value;
  throw badMetadata(`the separator is ${describeValue(value)}`);
}

function toRecords(value: unknown, name: string): Json[] {
  if (Array.isArray(value) && value.every(isRecord)) return value;
  throw badMetadata(`${name} is not a list of objects`);
}

const flatKeys = (separator: string) => (index: readonly number[]) => index.join(separator) || '0';

export function parseV2(document: Json, attributes: Json): Metadata {
  const { zarr_format, order, compressor, filters } = document;
  if (zarr_format !== 2) throw badMetadata(`zarr_format is ${describeValue(zarr_format)} in .zarray`);
  if (order !== 'C' && order !== 'F') throw badMetadata(`order is ${describeValue(order)}`);
  const shape = toExtents(document.shape, 'shape', 0);
  const codecs = [
    ...toRecords(filters ?? [], 'filters'),
    ...toRecords(compressor ? [compressor] : [], 'compressor'),
  ];
  return {
    format: 2,
    shape,
    chunks: toChunks(document.chunks, shape),
    descr: document.dtype as Literal,
    fill: document.fill_value ?? null,
    order: order === 'C' ? range(shape.length) : range(shape.length).reverse(),
    codecs: codecs.map(({ id, ...configuration }) => ({ name: String(id), configuration })),
    attributes,
    keyOf: flatKeys(toSeparator(document.dimension_separator ?? '.')),
  };
}

/** A name alone is short for an object with no configuration. */
function toNamed(value: unknown, role: string): CodecConfig {
  const { name, configuration = {} } = isRecord(value) ? value : { name: value };
  if (typeof name !== 'string' || !isRecord(configuration)) throw badMetadata(`${role} has no name`);
  return { name: name.replace(/^numcodecs\./, ''), configuration };
}

function toCodecs(value: unknown): CodecConfig[] {
  if (!Array.isArray(value)) throw badMetadata('codecs is not a list');
  return value.map((codec) => toNamed(codec, 'a codec'));
}

/** Splits a list of codecs into what it says of the order of axes and of bytes, and the rest. */
function interpret(
  all: CodecConfig[],
  rank: number,
): { order: number[]; isBigEndian: boolean; codecs: CodecConfig[] } {
  let order = range(rank);
  let isBigEndian = false;
  const codecs: CodecConfig[] = [];
  for (const codec of all) {
    const { order: given, endian } = codec.configuration;
    if (codec.name === 'transpose') {
      const axes =
        given === 'C'
          ? range(rank)
          : given === 'F'
            ? range(rank).reverse()
            : toExtents(given, 'order', 0, rank);
      if (!range(rank).every((axis) => axes.includes(axis))) throw badMetadata('order is not a permutation');
      if (codecs.length > 0) throw unsupported(`a transpose after ${codecs[0].name}`);
      order = axes.map((axis) => order[axis]);
    } else if (codec.name === 'bytes') {
      if (endian !== undefined && endian !== 'big' && endian !== 'little')
        throw badMetadata('endian is neither big nor little');
      isBigEndian = endian === 'big';
    } else if (codec.name === 'sharding_indexed')
      throw unsupported('a shard inside a shard, or beside another codec,');
    else codecs.push(codec);
  }
  return { order, isBigEndian, codecs };
}

function toDescr(dataType: unknown, isBigEndian: boolean): string {
  const { name, configuration } = toNamed(dataType, 'data_type');
  const endian = isBigEndian ? '>' : '<';
  const [, kind, bits] = /^(u?int|float|complex)(\d+)$/.exec(name) ?? [];
  if (kind) return `${endian}${kind[0]}${Number(bits) / 8}`;
  if (name === 'bool') return '|b1';
  const time = { 'numpy.datetime64': 'M8', 'numpy.timedelta64': 'm8' }[name];
  const { scale_factor: step = 1, unit } = configuration;
  if (time)
    return endian + time + (unit === 'generic' ? '' : `[${Number(step)}${String(unit).replace('μ', 'u')}]`);
  throw new FormatError(
    'UNSUPPORTED_DTYPE',
    `it holds ${describeValue(name)}. Save numbers, or a code for each string`,
  );
}

function toSharding(shape: Shape, chunks: Shape, { index_codecs, index_location = 'end' }: Json): Sharding {
  if (shape.some((extent, axis) => extent % chunks[axis] !== 0))
    throw badMetadata('a shard is not made of whole chunks');
  if (index_location !== 'start' && index_location !== 'end')
    throw badMetadata('index_location is neither start nor end');
  const { order, isBigEndian, codecs } = interpret(toCodecs(index_codecs), shape.length + 1);
  if (order.some((axis, i) => axis !== i) || codecs.some(({ name }, i) => name !== 'crc32c' || i > 0))
    throw unsupported("this encoding of a shard's index");
  return {
    shape,
    indexAtStart: index_location === 'start',
    indexIsBigEndian: isBigEndian,
    indexHasChecksum: codecs.length > 0,
  };
}

function toKeys(encoding: unknown): Metadata['keyOf'] {
  const { name, configuration } = toNamed(encoding, 'chunk_key_encoding');
  if (name === 'v2') return flatKeys(toSeparator(configuration.separator ?? '.'));
  if (name !== 'default') throw unsupported(`the key encoding ${describeValue(name)}`);
  const separator = toSeparator(configuration.separator ?? '/');
  return (index) => ['c', ...index].join(separator);
}

export function parseV3(document: Json): Metadata {
  const { zarr_format, attributes, storage_transformers } = document;
  if (zarr_format !== 3) throw badMetadata(`zarr_format is ${describeValue(zarr_format)} in zarr.json`);
  if (formatJson(storage_transformers ?? []) !== '[]') throw unsupported('a storage transformer');
  const shape = toExtents(document.shape, 'shape', 0);
  const grid = toNamed(document.chunk_grid, 'chunk_grid');
  if (grid.name !== 'regular') throw unsupported(`the chunk grid ${describeValue(grid.name)}`);
  const outer = toCodecs(document.codecs);
  const shard =
    outer.length === 1 && outer[0].name === 'sharding_indexed' ? outer[0].configuration : undefined;
  const chunks = toChunks((shard ?? grid.configuration).chunk_shape, shape);
  const { order, isBigEndian, codecs } = interpret(shard ? toCodecs(shard.codecs) : outer, shape.length);
  return {
    format: 3,
    shape,
    chunks,
    descr: toDescr(document.data_type, isBigEndian),
    fill: document.fill_value ?? null,
    order,
    codecs,
    sharding:
      shard &&
      toSharding(
        toExtents(grid.configuration.chunk_shape, 'the shape of a shard', 1, shape.length),
        chunks,
        shard,
      ),
    attributes: isRecord(attributes) ? attributes : {},
    keyOf: toKeys(document.chunk_key_encoding),
  };
}
