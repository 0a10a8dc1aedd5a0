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

/** JavaScript's `whole | 0`, for any f64 with no fraction. */
export function wrapToInt32(b: Builder, whole: Value): Value {
  const wrapped = b.sub(whole, b.mul(b.nearest(b.mul(whole, 2 ** -32)), 2 ** 32));
  // NaN, which infinities have become too, turns into −2^32, whose low bits are 0.
  return roundToInt32(b, b.pmax(-(2 ** 32), wrapped));
}

/** What `value` multiplies by `factor`, if it is such a product. */
const scaledBy = (factor: number, value: Value | undefined): Value | undefined =>
  value?.op === 'mul' && value.args[1].constant === factor ? value.args[0] : undefined;

/** If `value` comes from `wrapToInt32`, the f64 whose `| 0` it is. */
export function wrappedFrom(value: Value): Value | undefined {
  const bounded = value.type === 'i32' ? roundedFrom(value) : undefined;
  if (bounded?.op !== 'pmax' || bounded.args[0].constant !== -(2 ** 32) || bounded.args[1].op !== 'sub')
    return undefined;
  const [whole, multiple] = bounded.args[1].args;
  const turns = scaledBy(2 ** 32, multiple);
  if (turns?.op !== 'nearest' || scaledBy(2 ** -32, turns.args[0]) !== whole) return undefined;
  return whole.op === 'trunc' ? whole.args[0] : ROUNDINGS.includes(whole.op) ? whole : undefined;
}
