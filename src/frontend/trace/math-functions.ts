/** `Math` and `Number`'s functions on terms. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between, INT32, isExact } from '../../ir/range.js';
import { roundedQuotient } from '../terms/division.js';
import {
  asFloat64,
  constant,
  float,
  floatOperation,
  integer,
  toInt32,
  toNumber,
  withRange,
} from '../terms/numbers.js';
import { hasTag, integerPrecision, power } from '../terms/operators.js';
import { boolean, Precision, Tag, tolerated, UNDEFINED, type NumberTerm, type Term } from '../terms/term.js';
import { extremeOfPairs, likeWide, pairOf } from '../terms/wide.js';
import type { Context } from './context.js';

type MathFunction = (...args: number[]) => number;

const ROUNDINGS: Record<string, (b: Builder, x: Value) => Value> = {
  floor: (b, x) => b.floor(x),
  ceil: (b, x) => b.ceil(x),
  trunc: (b, x) => b.trunc(x),
  round: (b, x) => {
    const above = b.ceil(x);
    return b.select(b.gt(b.sub(above, 0.5), x), b.sub(above, 1), above);
  },
};

/** Returns undefined for a function that kernels do not have. */
export function mathFunction(
  { b, math }: Context,
  name: string,
): ((args: readonly Term[]) => Term) | undefined {
  const exactly = (Math as unknown as Record<string, MathFunction>)[name];
  const ofNumbers =
    (compute: (...args: NumberTerm[]) => Term, arity = exactly.length) =>
    (args: readonly Term[]): Term =>
      compute(
        ...Array.from({ length: arity < 0 ? args.length : arity }, (_, i) =>
          toNumber(b, args[i] ?? UNDEFINED),
        ),
      );
  const ofFloats = (
    compute: (...args: Value[]) => Value,
    arity?: number,
  ): ((args: readonly Term[]) => Term) =>
    ofNumbers((...args) => floatOperation(b, args, exactly, compute), arity);
  const ANY_ARITY = -1;

  if (Object.hasOwn(ROUNDINGS, name)) {
    return ofNumbers((x) =>
      x.range
        ? x
        : roundedQuotient(
            b,
            name,
            x,
            floatOperation(b, [x], exactly, (value) => ROUNDINGS[name](b, value)),
          ),
    );
  }
  switch (name) {
    case 'abs':
      return ofNumbers((x) => absolute(b, x));
    case 'sqrt':
      return ofFloats(b.sqrt);
    case 'sign':
      return ofFloats((x) => b.select(b.gt(x, 0), 1, b.select(b.lt(x, 0), -1, x)));
    case 'min':
    case 'max':
      return ofNumbers(
        (...args) =>
          args.slice(1).reduce((x, y) => extreme(b, name, x, y), args[0] ?? constant(b, exactly())),
        ANY_ARITY,
      );
    case 'pow':
      return ofNumbers((x, y) => power(b, math, x, y));
    case 'hypot':
      return ofFloats((...args) => (args.length === 1 ? b.abs(args[0]) : math.hypot(b, ...args)), ANY_ARITY);
    case 'fround':
      return ofNumbers((x) =>
        x.value.type === 'f32' ? x : float(b.convert('f64', b.convert('f32', x.value)), x.precision),
      );
    case 'f16round':
      return ofNumbers(
        (x) =>
          float(
            b.convert(x.value.type === 'f32' ? 'f32' : 'f64', roundToHalf(b, asFloat64(b, x))),
            x.precision,
          ),
        1,
      );
    case 'imul':
      return ofNumbers((x, y) =>
        integer(b, b.mul(toInt32(b, x), toInt32(b, y)), INT32, integerPrecision(x, y)),
      );
    case 'clz32':
      return ofNumbers((x) => integer(b, b.clz(toInt32(b, x)), between(0, 32), integerPrecision(x)));
    default:
      return name in Math && Object.hasOwn(math, name)
        ? ofFloats((...args) => math[name](b, ...args))
        : undefined;
  }
}

function absolute(b: Builder, x: NumberTerm): NumberTerm {
  if (x.wide) {
    const [high, low] = x.wide.pair;
    return likeWide([x], [b.abs(high), b.select(b.lt(high, 0), b.neg(low), low)]);
  }
  const result = floatOperation(b, [x], Math.abs, b.abs);
  if (!isExact(x.range)) return result;
  const range = between(0, Math.max(-x.range.low, x.range.high));
  return withRange(b, result, range, () =>
    x.value.type === 'i32' ? b.max(x.value, b.sub(0, x.value)) : undefined,
  );
}

function extreme(b: Builder, op: 'min' | 'max', x: NumberTerm, y: NumberTerm): NumberTerm {
  if (x.wide || y.wide) return likeWide([x, y], extremeOfPairs(b, op, pairOf(b, x), pairOf(b, y)));
  const result = floatOperation(
    b,
    [x, y],
    (p, q) => Math[op](p, q),
    (p, q) => {
      const [bound, other] = p.op === 'const' ? [p, q] : [q, p];
      // Against a constant that is neither 0 nor NaN, the one-instruction form agrees with JavaScript.
      return bound.op === 'const' && bound.constant
        ? b[op === 'min' ? 'pmin' : 'pmax'](other, bound)
        : b[op](p, q);
    },
  );
  if (!isExact(x.range) || !isExact(y.range)) return result;
  const range = between(
    Math[op](x.range.low, y.range.low),
    Math[op](x.range.high, y.range.high),
    x.range.negativeZero || y.range.negativeZero,
  );
  return withRange(b, result, range, () => {
    if (x.value.type === 'i32' && y.value.type === 'i32') return b[op](x.value, y.value);
    const [p, q] = [x, y].map(({ value }) => asInt64(b, value));
    if (!p || !q || !x.bits || !y.bits) return undefined;
    return b.select(op === 'min' ? b.lt(q, p) : b.lt(p, q), y.bits, x.bits);
  });
}

/** An i32, or a float64 sum of a few, as an i64. Those compare several times as fast as floats. */
function asInt64(b: Builder, value: Value, depth = 3): Value | undefined {
  const { type, op, args } = value;
  if (type === 'i32') return b.convert('i64', value);
  if (type !== 'f64' || depth === 0) return undefined;
  if (op === 'const')
    return Number.isSafeInteger(value.constant) ? b.constant('i64', value.constant!) : undefined;
  if (op === 'convert' && args[0].type === 'i32') return asInt64(b, args[0]);
  if (op !== 'add' && op !== 'sub') return undefined;
  const [p, q] = args.map((arg) => asInt64(b, arg, depth - 1));
  return p && q && b[op](p, q);
}

/** Float16 has 10 fraction bits, exponents from −14, and overflows from 65520. */
function roundToHalf(b: Builder, x: Value): Value {
  const powerOfTwo = b.bits(b.and(b.bits(x), 0x7ffn << 52n));
  const spacing = b.mul(b.pmin(b.pmax(powerOfTwo, 2 ** -14), 2 ** 15), 2 ** -10);
  return b.select(b.ge(b.abs(x), 65520), b.mul(x, Infinity), b.mul(b.nearest(b.div(x, spacing)), spacing));
}

const NUMBER_TESTS: Record<string, (b: Builder, x: Value) => Value> = {
  isNaN: (b, x) => b.ne(x, x),
  isFinite: (b, x) => b.lt(b.abs(x), Infinity),
  isInteger: (b, x) => b.eq(b.sub(b.trunc(x), x), 0),
  isSafeInteger: (b, x) => b.and(b.eq(b.trunc(x), x), b.lt(b.abs(x), 2 ** 53)),
};

/** `Number.isNaN` and its kin; or, with `converts`, the global functions of the same names. */
export function numberTest(
  { b }: Context,
  name: string,
  converts = false,
): ((args: readonly Term[]) => Term) | undefined {
  if (!Object.hasOwn(NUMBER_TESTS, name)) return undefined;
  return ([given = UNDEFINED]) => {
    const term = tolerated(given);
    if (!converts && (term.kind === 'object' || term.kind === 'opaque'))
      return boolean(b.constant('bool', false));
    const number = toNumber(b, term);
    const holds =
      number.value.type === 'i32'
        ? b.constant('bool', name !== 'isNaN')
        : NUMBER_TESTS[name](b, number.precision === Precision.float32 ? number.value : asFloat64(b, number));
    return boolean(converts ? holds : b.and(hasTag(b, term, Tag.number), holds));
  };
}
