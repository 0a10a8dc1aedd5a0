/** The compressors that are Wasm, on the calling thread. */
import { HEADER_BYTES, canDecode, decodeFrame, encodeFrame, readHeader } from './blosc/frame.js';
import { loadMachine } from './blosc/machine.js';
import type { Codec, CodecConfig } from './codec.js';
import { loadRegistered } from './registered.js';

export const IN_WASM = ['blosc', 'zstd', 'lz4'];

/** Zarr 3's names for Blosc's numbers. */
const SHUFFLES = ['noshuffle', 'shuffle', 'bitshuffle'];
const AUTOMATIC = -1;
/** Blosc takes wider elements as bytes. */
const MAX_WIDTH = 255;

async function loadBlosc({ name, configuration }: CodecConfig, elementBytes: number): Promise<Codec> {
  const { cname = 'lz4', clevel = 5, shuffle: given = 1 } = configuration;
  const width = elementBytes > MAX_WIDTH ? 1 : elementBytes;
  const named = typeof given === 'string' ? SHUFFLES.indexOf(given) : given;
  const shuffle = named === AUTOMATIC ? (width === 1 ? 2 : 1) : named;
  const machineFor = await loadMachine();
  let loading: Promise<Codec> | undefined;
  const general = (): Promise<Codec> =>
    (loading ??= loadRegistered({ name, configuration: { blocksize: 0, ...configuration, shuffle } }));
  const settings = { width, level: Math.min(9, Number(clevel)), shuffle: shuffle === 1 };
  return {
    async decode(frame, call) {
      const header = readHeader(frame, call.limit);
      if (!canDecode(header)) return (await general()).decode(frame, call);
      return decodeFrame(machineFor, header, frame, call.into ?? new Uint8Array(header.size));
    },
    async encode(bytes, call) {
      if (cname !== 'lz4' || shuffle === 2) return (await general()).encode!(bytes, call);
      const into = call.into ?? new Uint8Array(HEADER_BYTES + bytes.length);
      return encodeFrame(machineFor, settings, bytes, into);
    },
  };
}

export const loadInWasm = (config: CodecConfig, elementBytes: number): Promise<Codec> =>
  config.name === 'blosc' ? loadBlosc(config, elementBytes) : loadRegistered(config);
