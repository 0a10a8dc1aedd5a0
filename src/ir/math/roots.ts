/** The cube root and the Euclidean norm. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { CBRT } from './coefficients.js';
import { formatOf, leading, pick, polynomial, powerOfTwo, timesSignOf, twoTo, unless } from './float.js';
import { decompose } from './log.js';
import { positiveSum } from './pair.js';

/** The parabola through 2^(j/3) at j = −1, 0 and 1. */
const CBRT_OF_TWO_TO = [1, 0.23311026, 0.02681079];

/** The binomial series of (∛(1 + d) − 1) / d. */
const CBRT_SERIES = [0.3333333333333333, -0.1111111111111111, 0.06172839506172839, -0.0411522633744856];

/** Estimates the root to a third of the bits, so that its cube is exact, and corrects it by a series. */
export function cbrt(b: Builder, x: Value): Value {
  const { add, sub, mul } = b;
  const [k, f] = decompose(b, b.abs(x));
  const third = b.nearest(mul(k, 1 / 3));
  const j = sub(k, mul(third, 3));
  const estimate = mul(polynomial(b, pick(CBRT, x), f), polynomial(b, CBRT_OF_TWO_TO, j));
  const short = leading(b, estimate, pick({ f64: 17, f32: 8 }, x));
  const cube = mul(mul(short, short), short);
  const d = b.div(sub(mul(add(f, 1), powerOfTwo(b, j)), cube), cube);
  const root = add(short, mul(mul(short, d), polynomial(b, CBRT_SERIES, d)));
  return b.select(b.lt(b.abs(k), Infinity), timesSignOf(b, mul(root, powerOfTwo(b, third)), x), x);
}

/** Past two terms, the additions' errors are kept, so that the total error does not grow with the count. */
function sumOfSquares(b: Builder, terms: Value[]): Value {
  const [first, second, ...others] = terms.map((term) => b.mul(term, term));
  if (others.length === 0) return b.add(first, second);
  let [sum, errors] = positiveSum(b, first, second);
  for (const square of others) {
    const [next, error] = positiveSum(b, sum, square);
    [sum, errors] = [next, b.add(errors, error)];
  }
  return b.add(sum, errors);
}

export function hypot(b: Builder, ...terms: Value[]): Value {
  const sum = sumOfSquares(b, terms);
  const { bias } = formatOf(sum);
  const rescaled = (): Value => {
    const factor = twoTo(Math.round(0.7 * bias));
    const scale = b.select(b.lt(sum, 1), b.constant(sum.type, factor), 1 / factor);
    const scaled = terms.map((term) => b.mul(term, scale));
    const isInfinite = terms.map((term) => b.eq(b.abs(term), Infinity)).reduce((any, one) => b.or(any, one));
    return b.select(isInfinite, Infinity, b.div(b.sqrt(sumOfSquares(b, scaled)), scale));
  };
  const isSafe = b.and(b.gt(sum, twoTo(Math.round(-0.8 * bias))), b.lt(sum, Infinity));
  return unless(b, b.not(isSafe), rescaled, b.sqrt(sum));
}
