/** Logarithms and the inverse hyperbolic functions. All start from x = 2^k (1 + f), with 1 + f in [√½, √2). */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { LN2, LOG, LOG10_2, LOG10_E, LOG2_E } from './coefficients.js';
import { allUnless, formatOf, leading, pick, polynomial, timesSignOf, twoTo } from './float.js';
import { orderedSum, positiveSum, quotient, shortened, type Pair } from './pair.js';

const SQRT_HALF_BITS = { f64: 0x3fe6a09e667f3bcdn, f32: 0x3f3504f3n };

/** From here on, x² ± 1 rounds to x². */
const SQUARE_LIMIT = { f64: 0x10000000, f32: 0x2000 };

/** Gives k and f. Where the logarithm is infinite or NaN, k is that value and f is finite. */
export function decompose(b: Builder, x: Value): [k: Value, f: Value] {
  const { add, sub, bits, select } = b;
  const { fractionBits, bias, rounder } = formatOf(x);
  const unit = 1n << BigInt(fractionBits);
  const sqrtHalf = pick(SQRT_HALF_BITS, x);
  // Adds bits(1) − bits(√½) to x's bits. That carries into the exponent field exactly when the significand is √2
  // or more, so the field then holds k plus the bias, and the fraction field gives 1 + f back once bits(√½) is
  // added to it.
  const offset = (normal: Value): Value => add(bits(normal), BigInt(bias) * unit - sqrtHalf);
  const parts = (moved: Value): Value[] => [
    sub(bits(b.or(b.shrU(moved, fractionBits), bits(b.constant(x.type, rounder)))), rounder + bias),
    sub(bits(add(b.and(moved, unit - 1n), sqrtHalf)), 1),
  ];
  const unusual = (): Value[] => {
    const isSmall = b.lt(x, 1);
    const [k, f] = parts(offset(select(isSmall, b.mul(x, twoTo(fractionBits)), x)));
    const finite = select(isSmall, sub(k, fractionBits), k);
    const edge = select(b.eq(x, 0), -Infinity, b.sqrt(x));
    return [select(b.and(b.gt(x, 0), b.lt(x, Infinity)), finite, edge), f];
  };
  const moved = offset(x);
  // Read as a float, `moved` is tiny or negative if x is zero, subnormal or negative, and NaN if x is infinite. So
  // one test finds every special case.
  const [k, f] = allUnless(b, b.not(b.ge(bits(moved), twoTo(2 - bias))), unusual, parts(moved));
  return [k, f];
}

/** f − ln(1 + f), from ln(1 + f) = 2 atanh s, where s = f / (2 + f) and so 2s = f − sf. */
function shortfall(b: Builder, f: Value, isPrecise: boolean): Value {
  const { add, sub, mul } = b;
  const s = b.div(f, add(f, 2));
  const z = mul(s, s);
  const series = mul(z, polynomial(b, pick(LOG, f), z));
  if (!isPrecise) return mul(s, sub(f, series));
  // sf = f²/2 − s f²/2, which keeps the rounding of s out of the largest term.
  const halfSquare = mul(mul(f, 0.5), f);
  return sub(halfSquare, mul(s, add(halfSquare, series)));
}

export function log(b: Builder, x: Value): Value {
  const [k, f] = decompose(b, x);
  const [high, low] = pick(LN2, x);
  return b.sub(b.add(b.mul(k, high), f), b.sub(shortfall(b, f, false), b.mul(k, low)));
}

/** `k` is returned as it is where it is infinite or NaN. */
const finiteOr = (b: Builder, k: Value, result: Value): Value =>
  b.select(b.lt(b.abs(k), Infinity), result, k);

/** k · log 2 + ln(1 + f) · log e, with both constants in two parts. */
function logInBase(b: Builder, x: Value, ofTwo: number[], [high, low]: number[]): Value {
  const { add, mul } = b;
  const [k, f] = decompose(b, x);
  const [short, rest] = shortened(b, [f, b.neg(shortfall(b, f, true))]);
  const [sum, error] = orderedSum(b, mul(k, ofTwo[0]), mul(short, high));
  const small = add(mul(short, low), mul(rest, high + low));
  return finiteOr(b, k, add(sum, add(error, ofTwo[1] ? add(small, mul(k, ofTwo[1])) : small)));
}

export const log2 = (b: Builder, x: Value): Value => logInBase(b, x, [1], pick(LOG2_E, x));

export const log10 = (b: Builder, x: Value): Value => logInBase(b, x, pick(LOG10_2, x), pick(LOG10_E, x));

/** ln(1 + x + tail) + doublings · ln 2, where `tail` is about the last place of x, or less. */
function logOfOnePlus(b: Builder, x: Value, tail?: Value, doublings?: Value): Value {
  const { add, sub, mul, select } = b;
  const [high, low] = pick(LN2, x);
  const [whole, dropped] = orderedSum(b, 1, x);
  const [exponent, fraction] = decompose(b, whole);
  const isNearOne = b.eq(exponent, 0);
  const f = select(isNearOne, x, fraction);
  const lost = select(isNearOne, 0, dropped);
  const k = doublings ? add(exponent, doublings) : exponent;
  const small = add(mul(k, low), b.div(tail ? add(lost, tail) : lost, whole));
  const [sum, error] = orderedSum(b, mul(k, high), f);
  return finiteOr(b, k, sub(sum, sub(shortfall(b, f, true), add(error, small))));
}

export const log1p = (b: Builder, x: Value): Value => b.select(b.eq(x, 0), x, logOfOnePlus(b, x));

/**
 * ln(1 + high + low), which asinh and acosh share. Where x is too large to square, both are ln 2x, and the pair is
 * ignored.
 */
function logOfRootSum(b: Builder, x: Value, [high, low]: Pair): Value {
  const isLarge = b.gt(x, pick(SQUARE_LIMIT, x));
  const doublings = b.select(isLarge, b.constant(x.type, 1), 0);
  return logOfOnePlus(b, b.select(isLarge, x, high), b.select(isLarge, -1, low), doublings);
}

/** asinh x = ln(1 + x + x² / (1 + √(1 + x²))) */
export function asinh(b: Builder, x: Value): Value {
  const size = b.abs(x);
  const square = b.mul(x, x);
  const bend = b.div(square, b.add(b.sqrt(b.add(square, 1)), 1));
  return timesSignOf(b, logOfRootSum(b, size, orderedSum(b, size, bend)), x);
}

/** acosh x = ln(1 + t + √(2t + t²)), where t = x − 1. */
export function acosh(b: Builder, x: Value): Value {
  const { add, sub, mul } = b;
  const t = sub(x, 1);
  const [radicand, error] = positiveSum(b, add(t, t), mul(t, t));
  const root = b.sqrt(radicand);
  const short = leading(b, root);
  const rest = b.div(add(sub(radicand, mul(short, short)), error), add(root, short));
  const [high, low] = positiveSum(b, short, t);
  const result = logOfRootSum(b, x, orderedSum(b, high, add(low, rest)));
  return b.select(b.gt(x, 1), result, b.sqrt(t));
}

/** atanh x = ln(1 + 2x / (1 − x)) / 2 */
export function atanh(b: Builder, x: Value): Value {
  const size = b.abs(x);
  const gap = orderedSum(b, 1, b.neg(size));
  const ratio = quotient(b, [b.add(size, size), b.constant(x.type, 0)], gap);
  const result = b.mul(logOfOnePlus(b, ...orderedSum(b, ...ratio)), 0.5);
  return timesSignOf(b, b.select(b.eq(size, 1), Infinity, b.select(b.lt(size, 1), result, NaN)), x);
}
