/** The codecs that are not compressors. Some work on a chunk's numbers, and those are only read. */
import { TYPED_ARRAYS, type ScalarName } from '../../../array/scalars.js';
import { toBytes } from '../../../io/bytes.js';
import { parseDescr, type Element } from '../../../io/npy/descr.js';
import { isVerbatim } from '../elements.js';
import type { Codec, CodecConfig } from './codec.js';
import { fromRegistry, onBytes, unknownCodec, type Flat } from './registered.js';

/** The type of the numbers that a filter takes or gives. */
function scalarOf(descr: unknown, element: Element, name: string): ScalarName {
  const described =
    typeof descr !== 'string' ? element : /^[<|]?[iuf][1248]$/.test(descr) && parseDescr(descr, true);
  if (described && isVerbatim(described)) return described.dtype as ScalarName;
  throw unknownCodec(name, ' for this data type');
}

export async function loadFilter(config: CodecConfig, element: Element): Promise<Codec> {
  const { name, configuration } = config;
  if (name === 'cast_value') throw unknownCodec(name);
  const codec = await fromRegistry(config, element.dtype);
  if (codec.kind !== 'array_to_array') return onBytes(codec);
  const scalar = scalarOf(undefined, element, name);
  if ([configuration.dtype, configuration.astype].some((descr) => scalarOf(descr, element, name) !== scalar))
    throw unknownCodec(name, ' with a change of type');
  const Numbers = TYPED_ARRAYS[scalar];
  return {
    async decode(bytes) {
      const data = new Numbers(new Uint8Array(bytes).buffer, 0, bytes.length / Numbers.BYTES_PER_ELEMENT);
      return toBytes(((await codec.decode({ data, shape: [data.length], stride: [1] })) as Flat).data, name);
    },
  };
}
