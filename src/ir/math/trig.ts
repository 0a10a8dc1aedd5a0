/** Sine, cosine and tangent. All start from x = k π/2 + r, with |r| ≤ π/4. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { COS, HALF_PI, SIN } from './coefficients.js';
import { flipSign, formatOf, pick, polynomial, unless, widened, type MathFunction } from './float.js';
import { orderedSum, quotient } from './pair.js';

/** π/2 is held as four parts, with so few bits that up to this x, k times each but the last is exact. */
const REDUCTION_LIMIT = { f64: 0x1000000, f32: 0x1000 };

interface Reduced {
  /** An integer whose lowest bits are those of k, plus any quarter turns. */
  readonly quadrant: Value;
  /** The true remainder is `r − excess`. */
  readonly r: Value;
  readonly excess: Value;
  readonly halfSquare: Value;
  /** r − sin r */
  readonly sineRest: Value;
  /** cos r − (1 − r²/2) */
  readonly cosineRest: Value;
}

function reduceByHalfPi(b: Builder, x: Value, quarterTurns = 0): Reduced {
  const { add, sub, mul } = b;
  const rounder = formatOf(x).rounder + quarterTurns;
  const rounded = add(mul(x, 2 / Math.PI), rounder);
  const k = sub(rounded, rounder);
  const [first, second, third, fourth] = pick(HALF_PI, x).map((part) => mul(k, part));
  const exact = sub(sub(x, first), second);
  const r = sub(exact, third);
  const z = mul(r, r);
  const square = mul(z, z);
  return {
    quadrant: b.bits(rounded),
    r,
    excess: add(add(sub(r, exact), third), fourth),
    halfSquare: mul(z, 0.5),
    sineRest: mul(mul(r, z), polynomial(b, pick(SIN, x), z, square)),
    cosineRest: mul(square, polynomial(b, pick(COS, x), z, square)),
  };
}

/**
 * `ifOdd` or `ifEven`, by the parity of `quadrant`. (quadrant & 1) − 1 is all ones when it is even, and blending
 * bits with that mask saves a comparison of 64-bit integers.
 */
function byParity(b: Builder, quadrant: Value, ifOdd: Value, ifEven: Value): Value {
  const isEven = b.sub(b.and(quadrant, 1), 1);
  return b.bits(b.xor(b.bits(ifOdd), b.and(b.xor(b.bits(ifOdd), b.bits(ifEven)), isEven)));
}

/** sin(x + quarterTurns · π/2) */
function turnedSine(b: Builder, x: Value, quarterTurns: number): Value {
  const { add, sub } = b;
  const { quadrant, r, excess, halfSquare, sineRest, cosineRest } = reduceByHalfPi(b, x, quarterTurns);
  const sine = sub(r, add(excess, sineRest));
  const cosine = sub(1, sub(halfSquare, add(cosineRest, b.mul(r, excess))));
  return flipSign(b, byParity(b, quadrant, cosine, sine), b.shl(quadrant, formatOf(x).width - 2));
}

/** sin r / cos r in even quadrants, and −cos r / sin r in odd ones. */
function tangent(b: Builder, x: Value): Value {
  const { add, sub, mul } = b;
  const { quadrant, r, excess, halfSquare, sineRest, cosineRest } = reduceByHalfPi(b, x);
  const [high, low] = orderedSum(b, 1, b.neg(halfSquare));
  const sine = [r, sub(b.neg(sineRest), mul(excess, high))];
  const cosine = [high, add(low, add(cosineRest, mul(r, excess)))];
  const either = (ifOdd: Value[], ifEven: Value[]): [Value, Value] => [
    byParity(b, quadrant, ifOdd[0], ifEven[0]),
    byParity(b, quadrant, ifOdd[1], ifEven[1]),
  ];
  const ratio = add(...quotient(b, either(cosine, sine), either(sine, cosine)));
  return b.select(b.eq(x, 0), x, flipSign(b, ratio, b.shl(quadrant, formatOf(x).width - 1)));
}

/** Past the reduction's limit, float32 goes on in float64, and float64 in JavaScript. */
function overWholeRange(b: Builder, name: string, x: Value, fn: MathFunction): Value {
  const huge = (): Value =>
    x.type === 'f64' ? b.host(name, x) : widened(b, (_, wide) => overWholeRange(b, name, wide, fn), x);
  const usual = fn(b, x);
  return unless(b, b.gt(b.abs(x), pick(REDUCTION_LIMIT, x)), huge, usual);
}

export const sin = (b: Builder, x: Value): Value =>
  overWholeRange(b, 'sin', x, (_, y) => turnedSine(b, y, 0));

export const cos = (b: Builder, x: Value): Value =>
  overWholeRange(b, 'cos', x, (_, y) => turnedSine(b, y, 1));

export const tan = (b: Builder, x: Value): Value => overWholeRange(b, 'tan', x, tangent);
