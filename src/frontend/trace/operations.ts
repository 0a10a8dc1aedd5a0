/** Operators whose operands may be objects, functions or strings. What they say of those is settled at compile time. */
import type { BinaryOperator } from 'acorn';
import type { Value } from '../../ir/ir.js';
import { areOneElement } from '../arrays/elements.js';
import { Plain } from '../arrays/plain.js';
import { Span } from '../arrays/span.js';
import { Strided } from '../arrays/strided.js';
import { inheritsFrom, isSameAs } from '../outer/probes.js';
import { Refusal } from '../source/diagnostics.js';
import { bigintOperation, isBigint } from '../terms/bigints.js';
import { originsOf } from '../terms/forms.js';
import { constant, toNumber } from '../terms/numbers.js';
import { binary, equals, hasTag } from '../terms/operators.js';
import {
  boolean,
  HOLE,
  isPrimitive,
  NULL,
  Tag,
  tolerated,
  UNDEFINED,
  wrongKind,
  type NumberTerm,
  type ObjectTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { isText, keyOfSymbol, knownOf, stringOf, text, textOf } from '../terms/text.js';
import { callTerm, isArrayTerm } from './array-methods.js';
import { choiceIn, forEachOption, holdsForOption, oneOf } from './choices.js';
import type { Context } from './context.js';
import { dereference, fieldsOf, findMember, itemsOf, toKey, type Key } from './objects.js';

export const truth = ({ b }: Context, holds: boolean): Term => boolean(b.constant('bool', holds));

export const isReference = (term: Term): term is ObjectTerm | Opaque =>
  term.kind === 'object' ||
  (term.kind === 'opaque' && term.known === undefined && !isBigint(term) && !term.choice);

const TYPE_TAGS: Record<string, number> = {
  number: Tag.number,
  boolean: Tag.boolean,
  undefined: Tag.undefined,
  object: Tag.null | Tag.object,
};

export function typeOf(context: Context, term: Term): Term {
  const { b } = context;
  const choice = choiceIn(term);
  if (choice) return forEachOption(context, choice, (option) => typeOf(context, option));
  if (isText(term)) return text('string');
  if (term.kind === 'unusable') throw term.why;
  if (term.kind === 'opaque')
    return text(
      term.known !== undefined
        ? typeof term.known
        : isBigint(term)
          ? 'bigint'
          : term.call
            ? 'function'
            : 'object',
    );
  if (term.kind !== 'mixed') return text(term.kind === 'null' ? 'object' : term.kind);
  const names = Object.keys(TYPE_TAGS).filter((name) => term.possibleTags & TYPE_TAGS[name]);
  const selector = names
    .slice(1)
    .reduce(
      (found, name, i) => b.select(hasTag(b, term, TYPE_TAGS[name]), i + 1, found),
      b.constant('i32', 0),
    );
  return oneOf(context, { options: names.map(text), selector });
}

function isSameObject({ reads }: Context, x: ObjectTerm | Opaque, y: ObjectTerm | Opaque): boolean {
  if (x === y) return true;
  if (x.kind === 'opaque' && y.kind === 'opaque' && x.host && y.host) {
    const [p, q] = [x.host, y.host];
    return p.read === undefined || q.read === undefined
      ? p.value === q.value
      : reads.ask(p.read, isSameAs(q.read)) === true;
  }
  const [p, q] = [x, y].map((each) => originsOf(each as ObjectTerm));
  // These are made anew each time that they are read, so their terms do not say which object they are.
  const isScratch = (each: Term): boolean =>
    each instanceof Plain ||
    (each instanceof Strided && each.type.accesses[0].buffers.every(({ kind }) => kind === 'local'));
  const isUnnamed = (each: ObjectTerm | Opaque): boolean =>
    each.kind === 'object' ? !!each.home : !!(each.movable ?? each.isOneOfSeveral);
  const mayBeOne = (one: ObjectTerm | Opaque, other: ObjectTerm | Opaque): boolean =>
    one === other ||
    (isUnnamed(one) && (isUnnamed(other) || (other.kind === 'opaque' && !!other.host && !isScratch(one))));
  if (!p.some((one) => q.some((other) => mayBeOne(one, other) || mayBeOne(other, one)))) return false;
  throw new Refusal(
    'AMBIGUOUS_OBJECT',
    'Whether these are one object is known only at run time.',
    'Compare their fields, or their indices.',
  );
}

export function areEqual(context: Context, x: Term, y: Term, strict: boolean): Value {
  const { b } = context;
  if (isPrimitive(x) && isPrimitive(y)) return equals(b, x, y, strict);
  for (const term of [x, y]) if (term.kind === 'unusable') throw term.why;
  const [big, other] = isPrimitive(x) || choiceIn(y) ? [y, x] : [x, y];
  if (choiceIn(big))
    return holdsForOption(context, choiceIn(big)!, (option) =>
      areEqual(context, option, tolerated(other), strict),
    );
  if (other.kind === 'undefined' || other.kind === 'null') return b.constant('bool', false);
  if (isBigint(x) || isBigint(y))
    return (bigintOperation(context, strict ? '===' : '==', x, y) as { value: Value }).value;
  if (other.kind === 'mixed' && other.object)
    return b.and(hasTag(b, other, Tag.object), areEqual(context, big, other.object, true));
  // Two arrays in memory are one if they lie in the same place.
  if (x !== y && x instanceof Span && y instanceof Span)
    return x.values.reduce(
      (all, value, i) => b.and(all, value === y.values[i] || b.eq(value, y.values[i] ?? value)),
      b.constant('bool', (x as Span).type.family === (y as Span).type.family),
    );
  if (isReference(x) && isReference(y))
    return areOneElement(context, x, y) ?? b.constant('bool', isSameObject(context, x, y));
  if (strict || !isPrimitive(other))
    return b.constant('bool', knownOf(x) !== undefined && knownOf(x) === knownOf(y));
  const converted = toPrimitive(context, big);
  return equals(b, isText(converted) ? numberFrom(context, converted) : toNumber(b, converted), other, false);
}

/** What an object's own `valueOf` gives. Any other term stays as it is. */
export function toPrimitive(context: Context, term: Term): Term {
  if (!isReference(term) || (term.kind === 'opaque' && !term.host)) return term;
  const exotic = findMember(context, term, keyOfSymbol(Symbol.toPrimitive));
  if (exotic) return callTerm(exotic, [text('number')], term);
  const valueOf = findMember(context, term, 'valueOf');
  return valueOf?.kind === 'opaque' && valueOf.host?.value !== Object.prototype['valueOf' as never]
    ? callTerm(valueOf, [], term)
    : term;
}

/** `Number(term)`. Arithmetic alone never converts a string, which would more likely hide a mistake. */
export function numberFrom(context: Context, term: Term): NumberTerm {
  const primitive = toPrimitive(context, term);
  const string = stringOf(primitive);
  return string === undefined ? toNumber(context.b, primitive) : constant(context.b, Number(string));
}

export function piecesOf(context: Context, term: Term): readonly (string | NumberTerm)[] {
  if (term.kind === 'unusable' && term.pieces) return term.pieces;
  if (term.kind === 'number') return [term];
  if (term.kind === 'undefined' || term.kind === 'null') return [term.kind];
  if (term.kind === 'boolean' && term.value.op === 'const') return [String(term.value.constant)];
  if (stringOf(term) !== undefined) return [stringOf(term)!];
  if (isReference(term) && isArrayTerm(context, term)) return joinedPieces(context, term, ',');
  throw wrongKind(term, 'a string or a number', 'Use numbers or booleans to stand for the cases.');
}

export const joinedPieces = (context: Context, array: Term, separator: string): (string | NumberTerm)[] =>
  itemsOf(context, array).flatMap((item, i) => [
    i > 0 ? separator : '',
    ...(item.kind === 'undefined' || item.kind === 'null' ? [] : piecesOf(context, item)),
  ]);

export const concatenate = (context: Context, terms: readonly Term[]): Term =>
  textOf(terms.flatMap((term) => piecesOf(context, term)));

export function prototypeOf(context: Context, owner: Term): Term {
  const term = dereference(context, owner);
  if (term.kind === 'opaque' && term.prototype) return term.prototype();
  const standard = (name: string): Term => context.builtin([name, 'prototype'])!;
  if (term.kind === 'opaque') {
    if (term.call) return standard('Function');
    return standard(term.list === 'plain' ? 'Array' : (term.className ?? 'Object'));
  }
  const { isArray, prototype } = fieldsOf(context, term);
  return isArray ? standard('Array') : (prototype ?? standard('Object'));
}

export function inherits(context: Context, term: Term, prototype: Term): boolean {
  for (let link = term; link !== NULL;) {
    if (link.kind === 'opaque' && link.host) {
      if (prototype.kind !== 'opaque' || !prototype.host) return false;
      const [own, wanted] = [link.host, prototype.host];
      if (own.read === undefined || wanted.read === undefined)
        return Object.prototype.isPrototypeOf.call(wanted.value, own.value);
      return context.reads.ask(own.read, inheritsFrom(wanted.read)) === true;
    }
    link = prototypeOf(context, link);
    if (link !== NULL && areEqual(context, link, prototype, true).constant) return true;
  }
  return false;
}

function isInstance(context: Context, term: Term, type: Term): Term {
  const { b } = context;
  if (type.kind !== 'opaque' || !type.call) throw wrongKind(type, 'a class', 'Put the class on the right.');
  const custom = findMember(context, type, keyOfSymbol(Symbol.hasInstance));
  if (custom?.kind === 'opaque' && custom.host?.value !== Function.prototype[Symbol.hasInstance])
    return callTerm(custom, [term], type);
  if (term.kind === 'unusable' && !isText(term)) throw term.why;
  const object = term.kind === 'mixed' ? term.object : term;
  if (!object || !isReference(object)) return truth(context, false);
  const holds = inherits(context, object, findMember(context, type, 'prototype') ?? UNDEFINED);
  return holds && term.kind === 'mixed' ? boolean(hasTag(b, term, Tag.object)) : truth(context, holds);
}

export function hasKey(context: Context, owner: Term, key: Key, isOwn: boolean): Term {
  const { b } = context;
  const object = dereference(context, owner);
  if (object.kind === 'opaque' && object.has) return object.has(key, isOwn);
  if (typeof key !== 'string')
    throw new Refusal(
      'NOT_CONSTANT',
      'This key must be known when the kernel is compiled.',
      'Compare the index with the length.',
    );
  if (object.kind === 'opaque' && object.indexed) return truth(context, key === 'length');
  if (object.kind === 'opaque') return truth(context, object.member?.(key) !== undefined);
  const { entries, isArray, optional, prototype } = fieldsOf(context, object);
  const own = entries.get(key);
  if (own && optional?.has(key)) return boolean(b.not(hasTag(b, own, Tag.undefined)));
  if (own ? own !== HOLE : isArray && key === 'length') return truth(context, true);
  if (isArray && prototype && fieldsOf(context, prototype).entries.has(key)) return truth(context, true);
  const above = isOwn ? NULL : prototypeOf(context, object);
  return above === NULL ? truth(context, false) : hasKey(context, above, key, false);
}

const ORDERINGS: Record<string, ((x: string, y: string) => boolean) | undefined> = {
  '<': (x, y) => x < y,
  '<=': (x, y) => x <= y,
  '>': (x, y) => x > y,
  '>=': (x, y) => x >= y,
};

export function applyOperator(context: Context, operator: BinaryOperator, first: Term, second: Term): Term {
  const { b, math } = context;
  const isArithmetic = '+-**/%'.includes(operator);
  const [left, right] = isArithmetic ? [first, second] : [tolerated(first), tolerated(second)];
  if (operator === 'instanceof') return isInstance(context, left, right);
  if (operator === 'in') return hasKey(context, right, toKey(left), false);
  if (isPrimitive(left) && isPrimitive(right)) return binary(b, math, operator, left, right);
  if (/^[!=]=/.test(operator)) {
    const same = areEqual(context, left, right, operator.length === 3);
    return boolean(operator[0] === '!' ? b.not(same) : same);
  }
  // Minifiers write typeof a > 'u'.
  const choice = ORDERINGS[operator] && choiceIn(left);
  if (choice)
    return forEachOption(context, choice, (option) => applyOperator(context, operator, option, right));
  const [x, y] = [left, right].map((term) => toPrimitive(context, term));
  if (isBigint(x) || isBigint(y)) return bigintOperation(context, operator, x, y);
  if (operator === '+' && (isText(x) || isText(y))) {
    const joined = concatenate(context, [x, y]);
    const literal = [x, y].find((term) => term.kind === 'opaque' && term.misuse);
    return joined.kind === 'unusable' && literal ? { ...joined, why: wrongKind(literal, '', '') } : joined;
  }
  const [p, q] = [x, y].map(stringOf);
  if (p !== undefined && q !== undefined && ORDERINGS[operator])
    return truth(context, ORDERINGS[operator](p, q));
  return binary(b, math, operator, x, y);
}

/** The JavaScript value of a term that is constant, or can be settled. */
export function valueOfTerm({ settling }: Context, term: Term): { value: unknown } | undefined {
  if (term.kind === 'undefined' || term.kind === 'null') return { value: term === NULL ? null : undefined };
  if (term.kind === 'opaque') return term.known === undefined ? undefined : { value: term.known };
  if (term.kind !== 'number' && term.kind !== 'boolean') return undefined;
  const { constant: value } = settling.settle(term.value);
  return value === undefined ? undefined : { value };
}
