/**
 * Outer arrays that are read at computed positions. Each call copies them into the heap, so a change is always seen.
 * A list of rows or records is taken apart first, into a table of numbers for each field.
 */
import { isList } from '../../array/element.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf, TYPED_ARRAYS, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { MAX_AXES, range } from '../../array/shape.js';
import { takeId } from '../../ir/builder.js';
import { accessTo, type Access, type Value } from '../../ir/ir.js';
import { INT32 } from '../../ir/range.js';
import { USUAL_MAX_LENGTH } from '../arrays/span-type.js';
import { lengthTerm } from '../arrays/span.js';
import { stridedSpan, StridedType, type Strided } from '../arrays/strided.js';
import { Refusal } from '../source/diagnostics.js';
import { outerWrite } from '../terms/forms.js';
import { constant } from '../terms/numbers.js';
import {
  arrayFields,
  boolean,
  opaque,
  recordFields,
  Tag,
  UNDEFINED,
  unusable,
  type Fields,
  type NumberTerm,
  type ObjectTerm,
  type Term,
} from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { slotKey, type Probe } from '../trace/host-reads.js';
import { checkedPosition, newObject } from '../trace/objects.js';
import { exact, PROTOTYPE } from './probes.js';
import { elementFrom } from './views.js';

/** Up to this length, choosing among the elements is quicker than a load. */
export const MAX_PICKED = 4;

type List = readonly unknown[];

export const scalarOfList = (list: object): ScalarName | undefined =>
  (Object.keys(TYPED_ARRAYS) as ScalarName[]).find(
    (scalar) =>
      scalar !== 'bool' &&
      (TYPED_ARRAYS[scalar] as { name?: string }).name === (list as TypedArray)[Symbol.toStringTag],
  );

const tagOf = (item: unknown): number =>
  typeof item === 'number'
    ? Tag.number
    : typeof item === 'boolean'
      ? Tag.boolean
      : item === undefined
        ? Tag.undefined
        : item === null
          ? Tag.null
          : Tag.object;

/** Past this length it pays to know that a plain array holds small whole numbers, though a fraction then compiles anew. */
const LONG = 256;

function kindOf(list: List): string {
  let [tags, bits, isWhole] = [0, 0, list.length > LONG];
  for (let i = 0; i < list.length; i++) {
    const item = list[i];
    tags |= tagOf(item);
    if (isWhole) isWhole = typeof item === 'number' && Object.is(item | 0, item) && (bits |= item) === bits;
  }
  if (tags === Tag.number)
    return !isWhole ? 'float64' : bits >>> 8 === 0 ? 'uint8' : bits >>> 16 === 0 ? 'uint16' : 'int32';
  if (tags !== Tag.object) return tags & Tag.object ? 'other' : `tags ${tags}`;
  const [first] = list as object[];
  if (typeof first !== 'object') return list.every((item) => item === first) ? 'same' : 'other';
  if (list.every(isList))
    return list.every((row) => row.length === (first as List).length)
      ? `rows ${(first as List).length}`
      : 'rows';
  const keys = JSON.stringify(Object.keys(first));
  const isAlike = (item: unknown): boolean =>
    typeof item === 'object' &&
    Object.getPrototypeOf(item) === Object.getPrototypeOf(first) &&
    JSON.stringify(Object.keys(item!)) === keys;
  return Object.prototype.toString.call(first) === '[object Object]' && list.every(isAlike)
    ? `records ${keys}`
    : 'other';
}

const KIND = /* @__PURE__ */ exact('kind', kindOf);
const derived = (name: string, derive: (list: List) => unknown): Probe => ({ name, look: derive });
const TAGS = /* @__PURE__ */ derived('tags', (list) => Uint8Array.from(list, tagOf));
const FLAT = /* @__PURE__ */ derived('flat', (list) => {
  const flat = [];
  for (const row of list as List[]) for (let i = 0; i < row.length; i++) flat.push(row[i]);
  return flat;
});
const STARTS = /* @__PURE__ */ derived('starts', (list) => {
  const starts = new Int32Array(list.length + 1);
  list.forEach((row, i) => (starts[i + 1] = starts[i] + (row as List).length));
  return starts;
});
const column = (key: string): Probe =>
  derived(`column ${key}`, (list) => list.map((record) => record![key as never]));

/** The names of an outer array's buffers start with this. */
export const outerBufferName = (table: number): string => `outer ${table}.`;

function accessOf(context: Context, table: number, scalar: ScalarName, part = 0): Access {
  const name = outerBufferName(table) + part;
  // The function of `run` may write its outer arrays, and its operands may be the same memory.
  const groups = context.outerGroups;
  return accessTo(
    scalar,
    groups
      ? { kind: 'operand', name, group: groups[table]?.[part] ?? name }
      : { kind: 'constant', name, group: name },
  );
}

/** The type in which a list is copied, if all that it holds are numbers. */
export function numbersIn({ reads, outerGroups }: Context, read: number): ScalarName | undefined {
  const list = reads.valueOf(read) as List;
  if (!Array.isArray(list)) return scalarOfList(list);
  const kind = reads.ask(read, KIND) as string;
  return !Object.hasOwn(TYPED_ARRAYS, kind) ? undefined : outerGroups ? 'float64' : (kind as ScalarName);
}

function load(context: Context, read: number, scalar: ScalarName, position: Value): NumberTerm {
  const { b, reads } = context;
  if (bytesOf(scalar) === 8 && scalar !== 'float64')
    return listSpan(context, read, scalar).load(position) as NumberTerm;
  const { index, slot } = reads.tableOf(read, scalar, 1);
  const address = b.add(b.input('i32', slotKey(slot)), b.shl(position, Math.log2(bytesOf(scalar))));
  return elementFrom(b, scalar, b.load(accessOf(context, index, scalar), address), true);
}

/** A list of numbers, with the methods of arrays in memory. */
export function listSpan(context: Context, read: number, scalar: ScalarName): Strided {
  const { b, reads } = context;
  const { index, slot } = reads.tableOf(read, scalar, 1);
  const { length } = reads.valueOf(read) as List;
  // The rows of a long list may be read from a copy, which would not see a write.
  const isRow = reads.holderLength(read) > MAX_PICKED;
  const readOnly = context.outerGroups && !isRow ? undefined : outerWrite();
  const type = new StridedType({
    layout: layoutOf(scalar),
    rank: 1,
    accesses: [accessOf(context, index, scalar)],
    maxLength: Math.max(length, USUAL_MAX_LENGTH),
    isPlain: Array.isArray(reads.valueOf(read)),
    readOnly,
  });
  return stridedSpan(context, type, {
    addresses: [b.input('i32', slotKey(slot))],
    extents: [b.constant('i32', length)],
    strides: [b.constant('i32', 1)],
  });
}

const ARRAY_FORM = /* @__PURE__ */ exact(
  'array',
  ({ layout, shape }: NDArray) =>
    `${layout.id} ${shape.length} ${shape.some((extent) => extent > USUAL_MAX_LENGTH)}`,
);

/** The type and the rank of a list of rows, judged by its first. Copying it in refuses rows that differ. */
const NESTED_FORM = /* @__PURE__ */ exact('nested', (list: List) => {
  let [row, rank] = [list, 1];
  for (; isList(row[0]) && rank < MAX_AXES; rank++) row = row[0] as List;
  const scalar = scalarOfList(row) ?? (typeof row[0] === 'number' ? 'float64' : undefined);
  const isEven = (rows: List): boolean =>
    kindOf(rows).startsWith('rows ') && new Set(rows).size === rows.length;
  return rank > 1 && scalar && isEven(list) ? `${scalar} ${rank} ${Array.isArray(row)}` : undefined;
});

/** A rectangular list of rows, which the function of `run` reads and writes as it does an operand. */
export function nestedSpan(context: Context, read: number): Strided | undefined {
  const [scalar, rank, isPlain] =
    (context.reads.ask(read, NESTED_FORM) as string | undefined)?.split(' ') ?? [];
  return scalar
    ? placedSpan(context, read, layoutOf(scalar as ScalarName), Number(rank), false, isPlain === 'true')
    : undefined;
}

/** A Broadside array, which is read where it lies. */
export function arraySpan(context: Context, read: number): Strided {
  const { layout, shape } = context.reads.valueOf(read) as NDArray;
  return placedSpan(
    context,
    read,
    layout,
    shape.length,
    (context.reads.ask(read, ARRAY_FORM) as string).endsWith('true'),
  );
}

/** Its slots hold its columns' addresses, its shape and its strides. */
function placedSpan(
  context: Context,
  read: number,
  layout: Layout,
  rank: number,
  isLong: boolean,
  isPlain = false,
): Strided {
  const { b, reads } = context;
  const columns = layout.columns.length;
  const { index, slot } = reads.tableOf(read, undefined, columns + 2 * rank);
  const values = range(columns + 2 * rank).map((i) => b.input('i32', slotKey(slot + i)));
  const accesses = layout.columns.map(({ scalar }, i) => accessOf(context, index, scalar, i));
  const readOnly = context.outerGroups
    ? undefined
    : new Refusal(
        'OUTER_WRITE',
        'Only the function of run() can write to an outer array.',
        'Return the new value, or pass along(array, axes) to forEach.',
      );
  const type = new StridedType({
    layout,
    rank,
    accesses,
    maxLength: isLong ? INT32.high : USUAL_MAX_LENGTH,
    isPlain,
    readOnly,
  });
  return stridedSpan(context, type, {
    addresses: values.splice(0, columns),
    extents: values.splice(0, rank),
    strides: values,
  });
}

/** Rows and records are loaded whole, and what nothing needs is dropped later. These limits bound that work. */
const EAGER = { depth: 4, row: 16, fields: 32 };

/** Stands for the outer object that a loaded row or record is. */
const SOME_ELEMENT = /* @__PURE__ */ opaque('an element', { isOneOfSeveral: true }) as unknown as ObjectTerm;

/** The element at a `position` that is in range. Undefined if the elements differ too much to be a table. */
export function tableElement(context: Context, read: number, position: Value, depth = 0): Term | undefined {
  const { b, reads, outerWrites } = context;
  const scalar = numbersIn(context, read);
  if (scalar) return load(context, read, scalar, position);
  const [kind, detail] = (reads.ask(read, KIND) as string).split(/ (.*)/);
  const part = (list: number, at: Value): Term =>
    (depth < EAGER.depth ? tableElement(context, list, at, depth + 1) : undefined) ??
    unusable(unlikeElements());
  const loaded = (fields: Fields): Term =>
    Object.assign(newObject(context, fields, outerWrite()), { origins: new Set([SOME_ELEMENT]) });
  if (kind === 'other') return undefined;
  if (kind === 'same') return context.outerTerm(reads.read(read, '0'));
  if (kind === 'tags') {
    const possibleTags = Number(detail);
    if (possibleTags === Tag.undefined || possibleTags === 0) return UNDEFINED;
    const number = load(context, read, 'float64', position);
    if (possibleTags === Tag.boolean) return boolean(b.ne(number.value, 0));
    return {
      kind: 'mixed',
      number,
      possibleTags,
      tag: load(context, reads.read(read, TAGS), 'uint8', position).value,
    };
  }
  outerWrites.tables.push(reads.valueOf(read) as List);
  if (kind === 'records') {
    const keys = JSON.parse(detail) as string[];
    if (keys.length > EAGER.fields) return undefined;
    const above = reads.read(reads.read(read, '0'), PROTOTYPE);
    const prototype = reads.valueOf(above) === Object.prototype ? undefined : context.outerTerm(above);
    return loaded({
      ...recordFields(keys.map((key) => [key, part(reads.read(read, column(key)), position)])),
      prototype,
    });
  }
  const [flat, width] = [reads.read(read, FLAT), Number(detail)];
  const startOf = (row: Value): Value =>
    detail ? b.mul(row, width) : load(context, reads.read(read, STARTS), 'int32', row).value;
  const start = startOf(position);
  if (width <= EAGER.row) return loaded(arrayFields(range(width).map((i) => part(flat, b.add(start, i)))));
  const length = detail ? constant(b, width) : lengthTerm(b, b.sub(startOf(b.add(position, 1)), start));
  const at = (index: NumberTerm): Term =>
    part(flat, b.add(start, checkedPosition(context, index, length.value)));
  const fields =
    width <= LONG ? arrayFields(range(width).map((i) => part(flat, b.add(start, i)))) : undefined;
  const member = (key: string): Term | undefined => (key === 'length' ? length : fields?.entries.get(key));
  return opaque('an array', {
    born: takeId(),
    list: 'plain',
    isOneOfSeveral: true,
    member,
    ...(fields ? { at, fields: () => fields } : { indexed: { length: () => length, read: at } }),
  });
}

export const unlikeElements = (): Refusal =>
  new Refusal(
    'FORM_DEPENDS_ON_BRANCH',
    'The elements of this array differ in form, and the data decides which is taken.',
    'Give them one form: numbers, arrays, or objects with the same fields.',
  );
