/** A shard is one value that holds several chunks, and an index of their offsets and lengths. */
import { denseStrides, sizeOf, type Shape } from '../../../array/shape.js';
import { viewOf } from '../../../io/bytes.js';
import type { ByteStore, ReadOptions } from '../bytes/byte-store.js';
import { CHECKSUM_BYTES, withChecksum, withoutChecksum } from '../codecs/crc32c.js';
import { corrupt } from '../failures.js';
import { gridOf } from '../grid.js';
import type { Sharding } from './metadata.js';

const ENTRY_BYTES = 16;
const ABSENT = 2n ** 64n - 1n;

export class Shards {
  /** Of the chunks in one shard. */
  readonly grid: Shape;
  readonly indexBytes: number;
  readonly #format: Sharding;
  /** An index is shared by the reads that are under way, and no longer: a later one may find the shard rewritten. */
  readonly #inUse = new Map<string, { index: Promise<DataView | undefined>; readers: number }>();

  constructor(format: Sharding, chunks: Shape) {
    this.#format = format;
    this.grid = gridOf(format.shape, chunks);
    this.indexBytes = sizeOf(this.grid) * ENTRY_BYTES + (format.indexHasChecksum ? CHECKSUM_BYTES : 0);
  }

  shardOf(index: readonly number[]): number[] {
    return index.map((at, axis) => Math.floor(at / this.grid[axis]));
  }

  /** The stored bytes of the chunk at `index` of the whole array, which the shard `key` holds. */
  async read(
    bytes: ByteStore,
    key: string,
    index: readonly number[],
    options: ReadOptions,
  ): Promise<Uint8Array | undefined> {
    const shared = this.#inUse.get(key) ?? { index: this.#readIndex(bytes, key), readers: 0 };
    this.#inUse.set(key, shared);
    shared.readers++;
    try {
      const entries = await orAborted(shared.index, options.signal);
      if (!entries) return undefined;
      const strides = denseStrides(this.grid);
      const entry = index.reduce((sum, at, axis) => sum + (at % this.grid[axis]) * strides[axis], 0);
      const [offset, length] = [0, 8].map((field) =>
        entries.getBigUint64(entry * ENTRY_BYTES + field, !this.#format.indexIsBigEndian),
      );
      if (offset === ABSENT && length === ABSENT) return undefined;
      if (length === 0n || length > options.limit! || offset > Number.MAX_SAFE_INTEGER)
        throw corrupt("its shard's index is damaged");
      const chunk = await bytes.get(key, {
        ...options,
        range: { offset: Number(offset), length: Number(length) },
      });
      if (chunk?.length !== Number(length)) throw corrupt('its shard is truncated');
      return chunk;
    } finally {
      if (--shared.readers === 0 && this.#inUse.get(key) === shared) this.#inUse.delete(key);
    }
  }

  /** To be called when a shard has been written. */
  forget(key: string): void {
    this.#inUse.delete(key);
  }

  async #readIndex(bytes: ByteStore, key: string): Promise<DataView | undefined> {
    const length = this.indexBytes;
    const index = await bytes.get(key, {
      range: this.#format.indexAtStart ? { offset: 0, length } : { suffixLength: length },
    });
    if (!index) return undefined;
    if (index.length !== length) throw corrupt('its shard is truncated');
    return viewOf(this.#format.indexHasChecksum ? withoutChecksum(index, "its shard's index") : index);
  }

  /** `chunks` are in row-major order, with undefined for those past the array's edge. */
  join(chunks: readonly (Uint8Array | undefined)[]): Uint8Array {
    const { indexAtStart, indexIsBigEndian, indexHasChecksum } = this.#format;
    const shard = new Uint8Array(chunks.reduce((sum, chunk) => sum + (chunk?.length ?? 0), this.indexBytes));
    const index = new Uint8Array(chunks.length * ENTRY_BYTES).fill(0xff);
    let offset = indexAtStart ? this.indexBytes : 0;
    chunks.forEach((chunk, i) => {
      if (!chunk) return;
      viewOf(index).setBigUint64(i * ENTRY_BYTES, BigInt(offset), !indexIsBigEndian);
      viewOf(index).setBigUint64(i * ENTRY_BYTES + 8, BigInt(chunk.length), !indexIsBigEndian);
      shard.set(chunk, offset);
      offset += chunk.length;
    });
    shard.set(indexHasChecksum ? withChecksum(index) : index, indexAtStart ? 0 : offset);
    return shard;
  }
}

/** One reader's abort must not fail the others that wait for the same index. */
function orAborted<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason as Error);
    signal?.addEventListener('abort', abort);
    promise.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}
