/** The stages that add each element's amounts to its bin, in a table for each piece of the input. */
import type { Column } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range, sizeOf } from '../../array/shape.js';
import { CACHE_LINE, alignUp } from '../../memory/heap.js';
import { chunkCount, tileCount, type ElementRoutines } from '../../wasm/nest/plan.js';
import { foldTablesStage, privateBinsNest, type BinsPlan } from '../../wasm/scatter/private-bins.js';
import type { TotalType } from '../../wasm/scatter/totals.js';
import type { Job } from '../engine/job.js';
import type { Expression } from '../expression/expression.js';
import type { Traced } from '../expression/tracing.js';
import { loopAxes, nestSpec, unitAxis } from './axes.js';
import { bind, inputKeys } from './binding.js';
import { chunksFor, fillTiles, workPerElement } from './chunking.js';
import { lanesFor } from './elementwise.js';
import { addNestStage, nestPlan } from './nest-stage.js';

export interface PrivateBinsRequest {
  /** Not empty. */
  readonly expression: Expression;
  /** The routines give an i32 below `bins`, and then an amount for each of `totals`. */
  readonly traced: Traced<ElementRoutines>;
  readonly bins: number;
  readonly totals: readonly TotalType[];
  readonly parameters?: readonly number[];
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
/** Processors fetch cache lines in pairs, which two threads' tables should not share. */
const TABLE_ALIGNMENT = 2 * CACHE_LINE;
/** A chunk's part of the first table stays in the first-level cache while the others are added to it. */
const MAX_FOLD_BYTES = 16384;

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
  const tiles = nestPlan(binding, axes, Math.ceil(tileCount(axes) / pieces));
  const chunks = chunkCount(tiles);
  const tableBytes = totals.map((total) => alignUp(bins * bytesOf(total), TABLE_ALIGNMENT));
  const tables = totals.map((total, i) => job.scratch([(chunks * tableBytes[i]) / bytesOf(total)], total));
  const plan: BinsPlan = { ...tiles, tableBytes, tables: tables.map(({ addresses }) => addresses[0]) };
  const spec = nestSpec(binding, axes, traced.reads.slotCount);
  const pollsEachStep = (size * work) / chunks > LONG_CHUNK_WORK;
  addNestStage(job, {
    name: `private bins ${totals.join()} ${pollsEachStep}`,
    traced,
    spec,
    plan,
    generate: (memory) => privateBinsNest(spec, { routines, totals, lanes, pollsEachStep }, memory),
  });
  if (chunks > 1) totals.forEach((total, i) => addFold(job, total, plan.tables[i], tableBytes[i], chunks));
  return tables.map((table) => table.derive({ shape: [bins], strides: [1] }));
}

function addFold(job: Job, total: TotalType, table: number, tableBytes: number, tableCount: number): void {
  const share = tableBytes / chunksFor(tableBytes * tableCount);
  const chunkBytes = Math.min(MAX_FOLD_BYTES, alignUp(share, TABLE_ALIGNMENT));
  job.addStage({
    key: `fold tables ${total}`,
    generate: () => foldTablesStage(total, job.engine.heap.wasm),
    plan: { table, tableBytes, tableCount, chunkBytes },
    chunks: Math.ceil(tableBytes / chunkBytes),
  });
}
