/** Extra precision without a fused multiply-add: a number held as the sum of two floats. */
import type { Arg, Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { leading } from './float.js';

export type Pair = readonly [high: Value, low: Value];

/** The rounded sum and its error. Exact if `large` is the larger, or a multiple of the last place of `small`. */
export function orderedSum(b: Builder, large: Arg, small: Arg): Pair {
  const sum = b.add(large, small);
  return [sum, b.add(b.sub(large, sum), small)];
}

/** The rounded sum and its error, for two numbers that are not negative. */
export const positiveSum = (b: Builder, x: Value, y: Value): Pair =>
  orderedSum(b, b.pmax(x, y), b.pmin(y, x));

/** The same number, with a high part that is short (see `leading`), so that products of high parts are exact. */
export function shortened(b: Builder, [high, low]: Pair, sum = b.add(high, low)): Pair {
  const short = leading(b, sum);
  return [short, b.add(b.sub(high, short), low)];
}

/** A short high part, and the exact rest. */
export function halves(b: Builder, x: Value): Pair {
  const short = leading(b, x);
  return [short, b.sub(x, short)];
}

/** One pair divided by another: a short estimate, and a correction that is computed from the estimate's remainder. */
export function quotient(b: Builder, [high, low]: Pair, divisor: Pair): Pair {
  const { add, sub, mul } = b;
  const sum = add(...divisor);
  const inverse = b.div(1, sum);
  const estimate = leading(b, mul(add(high, low), inverse));
  const [short, rest] = shortened(b, divisor, sum);
  return [estimate, mul(sub(add(sub(high, mul(estimate, short)), low), mul(estimate, rest)), inverse)];
}
