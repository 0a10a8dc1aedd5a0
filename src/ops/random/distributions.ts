/** From random bits to numbers. README.md, beside this file, states each formula and what a draw and its halves are. */
import { describeValue, DTypeError } from '../../errors.js';
import { float } from '../../frontend/terms/numbers.js';
import { Precision, type NumberTerm } from '../../frontend/terms/term.js';
import type { Builder } from '../../ir/builder.js';
import type { Type, Value } from '../../ir/ir.js';
import { log } from '../../ir/math/log.js';
import { cos } from '../../ir/math/trig.js';
import { between } from '../../ir/range.js';
import { highWord, lowWord } from './philox.js';

export interface Distribution {
  /** Part of the key of compiled code, so two distributions with one name must trace alike. */
  readonly name: string;
  /** How many 64-bit halves of a draw one number takes. */
  readonly halves: 1 | 2;
  /** Run-time arguments, so that new ones compile nothing. */
  readonly parameters: readonly number[];
  trace(b: Builder, halves: readonly Value[], parameter: (index: number, type: Type) => Value): NumberTerm;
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
  trace(b, [first, second]) {
    const radius = b.sqrt(b.mul(log(b, b.sub(1, unit(b, first))), -2));
    return float(b.mul(radius, cos(b, b.mul(unit(b, second), 2 * Math.PI))), Precision.float64);
  },
};

/** With 64 bits for each number, no value's probability is then off by more than one part in 2^32. */
const MAX_SPAN = 2 ** 32;

export function integers(low: number, high: number): Distribution {
  if (!(Number.isSafeInteger(low) && Number.isSafeInteger(high) && low < high && high - low <= MAX_SPAN)) {
    throw new DTypeError(
      'BAD_VALUE',
      'rng.integers(shape, low, high) needs whole numbers with low < high, at most 2^32 apart; ' +
        `got ${describeValue(low)} and ${describeValue(high)}.`,
    );
  }
  return { name: 'integers', halves: 1, parameters: [low, high - low - 1], trace: traceInteger };
}

/** low + ⌊bits · span / 2^64⌋. The span itself may not fit in a word, so each product is w · (span − 1) + w. */
const traceInteger: Distribution['trace'] = (b, [bits], parameter) => {
  const timesSpan = (word: Value): Value =>
    b.add(b.mulWide(word, parameter(1, 'i32')), b.convertU('i64', word));
  const offset = highWord(b, b.add(timesSpan(highWord(b, bits)), b.shrU(timesSpan(lowWord(b, bits)), 32)));
  return {
    ...float(b.add(b.convertU('f64', offset), parameter(0, 'f64')), Precision.float64),
    range: between(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
    bits: b.add(offset, parameter(0, 'i32')),
  };
};
