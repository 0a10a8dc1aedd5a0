/** JSON as Python writes it: with NaN and Infinity, and with integers of any size. */
import { FormatError } from '../../../errors.js';

export type Json = Record<string, unknown>;

export const isRecord = (value: unknown): value is Json =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const badMetadata = (problem: string): FormatError =>
  new FormatError('BAD_METADATA', `its metadata is damaged: ${problem}`);

/** Strings are matched so that what is in them is passed over. */
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;
/** Starts the string that stands for a number which JSON.parse would refuse or round. */
const MARK = '\0number ';

function protect(token: string): string {
  const isOdd =
    /^(NaN|-?Infinity)$/.test(token) || (/^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)));
  return isOdd ? JSON.stringify(MARK + token) : token;
}

function restore(_key: string, value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith(MARK)) return value;
  const token = value.slice(MARK.length);
  return /\d/.test(token) ? BigInt(token) : Number(token);
}

export function parseJson(bytes: Uint8Array, key: string): Json {
  try {
    const value: unknown = JSON.parse(
      new TextDecoder().decode(bytes.slice()).replace(TOKENS, protect),
      restore,
    );
    if (isRecord(value)) return value;
  } catch {
    // Reported below.
  }
  throw badMetadata(`${key} is not a JSON object`);
}

/** In ASCII, which is all that some versions of zarr-python read. */
export function formatJson(value: unknown): string {
  const mark = (_key: string, item: unknown): unknown =>
    typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item))
      ? MARK + String(item)
      : Object.is(item, -0)
        ? `${MARK}-0.0`
        : item;
  return JSON.stringify(value, mark, 2)
    .replace(/"\\u0000number (NaN|-?Infinity|-?[\d.]+)"/g, '$1')
    .replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export const encodeJson = (value: unknown): Uint8Array => new TextEncoder().encode(formatJson(value));
