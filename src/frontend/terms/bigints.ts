/**
 * BigInts, as their low 64 bits and their bounds. Sums, products, left shifts and bitwise operators need no more than
 * the low bits of their operands. All else needs a value that fits in 64 bits, as `asIntN`, `asUintN` or a mask give it.
 */
import type { BinaryOperator } from 'acorn';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import type { Faults } from '../faults.js';
import { Refusal } from '../source/diagnostics.js';
import { asFloat64, constant, constantOf, toNumber } from './numbers.js';
import { binary } from './operators.js';
import { fromStored, toStored } from './storage.js';
import {
  boolean,
  isPrimitive,
  Precision,
  type Movable,
  type NumberTerm,
  type Opaque,
  type Term,
} from './term.js';
import { nearestNumber } from './wide.js';

interface Tools {
  readonly b: Builder;
  readonly faults: Faults;
}

/** Stands for any bound that is farther out. */
const ENDLESS = 1n << 256n;
const STEPS = [8n, 16n, 31n, 32n, 63n, 64n, 256n].map((bits) => 1n << bits);

const least = (...all: bigint[]): bigint => all.reduce((x, y) => (y < x ? y : x));
const most = (...all: bigint[]): bigint => all.reduce((x, y) => (y > x ? y : x));

class Bigint implements Opaque, Movable {
  readonly kind = 'opaque';
  readonly name = 'a bigint';
  readonly usage = 'Convert it with Number().';
  readonly born = takeId();
  readonly movable: Movable = this;
  readonly values: readonly Value[];
  readonly low: bigint;
  readonly high: bigint;
  readonly #tools: Tools;

  constructor(tools: Tools, bits: Value, low: bigint, high: bigint) {
    this.#tools = tools;
    this.values = [bits];
    [this.low, this.high] = [
      low <= -ENDLESS / 2n ? -ENDLESS : least(low, ENDLESS / 4n),
      high >= ENDLESS / 2n ? ENDLESS : most(high, -ENDLESS / 4n),
    ];
  }

  get bits(): Value {
    return this.values[0];
  }

  get exact(): bigint | undefined {
    return this.low === this.high ? this.low : undefined;
  }

  /** Which 64-bit type holds all of it. */
  get scalar(): 'int64' | 'uint64' {
    if (this.low >= -STEPS[4] && this.high < STEPS[4]) return 'int64';
    if (this.low >= 0n && this.high < STEPS[5]) return 'uint64';
    throw new Refusal(
      'UNSUPPORTED',
      'This bigint may need more than 64 bits.',
      'Cut it with BigInt.asUintN(64, …) or BigInt.asIntN(64, …) first.',
    );
  }

  get signature(): string {
    return `bigint ${this.low} ${this.high}`;
  }

  /** Rounded outwards, so that a loop's bounds settle in a few passes. */
  union(other: Movable): Movable | undefined {
    if (!(other instanceof Bigint)) return undefined;
    const [low, high] = [least(this.low, other.low), most(this.high, other.high)];
    const lower = low < 0n ? -STEPS.find((step) => -step <= low)! : 0n;
    return new Bigint(this.#tools, this.bits, lower, (STEPS.find((step) => step > high) ?? ENDLESS) - 1n);
  }

  withValues([bits]: readonly Value[]): Opaque {
    return new Bigint(this.#tools, bits, this.low, this.high);
  }

  readonly isTruthy = (): Value => (void this.scalar, this.#tools.b.ne(this.bits, 0));

  readonly asElement = (): NumberTerm =>
    fromStored(this.#tools.b, this.#tools.faults, this.scalar, this.bits) as NumberTerm;
}

export const isBigint = (term: Term): boolean => term instanceof Bigint;

export const bigint = (tools: Tools, value: bigint): Opaque =>
  new Bigint(tools, tools.b.constant('i64', value), value, value);

const rangeError =
  (message: (x: number) => string) =>
  ([x]: Float64Array): Error =>
    new RangeError(message(x));
const NOT_WHOLE = /* @__PURE__ */ rangeError(
  (x) =>
    `The number ${x} cannot be converted to a BigInt in a kernel, which takes whole numbers within ±2^63.`,
);
const BY_ZERO = /* @__PURE__ */ rangeError(() => 'Division by zero');

/** `BigInt(term)`. */
export function toBigint(tools: Tools, term: Term): Opaque {
  const { b, faults } = tools;
  if (term instanceof Bigint) return term;
  if (term.kind === 'opaque' && typeof term.known === 'string') return bigint(tools, BigInt(term.known));
  const number = toNumber(b, term);
  const { stored, range, wide } = number;
  if (Number.isInteger(constantOf(number))) return bigint(tools, BigInt(constantOf(number)!));
  if (stored?.scalar === 'uint64') return new Bigint(tools, stored.raw, 0n, STEPS[5] - 1n);
  if (range && Number.isSafeInteger(range.low) && Number.isSafeInteger(range.high))
    return new Bigint(tools, toStored(b, 'int64', number), BigInt(range.low), BigInt(range.high));
  if (stored?.scalar !== 'int64') {
    const value = wide?.pair[0] ?? asFloat64(b, number);
    b.check(b.not(b.and(b.eq(b.trunc(value), value), b.lt(b.abs(value), 2 ** 63))), faults.add(NOT_WHOLE), [
      value,
    ]);
  }
  return new Bigint(tools, toStored(b, 'int64', number), -STEPS[4], STEPS[4] - 1n);
}

/** `Number(term)`. */
export function bigintToNumber({ b }: Tools, term: Term): NumberTerm {
  const { exact, asElement } = term as Bigint;
  return exact === undefined ? nearestNumber(asElement()) : constant(b, Number(exact), Precision.adaptive);
}

/** `BigInt.asIntN` and `BigInt.asUintN`. */
export function cutBigint(tools: Tools, isSigned: boolean, width: number, term: Term): Opaque {
  const { b } = tools;
  const x = operand(tools, term);
  if (x.exact !== undefined)
    return bigint(tools, isSigned ? BigInt.asIntN(width, x.exact) : BigInt.asUintN(width, x.exact));
  if (!(width >= 1 && width <= 64))
    throw new Refusal(
      'UNSUPPORTED',
      'Kernels cannot use bigints of more than 64 bits.',
      'Use a width from 1 to 64.',
    );
  const size = 1n << BigInt(width);
  const low = isSigned ? -size / 2n : 0n;
  const bits =
    width === 64
      ? x.bits
      : isSigned
        ? b.shr(b.shl(x.bits, 64 - width), 64 - width)
        : b.and(x.bits, size - 1n);
  return new Bigint(tools, bits, low, low + size - 1n);
}

/** An element of a 64-bit array is a bigint in JavaScript, so it is one where it meets one. */
const isBigintLike = (term: Term): boolean =>
  term instanceof Bigint || (term.kind === 'number' && term.stored?.raw.type === 'i64');

function operand(tools: Tools, term: Term): Bigint {
  if (isBigintLike(term)) return toBigint(tools, term) as Bigint;
  throw term.kind === 'unusable'
    ? term.why
    : new Refusal(
        'WRONG_TYPE',
        'JavaScript cannot mix bigints and other types.',
        'Convert one side with BigInt() or Number().',
      );
}

const EXACTLY: Partial<Record<BinaryOperator, (x: bigint, y: bigint) => bigint>> = {
  '+': (x, y) => x + y,
  '-': (x, y) => x - y,
  '*': (x, y) => x * y,
  '/': (x, y) => x / y,
  '%': (x, y) => x % y,
  '**': (x, y) => x ** y,
  '&': (x, y) => x & y,
  '|': (x, y) => x | y,
  '^': (x, y) => x ^ y,
  '<<': (x, y) => x << y,
  '>>': (x, y) => x >> y,
};

const isBelow = (b: Builder, x: Value, y: Value): Value => b.lt(b.xor(x, STEPS[4]), b.xor(y, STEPS[4]));
const isNegative = (b: Builder, x: Bigint): Value =>
  x.scalar === 'uint64' || x.low >= 0n ? b.constant('bool', false) : b.lt(x.bits, 0);

/** Unsigned long division, a bit at a time: no vector instruction divides integers. */
function divided(b: Builder, x: Value, y: Value): Value[] {
  const step = ([count, quotient, rest]: Value[]): Value[] => {
    const grown = b.or(b.shl(rest, 1), b.shrU(quotient, 63));
    const fits = b.or(b.lt(rest, 0), b.not(isBelow(b, grown, y)));
    const shifted = b.shl(quotient, 1);
    return [
      b.add(count, 1),
      b.select(fits, b.or(shifted, 1), shifted),
      b.select(fits, b.sub(grown, y), grown),
    ];
  };
  return b
    .repeatWhile([b.constant('i32', 0), x, b.constant('i64', 0)], ([count]) => b.lt(count, 64), step)
    .slice(1);
}

function divide(tools: Tools, wantsRest: boolean, x: Bigint, y: Bigint): Bigint {
  const { b, faults } = tools;
  const divisor = y.exact ?? 0n;
  if (wantsRest && x.low >= 0n && divisor > 0n && divisor <= STEPS[5] && (divisor & (divisor - 1n)) === 0n)
    return new Bigint(tools, b.and(x.bits, divisor - 1n), 0n, divisor - 1n);
  const signed = (negative: Value, bits: Value): Value =>
    negative.constant === false ? bits : b.select(negative, b.sub(0, bits), bits);
  const [xIsNegative, yIsNegative] = [isNegative(b, x), isNegative(b, y)];
  if (y.low <= 0n && y.high >= 0n) b.check(b.eq(y.bits, 0), faults.add(BY_ZERO), [b.constant('f64', 0)]);
  const [quotient, rest] = divided(b, signed(xIsNegative, x.bits), signed(yIsNegative, y.bits));
  const limit = most(y.high, -y.low) - 1n;
  if (wantsRest)
    return new Bigint(
      tools,
      signed(xIsNegative, rest),
      x.low < 0n ? most(x.low, -limit) : 0n,
      most(0n, least(x.high, limit)),
    );
  const reach = most(x.high, -x.low);
  const [low, high] =
    y.low > 0n
      ? [least(x.low / y.low, 0n), most(x.high / y.low, 0n)]
      : y.low === 0n
        ? [least(x.low, 0n), most(x.high, 0n)]
        : [-reach, reach];
  return new Bigint(tools, signed(b.xor(xIsNegative, yIsNegative), quotient), low, high);
}

const BAD_SHIFT = /* @__PURE__ */ rangeError(
  (count) => `A kernel shifts a bigint by 0 to 63 places; got ${count}.`,
);

function shift(tools: Tools, isLeft: boolean, x: Bigint, y: Bigint): Bigint {
  const { b, faults } = tools;
  const count = y.exact === undefined ? b.convert('i32', y.bits) : b.constant('i32', Number(y.exact));
  if (y.exact !== undefined && y.exact >= 64n && isLeft)
    return new Bigint(tools, b.constant('i64', 0), x.low < 0n ? -ENDLESS : 0n, ENDLESS);
  if (y.low < 0n || y.high > 63n) {
    const given = asFloat64(b, bigintToNumber(tools, y));
    b.check(b.or(b.lt(given, 0), b.gt(given, 63)), faults.add(BAD_SHIFT), [given]);
  }
  const counts = [y.low, y.high].map((bound) => most(0n, least(bound, 63n)));
  const corners = [x.low, x.high].flatMap((bound) =>
    counts.map((by) => (isLeft ? bound << by : bound >> by)),
  );
  const bits = isLeft
    ? b.shl(x.bits, count)
    : x.scalar === 'int64'
      ? b.shr(x.bits, count)
      : b.shrU(x.bits, count);
  return new Bigint(tools, bits, least(...corners), most(...corners));
}

function compare(tools: Tools, operator: string, left: Term, right: Term): Term {
  const { b } = tools;
  if (!isBigintLike(left) || !isBigintLike(right)) {
    if (operator === '===' || ![left, right].some(isPrimitive)) return boolean(b.constant('bool', false));
    const [p, q] = [left, right].map((term) => (term instanceof Bigint ? term.asElement() : term));
    return binary(b, {}, operator as '<', p, q);
  }
  const [x, y] = (operator[0] === '>' ? [right, left] : [left, right]).map((term) => operand(tools, term));
  const orEqual = operator.endsWith('=');
  if (x.exact !== undefined && y.exact !== undefined)
    return boolean(
      b.constant('bool', x.exact === y.exact ? orEqual : operator[0] !== '=' && x.exact < y.exact),
    );
  const [xIsNegative, yIsNegative] = [isNegative(b, x), isNegative(b, y)];
  const differInSign = b.xor(xIsNegative, yIsNegative);
  if (operator[0] === '=') return boolean(b.and(b.not(differInSign), b.eq(x.bits, y.bits)));
  return boolean(
    b.select(
      differInSign,
      xIsNegative,
      orEqual ? b.not(isBelow(b, y.bits, x.bits)) : isBelow(b, x.bits, y.bits),
    ),
  );
}

export function bigintOperation(tools: Tools, operator: BinaryOperator, left: Term, right: Term): Term {
  const { b } = tools;
  if (/^(===?|[<>]=?)$/.test(operator)) return compare(tools, operator, left, right);
  const literal = [left, right].find((term) => term.kind === 'opaque' && term.misuse);
  if (literal && ![left, right].every(isBigintLike)) throw (literal as Opaque).misuse!();
  const [x, y] = [left, right].map((term) => operand(tools, term));
  const exactly = EXACTLY[operator];
  const isSafe = /[/%]/.test(operator)
    ? y.exact !== 0n
    : !/\*\*|<<|>>/.test(operator) || (y.low >= 0n && y.high <= 256n);
  if (exactly && x.exact !== undefined && y.exact !== undefined && isSafe)
    return bigint(tools, exactly(x.exact, y.exact));
  switch (operator) {
    case '+':
    case '-':
    case '*': {
      const corners = [x.low, x.high].flatMap((p) => [y.low, y.high].map((q) => exactly!(p, q)));
      // An endless bound has no size to compute with.
      const isEndless =
        operator === '-'
          ? y.high === ENDLESS || y.low === -ENDLESS
          : operator === '+' && least(x.low, y.low) === -ENDLESS;
      const bits = b[operator === '+' ? 'add' : operator === '-' ? 'sub' : 'mul'](x.bits, y.bits);
      return isEndless
        ? new Bigint(tools, bits, -ENDLESS, ENDLESS)
        : new Bigint(tools, bits, least(...corners), most(...corners));
    }
    case '&':
    case '|':
    case '^': {
      const bits = b[operator === '&' ? 'and' : operator === '|' ? 'or' : 'xor'](x.bits, y.bits);
      const masks = [x, y].filter(({ low }) => low >= 0n).map(({ high }) => high);
      if (operator === '&' && masks.length > 0) return new Bigint(tools, bits, 0n, least(...masks));
      const size = 1n << BigInt(most(x.high, y.high, -x.low - 1n, -y.low - 1n).toString(2).length);
      return new Bigint(tools, bits, masks.length === 2 ? 0n : -size, size - 1n);
    }
    case '<<':
    case '>>':
      return shift(tools, operator === '<<', x, y);
    case '/':
    case '%':
      return divide(tools, operator === '%', x, y);
    default:
      throw new Refusal(
        'UNSUPPORTED',
        `Kernels cannot use \`${operator}\` on a bigint that depends on the data.`,
        'Multiply, or shift with << and >>.',
      );
  }
}
