/** `/` and `%`. On whole numbers they keep their ranges, and take integer steps where those give JavaScript's answer. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { timesSignOf } from '../../ir/math/float.js';
import { WHOLE_LIMIT, wholeRemainder } from '../../ir/math/remainder.js';
import { between, INT32, UINT32, within, type Range } from '../../ir/range.js';
import { roundToInt32 } from '../../ir/rounding.js';
import { constantOf, floatOperation, int32Of, withRange } from './numbers.js';
import type { NumberTerm } from './term.js';
import { exactRemainder } from './wide.js';

const SHORT_WHOLE_NUMBERS = /* @__PURE__ */ between(-(2 ** 52), 2 ** 52, true);
const ROUNDABLE_WHOLE_NUMBERS = /* @__PURE__ */ between(-WHOLE_LIMIT, WHOLE_LIMIT, true);

/** For each quotient of a whole number and a whole constant above 1: those two. */
const quotients = new WeakMap<
  NumberTerm,
  readonly [dividend: NumberTerm & { range: Range }, divisor: number]
>();

/** The i32s that the tests of the loops now being traced have shown not to be zero. */
export const testedDivisors = new WeakSet<Value>();

const isPowerOfTwo = (number: number): boolean => (number & (number - 1)) === 0;

function constantDivisor(term: NumberTerm): number | undefined {
  return within(term.range, between(2, INT32.high)) ? constantOf(term) : undefined;
}

export function divide(b: Builder, x: NumberTerm, y: NumberTerm): NumberTerm {
  const result = floatOperation(
    b,
    [x, y],
    (p, q) => p / q,
    (p, q) => {
      // x / 2^k = x · 2^−k, exactly
      const exponent = q.op === 'const' ? Math.round(Math.log2(Math.abs(q.constant as number))) : NaN;
      return Math.abs(exponent) < 100 && Math.abs(q.constant as number) === 2 ** exponent
        ? b.mul(p, 1 / (q.constant as number))
        : b.div(p, q);
    },
  );
  const divisor = constantDivisor(y);
  if (divisor && result.value.type === 'f64' && within(x.range, ROUNDABLE_WHOLE_NUMBERS))
    quotients.set(result, [{ ...x, range: x.range }, divisor]);
  return result;
}

/** `x` is unsigned; at most 2^31, unless the divisor is a power of two. */
function unsignedQuotient(b: Builder, x: Value, divisor: number): Value {
  const shift = 31 - Math.clz32(divisor);
  if (isPowerOfTwo(divisor)) return b.shrU(x, shift);
  // The reciprocal is too large by less than 2^−(32 + shift), which never adds up to a whole number.
  const reciprocal = Number((1n << BigInt(32 + shift)) / BigInt(divisor)) + 1;
  return b.shrU(b.convert('i32', b.shrU(b.mulWide(x, reciprocal), 32)), shift);
}

/** The quotient's integer, if the dividend has 32 bits. It is rounded down, or else towards zero. */
function wholeQuotient(b: Builder, x: NumberTerm, divisor: number, floors: boolean): Value | undefined {
  if (within(x.range, between(0, isPowerOfTwo(divisor) ? UINT32.high : 2 ** 31, true)))
    return x.bits && unsignedQuotient(b, x.bits, divisor);
  const bits = int32Of(x);
  if (!bits) return undefined;
  if (floors && isPowerOfTwo(divisor)) return b.shr(bits, 31 - Math.clz32(divisor));
  const sign = b.shr(bits, 31);
  const flip = (value: Value): Value => (floors ? b.xor(value, sign) : b.sub(b.xor(value, sign), sign));
  return flip(unsignedQuotient(b, flip(bits), divisor));
}

/** Gives `rounded`, which is `Math[name](quotient)`, what is known of it. */
export function roundedQuotient(
  b: Builder,
  name: string,
  quotient: NumberTerm,
  rounded: NumberTerm,
): NumberTerm {
  const known = quotients.get(quotient);
  if (!known || (name !== 'floor' && name !== 'trunc')) return rounded;
  const [x, divisor] = known;
  const [low, high] = [x.range.low, x.range.high].map((bound) => Math[name](bound / divisor) + 0);
  const range = between(low, high, x.range.negativeZero || (name === 'trunc' && x.range.low < 0));
  const bits = (): Value => wholeQuotient(b, x, divisor, name === 'floor') ?? roundToInt32(b, rounded.value);
  return withRange(b, rounded, range, bits);
}

/** `term`, or what has the same `| 0` and gives it in integer steps, as `(n / 2) | 0` does. */
export function truncated(b: Builder, term: NumberTerm): NumberTerm {
  if (!quotients.has(term)) return term;
  return roundedQuotient(b, 'trunc', term, floatOperation(b, [term], Math.trunc, b.trunc));
}

/** `ofFloats` is JavaScript's `%`. */
export function remainder(
  b: Builder,
  ofFloats: (x: Value, y: Value) => Value,
  x: NumberTerm,
  y: NumberTerm,
): NumberTerm {
  const wide = exactRemainder(b, x, y, ofFloats);
  if (wide) return wide;
  const exactly = (p: number, q: number): number => p % q;
  if (!within(x.range, SHORT_WHOLE_NUMBERS) || !within(y.range, SHORT_WHOLE_NUMBERS))
    return floatOperation(b, [x, y], exactly, ofFloats);
  const { low, high, negativeZero } = x.range;
  const result = floatOperation(b, [x, y], exactly, (p, q) => {
    if (p.type === 'f32') return ofFloats(p, q);
    const size = low >= 0 ? p : b.abs(p);
    // Below 2^52 a quotient cannot round up to the next whole number.
    const rest =
      Math.max(high, -low) <= WHOLE_LIMIT
        ? wholeRemainder(b, size, q)
        : b.sub(size, b.mul(b.trunc(b.div(b.abs(p), b.abs(q))), b.abs(q)));
    // The sign is worked out beside the division, and not after it.
    return low >= 0 ? rest : b.mul(rest, timesSignOf(b, b.constant('f64', 1), p));
  });
  const most = Math.max(y.range.high, -y.range.low) - 1;
  const isNonZero = y.range.low > 0 || y.range.high < 0 || testedDivisors.has(int32Of(y) ?? y.value);
  if (!isNonZero || most < 0 || most > UINT32.high || result.value.type === 'f32') return result;
  const lowBits = (): Value => {
    if (y.value.op === 'const' && x.bits && low >= 0 && isPowerOfTwo(most + 1)) return b.and(x.bits, most);
    const divisor = constantDivisor(y);
    const quotient = divisor && wholeQuotient(b, x, divisor, false);
    if (quotient) return b.sub(x.bits!, b.mul(quotient, divisor));
    const [p, q] = [x, y].map(int32Of);
    return p && q ? b.rem(p, q) : roundToInt32(b, result.value);
  };
  const range = between(low < 0 ? 0 - most : 0, most, low < 0 || negativeZero);
  return withRange(b, result, range, lowBits);
}
