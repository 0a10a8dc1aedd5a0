/** Wasm instructions, named as in the specification. Operands come first; a plain number is a constant. */
import { signedLeb, unsignedLeb, type Code } from './code.js';

export const VECTOR_BYTES = 16;

export type CodeOrNumber = Code | number;
export type Instruction = (...operands: CodeOrNumber[]) => Code;
export type LoadInstruction = (address: Code, offset?: number) => Code;
export type StoreInstruction = (address: Code, value: Code, offset?: number) => Code;

type Encode = (opcode: number) => Code;
const plain: Encode = (opcode) => (opcode > 0xff ? [opcode >> 8, opcode & 0xff] : [opcode]);
const simd: Encode = (opcode) => [0xfd, ...unsignedLeb(opcode)];

function table<Name extends string, T>(
  opcodes: Record<Name, number>,
  make: (opcode: number) => T,
): Record<Name, T> {
  return Object.fromEntries(
    Object.entries<number>(opcodes).map(([name, opcode]) => [name, make(opcode)]),
  ) as Record<Name, T>;
}

const operators = <Name extends string>(
  encode: Encode,
  constant: (value: number) => Code,
  opcodes: Record<Name, number>,
): Record<Name, Instruction> =>
  table(opcodes, (opcode): Instruction => {
    const encoded = encode(opcode);
    // The rest parameter's own array becomes the code. A second array would add to the garbage collection that
    // dominates a long kernel's first call.
    return (...operands) => {
      for (let i = 0; i < operands.length; i++)
        if (typeof operands[i] === 'number') operands[i] = constant(operands[i] as number);
      operands.push(encoded);
      return operands;
    };
  });

/** The alignment is only a hint, and engines ignore it. */
const memarg = (offset: number): Code => [0, unsignedLeb(offset)];

const loads = <Name extends string>(
  encode: Encode,
  opcodes: Record<Name, number>,
): Record<Name, LoadInstruction> =>
  table(opcodes, (opcode): LoadInstruction => (address, offset = 0) => [
    address,
    encode(opcode),
    memarg(offset),
  ]);

const stores = <Name extends string>(
  encode: Encode,
  opcodes: Record<Name, number>,
): Record<Name, StoreInstruction> =>
  table(opcodes, (opcode): StoreInstruction => (address, value, offset = 0) => [
    address,
    value,
    encode(opcode),
    memarg(offset),
  ]);

const laneBytes = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** The bytes that `write` leaves at the start of a view, repeated to `length`. */
export function constantBytes(write: (view: DataView) => void, width: number, length = width): number[] {
  write(laneBytes);
  const bytes: number[] = [];
  for (let i = 0; i < length; i++) bytes.push(laneBytes.getUint8(i % width));
  return bytes;
}

const i32Const = (value: number): Code => [0x41, signedLeb(value | 0)];
const i64Const = (value: number | bigint): Code => [0x42, signedLeb(BigInt.asIntN(64, BigInt(value)))];
const f32Const = (value: number): Code => [0x43, constantBytes((view) => view.setFloat32(0, value, true), 4)];
const f64Const = (value: number): Code => [0x44, constantBytes((view) => view.setFloat64(0, value, true), 8)];

// prettier-ignore
export const i32 = {
  const: i32Const,
  ...loads(plain, { load: 0x28, load8_s: 0x2c, load8_u: 0x2d, load16_s: 0x2e, load16_u: 0x2f }),
  ...stores(plain, { store: 0x36, store8: 0x3a, store16: 0x3b }),
  atomic_load: (address: Code, offset: number): Code => [address, 0xfe, 0x10, 2, unsignedLeb(offset)],
  ...operators(plain, i32Const, {
    eqz: 0x45, eq: 0x46, ne: 0x47, lt_s: 0x48, lt_u: 0x49, gt_s: 0x4a, gt_u: 0x4b, le_s: 0x4c, le_u: 0x4d,
    ge_s: 0x4e, ge_u: 0x4f, clz: 0x67, ctz: 0x68, popcnt: 0x69, add: 0x6a, sub: 0x6b, mul: 0x6c, div_u: 0x6e,
    rem_u: 0x70, and: 0x71, or: 0x72, xor: 0x73, shl: 0x74, shr_s: 0x75, shr_u: 0x76, wrap_i64: 0xa7,
    rem_s: 0x6f, reinterpret_f32: 0xbc, trunc_sat_f32_s: 0xfc00, trunc_sat_f64_s: 0xfc02,
  }),
};

// prettier-ignore
export const i64 = {
  const: i64Const,
  ...loads(plain, { load: 0x29 }),
  ...stores(plain, { store: 0x37 }),
  ...operators(plain, i64Const, {
    eqz: 0x50, eq: 0x51, ne: 0x52, lt_s: 0x53, lt_u: 0x54, le_s: 0x57, le_u: 0x58, clz: 0x79, add: 0x7c, sub: 0x7d,
    mul: 0x7e, and: 0x83, or: 0x84, xor: 0x85, shl: 0x86, shr_s: 0x87, shr_u: 0x88, extend_i32_s: 0xac,
    extend_i32_u: 0xad, reinterpret_f64: 0xbd,
  }),
};

// prettier-ignore
export const f32 = {
  const: f32Const,
  ...loads(plain, { load: 0x2a }),
  ...stores(plain, { store: 0x38 }),
  ...operators(plain, f32Const, {
    eq: 0x5b, ne: 0x5c, lt: 0x5d, le: 0x5f, abs: 0x8b, neg: 0x8c, ceil: 0x8d, floor: 0x8e, trunc: 0x8f, nearest: 0x90,
    sqrt: 0x91, add: 0x92, sub: 0x93, mul: 0x94, div: 0x95, min: 0x96, max: 0x97, convert_i32_s: 0xb2,
    demote_f64: 0xb6, reinterpret_i32: 0xbe,
  }),
};

// prettier-ignore
export const f64 = {
  const: f64Const,
  ...loads(plain, { load: 0x2b }),
  ...stores(plain, { store: 0x39 }),
  ...operators(plain, f64Const, {
    eq: 0x61, ne: 0x62, lt: 0x63, le: 0x65, abs: 0x99, neg: 0x9a, ceil: 0x9b, floor: 0x9c, trunc: 0x9d, nearest: 0x9e,
    sqrt: 0x9f, add: 0xa0, sub: 0xa1, mul: 0xa2, div: 0xa3, min: 0xa4, max: 0xa5, convert_i32_s: 0xb7,
    convert_i32_u: 0xb8, promote_f32: 0xbb, reinterpret_i64: 0xbf,
  }),
};

export type LaneAccess = (address: Code, vector: Code, lane: number, offset?: number) => Code;

const laneAccess =
  (opcode: number): LaneAccess =>
  (address, vector, lane, offset = 0) => [address, vector, simd(opcode), memarg(offset), lane];

// prettier-ignore
export const v128 = {
  const: (bytes: readonly number[]): Code => [simd(0x0c), bytes],
  ...loads(simd, {
    load: 0x00, load8x8_s: 0x01, load8x8_u: 0x02, load16x4_s: 0x03, load16x4_u: 0x04, load32_splat: 0x09,
    load64_splat: 0x0a, load32_zero: 0x5c, load64_zero: 0x5d,
  }),
  ...stores(simd, { store: 0x0b }),
  ...table({
    load32_lane: 0x56, load64_lane: 0x57, store8_lane: 0x58, store16_lane: 0x59, store32_lane: 0x5a, store64_lane: 0x5b,
  }, laneAccess),
  ...operators(simd, i32Const, { not: 0x4d, and: 0x4e, andnot: 0x4f, or: 0x50, xor: 0x51, bitselect: 0x52, any_true: 0x53 }),
};

export interface LaneInstructions {
  extract_lane(vector: Code, lane: number): Code;
  replace_lane(vector: Code, lane: number, value: Code): Code;
}

const laneInstructions = (extract: number): LaneInstructions => ({
  extract_lane: (vector, lane) => [vector, simd(extract), lane],
  replace_lane: (vector, lane, value) => [vector, value, simd(extract + 1), lane],
});

export const i8x16 = {
  shuffle: (a: Code, b: Code, bytes: readonly number[]): Code => [a, b, simd(0x0d), bytes],
  ...operators(simd, i32Const, { swizzle: 0x0e, bitmask: 0x64, narrow_i16x8_u: 0x66 }),
};

// prettier-ignore
export const i16x8 = operators(simd, i32Const, {
  eq: 0x2d, ne: 0x2e, lt_s: 0x2f, lt_u: 0x30, le_s: 0x33, le_u: 0x34, narrow_i32x4_u: 0x86, extend_low_i8x16_s: 0x87,
  extend_low_i8x16_u: 0x89, shl: 0x8b, shr_s: 0x8c, shr_u: 0x8d, add: 0x8e, sub: 0x91, mul: 0x95, min_s: 0x96,
  min_u: 0x97, max_s: 0x98, max_u: 0x99,
});

// prettier-ignore
export const i32x4 = {
  ...laneInstructions(0x1b),
  ...operators(simd, i32Const, {
    splat: 0x11, eq: 0x37, ne: 0x38, lt_s: 0x39, lt_u: 0x3a, le_s: 0x3d, bitmask: 0xa4, extend_low_i16x8_s: 0xa7,
    extend_high_i16x8_s: 0xa8, extend_low_i16x8_u: 0xa9, extend_high_i16x8_u: 0xaa, shl: 0xab, shr_s: 0xac,
    shr_u: 0xad, add: 0xae, sub: 0xb1, mul: 0xb5, min_s: 0xb6, max_s: 0xb8, trunc_sat_f32x4_s: 0xf8,
    trunc_sat_f64x2_s_zero: 0xfc,
  }),
};

// prettier-ignore
export const i64x2 = {
  ...laneInstructions(0x1d),
  ...operators(simd, i32Const, {
    splat: 0x12, bitmask: 0xc4, extend_low_i32x4_s: 0xc7, extend_high_i32x4_s: 0xc8, extend_low_i32x4_u: 0xc9,
    extend_high_i32x4_u: 0xca, shl: 0xcb, shr_s: 0xcc, shr_u: 0xcd, add: 0xce, sub: 0xd1, mul: 0xd5, eq: 0xd6,
    ne: 0xd7, lt_s: 0xd8, le_s: 0xda, extmul_low_i32x4_u: 0xde, extmul_high_i32x4_u: 0xdf,
  }),
};

// prettier-ignore
export const f32x4 = {
  ...laneInstructions(0x1f),
  ...operators(simd, f32Const, {
    splat: 0x13, eq: 0x41, ne: 0x42, lt: 0x43, le: 0x45, demote_f64x2_zero: 0x5e, ceil: 0x67, floor: 0x68, trunc: 0x69,
    nearest: 0x6a, abs: 0xe0, neg: 0xe1, sqrt: 0xe3, add: 0xe4, sub: 0xe5, mul: 0xe6, div: 0xe7, min: 0xe8, max: 0xe9,
    pmin: 0xea, pmax: 0xeb, convert_i32x4_s: 0xfa,
  }),
};

// prettier-ignore
export const f64x2 = {
  ...laneInstructions(0x21),
  ...operators(simd, f64Const, {
    splat: 0x14, eq: 0x47, ne: 0x48, lt: 0x49, le: 0x4b, promote_low_f32x4: 0x5f, ceil: 0x74, floor: 0x75, trunc: 0x7a,
    nearest: 0x94, abs: 0xec, neg: 0xed, sqrt: 0xef, add: 0xf0, sub: 0xf1, mul: 0xf2, div: 0xf3, min: 0xf4, max: 0xf5,
    pmin: 0xf6, pmax: 0xf7, convert_low_i32x4_s: 0xfe, convert_low_i32x4_u: 0xff,
  }),
};

/** Picks four 32-bit lanes: 0 to 3 from `a`, 4 to 7 from `b`. */
export const shuffle32 = (a: Code, b: Code, lanes: readonly number[]): Code =>
  i8x16.shuffle(
    a,
    b,
    lanes.flatMap((lane) => [4 * lane, 4 * lane + 1, 4 * lane + 2, 4 * lane + 3]),
  );
