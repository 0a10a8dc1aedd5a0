/** The front end spells conversions to integers as float64 arithmetic, which suits a CPU. Here they are read back. */
import type { Op, Value } from '../../ir/ir.js';
import { roundedFrom } from '../../ir/rounding.js';

export interface Meaning {
  /** `wrap` is `x | 0`, and `wrapNearest` that of the nearest whole number. */
  readonly op: Op | 'wrap' | 'wrapNearest';
  readonly args: readonly Value[];
}

export const ROUNDINGS: readonly string[] = ['floor', 'ceil', 'trunc', 'nearest'];

const argsIf = (value: Value | undefined, op: Op): readonly (Value | undefined)[] =>
  value?.op === op ? value.args : [];

/** The `x` of `toInt32(x)`, from what that rounds last. */
function wrappedIn(rounded: Value): Value | undefined {
  const [bound, difference] = argsIf(rounded, 'pmax');
  const [whole, multiple] = argsIf(difference, 'sub');
  const [turns, period] = argsIf(multiple, 'mul');
  const [scaled, scale] = argsIf(argsIf(turns, 'nearest')[0], 'mul');
  const fits = bound?.constant === -(2 ** 32) && period?.constant === 2 ** 32 && scale?.constant === 2 ** -32;
  return fits && scaled === whole ? argsIf(whole, 'trunc')[0] : undefined;
}

export function meaningOf(value: Value): Meaning {
  const rounded = roundedFrom(value);
  if (!rounded) return value;
  const wrapped = wrappedIn(rounded) ?? argsIf(rounded, 'trunc')[0];
  if (wrapped) return { op: 'wrap', args: [wrapped] };
  return { op: ROUNDINGS.includes(rounded.op) ? 'wrap' : 'wrapNearest', args: [rounded] };
}
