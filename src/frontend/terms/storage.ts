/** Between a column's stored scalars and terms. */
import type { ScalarName } from '../../array/scalars.js';
import { DTypeError } from '../../errors.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { storedRange, within } from '../../ir/range.js';
import { roundToInt32 } from '../../ir/rounding.js';
import type { Faults } from '../faults.js';
import { slotOfKey } from '../trace/host-reads.js';
import { asFloat64, float, integer, toBit, toInt32, toNumber, truthy } from './numbers.js';
import { Precision, type BooleanTerm, type NumberTerm, type Term, type WideName } from './term.js';
import { fitsIn, int64ToPair, pairOf, pairToInt64, strictNumber, toInt64 } from './wide.js';

export function fromStored(
  b: Builder,
  faults: Faults,
  scalar: ScalarName,
  raw: Value,
): NumberTerm | BooleanTerm {
  const stored = { scalar, raw };
  const range = storedRange(scalar);
  if (range)
    return { ...integer(b, raw, range, range.high > 65535 ? Precision.float64 : Precision.adaptive), stored };
  if (scalar === 'bool') return { kind: 'boolean', value: b.ne(raw, 0), stored };
  if (isWideName(scalar)) return { ...strictNumber(b, faults, scalar, int64ToPair(b, scalar, raw)), stored };
  return { ...float(raw, scalar === 'float32' ? Precision.float32 : Precision.float64), stored };
}

export const isWideName = (scalar: ScalarName): scalar is WideName =>
  scalar === 'int64' || scalar === 'uint64';

export const overflowError = (scalar: WideName, result = 'A result'): DTypeError =>
  new DTypeError(
    'INTEGER_OVERFLOW',
    `${result} overflows ${scalar}, which holds whole numbers from ${scalar === 'int64' ? '−2^63 to 2^63 − 1' : '0 to 2^64 − 1'}. ` +
      'Use a float64 output for a rounded result.',
  );

/** Raises an overflow where `failed` holds. `nearest` is the float64 that the message shows. */
export function checkOverflow(
  b: Builder,
  faults: Faults,
  scalar: WideName,
  failed: Value,
  nearest: Value,
): void {
  b.check(
    failed,
    faults.add(([result]) => overflowError(scalar, `The result ${result}`)),
    [nearest],
  );
}

/** As `toStored`, but a number that a 64-bit integer cannot hold is an error, and does not wrap. */
export function toStoredExactly(b: Builder, faults: Faults, scalar: ScalarName, term: Term): Value {
  if (isWideName(scalar) && !('stored' in term && term.stored?.scalar === scalar)) {
    const pair = pairOf(b, toNumber(b, term));
    checkOverflow(b, faults, scalar, b.not(fitsIn(b, scalar, pair)), pair[0]);
  }
  return toStored(b, scalar, term);
}

/** Converts as a store into a typed array does. A narrow integer's upper bits are left for the store to drop. */
export function toStored(b: Builder, scalar: ScalarName, term: Term): Value {
  if (term.kind === 'opaque' && term.asElement) return toStored(b, scalar, term.asElement());
  const stored = 'stored' in term ? term.stored : undefined;
  if (stored && (stored.scalar === scalar || (stored.raw.type === 'i64' && scalar.endsWith('int64'))))
    return stored.raw;
  if (scalar === 'bool') return toBit(b, truthy(b, term.kind === 'boolean' ? term : toNumber(b, term)));
  const number = toNumber(b, term);
  switch (scalar) {
    case 'float64':
      return asFloat64(b, number);
    case 'float32':
      return toFloat32(b, number);
    case 'uint8c':
      return clampToByte(b, number);
    case 'int64':
    case 'uint64':
      return number.wide ? pairToInt64(b, number.wide.pair) : toInt64(b, number);
    default:
      return toInt32(b, number, ({ name }) => slotOfKey(name!) !== undefined);
  }
}

function clampToByte(b: Builder, { value, range }: NumberTerm): Value {
  if (value.type === 'i32')
    return within(range, storedRange('uint8c')!) ? value : b.min(b.max(value, 0), 255);
  // `pmax` with the bound first turns NaN into the bound.
  const clamped = b.pmin(b.pmax(0, value), 255);
  return value.type === 'f64' ? roundToInt32(b, clamped) : b.and(b.bits(b.add(clamped, 2 ** 23)), 255);
}

/** An inexact number is moved to an odd neighbour first, so that it does not look like a tie between two float32s. */
function toFloat32(b: Builder, { value, wide }: NumberTerm): Value {
  if (!wide || wide.toValue) return b.convert('f32', value);
  const [high, low] = wide.pair;
  const bits = b.bits(high);
  const odd = b.or(b.select(b.lt(b.mul(high, low), 0), b.sub(bits, 1), bits), 1);
  return b.convert('f32', b.select(b.ne(low, 0), b.bits(odd), high));
}
