/** From random bits to numbers. README.md, beside this file, states each formula and what a draw and its halves are. */
import { describeValue, DTypeError } from '../../errors.js';
import { float } from '../../frontend/terms/numbers.js';
import type { MathLibrary } from '../../frontend/terms/operators.js';
import { Precision, type NumberTerm } from '../../frontend/terms/term.js';
import { int64ToPair, toInt64 } from '../../frontend/terms/wide.js';
import type { Builder } from '../../ir/builder.js';
import type { Type, Value } from '../../ir/ir.js';
import { between } from '../../ir/range.js';
import { highWord, lowWord } from '../../ir/philox.js';

export interface Distribution {
  /** Part of the key of compiled code, so two distributions with one name must trace alike. */
  readonly name: string;
  /** How many 64-bit halves of a draw one number takes. */
  readonly halves: 1 | 2;
  /** Run-time arguments, so that new ones compile nothing. */
  readonly parameters: readonly number[];
  trace(
    b: Builder,
    halves: readonly Value[],
    parameter: (index: number, type: Type) => Value,
    math: MathLibrary,
  ): NumberTerm;
}

const BITS_OF_ONE = 0x3ff0000000000000n;

/** In [0, 1): the top 52 bits become the fraction of a number in [1, 2). */
const unit = (b: Builder, bits: Value): Value => b.sub(b.bits(b.or(b.shrU(bits, 12), BITS_OF_ONE)), 1);

export const UNIFORM: Distribution = {
  name: 'uniform',
  halves: 1,
  parameters: [],
  trace: (b, [bits]) => float(unit(b, bits), Precision.float64),
};

/** Box and Muller's method, which unlike a rejection method takes the same path in every lane. */
export const NORMAL: Distribution = {
  name: 'normal',
  halves: 2,
  parameters: [],
  trace(b, [first, second], _, { log, cos }) {
    const radius = b.sqrt(b.mul(log(b, b.sub(1, unit(b, first))), -2));
    return float(b.mul(radius, cos(b, b.mul(unit(b, second), 2 * Math.PI))), Precision.float64);
  },
};

/** With 64 bits for each number, no value's probability is then off by more than one part in 2^32. */
const MAX_NARROW_SPAN = 2 ** 32;
/** With 128 bits for each number, by one part in 2^74. */
const MAX_BOUND = 2 ** 53;

export function integers(low: number, high: number): Distribution {
  if (!(
    [low, high].every((bound) => Number.isInteger(bound) && Math.abs(bound) <= MAX_BOUND) && low < high
  )) {
    throw new DTypeError(
      'BAD_VALUE',
      'rng.integers(shape, low, high) needs whole numbers with low < high, from −2^53 to 2^53; ' +
        `got ${describeValue(low)} and ${describeValue(high)}.`,
    );
  }
  if (high - low > MAX_NARROW_SPAN)
    return { name: 'wide integers', halves: 2, parameters: [low, high], trace: traceWideInteger };
  return { name: 'integers', halves: 1, parameters: [low, high - low - 1], trace: traceInteger };
}

const RESULTS = /* @__PURE__ */ between(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

/** low + ⌊bits · span / 2^64⌋. The span itself may not fit in a word, so each product is w · (span − 1) + w. */
const traceInteger: Distribution['trace'] = (b, [bits], parameter) => {
  const timesSpan = (word: Value): Value =>
    b.add(b.mulWide(word, parameter(1, 'i32')), b.convertU('i64', word));
  const offset = highWord(b, b.add(timesSpan(highWord(b, bits)), b.shrU(timesSpan(lowWord(b, bits)), 32)));
  return {
    ...float(b.add(b.convertU('f64', offset), parameter(0, 'f64')), Precision.float64),
    range: RESULTS,
    bits: b.add(offset, parameter(0, 'i32')),
  };
};

/** The upper half of the 128-bit product of two unsigned i64s. */
function upperProduct(b: Builder, x: Value, y: Value): Value {
  const [[xLow, xHigh], [yLow, yHigh]] = [x, y].map((value) => [lowWord(b, value), highWord(b, value)]);
  const first = b.add(b.mulWide(xHigh, yLow), b.shrU(b.mulWide(xLow, yLow), 32));
  const second = b.add(b.mulWide(xLow, yHigh), b.and(first, 2 ** 32 - 1));
  return b.add(b.add(b.mulWide(xHigh, yHigh), b.shrU(first, 32)), b.shrU(second, 32));
}

/** low + ⌊(first · 2^64 + second) · span / 2^128⌋. */
const traceWideInteger: Distribution['trace'] = (b, [first, second], parameter) => {
  const [low, high] = [0, 1].map((index) => toInt64(b, float(parameter(index, 'f64'), Precision.float64)));
  const span = b.sub(high, low);
  const [lower, added] = [b.mul(first, span), upperProduct(b, second, span)];
  // `added` is below 2^63, so the sum carries where it takes the top bit of `lower` away.
  const carry = b.shrU(b.and(lower, b.xor(b.add(lower, added), -1)), 63);
  const result = b.add(low, b.add(upperProduct(b, first, span), carry));
  return {
    ...float(int64ToPair(b, 'int64', result)[0], Precision.float64),
    range: RESULTS,
    bits: lowWord(b, result),
  };
};
