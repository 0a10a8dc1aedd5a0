/** Each of these angles is a multiple of π/4, plus an odd series in a small number. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';
import { ASIN, ATAN, QUARTER_PI } from './coefficients.js';
import { allUnless, formatOf, pick, polynomial, timesSignOf, twoTo, type ByPrecision } from './float.js';
import { orderedSum } from './pair.js';

/** octants · π/4 + t + t z P(z), where P has the coefficients `terms`. π/4 is held in two parts, for accuracy. */
function angle(b: Builder, octants: Value, t: Value, z: Value, terms: ByPrecision<number[]>): Value {
  const { add, mul } = b;
  const [high, low] = pick(QUARTER_PI, t);
  const series = mul(mul(t, z), polynomial(b, pick(terms, t), z));
  const [sum, error] = orderedSum(b, mul(octants, high), t);
  return add(sum, add(add(error, mul(octants, low)), series));
}

/**
 * The series for asin converges fast only up to ½, where z is x². Past ½, x is "steep", and acos |x| = 2 asin √z
 * with z = (1 − |x|) / 2; the `chord` is 2√z.
 */
function arcParts(b: Builder, x: Value): [isSteep: Value, z: Value, chord: Value] {
  const size = b.abs(x);
  const z = b.pmin(b.mul(x, x), b.mul(b.sub(1, size), 0.5));
  return [b.gt(size, 0.5), z, b.mul(b.sqrt(z), 2)];
}

export function asin(b: Builder, x: Value): Value {
  const [isSteep, z, chord] = arcParts(b, x);
  const octants = b.select(isSteep, b.constant(x.type, 2), 0);
  return timesSignOf(b, angle(b, octants, b.select(isSteep, b.neg(chord), b.abs(x)), z, ASIN), x);
}

export function acos(b: Builder, x: Value): Value {
  const [isSteep, z, chord] = arcParts(b, x);
  const octants = b.sub(2, b.select(isSteep, timesSignOf(b, b.constant(x.type, 2), x), 0));
  return angle(b, octants, b.select(isSteep, timesSignOf(b, chord, x), b.neg(x)), z, ASIN);
}

/**
 * The angle of a point from its smaller and larger distances to the axes. `lean` is negative where it is nearer to
 * the y axis, and `side` where it is left of that axis.
 */
function direction(b: Builder, small: Value, large: Value, lean: Value, side?: Value): Value {
  const { add, sub, select } = b;
  // Near the diagonal, atan(s / l) = π/4 + atan((s − l) / (s + l)), and the difference is exact.
  const isDiagonal = b.gt(add(small, small), large);
  const ratio = b.div(sub(small, select(isDiagonal, large, 0)), add(large, select(isDiagonal, small, 0)));
  const fromYAxis = add(select(isDiagonal, 0, timesSignOf(b, b.constant(small.type, 1), lean)), 1);
  const mirrored = (value: Value): Value => (side ? timesSignOf(b, value, side) : value);
  return angle(
    b,
    sub(2, mirrored(fromYAxis)),
    mirrored(timesSignOf(b, ratio, lean)),
    b.mul(ratio, ratio),
    ATAN,
  );
}

export function atan(b: Builder, x: Value): Value {
  const size = b.abs(x);
  return timesSignOf(b, direction(b, b.pmin(size, 1), b.pmax(size, 1), b.sub(1, size)), x);
}

export function atan2(b: Builder, y: Value, x: Value): Value {
  const { mul, select } = b;
  const { bias, fractionBits } = formatOf(x);
  const [width, height] = [b.abs(x), b.abs(y)];
  // In this order, a NaN in either argument reaches one of the two.
  const small = b.pmin(height, width);
  const large = b.pmax(width, height);
  const nonzero = b.pmax(large, twoTo(1 - bias) / twoTo(fractionBits));
  const lean = b.sub(width, height);
  // Scaled down, the sum of the two cannot overflow. Two infinities lie on the diagonal.
  const scaledDown = (): Value[] =>
    [mul(small, 0.5), mul(large, 0.5), lean].map((part) => select(b.eq(small, Infinity), 1, part));
  const [near, far, tilt] = allUnless(b, b.ge(large, twoTo(bias)), scaledDown, [small, nonzero, lean]);
  return timesSignOf(b, direction(b, near, far, tilt, x), y);
}
