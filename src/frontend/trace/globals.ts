/** The global names that kernels can use, and the helpers that transpilers call. */
import { range } from '../../array/shape.js';
import { arrayLiteral, blankArray, plainArrayFrom, typedArrayClass } from '../arrays/constructors.js';
import { sourceOfText } from '../source/parse.js';
import { asFloat64, constant, toNumber, truthy } from '../terms/numbers.js';
import { equals, hasTag } from '../terms/operators.js';
import {
  boolean,
  formDependsOnBranch,
  isPrimitive,
  opaque,
  recordFields,
  Tag,
  UNDEFINED,
  type Term,
} from '../terms/term.js';
import { isHidden } from '../terms/text.js';
import { nearestNumber } from '../terms/wide.js';
import { callTerm, isArrayTerm, requireConstant } from './array-methods.js';
import { iterated } from './collections.js';
import { Scope, type Context } from './context.js';
import { mathFunction, numberTest } from './math-functions.js';
import { writeField } from './object-writes.js';
import { fieldsOf, itemsOf, newArray, newObject, readField, throughGetter } from './objects.js';
import { areEqual } from './operations.js';

type Call = (args: readonly Term[]) => Term;

const builtin = (name: string, call: Call | undefined): Term | undefined =>
  call && opaque(`\`${name}\``, { call });

function namespace(
  context: Context,
  name: string,
  real: object,
  functions: (key: string) => Call | undefined,
  call?: Call,
): Term {
  const member = (key: string): Term | undefined => {
    const value: unknown = Object.hasOwn(real, key) ? real[key as never] : undefined;
    if (typeof value === 'number') return constant(context.b, value);
    return builtin(`${name}.${key}`, functions(key));
  };
  return opaque(`\`${name}\``, { member, call });
}

const from = (table: Record<string, Call>) => (key: string) =>
  Object.hasOwn(table, key) ? table[key] : undefined;

/** The entries that `{ ...term }` copies. */
export function spreadEntries(context: Context, term: Term): Iterable<[string, Term]> {
  if (term.kind === 'mixed' && term.object) throw formDependsOnBranch();
  if (isPrimitive(term) && !(term.kind === 'undefined' && term.mistake && !term.allows)) return [];
  const { entries, optional } = fieldsOf(context, term);
  if (optional?.size) throw formDependsOnBranch();
  return [...entries]
    .filter(([key]) => !isHidden(key))
    .map(([key, held]) => [key, throughGetter(held, term)]);
}

export function assignFields(context: Context, [target = UNDEFINED, ...sources]: readonly Term[]): Term {
  for (const source of sources)
    for (const [key, term] of spreadEntries(context, source)) writeField(context, target, key, term);
  return target;
}

function sameValue(context: Context, x: Term, y: Term): Term {
  const { b } = context;
  if (!isPrimitive(x) || !isPrimitive(y)) return boolean(areEqual(context, x, y, true));
  const numbers = [x, y].map((term) => toNumber(b, term));
  const [p, q] = numbers.map((number) => asFloat64(b, number));
  // Equal numbers differ only if one is −0, which no integer lane holds.
  const [first, second] = [p, q].map((value, i) =>
    numbers[i].value.type === 'i32' ? b.constant('bool', false) : b.eq(b.div(1, value), -Infinity),
  );
  const sameSign = b.not(b.xor(first, second));
  const bothNaN = b.and(b.ne(p, p), b.ne(q, q));
  const sameType = b.not(b.xor(hasTag(b, x, Tag.number), hasTag(b, y, Tag.number)));
  return boolean(b.select(bothNaN, sameType, b.and(equals(b, x, y, true), sameSign)));
}

export function globalTerm(context: Context, name: string): Term | undefined {
  const { b } = context;
  switch (name) {
    case 'undefined':
      return UNDEFINED;
    case 'NaN':
    case 'Infinity':
      return constant(b, Number(name));
    case 'Math':
      return namespace(context, name, Math, (key) => mathFunction(context, key));
    case 'Number':
      return namespace(
        context,
        name,
        Number,
        (key) => numberTest(context, key),
        ([x = constant(b, 0)]) => nearestNumber(toNumber(b, x)),
      );
    case 'Boolean':
      return builtin(name, ([x = UNDEFINED]) => boolean(truthy(b, x)));
    case 'isNaN':
    case 'isFinite':
      return builtin(name, numberTest(context, name, true));
    case 'Object':
      return namespace(
        context,
        name,
        {},
        from({
          assign: (args) => assignFields(context, args),
          freeze: ([x = UNDEFINED]) => x,
          is: ([x = UNDEFINED, y = UNDEFINED]) => sameValue(context, x, y),
        }),
      );
    case 'Array':
      return namespace(
        context,
        name,
        {},
        from({
          isArray: ([x = UNDEFINED]) => boolean(b.constant('bool', isArrayTerm(context, x))),
          of: (args) => newArray(context, args),
          from: ([given = UNDEFINED, convert]) => {
            const source = iterated(context, given);
            const inMemory = plainArrayFrom(context, source, convert);
            if (inMemory) return inMemory;
            const { entries } = fieldsOf(context, source);
            const items = range(requireConstant(context, readField(context, source, 'length'))).map((i) =>
              entries.has(String(i)) ? readField(context, source, String(i)) : UNDEFINED,
            );
            return arrayLiteral(
              context,
              convert ? items.map((item, i) => callTerm(convert, [item, constant(b, i)])) : items,
            );
          },
        }),
        (args) => (args.length === 1 ? blankArray(context, args[0]) : newArray(context, args)),
      );
    default:
      return typedArrayClass(context, name) ?? builtin(name, transpilerHelper(context, name));
  }
}

/** A transpiler's helper without its underscores and the suffix that keeps it unique, such as `spreadValues`. */
export const helperName = (name: string): string | undefined => /^_+([a-zA-Z]+)[\d$]*$/.exec(name)?.[1];

/** `s` starts, and `n` gives the next step. The last step has a value too, so that all steps have one form. */
const BABEL_ITERATOR =
  '(a, i = 0) => ({ s() {}, n: () => ({ done: i >= a.length, value: a[i < a.length ? i++ : 0] }) })';

/** What tsc, esbuild, Oxc and Babel turn spread and destructuring into. */
function transpilerHelper(context: Context, name: string): Call | undefined {
  switch (helperName(name)) {
    case 'assign':
    case 'extends':
    case 'spreadValues':
    case 'spreadProps':
    case 'objectSpread':
      return (args) => assignFields(context, args);
    case 'read':
    case 'toArray':
    case 'arrayLikeToArray':
    case 'slicedToArray':
    case 'toConsumableArray':
      return ([array]) => newArray(context, itemsOf(context, array));
    case 'createForOfIteratorHelper':
      return (args) => {
        const source = sourceOfText(BABEL_ITERATOR);
        return callTerm(context.closure(source.node, new Scope(source, () => undefined)), args);
      };
    case 'callSpread':
      return ([callee, self, args]) => callTerm(callee, itemsOf(context, args), self);
    case 'spreadArray':
      return ([first, second]) =>
        newArray(context, [...itemsOf(context, first), ...itemsOf(context, second)]);
    default:
      return undefined;
  }
}

export const withoutKeys = (context: Context, object: Term, keys: readonly unknown[]): Term =>
  newObject(
    context,
    recordFields([...spreadEntries(context, object)].filter(([key]) => !keys.includes(key))),
  );
