/** What the math functions share: the two formats, bit tricks, polynomials and rare lanes. */
import type { Builder } from '../builder.js';
import type { Value } from '../ir.js';

export type MathFunction = (b: Builder, ...args: Value[]) => Value;

export interface ByPrecision<T> {
  readonly f64: T;
  readonly f32: T;
}

interface Format {
  readonly width: number;
  readonly fractionBits: number;
  readonly bias: number;
  /**
   * 1.5 · 2^fractionBits. Floats of that size are one apart, so adding it to a small number rounds that to an
   * integer, which then sits in the sum's lowest bits.
   */
  readonly rounder: number;
}

const FORMATS: ByPrecision<Format> = {
  f64: { width: 64, fractionBits: 52, bias: 1023, rounder: 0x18000000000000 },
  f32: { width: 32, fractionBits: 23, bias: 127, rounder: 0xc00000 },
};

export const pick = <T>(table: ByPrecision<T>, x: Value): T => (x.type === 'f32' ? table.f32 : table.f64);

export const formatOf = (x: Value): Format => pick(FORMATS, x);

/** 2^n, exactly, for a normal result. Some engines round `2 ** n` wrongly. */
export const twoTo = (n: number): number => (n < 0 ? 1 / twoTo(-n) : Number(1n << BigInt(n)));

/**
 * `usual`, but `special()` in the lanes where `isRare` holds. A vector with no such lane skips the code of
 * `special`.
 */
export function allUnless(b: Builder, isRare: Value, special: () => Value[], usual: Value[]): Value[] {
  return b.choose(isRare, special, () => usual, true);
}

export const unless = (b: Builder, isRare: Value, special: () => Value, usual: Value): Value =>
  allUnless(b, isRare, () => [special()], [usual])[0];

/** Computes a float32 function in float64. */
export function widened(b: Builder, fn: MathFunction, ...args: Value[]): Value {
  return b.convert('f32', fn(b, ...args.map((arg) => b.convert('f64', arg))));
}

/** Flips the sign of `x` where the top bit of the integer `bits` is set. */
export function flipSign(b: Builder, x: Value, bits: Value): Value {
  return b.bits(b.xor(b.bits(x), b.and(bits, 1n << BigInt(formatOf(x).width - 1))));
}

/** `x`, negated where `source` is negative or −0. */
export const timesSignOf = (b: Builder, x: Value, source: Value): Value => flipSign(b, x, b.bits(source));

/**
 * `x` cut to its first `count` significant bits. By default that is half of them, which makes a "short" number: the
 * product of two short numbers is exact.
 */
export function leading(b: Builder, x: Value, count = (formatOf(x).fractionBits + 1) >> 1): Value {
  return b.bits(b.and(b.bits(x), -1n << BigInt(formatOf(x).fractionBits + 1 - count)));
}

/** 2^k, from a float whose lowest bits hold k plus the exponent's bias. */
export const fromExponent = (b: Builder, biased: Value): Value =>
  b.bits(b.shl(b.bits(biased), formatOf(biased).fractionBits));

/** 2^k, for an integer k in the range of normal exponents. */
export function powerOfTwo(b: Builder, k: Value): Value {
  const { rounder, bias } = formatOf(k);
  return fromExponent(b, b.add(k, rounder + bias));
}

/**
 * Σ terms[i] xⁱ. Terms are paired, and the pairs summed by Horner's rule in x², which halves the chain of dependent
 * steps. The constant term is added last, so that only one rounding is of the result's size.
 */
export function polynomial(b: Builder, terms: readonly number[], x: Value, square?: Value): Value {
  const { add, mul } = b;
  const from = (i: number): Value => {
    const pair = add(mul(x, terms[i + 1]), terms[i]);
    if (i + 2 === terms.length) return pair;
    square ??= mul(x, x);
    return add(pair, mul(square, i + 3 === terms.length ? terms[i + 2] : from(i + 2)));
  };
  return add(mul(x, terms.length === 2 ? terms[1] : from(1)), terms[0]);
}
