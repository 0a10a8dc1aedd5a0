import { ShapeError } from '../errors.js';
import { Allocation } from '../memory/allocation.js';
import { CACHE_LINE, alignUp } from '../memory/heap.js';
import type { Reservations } from '../memory/reservations.js';
import type { DType } from './dtype.js';
import type { ArrayHost } from './host.js';
import { layoutOf, type Layout } from './layout.js';
import { NDArray } from './ndarray.js';
import { bytesOf } from './scalars.js';
import type { Resource } from './scope.js';
import { MAX_ARRAY_SIZE, denseStrides, formatShape, sizeOf, type Shape } from './shape.js';

/** Addresses this far apart compete for one set of the first-level cache. */
const CACHE_SET_PERIOD = 4096;
const STAGGER = 5 * CACHE_LINE;

/** Where each column starts in an allocation of `size` elements, and the allocation's length. */
export function placeColumns(layout: Layout, size: number): { offsets: number[]; bytes: number } {
  let end = 0;
  let gap = 0;
  const offsets = layout.columns.map(({ scalar }) => {
    const bytes = size * bytesOf(scalar);
    const start = alignUp(end + gap, bytes >= 16 * CACHE_LINE ? CACHE_LINE : 8);
    end = start + bytes;
    // Columns that lie a multiple of the period apart would evict each other from the cache at every step, so a
    // gap shifts the next one.
    gap = bytes >= 8 * CACHE_SET_PERIOD && bytes % CACHE_SET_PERIOD === 0 ? STAGGER : 0;
    return start;
  });
  return { offsets, bytes: end };
}

export interface AllocateOptions {
  readonly zeroed?: boolean;
  /** What disposes of the storage, in place of the array and the current scope. */
  readonly owner?: Resource;
  /** Puts off taking the memory. Not with `zeroed`. */
  readonly reservations?: Reservations;
}

/** A new dense array. Its elements are arbitrary unless `zeroed`. */
export function allocate<D extends DType>(
  host: ArrayHost,
  shape: Shape,
  dtype: D,
  { zeroed = false, owner, reservations }: AllocateOptions = {},
): NDArray<D> {
  host.requireOpen();
  const layout = layoutOf(dtype);
  const size = sizeOf(shape);
  const { offsets, bytes } = placeColumns(layout, size);
  // An array too large for the heap gets the heap's error, which says more.
  if (
    (size > MAX_ARRAY_SIZE && bytes <= host.heap.maxBytes) ||
    (size === 0 && Math.max(...shape) > MAX_ARRAY_SIZE)
  ) {
    throw new ShapeError(
      'TOO_LARGE',
      `An array has at most ${MAX_ARRAY_SIZE} elements; ${formatShape(shape)} is too large.`,
    );
  }
  const storage = new Allocation(host.heap, bytes, zeroed, reservations);
  host.heap.allocations++;
  const addresses = offsets.map((offset) => storage.address + offset);
  const array = new NDArray<D>({
    host,
    storage,
    layout,
    addresses,
    shape: [...shape],
    strides: denseStrides(shape),
    owner,
  });
  return owner ? array : host.scopes.track(array);
}
