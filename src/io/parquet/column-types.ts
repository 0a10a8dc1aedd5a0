/** From the type of a Parquet column to a dtype. */
import type { SchemaElement, SchemaTree } from 'hyparquet';
import type { ScalarName } from '../../array/scalars.js';
import { FormatError, describeValue } from '../../errors.js';
import { CLOCKS, type Clock } from '../time.js';

export interface ColumnType {
  /** If no value is null. */
  readonly dtype: ScalarName;
  readonly isText?: boolean;
  /** For a date or a time of day. */
  readonly clock?: Clock;
  /** hyparquet hands these on as they are stored. */
  readonly isTimeOfDay?: boolean;
}

const UNITS = { MILLIS: CLOCKS.ms, MICROS: CLOCKS.us, NANOS: CLOCKS.ns } as const;
const PLAIN = {
  BOOLEAN: 'bool',
  INT32: 'int32',
  INT64: 'int64',
  FLOAT: 'float32',
  DOUBLE: 'float64',
} as const;
const TEXTS = ['STRING', 'UTF8', 'ENUM', 'JSON', 'UUID'];

/** A file may give a type in the old way, the new or both. hyparquet knows some only in one, so this picks that one. */
export function normalise(element: SchemaElement): void {
  const { logical_type: logical } = element;
  if (logical?.type === 'DECIMAL')
    Object.assign(element, { converted_type: 'DECIMAL', scale: logical.scale });
  if (logical?.type === 'DATE') element.converted_type = 'DATE';
}

function clockOf({
  type,
  converted_type: converted,
  logical_type: logical,
}: SchemaElement): Clock | undefined {
  if (type === 'INT96') return CLOCKS.ns;
  if (converted === 'DATE') return CLOCKS.D;
  if (logical?.type === 'TIMESTAMP' || logical?.type === 'TIME') return UNITS[logical.unit];
  const unit = /^TIME(?:STAMP)?_(MILLIS|MICROS)$/.exec(converted ?? '')?.[1];
  return unit ? UNITS[unit as keyof typeof UNITS] : undefined;
}

export function integerOf({
  converted_type: converted,
  logical_type: logical,
}: SchemaElement): ScalarName | undefined {
  const name =
    logical?.type === 'INTEGER' ? `${logical.isSigned ? '' : 'U'}INT_${logical.bitWidth}` : converted;
  return /^U?INT_(8|16|32|64)$/.test(name ?? '')
    ? (name!.toLowerCase().replace('_', '') as ScalarName)
    : undefined;
}

/** Or, for a column that no array can hold, the error that says so. */
export function typeOf({ element, children }: SchemaTree, rawDates: boolean): ColumnType | FormatError {
  const { name, type, converted_type: converted, logical_type: logical } = element;
  const annotation = logical?.type ?? converted;
  const unsupported = (what: string): FormatError =>
    new FormatError(
      'UNSUPPORTED_DTYPE',
      `The Parquet column ${describeValue(name)} holds ${what}, but a column holds numbers, booleans, dates or text.`,
    );
  if (children.length > 0 || element.repetition_type === 'REPEATED')
    return unsupported('lists, maps or structs');
  const clock = clockOf(element);
  const isTimeOfDay = /^TIME(_|$)/.test(annotation ?? '');
  if (clock)
    return rawDates
      ? { dtype: type === 'INT32' ? 'int32' : 'int64' }
      : { dtype: 'float64', clock, isTimeOfDay };
  if (converted === 'DECIMAL' || annotation === 'NULL') return { dtype: 'float64' };
  if (annotation === 'FLOAT16') return { dtype: 'float32' };
  // Older writers do not mark their text.
  if (annotation ? TEXTS.includes(annotation) : type === 'BYTE_ARRAY')
    return { dtype: 'int32', isText: true };
  const dtype = integerOf(element) ?? PLAIN[type as keyof typeof PLAIN];
  return dtype ? { dtype } : unsupported(annotation ?? 'raw bytes');
}
