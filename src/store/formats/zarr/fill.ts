/** A fill value, from its many spellings to the bytes of one record. */
import { TYPED_ARRAYS, isBigInteger } from '../../../array/scalars.js';
import { describeValue } from '../../../errors.js';
import type { Element } from '../../../io/npy/descr.js';
import { widthOf, type WireScalar } from '../../../io/transfer.js';
import { badMetadata } from './json.js';

const WORDS = ['NaN', 'Infinity', '-Infinity'];
const NOT_A_TIME = -(2n ** 63n);

export function fromBase64(text: string): Uint8Array | undefined {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    return undefined;
  }
}

function narrowToFloat16(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  const size = Math.abs(value);
  const exponent = Math.max(-14, Math.floor(Math.log2(size)));
  const bits = size === Infinity ? size : (exponent + 14) * 0x400 + Math.round(size * 2 ** (10 - exponent));
  return (value < 0 || Object.is(value, -0) ? 0x8000 : 0) | Math.min(bits, 0x7c00);
}

/** Little-endian. Undefined if `value` is not one of this type. */
export function scalarBytes(scalar: WireScalar, value: unknown): Uint8Array | undefined {
  const isFloat = scalar.startsWith('float');
  const width = widthOf(scalar);
  if (isFloat && typeof value === 'string' && /^0x[\da-f]+$/i.test(value) && value.length === 2 + 2 * width)
    return new Uint8Array(BigUint64Array.of(BigInt(value)).buffer, 0, width);
  if (typeof value === 'boolean' || (isFloat && WORDS.includes(value as string))) value = Number(value);
  if (value === 'NaT') value = NOT_A_TIME;
  if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  if (scalar === 'float16') return new Uint8Array(Uint16Array.of(narrowToFloat16(Number(value))).buffer);
  if (!isFloat && !Number.isInteger(Number(value))) return undefined;
  const stored = new TYPED_ARRAYS[scalar](new ArrayBuffer(width), 0, 1);
  stored[0] = isBigInteger(scalar) ? BigInt(value) : Number(value);
  return isFloat || BigInt(stored[0]) === BigInt(value) ? new Uint8Array(stored.buffer) : undefined;
}

/** Null leaves it open what a missing chunk holds. zarr-python gives zeros. */
export function fillRecord(fill: unknown, { dtype, slots, bytes }: Element): Uint8Array {
  const record = new Uint8Array(bytes);
  const refuse = (): never => {
    throw badMetadata(`the fill value ${describeValue(fill)} does not fit the data type`);
  };
  if (fill === null || Object.is(fill, 0)) return record;
  if (typeof dtype !== 'string') {
    const decoded = typeof fill === 'string' ? fromBase64(fill) : undefined;
    return decoded?.length === bytes ? decoded : refuse();
  }
  const parts: unknown[] = Array.isArray(fill) ? fill : [fill];
  if (parts.length > slots.length) refuse();
  slots.forEach(({ scalar, clock, offset, bigEndian }, i) => {
    const part = scalarBytes(clock ? 'int64' : scalar, parts[i] ?? 0) ?? refuse();
    record.set(bigEndian ? part.reverse() : part, offset);
  });
  return record;
}
