/** Chooses a reduction's nest and tiles. Where the reduced axes are split, each piece gives a partial total. */
import { range } from '../../array/shape.js';
import type { ReductionShape } from '../../ir/launch/combining.js';
import { tileCount, tilesAlong, type Axis } from '../../ir/launch/nests.js';
import { cheapest, closerAxis, costAlong, loopAxes, unitAxis, type LoopAxis } from './axes.js';
import type { Binding } from './binding.js';
import { chunksFor, evenTile, fillTiles, MAX_CHUNKS, tileSize } from './chunking.js';
import type { Tree } from './lanes.js';

export interface ReductionTraits extends Tree {
  readonly reducedAxes: readonly number[];
  readonly commutative: boolean;
  /** For each element, with `combineWork` included. */
  readonly work: number;
  readonly combineWork: number;
  /** How many values a total has. */
  readonly totalValues: number;
  /** How many results a tile may have side by side. */
  readonly maxAcross: number;
  readonly maySplit: boolean;
}

export interface ReductionLayout {
  readonly shape: ReductionShape;
  readonly axes: Axis[];
  readonly tilesPerChunk: number;
  /** For each axis: how far the number of the partial total moves from tile to tile; undefined if the axis is kept. */
  readonly pieceStrides: (number | undefined)[];
  readonly pieces: number;
}

/** All partial totals together stay below this. */
const MAX_PARTIAL_BYTES = 1 << 19;
/** What one result costs beside its elements, in the units of `costOf`. */
const ResultCost = { along: 110, across: 30 } as const;

/**
 * The smallest tile across, for elements of this little work. With fewer rows, its partial totals would cost too much,
 * since they pass between cores. With less width, it would read memory in runs that are too short for the prefetcher.
 */
const LeastTile = { work: 8, rows: 512, width: 256 } as const;
/** Whatever the work: each row of a tile waits for the one before, so a row needs several steps. */
const LEAST_WIDTH = 32;
/** A tile grows wider once a chunk's worth of elements fills this many of its rows. */
const ROWS_BEFORE_WIDENING = 128;

/** The more work an element is, the less the tile's own costs matter. */
function leastTileAcross(work: number, depth: number, extent: number): { rows: number; width: number } {
  const share = Math.min(1, LeastTile.work / work);
  const rows = Math.ceil(LeastTile.rows * share);
  // Rows that are too few to cut leave only the width to share out.
  const width = Math.min(LeastTile.width * share, depth > rows ? Infinity : extent / 2);
  return { rows, width: Math.max(LEAST_WIDTH, width) };
}

const sizeOfAll = (axes: readonly LoopAxis[]): number => axes.reduce((size, { extent }) => size * extent, 1);

export function layOutReduction(binding: Binding, traits: ReductionTraits): ReductionLayout {
  const { reducedAxes, commutative, work, lanes, totalValues, maxAcross, maySplit } = traits;
  const kept = loopAxes(
    binding,
    range(binding.shape.length).filter((axis) => !reducedAxes.includes(axis)),
  );
  const reduced = loopAxes(binding, reducedAxes, commutative);
  if (reduced.length === 0) reduced.push(unitAxis(binding));
  const [results, depth] = [sizeOfAll(kept), sizeOfAll(reduced)];

  // Lanes that share one result combine their elements out of order.
  const lanesAlong = commutative ? lanes : 1;
  const step = lanesAlong * traits.branches.along;
  const inner = cheapest([...kept, ...(commutative ? reduced : reduced.slice(-1))], (axis) =>
    kept.includes(axis)
      ? costAlong(axis, binding, work, lanes) + 1 + (ResultCost.across * totalValues) / (depth + 1)
      : costAlong(axis, binding, work, axis.extent < step ? 1 : lanesAlong) +
        (ResultCost.along + lanesAlong * traits.combineWork) / (depth + 1),
  );
  const keepsInner = kept.includes(inner);
  const outerKept = kept.filter((axis) => axis !== inner);
  const chunks = chunksFor(results * depth * work);
  const perChunk = Math.ceil((results * depth) / chunks);
  const maxPieces = maySplit
    ? Math.max(1, Math.min(MAX_CHUNKS, Math.floor(MAX_PARTIAL_BYTES / (8 * totalValues * results))))
    : 1;
  const fillReduced = (axes: readonly LoopAxis[], elements: number, unit: number): Axis[] =>
    maxPieces === 1
      ? axes.map((axis) => ({ ...axis, tile: Math.max(1, axis.extent) }))
      : fillTiles(axes, Math.max(elements, Math.ceil(depth / maxPieces)), unit);

  let reducedTiles: Axis[];
  let innerTile: Axis[] = [];
  if (keepsInner) {
    const least = leastTileAcross(work, depth, inner.extent);
    const wanted = Math.max(least.width, perChunk / Math.max(1, Math.min(depth, ROWS_BEFORE_WIDENING)));
    const tile = Math.min(maxAcross, evenTile(inner.extent, Math.min(maxAcross, wanted), lanes));
    innerTile = [{ ...inner, tile }];
    reducedTiles = fillReduced(reduced, chunks === 1 ? depth : Math.max(least.rows, perChunk / tile), 1);
  } else {
    const closer = closerAxis(inner, outerKept, binding);
    const sharing = closer && chunks > 1 ? Math.min(closer.extent, 32) : 1;
    reducedTiles = fillReduced(
      [...reduced.filter((axis) => axis !== inner), inner],
      Math.ceil(perChunk / sharing),
      lanesAlong,
    );
  }
  const keptTiles = fillTiles(outerKept, Math.ceil(perChunk / tileSize([...reducedTiles, ...innerTile])));
  const axes = [...keptTiles, ...reducedTiles, ...innerTile];
  const pieceStride = (axis: Axis): number | undefined =>
    reducedTiles.includes(axis)
      ? reducedTiles
          .slice(reducedTiles.indexOf(axis) + 1)
          .reduce((count, later) => count * tilesAlong(later), 1)
      : undefined;
  return {
    shape: {
      keptAxes: keptTiles.length,
      keepsInner,
      lanes: keepsInner ? lanes : lanesAlong,
      branches: traits.branches[keepsInner ? 'across' : 'along'],
      stepsInRun: STEPS_IN_RUN,
    },
    axes,
    tilesPerChunk: Math.ceil(tileCount(axes) / chunks),
    pieceStrides: axes.map(pieceStride),
    pieces: tileCount(reducedTiles),
  };
}

/** With the trees, an element then meets about as many roundings as in one block of NumPy's pairwise sum. */
const STEPS_IN_RUN = 12;
