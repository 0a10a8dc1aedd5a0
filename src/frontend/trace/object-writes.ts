/** Writes to the objects and arrays of a kernel. */
import { range } from '../../array/shape.js';
import { LIMITS, Refusal, tooLarge } from '../source/diagnostics.js';
import { originsOf, outerWrite } from '../terms/forms.js';
import { toNumber } from '../terms/numbers.js';
import {
  arrayFields,
  HOLE,
  isPrimitive,
  recordFields,
  unusable,
  type Fields,
  type ObjectTerm,
  type Term,
} from '../terms/term.js';
import { isPrivate } from '../terms/text.js';
import { callTerm, requireConstant } from './array-methods.js';
import type { Context } from './context.js';
import {
  checkedPosition,
  dereference,
  fieldsOf,
  indexOf,
  isIndex,
  itemsOf,
  MAX_IN_REGISTERS,
  newObject,
  type Key,
} from './objects.js';

/** Calls the setter that `holder` or one of its prototypes has for `key`, if there is one. */
function callSetter(
  context: Context,
  holder: Term | undefined,
  key: string,
  term: Term,
  receiver: Term,
): boolean {
  if (holder?.kind !== 'object')
    return holder?.kind === 'opaque' && !isPrivate(key) && !!holder.assign?.(key, term, receiver);
  const { entries, prototype } = fieldsOf(context, holder);
  const held = entries.get(key);
  if (!held) return callSetter(context, prototype, key, term, receiver);
  if (held.kind !== 'opaque' || !held.accessor) return false;
  if (!held.accessor.set)
    throw new Refusal('CONST_WRITE', `\`${key}\` has a getter and no setter.`, 'Write another field.');
  return (callTerm(held.accessor.set, [term], receiver), true);
}

/** Gives an object a field of its own, whatever its prototypes have. */
export function defineField(context: Context, object: Term, key: string, term: Term): void {
  const fields = fieldsOf(context, object);
  const optional = fields.optional?.has(key)
    ? new Set([...fields.optional].filter((other) => other !== key))
    : fields.optional;
  replaceFields(context, object, { ...fields, entries: new Map(fields.entries).set(key, term), optional });
}

function writeNamedField(context: Context, array: Term, fields: Fields, key: string, term: Term): void {
  const items = [...fields.entries.values()];
  if (key === 'length') {
    const length = requireConstant(context, term);
    return replaceFields(
      context,
      array,
      arrayFields(range(Math.min(length, LIMITS.arrayLength + 1)).map((i) => items[i] ?? HOLE)),
    );
  }
  const named =
    fields.prototype ??
    newObject(context, { ...recordFields([]), prototype: context.builtin(['Array', 'prototype']) });
  if (!fields.prototype) replaceFields(context, array, { ...fields, prototype: named });
  defineField(context, named, key, term);
}

export function writeField(context: Context, owner: Term, key: Key, term: Term): void {
  const object = dereference(context, owner);
  if (object.kind === 'opaque') {
    const { indexed } = object;
    if (object.assign?.(key, term)) return;
    if (indexed?.write && isIndex(key)) return indexed.write(indexOf(context, key), term);
    if (indexed?.resize && key === 'length') return indexed.resize(toNumber(context.b, term));
    if (!indexed) throw outerWrite();
    throw new Refusal(
      'NO_SUCH_FIELD',
      `This array has no \`${key as string}\` to write.`,
      'Write its elements by index.',
    );
  }
  const { b, flow, inLoopKernel } = context;
  const fields = fieldsOf(context, object);
  const { isArray, entries } = fields;
  if (object.kind === 'object' && object.moveToMemory && (typeof key !== 'string' || !entries.has(key))) {
    const holdsNumbers = [term, ...entries.values()].every(isPrimitive);
    const isAppended = key === String(entries.size) && object.born >= flow.decidedSince;
    const suitsMemory = inLoopKernel
      ? !isAppended &&
        (holdsNumbers || entries.size === 0 || term.kind === 'opaque' || entries.size > MAX_IN_REGISTERS)
      : typeof key !== 'string' && holdsNumbers && entries.size > MAX_IN_REGISTERS;
    if (suitsMemory) object.moveToMemory();
  }
  if (typeof key !== 'string') {
    const items = itemsOf(context, object);
    const position = checkedPosition(context, key, b.constant('i32', items.length));
    const updated = items.map((item, i) => flow.select(b.eq(position, i), term, item));
    return replaceFields(context, object, arrayFields(updated));
  }
  if (!isArray)
    return void (callSetter(context, object, key, term, object) || defineField(context, object, key, term));
  if (!isIndex(key)) return writeNamedField(context, object, fields, key, term);
  const index = Number(key);
  // An element of an operand has the length that its dtype gives it.
  const mayGrow =
    index === entries.size || (object.kind === 'object' && object.born > context.callStack[0]?.closure.born);
  if (!entries.has(key) && !(mayGrow && Number.isInteger(index) && index >= 0 && index < LIMITS.arrayLength))
    throw new Refusal(
      'NO_SUCH_FIELD',
      `An array of length ${entries.size} has no \`${key}\` to write.`,
      'Fill an array in order.',
    );
  const longer = new Map(entries);
  for (let i = entries.size; i < index; i++) longer.set(String(i), HOLE);
  replaceFields(context, object, { ...fields, entries: longer.set(key, term) });
}

export function replaceFields(context: Context, object: Term, fields: Fields): void {
  const { flow } = context;
  if (
    object.kind === 'opaque' &&
    object.assign &&
    fields.isArray &&
    fields.entries.size === itemsOf(context, object).length
  )
    return fields.entries.forEach((term, key) => object.assign!(key, term));
  if (object.kind !== 'object') throw outerWrite();
  if (object.readOnly) throw object.readOnly;
  if (fields.entries.size > LIMITS.arrayLength)
    throw tooLarge(`an array or object has over ${LIMITS.arrayLength} entries`);
  if (object.home) {
    const before = flow.state.get(object) as Fields;
    for (const [key, term] of fields.entries)
      if (term !== before.entries.get(key)) object.home.write(key, term);
    return;
  }
  if (originsOf(object).some(({ home }) => home)) {
    const problem = 'Depending on a branch, this is one of several elements of an array.';
    throw new Refusal('AMBIGUOUS_OBJECT', problem, 'Choose the index instead, and write to array[index].');
  }
  forgetCopiesOf(context, object);
  const prototype = fields.prototype ?? (flow.state.get(object) as Partial<Fields>).prototype;
  flow.state.set(object, prototype ? { ...fields, prototype } : fields);
}

/** After a branch, two names may or may not mean one object. Once one is written, what the other holds cannot be known. */
export function forgetCopiesOf({ flow }: Context, written: Term): void {
  const object = written as ObjectTerm;
  const origins = originsOf(object);
  for (const slot of flow.scan().keys()) {
    const other = slot as Partial<ObjectTerm>;
    if (other === object || other.kind !== 'object' || !(other.origins ?? object.origins)) continue;
    if (originsOf(other as ObjectTerm).some((origin) => origins.includes(origin)))
      flow.state.set(slot, unusable(maybeChanged()));
  }
}

const maybeChanged = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'Depending on a branch, this object may have been changed through another name.',
    'Copy it with { ...value } or [...value] before the change.',
  );
