/**
 * The launches that sort rows of records. A short row is sorted whole. A long one is a sample sort: splitters from a
 * sample cut the keys into buckets of about equal size, each piece of the row deals its records out to them in order,
 * and each bucket is then sorted by itself.
 */
import { range } from '../../../array/shape.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import {
  LABEL_BYTES,
  recordBytes,
  type BucketsArgs,
  type BucketsSpec,
  type RecordSpec,
  type WholeRowsArgs,
} from '../../../ir/launch/sort.js';
import { when, type Code } from '../encode/code.js';
import { i32, i64 } from '../encode/instructions.js';
import type { Local, MemoryType } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import {
  at,
  fetchAndAdd,
  field,
  fillVectors,
  heldFields,
  increase,
  longWalk,
  minUnsigned,
  startOfBucket,
} from '../spans.js';
import { vectorConstant } from '../vector/lanes.js';
import { sortSpan } from './radix.js';
import { Records } from './records.js';

const SAMPLES_PER_BUCKET = 8;
/** How many records descend the splitter tree side by side. Each step of one search must wait for the step before. */
const SEARCHES = 8;
/** 2^32 over the golden ratio: its multiples spread evenly, and fall in step with no period of the data. */
const GOLDEN_STEP = 0x9e3779b9;

/** Leaves the rows sorted in `records`. */
export function sortRowsModule(spec: RecordSpec, memory: MemoryType): LaunchCode<WholeRowsArgs> {
  const writer = new ModuleWriter<WholeRowsArgs>();
  const { fn, prologue } = writer;
  const records = new Records(fn, spec);
  const args = heldFields(writer, 'rows', 'length', 'records', 'spare', 'rowsPerChunk');
  const first = fn.hold(prologue, i32.mul(writer.chunk, args.rowsPerChunk));
  const end = fn.hold(prologue, minUnsigned(i32.add(first, args.rowsPerChunk), args.rows));
  const rowAt = (row: Code): Code => at(args.records, i32.mul(row, args.length), records.bytes);
  const body = fn.count(first, end, (row) =>
    sortSpan(writer, records, [rowAt(row), rowAt(i32.add(row, 1))], i32.sub(args.spare, args.records)),
  );
  return writer.finish(body, memory);
}

/**
 * Chooses a row's splitters from a sorted sample, and stores them as a binary search tree in which node n has the
 * children 2n and 2n + 1. One chunk does one row.
 */
export function splittersModule(spec: BucketsSpec, memory: MemoryType): LaunchCode<BucketsArgs> {
  const writer = new ModuleWriter<BucketsArgs>();
  const { fn, prologue, chunk: row } = writer;
  const samples = new Records(fn, { ...spec, hasPosition: false });
  const { key, keyBytes } = samples;
  const bytes = recordBytes(spec);
  const buckets = 2 ** spec.levels;
  const sampleBytes = buckets * SAMPLES_PER_BUCKET * keyBytes;
  const args = heldFields(writer, 'length', 'records', 'spare', 'trees');
  const first = fn.hold(prologue, i32.mul(row, args.length));
  const sample = fn.hold(prologue, at(args.spare, first, bytes));
  const tree = fn.hold(prologue, at(args.trees, row, buckets * keyBytes));
  const draw = (i: Code): Code => {
    const scaled = i64.mul(i64.extend_i32_u(i32.mul(i, GOLDEN_STEP)), i64.extend_i32_u(args.length));
    return key.load(at(args.records, i32.add(first, i32.wrap_i64(i64.shr_u(scaled, 32))), bytes));
  };
  const [splitter, candidate] = [samples.newKey(), samples.newKey()];
  const body = [
    fn.count(0, buckets * SAMPLES_PER_BUCKET, (i) => key.store(at(sample, i, keyBytes), draw(i))),
    sortSpan(writer, samples, [sample, i32.add(sample, sampleBytes)], i32.const(sampleBytes)),
    fn.count(1, buckets, (rank) => [
      // Each splitter is at least one more than the last, unless that would overflow. A very common key then gets
      // a bucket to itself, which needs no sorting.
      when(key.ne(splitter, -1), splitter.set(key.add(splitter, 1))),
      candidate.set(key.load(at(sample, rank, SAMPLES_PER_BUCKET * keyBytes))),
      when(key.lt_u(splitter, candidate), splitter.set(candidate)),
      // The node of the splitter with this rank: its trailing zeros are its height in the tree.
      key.store(at(tree, i32.shr_u(i32.add(rank, buckets), i32.add(i32.ctz(rank), 1)), keyBytes), splitter),
    ]),
  ];
  return writer.finish(body, memory);
}

/** Finds the piece of a row that this chunk works on: its records, their labels, and its table of cursors. */
function pieceOf(
  writer: ModuleWriter<BucketsArgs>,
  { levels }: BucketsSpec,
  { bytes }: Records,
): Record<'row' | 'count' | 'start' | 'label' | 'cursors', Local> {
  const args = heldFields(writer, 'length', 'records', 'pieces', 'pieceLength', 'cursors', 'labels');
  const hold = (value: Code): Local => writer.fn.hold(writer.prologue, value);
  const row = hold(i32.div_u(writer.chunk, args.pieces));
  const skipped = hold(i32.mul(i32.rem_u(writer.chunk, args.pieces), args.pieceLength));
  const first = hold(i32.add(i32.mul(row, args.length), skipped));
  return {
    row,
    count: hold(minUnsigned(args.pieceLength, i32.sub(args.length, skipped))),
    start: hold(at(args.records, first, bytes)),
    label: hold(at(args.labels, first, LABEL_BYTES)),
    cursors: hold(at(args.cursors, writer.chunk, 4 << levels)),
  };
}

/** Labels each record with its bucket, and adds up the buckets' sizes. */
export function classifyModule(spec: BucketsSpec, memory: MemoryType): LaunchCode<BucketsArgs> {
  const writer = new ModuleWriter<BucketsArgs>();
  const { fn, prologue } = writer;
  const records = new Records(fn, spec);
  const { key, keyBytes, bytes } = records;
  const buckets = 2 ** spec.levels;
  const { row, count, start, label, cursors } = pieceOf(writer, spec, records);
  const hold = (value: Code): Local => fn.hold(prologue, value);
  const tree = hold(at(writer.argument(field('trees')), row, buckets * keyBytes));
  const [entry, size] = [fn.local(), fn.local()];
  const classify = (searches: number) => (first: Code) => {
    const nodes = range(searches).map(() => fn.local());
    const descend = (node: Local, i: number): Code => {
      const isRight = key.le_u(key.load(at(tree, node, keyBytes)), key.load(first, i * bytes));
      return node.set(i32.add(i32.shl(node, 1), isRight));
    };
    return [
      nodes.map((node) => node.set(i32.const(1))),
      range(spec.levels).map(() => nodes.map(descend)),
      nodes.map((node, i) => [
        i32.store16(label, node.tee(i32.sub(node, buckets)), i * LABEL_BYTES),
        [entry.set(at(cursors, node, 4)), fetchAndAdd(entry, bytes, size)],
      ]),
      increase(label, searches * LABEL_BYTES),
    ];
  };
  const rest = hold(at(start, i32.and(count, -SEARCHES), bytes));
  const body = [
    fillVectors(writer, [cursors, hold(i32.add(cursors, 4 * buckets))], vectorConstant('i32', 0)),
    longWalk(writer, [start, rest], SEARCHES * bytes, classify(SEARCHES)),
    longWalk(writer, [rest, hold(at(start, count, bytes))], bytes, classify(1)),
  ];
  return writer.finish(body, memory);
}

/**
 * Turns the sizes that `classifyModule` counted into addresses in `spare`: buckets lie end to end, and within each
 * bucket the pieces, in order, which keeps the sort stable. One chunk does one row.
 */
export function placeModule(spec: BucketsSpec, memory: MemoryType): LaunchCode<BucketsArgs> {
  const writer = new ModuleWriter<BucketsArgs>();
  const { fn, prologue, chunk: row } = writer;
  const args = heldFields(writer, 'length', 'spare', 'pieces', 'cursors');
  const tableBytes = 4 << spec.levels;
  const cursors = fn.hold(prologue, at(args.cursors, i32.mul(row, args.pieces), tableBytes));
  const next = fn.hold(prologue, at(args.spare, i32.mul(row, args.length), recordBytes(spec)));
  const [entry, size] = [fn.local(), fn.local()];
  const body = fn.count(0, 2 ** spec.levels, (bucket) =>
    fn.count(0, args.pieces, (piece) => [
      entry.set(at(at(cursors, piece, tableBytes), bucket, 4)),
      [size.set(i32.load(entry)), i32.store(entry, next), increase(next, size)],
    ]),
  );
  return writer.finish(body, memory);
}

/** Moves each record of a piece to its bucket in `spare`. */
export function dealModule(spec: BucketsSpec, memory: MemoryType): LaunchCode<BucketsArgs> {
  const writer = new ModuleWriter<BucketsArgs>();
  const { fn } = writer;
  const records = new Records(fn, spec);
  const { count, start, label, cursors } = pieceOf(writer, spec, records);
  const end = fn.hold(writer.prologue, at(start, count, records.bytes));
  const moving = records.newRecord();
  const [entry, place] = [fn.local(), fn.local()];
  const body = longWalk(writer, [start, end], records.bytes, (record) => [
    entry.set(at(cursors, i32.load16_u(label), 4)),
    fetchAndAdd(entry, records.bytes, place),
    [moving.load(record), moving.store(place), increase(label, LABEL_BYTES)],
  ]);
  return writer.finish(body, memory);
}

/** A chunk for each bucket of each row. Leaves the rows sorted in `spare`. */
export function sortBucketsModule(spec: BucketsSpec, memory: MemoryType): LaunchCode<BucketsArgs> {
  const writer = new ModuleWriter<BucketsArgs>();
  const { fn, prologue, chunk } = writer;
  const records = new Records(fn, spec);
  const args = heldFields(writer, 'length', 'records', 'spare', 'pieces', 'cursors');
  const row = fn.hold(prologue, i32.shr_u(chunk, spec.levels));
  const bucket = fn.hold(prologue, i32.and(chunk, 2 ** spec.levels - 1));
  // Dealing left the last piece's cursors at the ends of the buckets, and each bucket starts where the one before
  // ends.
  const ends = at(args.cursors, i32.sub(i32.mul(i32.add(row, 1), args.pieces), 1), 4 << spec.levels);
  const entry = fn.hold(prologue, at(ends, bucket, 4));
  const rowStart = at(args.spare, i32.mul(row, args.length), records.bytes);
  const span = [startOfBucket(bucket, entry, rowStart), i32.load(entry)] as const;
  return writer.finish(sortSpan(writer, records, span, i32.sub(args.records, args.spare)), memory);
}
