/** Whole arrays in and out of a store, a chunk at a time, with none of the planning of jobs. */
import { copy, type NDArray, type Runtime } from '../../../src/index.js';
import { gridOf, indicesOf } from '../../../src/store/formats/grid.js';
import { allocateChunk, type ChunkStore } from '../../../src/store/formats/index.js';

const boxOf = (array: NDArray, index: number[], chunks: readonly number[]): NDArray =>
  array.view(...index.map((at, axis) => `${at * chunks[axis]}:${(at + 1) * chunks[axis]}`));

export async function readWhole(rt: Runtime, store: ChunkStore): Promise<NDArray> {
  const whole = rt.zeros(store.shape, store.dtype) as NDArray;
  const chunk = allocateChunk(rt.engine, store);
  for (const index of indicesOf(gridOf(store.shape, store.chunks))) {
    await store.read(index, chunk);
    const box = boxOf(whole, index, store.chunks);
    copy(box, chunk.view(...box.shape.map((extent) => `:${extent}`)));
  }
  chunk.dispose();
  return whole;
}

export async function writeWhole(store: ChunkStore, whole: NDArray): Promise<void> {
  for (const index of indicesOf(gridOf(store.shape, store.writeChunks)))
    await store.write(index, boxOf(whole, index, store.writeChunks));
}
