/** Objects and arrays inside a kernel. They exist only while it is compiled: each field is a term of its own. */
import { outOfBounds } from '../../array/shape.js';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { isExact } from '../../ir/range.js';
import { excerpt, LIMITS, Refusal, tooLarge } from '../source/diagnostics.js';
import { originsOf, outerWrite } from '../terms/forms.js';
import { asFloat64, constant, constantOf, roundToInt32 } from '../terms/numbers.js';
import {
  arrayFields,
  fieldsIn,
  HOLE,
  Tag,
  UNDEFINED,
  unusable,
  wrongKind,
  type Fields,
  type NumberTerm,
  type ObjectTerm,
  type Term,
} from '../terms/term.js';
import type { Context } from './context.js';

/** A name, or an index that may be known only at run time. */
export type Key = string | NumberTerm;

export function newObject({ flow }: Context, fields: Fields, readOnly?: Refusal): ObjectTerm {
  if (fields.entries.size > LIMITS.arrayLength)
    throw tooLarge(`an array or object has over ${LIMITS.arrayLength} entries`);
  const object: ObjectTerm = { kind: 'object', born: takeId(), readOnly };
  flow.state.set(object, fields);
  return object;
}

export const newArray = (context: Context, items: readonly Term[]): ObjectTerm =>
  newObject(context, arrayFields(items));

/** The object in a term that is one only on some paths. The others raise an error, as null does in JavaScript. */
export function dereference({ b, faults, site }: Context, term: Term): Term {
  if (term.kind !== 'mixed' || !term.object) return term;
  const why = new Refusal(
    'NOT_AN_OBJECT',
    'For some element, there is no object or array here.',
    'Test for it first.',
  );
  b.check(
    b.ne(term.tag, Tag.object),
    faults.add(() => why.at(site)),
  );
  return term.object;
}

export function fieldsOf(context: Context, term: Term): Fields {
  const fields = fieldsIn(context.flow.state, dereference(context, term));
  if (fields?.kind === 'fields') return fields;
  throw (
    fields?.why ?? wrongKind(term, 'an object or array', 'Check the order of the operands, and their dtypes.')
  );
}

export function itemsOf(context: Context, term: Term): Term[] {
  const { isArray, entries } = fieldsOf(context, term);
  if (isArray) return [...entries.values()].map((item) => (item === HOLE ? UNDEFINED : item));
  throw new Refusal('WRONG_TYPE', 'This needs an array, but gets an object.', 'Read its fields by name.');
}

/** The number that `term` is as an index. Undefined on some path counts as NaN, which no array has. */
export function indexIn(term: Term): NumberTerm | undefined {
  if (term.kind === 'mixed' && term.possibleTags === (Tag.number | Tag.undefined)) return term.number;
  return term.kind === 'number' ? term : undefined;
}

export function toKey(term: Term): Key {
  const index = indexIn(term);
  if (!index) throw wrongKind(term, 'a number as its index', 'Convert it with Number(), or use a name.');
  return constantOf(term) === undefined ? index : String(constantOf(term));
}

/** `index` as an i32, and whether it is a whole number from 0 to below the i32 `extent`. */
export function checkIndex(b: Builder, index: NumberTerm, extent: Value): { position: Value; valid: Value } {
  if (index.value.type === 'i32') return { position: index.value, valid: b.ltU(index.value, extent) };
  const value = asFloat64(b, index);
  const position = index.bits ?? roundToInt32(b, value);
  const inRange = b.and(b.ge(value, 0), b.lt(value, b.convert('f64', extent)));
  return { position, valid: isExact(index.range) ? inRange : b.and(inRange, b.eq(b.trunc(value), value)) };
}

/** Reports an index that a kernel met at run time, with the place in its source. */
export function checkBounds(
  context: Context,
  valid: Value,
  index: readonly NumberTerm[],
  shape: readonly Value[],
): void {
  const { b, faults, site } = context;
  const fault = faults.add((details) => {
    const error = outOfBounds(
      [...details.subarray(0, index.length)],
      [...details.subarray(index.length, 2 * index.length)],
    );
    error.message += `\n${excerpt(site)}`;
    return error;
  });
  b.check(b.not(valid), fault, [
    ...index.map((i) => asFloat64(b, i)),
    ...shape.map((extent) => b.convert('f64', extent)),
  ]);
}

function checkedPosition(context: Context, index: NumberTerm, length: number): Value {
  const extent = context.b.constant('i32', length);
  const { position, valid } = checkIndex(context.b, index, extent);
  checkBounds(context, valid, [index], [extent]);
  return position;
}

function pick(context: Context, items: readonly Term[], index: NumberTerm): Term {
  const { b, flow } = context;
  const position = checkedPosition(context, index, items.length);
  return flow.block((label) => {
    items.slice(0, -1).forEach((item, i) => flow.branch(b.eq(position, i), () => flow.jump(label, item)));
    return items.at(-1) ?? constant(b, NaN);
  });
}

/** A field that is not there reads as an `undefined` that refuses to be computed with. */
export function readField(context: Context, owner: Term, key: Key): Term {
  const object = dereference(context, owner);
  if (typeof key !== 'string') return pick(context, itemsOf(context, object), key);
  if (object.kind === 'opaque' && object.member) {
    return (
      object.member(key) ??
      missing(
        context,
        `\`${key}\` is not part of ${object.name} in a kernel.`,
        object.usage ?? 'Check its spelling.',
      )
    );
  }
  const { isArray, entries } = fieldsOf(context, object);
  const found = entries.get(key);
  if (found) return found === HOLE ? UNDEFINED : found;
  if (!isArray)
    return missing(
      context,
      `There is no field \`${key}\`.`,
      `The fields are: ${[...entries.keys()].join(', ')}.`,
    );
  if (key === 'length') return constant(context.b, entries.size);
  return missing(
    context,
    `An array of length ${entries.size} has no \`${key}\`.`,
    `Use an index from 0 to ${entries.size - 1}.`,
  );
}

export function readIndex(context: Context, object: Term, key: Key): Term {
  const found = readField(context, object, key);
  const isPastEnd =
    found.kind === 'undefined' && found.mistake && typeof key === 'string' && !Number.isNaN(Number(key));
  // In a loop, a test on data may well end it before this round, so the verdict waits for run time.
  if (!isPastEnd || context.loopDepth === 0) return found;
  return pick(context, itemsOf(context, object), constant(context.b, Number(key)));
}

const missing = ({ site }: Context, problem: string, fix: string): Term => ({
  kind: 'undefined',
  mistake: new Refusal('NO_SUCH_FIELD', problem, fix, site),
});

export function writeField(context: Context, owner: Term, key: Key, term: Term): void {
  const object = dereference(context, owner);
  if (object.kind === 'opaque') throw outerWrite();
  const { b, flow } = context;
  const { isArray, entries } = fieldsOf(context, object);
  if (typeof key !== 'string') {
    const items = itemsOf(context, object);
    const position = checkedPosition(context, key, items.length);
    const updated = items.map((item, i) =>
      flow.choose(
        b.eq(position, i),
        () => term,
        () => item,
      ),
    );
    return replaceFields(context, object, arrayFields(updated));
  }
  if (isArray && !entries.has(key) && key !== String(entries.size)) {
    throw new Refusal(
      'NO_SUCH_FIELD',
      `An array of length ${entries.size} has no \`${key}\` to write.`,
      'Fill an array in order.',
    );
  }
  replaceFields(context, object, { kind: 'fields', isArray, entries: new Map(entries).set(key, term) });
}

export function replaceFields({ flow }: Context, object: Term, fields: Fields): void {
  if (object.kind !== 'object') throw outerWrite();
  if (object.readOnly) throw object.readOnly;
  if (fields.entries.size > LIMITS.arrayLength)
    throw tooLarge(`an array or object has over ${LIMITS.arrayLength} entries`);
  // After a branch, two names may or may not mean one object. What the other one now holds cannot be known.
  const origins = originsOf(object);
  for (const slot of flow.scan().keys()) {
    const other = slot as Partial<ObjectTerm>;
    if (other === object || other.kind !== 'object' || !(other.origins ?? object.origins)) continue;
    if (originsOf(other as ObjectTerm).some((origin) => origins.includes(origin)))
      flow.state.set(slot, unusable(maybeChanged()));
  }
  flow.state.set(object, fields);
}

const maybeChanged = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'Depending on a branch, this object may have been changed through another name.',
    'Copy it with { ...value } or [...value] before the change.',
  );
