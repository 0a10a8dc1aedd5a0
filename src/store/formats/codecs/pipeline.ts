/** A chunk's codecs in a row. Whatever they are given, what comes out has a chunk's length or is an error. */
import { loadCompressor } from '#compressors';
import { BroadsideError } from '../../../errors.js';
import type { Element } from '../../../io/npy/descr.js';
import type { ReadOptions } from '../bytes/byte-store.js';
import { corrupt, messageOf } from '../failures.js';
import type { Codec, CodecConfig } from './codec.js';
import { withChecksum, withoutChecksum } from './crc32c.js';
import { loadRegistered } from './registered.js';

export interface Pipeline {
  /** The most memory that the codecs hold for one chunk. */
  readonly workingBytes: number;
  /** The name of a codec that cannot encode. */
  readonly readOnlyCodec?: string;
  /** The records, perhaps in `into`, of what `fetch` gives; or undefined if it gives none. */
  decode(
    into: Uint8Array | undefined,
    fetch: (options: ReadOptions) => Promise<Uint8Array | undefined>,
  ): Promise<Uint8Array | undefined>;
  /** The bytes that `use` is given last until it has finished. */
  encode(records: Uint8Array, use: (encoded: Uint8Array) => void | Promise<void>): Promise<void>;
}

/** More than any compressor adds to data that it cannot shrink. */
const boundOf = (bytes: number): number => bytes + (bytes >>> 3) + 4096;

async function loadCodec(config: CodecConfig, element: Element): Promise<Codec> {
  if (config.name === 'crc32c') return { decode: (bytes) => withoutChecksum(bytes), encode: withChecksum };
  return (await loadCompressor(config, element)) ?? loadRegistered(config, element);
}

export async function loadPipeline(
  configs: readonly CodecConfig[],
  element: Element,
  count: number,
): Promise<Pipeline> {
  const codecs = await Promise.all(configs.map((config) => loadCodec(config, element)));
  const size = count * element.bytes;
  const limit = codecs.length > 0 ? boundOf(size) : size;
  return {
    workingBytes: limit * (codecs.length + 1),
    readOnlyCodec: configs.find((_, i) => !codecs[i].encode)?.name,
    async decode(into, fetch) {
      let bytes = await fetch({ limit, into: codecs.length === 0 ? into : undefined });
      if (!bytes) return undefined;
      for (let i = codecs.length - 1; i >= 0; i--) {
        try {
          bytes = await (i === 0 ? codecs[i].decode(bytes, size, into) : codecs[i].decode(bytes, limit));
        } catch (error) {
          if (error instanceof BroadsideError) throw error;
          throw corrupt(`it is not valid ${configs[i].name} data (${messageOf(error)})`);
        }
      }
      if (bytes.length !== size) throw corrupt(`it holds ${bytes.length} bytes, and should hold ${size}`);
      return bytes;
    },
    async encode(records, use) {
      for (const codec of codecs) records = await codec.encode!(records);
      await use(records);
    },
  };
}
