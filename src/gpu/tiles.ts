/** Cuts a launch's axes into tiles, of one dispatch each. */
import { range, sizeOf } from '../array/shape.js';
import { MemoryError } from '../errors.js';
import type { Limits } from './device.js';
import type { Pass, Tile } from './pass.js';

const MAX_TILES = 2 ** 16;
/** A system may reset a GPU that stays in one dispatch for a few seconds. */
export const MAX_TILE_ELEMENTS = 2 ** 27;

export const tooLarge = ({ pages, pageWords }: Limits): Error =>
  new MemoryError(
    'TOO_LARGE',
    `Even a small part of this call reaches more memory than the GPU can bind at once: ${pages} pieces of ${4 * pageWords} bytes. ` +
      'Make the arrays that it reads at any position smaller or fewer, or ask for a device with higher limits.',
  );

export const countOf = (extents: readonly number[], tile: readonly number[]): number =>
  sizeOf(extents.map((extent, axis) => Math.ceil(extent / tile[axis]) || 1));

/** In row-major order. */
export function* boxesOf(
  extents: readonly number[],
  tile: readonly number[],
): Generator<Pick<Tile, 'origin' | 'extents'>> {
  const counts = extents.map((extent, axis) => Math.ceil(extent / tile[axis]) || 1);
  for (let box = 0; box < sizeOf(counts); box++) {
    const origin = counts.map(
      (count, axis) => (Math.floor(box / sizeOf(counts.slice(axis + 1))) % count) * tile[axis],
    );
    yield { origin, extents: extents.map((extent, axis) => Math.min(tile[axis], extent - origin[axis])) };
  }
}

/** Halves the axis that spreads furthest, of those that `mayCut`, until `attempt` gives a result. */
export function shrinkToFit<T>(
  pass: Pass,
  mayCut: (axis: number, tile: readonly number[]) => boolean,
  attempt: (tile: readonly number[]) => T | undefined,
): T | undefined {
  const { extents } = pass;
  const tile = extents.map((extent) => Math.max(1, extent));
  for (;;) {
    const result = attempt(tile);
    if (result !== undefined) return result;
    const [axis] = range(tile.length)
      .filter((axis) => tile[axis] > 1 && mayCut(axis, tile))
      .sort((a, b) => pass.spread(b, tile[b]) - pass.spread(a, tile[a]));
    if (axis !== undefined) tile[axis] = Math.ceil(tile[axis] / 2);
    if (axis === undefined || countOf(extents, tile) > MAX_TILES) return undefined;
  }
}
