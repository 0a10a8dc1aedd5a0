/** What a pass needs of memory, which is known before it reads a chunk, and how many tasks fit side by side. */
import type { ScalarName } from '../../array/scalars.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import type { Engine } from '../../engine/engine.js';
import { MemoryError } from '../../errors.js';
import { formatBytes } from '../../memory/wasm-memory.js';
import { broadcastBox, shapeOf, type Box } from '../view.js';
import { cutsAt, gridsOf, measure, straddles } from './cuts.js';
import { stateOf, stateShapeOf, targetsOf, type Block, type Pass } from './pass.js';
import { bytesIn } from './room.js';
import { scalarsOf, writerBytes } from './writer.js';

/** For the arguments and partial totals of one task's stages. */
const STAGE_BYTES = 768 << 10;
/** A pass takes no more than this for speed alone, nor more than this share of what is free. */
const COMFORT = { bytes: 512 << 20, share: 1 / 2 } as const;
/** One task computes while the others read, decode, encode or write. A server's delay takes more to hide. */
const LANES = { disk: 4, elsewhere: 8 } as const;
const MAX_CACHED_CHUNKS = 1024;

export const blockScalars = ({ stores, memory }: Pass, { store, columns }: Block): ScalarName[] =>
  store < 0
    ? columns.map((place) => memory[place].scalar)
    : columns.map((column) => scalarsOf(stores[store])[column]);

function withHalo({ view, halo }: Block, box: Box): Box {
  const own = broadcastBox(box, shapeOf(view));
  if (!halo) return own;
  return {
    starts: own.starts.map((start, axis) => start + halo.least[axis]),
    shape: own.shape.map((extent, axis) => extent + halo.most[axis] - halo.least[axis]),
  };
}

/** What a task of `box` gathers of `block`. */
export function blockBox(block: Block, box: Box): Box {
  const wanted = withHalo(block, box);
  if (block.halo?.border !== 'skip') return wanted;
  const inside = (position: number, axis: number): number =>
    Math.max(0, Math.min(position, block.view.axes[axis].extent - 1));
  const starts = wanted.starts.map(inside);
  const lasts = wanted.starts.map((start, axis) => inside(start + wanted.shape[axis] - 1, axis));
  return { starts, shape: lasts.map((last, axis) => last + 1 - starts[axis]) };
}

export interface Needs {
  readonly tasks: number;
  /** The extents that no task exceeds. */
  readonly largest: readonly number[];
  /** For each block: the elements of room that it is gathered into. None if it is always part of one chunk. */
  readonly gathered: readonly number[];
  /** For each task that runs: in the heap, and with the codecs. */
  readonly heapBytes: number;
  readonly codecBytes: number;
}

export function needsOf(pass: Pass): Needs {
  const { work, stores, blocks, cuts, domain } = pass;
  const { count, largest } = measure(cuts, domain);
  const gathered = blocks.map((block) => {
    const isCopied =
      block.halo || straddles(cuts, domain, gridsOf(block.view, stores[block.store].chunks, cuts.length));
    return isCopied ? sizeOf(withHalo(block, { starts: domain.starts, shape: largest }).shape) : 0;
  });
  const read = blocks.filter(({ store }) => store >= 0).map(({ store }) => stores[store]);
  const targets = targetsOf(pass);
  // A histogram has a table for each piece of a task, and up to this many pieces.
  const states = work.kind === 'bins' ? 1 + Math.sqrt((2 * sizeOf(largest)) / work.bins) : 1;
  const heapBytes = [
    ...blocks.map((block, i) => bytesIn(blockScalars(pass, block), [gathered[i]])),
    ...read.map((store) => bytesIn(scalarsOf(store), store.chunks)),
    ...targets.map((target) => writerBytes(stores[target.store], target, domain)),
    Math.ceil(states * bytesIn(stateOf(work), stateShapeOf(work, largest))),
  ].reduce((sum, bytes) => sum + bytes, STAGE_BYTES);
  const codecBytes = Math.max(
    0,
    ...read.map(({ readBytes }) => readBytes),
    ...targets.map(({ store }) => stores[store].writeBytes),
  );
  return { tasks: count, largest, gathered, heapBytes, codecBytes };
}

export function freeBytes({ heap }: Engine): number {
  const { limit, size, free } = heap.usage();
  return limit - size + free;
}

export const comfortableBytes = (engine: Engine): number =>
  Math.min(COMFORT.bytes, COMFORT.share * freeBytes(engine));

/** Throws unless `bytes` are free, or become so when garbage and caches go. */
export function requireRoom(engine: Engine, bytes: number, { stores }: Pass): void {
  const fits = (): true | undefined => freeBytes(engine) >= bytes || undefined;
  if (fits() ?? engine.heap.reclaim(fits)) return;
  const chunks = stores.map(({ name, writeChunks }) => `${formatShape(writeChunks)} in ${name}`).join(', ');
  throw new MemoryError(
    'HEAP_FULL',
    `This job needs ${formatBytes(bytes)} to work on one chunk at a time, and ${formatBytes(freeBytes(engine))} of ` +
      `maxMemory are free. Its chunks are ${chunks}. Raise maxMemory, dispose of arrays, or use smaller chunks.`,
  );
}

export interface Shares {
  /** How many tasks run at once. */
  readonly lanes: number;
  /** For each store: how many of its chunks are kept for all tasks, if several read the same. */
  readonly slots: readonly (number | undefined)[];
}

/** Nothing that it decides changes a result. */
export function shareOut(engine: Engine, pass: Pass, needs: Needs): Shares {
  const { stores, blocks, cuts, domain } = pass;
  requireRoom(engine, needs.heapBytes, pass);
  const isOnDisk = stores.every(({ location }) => location && !/^https?:/.test(location.address));
  const wanted = Math.max(isOnDisk ? LANES.disk : LANES.elsewhere, engine.executor.threads + 2);
  const [budget, laneBytes] = [comfortableBytes(engine), needs.heapBytes + needs.codecBytes];
  // A second lane is what lets reading overlap with computing, so it may take what is not comfortable.
  const least = 2 * laneBytes <= freeBytes(engine) * 0.9 ? 2 : 1;
  const lanes = Math.max(1, Math.min(wanted, needs.tasks, Math.max(least, Math.floor(budget / laneBytes))));

  const isReadAgain = ({ store, view, halo }: Block): boolean => {
    if (store < 0) return false;
    const grids = gridsOf(view, stores[store].chunks, cuts.length);
    const chunkCuts = grids.map((grid) => cutsAt(grid));
    return Boolean(halo) || measure(chunkCuts, domain).count < needs.tasks || straddles(cuts, domain, grids);
  };
  const reread = new Set(blocks.filter(isReadAgain).map(({ store }) => store));
  const spare = Math.max(0, budget - lanes * laneBytes) / Math.max(1, reread.size);
  const slots = stores.map((store, i) => {
    if (!reread.has(i)) return undefined;
    const held = lanes * blocks.filter((block) => block.store === i).length;
    const all = sizeOf(store.shape.map((extent, axis) => Math.ceil(extent / store.chunks[axis])));
    const kept = Math.floor(spare / bytesIn(scalarsOf(store), store.chunks));
    return held + Math.max(0, Math.min(kept, all - held, MAX_CACHED_CHUNKS));
  });
  return { lanes, slots };
}
