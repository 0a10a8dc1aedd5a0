/** The codecs in zarrita's registry, which has those of numcodecs and any that a program adds. */
import { FormatError, describeValue } from '../../../errors.js';
import type { Codec, CodecConfig } from './codec.js';

export interface Flat {
  readonly data: ArrayBufferView;
  readonly shape: number[];
  readonly stride: number[];
}

interface Registered {
  readonly kind?: string;
  decode(input: Uint8Array | Flat): Promise<Uint8Array | Flat>;
  encode(input: Uint8Array): Promise<Uint8Array>;
}

interface Maker {
  fromConfig(configuration: unknown, metadata: unknown): Registered;
}

export const unknownCodec = (name: string, detail = ''): FormatError =>
  new FormatError('UNSUPPORTED', `the codec ${describeValue(name)} is not supported${detail}`);

export async function fromRegistry(
  { name, configuration }: CodecConfig,
  dataType?: unknown,
): Promise<Registered> {
  const { registry } = await import('zarrita');
  const makers = registry as unknown as ReadonlyMap<string, () => Promise<Maker>>;
  const maker = await (makers.get(`numcodecs.${name}`) ?? makers.get(name))?.();
  // Without the array's type, `shuffle` keeps to the width in its configuration.
  const codec = maker?.fromConfig(configuration, name === 'shuffle' ? undefined : { dataType, shape: [] });
  if (!codec || codec.kind === 'array_to_bytes') throw unknownCodec(name);
  return codec;
}

export const onBytes = (codec: Registered): Codec => ({
  decode: (bytes) => codec.decode(bytes) as Promise<Uint8Array>,
  encode: (bytes) => codec.encode(bytes),
});

export const loadRegistered = async (config: CodecConfig): Promise<Codec> =>
  onBytes(await fromRegistry(config));
