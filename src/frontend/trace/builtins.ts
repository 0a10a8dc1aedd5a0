/** JavaScript's built-in objects as terms: what libraries ask of `Object`, `Function`, `String` and the rest. */
import { takeId } from '../../ir/builder.js';
import { foldSpreads, spreadItems } from '../arrays/plain-methods.js';
import { ITSELF } from '../outer/probes.js';
import { refusalAt } from '../outer/writes.js';
import { Refusal } from '../source/diagnostics.js';
import { bigintToNumber, cutBigint, isBigint, toBigint } from '../terms/bigints.js';
import { asFloat64, constant, constantOf, float } from '../terms/numbers.js';
import {
  dependsOnData,
  NULL,
  opaque,
  Precision,
  recordFields,
  tolerated,
  UNDEFINED,
  unusable,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { isHidden, isText, propertyOf, stringOf, text } from '../terms/text.js';
import { callArrayMethod, callTerm, isArrayTerm, isTypedArray, requireConstant } from './array-methods.js';
import { unsupported } from './bindings.js';
import { builtinPath, isBuiltinName } from './builtin-paths.js';
import { boundFunction, construct } from './classes.js';
import { callCollectionMethod, newCollection } from './collections.js';
import type { Context } from './context.js';
import { newError } from './exceptions.js';
import { globalTerm, spreadEntries } from './globals.js';
import { defineField, writeField } from './object-writes.js';
import { fieldsOf, findMember, itemsOf, newArray, newObject, toKey } from './objects.js';
import {
  concatenate,
  hasKey,
  inherits,
  isReference,
  numberFrom,
  prototypeOf,
  toPrimitive,
  truth,
  typeOf,
  valueOfTerm,
} from './operations.js';
import { randomNumber } from './random.js';

type Native = (context: Context, args: readonly Term[], self: Term) => Term;

export const regularExpression = (context: Context, value: RegExp): Opaque =>
  opaque('a regular expression', {
    host: { value },
    born: takeId(),
    member: (key) => context.builtin(['RegExp', 'prototype', key]),
  });

function termOfValue(context: Context, value: unknown): Term {
  if (typeof value === 'number') return constant(context.b, value);
  if (typeof value === 'boolean') return truth(context, value);
  if (typeof value === 'string' || typeof value === 'symbol') return text(value);
  if (value === undefined || value === null) return value === null ? NULL : UNDEFINED;
  if (Array.isArray(value))
    return newArray(
      context,
      value.map((item) => termOfValue(context, item)),
    );
  throw dependsOnData();
}

/** A built-in that has no effects is simply called, where all that it gets is constant. */
const ofConstants =
  (native: unknown): Native =>
  (context, args, self) => {
    const [receiver, ...values] = [self, ...args].map((term, i) => {
      const host = term.kind === 'opaque' ? term.host : undefined;
      if (host?.value instanceof RegExp && !(i === 0 && /[gy]/.test(host.value.flags))) {
        if (host.read !== undefined) context.reads.ask(host.read, ITSELF);
        return new RegExp(host.value);
      }
      const known = valueOfTerm(context, term);
      if (!known && !(i === 0 && host && builtinPath(host.value))) throw dependsOnData();
      return known?.value;
    });
    return termOfValue(context, Reflect.apply(native as () => unknown, receiver, values));
  };

function classOf(context: Context, term: Term): string {
  if (term.kind === 'opaque' && term.host) return Object.prototype.toString.call(term.host.value);
  const type = stringOf(typeOf(context, term));
  if (!type) throw dependsOnData();
  const name =
    type !== 'object'
      ? type === 'bigint'
        ? 'BigInt'
        : type[0].toUpperCase() + type.slice(1)
      : term.kind === 'null'
        ? 'Null'
        : isArrayTerm(context, term)
          ? 'Array'
          : term.kind === 'opaque' && term.className
            ? term.className
            : (['Error', 'Map', 'Set'].find((each) =>
                inherits(context, term, context.builtin([each, 'prototype'])!),
              ) ?? 'Object');
  return `[object ${name}]`;
}

const entriesOf = (context: Context, term: Term = UNDEFINED): [string, Term][] =>
  // JavaScript lists whole-number keys first.
  Object.entries(Object.fromEntries(spreadEntries(context, term)));

const keysOf = (context: Context, term: Term): string[] =>
  term.kind === 'opaque' && term.keys ? term.keys(true) : entriesOf(context, term).map(([key]) => key);

/** What `for...in` goes through. The methods of a class are not among them. */
export function enumerableKeys(context: Context, term: Term): string[] {
  if (term.kind === 'opaque' && term.keys) return term.keys(false);
  const { prototype } = term.kind === 'object' ? fieldsOf(context, term) : {};
  const isClass = prototype?.kind === 'object' && fieldsOf(context, prototype).entries.has('constructor');
  return [
    ...new Set([
      ...keysOf(context, term),
      ...(prototype && !isClass && (prototype.kind === 'object' || 'keys' in prototype)
        ? enumerableKeys(context, prototype)
        : []),
    ]),
  ];
}

const argumentsIn = (context: Context, list: Term = UNDEFINED): Term[] =>
  list.kind === 'undefined' || list.kind === 'null' ? [] : itemsOf(context, list);

/** `Math.max.apply(null, a)` is the older way to write `Math.max(...a)`. */
function argumentsFor(context: Context, fn: Term, list: Term = UNDEFINED): Term[] {
  const name = fn.kind === 'opaque' ? /^`(Math\.m(?:in|ax))`$/.exec(fn.name)?.[1] : undefined;
  return name && list.kind === 'opaque'
    ? foldSpreads(context, name, spreadItems(context, list))
    : argumentsIn(context, list);
}

function defineProperty(context: Context, [object, key, descriptor]: readonly Term[]): Term {
  const [value, get, set] = ['value', 'get', 'set'].map((name) => findMember(context, descriptor, name));
  const name = toKey(key);
  if (object.kind !== 'object' || typeof name !== 'string')
    writeField(context, object, name, value ?? UNDEFINED);
  else
    defineField(
      context,
      object,
      name,
      (get ?? set) ? opaque('a getter', { born: takeId(), accessor: { get, set } }) : (value ?? UNDEFINED),
    );
  return object;
}

/** `parseInt` of a number drops its fraction, unless the number's text has an exponent. */
function parsedInteger(context: Context, [x, radix = UNDEFINED]: readonly Term[]): Term | undefined {
  const { b, faults, site } = context;
  if (x?.kind !== 'number' || x.value.op === 'const' || !(radix === UNDEFINED || constantOf(radix) === 10))
    return undefined;
  const value = b.add(asFloat64(b, x), 0);
  const size = b.abs(value);
  const hasExponent = b.or(
    b.and(b.gt(size, 0), b.lt(size, 1e-6)),
    b.and(b.ge(size, 1e21), b.lt(size, Infinity)),
  );
  const why = new Refusal(
    'UNSUPPORTED',
    'For some element, parseInt gets a number whose text has an exponent.',
    'Use Math.trunc.',
  );
  b.check(hasExponent, faults.add(refusalAt(why, site)));
  return float(b.select(b.lt(size, Infinity), b.trunc(value), NaN), Precision.float64);
}

const NATIVES: Record<string, Native | undefined> = {
  'Math.random': randomNumber,
  String: (context, args) => concatenate(context, args.slice(0, 1)),
  Symbol: () => text(Symbol()),
  BigInt: (context, [x = UNDEFINED]) => toBigint(context, x),
  'BigInt.asIntN': (context, [width, x]) => cutBigint(context, true, requireConstant(context, width), x),
  'BigInt.asUintN': (context, [width, x]) => cutBigint(context, false, requireConstant(context, width), x),
  // A number's text gives the number back, but for the sign of zero.
  parseFloat: (context, [x = UNDEFINED]) => {
    if (x.kind !== 'number') return ofConstants(parseFloat)(context, [x], UNDEFINED);
    return x.range && !x.range.negativeZero
      ? x
      : { kind: 'number', precision: x.precision, value: context.b.add(x.value, 0) };
  },
  parseInt: (context, args) =>
    parsedInteger(context, args) ?? ofConstants(parseInt)(context, args, UNDEFINED),
  Object: (context, [x = UNDEFINED]) => (isReference(x) ? x : newObject(context, recordFields([]))),
  'Object.keys': (context, [object = UNDEFINED]) => newArray(context, keysOf(context, object).map(text)),
  'Object.values': (context, [object]) =>
    newArray(
      context,
      entriesOf(context, object).map(([, value]) => value),
    ),
  'Object.entries': (context, [object]) =>
    newArray(
      context,
      entriesOf(context, object).map(([key, value]) => newArray(context, [text(key), value])),
    ),
  'Object.fromEntries': (context, [pairs]) => {
    const object = newObject(context, recordFields([]));
    for (const [key, value] of itemsOf(context, pairs).map((pair) => itemsOf(context, pair)))
      writeField(context, object, toKey(key), value);
    return object;
  },
  'Object.create': (context, [prototype, descriptors]) => {
    const object = newObject(context, { ...recordFields([]), prototype });
    for (const [key, descriptor] of entriesOf(context, descriptors))
      defineProperty(context, [object, text(key), descriptor]);
    return object;
  },
  'Object.defineProperty': defineProperty,
  'Object.getPrototypeOf': (context, [object = UNDEFINED]) => prototypeOf(context, object),
  'Object.hasOwn': (context, [object, key]) => hasKey(context, object, toKey(key), true),
  'Object.prototype.hasOwnProperty': (context, [key = UNDEFINED], self) =>
    self.kind === 'number' ? truth(context, false) : hasKey(context, self, toKey(key), true),
  'Object.prototype.isPrototypeOf': (context, [object], self) =>
    truth(context, isReference(object) && inherits(context, object, self)),
  'Object.prototype.toString': (context, _, self) => text(classOf(context, self)),
  'Object.prototype.valueOf': (_context, _, self) => self,
  'Number.prototype.valueOf': (_context, _, self) => self,
  'Function.prototype.call': (_, [self, ...args], fn) => callTerm(fn, args, self),
  'Function.prototype.apply': (context, [self, list], fn) =>
    callTerm(fn, argumentsFor(context, fn, list), self),
  'Function.prototype.bind': (_, [self = UNDEFINED, ...args], fn) => boundFunction(fn, self, args),
  'Reflect.apply': (context, [fn, self, list]) => callTerm(fn, argumentsIn(context, list), self),
  'Reflect.construct': (context, [type, list, target]) => construct(type, argumentsIn(context, list), target),
  'ArrayBuffer.isView': (context, [x = UNDEFINED]) => truth(context, isTypedArray(x)),
  'Error.captureStackTrace': () => UNDEFINED,
};

function nativeAt(path: readonly string[], value: unknown): Native | undefined {
  const [owner, part, key] = path;
  if (Object.hasOwn(NATIVES, path.join('.'))) return NATIVES[path.join('.')];
  if (owner.endsWith('Error') && !part)
    return (context, args) => newError(context, args, context.builtin(path)!);
  if (owner === 'Array' && key)
    return (context, args, self) => {
      const inMemory = self.kind === 'opaque' && self.indexed && context.arrayMethod(self, key);
      const result = inMemory ? callTerm(inMemory, args) : callArrayMethod(context, self, key, args);
      if (result) return result;
      throw unsupported(`the array method \`${key}\``, 'Write a loop.');
    };
  if (/^(Weak)?(Map|Set)$/.test(owner) && key)
    return (context, args, self) => callCollectionMethod(context, self, key, args);
  const isPure =
    owner === 'String' ||
    (owner === 'Symbol' && part === 'for') ||
    (/^(RegExp|Number)$/.test(owner) && !!key);
  return isPure && !key?.includes('Locale') ? ofConstants(value) : undefined;
}

/** Adds strings, bigints and `valueOf` to what `Number()` takes. */
const convertingNumber =
  (context: Context, plain: Opaque['call']): Opaque['call'] =>
  (args, self) => {
    const given = args[0] && toPrimitive(context, tolerated(args[0]));
    if (given && isBigint(given)) return bigintToNumber(context, given);
    return given && isText(given) ? numberFrom(context, given) : plain!(given ? [given] : [], self);
  };

/** The built-in at a path such as `['Object', 'keys']`, if there is one. */
export function builtinTerm(context: Context, path: readonly string[]): Term | undefined {
  const [name, key] = path;
  const global = globalTerm(context, name);
  if (!isBuiltinName(name)) return global;
  const owner = path.slice(0, -1).reduce<object>((object, part) => object[part as never], globalThis);
  const last = propertyOf(path.at(-1)!);
  if (!(last in owner) || last === 'caller' || last === 'arguments') return undefined;
  let value: unknown;
  try {
    value = owner[last as never];
  } catch {
    // A getter, such as `size`, that needs an instance.
    return undefined;
  }
  if (typeof value !== 'function' && (typeof value !== 'object' || value === null))
    return termOfValue(context, value);
  const usual = builtinPath(value) ?? path;
  if (usual.join() !== path.join()) return context.builtin(usual);

  const known =
    path.length === 1
      ? global
      : path.length === 2 && global?.kind === 'opaque'
        ? global.member?.(key)
        : undefined;
  const base = known?.kind === 'opaque' ? known : undefined;
  const native = nativeAt(path, value);
  const label = `\`${path.filter((part) => !isHidden(part)).join('.')}\``;
  const refuse = (): never => {
    throw new Refusal(
      'UNSUPPORTED',
      `Kernels cannot use ${label}.`,
      'Compute it outside, and pass it as an operand.',
    );
  };
  const call: Opaque['call'] = native ? (args, self) => native(context, args, self) : (base?.call ?? refuse);
  const constructs: Opaque['construct'] = name.endsWith('Error')
    ? (args, target) => newError(context, args, target)
    : /^(Map|Set)$/.test(name)
      ? (args, target) => newCollection(context, name === 'Map', args, target)
      : /Array$|^Object$/.test(name)
        ? (args, target) =>
            target === term
              ? call(args, UNDEFINED)
              : unusable(unsupported('classes that extend arrays', 'Keep the array in a field.'))
        : () => {
            throw unsupported(`\`new ${name}\``, 'Write an object or array literal.');
          };
  const term: Opaque = opaque(label, {
    host: { value },
    ...(typeof value === 'function' && {
      call: usual.join() === 'Number' ? convertingNumber(context, call) : call,
      construct: constructs,
    }),
    member: (part) => context.builtin([...path, part]),
    has: (part, isOwn) =>
      truth(
        context,
        typeof part === 'string' &&
          (isOwn ? Object.hasOwn(value, propertyOf(part)) : propertyOf(part) in value),
      ),
    prototype: () => {
      const above = builtinPath(Object.getPrototypeOf(value));
      return above ? context.builtin(above)! : NULL;
    },
  });
  return term;
}
