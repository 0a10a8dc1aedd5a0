/** The CF conventions, by which xarray packs floats into integers, and marks missing ones with a number. */
import type { NDArray } from '../../../array/ndarray.js';
import { TYPED_ARRAYS, isScalarName, type ScalarName } from '../../../array/scalars.js';
import { describeValue } from '../../../errors.js';
import { viewOf } from '../../../io/bytes.js';
import type { Element } from '../../../io/npy/descr.js';
import { transfer, widthOf } from '../../../io/transfer.js';
import type { OpenZarrOptions } from '../options.js';
import { fromBase64, scalarBytes } from './fill.js';
import { badMetadata, type Json } from './json.js';
import type { Metadata } from './metadata.js';
import { convertCounts, timingOf, type Timing } from './times.js';

export interface Packing {
  readonly dtype: 'float32' | 'float64';
  readonly scalar: ScalarName;
  readonly scale: number;
  readonly offset: number;
  /** The stored values that stand for NaN. */
  readonly missing: readonly (number | bigint)[];
  readonly timing?: Timing;
}

const APPLIED = ['scale_factor', 'add_offset', '_FillValue', 'missing_value', '_Unsigned'];

/** The element's description, with the sign that netCDF's `_Unsigned` gives it. */
export function withSign({ descr, attributes }: Metadata): Metadata['descr'] {
  if (typeof descr !== 'string') return descr;
  if (attributes._Unsigned === 'true') return descr.replace('i', 'u');
  return attributes._Unsigned === 'false' ? descr.replace('u', 'i') : descr;
}

function toFactor(value: unknown, name: string): number {
  const [only, ...others] = [value].flat();
  if (typeof only === 'number' && others.length === 0) return only;
  throw badMetadata(`${name} is ${describeValue(value)}. Pass { unpack: false } for the stored numbers`);
}

/** In version 3, xarray writes a float's `_FillValue` as the base64 of a float64. */
function toNumber(value: unknown): unknown {
  const bytes = typeof value === 'string' && value.length === 12 ? fromBase64(value) : undefined;
  return bytes?.length === 8 ? viewOf(bytes).getFloat64(0, true) : value;
}

/** Undefined if the stored numbers are the values. */
export function packingOf(
  metadata: Metadata,
  element: Element,
  options: OpenZarrOptions,
): Packing | undefined {
  const { attributes, format, fill } = metadata;
  const { dtype: scalar, slots } = element;
  if (!isScalarName(scalar) || scalar === 'bool' || slots[0].clock) return undefined;
  const isScaled = 'scale_factor' in attributes || 'add_offset' in attributes;
  // In version 2, xarray keeps `_FillValue` as the fill value. But 0 is every writer's default, and there it is data.
  const fillIsMissing =
    format === 2 && '_ARRAY_DIMENSIONS' in attributes && (fill !== 0 || isScaled || options.unpack === true);
  // The marks of a type whose sign `_Unsigned` has changed are written in the other sign.
  const otherSign = scalar.startsWith('u') ? scalar.slice(1) : `u${scalar}`;
  const signed = withSign(metadata) === metadata.descr ? undefined : otherSign;
  const missing = [attributes._FillValue, attributes.missing_value, fillIsMissing ? fill : null]
    .flat()
    .flatMap((given) => {
      const value = toNumber(given);
      const bytes = scalarBytes(scalar, value) ?? (signed && scalarBytes(signed as ScalarName, value));
      const stored = bytes ? new TYPED_ARRAYS[scalar](bytes.buffer, 0, 1)[0] : NaN;
      return Number.isNaN(stored) ? [] : [stored];
    });
  const timing = options.dates === 'raw' ? undefined : timingOf(attributes);
  if (!isScaled && !timing && missing.length === 0) return undefined;
  const isSingle = scalar === 'float32' || widthOf(scalar) <= 2;
  return {
    dtype: isSingle && !isScaled && !timing ? 'float32' : 'float64',
    scalar,
    scale: toFactor(attributes.scale_factor ?? 1, 'scale_factor'),
    offset: toFactor(attributes.add_offset ?? -0, 'add_offset'),
    missing: [...new Set(missing)],
    timing,
  };
}

/** The attributes that hold for the unpacked values, so that a copy which is given them is not unpacked again. */
export function unpackedAttributes(attributes: Json, { timing }: Packing): Json {
  const kept = Object.fromEntries(Object.entries(attributes).filter(([name]) => !APPLIED.includes(name)));
  if (!timing) return kept;
  return timing.since === undefined
    ? { ...kept, units: 'milliseconds' }
    : { ...kept, units: 'milliseconds since 1970-01-01', calendar: 'proleptic_gregorian' };
}

/** Fills the contiguous `out`. */
export function unpack(out: NDArray, records: Uint8Array, element: Element, packing: Packing): void {
  const { scalar, scale, offset, missing, timing } = packing;
  const width = widthOf(scalar);
  const stored = new TYPED_ARRAYS[scalar](new ArrayBuffer(out.size * width), 0, out.size);
  const from = { ...element.slots[0], view: viewOf(records), strides: [element.bytes] };
  transfer([out.size], from, { view: viewOf(stored), scalar, offset: 0, strides: [width] });
  const values = new TYPED_ARRAYS[packing.dtype](out.host.heap.buffer, out.column(0).address, out.size);
  for (let i = 0; i < stored.length; i++) values[i] = Number(stored[i]) * scale + offset;
  for (const mark of missing) for (let i = 0; i < stored.length; i++) if (stored[i] === mark) values[i] = NaN;
  if (timing) convertCounts(values as Float64Array, timing, scale === 1 && offset === 0 ? stored : undefined);
}
