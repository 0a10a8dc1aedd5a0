/** Bytes by key, wherever they are kept: in a folder, on a server, or in a store object. */
import type { RangeQuery } from '@zarrita/storage';

export interface ReadOptions {
  /** Fewer bytes come back where the value ends early. */
  readonly range?: RangeQuery;
  /** Where to put the bytes. A store may use it, and then returns a view of it. */
  readonly into?: Uint8Array;
  /** A longer value is an error, and need not be read. */
  readonly limit?: number;
  readonly signal?: AbortSignal;
}

export interface ByteStore {
  /** For messages. It has no password or query. */
  readonly name: string;
  readonly identity: string;
  /** The absolute path or the URL, if there is one. */
  readonly address: string | null;
  /** Undefined only if there is no such key. */
  get(key: string, options?: ReadOptions): Promise<Uint8Array | undefined>;
  /** Whole or not at all. */
  readonly set?: (key: string, bytes: Uint8Array, signal?: AbortSignal) => Promise<void>;
  readonly delete?: (key: string) => Promise<void>;
  /** The names directly under the root, where they can be listed. */
  readonly list?: () => Promise<string[]>;
  /** Deletes what writers that were killed left behind. */
  readonly tidy?: () => Promise<void>;
}

/** Whether a worker may touch a URL, or a path with its links resolved. */
export type Allows = (address: string) => boolean;

export interface AccessOptions {
  /** How long a server or a store object may stay silent, in milliseconds. */
  readonly timeout: number;
  readonly allows?: Allows;
}

/** A folder, and one file in it. */
export interface StoredFile {
  readonly store: ByteStore;
  readonly key: string;
  readonly name: string;
  readonly address: string | null;
}

export function cut(bytes: Uint8Array, range: RangeQuery): Uint8Array {
  if ('suffixLength' in range) return bytes.subarray(Math.max(0, bytes.length - range.suffixLength));
  return bytes.subarray(range.offset, range.offset + range.length);
}
