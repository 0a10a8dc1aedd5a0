import { DTypeError, FormatError, describeValue } from '../../errors.js';
import { requireOptions } from '../../options.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, toBytes, type Bytes } from '../bytes.js';
import type { ColumnChoice, Table } from '../table.js';
import { keepsRawDates, type DateOptions } from '../time.js';

export interface ParquetOptions extends DateOptions {
  /** The columns to read; all of them by default. */
  readonly columns?: ColumnChoice;
  /** What stands for a null among integers, which then keep their type. Without it they become float64, with NaN. */
  readonly fill?: number | bigint;
}

const MAGIC = 'PAR1';

/**
 * The columns of a Parquet file, uncompressed or in snappy, gzip or zstd. Numbers keep their types, dates are
 * float64 milliseconds, and text is int32 codes into `labels`. Leave `bytes` unchanged until it has settled.
 * @example
 * ```js fragment
 * const { columns } = await readParquet(rt, readFileSync('flights.parquet'), { columns: ['delay'] });
 * mean(columns.delay);
 * ```
 */
export async function readParquet(rt: Runtime, bytes: Bytes, options: ParquetOptions = {}): Promise<Table> {
  const file = apartFrom(heapOf(rt, 'readParquet'), toBytes(bytes, 'The bytes of readParquet'));
  requireOptions(options, 'readParquet', ['columns', 'dates', 'fill']);
  keepsRawDates(options);
  const { fill = 0 } = options;
  if (typeof fill !== 'bigint' && !Number.isInteger(fill))
    throw new DTypeError('BAD_OPTION', `fill is a whole number; got ${describeValue(fill)}.`);
  requireMagic(file);
  // On first use, so that no other reader waits for the decoders to load.
  const { readTable } = await import('./table-reader.js');
  return readTable(rt, file, options);
}

function requireMagic(file: Uint8Array): void {
  const [start, end] = [file.subarray(0, 4), file.subarray(-4)].map((bytes) => String.fromCharCode(...bytes));
  if (start === MAGIC && end === MAGIC) return;
  if (MAGIC.startsWith(start))
    throw new FormatError(
      'TRUNCATED',
      `The Parquet file is ${file.length === 0 ? 'empty' : 'truncated: the description at its end is missing'}.`,
    );
  const reason = start === 'PARE' ? 'can be read: it is encrypted' : `starts with ${MAGIC}`;
  throw new FormatError('NOT_PARQUET', `These bytes are not a Parquet file that ${reason}.`);
}
