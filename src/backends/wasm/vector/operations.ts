/** The instructions for each IR operation, in scalar and in vector form. Both give the same bits. */
import { isFloat, type Op, type Type, type Value } from '../../../ir/ir.js';
import { select, type Code } from '../encode/code.js';
import {
  f32,
  f32x4,
  f64,
  f64x2,
  i32,
  i32x4,
  i64,
  i64x2,
  shuffle32,
  v128,
  type Instruction,
} from '../encode/instructions.js';
import { SCALAR_SHAPES, VECTOR_SHAPES, narrow, pairs } from './lanes.js';
import type { Parts, Simd } from './simd.js';

const INTEGER_NAMES: Partial<Record<Op, string>> = {
  lt: 'lt_s',
  le: 'le_s',
  ltU: 'lt_u',
  shr: 'shr_s',
  shrU: 'shr_u',
  min: 'min_s',
  max: 'max_s',
};

const named = (shape: object, type: Type, op: Op): Instruction | undefined =>
  (shape as Record<string, Instruction | undefined>)[(!isFloat(type) && INTEGER_NAMES[op]) || op];

export const isShift = (op: Op): boolean => op === 'shl' || op === 'shr' || op === 'shrU';

/** If `value` is the upper half of an i64, that i64: one shuffle then does the shift and the narrowing. */
export function highWordsOf({ op, args: [wide] }: Value): Value | undefined {
  return op === 'convert' && wide.type === 'i64' && wide.op === 'shrU' && wide.args[1].constant === 32
    ? wide.args[0]
    : undefined;
}

const conversionOf = ({ op, type, args }: Value): string => `${op} ${args[0].type} ${type}`;

const SCALAR_CONVERSIONS: Record<string, Instruction | undefined> = {
  'convert f32 f64': f64.promote_f32,
  'convert f64 f32': f32.demote_f64,
  'convert i32 f64': f64.convert_i32_s,
  'convert i32 f32': f32.convert_i32_s,
  'convert i32 i64': i64.extend_i32_s,
  'convert i64 i32': i32.wrap_i64,
  'convert f64 i32': i32.trunc_sat_f64_s,
  'convert f32 i32': i32.trunc_sat_f32_s,
  'convertU i32 f64': f64.convert_i32_u,
  'convertU i32 i64': i64.extend_i32_u,
  'bits f64 i64': i64.reinterpret_f64,
  'bits i64 f64': f64.reinterpret_i64,
  'bits f32 i32': i32.reinterpret_f32,
  'bits i32 f32': f32.reinterpret_i32,
};

export function scalarOperation(value: Value, args: readonly Code[]): Code {
  const { op } = value;
  const { type } = value.args[0];
  const [a, b, c] = args;
  const shape = SCALAR_SHAPES[type];
  if (op === 'select') return select(a, b, c);
  if (op === 'not') return i32.eqz(a);
  // A divisor of 0 would trap, and 1 gives the same.
  if (op === 'rem') return i32.rem_s(a, i32.or(b, i32.eqz(b)));
  if (op === 'mulWide') return i64.mul(i64.extend_i32_u(a), i64.extend_i32_u(b));
  // x86's scalar rounding waits for whatever its target register last held, which ties a loop's rounds together.
  if (op === 'floor' || op === 'ceil' || op === 'trunc' || op === 'nearest') {
    const vector = VECTOR_SHAPES[type as 'f64' | 'f32'];
    return vector.extract_lane(vector[op](vector.splat(a)), 0);
  }
  const instruction = SCALAR_CONVERSIONS[conversionOf(value)] ?? named(shape, type, op);
  if (instruction)
    return isShift(op) && type === 'i64' ? instruction(a, i64.extend_i32_u(b)) : instruction(...args);
  // What is left are minimums and maximums that only vectors have an instruction for. A float's select is a branch.
  if (op === 'pmin' || op === 'pmax') {
    const vector = VECTOR_SHAPES[type as 'f64' | 'f32'];
    return vector.extract_lane(vector[op](vector.splat(a), vector.splat(b)), 0);
  }
  const less = named(shape, type, 'lt')!;
  return select(op === 'min' ? less(b, a) : less(a, b), b, a);
}

const highHalf = (part: Code): Code => shuffle32(part, part, [2, 3, 2, 3]);
const widening =
  (low: Instruction, high = (part: Code) => low(highHalf(part))) =>
  (parts: Parts) =>
    parts.flatMap((part) => [low(part), high(part)]);
const narrowing = (convert: Instruction) => (parts: Parts) =>
  pairs(parts, (a, b) => shuffle32(convert(a), convert(b), [0, 1, 4, 5]));

export const VECTOR_CONVERSIONS: Record<string, ((parts: Parts) => Code[]) | undefined> = {
  'convert f32 f64': widening(f64x2.promote_low_f32x4),
  'convert f64 f32': narrowing(f32x4.demote_f64x2_zero),
  'convert i32 f64': widening(f64x2.convert_low_i32x4_s),
  'convert i32 f32': (parts) => parts.map((part) => f32x4.convert_i32x4_s(part)),
  'convert i32 i64': widening(i64x2.extend_low_i32x4_s, i64x2.extend_high_i32x4_s),
  'convert i64 i32': narrow,
  'convert f64 i32': narrowing(i32x4.trunc_sat_f64x2_s_zero),
  'convert f32 i32': (parts) => parts.map((part) => i32x4.trunc_sat_f32x4_s(part)),
  'convertU i32 f64': widening(f64x2.convert_low_i32x4_u),
  'convertU i32 i64': widening(i64x2.extend_low_i32x4_u, i64x2.extend_high_i32x4_u),
};

/** `args` are vectors, but for a shift's scalar count. Returns undefined where there is no vector instruction. */
export function vectorOperation(simd: Simd, value: Value, args: readonly Parts[]): Parts | undefined {
  const { op } = value;
  const { type } = value.args[0];
  const [a, b, c] = args;
  if (op === 'bits') return a;
  if (op === 'convert' || op === 'convertU') return simd.convert(op, type, value.type, a);
  if (op === 'mulWide') return simd.mulWide(a, b);
  if (op === 'rem') {
    // A divisor of 0 gives NaN, which converts to 0.
    const [x, y] = [a, b].map((parts) => simd.convert('convert', 'i32', 'f64', parts));
    const rests = x.map((_, i) => f64x2.sub(x[i], f64x2.mul(f64x2.trunc(f64x2.div(x[i], y[i])), y[i])));
    return simd.convert('convert', 'f64', 'i32', rests);
  }
  if (op === 'select') {
    const isZero = ({ constant }: Value): boolean =>
      Object.is(constant, 0) || constant === 0n || constant === false;
    if (isZero(value.args[2])) return a.map((mask, i) => v128.and(b[i], mask));
    return a.map((mask, i) =>
      isZero(value.args[1]) ? v128.andnot(c[i], mask) : v128.bitselect(b[i], c[i], mask),
    );
  }
  const instruction = named(VECTOR_SHAPES[type], type, op) ?? named(v128, type, op);
  return (
    instruction &&
    a.map((_, i) => instruction(...args.map((parts, n) => parts[n === 1 && isShift(op) ? 0 : i])))
  );
}
