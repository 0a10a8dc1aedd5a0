/** JavaScript's `%`, bit for bit. */
import type { Builder } from '../builder.js';
import { isGiven, type Value } from '../ir.js';
import { pick, timesSignOf, unless, widened } from './float.js';
import { halves } from './pair.js';

/** A quotient below this has exact products with both halves of the divisor. */
const QUOTIENT_LIMIT = { f64: 0x4000000, f32: 0x1000 };

/**
 * The exact remainder of two numbers that are not negative. It has `failed` if the quotient is too large for that,
 * or NaN.
 */
function divide(b: Builder, dividend: Value, divisor: Value): [rest: Value, failed: Value] {
  const { sub, mul } = b;
  const [high, low] = halves(b, divisor);
  const count = b.trunc(b.div(dividend, divisor));
  const signed = sub(sub(dividend, mul(count, high)), mul(count, low));
  // The division may have rounded up to a whole number.
  const rest = b.add(signed, b.select(b.lt(signed, 0), divisor, 0));
  return [rest, b.not(b.and(b.lt(count, pick(QUOTIENT_LIMIT, divisor)), b.ge(rest, 0)))];
}

/** Below this, no rounding takes a quotient of whole numbers past the next whole number. */
export const WHOLE_LIMIT = 2 ** 50;

const isSteady = (value: Value): boolean =>
  isGiven(value) || (value.op === 'convert' && isGiven(value.args[0]));

/** For whole float64s, with `x` from ±0 up to `WHOLE_LIMIT`. A divisor of 0 gives NaN, as it should. */
export function wholeRemainder(b: Builder, x: Value, y: Value): Value {
  const divisor = b.abs(y);
  // A steady reciprocal leaves the loop. The half keeps a multiple of the divisor from falling just short.
  const quotient = isSteady(y) ? b.mul(b.add(x, 0.5), b.div(1, divisor)) : b.div(b.abs(x), divisor);
  return b.sub(x, b.mul(b.trunc(quotient), divisor));
}

export function remainder(b: Builder, x: Value, y: Value): Value {
  if (x.type === 'f32' || (y.op === 'const' && !Number.isInteger(y.constant))) return anyRemainder(b, x, y);
  // Most uses are on whole numbers. The processor guesses this test, so a loop waits only for the short way.
  const isWhole = b.and(b.eq(b.pmin(b.trunc(b.abs(x)), WHOLE_LIMIT), x), b.eq(b.sub(b.trunc(y), y), 0));
  return unless(b, b.not(isWhole), () => anyRemainder(b, x, y), wholeRemainder(b, x, y));
}

function anyRemainder(b: Builder, x: Value, y: Value): Value {
  const [dividend, divisor] = [b.abs(x), b.abs(y)];
  const inTwoSteps = (): Value => {
    if (x.type === 'f32') return widened(b, anyRemainder, dividend, divisor);
    const [partial, firstFailed] = divide(b, dividend, b.mul(divisor, QUOTIENT_LIMIT.f64));
    const [rest, failed] = divide(b, partial, divisor);
    return unless(b, b.or(firstFailed, failed), () => b.host('remainder', dividend, divisor), rest);
  };
  const [rest, failed] = divide(b, dividend, divisor);
  return timesSignOf(b, unless(b, failed, inTwoSteps, rest), x);
}
