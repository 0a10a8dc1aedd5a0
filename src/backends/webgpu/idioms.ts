/** The front end spells some integer operations in float64, which suits a CPU. Here they are read back. */
import type { Op, Value } from '../../ir/ir.js';
import { roundedFrom } from '../../ir/rounding.js';

export interface Meaning {
  /**
   * `wrap` is `x | 0`, and `wrapNearest` that of the nearest whole number.
   * `intRemainder` and `intQuotient` take an i32 and a positive constant, and the quotient is floored.
   */
  readonly op: Op | 'wrap' | 'wrapNearest' | 'intRemainder' | 'intQuotient';
  readonly args: readonly Value[];
}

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

/** The i32 and the constant that `value` is the quotient of. */
function dividesInteger(value: Value | undefined): Value[] | undefined {
  if (value?.type !== 'f64' || value.op !== 'div') return undefined;
  const [dividend, divisor] = value.args;
  const [integer] = argsIf(dividend, 'convert');
  const by = Number(divisor.constant);
  return integer?.type === 'i32' && by > 0 && (by | 0) === by ? [integer, divisor] : undefined;
}

export function meaningOf(value: Value): Meaning {
  const rounded = roundedFrom(value);
  if (rounded) {
    const wrapped = wrappedIn(rounded);
    return wrapped ? { op: 'wrap', args: [wrapped] } : { op: 'wrapNearest', args: [rounded] };
  }
  const floored = dividesInteger(argsIf(value, 'floor')[0]);
  if (floored) return { op: 'intQuotient', args: floored };

  const [dividend, multiple] = argsIf(value, 'sub');
  const [count, divisor] = argsIf(multiple, 'mul');
  const [quotient] = argsIf(count, 'trunc');
  const divided = dividesInteger(quotient);
  const isRemainder = divided && quotient!.args[0] === dividend && divided[1].constant === divisor!.constant;
  return isRemainder ? { op: 'intRemainder', args: divided } : value;
}
