/** The checksum of Zarr 3. zarrita strips it without checking it. */
import { viewOf } from '../../../io/bytes.js';
import { corrupt } from '../failures.js';

export const CHECKSUM_BYTES = 4;
/** Castagnoli's, with its bits reversed. */
const POLYNOMIAL = 0x82f63b78;

/** Four tables of 256: the remainder of a byte that 0 to 3 zero bytes follow. */
let tables: Int32Array | undefined;

function makeTables(): Int32Array {
  return Int32Array.from({ length: 1024 }, (_, entry) => {
    let remainder = entry & 0xff;
    for (let bits = 8 * (1 + (entry >> 8)); bits > 0; bits--)
      remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
    return remainder;
  });
}

export function crc32c(bytes: Uint8Array): number {
  const table = (tables ??= makeTables());
  const view = viewOf(bytes);
  let crc = -1;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc ^= view.getInt32(at, true);
    crc =
      table[768 + (crc & 0xff)] ^
      table[512 + ((crc >> 8) & 0xff)] ^
      table[256 + ((crc >> 16) & 0xff)] ^
      table[crc >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}

export function withChecksum(bytes: Uint8Array): Uint8Array {
  const checked = new Uint8Array(bytes.length + CHECKSUM_BYTES);
  checked.set(bytes);
  viewOf(checked).setUint32(bytes.length, crc32c(bytes), true);
  return checked;
}

export function withoutChecksum(checked: Uint8Array, subject = 'it'): Uint8Array {
  const length = checked.length - CHECKSUM_BYTES;
  const bytes = checked.subarray(0, length);
  if (length >= 0 && viewOf(checked).getUint32(length, true) === crc32c(bytes)) return bytes;
  throw corrupt(`${subject} does not match its checksum`);
}
