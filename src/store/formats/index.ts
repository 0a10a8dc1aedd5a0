import { StoreError } from '../../errors.js';
import type { Allows } from './bytes/byte-store.js';
import type { ChunkStore, StoreLocation } from './chunk-store.js';
import { openNpyStore } from './npy.js';
import { openZarrStore } from './zarr/open.js';

export { allocateChunk, type ChunkStore, type StoreLocation } from './chunk-store.js';
export { openNpyStore } from './npy.js';
export type * from './options.js';
export { createZarrStore } from './zarr/create.js';
export { openZarrStore } from './zarr/open.js';

/** Opens what another process has open. Nothing is touched that `allows` refuses. */
export async function reopenStore(location: StoreLocation, allows?: Allows): Promise<ChunkStore> {
  const open = location.format === 'npy' ? openNpyStore : openZarrStore;
  const store = await open(location.address, location.options, allows);
  if (store.location?.fingerprint === location.fingerprint) return store;
  throw new StoreError(
    'STORE_CHANGED',
    `${store.name} is not the array that the job opened. It was replaced, or this machine has another at that path.`,
  );
}
