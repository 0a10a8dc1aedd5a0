/** Loads and stores of each scalar type: one at a time, side by side, or lane by lane. */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { laneType, widthOf } from '../../../ir/ir.js';
import type { Code } from '../encode/code.js';
import { f64x2, i16x8, i32, i32x4, i8x16, v128 } from '../encode/instructions.js';
import { fromLanes, halfConstant, pairs, partCount, SCALAR_SHAPES, vectorConstant } from './lanes.js';

/** Keeps a constant vector in a local, outside the loop. */
export type Hold = (vector: Code) => Code;

export function loadScalar(scalar: ScalarName, address: Code, offset = 0): Code {
  if (bytesOf(scalar) === 1) return (scalar === 'int8' ? i32.load8_s : i32.load8_u)(address, offset);
  if (bytesOf(scalar) === 2) return (scalar === 'int16' ? i32.load16_s : i32.load16_u)(address, offset);
  return SCALAR_SHAPES[laneType(scalar)].load(address, offset);
}

export function storeScalar(scalar: ScalarName, address: Code, value: Code, offset = 0): Code {
  const bytes = bytesOf(scalar);
  return (bytes === 1 ? i32.store8 : bytes === 2 ? i32.store16 : SCALAR_SHAPES[laneType(scalar)].store)(
    address,
    value,
    offset,
  );
}

export function loadContiguous(scalar: ScalarName, address: Code, lanes: number, offset = 0): Code[] {
  const bytes = bytesOf(scalar);
  return range(partCount(widthOf(laneType(scalar)), lanes)).map((part) => {
    if (bytes >= 4) return v128.load(address, offset + 16 * part);
    if (bytes === 2)
      return (scalar === 'int16' ? v128.load16x4_s : v128.load16x4_u)(address, offset + 8 * part);
    const four = v128.load32_zero(address, offset + 4 * part);
    return scalar === 'int8'
      ? i32x4.extend_low_i16x8_s(i16x8.extend_low_i8x16_s(four))
      : i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(four));
  });
}

export const loadAsFloat64 = (address: Code, lanes: number, offset: number): Code[] =>
  range(lanes / 2).map((pair) => f64x2.promote_low_f32x4(v128.load64_zero(address, offset + 8 * pair)));

export function loadHalves(scalar: ScalarName, address: Code, lanes: number, offset: number): Code[] {
  const load = bytesOf(scalar) === 2 ? v128.load : scalar === 'int8' ? v128.load8x8_s : v128.load8x8_u;
  return range(partCount(2, lanes)).map((part) => load(address, offset + 8 * bytesOf(scalar) * part));
}

export function storeHalves(
  scalar: ScalarName,
  address: Code,
  parts: readonly Code[],
  hold: Hold | undefined,
  offset: number,
): Code {
  if (bytesOf(scalar) === 2) return storePacked(address, parts, 16 * parts.length, offset);
  // Narrowing saturates, so the upper bits go first.
  const lowBits = hold?.(halfConstant(0xff));
  const bytes = lowBits ? parts.map((part) => v128.and(part, lowBits)) : parts;
  const packed = pairs(bytes.length === 1 ? [bytes[0], bytes[0]] : bytes, i8x16.narrow_i16x8_u);
  return storePacked(address, packed, 8 * parts.length, offset);
}

export function storeContiguous(
  scalar: ScalarName,
  address: Code,
  parts: readonly Code[],
  hold: Hold,
  offset = 0,
): Code {
  const bytes = bytesOf(scalar);
  if (bytes >= 4) return storePacked(address, parts, 16 * parts.length, offset);
  // Narrowing saturates, so the upper bits go first.
  const lowBits = hold(vectorConstant('i32', 2 ** (8 * bytes) - 1));
  let packed = parts.map((part) => v128.and(part, lowBits));
  for (const pack of [i16x8.narrow_i32x4_u, i8x16.narrow_i16x8_u].slice(0, 3 - bytes)) {
    packed = packed.length === 1 ? [pack(packed[0], lowBits)] : pairs(packed, pack);
  }
  return storePacked(address, packed, 4 * parts.length * bytes, offset);
}

/** Stores the first `length` bytes of vectors whose elements are already as they lie in memory. */
function storePacked(address: Code, packed: readonly Code[], length: number, offset: number): Code {
  if (length >= 16) return packed.map((part, i) => v128.store(address, part, offset + 16 * i));
  return (length === 8 ? v128.store64_lane : v128.store32_lane)(address, packed[0], 0, offset);
}

export function gather(scalar: ScalarName, lanes: number, addressOf: (lane: number) => Code): Code[] {
  const bytes = bytesOf(scalar);
  if (bytes < 4) return fromLanes('i32', lanes, (lane) => loadScalar(scalar, addressOf(lane)));
  const [first, next] =
    bytes === 8 ? [v128.load64_zero, v128.load64_lane] : [v128.load32_zero, v128.load32_lane];
  const perPart = 16 / bytes;
  return range(lanes / perPart).map((part) =>
    range(perPart).reduce<Code>(
      (vector, i) =>
        i === 0 ? first(addressOf(part * perPart)) : next(addressOf(part * perPart + i), vector, i),
      [],
    ),
  );
}

export function scatter(scalar: ScalarName, parts: readonly Code[], addressOf: (lane: number) => Code): Code {
  const bytes = bytesOf(scalar);
  const width = widthOf(laneType(scalar));
  const store = { 1: v128.store8_lane, 2: v128.store16_lane, 4: v128.store32_lane, 8: v128.store64_lane }[
    bytes
  ]!;
  return parts.map((vector, part) =>
    range(16 / width).map((i) => store(addressOf((part * 16) / width + i), vector, (i * width) / bytes)),
  );
}
