/**
 * The instructions that depend on how wide a vector is. Those that work lane by lane do not, and serve every target.
 */
import type { ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import type { Constant, Type, Width } from '../../../ir/ir.js';
import { MIN_LANES } from '../../../ir/launch/nests.js';
import type { Code } from '../encode/code.js';
import { i64x2, shuffle32, v128, VECTOR_BYTES } from '../encode/instructions.js';
import {
  fromLanes,
  halfConstant,
  laneOf,
  pairs,
  partCount,
  resizeMask,
  splat,
  vectorConstant,
  type Bundle,
} from './lanes.js';
import {
  gather,
  loadAsFloat64,
  loadContiguous,
  loadHalves,
  scatter,
  storeContiguous,
  storeHalves,
  type Hold,
} from './memory.js';
import { VECTOR_CONVERSIONS } from './operations.js';

export type Parts = readonly Code[];

/** For a step of so many `lanes`. A `width` tells how wide the lanes of a mask are. */
export interface Simd {
  readonly lanes: number;
  partCount(width: Width): number;
  /** Equal for lane widths whose vectors are equally long. */
  partBytes(width: Width): number;
  constant(type: Type, value: Constant, width?: Width): Code;
  splat(type: Type, scalar: Code, width?: Width): Code;
  /** One lane as a scalar; of a mask, 0 or 1. */
  laneOf(bundle: Omit<Bundle, 'home'>, lane: number): Code;
  fromLanes(type: Type, scalarAt: (lane: number) => Code): Code[];
  /** The i32s 0, 1, 2... */
  laneNumbers(): Code[];
  /** The `MIN_LANES` lanes of group number `group`. */
  group(parts: Parts, width: Width, group: number): Parts;

  resizeMask(parts: Parts, from: Width, to: Width): Parts;
  convert(op: 'convert' | 'convertU', from: Type, to: Type, parts: Parts): Parts;
  /** The upper halves of i64s. */
  highWords(parts: Parts): Parts;
  mulWide(a: Parts, b: Parts): Parts;
  /** JavaScript's `| 0` of f64s, where the target has a quicker way than the IR's. One lane is a scalar. */
  wrapToInt32?(parts: Parts): Parts;

  /** `address` is read once for each vector. */
  load(scalar: ScalarName, address: Code, offset?: number): Code[];
  /** Float32s that are widened as they are loaded, which saves a shuffle. */
  loadAsFloat64(address: Code, offset: number): Code[];
  /** One part, with the float at `address` in every lane. */
  loadSplat(scalar: 'float32' | 'float64', address: Code, offset: number): Code;
  store(scalar: ScalarName, address: Code, parts: Parts, hold: Hold, offset?: number): Code;
  gather(scalar: ScalarName, addressOf: (lane: number) => Code): Code[];
  scatter(scalar: ScalarName, parts: Parts, addressOf: (lane: number) => Code): Code;

  // In 16-bit lanes; see half-lanes.ts.
  halfConstant(value: number, hold: Hold): Code[];
  loadHalves(scalar: ScalarName, address: Code, offset: number): Code[];
  /** With no `hold`, bytes are known to need no masking. */
  storeHalves(scalar: ScalarName, address: Code, parts: Parts, hold: Hold | undefined, offset: number): Code;
}

export const simd128 = (lanes: number): Simd => ({
  lanes,
  partCount: (width) => partCount(width, lanes),
  partBytes: () => VECTOR_BYTES,
  constant: vectorConstant,
  splat,
  laneOf,
  fromLanes: (type, scalarAt) => fromLanes(type, lanes, scalarAt),
  laneNumbers: () =>
    range(lanes / MIN_LANES).map((part) =>
      v128.const(range(VECTOR_BYTES).map((byte) => (byte % 4 === 0 ? MIN_LANES * part + byte / 4 : 0))),
    ),
  group: (parts, width, group) => parts.slice((group * width) / 4, ((group + 1) * width) / 4),

  resizeMask,
  convert: (op, from, to, parts) => VECTOR_CONVERSIONS[`${op} ${from} ${to}`]!(parts),
  highWords: (parts) => pairs(parts, (a, b) => shuffle32(a, b, [1, 3, 5, 7])),
  mulWide: (a, b) =>
    a.flatMap((part, i) => [i64x2.extmul_low_i32x4_u(part, b[i]), i64x2.extmul_high_i32x4_u(part, b[i])]),

  load: (scalar, address, offset) => loadContiguous(scalar, address, lanes, offset),
  loadAsFloat64: (address, offset) => loadAsFloat64(address, lanes, offset),
  loadSplat: (scalar, address, offset) =>
    (scalar === 'float64' ? v128.load64_splat : v128.load32_splat)(address, offset),
  store: storeContiguous,
  gather: (scalar, addressOf) => gather(scalar, lanes, addressOf),
  scatter,

  halfConstant: (value, hold) => Array<Code>(partCount(2, lanes)).fill(hold(halfConstant(value))),
  loadHalves: (scalar, address, offset) => loadHalves(scalar, address, lanes, offset),
  storeHalves,
});
