/** What every format offers: an array as a grid of chunks, which are read into the heap and written from it. */
import { allocate, type AllocateOptions } from '../../array/allocate.js';
import type { DType } from '../../array/dtype.js';
import type { ArrayHost } from '../../array/host.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Shape } from '../../array/shape.js';

/** Plain data, from which another process opens the same array. */
export interface StoreLocation {
  readonly format: 'zarr' | 'npy';
  /** An absolute path, or an HTTP URL. */
  readonly address: string;
  readonly options: {
    readonly dates?: 'milliseconds' | 'raw';
    readonly unpack?: boolean;
    readonly timeout?: number;
  };
  /** Of the metadata, so that another array at the same address is noticed. */
  readonly fingerprint: string;
}

export interface ChunkStore {
  /** For messages. It has no password or query. */
  readonly name: string;
  /** Equal for two openings of one array in this process. */
  readonly identity: string;
  /** Null for a store object, which only this process has. */
  readonly location: StoreLocation | null;
  readonly shape: Shape;
  readonly dtype: DType;
  /** The shape of what is read at once. */
  readonly chunks: Shape;
  /** The shape of what is written at once: the shard, where there are shards, else `chunks`. */
  readonly writeChunks: Shape;
  /** The axes of a stored chunk, from the slowest to the fastest. */
  readonly order: readonly number[];
  readonly attributes: Readonly<Record<string, unknown>>;
  /** The most memory outside the heap that one `read` holds, and one `write`. */
  readonly readBytes: number;
  readonly writeBytes: number;

  /**
   * Fills `into`, which comes from `allocateChunk`, with the chunk at `index` of the grid. What lies past the array's
   * edge is arbitrary. No job may be using `into`. Once the promise settles, nothing more is written to it.
   */
  read(index: readonly number[], into: NDArray, signal?: AbortSignal): Promise<void>;
  /**
   * Stores the block at `index` of the grid of `writeChunks`, whole or not at all. `from` has this dtype, and the
   * block's shape, cut at the array's edge. It must stay as it is until the promise settles.
   */
  write(index: readonly number[], from: NDArray, signal?: AbortSignal): Promise<void>;
  /** Throws if `write` cannot work, and says why. */
  requireWritable(): void;

  /** Leaves a mark in the store, which outlives this process until the same `part`, or the whole array, is finished. */
  markUnfinished(part?: string): Promise<void>;
  markFinished(part?: string): Promise<void>;
  isUnfinished(): Promise<boolean>;
}

/** Room for one chunk, laid out as the store has it, so that reading needs no rearranging. */
export function allocateChunk(
  host: ArrayHost,
  { chunks, order, dtype }: Pick<ChunkStore, 'chunks' | 'order' | 'dtype'>,
  options?: AllocateOptions,
): NDArray {
  const stored = allocate(
    host,
    order.map((axis) => chunks[axis]),
    dtype,
    options,
  );
  const isRowMajor = order.every((axis, i) => axis === i);
  return isRowMajor ? stored : stored.transpose(order.map((_, axis) => order.indexOf(axis)));
}
