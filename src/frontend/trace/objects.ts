/** Objects and arrays inside a kernel. They exist only while it is compiled: each field is a term of its own. */
import { outOfBounds, range } from '../../array/shape.js';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { isExact } from '../../ir/range.js';
import { roundToInt32 } from '../../ir/rounding.js';
import { excerpt, LIMITS, Refusal, tooLarge } from '../source/diagnostics.js';
import { asFloat64, constant, constantOf, toInt32 } from '../terms/numbers.js';
import { equals } from '../terms/operators.js';
import {
  arrayFields,
  describeTerm,
  fieldsIn,
  formDependsOnBranch,
  HOLE,
  isPrimitive,
  NULL,
  Tag,
  tolerated,
  UNDEFINED,
  unusable,
  wrongKind,
  type Fields,
  type Indexed,
  type NumberTerm,
  type ObjectTerm,
  type Opaque,
  type Term,
  type Unusable,
} from '../terms/term.js';
import { isHidden, isPrivate, keyOfSymbol, knownOf, propertyOf, stringOf, text } from '../terms/text.js';
import { callTerm, isArrayTerm, isTypedArray } from './array-methods.js';
import { choosingFunctions } from './choices.js';
import { iterated } from './collections.js';
import type { Context } from './context.js';

/** A name, or an index that may be known only at run time. */
export type Key = string | NumberTerm;

export function newObject(context: Context, fields: Fields, readOnly?: Refusal): ObjectTerm {
  if (fields.entries.size > LIMITS.arrayLength)
    throw tooLarge(`an array or object has over ${LIMITS.arrayLength} entries`);
  return newElement(context, fields, readOnly);
}

/** An array's element, whose size its dtype has already bounded. */
export function newElement({ flow }: Context, fields: Fields, readOnly?: Refusal): ObjectTerm {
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

export function indexedIn(context: Context, term: Term): Indexed | undefined {
  const object = term.kind === 'mixed' ? term.object : term;
  return object?.kind === 'opaque' && object.indexed
    ? (dereference(context, term) as Opaque).indexed
    : undefined;
}

/** All the elements of an array in memory, if it is short and its length is a constant. */
export function elementsOf({ b }: Context, term: Term): Fields | Unusable | undefined {
  const indexed = term.kind === 'opaque' ? term.indexed : undefined;
  if (!indexed) return undefined;
  const length = constantOf(indexed.length()) ?? Infinity;
  if (length <= LIMITS.arrayLength)
    return arrayFields(range(length).map((i) => indexed.read(constant(b, i))));
  const problem = `This needs at most ${LIMITS.arrayLength} elements, whose number is known when the kernel is compiled.`;
  return unusable(new Refusal('NOT_CONSTANT', problem, 'Take the elements by index, or loop over them.'));
}

export function fieldsOf(context: Context, term: Term): Fields {
  const object = dereference(context, term);
  const fields = fieldsIn(context.flow.state, object) ?? elementsOf(context, object);
  if (fields?.kind === 'fields') return fields;
  throw (
    fields?.why ?? wrongKind(term, 'an object or array', 'Check the order of the operands, and their dtypes.')
  );
}

export function itemsOf(context: Context, term: Term): Term[] {
  const { isArray, entries } = fieldsOf(context, iterated(context, term));
  if (isArray) return [...entries.values()].map((item) => (item === HOLE ? UNDEFINED : item));
  throw new Refusal('WRONG_TYPE', 'This needs an array, but gets an object.', 'Read its fields by name.');
}

/** The number that `term` is as an index. Undefined on some path counts as NaN, which no array has. */
export function indexIn(term: Term): NumberTerm | undefined {
  if (term.kind === 'mixed' && term.possibleTags === (Tag.number | Tag.undefined)) return term.number;
  return term.kind === 'number' ? term : undefined;
}

export function toKey(term: Term): Key {
  const known = knownOf(term);
  if (known !== undefined) return typeof known === 'string' ? known : keyOfSymbol(known);
  // A library may look up a key that it has not been given.
  if (tolerated(term) === UNDEFINED || term === NULL) return term.kind;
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
  alsoValid?: Value,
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
  const details = [...index.map((i) => asFloat64(b, i)), ...shape.map((extent) => b.convert('f64', extent))];
  for (const holds of alsoValid ? [valid, alsoValid] : [valid]) b.check(b.not(holds), fault, details);
}

export function checkedPosition(context: Context, index: NumberTerm, extent: Value): Value {
  const { position, valid } = checkIndex(context.b, index, extent);
  checkBounds(context, valid, [index], [extent]);
  return position;
}

export function pick(context: Context, items: readonly Term[], index: NumberTerm): Term {
  const { b, flow } = context;
  const position = checkedPosition(context, index, b.constant('i32', items.length));
  return choosingFunctions(context, (onSide) =>
    flow.block((label) => {
      items
        .slice(0, -1)
        .forEach((item, i) => flow.branch(b.eq(position, i), () => flow.jump(label, onSide(item))));
      return onSide(items.at(-1) ?? constant(b, NaN));
    }),
  );
}

export const isIndex = (key: Key): boolean => typeof key !== 'string' || String(Number(key)) === key;
export const indexOf = ({ b }: Context, key: Key): NumberTerm =>
  typeof key === 'string' ? constant(b, Number(key)) : key;

/** Past this length, an array that is written at computed positions is better off in memory. */
export const MAX_IN_REGISTERS = 16;

/** What a field gives: what it holds, or what its getter returns. */
export function throughGetter(held: Term, receiver: Term): Term {
  if (held.kind !== 'opaque' || !held.accessor) return held === HOLE ? UNDEFINED : held;
  return held.accessor.get ? callTerm(held.accessor.get, [], receiver) : UNDEFINED;
}

/** A member of `object` or of its prototypes, if there is one. */
export function findMember(
  context: Context,
  object: Term,
  key: string,
  receiver: Term = object,
): Term | undefined {
  if (object.kind === 'number' || object.kind === 'boolean') {
    const isUsable = key === 'valueOf' || key === 'constructor' || object.value.op === 'const';
    if (!(key in Number.prototype)) return undefined;
    if (isUsable) return context.builtin([object.kind === 'number' ? 'Number' : 'Boolean', 'prototype', key]);
  }
  const string = stringOf(object);
  if (string !== undefined) {
    if (key === 'length') return constant(context.b, string.length);
    return isIndex(key)
      ? string[Number(key)] === undefined
        ? undefined
        : text(string[Number(key)])
      : context.builtin(['String', 'prototype', key]);
  }
  if (object.kind === 'opaque' && object.member) return object.member(key, receiver);
  if (object.kind === 'opaque' && object.call && key in Function.prototype)
    return context.builtin(['Function', 'prototype', key]);
  const { isArray, entries, prototype, optional } = fieldsOf(context, object);
  const found = entries.get(key);
  if (found && !(optional?.has(key) && prototype && findMember(context, prototype, key, receiver)))
    return throughGetter(found, receiver);
  if (found) throw formDependsOnBranch();
  if (isArray && key === 'length') return constant(context.b, entries.size);
  if (prototype)
    return prototype === NULL || (isPrivate(key) && prototype.kind === 'opaque')
      ? undefined
      : findMember(context, prototype, key, receiver);
  return isIndex(key) ? undefined : context.builtin([isArray ? 'Array' : 'Object', 'prototype', key]);
}

/** A field that is not there reads as an `undefined` that refuses to be computed with. */
export function readField(context: Context, owner: Term, key: Key): Term {
  const object = dereference(context, owner);
  if (
    object.kind === 'opaque' &&
    object.indexed &&
    isIndex(key) &&
    !(object.host && typeof key === 'string' && object.at)
  )
    return object.indexed.read(indexOf(context, key));
  if (typeof key !== 'string')
    return object.kind === 'opaque' && object.at ? object.at(key) : readComputed(context, object, key);
  const found = findMember(context, object, key);
  if (found) return found;
  if (isPrivate(key))
    throw new Refusal(
      'NO_SUCH_FIELD',
      `The private field \`${String(propertyOf(key))}\` cannot be reached here.`,
      'Make the object inside the kernel.',
    );
  const allows = context.frame?.caller
    ? 'all but arithmetic'
    : object.kind === 'object' && object.born < context.callStack[0]?.closure.born
      ? undefined
      : 'tests';
  const missing = (problem: string, fix: string, code = 'NO_SUCH_FIELD'): Term => ({
    kind: 'undefined',
    allows,
    mistake: new Refusal(code, problem, fix, context.site),
  });
  if (isPrimitive(object))
    return missing(
      `This needs an object or array, but gets ${describeTerm(object)}.`,
      'Check the order of the operands, and their dtypes.',
      'WRONG_TYPE',
    );
  if (object.kind === 'opaque')
    return missing(
      `\`${key}\` is not part of ${object.name} in a kernel.`,
      object.usage ?? 'Check its spelling.',
    );
  const { isArray, entries } = fieldsOf(context, object);
  if (!isArray)
    return missing(
      `There is no field \`${key}\`.`,
      `The fields are: ${[...entries.keys()].filter((name) => !isHidden(name)).join(', ')}.`,
    );
  return missing(
    `An array of length ${entries.size} has no \`${key}\`.`,
    `Use an index from 0 to ${entries.size - 1}.`,
  );
}

function readComputed(context: Context, object: Term, index: NumberTerm): Term {
  const { b, flow } = context;
  const { isArray, entries } = fieldsOf(context, object);
  const keys = isArray ? [] : [...entries.keys()].filter(isIndex);
  if (keys.length === 0) return pick(context, itemsOf(context, object), index);
  return flow.block((label) => {
    for (const key of keys)
      flow.branch(equals(b, index, constant(b, Number(key)), true), () =>
        flow.jump(label, readField(context, object, key)),
      );
    return UNDEFINED;
  });
}

export function readIndex(context: Context, object: Term, key: Key): Term {
  const found = readField(context, object, key);
  const isPastEnd =
    found.kind === 'undefined' && found.mistake && typeof key === 'string' && !Number.isNaN(Number(key));
  // In a loop, a test on data may well end it before this round, so the verdict waits for run time.
  if (
    !isPastEnd ||
    context.loopDepth === 0 ||
    isPrimitive(object) ||
    !(isArrayTerm(context, object) || isTypedArray(object))
  )
    return found;
  // A library may look past the end on purpose, which shows in a loop that nothing else can end.
  if (found.allows === 'all but arithmetic' && !context.flow.isConditional) return found;
  checkedPosition(
    context,
    constant(context.b, Number(key)),
    toInt32(context.b, readField(context, object, 'length') as NumberTerm),
  );
  return constant(context.b, NaN);
}

/** Checks that a kernel passed one number for each axis to `method`. */
export function requireIndex(args: readonly Term[], rank: number, method: string): NumberTerm[] {
  const fix = 'Pass one number for each axis.';
  if (args.length !== rank)
    throw new Refusal(
      'BAD_INDEX',
      `This array has ${rank} axes, but ${method} is given ${args.length}.`,
      fix,
    );
  return args.map((arg) => {
    const index = indexIn(arg);
    if (index) return index;
    throw wrongKind(arg, 'a number as its index', fix);
  });
}
