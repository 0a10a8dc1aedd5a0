/** Which of a histogram's equal bins a number falls in, as IR. The edges are those of NumPy's `linspace`. */
import { DTypeError } from '../../errors.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import type { Context } from '../../frontend/trace/context.js';

/** The float64s that binning needs, worked out once from the range. */
export const GRID_FIELDS = ['first', 'last', 'step', 'perUnit', 'lastBin', 'offset', 'doubt'] as const;

export type Grid = Record<(typeof GRID_FIELDS)[number], Value>;

/** NumPy rounds the edges to float32 for float32 data. */
export type EdgeType = 'f32' | 'f64';

/** Added to a smaller number, this leaves its whole part in the upper word of the sum and its fraction in the lower. */
const FIXED_POINT = 2 ** 20;
const FIXED_POINT_UPPER_WORD = 0x41300000;
export const MAX_ESTIMATED_BINS = FIXED_POINT - 2;
/** Added to a smaller number, this rounds it to a whole one, and leaves that in the lower word. */
const ROUNDER = 2 ** 52;
const EXPONENT_BITS = 0x7ffn << 52n;

const FORMATS = {
  f32: { epsilon: 2 ** -23, smallest: 2 ** -149 },
  f64: { epsilon: 2 ** -52, smallest: Number.MIN_VALUE },
} as const;

const explainNotFinite = ([low, high]: Float64Array): Error =>
  new DTypeError(
    'BAD_RANGE',
    `histogram cannot take its range from data that runs from ${low} to ${high}. ` +
      'Give it a `range`; NaN and values outside the range are then left out.',
  );

const explainIndistinct = ([low, high, bins]: Float64Array): Error =>
  new DTypeError(
    'BAD_RANGE',
    `The range [${low}, ${high}] cannot be cut into ${bins} bins with distinct, finite edges in the data's precision. ` +
      'Use fewer bins, another range, or float64 data.',
  );

const roundedTo = (b: Builder, type: EdgeType, value: Value): Value =>
  b.convert('f64', b.convert(type, value));

/** Checks the range from `low` to `high`, and cuts it into `bins`. */
export function gridOf({ b, faults }: Context, type: EdgeType, low: Value, high: Value, bins: Value): Grid {
  const isFinite = (value: Value): Value => b.lt(b.abs(value), Infinity);
  b.check(b.not(b.and(isFinite(low), isFinite(high))), faults.add(explainNotFinite), [low, high]);
  const widening = b.select(b.eq(low, high), b.constant('f64', 0.5), 0);
  const [first, last] = [b.sub(low, widening), b.add(high, widening)];
  const width = b.sub(last, first);
  const [step, perUnit] = [b.div(width, bins), b.div(bins, width)];

  const { epsilon, smallest } = FORMATS[type];
  const largest = b.max(b.abs(first), b.abs(last));
  const binade = b.bits(b.and(b.bits(b.mul(largest, 1 - 2 ** -53)), EXPONENT_BITS));
  const spacing = b.max(b.mul(binade, epsilon), smallest);
  const isDistinct = b.and(b.ge(step, spacing), b.and(isFinite(step), isFinite(perUnit)));
  b.check(b.not(isDistinct), faults.add(explainIndistinct), [low, high, bins]);

  // In bins: bounds the rounding of an edge, and of the few float64 operations behind an edge and an estimate.
  const roundings = b.add(spacing, b.mul(largest, 2 ** -48));
  const error = b.min(b.add(b.mul(roundings, perUnit), 2 ** -30), 0.5);
  return {
    first,
    last: roundedTo(b, type, last),
    step,
    perUnit,
    lastBin: b.sub(bins, 1),
    offset: b.add(b.sub(b.add(error, 1), b.mul(first, perUnit)), FIXED_POINT),
    doubt: b.mul(error, 2),
  };
}

/**
 * One more than the bin of the float64 `x`, and 0 if it has none. Only the nearest edge can be in question,
 * so one comparison with it comes to the same as NumPy's two corrections.
 */
export function exactSlot(b: Builder, type: EdgeType, grid: Grid, x: Value): Value {
  const position = b.pmin(b.pmax(0, b.mul(b.sub(x, grid.first), grid.perUnit)), grid.lastBin);
  const nearest = b.add(position, ROUNDER);
  const edge = roundedTo(b, type, b.add(b.mul(b.sub(nearest, ROUNDER), grid.step), grid.first));
  const slot = b.add(b.bits(nearest), b.select(b.ge(x, edge), b.constant('i64', 1), 0));
  return b.convert('i32', b.select(b.le(x, grid.last), slot, 0));
}

/** As `exactSlot`, which it falls back on near an edge. A number with no bin may also get the slot after the last bin's. */
export function estimatedSlot(b: Builder, type: EdgeType, grid: Grid, x: Value): Value {
  const fixed = b.bits(b.add(b.mul(x, grid.perUnit), grid.offset));
  const whole = b.sub(b.convert('i32', b.shrU(fixed, 32)), FIXED_POINT_UPPER_WORD);
  const estimate = b.min(b.max(whole, 0), b.add(b.convert('i32', grid.lastBin), 2));
  // Both fractions are in units of 2^−32, less 2^31 so that they compare as signed numbers. The conversion saturates.
  const fraction = b.xor(b.convert('i32', fixed), -(2 ** 31));
  const doubtful = b.convert('i32', b.mul(b.sub(grid.doubt, 0.5), 2 ** 32));
  return b.choose(
    b.le(fraction, doubtful),
    () => [exactSlot(b, type, grid, x)],
    () => [estimate],
    true,
  )[0];
}
