import type { DType } from '../../array/dtype.js';
import type { Shape } from '../../array/shape.js';
import type { DateOptions } from '../../io/time.js';

type Key = `/${string}`;
type Answer = Uint8Array | undefined | Promise<Uint8Array | undefined>;

/** A store as zarrita defines it. `get` gives undefined for a key that is not there. A `Map` is one. */
export interface StoreObject {
  get(key: Key, options?: { signal?: AbortSignal }): Answer;
  getRange?(
    key: Key,
    range: { offset: number; length: number } | { suffixLength: number },
    options?: { signal?: AbortSignal },
  ): Answer;
  set?(key: Key, bytes: Uint8Array): unknown;
  delete?(key: Key): unknown;
}

/** A path, a URL, a store object, or one of zarrita's locations or arrays. */
export type StoreSource = string | URL | StoreObject | { readonly store: StoreObject; readonly path: string };

export interface OpenNpyOptions extends DateOptions {
  /** How long a server or a store object may stay silent, in milliseconds. The default is 30,000. */
  readonly timeout?: number;
}

export interface OpenZarrOptions extends OpenNpyOptions {
  /** Of the array within a group, such as `'temperature'`. */
  readonly path?: string;
  /** `false` gives the stored numbers, where xarray would apply `scale_factor`, `add_offset`, `_FillValue` or a time's `units`. */
  readonly unpack?: boolean;
}

export type Compressor = 'blosc' | 'zstd' | 'gzip' | 'zlib';

export interface CreateZarrOptions<D extends DType = DType> {
  readonly shape: Shape | number;
  /** The default is float64. */
  readonly dtype?: D;
  /** The default has about 4 MiB, in whole rows where they fit. */
  readonly chunks?: Shape | number;
  /** Of the array within a group. */
  readonly path?: string;
  /** Zarr's version. The default is 2, or 3 with `shards`. */
  readonly format?: 2 | 3;
  /** The default is `'blosc'`, with LZ4 and shuffling. `null` stores the bytes as they are. */
  readonly compressor?: Compressor | null;
  /** From 0 to 9, or to 22 for zstd. */
  readonly level?: number;
  /** What an element holds until it is written. The default is 0. */
  readonly fill?: number | bigint | boolean;
  /** The shape of a file that holds several chunks. */
  readonly shards?: Shape | number;
  readonly attributes?: Readonly<Record<string, unknown>>;
  /** Deletes the array that is there. Nothing but a Zarr array is ever deleted. */
  readonly overwrite?: boolean;
  /** How long a store object may stay silent, in milliseconds. */
  readonly timeout?: number;
}
