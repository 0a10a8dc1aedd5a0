import type { Element } from '../../../io/npy/descr.js';

export interface CodecConfig {
  readonly name: string;
  readonly configuration: Readonly<Record<string, unknown>>;
}

/** One step between a chunk's records and what is stored. */
export interface Codec {
  /** The result has at most `limit` bytes. It may be put in `into`, and is then a view of that. */
  decode(bytes: Uint8Array, limit: number, into?: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** The result may be put in `into`, likewise. */
  readonly encode?: (bytes: Uint8Array, into?: Uint8Array) => Uint8Array | Promise<Uint8Array>;
}

export type CodecLoader = (config: CodecConfig, element: Element) => Codec | Promise<Codec>;
