export interface CodecConfig {
  readonly name: string;
  readonly configuration: Readonly<Record<string, unknown>>;
}

export interface CodecCall {
  /** The result has at most this many bytes. */
  readonly limit: number;
  /** Room for them. The result may be put there, and is then a view of it. */
  readonly into?: Uint8Array;
  /** How many threads the runtime has. With one, a codec starts no other. */
  readonly threads: number;
}

export type Transform = (bytes: Uint8Array, call: CodecCall) => Uint8Array | Promise<Uint8Array>;

/** One step between a chunk's records and what is stored. */
export interface Codec {
  readonly decode: Transform;
  readonly encode?: Transform;
}
