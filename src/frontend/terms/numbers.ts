/** Number terms, and JavaScript's conversions between primitives. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { unless } from '../../ir/math/float.js';
import { between, INT32, isExact, within, type Range } from '../../ir/range.js';
import { ROUNDABLE, roundToInt32, wrapToInt32 } from '../../ir/rounding.js';
import { magnitudeOf } from './magnitude.js';
import { NOTHING, Precision, Tag, wrongKind, type NumberTerm, type Primitive, type Term } from './term.js';

export const float = (value: Value, precision: Precision): NumberTerm => ({
  kind: 'number',
  value,
  precision,
});

export function constant(b: Builder, number: number, precision: Precision = Precision.adaptive): NumberTerm {
  if (precision === Precision.float32) return float(b.constant('f32', number), precision);
  const range = Number.isSafeInteger(number) ? between(number, number, Object.is(number, -0)) : undefined;
  const bits = b.constant('i32', number);
  return {
    kind: 'number',
    value: within(range, INT32) ? bits : b.constant('f64', number),
    precision,
    range,
    bits,
  };
}

/** A whole number from its low 32 bits, which must determine it within `range`. */
export function integer(b: Builder, bits: Value, range: Range, precision: Precision): NumberTerm {
  const isSigned = within(range, INT32);
  if (bits.op === 'const')
    return constant(b, isSigned ? Number(bits.constant) : Number(bits.constant) >>> 0, precision);
  return { kind: 'number', value: isSigned ? bits : b.convertU('f64', bits), precision, range, bits };
}

export const constantOf = (term: Term): number | undefined =>
  term.kind === 'number' && term.value.op === 'const' ? (term.value.constant as number) : undefined;

export const precisionOf = (...terms: NumberTerm[]): Precision =>
  Math.max(Precision.adaptive, ...terms.map((term) => term.precision)) as Precision;

export const asFloat64 = (b: Builder, term: NumberTerm): Value => b.convert('f64', term.value);

export const asFloat = (b: Builder, term: NumberTerm, precision: Precision): Value =>
  b.convert(precision === Precision.float32 ? 'f32' : 'f64', term.value);

/** Applies `compute` at the operands' common precision, or `exactly` if they are all constants. */
export function floatOperation(
  b: Builder,
  operands: NumberTerm[],
  exactly: (...args: number[]) => number,
  compute: (...args: Value[]) => Value,
): NumberTerm {
  const precision = precisionOf(...operands);
  const args = operands.map((operand) => asFloat(b, operand, precision));
  if (args.some((arg) => arg.op !== 'const')) return float(compute(...args), precision);
  return constant(b, exactly(...args.map((arg) => arg.constant as number)), precision);
}

/** Adds what is known of a whole result: its range, and its low bits, which replace it where they are enough. */
export function withRange(
  b: Builder,
  result: NumberTerm,
  range: Range,
  lowBits: () => Value | undefined,
): NumberTerm {
  if (result.value.op === 'const') return result;
  const bits = isExact(range) ? lowBits() : undefined;
  if (bits && within(range, INT32)) return integer(b, bits, range, result.precision);
  return { ...result, range, bits };
}

const INT32_OR_NEGATIVE_ZERO = /* @__PURE__ */ between(-(2 ** 31), 2 ** 31 - 1, true);

/** The i32 that equals a number, where the sign of a zero does not matter. */
export const int32Of = ({ value, range, bits }: NumberTerm): Value | undefined =>
  value.type === 'i32' ? value : within(range, INT32_OR_NEGATIVE_ZERO) ? bits : undefined;

export function toNumber(b: Builder, term: Term): NumberTerm {
  if (term.kind === 'number') return term;
  if (term.kind === 'mixed' && !term.object) return term.number;
  if (term.kind === 'boolean') return integer(b, toBit(b, term.value), between(0, 1), Precision.adaptive);
  if (term.kind === 'null') return constant(b, 0);
  if (term.kind === 'undefined' && !term.mistake) return constant(b, NaN);
  throw wrongKind(
    term,
    'a number',
    'Take a field or a component, or use the functions of `vec` or `complex`.',
  );
}

export const toBit = (b: Builder, condition: Value): Value => b.select(condition, b.constant('i32', 1), 0);

export function truthy(b: Builder, term: Term): Value {
  if (term.kind === 'boolean') return term.value;
  if (term.kind === 'opaque') return term.isTruthy?.() ?? b.constant('bool', term.known !== '');
  if (term.kind === 'object') return b.constant('bool', true);
  if (term.kind === 'undefined' && term.allows) return b.constant('bool', false);
  if (term.kind === 'mixed' && term.object) return b.or(b.eq(term.tag, Tag.object), truthy(b, term.number));
  if (term.kind === 'mixed' && (term.possibleTags & ~NOTHING) === 0) return b.constant('bool', false);
  const number = toNumber(b, term);
  const value = number.wide?.pair[0] ?? int32Of(number) ?? number.value;
  return value.type === 'i32' ? b.ne(value, 0) : b.gt(b.abs(value), 0);
}

export const tagsOf = (term: Primitive): number =>
  term.kind === 'mixed' ? term.possibleTags : Tag[term.kind];

export const tagOf = (b: Builder, term: Primitive): Value =>
  term.kind === 'mixed' ? term.tag : b.constant('i32', Tag[term.kind]);

/** JavaScript's `x | 0`. It is short where `x` is small, which may be tested for once if it depends on steady inputs. */
export function toInt32(
  b: Builder,
  term: NumberTerm,
  isSteady: (input: Value) => boolean = () => false,
): Value {
  if (term.bits) return term.bits;
  if (term.value.op === 'const') return b.constant('i32', term.value.constant!);
  if (within(term.range, ROUNDABLE)) return roundToInt32(b, asFloat64(b, term));
  const whole = b.trunc(asFloat64(b, term));
  const wrap = (): Value => wrapToInt32(b, whole);
  const most = magnitudeOf(b, term.value, isSteady);
  return most ? unless(b, b.not(b.lt(most, ROUNDABLE.high)), wrap, roundToInt32(b, whole)) : wrap();
}
