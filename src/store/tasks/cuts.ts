/** Where the positions of a pass are cut into tasks. Boxes are made one at a time, so there may be any number. */
import { range, type Shape } from '../../array/shape.js';
import type { Box, View } from '../view.js';

/** Position `p` along an axis lies in a store's chunk `floor((origin + step × p) / chunk)`. */
export interface Grid {
  readonly origin: number;
  readonly step: number;
  readonly chunk: number;
}

/** A cell ends where a chunk of any of `grids` does. A task takes `cells` of them, and at most `most` positions. */
export interface Cuts {
  readonly grids: readonly Grid[];
  readonly cells: number;
  readonly most: number;
}

export const cutsAt = (...grids: readonly (Grid | undefined)[]): Cuts => ({
  grids: grids.filter((grid) => grid !== undefined),
  cells: 1,
  most: Infinity,
});

/** For each axis of an iteration of `rank` axes: the grid of `chunks` as `view` meets it, unless it stands still. */
export function gridsOf({ origin, axes }: View, chunks: Shape, rank: number): (Grid | undefined)[] {
  return range(rank).map((axis) => {
    const own = axes[axis + axes.length - rank];
    if (!own || own.extent <= 1) return undefined;
    return { origin: origin[own.along], step: own.step, chunk: chunks[own.along] };
  });
}

/** The first position after `position` that lies in another chunk. */
export function chunkEnd({ origin, step, chunk }: Grid, position: number): number {
  const first = Math.floor((origin + step * position) / chunk) * chunk;
  return step > 0 ? Math.ceil((first + chunk - origin) / step) : Math.floor((first - origin) / step) + 1;
}

export function endOf({ grids, cells, most }: Cuts, start: number, limit: number): number {
  let end = start;
  for (let taken = 0; taken < cells && end < limit; taken++) {
    const from = end;
    end = grids.reduce((least, grid) => Math.min(least, chunkEnd(grid, from)), limit);
  }
  return Math.min(end, start + most);
}

export function* spansOf(cuts: Cuts, { starts, shape }: Box, axis: number): Generator<[number, number]> {
  const limit = starts[axis] + shape[axis];
  for (let start = starts[axis], end; start < limit; start = end)
    yield [start, (end = endOf(cuts, start, limit))];
}

/** In row-major order. */
export function* boxesOf(
  cuts: readonly Cuts[],
  domain: Box,
  { starts, shape }: Box = { starts: [], shape: [] },
): Generator<Box, void, void> {
  const axis = starts.length;
  if (axis === cuts.length) return yield { starts, shape };
  for (const [start, end] of spansOf(cuts[axis], domain, axis))
    yield* boxesOf(cuts, domain, { starts: [...starts, start], shape: [...shape, end - start] });
}

/** How many boxes there are, and the largest extent along each axis. */
export function measure(cuts: readonly Cuts[], domain: Box): { count: number; largest: number[] } {
  let count = 1;
  const largest = cuts.map((own, axis) => {
    let [spans, longest] = [0, 0];
    for (const [start, end] of spansOf(own, domain, axis))
      [spans, longest] = [spans + 1, Math.max(longest, end - start)];
    count *= spans;
    return longest;
  });
  return { count, largest };
}

export const singleCells = (cuts: readonly Cuts[]): Cuts[] => cuts.map((own) => ({ ...own, cells: 1 }));

/** Whether some box lies in several chunks of `grids`. */
export function straddles(cuts: readonly Cuts[], domain: Box, grids: readonly (Grid | undefined)[]): boolean {
  return grids.some((grid, axis) => {
    if (grid)
      for (const [start, end] of spansOf(cuts[axis], domain, axis))
        if (chunkEnd(grid, start) < end) return true;
    return false;
  });
}
