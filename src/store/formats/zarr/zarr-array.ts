/** Reads and writes the chunks of one Zarr array. */
import { formatDType, type DType } from '../../../array/dtype.js';
import type { NDArray } from '../../../array/ndarray.js';
import { formatShape, sameShape, sizeOf, type Shape } from '../../../array/shape.js';
import type { Engine } from '../../../engine/engine.js';
import { ShapeError, StoreError } from '../../../errors.js';
import { viewOf } from '../../../io/bytes.js';
import type { Element } from '../../../io/npy/descr.js';
import { packedStrides, placeOfColumn, transfer } from '../../../io/transfer.js';
import type { ByteStore, ReadOptions } from '../bytes/byte-store.js';
import type { ChunkStore, StoreLocation } from '../chunk-store.js';
import type { Pipeline } from '../codecs/pipeline.js';
import { withSpare } from '../codecs/spares.js';
import { inStoredOrder, isVerbatim, lastingBytes, loadRecords, repeat } from '../elements.js';
import { attempt } from '../failures.js';
import { gridOf, indicesOf, requireInGrid } from '../grid.js';
import { ALL, markPart, readMark, unmarkPart } from './marks.js';
import type { Metadata } from './metadata.js';
import { unpack, unpackedAttributes, type Packing } from './packing.js';
import { Shards } from './shards.js';

export interface ZarrParts {
  readonly bytes: ByteStore;
  readonly metadata: Metadata;
  readonly element: Element;
  /** One record. */
  readonly fill: Uint8Array;
  readonly packing?: Packing;
  readonly pipeline: Pipeline;
  readonly location: StoreLocation | null;
  /** Whether `createZarr` has just made it. */
  readonly isNew: boolean;
}

/** How often this process has replaced the array with each identity. */
const replacements = /* @__PURE__ */ new Map<string, number>();

export function noteReplaced({ identity }: ByteStore): void {
  replacements.set(identity, (replacements.get(identity) ?? 0) + 1);
}

const threadsOf = ({ host }: NDArray): number => (host as Engine).executor.threads;

export class ZarrArray implements ChunkStore {
  readonly name: string;
  readonly identity: string;
  readonly location: StoreLocation | null;
  readonly shape: Shape;
  readonly dtype: DType;
  readonly chunks: Shape;
  readonly writeChunks: Shape;
  readonly order: readonly number[];
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly readBytes: number;
  readonly writeBytes: number;
  readonly #parts: ZarrParts;
  readonly #shards?: Shards;
  readonly #chunkBytes: number;
  readonly #replacements?: number;
  #isNew: boolean;

  constructor(parts: ZarrParts) {
    const { bytes, metadata, element, packing, pipeline } = parts;
    this.name = bytes.name;
    this.identity = bytes.identity;
    this.location = parts.location;
    this.shape = metadata.shape;
    this.dtype = packing?.dtype ?? element.dtype;
    this.chunks = metadata.chunks;
    this.writeChunks = metadata.sharding?.shape ?? metadata.chunks;
    this.order = metadata.order;
    this.attributes = packing ? unpackedAttributes(metadata.attributes, packing) : metadata.attributes;
    this.#parts = parts;
    this.#shards = metadata.sharding && new Shards(metadata.sharding, metadata.chunks);
    this.#chunkBytes = sizeOf(this.chunks) * element.bytes;
    this.#replacements = replacements.get(this.identity);
    this.#isNew = parts.isNew;
    const staging = this.#chunkBytes * (packing ? 2 : isVerbatim(element) ? 0 : 1);
    const indexBytes = this.#shards?.indexBytes ?? 0;
    const shardBytes = this.#shards ? sizeOf(this.writeChunks) * element.bytes : 0;
    this.readBytes = pipeline.workingBytes + staging + indexBytes;
    this.writeBytes = pipeline.workingBytes + this.#chunkBytes + 2 * (shardBytes + indexBytes);
  }

  async read(index: readonly number[], into: NDArray, signal?: AbortSignal): Promise<void> {
    const { bytes, metadata, element, fill, packing, pipeline } = this.#parts;
    requireInGrid(index, gridOf(this.shape, this.chunks));
    const out = inStoredOrder(into, this);
    const key = metadata.keyOf(this.#shards?.shardOf(index) ?? index);
    const fetch = (options: ReadOptions): Promise<Uint8Array | undefined> =>
      this.#shards
        ? this.#shards.read(bytes, key, index, { ...options, signal })
        : bytes.get(key, { ...options, signal });
    const decodeInto = async (records: Uint8Array): Promise<void> => {
      const isStored = await pipeline.decode(records, threadsOf(into), fetch);
      if (!isStored) await this.#requirePresent(signal);
      this.#requireCurrent();
      if (!isStored) repeat(fill, records);
    };
    const convertFrom = async (records: Uint8Array): Promise<void> => {
      await decodeInto(records);
      if (packing) unpack(out, records, element, packing);
      else loadRecords(out, records, element);
    };
    const load = async (): Promise<void> => {
      const room = packing ? undefined : lastingBytes(out, element);
      await (room ? decodeInto(room) : withSpare(this.#chunkBytes, convertFrom));
    };
    const chunk = this.#shards ? `chunk ${formatShape(index)} in shard ${key}` : `chunk ${key}`;
    await attempt('read', `${chunk} of ${this.name}`, load, signal);
  }

  /** In a store that has been deleted or unmounted, every chunk would seem to hold the fill value. */
  async #requirePresent(signal?: AbortSignal): Promise<void> {
    const { bytes, metadata } = this.#parts;
    if (bytes.list && !(await bytes.get(metadata.format === 2 ? '.zarray' : 'zarr.json', { signal })))
      throw new StoreError('NOT_FOUND', 'the array is no longer there');
  }

  #requireCurrent(): void {
    if (replacements.get(this.identity) !== this.#replacements)
      throw new StoreError('STORE_CHANGED', 'createZarr has replaced the array since it was opened');
  }

  requireWritable(): void {
    const { bytes, element, packing, pipeline } = this.#parts;
    const refuse = (reason: string): never => {
      throw new StoreError('READ_ONLY', `${this.name} cannot be written: ${reason}.`);
    };
    if (!bytes.set) refuse(bytes.address ? 'HTTP is only for reading' : 'it has no `set` method');
    if (packing) refuse('its numbers are packed, masked or counts of time. Open it with { unpack: false }');
    if (element.slots.some(({ clock }) => clock)) refuse("it holds dates. Open it with { dates: 'raw' }");
    if (element.slots.some(({ scalar }) => scalar === 'float16')) refuse('float16 is only read');
    if (pipeline.readOnlyCodec) refuse(`its codec ${pipeline.readOnlyCodec} is only read`);
  }

  async write(index: readonly number[], from: NDArray, signal?: AbortSignal): Promise<void> {
    const { bytes, metadata } = this.#parts;
    this.requireWritable();
    requireInGrid(index, gridOf(this.shape, this.writeChunks));
    const shape = this.writeChunks.map((extent, axis) =>
      Math.min(extent, this.shape[axis] - index[axis] * extent),
    );
    if (!sameShape(from.shape, shape) || formatDType(from.dtype) !== formatDType(this.dtype))
      throw new ShapeError(
        'NOT_A_CHUNK',
        `Chunk ${formatShape(index)} is ${formatShape(shape)} of ${formatDType(this.dtype)}.`,
      );
    const key = metadata.keyOf(index);
    const store = async (encoded: Uint8Array): Promise<void> => {
      this.#requireCurrent();
      signal?.throwIfAborted();
      await bytes.set!(key, encoded, signal);
      this.#shards?.forget(key);
    };
    const encodeAndStore = async (): Promise<void> =>
      this.#shards ? store(await this.#encodeShard(from, this.#shards)) : this.#encode(from, store);
    await attempt(
      'write',
      `${this.#shards ? 'shard' : 'chunk'} ${key} of ${this.name}`,
      encodeAndStore,
      signal,
    );
  }

  async #encodeShard(from: NDArray, shards: Shards): Promise<Uint8Array> {
    const encoded: (Uint8Array | undefined)[] = [];
    for (const index of indicesOf(shards.grid)) {
      const part = from.view(
        ...index.map((at, axis) => `${at * this.chunks[axis]}:${(at + 1) * this.chunks[axis]}`),
      );
      if (part.size === 0) encoded.push(undefined);
      else await this.#encode(part, (bytes) => encoded.push(new Uint8Array(bytes)));
    }
    return shards.join(encoded);
  }

  /** Encodes a whole chunk, with the fill value past the array's edge. */
  #encode(part: NDArray, use: (encoded: Uint8Array) => unknown): Promise<void> {
    const { element, fill, pipeline } = this.#parts;
    const stored = part.transpose(this.order);
    const isWhole = sameShape(part.shape, this.chunks);
    const inPlace = isWhole && lastingBytes(stored, element);
    if (inPlace) return pipeline.encode(inPlace, threadsOf(part), use);
    const strides = packedStrides(
      this.order.map((axis) => this.chunks[axis]),
      element.bytes,
    );
    return withSpare(this.#chunkBytes, (records) => {
      // A record of several numbers may have padding.
      if (!isWhole || typeof element.dtype !== 'string') repeat(fill, records);
      element.slots.forEach((slot, column) =>
        transfer(stored.shape, placeOfColumn(stored, column), { ...slot, view: viewOf(records), strides }),
      );
      return pipeline.encode(records, threadsOf(part), use);
    });
  }

  async markUnfinished(part = ALL): Promise<void> {
    this.requireWritable();
    await attempt('write', this.name, async () => {
      this.#requireCurrent();
      await this.#requirePresent();
      await markPart(this.#parts.bytes, this.#isNew ? 'new' : 'changed', part);
    });
  }

  async markFinished(part = ALL): Promise<void> {
    this.#isNew = false;
    await attempt('write', this.name, () => unmarkPart(this.#parts.bytes, part));
  }

  async isUnfinished(): Promise<boolean> {
    return (await attempt('read', this.name, () => readMark(this.#parts.bytes))) !== undefined;
  }
}
