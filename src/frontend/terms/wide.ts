/**
 * Numbers that one float64 may not hold: 64-bit elements, and what exact arithmetic makes of them. Each is a pair of
 * float64s. It can be compared, chosen and stored as it is; any other use of one with a rest is an error.
 */
import { inexactError } from '../../array/element.js';
import { DTypeError } from '../../errors.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { MAX_EXACT_PAIR, productOfPairs, sumOfPairs, type Pair } from '../../ir/math/pair.js';
import type { Faults } from '../faults.js';
import { asFloat64, float, toInt32 } from './numbers.js';
import { Precision, type NumberTerm, type Wide, type WideName } from './term.js';

const explainInexact = (): Error => inexactError();

const explainTooLarge = (): Error =>
  new DTypeError(
    'INTEGER_OVERFLOW',
    'A step on the way to a 64-bit result overflows: it passes 2^100. Use a float64 `out` for a rounded result.',
  );

export const wideNumber = (wide: Wide): NumberTerm => ({
  ...float(wide.toValue?.(wide.pair) ?? wide.pair[0], Precision.float64),
  wide,
});

/** A number whose use as a float64 is an error if that would round it. */
export function strictNumber(b: Builder, faults: Faults, scalar: WideName, pair: Pair): NumberTerm {
  const fault = faults.add(explainInexact);
  return wideNumber({ pair, scalar, toValue: ([high, low]) => b.checked(high, b.ne(low, 0), fault) });
}

/** A result, or an explicit conversion: a float gets the nearest, and a narrower integer the low bits. */
export const roundedNumber = (b: Builder, scalar: WideName, pair: Pair): NumberTerm => ({
  ...wideNumber({ pair, scalar }),
  bits: b.convert('i32', pairToInt64(b, pair)),
});

/** `Number(x)`. */
export const nearestNumber = (number: NumberTerm): NumberTerm =>
  number.wide ? float(number.wide.pair[0], number.precision) : number;

export const pairOf = (b: Builder, number: NumberTerm): Pair =>
  number.wide?.pair ?? [asFloat64(b, number), b.constant('f64', 0)];

export function int64ToPair(b: Builder, scalar: WideName, raw: Value): Pair {
  const top = b.convert('i32', b.shrU(raw, 32));
  const high = b.mul(scalar === 'int64' ? b.convert('f64', top) : b.convertU('f64', top), 2 ** 32);
  const low = b.convertU('f64', b.convert('i32', raw));
  const nearest = b.add(high, low);
  return [nearest, b.sub(low, b.sub(nearest, high))];
}

/** Truncates and wraps. */
export function toInt64(b: Builder, number: NumberTerm): Value {
  if (number.value.type === 'i32') return b.convert('i64', number.value);
  const high = float(b.floor(b.mul(b.trunc(asFloat64(b, number)), 2 ** -32)), Precision.float64);
  return b.or(b.shl(b.convertU('i64', toInt32(b, high)), 32), b.convertU('i64', toInt32(b, number)));
}

/** Truncates and wraps. */
export function pairToInt64(b: Builder, [high, low]: Pair): Value {
  const whole = (part: Value): Value => toInt64(b, float(part, Precision.float64));
  if (low.constant === 0) return whole(high);
  const towardsZero = b.select(b.gt(high, 0), b.floor(low), b.ceil(low));
  return b.add(whole(high), whole(b.select(b.eq(b.trunc(high), high), towardsZero, 0)));
}

/** Whether a number, once truncated, is in the range of `scalar`. */
export function fitsIn(b: Builder, scalar: WideName, [high, low]: Pair): Value {
  const least = scalar === 'int64' ? -(2 ** 63) : 0;
  const beyond = (bound: number): Value => b.add(b.sub(high, bound), low);
  return b.and(b.gt(beyond(least), -1), b.lt(beyond(least + 2 ** 64), 0));
}

export function comparePairs(b: Builder, op: 'eq' | 'lt' | 'le' | 'gt' | 'ge', x: Pair, y: Pair): Value {
  const byRests = b.and(b.eq(x[0], y[0]), b[op](x[1], y[1]));
  return op === 'eq' ? byRests : b.or(op[0] === 'l' ? b.lt(x[0], y[0]) : b.gt(x[0], y[0]), byRests);
}

/** As `Math.min` and `Math.max`. */
export function extremeOfPairs(b: Builder, op: 'min' | 'max', x: Pair, y: Pair): Pair {
  const high = b[op](x[0], y[0]);
  const isFirst = comparePairs(b, op === 'min' ? 'lt' : 'gt', x, y);
  return [high, b.select(b.eq(high, high), b.select(isFirst, x[1], y[1]), 0)];
}

/** What a number that is made from `operands` takes after: a strict one, if there is any. */
export const widestOf = (operands: readonly NumberTerm[]): Wide | undefined =>
  (operands.find(({ wide }) => wide?.toValue) ?? operands.find(({ wide }) => wide))?.wide;

export const likeWide = (operands: readonly NumberTerm[], pair: Pair): NumberTerm =>
  wideNumber({ ...widestOf(operands)!, pair });

/** Below 2^53 a result is then JavaScript's own, fractions too; above, a whole one is exact. */
export const withWholeRest = (b: Builder, [high, low]: Pair): Pair => [
  high,
  b.select(b.ge(b.abs(high), 2 ** 53), low, 0),
];

/** A sum or product as `withWholeRest` leaves it. Small numbers take the plain operation alone. */
export function combinePairs(b: Builder, op: 'add' | 'mul', x: Pair, y: Pair): Pair {
  const plain = b[op](x[0], y[0]);
  const [high, low] = b.choose(
    b.or(b.ge(b.abs(plain), 2 ** 53), b.ne(b.add(b.abs(x[1]), b.abs(y[1])), 0)),
    () => [...withWholeRest(b, (op === 'add' ? sumOfPairs : productOfPairs)(b, x, y))],
    () => [plain, b.constant('f64', 0)],
    true,
  );
  return [high, low];
}

/** How a routine computes when its result goes into 64-bit integers. */
export interface Exactness {
  readonly scalar: WideName;
  /** Whether `&`, `|` and `^` take all 64 bits, as they do when the elements have that many. */
  readonly isBitwiseWide: boolean;
}

const exactRoutines = /* @__PURE__ */ new WeakMap<Builder, Exactness & { readonly faults: Faults }>();

/** From here on, `b`'s routine computes with whole numbers as bigints do. */
export function computeExactly(b: Builder, faults: Faults, exactness: Exactness): void {
  exactRoutines.set(b, { ...exactness, faults });
}

/** `plain` is JavaScript's result, which stands unless the routine is exact and that could have been rounded. */
export function exactArithmetic(
  b: Builder,
  op: 'add' | 'sub' | 'mul',
  [x, y]: readonly NumberTerm[],
  plain: NumberTerm,
): NumberTerm {
  const exact = exactRoutines.get(b);
  if (!exact || plain.precision === Precision.float32 || !(x.wide || y.wide || plain.range)) return plain;
  const [p, q] = [pairOf(b, x), pairOf(b, y)];
  const [high, low] =
    op === 'sub' ? combinePairs(b, 'add', p, [b.neg(q[0]), b.neg(q[1])]) : combinePairs(b, op, p, q);
  const isTooLarge = b.and(b.gt(b.abs(high), MAX_EXACT_PAIR), b.lt(b.abs(high), Infinity));
  const pair: Pair = [b.checked(high, isTooLarge, exact.faults.add(explainTooLarge)), low];
  // Narrow integers keep JavaScript's rounding for other uses, which hash functions rely on.
  return widestOf([x, y])?.toValue
    ? strictNumber(b, exact.faults, exact.scalar, pair)
    : { ...plain, wide: { pair, scalar: exact.scalar } };
}

/** Undefined where JavaScript's 32-bit operation stands, as in `x | 0`. */
export function exactBitwise(
  b: Builder,
  op: 'and' | 'or' | 'xor',
  operands: readonly NumberTerm[],
): NumberTerm | undefined {
  const exact = exactRoutines.get(b);
  const isWide = operands.some(({ wide }) => wide?.toValue);
  if (!exact?.isBitwiseWide || !isWide || operands.some(({ value }) => value.constant === 0))
    return undefined;
  const [x, y] = operands.map((operand) => pairToInt64(b, pairOf(b, operand)));
  return strictNumber(b, exact.faults, exact.scalar, int64ToPair(b, exact.scalar, b[op](x, y)));
}

/** Undefined where `remainder`, which is JavaScript's, is all that is needed. */
export function exactRemainder(
  b: Builder,
  { wide }: NumberTerm,
  y: NumberTerm,
  remainder: (x: Value, y: Value) => Value,
): NumberTerm | undefined {
  const exact = exactRoutines.get(b);
  if (!exact || !wide?.toValue) return undefined;
  const [high, low] = wide.pair;
  const divisor = b.abs(asFloat64(b, y));
  const mayRound = b.and(b.ne(low, 0), b.gt(divisor, 2 ** 52));
  const rest = b.checked(low, mayRound, exact.faults.add(explainInexact));
  const near = remainder(b.add(remainder(high, divisor), rest), divisor);
  const signedDivisor = b.select(b.lt(high, 0), b.neg(divisor), divisor);
  const result = b.select(b.lt(b.mul(near, high), 0), b.add(near, signedDivisor), near);
  return strictNumber(b, exact.faults, exact.scalar, [result, b.constant('f64', 0)]);
}
