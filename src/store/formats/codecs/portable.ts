/** `#compressors` in a page, where they run on the calling thread. */
import { gzipSync, zlibSync } from 'fflate';
import type { Codec, CodecConfig } from './codec.js';
import { IN_WASM, loadInWasm } from './in-wasm.js';
import { loadRegistered } from './registered.js';

type Level = 1;

/** Undefined if `config` is not a compressor's. */
export async function loadCompressor(config: CodecConfig, elementBytes: number): Promise<Codec | undefined> {
  const { name, configuration } = config;
  if (IN_WASM.includes(name)) return loadInWasm(config, elementBytes);
  if (name !== 'gzip' && name !== 'zlib') return undefined;
  const options = { level: configuration.level as Level, mtime: 0 };
  const { decode } = await loadRegistered(config);
  return {
    // A copy, since a decompression stream refuses shared memory.
    decode: (bytes, call) => decode(new Uint8Array(bytes), call),
    encode: (bytes) => (name === 'gzip' ? gzipSync : zlibSync)(bytes, options),
  };
}
