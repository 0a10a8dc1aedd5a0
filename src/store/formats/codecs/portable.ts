/** The compressors that run anywhere, on the calling thread. */
import { gzipSync, zlibSync } from 'fflate';
import type { Element } from '../../../io/npy/descr.js';
import type { Codec, CodecConfig } from './codec.js';
import { loadRegistered } from './registered.js';

type Level = 1;

export async function loadCompressor(config: CodecConfig, element: Element): Promise<Codec | undefined> {
  const { name, configuration } = config;
  if (name === 'blosc') {
    const shuffle = ['noshuffle', 'shuffle', 'bitshuffle'].indexOf(configuration.shuffle as string);
    return loadRegistered(
      shuffle < 0 ? config : { name, configuration: { ...configuration, shuffle } },
      element,
    );
  }
  if (name !== 'gzip' && name !== 'zlib') return undefined;
  const options = { level: configuration.level as Level, mtime: 0 };
  const codec = await loadRegistered(config, element);
  return { ...codec, encode: (bytes) => (name === 'gzip' ? gzipSync : zlibSync)(bytes, options) };
}
