/** Adds amounts to bins: in a table for each piece of the input if the bins are few, and else in the input's order. */
import type { Column } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range, sizeOf } from '../../array/shape.js';
import { overflowError } from '../../frontend/terms/storage.js';
import { chunkCount, tileCount, type ElementRoutines } from '../../ir/launch/nests.js';
import {
  BUCKETS,
  DIRECTORY_BYTES,
  recordLayout,
  type BinsArgs,
  type GroupedArgs,
  type OrderedArgs,
  type OrderedSpec,
  type TotalType,
} from '../../ir/launch/scatter.js';
import { alignUp } from '../../memory/heap.js';
import { launchScatter } from '../backends.js';
import { lanesFor } from '../elementwise.js';
import { wideColumnsOf, type WideColumns } from '../exact.js';
import { Expression } from '../expression/expression.js';
import { trace, type Traced } from '../expression/tracing.js';
import type { Job } from '../job.js';
import { loopAxes, nestArgs, nestSpec, unitAxis } from '../layout/axes.js';
import { bind, inputKeys } from '../layout/binding.js';
import { chunksFor, fillTiles, workPerElement } from '../layout/chunking.js';
import { addFold, TABLE_ALIGNMENT } from './fold-tables.js';

export interface PrivateBinsRequest {
  /** Not empty. */
  readonly expression: Expression;
  /** The routines give an i32 below `bins`, and then an amount for each of `totals`. */
  readonly traced: Traced<ElementRoutines>;
  readonly bins: number;
  readonly totals: readonly TotalType[];
  readonly parameters?: readonly number[];
  /** The tables whose addresses the first parameters are. */
  readonly pointedAt?: readonly Column[];
  readonly columns?: readonly Column[];
}

/** Adding to a bin, in the units of `costOf`. */
const BIN_WORK = 8;
/** The additions of one step run while the next step's bins are worked out, which takes this many lanes. */
const LEAST_LANES = 8;
/** A lazy source has no size in memory to hold the tables to. */
const MAX_TABLES_BYTES = 2 ** 26;
/** Pieces are whole tiles, which are small so that the pieces come out even. */
const TILE_ELEMENTS = 4096;
/** The tables limit the number of chunks. One of some milliseconds must poll often, which slows it a little. */
const LONG_CHUNK_WORK = 100_000_000;

/**
 * More pieces serve more threads, but each has a table to clear and add up. With the square root, both the number of
 * pieces and the share of useful work grow with the input. A power of two shares out evenly over most machines.
 */
function piecesFor(size: number, work: number, bins: number, binBytes: number): number {
  const affordable = Math.sqrt((2 * size) / bins);
  const most = Math.min(chunksFor(size * work), affordable, MAX_TABLES_BYTES / (bins * binBytes));
  return 2 ** Math.floor(Math.log2(Math.max(1, most)));
}

/** Returns a scratch array of `bins` sums for each of `totals`. */
export function addPrivateBins(request: PrivateBinsRequest): NDArray[] {
  const { expression, traced, bins, totals, parameters, columns } = request;
  const { job, shape, leaves } = expression;
  const diverted = job.diversion?.bins(request);
  if (diverted) return diverted;
  const routines = traced.result;
  const keys = inputKeys(routines.interior, routines.edge);
  const binding = bind({ trace: traced, keys, leaves, shape, outputs: [], parameters, columns });
  const lanes = Math.max(LEAST_LANES, lanesFor(routines.interior));
  const size = sizeOf(shape);
  const work = workPerElement(routines.interior, binding) + BIN_WORK * totals.length;
  const binBytes = totals.reduce((bytes, total) => bytes + bytesOf(total), 0);
  const pieces = piecesFor(size, work, bins, binBytes);

  const loops = loopAxes(binding, range(shape.length));
  const axes = fillTiles(loops.length > 0 ? loops : [unitAxis(binding)], TILE_ELEMENTS, lanes);
  const tiles = nestArgs(binding, axes, Math.ceil(tileCount(axes) / pieces));
  const chunks = chunkCount(tiles);
  const tableBytes = totals.map((total) => alignUp(bins * bytesOf(total), TABLE_ALIGNMENT));
  const tables = totals.map((total, i) => job.scratch([(chunks * tableBytes[i]) / bytesOf(total)], total));
  const args: BinsArgs = { ...tiles, tableBytes, tables: tables.map(({ addresses }) => addresses[0]) };
  const nest = nestSpec(binding, axes, traced.reads.slotCount);
  const pollsEachStep = (size * work) / chunks > LONG_CHUNK_WORK;
  const spec = { nest, routines, totals, lanes, pollsEachStep };
  launchScatter(job, { kind: 'privateBins', spec, args, chunks }, traced);
  if (chunks > 1) totals.forEach((total, i) => addFold(job, total, args.tables[i], tableBytes[i], chunks));
  return tables.map((table) => table.derive({ shape: [bins], strides: [1] }));
}

/** Grouping pays once there are enough elements to share out, and more bins than a core's cache holds. */
const MIN_GROUPED = { elements: 2 ** 18, bins: 2 ** 16 } as const;
const PIECE_LENGTH = 2 ** 16;

/**
 * `out` has one axis. `bins` is a dense int32 array of valid positions in it. `amounts` has, for each of its columns,
 * a dense array of the column's total type, with one element or as many as `bins`. None of them overlaps `out`.
 * `wide` says how the amounts of each 64-bit column are read.
 */
export function addOrderedScatter(
  job: Job,
  out: NDArray,
  bins: NDArray,
  amounts: readonly NDArray[],
  wide: WideColumns,
): void {
  const count = bins.size;
  const traced = trace(new Expression(job, 0), `scatter overflow ${out.layout.id}`, ({ faults }) =>
    wideColumnsOf(out.layout).map(
      (scalar) => scalar && faults.add(() => overflowError(scalar, 'A sum of scatterAdd')),
    ),
  );
  const spec: OrderedSpec = {
    scalars: out.layout.columns.map(({ scalar }) => scalar),
    isUniform: amounts[0].size === 1,
    checks: wide.map((scalar, i) => scalar && { fault: traced.result[i]!, amounts: scalar }),
  };
  const ordered: OrderedArgs = {
    count,
    bins: bins.addresses[0],
    amounts: amounts.map(({ addresses }) => addresses[0]),
    outputs: out.addresses,
    stride: out.strides[0],
  };
  if (count < MIN_GROUPED.elements || out.size < MIN_GROUPED.bins) {
    return launchScatter(job, { kind: 'addInOrder', spec, args: ordered, chunks: 1 }, traced);
  }
  const pieces = Math.ceil(count / PIECE_LENGTH);
  const shift = Math.ceil(Math.log2(out.size / BUCKETS));
  const args: GroupedArgs = {
    ...ordered,
    pieces,
    pieceLength: PIECE_LENGTH,
    shift,
    records: job.workspace(count * recordLayout(spec).bytes),
    directories: job.workspace(pieces * DIRECTORY_BYTES),
  };
  launchScatter(job, { kind: 'groupByBucket', spec, args, chunks: pieces });
  launchScatter(job, { kind: 'addBucket', spec, args, chunks: Math.ceil(out.size / 2 ** shift) }, traced);
}
