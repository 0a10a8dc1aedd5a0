/** How work is cut into chunks. It depends on the shape and the kernel, and never on the number of threads. */
import type { Routine, Value } from '../../ir/ir.js';
import { costOf } from '../../ir/passes/cost.js';
import type { Axis, Pattern, Transposition } from '../../ir/launch/nests.js';
import { elementBytes, type LoopAxis } from './axes.js';
import type { Binding } from './binding.js';

// Work is in the units of `costOf`: about 30,000 to the microsecond.

/** Below this, waking another thread costs more than it saves. */
const MIN_PARALLEL_WORK = 300_000;
const MIN_CHUNK_WORK = 120_000;
/** Enough to balance the load on many cores. */
const USUAL_CHUNKS = 256;
/** Past this, a chunk would delay an abort or the end of a stage, so there are more of them. */
const MAX_CHUNK_WORK = 25_000_000;
export const MAX_CHUNKS = 4096;

const costs = new WeakMap<Routine, number>();

/** The time for one element, with its loads and stores. */
export function workPerElement(routine: Routine, { streams }: Binding): number {
  if (!costs.has(routine)) costs.set(routine, costOf(routine.steps));
  return 1 + costs.get(routine)! + streams.reduce((sum, stream) => sum + elementBytes(stream) / 4, 0);
}

/** As `workPerElement`, but knowing which loops walk a short table. Only for work whose bits ignore its chunks. */
export function workAtThisSize(routine: Routine, binding: Binding): number {
  const { inputs, numbers } = binding;
  const extentOf = ({ op, name }: Value): number | undefined =>
    op === 'input' && inputs[name!]?.from === 'number' ? numbers[inputs[name!].index] : undefined;
  const usual = workPerElement(routine, binding);
  return numbers.length === 0 ? usual : usual - costs.get(routine)! + costOf(routine.steps, extentOf);
}

export function chunksFor(work: number): number {
  if (work < MIN_PARALLEL_WORK) return 1;
  const usual = Math.min(USUAL_CHUNKS, Math.floor(work / MIN_CHUNK_WORK));
  return Math.min(MAX_CHUNKS, Math.max(usual, Math.ceil(work / MAX_CHUNK_WORK)));
}

/** Tiles, with the copies in scratch memory that make their operands contiguous. */
export interface Tiling {
  readonly axes: Axis[];
  /** Its inputs read the copies. */
  readonly binding: Binding;
  readonly transpositions?: readonly Transposition[];
  readonly patterns?: readonly Pattern[];
}

/** Counts within a tile are 32-bit. */
const MAX_TILE = 2 ** 30;

/** The extent of equal pieces of at most about `most`, each a whole number of `unit`s. */
export function evenTile(extent: number, most: number, unit = 1): number {
  const pieces = Math.ceil(extent / Math.min(MAX_TILE, Math.max(1, most)));
  // Long pieces end on cache lines, so that two threads do not write to one.
  const multiple = unit > 1 && most >= 1024 ? 64 : unit;
  return pieces <= 1
    ? Math.max(1, extent)
    : Math.min(extent, Math.ceil(extent / pieces / multiple) * multiple);
}

/** Tiles of about `elements`, filled from the last axis outwards, so that each is one run in row-major order. */
export function fillTiles(axes: readonly LoopAxis[], elements: number, lanes = 1): Axis[] {
  const tiled: Axis[] = [];
  let room = elements;
  for (const axis of axes.toReversed()) {
    const tile = evenTile(axis.extent, room, tiled.length === 0 ? lanes : 1);
    room = tile < axis.extent ? 1 : Math.max(1, Math.floor(room / tile));
    tiled.unshift({ ...axis, tile });
  }
  return tiled;
}

export const tileSize = (axes: readonly Axis[]): number => axes.reduce((size, { tile }) => size * tile, 1);
