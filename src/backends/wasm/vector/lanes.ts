/** How an IR value sits in registers: one scalar if all lanes agree, else a few vectors side by side. */
import { range } from '../../../array/shape.js';
import { widthOf, type Constant, type Type, type Width } from '../../../ir/ir.js';
import type { Code } from '../encode/code.js';
import {
  constantBytes,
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
  VECTOR_BYTES,
} from '../encode/instructions.js';
import type { WasmType } from '../encode/module.js';

/** A place in the code, at the end of which more may be put. */
export interface Home {
  readonly code: Code[];
  /** How often it runs; see `Depth`. */
  readonly depth: number;
}

export const Depth = { chunk: 0, row: 1, element: 2 } as const;

export interface Bundle {
  readonly type: Type;
  readonly varying: boolean;
  readonly width: Width;
  /** Cheap to read more than once: locals or scalar constants. */
  readonly parts: readonly Code[];
  /** Where the value has just been computed. */
  readonly home: Home;
  readonly constant?: Constant;
}

export const partCount = (width: Width | 2, lanes: number): number => (width * lanes) / 16;

export const scalarTypeOf = (type: Type): WasmType => (type === 'bool' ? 'i32' : type);

export const SCALAR_SHAPES = { f64, f32, i32, i64, bool: i32 };
export const VECTOR_SHAPES = { f64: f64x2, f32: f32x4, i32: i32x4, i64: i64x2, bool: i32x4 };

export function scalarConstant(type: Type, value: Constant): Code {
  return type === 'i64' ? i64.const(value as bigint) : SCALAR_SHAPES[type].const(Number(value));
}

export function vectorConstant(type: Type, value: Constant): Code {
  const write = (view: DataView): void => {
    if (type === 'i64') view.setBigInt64(0, value as bigint, true);
    else if (type === 'f64') view.setFloat64(0, Number(value), true);
    else if (type === 'f32') view.setFloat32(0, Number(value), true);
    else view.setInt32(0, type === 'bool' ? -Number(value) : Number(value), true);
  };
  return v128.const(constantBytes(write, widthOf(type), VECTOR_BYTES));
}

export const halfConstant = (value: number): Code =>
  v128.const(constantBytes((view) => view.setInt16(0, value, true), 2, VECTOR_BYTES));

export const splat = (type: Type, scalar: Code): Code =>
  VECTOR_SHAPES[type].splat(type === 'bool' ? i32.sub(0, scalar) : scalar);

/** One lane as a scalar; of a mask, 0 or 1. */
export function laneOf({ type, varying, width, parts }: Omit<Bundle, 'home'>, lane: number): Code {
  if (!varying) return parts[0];
  const perPart = 16 / width;
  const part = parts[Math.floor(lane / perPart)];
  if (type !== 'bool') return VECTOR_SHAPES[type].extract_lane(part, lane % perPart);
  return i32.and(i32x4.extract_lane(part, ((lane % perPart) * width) / 4), 1);
}

/** Builds vectors from a scalar for each lane. */
export function fromLanes(type: Type, lanes: number, scalarAt: (lane: number) => Code): Code[] {
  const perPart = 16 / widthOf(type);
  const shape = VECTOR_SHAPES[type];
  return range(lanes / perPart).map((part) =>
    range(perPart).reduce<Code>((vector, i) => {
      const scalar = scalarAt(part * perPart + i);
      return i === 0 ? shape.splat(scalar) : shape.replace_lane(vector, i, scalar);
    }, []),
  );
}

export const pairs = (parts: readonly Code[], join: (a: Code, b: Code) => Code): Code[] =>
  range(parts.length / 2).map((i) => join(parts[2 * i], parts[2 * i + 1]));

/** The low 32 bits of each 64-bit lane. */
export const narrow = (parts: readonly Code[]): Code[] =>
  pairs(parts, (a, b) => shuffle32(a, b, [0, 2, 4, 6]));

export function resizeMask(parts: readonly Code[], from: Width, to: Width): readonly Code[] {
  if (from === to) return parts;
  return to === 4
    ? narrow(parts)
    : parts.flatMap((part) => [shuffle32(part, part, [0, 0, 1, 1]), shuffle32(part, part, [2, 2, 3, 3])]);
}

export const anyLane = (mask: readonly Code[]): Code => v128.any_true(mask.reduce((a, b) => v128.or(a, b)));
