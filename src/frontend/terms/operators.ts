/** JavaScript's operators on terms. Integer lanes are used where the operands' ranges prove them exact. */
import type { BinaryOperator } from 'acorn';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import {
  between,
  bitwiseRange,
  INT32,
  isExact,
  mayBeZero,
  RING,
  within,
  type Bitwise,
} from '../../ir/range.js';
import { divide, remainder, truncated } from './division.js';
import {
  asFloat,
  asFloat64,
  constantOf,
  floatOperation,
  int32Of,
  integer,
  precisionOf,
  tagOf,
  tagsOf,
  toInt32,
  toNumber,
  withRange,
} from './numbers.js';
import { boolean, isPrimitive, NOTHING, Precision, Tag, type NumberTerm, type Term } from './term.js';
import { comparePairs, exactArithmetic, exactBitwise, likeWide, pairOf } from './wide.js';

/** Functions written against the IR, by their names in `Math`, and `remainder`. Arguments share one float type. */
export type MathLibrary = Readonly<Record<string, (b: Builder, ...args: Value[]) => Value>>;

export function arithmetic(b: Builder, op: keyof typeof RING, x: NumberTerm, y: NumberTerm): NumberTerm {
  const result = floatOperation(b, [x, y], RING[op].exactly, b[op]);
  if (!x.range || !y.range) return exactArithmetic(b, op, [x, y], result);
  const range = RING[op].range(x.range, y.range);
  const bounded = isExact(x.range) && isExact(y.range) && isExact(range);
  // Rounding or overflow may have happened, so only "made of whole numbers" is still known.
  const whole = withRange(
    b,
    result,
    bounded ? range : between(-Infinity, Infinity, true),
    () => x.bits && y.bits && b[op](x.bits, y.bits),
  );
  return bounded ? whole : exactArithmetic(b, op, [x, y], whole);
}

export function negate(b: Builder, x: NumberTerm): NumberTerm {
  if (x.wide) return likeWide([x], [b.neg(x.wide.pair[0]), b.neg(x.wide.pair[1])]);
  const result = floatOperation(b, [x], (a) => -a, b.neg);
  if (!x.range) return result;
  return withRange(
    b,
    result,
    between(-x.range.high, -x.range.low, mayBeZero(x.range)),
    () => x.bits && b.sub(0, x.bits),
  );
}

export const power = (b: Builder, math: MathLibrary, x: NumberTerm, y: NumberTerm): NumberTerm =>
  floatOperation(b, [x, y], Math.pow, (p, q) => math.pow(b, p, q));

/** The result of integer operations on `operands`: never float32, which could not hold it. */
export const integerPrecision = (...operands: NumberTerm[]): Precision =>
  precisionOf(...operands) === Precision.float64 ? Precision.float64 : Precision.adaptive;

const BITWISE = { '&': 'and', '|': 'or', '^': 'xor', '<<': 'shl', '>>': 'shr', '>>>': 'shrU' } as const;

export function bitwise(b: Builder, op: Bitwise, x: NumberTerm, y: NumberTerm): NumberTerm {
  const wide = (op === 'and' || op === 'or' || op === 'xor') && exactBitwise(b, op, [x, y]);
  if (wide) return wide;
  const [p, q] = [x, y].map(({ range }) => (within(range, { ...INT32, negativeZero: true }) ? range : INT32));
  const range = bitwiseRange(op, p, q, constantOf(y));
  return integer(b, b[op](toInt32(b, x), toInt32(b, y)), range, integerPrecision(x, y));
}

const FLOAT32_WHOLE_NUMBERS = /* @__PURE__ */ between(-(2 ** 24), 2 ** 24, true);

/** The two sides of each comparison of i32s, whose ranges bound a loop's counter. */
export const comparedTerms = new WeakMap<Value, readonly NumberTerm[]>();

function compare(b: Builder, op: 'eq' | 'lt' | 'le' | 'gt' | 'ge', x: NumberTerm, y: NumberTerm): Value {
  const [p, q] = [x, y].map(int32Of);
  if (p && q) {
    const holds = b[op](p, q);
    comparedTerms.set(holds, [x, y]);
    return holds;
  }
  if (x.stored?.scalar === 'int64' && y.stored?.scalar === 'int64') return b[op](x.stored.raw, y.stored.raw);
  if (x.wide || y.wide) return comparePairs(b, op, pairOf(b, x), pairOf(b, y));
  const isLargeCounter = (term: NumberTerm): boolean =>
    term.value.op !== 'const' && term.range !== undefined && !within(term.range, FLOAT32_WHOLE_NUMBERS);
  if (isLargeCounter(x) || isLargeCounter(y)) return b[op](asFloat64(b, x), asFloat64(b, y));
  const precision = precisionOf(x, y);
  return b[op](asFloat(b, x, precision), asFloat(b, y, precision));
}

export function hasTag(b: Builder, term: Term, tags: number): Value {
  if (term.kind === 'unusable' && !term.pieces) throw term.why;
  if (term.kind === 'opaque' && term.choice) {
    const { options, selector } = term.choice;
    return options.reduce(
      (any, option, i) => b.or(any, b.and(b.eq(selector, i), hasTag(b, option, tags))),
      b.constant('bool', false),
    );
  }
  if (!isPrimitive(term) || (tagsOf(term) & tags) === 0) return b.constant('bool', false);
  return (tagsOf(term) & ~tags) === 0 ? b.constant('bool', true) : b.ne(b.and(tagOf(b, term), tags), 0);
}

/** Narrows a term on a path where it is known not to have `tags`. */
export function withoutTags(term: Term, tags: number): Term {
  if (term.kind !== 'mixed' || (term.possibleTags & ~tags) === 0) return term;
  const possibleTags = term.possibleTags & ~tags;
  if (possibleTags === Tag.object) return term.object!;
  return possibleTags === Tag.number ? term.number : { ...term, possibleTags };
}

export const isNullish = (b: Builder, term: Term): Value => hasTag(b, term, NOTHING);

export function equals(b: Builder, x: Term, y: Term, strict: boolean): Value {
  for (const [literal, other] of [
    [x, y],
    [y, x],
  ]) {
    if (literal.kind !== 'undefined' && literal.kind !== 'null') continue;
    // A misspelt field may be tested for being there, but not compared with a number.
    if (literal.mistake && other.kind !== 'undefined' && other.kind !== 'null') throw literal.mistake;
    return hasTag(b, other, strict ? Tag[literal.kind] : NOTHING);
  }
  if (x.kind === 'boolean' && y.kind === 'boolean') return b.not(b.xor(x.value, y.value));
  // An object is never strictly equal to a number. Where it is one only on some paths, the tags settle that.
  if (strict && [x.kind, y.kind].sort().join() === 'number,object') return b.constant('bool', false);
  const numberOf = (term: Term, other: Term): NumberTerm =>
    strict && term.kind === 'mixed' && other.kind === 'number' ? term.number : toNumber(b, term);
  const sameNumber = compare(b, 'eq', numberOf(x, y), numberOf(y, x));
  if (strict && isPrimitive(x) && isPrimitive(y)) {
    return b.and(b.eq(tagOf(b, x), tagOf(b, y)), b.or(sameNumber, hasTag(b, x, Tag.undefined)));
  }
  const [xIsNothing, yIsNothing] = [isNullish(b, x), isNullish(b, y)];
  return b.select(b.or(xIsNothing, yIsNothing), b.and(xIsNothing, yIsNothing), sameNumber);
}

const ORDERINGS = { '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' } as const;

export function binary(
  b: Builder,
  math: MathLibrary,
  operator: Exclude<BinaryOperator, 'in' | 'instanceof'>,
  left: Term,
  right: Term,
): Term {
  if (operator === '==' || operator === '===') return boolean(equals(b, left, right, operator === '==='));
  if (operator === '!=' || operator === '!==')
    return boolean(b.not(equals(b, left, right, operator === '!==')));
  const x = toNumber(b, left);
  const y = toNumber(b, right);
  switch (operator) {
    case '+':
      return arithmetic(b, 'add', x, y);
    case '-':
      return arithmetic(b, 'sub', x, y);
    case '*':
      return arithmetic(b, 'mul', x, y);
    case '/':
      return divide(b, x, y);
    case '%':
      return remainder(b, (p, q) => math.remainder(b, p, q), x, y);
    case '**':
      return power(b, math, x, y);
    case '<':
    case '<=':
    case '>':
    case '>=':
      return boolean(compare(b, ORDERINGS[operator], x, y));
    default:
      return bitwise(b, BITWISE[operator], truncated(b, x), y);
  }
}
