/** A chunk's codecs in a row. Whatever they are given, what comes out has a chunk's length or is an error. */
import { loadCompressor } from '#compressors';
import { StoreError } from '../../../errors.js';
import type { Element } from '../../../io/npy/descr.js';
import type { ReadOptions } from '../bytes/byte-store.js';
import { corrupt, describeDamage } from '../failures.js';
import type { Codec, CodecConfig } from './codec.js';
import { withChecksum, withoutChecksum } from './crc32c.js';
import { loadFilter } from './filters.js';
import { withSpare } from './spares.js';

export interface Pipeline {
  /** The most memory that the codecs hold for one chunk. */
  readonly workingBytes: number;
  /** The name of a codec that cannot encode. */
  readonly readOnlyCodec?: string;
  /** Puts into `records` those of what `fetch` gives. False if it gives nothing. */
  decode(
    records: Uint8Array,
    threads: number,
    fetch: (options: ReadOptions) => Promise<Uint8Array | undefined>,
  ): Promise<boolean>;
  /** The bytes that `use` is given last until it has finished. */
  encode(records: Uint8Array, threads: number, use: (encoded: Uint8Array) => unknown): Promise<void>;
}

/** More than any compressor adds to data that it cannot shrink. */
const boundOf = (bytes: number): number => bytes + Math.ceil(bytes / 8) + 4096;

async function loadCodec(config: CodecConfig, element: Element): Promise<Codec> {
  if (config.name === 'crc32c') return { decode: (bytes) => withoutChecksum(bytes), encode: withChecksum };
  return (await loadCompressor(config, element.bytes)) ?? loadFilter(config, element);
}

export async function loadPipeline(
  configs: readonly CodecConfig[],
  element: Element,
  count: number,
): Promise<Pipeline> {
  const codecs = await Promise.all(configs.map((config) => loadCodec(config, element)));
  const size = count * element.bytes;
  const limit = codecs.length > 0 ? boundOf(size) : size;

  /** Undoes the codecs from the one at `i` down. */
  async function undo(i: number, bytes: Uint8Array, records: Uint8Array, threads: number): Promise<void> {
    if (i < 0) {
      if (bytes.length !== size) throw corrupt(`it holds ${bytes.length} bytes, and should hold ${size}`);
      if (bytes.buffer !== records.buffer || bytes.byteOffset !== records.byteOffset) records.set(bytes);
      return;
    }
    const step = async (into: Uint8Array): Promise<void> => {
      try {
        bytes = await codecs[i].decode(bytes, { limit: into.length, into, threads });
      } catch (error) {
        throw error instanceof StoreError ? error : corrupt(describeDamage(error, configs[i].name));
      }
      await undo(i - 1, bytes, records, threads);
    };
    await (i === 0 ? step(records) : withSpare(limit, step));
  }

  return {
    // A codec that cannot work in place has a buffer of its own too.
    workingBytes: limit * (codecs.length + 1),
    readOnlyCodec: configs.find((_, i) => !codecs[i].encode)?.name,
    decode(records, threads, fetch) {
      const load = async (into: Uint8Array): Promise<boolean> => {
        const bytes = await fetch({ limit, into });
        if (bytes) await undo(codecs.length - 1, bytes, records, threads);
        return bytes !== undefined;
      };
      return codecs.length === 0 ? load(records) : withSpare(limit, load);
    },
    encode(records, threads, use) {
      const apply = async (i: number, bytes: Uint8Array): Promise<void> =>
        i === codecs.length
          ? void (await use(bytes))
          : withSpare(limit, async (into) =>
              apply(i + 1, await codecs[i].encode!(bytes, { limit, into, threads })),
            );
      return apply(0, records);
    },
  };
}
