/** Between NumPy's description of an element and a dtype. */
import { MAX_VECTOR_LENGTH, struct, vector, type DType } from '../../array/dtype.js';
import { MAX_COLUMNS, type Layout } from '../../array/layout.js';
import { MAX_AXES, range } from '../../array/shape.js';
import { FormatError, describeValue } from '../../errors.js';
import type { RecordFormat, Slot } from '../records.js';
import { CLOCKS, type Clock } from '../time.js';
import { widthOf, type WireScalar } from '../transfer.js';
import { badHeader, formatString, formatTuple, type Charset, type Literal } from './python-literal.js';

/** With a clock, the slot holds int64 ticks, whose bits are copied as a float64's and then converted. */
type TimedSlot = Slot & { readonly clock?: Clock };

export interface Element extends RecordFormat {
  readonly dtype: DType;
  readonly slots: readonly TimedSlot[];
}

// prettier-ignore
const CODES = {
  float64: 'f8', float32: 'f4', float16: 'f2', complex128: 'c16', complex64: 'c8', bool: 'b1',
  int64: 'i8', int32: 'i4', int16: 'i2', int8: 'i1',
  uint64: 'u8', uint32: 'u4', uint16: 'u2', uint8: 'u1', uint8c: 'u1',
} as const;

type CodeName = keyof typeof CODES;

const STRINGS = 'strings. Save numbers, or a code for each string';
/** What the other kinds of element are, and what to do about each. */
const REFUSED_KINDS: Readonly<Record<string, string>> = {
  O: 'pickled Python objects. Save an array of numbers, with allow_pickle=False',
  S: STRINGS,
  a: STRINGS,
  U: STRINGS,
  V: 'raw bytes of no type. Save them as uint8',
};

function unsupported(path: string, what: string): FormatError {
  const subject = path ? `The .npy file's field \`${path.slice(1)}\`` : 'The .npy file';
  return new FormatError('UNSUPPORTED_DTYPE', `${subject} holds ${what}.`);
}

export function parseDescr(descr: Literal | undefined, rawDates: boolean, path = ''): Element {
  if (typeof descr === 'string') return parseTime(descr, rawDates, path) ?? parseTypeString(descr, path);
  if (Array.isArray(descr)) return parseFields(descr, rawDates, path);
  throw badHeader('`descr` is neither a type nor a list of fields');
}

/** A datetime64 or a timedelta64, such as `<M8[ns]` or `<m8[15m]`. One with no unit holds only NaT. */
function parseTime(text: string, rawDates: boolean, path: string): Element | undefined {
  const [, kind, step, unit = 'ms'] = /^[<>|=]?([Mm])8(?:\[(\d{0,10})(\w+)\])?$/.exec(text) ?? [];
  if (!kind || !Object.hasOwn(CLOCKS, unit)) return undefined;
  const slot = { bigEndian: text[0] === '>', offset: 0 };
  if (rawDates) return { dtype: 'int64', slots: [{ ...slot, scalar: 'int64' }], bytes: 8 };
  if (kind === 'm' && (unit === 'Y' || unit === 'M'))
    throw unsupported(path, "spans of months or years, which have no one length. Pass { dates: 'raw' }");
  const [unitClock, multiple] = [CLOCKS[unit as keyof typeof CLOCKS], BigInt(step || 1)];
  const clock: Clock = step ? (ticks) => unitClock(ticks * multiple) : unitClock;
  return { dtype: 'float64', slots: [{ ...slot, scalar: 'float64', clock }], bytes: 8 };
}

function parseTypeString(text: string, path: string): Element {
  const code = text.replace(/^[<>|=]/, '').replace(/^\?$/, CODES.bool);
  const name = (Object.keys(CODES) as CodeName[]).find((candidate) => CODES[candidate] === code);
  if (!name) {
    const kind = REFUSED_KINDS[code[0]] ?? 'a type that is not supported. Convert it with astype() first';
    throw unsupported(path, `${describeValue(text)}: ${kind}`);
  }
  const scalars: WireScalar[] =
    name === 'complex128' ? ['float64', 'float64'] : name === 'complex64' ? ['float32', 'float32'] : [name];
  const width = widthOf(scalars[0]);
  return {
    dtype: name === 'float16' ? 'float32' : name,
    slots: scalars.map((scalar, i) => ({ scalar, bigEndian: text[0] === '>', offset: i * width })),
    bytes: scalars.length * width,
  };
}

const movedBy = (slots: readonly TimedSlot[], bytes: number): TimedSlot[] =>
  slots.map((slot) => ({ ...slot, offset: slot.offset + bytes }));

function requireColumns(count: number, path: string): void {
  if (count > MAX_COLUMNS)
    throw unsupported(
      path,
      `more than ${MAX_COLUMNS} numbers in each element. Save its fields as separate arrays`,
    );
}

/** Each field is `(name, descr)` or `(name, descr, shape)`. One with no name and no type is padding. */
function parseFields(entries: readonly Literal[], rawDates: boolean, path: string): Element {
  const fields = Object.create(null) as Record<string, Element>;
  let bytes = 0;
  let columns = 0;
  for (const entry of entries) {
    const [label, descr, shape = []] = Array.isArray(entry) ? entry : [];
    // A field with a title is labelled `(title, name)`.
    const name = Array.isArray(label) ? label[1] : label;
    if (typeof name !== 'string') throw badHeader('a field has no name');
    const padding = name === '' && typeof descr === 'string' && /^[<>|=]?V(\d{1,9})$/.exec(descr);
    if (padding) {
      bytes += Number(padding[1]);
      continue;
    }
    if (name in fields || name === '__proto__')
      throw badHeader(`the field name ${describeValue(name)} is taken`);
    const fieldPath = `${path}.${name}`;
    const field = parseShape(shape).reduceRight(
      (element, length) => repeated(element, length, fieldPath),
      parseDescr(descr, rawDates, fieldPath),
    );
    requireColumns((columns += field.slots.length), path);
    fields[name] = { ...field, slots: movedBy(field.slots, bytes) };
    bytes += field.bytes;
  }
  if (columns === 0) throw unsupported(path, 'records with no fields');
  // In an object's order, which puts names such as '0' first, since that is the order of the columns.
  const ordered = Object.entries(fields);
  return {
    dtype: struct(Object.fromEntries(ordered.map(([name, { dtype }]) => [name, dtype]))),
    slots: ordered.flatMap(([, { slots }]) => slots),
    bytes,
  };
}

function repeated({ dtype, slots, bytes }: Element, length: number, path: string): Element {
  if (length < 1 || length > MAX_VECTOR_LENGTH)
    throw unsupported(
      path,
      `a sub-array of length ${length}, but a vector has 1 to ${MAX_VECTOR_LENGTH} elements. Save it as a separate array`,
    );
  requireColumns(length * slots.length, path);
  return {
    dtype: vector(length, dtype),
    slots: range(length).flatMap((i) => movedBy(slots, i * bytes)),
    bytes: length * bytes,
  };
}

export function parseShape(given: Literal | undefined): number[] {
  const shape = typeof given === 'number' ? [given] : given;
  if (!Array.isArray(shape) || !shape.every((n) => Number.isSafeInteger(n) && (n as number) >= 0))
    throw badHeader('a shape is not a tuple of whole numbers from 0 to 2^53');
  if (shape.length > MAX_AXES)
    throw badHeader(`a shape has ${shape.length} axes, and the most is ${MAX_AXES}`);
  return (shape as number[]).map(Math.abs);
}

/** NumPy has no vectors: it describes what they hold, and their lengths become axes. Packed and little-endian. */
export function describeLayout(layout: Layout, charset: Charset): { descr: string; axes: number[] } {
  const { dtype, kind, parts } = layout;
  if (typeof dtype === 'string') {
    const code = CODES[dtype];
    return { descr: formatString((code.slice(1) === '1' ? '|' : '<') + code), axes: [] };
  }
  if (kind === 'vector') {
    const { descr, axes } = describeLayout(parts[0].layout, charset);
    return { descr, axes: [parts.length, ...axes] };
  }
  const fields = parts.map((part) => {
    const { descr, axes } = describeLayout(part.layout, charset);
    return formatTuple([
      formatString(String(part.key), charset),
      descr,
      ...(axes.length > 0 ? [formatTuple(axes)] : []),
    ]);
  });
  return { descr: `[${fields.join(', ')}]`, axes: [] };
}
