/** Between a column's stored scalars and terms. */
import { inexactError } from '../../array/element.js';
import type { ScalarName } from '../../array/scalars.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { storedRange, within } from '../../ir/range.js';
import type { Faults } from '../faults.js';
import { asFloat64, float, integer, roundToInt32, toBit, toInt32, toNumber, truthy } from './numbers.js';
import { Precision, type BooleanTerm, type NumberTerm, type Term } from './term.js';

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
  if (raw.type === 'i64')
    return { ...float(int64ToNumber(b, faults, scalar, raw), Precision.float64), stored };
  return { ...float(raw, scalar === 'float32' ? Precision.float32 : Precision.float64), stored };
}

/** The nearest f64 to a 64-bit integer, and whether it had to be rounded. */
function roundInt64(b: Builder, raw: Value, signed: boolean): { value: Value; rounded: Value } {
  const top = b.convert('i32', b.shrU(raw, 32));
  const high = b.mul(signed ? b.convert('f64', top) : b.convertU('f64', top), 2 ** 32);
  const low = b.convertU('f64', b.convert('i32', raw));
  const value = b.add(high, low);
  return { value, rounded: b.ne(b.sub(value, high), low) };
}

/** A 64-bit index that no number holds is out of bounds like any other, so it may be rounded. */
export function asIndex(b: Builder, number: NumberTerm): NumberTerm {
  const { stored } = number;
  if (stored?.raw.type !== 'i64') return number;
  return float(roundInt64(b, stored.raw, stored.scalar === 'int64').value, Precision.float64);
}

function int64ToNumber(b: Builder, faults: Faults, scalar: ScalarName, raw: Value): Value {
  const { value, rounded } = roundInt64(b, raw, scalar === 'int64');
  return b.checked(value, rounded, faults.add(explainInexact));
}

const explainInexact = (): Error => inexactError();

/** Converts as a store into a typed array does. A narrow integer's upper bits are left for the store to drop. */
export function toStored(b: Builder, scalar: ScalarName, term: Term): Value {
  const stored = 'stored' in term ? term.stored : undefined;
  if (stored && (stored.scalar === scalar || (stored.raw.type === 'i64' && scalar.endsWith('int64'))))
    return stored.raw;
  if (scalar === 'bool') return toBit(b, truthy(b, term.kind === 'boolean' ? term : toNumber(b, term)));
  const number = toNumber(b, term);
  switch (scalar) {
    case 'float64':
      return asFloat64(b, number);
    case 'float32':
      return b.convert('f32', number.value);
    case 'uint8c':
      return clampToByte(b, number);
    case 'int64':
    case 'uint64':
      return toInt64(b, number);
    default:
      return toInt32(b, number);
  }
}

function clampToByte(b: Builder, { value, range }: NumberTerm): Value {
  if (value.type === 'i32')
    return within(range, storedRange('uint8c')!) ? value : b.min(b.max(value, 0), 255);
  // `pmax` with the bound first turns NaN into the bound.
  const clamped = b.pmin(b.pmax(0, value), 255);
  return value.type === 'f64' ? roundToInt32(b, clamped) : b.and(b.bits(b.add(clamped, 2 ** 23)), 255);
}

function toInt64(b: Builder, number: NumberTerm): Value {
  if (number.value.type === 'i32') return b.convert('i64', number.value);
  const high = float(b.floor(b.mul(b.trunc(asFloat64(b, number)), 2 ** -32)), Precision.float64);
  return b.or(b.shl(b.convertU('i64', toInt32(b, high)), 32), b.convertU('i64', toInt32(b, number)));
}
