/**
 * A column chunk, one page at a time. hyparquet's own loop holds a whole row group as JavaScript values, which is
 * slower and takes many times the memory of the result. Its page decoders are not its main entry, so its version is pinned.
 */
import { gunzipSync } from 'fflate';
import { decompress as unzstd } from 'fzstd';
import type {
  ColumnMetaData,
  Compressors,
  DataPageHeader,
  DecodedArray,
  Encoding,
  PageHeader,
} from 'hyparquet';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { convert } from 'hyparquet/src/convert.js';
import { decompressPage, readDataPage } from 'hyparquet/src/datapage.js';
import { FormatError, describeValue } from '../../errors.js';
import { viewOf } from '../bytes.js';
import { integerOf } from './column-types.js';
import { readRuns } from './runs.js';

/** hyparquet has snappy built in. */
const compressors: Compressors = {
  GZIP: (packed, length) => gunzipSync(packed, { out: new Uint8Array(length) }),
  ZSTD: (packed) => unzstd(packed),
};
const CODECS = ['UNCOMPRESSED', 'SNAPPY', ...Object.keys(compressors)];

export const damaged = (problem: string, cause?: unknown): FormatError =>
  new FormatError('BAD_PARQUET', `The Parquet file is damaged: ${problem}.`, { cause });

type Decoder = Parameters<typeof convert>[1];
export type Field = Pick<Decoder, 'element' | 'schemaPath' | 'parsers'>;

export type Value = number | bigint | boolean | string;

export interface Page {
  readonly rows: number;
  /** For each row, 0 if it is null; unless none is. */
  readonly present: Uint8Array | undefined;
  /** Those of the rows that are not null; or, with `indices`, a dictionary. */
  readonly values: ArrayLike<Value>;
  readonly indices?: ArrayLike<number>;
}

export function* pagesOf(
  file: Uint8Array,
  chunk: ColumnMetaData,
  field: Field,
  rows: number,
): Generator<Page> {
  const { codec } = chunk;
  const name = describeValue(field.element.name);
  if (!CODECS.includes(codec))
    throw new FormatError(
      'UNSUPPORTED_ARCHIVE',
      `The Parquet column ${name} is compressed with ${codec}. Save it with snappy, gzip or zstd.`,
    );
  const decoder: Decoder = {
    ...field,
    pathInSchema: chunk.path_in_schema,
    type: chunk.type,
    codec,
    compressors,
  };
  const reader = {
    view: viewOf(file),
    offset: Number(chunk.dictionary_page_offset || chunk.data_page_offset),
  };
  const end = Math.min(file.length, reader.offset + Number(chunk.total_compressed_size));
  let dictionary: DecodedArray | undefined;
  while (rows > 0) {
    const header = parquetHeader(reader);
    const { compressed_page_size: packedSize, uncompressed_page_size: size } = header;
    const about = header.data_page_header ?? header.data_page_header_v2;
    const fits =
      packedSize >= 0 && reader.offset + packedSize <= end && size <= chunk.total_uncompressed_size;
    const entries = header.dictionary_page_header?.num_values ?? 0;
    if (!fits || entries > 8 * size || (about && !(about.num_values >= 0 && about.num_values <= rows)))
      throw damaged(`a page of column ${name} is larger than its row group`);
    if (header.type === 'DICTIONARY_PAGE') {
      dictionary = convert(readPage(reader, header, decoder, undefined, undefined, 0).data!, decoder);
      continue;
    }
    const packed = file.subarray(reader.offset, (reader.offset += packedSize));
    if (!about) continue;
    rows -= about.num_values;
    const { present, data } = unpack(packed, header, decoder);
    let count = present.length > 0 ? 0 : about.num_values;
    for (let row = 0; row < present.length; row++) count += present[row];
    const page = { rows: about.num_values, present: count < about.num_values ? present : undefined };
    if (count > 0 && about.encoding.endsWith('_DICTIONARY')) {
      const indices = new Uint32Array(count);
      readRuns(data.subarray(1), data[0], indices);
      yield { ...page, values: dictionary ?? [], indices };
    } else yield { ...page, values: count > 0 ? valuesOf(data, count, about.encoding, decoder) : [] };
  }
}

/** Bytes that come after their length. */
const LENGTH_BYTES = 4;
const afterLength = (bytes: Uint8Array): Uint8Array =>
  bytes.subarray(LENGTH_BYTES, LENGTH_BYTES + viewOf(bytes).getUint32(0, true));

/** A page of version 1 is compressed whole, and one of version 2 only after its nulls. */
function unpack(
  packed: Uint8Array,
  header: PageHeader,
  { codec, element }: Decoder,
): { present: Uint8Array; data: Uint8Array } {
  const { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: size } = header;
  const present = new Uint8Array(element.repetition_type === 'OPTIONAL' ? (first ?? second!).num_values : 0);
  let levels: Uint8Array;
  let data: Uint8Array;
  if (first) {
    data = decompressPage(packed, size, codec, compressors);
    if (present.length === 0) return { present, data };
    levels = afterLength(data);
    data = data.subarray(LENGTH_BYTES + levels.length);
  } else {
    const {
      repetition_levels_byte_length: start,
      definition_levels_byte_length: length,
      is_compressed: isPacked,
    } = second!;
    levels = packed.subarray(start, start + length);
    data = packed.subarray(start + length);
    if (isPacked !== false && size > start + length)
      data = decompressPage(data, size - start - length, codec, compressors);
  }
  readRuns(levels, 1, present);
  return { present, data };
}

function valuesOf(data: Uint8Array, count: number, encoding: Encoding, decoder: Decoder): ArrayLike<Value> {
  if (encoding === 'RLE' && decoder.type === 'BOOLEAN') {
    const flags = new Uint8Array(count);
    readRuns(afterLength(data), 1, flags);
    return flags;
  }
  // DuckDB starts the differences of uint32 from a value of 33 bits, and hyparquet would drop one.
  const isWidened =
    encoding === 'DELTA_BINARY_PACKED' && decoder.type === 'INT32' && integerOf(decoder.element) === 'uint32';
  // With no schema it looks for no nulls, which are already read.
  const stored: Decoder = { ...decoder, schemaPath: [], type: isWidened ? 'INT64' : decoder.type };
  const { dataPage } = readDataPage(data, { num_values: count, encoding } as DataPageHeader, stored);
  if (isWidened)
    return Uint32Array.from(dataPage as BigInt64Array, (value) => Number(BigInt.asUintN(32, value)));
  return convert(dataPage, decoder);
}
