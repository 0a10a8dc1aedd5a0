/** The exponential and the hyperbolic functions. All start from x = k ln 2 + r, with |r| ≤ ln 2 / 2. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { EXP, EXPM1, LN2 } from './coefficients.js';
import { formatOf, fromExponent, pick, polynomial, powerOfTwo, timesSignOf, unless } from './float.js';
import { orderedSum, quotient, type Pair } from './pair.js';

/** Up to here, 2^k and 2^−k are normal numbers, and so are their halves. */
export const EXP_LIMIT = { f64: 707, f32: 86 };

/** From here on, tanh rounds to 1. */
const TANH_LIMIT = { f64: 20, f32: 10 };

interface Reduced {
  readonly k: Value;
  /** 2^k, while x is within `EXP_LIMIT`. */
  readonly scale: Value;
  /**
   * r is `head − excess`. ln 2 is held in two parts: x − k times the first is `head`, exactly, and k times the
   * second is `excess`.
   */
  readonly head: Value;
  readonly excess: Value;
}

export function reduceByLn2(b: Builder, x: Value): Reduced {
  const { rounder, bias } = formatOf(x);
  const [high, low] = pick(LN2, x);
  const biased = b.add(b.mul(x, Math.LOG2E), rounder + bias);
  const k = b.sub(biased, rounder + bias);
  return { k, scale: fromExponent(b, biased), head: b.sub(x, b.mul(k, high)), excess: b.mul(k, low) };
}

/**
 * `fraction` · 2^k, where 2^k itself may not fit in a float, so it is applied in two halves. The result is about
 * e^x, and may be subnormal. Where x is so large that k means nothing, it is zero or infinity.
 */
export function scaleToExtreme(b: Builder, fraction: Value, k: Value, x: Value): Value {
  const half = b.floor(b.mul(k, 0.5));
  const scaled = b.mul(b.mul(fraction, powerOfTwo(b, half)), powerOfTwo(b, b.sub(k, half)));
  const saturated = b.select(b.lt(x, 0), b.constant(x.type, 0), Infinity);
  return b.select(b.gt(b.abs(x), 1.5 * pick(EXP_LIMIT, x)), saturated, scaled);
}

const isExtreme = (b: Builder, x: Value): Value => b.gt(b.abs(x), pick(EXP_LIMIT, x));

function expOfReduced(b: Builder, { head, excess }: Reduced): Value {
  const r = b.sub(head, excess);
  const square = b.mul(r, r);
  return b.add(b.add(r, b.mul(square, polynomial(b, pick(EXP, r), r, square))), 1);
}

export function exp(b: Builder, x: Value): Value {
  const reduced = reduceByLn2(b, x);
  const fraction = expOfReduced(b, reduced);
  const usual = b.mul(fraction, reduced.scale);
  return unless(b, isExtreme(b, x), () => scaleToExtreme(b, fraction, reduced.k, x), usual);
}

/** e^x − 1 = (2^k − 1) + 2^k r + 2^k (e^r − 1 − r) */
function expm1Pair(b: Builder, { scale, head, excess }: Reduced): Pair {
  const { add, sub, mul } = b;
  const r = sub(head, excess);
  const square = mul(r, r);
  const curve = add(
    mul(square, 0.5),
    sub(mul(mul(square, r), polynomial(b, pick(EXPM1, r), r, square)), excess),
  );
  const [high, low] = orderedSum(b, sub(scale, 1), mul(scale, head));
  return [high, add(low, mul(scale, curve))];
}

export function expm1(b: Builder, x: Value): Value {
  const reduced = reduceByLn2(b, x);
  const usual = timesSignOf(b, b.abs(b.add(...expm1Pair(b, reduced))), x);
  const extreme = (): Value => b.sub(scaleToExtreme(b, expOfReduced(b, reduced), reduced.k, x), 1);
  return unless(b, isExtreme(b, x), extreme, usual);
}

/** (e^x + sign · e^−x) / 2 for x ≥ 0, from the even and odd parts of e^r. It takes no division. */
function hyperbolic(b: Builder, x: Value, sign: 1 | -1): Value {
  const { add, sub, mul } = b;
  const reduced = reduceByLn2(b, x);
  const { k, head, excess } = reduced;
  const r = sub(head, excess);
  const square = mul(r, r);
  const terms = [0.5, ...pick(EXPM1, x)];
  const part = (parity: number): Value =>
    mul(
      square,
      polynomial(
        b,
        terms.filter((_, i) => i % 2 === parity),
        square,
      ),
    );
  const rising = mul(reduced.scale, 0.5);
  const falling = mul(powerOfTwo(b, b.neg(k)), sign / 2);
  const [level, slope] = [add(rising, falling), sub(rising, falling)];
  const [high, low] = orderedSum(b, level, mul(slope, head));
  const curve = add(mul(level, part(0)), mul(slope, sub(mul(r, part(1)), excess)));
  const extreme = (): Value => scaleToExtreme(b, expOfReduced(b, reduced), sub(k, 1), x);
  return unless(b, b.gt(x, pick(EXP_LIMIT, x)), extreme, add(high, add(low, curve)));
}

export const sinh = (b: Builder, x: Value): Value => timesSignOf(b, hyperbolic(b, b.abs(x), -1), x);

export const cosh = (b: Builder, x: Value): Value => hyperbolic(b, b.abs(x), 1);

/** tanh x = E / (E + 2), where E = e^2x − 1. */
export function tanh(b: Builder, x: Value): Value {
  const size = b.pmin(b.abs(x), pick(TANH_LIMIT, x));
  const [high, low] = expm1Pair(b, reduceByLn2(b, b.add(size, size)));
  const [sum, error] = orderedSum(b, 2, high);
  return timesSignOf(b, b.add(...quotient(b, [high, low], [sum, b.add(error, low)])), x);
}
