/** x^y = e^(y ln x), and cheaper forms for constant exponents. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { EXPM1, LN2, POW_LOG, ROUGH_LOG } from './coefficients.js';
import { EXP_LIMIT, reduceByLn2, scaleToExtreme } from './exp.js';
import { leading, polynomial, timesSignOf, unless, widened } from './float.js';
import { decompose } from './log.js';
import { halves, orderedSum, shortened, type Pair } from './pair.js';

/** Up to here, repeated multiplication is cheaper than the general form. */
const LARGEST_UNROLLED_EXPONENT = 32;

/** Between this and its inverse, the low part of a pair is a normal number. */
const SMALLEST_PAIR = 1e-280;

/**
 * ln x as a pair, to about 65 bits, and also rounded to one float. The extra bits are needed because y ln x can
 * reach 745, and its absolute error becomes the relative error of the power.
 *
 * ln(1 + f) = 2 atanh s + 2 atanh d. Here s is near f / (2 + f), with so few bits that s and s³/3 are exact, and d
 * is the tiny correction for that rounding.
 */
function preciseLog(b: Builder, x: Value): [Pair, Value] {
  const { add, sub, mul, div } = b;
  const [k, f] = decompose(b, x);
  const divisor = add(f, 2);
  const third = leading(b, div(mul(f, 1 / 3), divisor), 16);
  const s = mul(third, 3);
  const z = mul(s, s);
  const [fHigh, fLow] = halves(b, f);
  const linear = add(s, s);
  const d = div(sub(sub(sub(f, linear), mul(s, fHigh)), mul(s, fLow)), sub(divisor, mul(s, f)));
  const cubic = mul(add(third, third), z);
  const square = mul(z, z);
  const series = mul(mul(linear, square), polynomial(b, POW_LOG.f64, z, square));
  const small = add(series, add(mul(d, add(mul(mul(d, d), 2 / 3), 2)), mul(k, LN2.f64[1])));
  const whole = mul(k, LN2.f64[0]);
  const rounded = add(add(add(whole, linear), cubic), small);
  const high = leading(b, rounded);
  return [[high, add(add(add(sub(whole, high), linear), cubic), small)], rounded];
}

/** e^(head + tail) for a reduced argument, with so little error that a result which fits comes out exact. */
function preciseExp(b: Builder, head: Value, tail: Value): Value {
  const { add, mul } = b;
  const r = add(head, tail);
  const [short, rest] = shortened(b, [head, tail], r);
  const [line, lineError] = orderedSum(b, 1, short);
  const [parabola, error] = orderedSum(b, line, mul(mul(short, 0.5), short));
  const square = mul(r, r);
  const series = mul(mul(square, r), polynomial(b, EXPM1.f64, r, square));
  const cross = add(rest, mul(mul(rest, 0.5), add(r, short)));
  return add(parabola, add(add(add(lineError, error), cross), series));
}

/** x^y from |x|^y: JavaScript's rules for a zero exponent and a negative base. */
function withSpecialCases(b: Builder, x: Value, y: Value, size: Value): Value {
  const { select } = b;
  const isWhole = (value: Value): Value => b.eq(b.trunc(value), value);
  const signed = select(isWhole(b.mul(y, 0.5)), size, timesSignOf(b, size, x));
  const fractional = select(b.and(b.lt(x, 0), b.gt(x, -Infinity)), NaN, size);
  return select(b.eq(y, 0), 1, select(isWhole(y), signed, fractional));
}

function generalPower(b: Builder, x: Value, y: Value): Value {
  const { add, sub, mul } = b;
  const [[logHigh, logLow], logarithm] = preciseLog(b, b.abs(x));
  const [yHigh, yLow] = halves(b, y);
  const { k, scale, head, excess } = reduceByLn2(b, mul(yHigh, logHigh));
  const fraction = preciseExp(b, head, sub(add(mul(yLow, logHigh), mul(y, logLow)), excess));
  const exponent = mul(y, logarithm);
  const isUsual = b.and(b.gt(x, 0), b.lt(b.abs(exponent), EXP_LIMIT.f64));
  const special = (): Value => withSpecialCases(b, x, y, scaleToExtreme(b, fraction, k, exponent));
  return unless(b, b.not(isUsual), special, mul(fraction, scale));
}

/** Computes in float64, whose spare bits absorb the logarithm's error and whose range needs no special cases. */
function float32Power(b: Builder, x: Value, y: Value): Value {
  const { add, sub, mul } = b;
  const [k, f] = decompose(b, b.abs(x)).map((part) => b.convert('f64', part));
  const s = b.div(f, add(f, 2));
  const z = mul(s, s);
  const logarithm = add(mul(k, Math.LN2), mul(s, polynomial(b, [2, ...ROUGH_LOG.f64], z)));
  const exponent = b.pmin(b.pmax(mul(b.convert('f64', y), logarithm), -EXP_LIMIT.f64), EXP_LIMIT.f64);
  const { k: doublings, scale } = reduceByLn2(b, exponent);
  const fraction = polynomial(b, [1, 1, 0.5, ...EXPM1.f32], sub(exponent, mul(doublings, Math.LN2)));
  const size = b.convert('f32', mul(fraction, scale));
  const isUsual = b.and(b.gt(x, 0), b.ge(size, 0));
  return unless(b, b.not(isUsual), () => withSpecialCases(b, x, y, size), size);
}

function bySquaring<T>(x: T, n: number, times: (p: T, q: T) => T): T {
  if (n === 1) return x;
  const root = bySquaring(x, n >> 1, times);
  const square = times(root, root);
  return n % 2 ? times(square, x) : square;
}

/** xⁿ by repeated squaring, in extra precision: float32 in float64, and float64 in pairs. */
function integerPower(b: Builder, x: Value, n: number): Value {
  const { add, mul } = b;
  const finish = (power: Value): Value => (n < 0 ? b.div(1, power) : power);
  if (x.type === 'f32') return widened(b, (_, wide) => finish(bySquaring(wide, Math.abs(n), mul)), x);
  const size = b.abs(x);
  const start = { parts: halves(b, size), sum: size };
  const { sum } = bySquaring(start, Math.abs(n), ({ parts: [high, low] }, other) => {
    const product: Pair = [mul(high, other.parts[0]), add(mul(high, other.parts[1]), mul(low, other.sum))];
    const sum = add(...product);
    return { parts: shortened(b, product, sum), sum };
  });
  const isSafe = b.and(b.or(b.gt(sum, SMALLEST_PAIR), b.eq(x, 0)), b.lt(sum, 1 / SMALLEST_PAIR));
  const usual = finish(n % 2 ? timesSignOf(b, sum, x) : sum);
  return unless(b, b.not(isSafe), () => generalPower(b, x, b.constant('f64', n)), usual);
}

/** Each form stays within 2 ULP, and overflows or underflows only where the result does. */
function constantPower(b: Builder, x: Value, y: number): Value | undefined {
  const { mul, div } = b;
  // Unlike the square root, the power ½ takes −0 to 0 and −∞ to ∞.
  const root = (base: Value): Value => b.sqrt(b.select(b.eq(base, -Infinity), Infinity, b.add(base, 0)));
  switch (y) {
    case 0:
      return b.constant(x.type, 1);
    case 1:
    case 2:
    case 3:
    case 4:
      return bySquaring(x, y, mul);
    case -1:
      return div(1, x);
    case -2:
      return div(div(1, x), x);
    case 0.5:
      return root(x);
    case -0.5:
      return div(1, root(x));
    case 1.5:
      return mul(root(x), b.abs(x));
    case -1.5:
      return div(b.sqrt(b.add(div(1, b.add(x, 0)), 0)), b.abs(x));
    default:
      return Number.isInteger(y) && Math.abs(y) <= LARGEST_UNROLLED_EXPONENT
        ? integerPower(b, x, y)
        : undefined;
  }
}

export function pow(b: Builder, x: Value, y: Value): Value {
  const cheap = y.op === 'const' ? constantPower(b, x, Number(y.constant)) : undefined;
  return cheap ?? (x.type === 'f32' ? float32Power : generalPower)(b, x, y);
}
