import { formatShape, type Shape } from '../../array/shape.js';
import { BoundsError } from '../../errors.js';

/** Large enough that a task's overhead is small, and small enough that many fit in memory. */
const CHUNK_BYTES = 4 << 20;

export const gridOf = (shape: Shape, chunks: Shape): number[] =>
  shape.map((extent, axis) => Math.ceil(extent / chunks[axis]));

export function requireInGrid(index: readonly number[], grid: Shape): void {
  const isInside = (at: number, axis: number): boolean => Number.isInteger(at) && at >= 0 && at < grid[axis];
  if (index.length !== grid.length || !index.every(isInside))
    throw new BoundsError(
      'OUT_OF_BOUNDS',
      `There is no chunk ${formatShape(index)} in a grid of ${formatShape(grid)}.`,
    );
}

/** Every index, in row-major order. */
export function* indicesOf(grid: Shape, start: readonly number[] = []): Generator<number[]> {
  if (start.length === grid.length) yield [...start];
  else for (let at = 0; at < grid[start.length]; at++) yield* indicesOf(grid, [...start, at]);
}

/** Chunks whose elements follow each other in a row-major array. The axis that is cut is cut evenly. */
export function slabsOf(shape: Shape, elementBytes: number): number[] {
  let room = Math.max(1, Math.floor(CHUNK_BYTES / elementBytes));
  const chunks = shape.map((extent) => Math.max(1, extent));
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const pieces = Math.ceil(chunks[axis] / room);
    chunks[axis] = Math.ceil(chunks[axis] / pieces);
    room = pieces > 1 ? 1 : Math.floor(room / chunks[axis]);
  }
  return chunks;
}

/** FNV-1a. It tells one array's metadata from another's, and guards against no one. */
export function fingerprintOf(description: unknown): string {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(JSON.stringify(description)))
    hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16);
}
