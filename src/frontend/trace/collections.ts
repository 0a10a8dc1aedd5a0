/** `Map` and `Set`: outer ones, which a kernel only reads, and its own, whose keys are constant. */
import type { Value } from '../../ir/ir.js';
import { between } from '../../ir/range.js';
import { cacheMiss } from '../outer/caches.js';
import { entryAt, hasEntry, listed, SORTED } from '../outer/probes.js';
import { Refusal } from '../source/diagnostics.js';
import { iteratorOver } from '../terms/iterator.js';
import { asFloat64, integer, toNumber } from '../terms/numbers.js';
import { hasTag } from '../terms/operators.js';
import {
  boolean,
  Precision,
  Tag,
  UNDEFINED,
  wrongKind,
  type NumberTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { privateKey } from '../terms/text.js';
import { callArrayMethod, callTerm, requireConstant } from './array-methods.js';
import { unsupported } from './bindings.js';
import { newInstance } from './classes.js';
import type { Context } from './context.js';
import { defineField, writeField } from './object-writes.js';
import { fieldsOf, findMember, itemsOf, newArray, readField, toKey } from './objects.js';
import { isReference, truth, valueOfTerm } from './operations.js';
import { isSameValueZero } from './short-arrays.js';

const [KEYS, VALUES] = ['map keys', 'map values'].map(privateKey);

export function newCollection(
  context: Context,
  isMap: boolean,
  [source = UNDEFINED]: readonly Term[],
  target: Term,
): Term {
  const self = newInstance(context, target);
  const keys = newArray(context, []);
  defineField(context, self, KEYS, keys);
  defineField(context, self, VALUES, isMap ? newArray(context, []) : keys);
  const get: Opaque = {
    kind: 'opaque',
    name: 'a function',
    born: -1,
    call: (_, owner) => readField(context, readField(context, owner, KEYS), 'length'),
  };
  defineField(context, self, 'size', { ...get, call: undefined, accessor: { get } });
  for (const item of source.kind === 'undefined' ? [] : itemsOf(context, source))
    ownMethod(context, self, isMap ? 'set' : 'add', isMap ? itemsOf(context, item) : [item]);
  return self;
}

/** What `for...of` and a spread go through, if `term` is a collection or a string. */
export function iterated(context: Context, term: Term): Term {
  if (term.kind === 'opaque') return term.iterate?.() ?? term;
  const held = term.kind === 'object' ? context.flow.state.get(term) : undefined;
  if (held?.kind !== 'fields' || !held.entries.has(KEYS)) return term;
  return ownMethod(
    context,
    term,
    held.entries.get(KEYS) === held.entries.get(VALUES) ? 'keys' : 'entries',
    [],
  );
}

interface Found {
  readonly isThere: Value;
  readonly position: NumberTerm;
}

function search(context: Context, keys: Term, key: Term): Found {
  const { b } = context;
  const matches = itemsOf(context, keys).map((each) => isSameValueZero(context, each, key));
  const position = matches.reduce((found, match, i) => b.select(match, i, found), b.constant('i32', 0));
  return {
    isThere: matches.reduce((any, match) => b.or(any, match), b.constant('bool', false)),
    position: integer(b, position, between(0, Math.max(0, matches.length - 1)), Precision.adaptive),
  };
}

/** Up to this many keys, comparing them all is quicker. */
const FEW_KEYS = 8;

/** Halves the sorted `keys` a fixed number of times, so that all lanes keep in step. */
function searchSorted(context: Context, keys: Term, key: Term): Found {
  const { b } = context;
  const count = requireConstant(context, readField(context, keys, 'length'));
  if (count <= FEW_KEYS) return search(context, keys, key);
  const wanted = toNumber(b, key);
  const indexOf = (value: Value): NumberTerm => integer(b, value, between(0, count - 1), Precision.adaptive);
  const keyAt = (value: Value): NumberTerm => readField(context, keys, indexOf(value)) as NumberTerm;
  let low = b.constant('i32', 0);
  for (let size = count; size > 1; size -= size >> 1) {
    const isReached = b.ge(asFloat64(b, keyAt(b.add(low, (size >> 1) - 1))), asFloat64(b, wanted));
    low = b.select(isReached, low, b.add(low, size >> 1));
  }
  return {
    isThere: b.and(hasTag(b, key, Tag.number), isSameValueZero(context, keyAt(low), wanted)),
    position: indexOf(low),
  };
}

const valueAt = (context: Context, values: Term, { isThere, position }: Found): Term =>
  context.flow.choose(
    isThere,
    () => readField(context, values, toKey(position)),
    () => UNDEFINED,
  );

/** The value under a key that depends on the data, given the read of a `Map`, a `Set` or an object with numbers as keys. */
export function lookUpNumber(context: Context, read: number, key: Term, wantsValue: boolean): Term {
  const sorted = context.reads.read(read, SORTED);
  const part = (name: string): Term => context.outerTerm(context.reads.read(sorted, name));
  const found = searchSorted(context, part('keys'), key);
  return wantsValue ? valueAt(context, part('values'), found) : boolean(found.isThere);
}

function forEach(context: Context, self: Term, entries: Term, [visit = UNDEFINED]: readonly Term[]): Term {
  for (const [key, value] of itemsOf(context, entries).map((entry) => itemsOf(context, entry)))
    callTerm(visit, [value, key, self]);
  return UNDEFINED;
}

function ownMethod(context: Context, self: Term, name: string, args: readonly Term[]): Term {
  const [keys, values] = [KEYS, VALUES].map((key) => findMember(context, self, key));
  if (!keys || !values) throw wrongKind(self, 'a Map or a Set', 'Call the method on one.');
  const [key = UNDEFINED, value = UNDEFINED] = args;
  switch (name) {
    case 'has':
      return boolean(search(context, keys, key).isThere);
    case 'get':
      return valueAt(context, values, search(context, keys, key));
    case 'set':
    case 'add': {
      const { isThere, position } = search(context, keys, key);
      const known = context.settling.settle(isThere).constant;
      if (known === undefined)
        throw new Refusal(
          'FORM_DEPENDS_ON_BRANCH',
          'The keys of this collection depend on the data.',
          'Use an array, and search it.',
        );
      if (!known) callArrayMethod(context, keys, 'push', [key]);
      if (name === 'set')
        void (known
          ? writeField(context, values, toKey(position), value)
          : callArrayMethod(context, values, 'push', [value]));
      return self;
    }
    case 'keys':
    case 'values':
      return newArray(context, itemsOf(context, name === 'keys' ? keys : values));
    case 'entries':
      return newArray(
        context,
        itemsOf(context, keys).map((each, i) =>
          newArray(context, [each, readField(context, values, String(i))]),
        ),
      );
    case 'forEach':
      return forEach(context, self, ownMethod(context, self, 'entries', []), args);
    default:
      throw unsupported(`\`${name}\` of a Map or a Set`, 'Make a new one.');
  }
}

/** Transpilers keep private fields in a `WeakMap` for each name. For the kernel's own objects, they are fields again. */
function weakMethod(
  context: Context,
  read: number,
  name: string,
  [object, value = UNDEFINED]: readonly Term[],
): Term | undefined {
  const key = privateKey(`weak ${read}`);
  const known = fieldsOf(context, object).entries.get(key);
  if (name === 'has' || name === 'get')
    return name === 'has' ? truth(context, !!known) : (known ?? UNDEFINED);
  if (name === 'set' || name === 'add') defineField(context, object, key, value);
  return undefined;
}

/** A method as the kernel calls it. */
export function callCollectionMethod(
  context: Context,
  self: Term,
  name: string,
  args: readonly Term[],
): Term {
  const result = collectionMethod(context, self, name, args);
  return ['keys', 'values', 'entries'].includes(name) ? iteratorOver(context, result) : result;
}

export function collectionMethod(context: Context, self: Term, name: string, args: readonly Term[]): Term {
  const { reads } = context;
  const { read, value: collection } = (self.kind === 'opaque' && self.host) || {};
  if (read === undefined) return ownMethod(context, self, name, args);
  const [key = UNDEFINED] = args;
  const isWeak = collection instanceof WeakMap || collection instanceof WeakSet;
  if (isWeak && key.kind === 'object' && !key.origins) return weakMethod(context, read, name, args) ?? self;
  switch (name) {
    case 'has':
    case 'get': {
      const other = key.kind === 'opaque' ? key.host?.read : undefined;
      const isVariable = key.kind === 'number' && key.value.op !== 'const' && !context.isSettling;
      const known =
        other !== undefined ? { value: undefined } : isVariable ? undefined : valueOfTerm(context, key);
      if (known && name === 'has')
        return truth(context, reads.ask(read, hasEntry(known.value, other)) === true);
      if (known) return context.outerTerm(reads.read(read, entryAt(known.value, other)));
      if (key.kind === 'object' && !key.origins) return name === 'has' ? truth(context, false) : UNDEFINED;
      if (isReference(key) || key.kind === 'boolean')
        throw wrongKind(key, 'a number or a constant as its key', 'Convert it with Number().');
      return lookUpNumber(context, read, key, name === 'get');
    }
    case 'keys':
    case 'values':
    case 'entries':
      return context.outerTerm(reads.read(read, listed(name)));
    case 'forEach':
      return forEach(context, self, collectionMethod(context, self, 'entries', []), args);
    default:
      return cacheMiss(context, `This ${collection!.constructor.name}`, name === 'set' || name === 'add');
  }
}
