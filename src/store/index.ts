/** `broadside/store`: arrays that are larger than memory. */
import type { DType } from '../array/dtype.js';
import { DTypeError, describeValue } from '../errors.js';
import { requireFlag, requireOptions } from '../options.js';
import { Runtime } from '../runtime.js';
import { createZarrStore, openNpyStore, openZarrStore, type ChunkStore } from './formats/index.js';
import type * as formats from './formats/index.js';
import { StorePlace } from './job/place.js';
import { StoredArray } from './stored-array.js';
import { wholeView } from './view.js';

export type { Compressor, CreateZarrOptions, OpenNpyOptions, StoreSource } from './formats/index.js';
export type { StoredArray };

export interface OpenZarrOptions extends formats.OpenZarrOptions {
  /** Lets operations read an array that a job has left unfinished. */
  readonly allowUnfinished?: boolean;
}

const places = /* @__PURE__ */ new WeakMap<Runtime, StorePlace>();

async function opened<D extends DType>(
  name: string,
  rt: Runtime,
  open: () => Promise<ChunkStore>,
  mayBeUnfinished = false,
): Promise<StoredArray<D>> {
  if (!(rt instanceof Runtime))
    throw new DTypeError(
      'BAD_VALUE',
      `${name} takes a runtime first, from await createRuntime(); got ${describeValue(rt)}.`,
    );
  rt.engine.requireOpen();
  const store = await open();
  if (!places.has(rt)) places.set(rt, new StorePlace(rt.engine, rt.cluster));
  const shown = { store, view: wholeView(store.shape), dtype: store.dtype, firstColumn: 0, mayBeUnfinished };
  return new StoredArray(rt.engine, places.get(rt)!, shown);
}

/**
 * Opens a Zarr array, of version 2 or 3, at a path or a URL or in a store object. Only its metadata is read.
 * @example
 * const store = new Map();
 * await fill.async(await createZarr(rt, store, { shape: [4, 6], chunks: [2, 2] }), 0.5);
 * await sum.async(await openZarr(rt, store)); // → 12
 */
export async function openZarr<D extends DType = 'float64'>(
  rt: Runtime,
  source: formats.StoreSource,
  options: OpenZarrOptions = {},
): Promise<StoredArray<D>> {
  requireOptions(options, 'openZarr', ['path', 'dates', 'unpack', 'timeout', 'allowUnfinished']);
  const { allowUnfinished, ...others } = options;
  requireFlag(allowUnfinished, 'allowUnfinished');
  return opened('openZarr', rt, () => openZarrStore(source, others), allowUnfinished);
}

/**
 * Makes a Zarr array, whose elements hold `fill` until they are written.
 * @example
 * const y = await createZarr(rt, new Map(), { shape: [3], dtype: 'int32', chunks: [2] });
 * await assign.async(y, (i) => i * i, index([3]));
 * (await y.read()).toArray(); // → [0, 1, 4]
 */
export function createZarr<const D extends DType = 'float64'>(
  rt: Runtime,
  target: formats.StoreSource,
  options: formats.CreateZarrOptions<D>,
): Promise<StoredArray<NoInfer<D>>> {
  return opened('createZarr', rt, () => createZarrStore(target, options));
}

/**
 * Opens a .npy file of any size, at a path or a URL or in a Blob, to read it in chunks.
 * @example
 * const file = new Blob([writeNpy(rt.arange(5))]);
 * await mean.async(await openNpy(rt, file)); // → 2
 */
export function openNpy<D extends DType = 'float64'>(
  rt: Runtime,
  source: string | URL | Blob,
  options?: formats.OpenNpyOptions,
): Promise<StoredArray<D>> {
  return opened('openNpy', rt, () => openNpyStore(source, options));
}
