/** The stages that sort rows of records, and the keys that make any dtype's order that of unsigned integers. */
import type { ScalarName } from '../../array/scalars.js';
import type { Builder } from '../../ir/builder.js';
import { laneType, type Value } from '../../ir/ir.js';
import {
  LABEL_BYTES,
  type BucketsArgs,
  type BucketsSpec,
  type RecordSpec,
  type RowsArgs,
} from '../../ir/launch/sort.js';
import { launchSort } from '../backends.js';
import type { Job } from '../job.js';
import { chunksFor } from '../layout/chunking.js';

/** `nans` is how many bit patterns are NaNs of one sign. */
const FORMATS = {
  i32: { topBit: 31, sign: -(2 ** 31), nans: 2 ** 23 - 1 },
  i64: { topBit: 63, sign: 1n << 63n, nans: (1n << 52n) - 1n },
} as const;

const formatOf = ({ type }: Value): (typeof FORMATS)[keyof typeof FORMATS] => FORMATS[type as 'i32' | 'i64'];
const isFloat = (scalar: ScalarName): boolean => scalar.startsWith('float');
const isSigned = (scalar: ScalarName): boolean => scalar.startsWith('int');

/** A stored value as a key, one to one. −0 comes before +0. */
export function toKey(b: Builder, scalar: ScalarName, stored: Value): Value {
  if (!isFloat(scalar)) return isSigned(scalar) ? b.xor(stored, formatOf(stored).sign) : stored;
  const bits = b.bits(stored);
  const { topBit, sign, nans } = formatOf(bits);
  // Flipping puts the NaNs with a sign bit first, and the subtraction wraps them round to the end.
  return b.sub(b.xor(bits, b.or(b.shr(bits, topBit), sign)), nans);
}

export function fromKey(b: Builder, scalar: ScalarName, key: Value): Value {
  if (!isFloat(scalar)) return toKey(b, scalar, key);
  const { topBit, sign, nans } = formatOf(key);
  const flipped = b.add(key, nans);
  return b.bits(b.xor(flipped, b.or(b.shr(b.xor(flipped, sign), topBit), sign)));
}

/** As `toKey`, but the two zeros tie, and so do all NaNs. */
export function toTyingKey(b: Builder, scalar: ScalarName, stored: Value): Value {
  if (!isFloat(scalar)) return toKey(b, scalar, stored);
  const key = toKey(b, scalar, b.select(b.eq(stored, 0), 0, stored));
  return b.select(b.eq(stored, stored), key, -1);
}

export const keyBytesOf = (scalar: ScalarName): 4 | 8 => (laneType(scalar).endsWith('64') ? 8 : 4);

/** Sorting one record, in the units of `costOf`. */
const RECORD_WORK = 150;
/** From this length on, a row is shared out among threads. */
const MIN_SPLIT_LENGTH = 2 ** 14;
/** A bucket of this many records stays in a core's cache, with its spare memory. */
const BUCKET_LENGTH = 2 ** 13;
/** Dealing to more buckets than 2^10 at once would miss the cache at every record. */
const LEVELS = { least: 4, most: 10 } as const;
const MIN_PIECE_LENGTH = 2 ** 12;
const MAX_PIECES = 256;

/** Returns the address of the sorted records: `records` or `spare`. */
export function addSort(job: Job, spec: RecordSpec, rows: RowsArgs): number {
  if (rows.length >= MIN_SPLIT_LENGTH) {
    addSampleSort(job, spec, rows);
    return rows.spare;
  }
  const rowsPerChunk = Math.ceil(rows.rows / chunksFor(rows.rows * rows.length * RECORD_WORK));
  const args = { ...rows, rowsPerChunk };
  launchSort(job, { kind: 'sortRows', spec, args, chunks: Math.ceil(rows.rows / rowsPerChunk) });
  return rows.records;
}

function addSampleSort(job: Job, records: RecordSpec, rowsArgs: RowsArgs): void {
  const { rows, length } = rowsArgs;
  const levels = Math.min(LEVELS.most, Math.max(LEVELS.least, Math.round(Math.log2(length / BUCKET_LENGTH))));
  const buckets = 2 ** levels;
  const pieceLength = Math.max(MIN_PIECE_LENGTH, Math.ceil(length / MAX_PIECES));
  const pieces = Math.ceil(length / pieceLength);
  const spec: BucketsSpec = { ...records, levels };
  const args: BucketsArgs = {
    ...rowsArgs,
    pieces,
    pieceLength,
    trees: job.workspace(rows * buckets * spec.keyBytes),
    cursors: job.workspace(rows * pieces * buckets * 4),
    labels: job.workspace(rows * length * LABEL_BYTES),
  };
  const chunksPerRow = [
    ['chooseSplitters', 1],
    ['classifyRecords', pieces],
    ['placeBuckets', 1],
    ['dealRecords', pieces],
    ['sortBuckets', buckets],
  ] as const;
  for (const [kind, chunks] of chunksPerRow) launchSort(job, { kind, spec, args, chunks: rows * chunks });
}
