/** `#compressors` in Node, where large chunks leave the calling thread: for libuv's threads, or for our own. */
import { promisify } from 'node:util';
import { deflate, gunzip, gzip, inflate } from 'node:zlib';
import type { Codec, CodecConfig, Transform } from './codec.js';
import { IN_WASM, loadInWasm } from './in-wasm.js';
import { onThread } from './threads.js';

const MIN_PIECE = 1024;

function zlibTransform(method: typeof gzip, level?: number): Transform {
  const run = promisify(method);
  // In one piece, which saves a trip to the event loop for every 16 KiB, and joining them.
  return (bytes, { limit }) => run(bytes, { level, maxOutputLength: limit, chunkSize: limit + MIN_PIECE });
}

/** Undefined if `config` is not a compressor's. */
export async function loadCompressor(config: CodecConfig, elementBytes: number): Promise<Codec | undefined> {
  const { name, configuration } = config;
  const level = configuration.level as number | undefined;
  if (name === 'gzip') return { decode: zlibTransform(gunzip), encode: zlibTransform(gzip, level) };
  if (name === 'zlib') return { decode: zlibTransform(inflate), encode: zlibTransform(deflate, level) };
  if (!IN_WASM.includes(name)) return undefined;
  const here = await loadInWasm(config, elementBytes);
  const anywhere =
    (way: keyof Codec): Transform =>
    (bytes, call) =>
      onThread({ config, elementBytes, way, bytes, ...call }) ?? here[way]!(bytes, call);
  return { decode: anywhere('decode'), encode: anywhere('encode') };
}
