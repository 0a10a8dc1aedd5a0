/** From floats to i32s, by a sum that rounds. Vector float-to-integer instructions are slower. */
import type { Builder } from './builder.js';
import type { Value } from './ir.js';
import { between, type Range } from './range.js';

/** Adding this leaves a number below 2^51, rounded to a whole one, in the low bits of the sum. */
const INTEGER_SHIFTER = 1.5 * 2 ** 52;
export const ROUNDABLE: Range = /* @__PURE__ */ between(-(2 ** 51), 2 ** 51, true);

/** The low 32 bits of the whole number nearest to an f64. They mean nothing unless that is `ROUNDABLE`. */
export const roundToInt32 = (b: Builder, value: Value): Value =>
  b.convert('i32', b.bits(b.add(value, INTEGER_SHIFTER)));

const SHIFTER_HIGH_WORD = 0x43380000;
const ROUNDINGS: readonly string[] = ['floor', 'ceil', 'trunc', 'nearest'];

/** Whether `roundToInt32` keeps an f64. It may also say no for a negative one. */
export function isKeptByRounding(b: Builder, value: Value, rounded: Value): Value {
  if (!ROUNDINGS.includes(value.op)) return b.eq(b.convert('f64', rounded), value);
  // With no fraction to look for, the sum's high word tells, and no slow conversion is needed.
  return b.eq(b.convert('i32', b.shrU(b.bits(b.add(value, INTEGER_SHIFTER)), 32)), SHIFTER_HIGH_WORD);
}

/** The f64 that `value` is `roundToInt32` of, if it is. */
export function roundedFrom({ op, args: [bits] }: Value): Value | undefined {
  const sum = op === 'convert' && bits.op === 'bits' ? bits.args[0] : undefined;
  return sum?.op === 'add' && sum.args[1].constant === INTEGER_SHIFTER ? sum.args[0] : undefined;
}
