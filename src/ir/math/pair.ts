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

/** Knuth's two-sum: the rounded sum, and exactly what the rounding lost. */
export function twoSum(b: Builder, x: Value, y: Value): Pair {
  const sum = b.add(x, y);
  const yPart = b.sub(sum, x);
  return [sum, b.add(b.sub(x, b.sub(sum, yPart)), b.sub(y, yPart))];
}

/** Dekker's product of two float64s: the rounded product, and exactly what the rounding lost. */
function twoProduct(b: Builder, x: Value, y: Value): Pair {
  const { add, sub, mul } = b;
  const [[xHigh, xLow], [yHigh, yLow]] = [x, y].map((factor) => {
    const scaled = mul(factor, 2 ** 27 + 1);
    const high = sub(scaled, sub(scaled, factor));
    return [high, sub(factor, high)];
  });
  const product = mul(x, y);
  const error = add(add(sub(mul(xHigh, yHigh), product), mul(xHigh, yLow)), mul(xLow, yHigh));
  return [product, add(error, mul(xLow, yLow))];
}

/** The float64 nearest to `high + low`, and the rest. Beside an infinity, a rest is NaN and means nothing. */
export function normalised(b: Builder, high: Value, low: Value): Pair {
  const isUsable = (rest: Value): Value => b.and(b.lt(b.abs(rest), Infinity), b.ne(rest, 0));
  const [sum, rest] = twoSum(b, high, low);
  return [b.select(isUsable(low), sum, high), b.select(isUsable(rest), rest, 0)];
}

/** Sums and products of whole numbers are exact up to here. */
export const MAX_EXACT_PAIR = 2 ** 100;

export function sumOfPairs(b: Builder, x: Pair, y: Pair): Pair {
  const [sum, error] = twoSum(b, x[0], y[0]);
  return normalised(b, sum, b.add(error, b.add(x[1], y[1])));
}

export function productOfPairs(b: Builder, x: Pair, y: Pair): Pair {
  const [product, error] = twoProduct(b, x[0], y[0]);
  return normalised(b, product, b.add(error, b.add(b.mul(x[0], y[1]), b.mul(x[1], y[0]))));
}

/** Its high part is correctly rounded, for a whole number over a count. */
export function dividedPair(b: Builder, [high, low]: Pair, divisor: Value): Pair {
  const estimate = b.div(high, divisor);
  const [product, error] = twoProduct(b, estimate, divisor);
  return normalised(b, estimate, b.div(b.add(b.sub(b.sub(high, product), error), low), divisor));
}
