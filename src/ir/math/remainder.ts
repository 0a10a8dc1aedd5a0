/** JavaScript's `%`, bit for bit. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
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

export function remainder(b: Builder, x: Value, y: Value): Value {
  const [dividend, divisor] = [b.abs(x), b.abs(y)];
  const inTwoSteps = (): Value => {
    if (x.type === 'f32') return widened(b, remainder, dividend, divisor);
    const [partial, firstFailed] = divide(b, dividend, b.mul(divisor, QUOTIENT_LIMIT.f64));
    const [rest, failed] = divide(b, partial, divisor);
    return unless(b, b.or(firstFailed, failed), () => b.host('remainder', dividend, divisor), rest);
  };
  const [rest, failed] = divide(b, dividend, divisor);
  return timesSignOf(b, unless(b, failed, inTwoSteps, rest), x);
}
