/** The codecs in zarrita's registry, which has those of numcodecs and any that a program adds. */
import { registry } from 'zarrita';
import { TYPED_ARRAYS, type ScalarName } from '../../../array/scalars.js';
import { FormatError, describeValue } from '../../../errors.js';
import { toBytes } from '../../../io/bytes.js';
import { parseDescr, type Element } from '../../../io/npy/descr.js';
import { isVerbatim } from '../elements.js';
import type { Codec, CodecConfig } from './codec.js';

interface Flat {
  readonly data: ArrayBufferView;
  readonly shape: number[];
  readonly stride: number[];
}

interface Registered {
  readonly kind?: string;
  decode(input: Uint8Array | Flat): Promise<Uint8Array | Flat>;
  encode(input: Uint8Array): Promise<Uint8Array>;
}

const unknownCodec = (name: string, detail = ''): FormatError =>
  new FormatError('UNSUPPORTED', `the codec ${describeValue(name)} is not supported${detail}`);

/** The type of the numbers that a filter takes or gives. */
function scalarOf(descr: unknown, element: Element, name: string): ScalarName {
  const described =
    typeof descr === 'string' ? parseDescr(/^[<|]?\w\d+$/.test(descr) ? descr : null, true) : element;
  if (isVerbatim(described)) return described.dtype as ScalarName;
  throw unknownCodec(name, ' for this data type');
}

function numbersIn(bytes: Uint8Array, scalar: ScalarName): InstanceType<(typeof TYPED_ARRAYS)[ScalarName]> {
  const Numbers = TYPED_ARRAYS[scalar];
  return new Numbers(new Uint8Array(bytes).buffer, 0, bytes.length / Numbers.BYTES_PER_ELEMENT);
}

export async function loadRegistered({ name, configuration }: CodecConfig, element: Element): Promise<Codec> {
  const load = registry.get(`numcodecs.${name}`) ?? registry.get(name);
  if (!load || name === 'cast_value') throw unknownCodec(name);
  const make = (await load()).fromConfig.bind(await load()) as (config: unknown, meta?: unknown) => unknown;
  // Without the array's type, `shuffle` keeps to the width in its configuration.
  const codec = make(
    configuration,
    name === 'shuffle' ? undefined : { dataType: element.dtype, shape: [] },
  ) as Registered;
  if (codec.kind === 'array_to_bytes') throw unknownCodec(name);
  if (codec.kind !== 'array_to_array')
    return {
      decode: (bytes) => codec.decode(bytes) as Promise<Uint8Array>,
      encode: (bytes) => codec.encode(bytes),
    };
  const scalar = scalarOf(undefined, element, name);
  if ([configuration.dtype, configuration.astype].some((descr) => scalarOf(descr, element, name) !== scalar))
    throw unknownCodec(name, ' with a change of type');
  return {
    async decode(bytes) {
      const data = numbersIn(bytes, scalar);
      return toBytes(((await codec.decode({ data, shape: [data.length], stride: [1] })) as Flat).data, name);
    },
  };
}
