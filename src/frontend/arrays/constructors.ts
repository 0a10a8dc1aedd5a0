/** New arrays in a kernel: literals, `Array(n)`, `Array.from` and the typed arrays. */
import { bytesOf, isBigInteger, TYPED_ARRAYS, type ScalarName } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { laneType, type Value } from '../../ir/ir.js';
import { LIMITS, Refusal } from '../source/diagnostics.js';
import { constant, constantOf, toNumber } from '../terms/numbers.js';
import { HOLE, isPrimitive, opaque, UNDEFINED, type Term } from '../terms/term.js';
import { callTerm, isArrayTerm, isTypedArray } from '../trace/array-methods.js';
import { iterated } from '../trace/collections.js';
import type { Context } from '../trace/context.js';
import { indexedIn, newArray, readField } from '../trace/objects.js';
import { mapToPlain, runAlgorithm } from './methods.js';
import { append, isSpread } from './plain-methods.js';
import { allocatePlain, boxedHole } from './plain.js';
import { checkedLength, countUp, lengthTerm } from './span.js';
import { allocateTyped, type Strided } from './strided.js';

/** In registers, unless it has turned out to need memory. */
export function arrayLiteral(context: Context, items: readonly Term[], mayGrow = true): Term {
  const { b } = context;
  const site = context.scratch.at(context.site);
  if (!site.inMemory && !items.some(isSpread)) {
    const moveToMemory = (): never =>
      site.learn({ inMemory: true, grows: site.grows || (mayGrow && context.inLoopKernel) });
    return Object.assign(newArray(context, items), { moveToMemory });
  }
  const known = items.some(isSpread) ? [] : items;
  const array = allocatePlain(context, b.constant('i32', known.length), site);
  known.forEach((item, i) => array.store(b.constant('i32', i), item));
  append(context, array, items.slice(known.length));
  return array;
}

const isShort = (length: Term): boolean => {
  const known = constantOf(length) ?? Infinity;
  return Number.isInteger(known) && known >= 0 && known <= LIMITS.arrayLength;
};

/** `Array(length)`. */
export function blankArray(context: Context, length: Term): Term {
  const { b } = context;
  const site = context.scratch.at(context.site);
  if (isShort(length) && !site.inMemory)
    return arrayLiteral(
      context,
      range(constantOf(length)!).map(() => HOLE),
      constantOf(length) === 0,
    );
  const count = checkedLength(context, toNumber(b, length), 'float64', false);
  const array = allocatePlain(context, count, site, true);
  const zero = b.constant('i32', 0);
  array.fill(boxedHole(b), zero, count);
  return array;
}

/** An array, or an object such as `{ length: n }`, as something to loop over. */
function arrayLike(context: Context, source: Term, scalar: ScalarName): Term {
  const indexed = indexedIn(context, source);
  if (indexed) return opaque('an array', { indexed, member: () => indexed.length() });
  if (isArrayTerm(context, source) || isTypedArray(source)) return source;
  const { b } = context;
  const length = lengthTerm(
    b,
    checkedLength(context, toNumber(b, readField(context, source, 'length')), scalar, true),
  );
  return opaque('an array', {
    indexed: { length: () => length, read: () => UNDEFINED },
    member: () => length,
  });
}

const converter = (convert: Term | undefined): Term =>
  opaque('a function', { call: ([item, index]) => (convert ? callTerm(convert, [item, index]) : item) });

/** `Array.from(source, convert)`, unless the result is short enough for registers. */
export function plainArrayFrom(context: Context, source: Term, convert: Term | undefined): Term | undefined {
  const indexed = indexedIn(context, source);
  if (!indexed && isShort(readField(context, source, 'length'))) return undefined;
  return mapToPlain(context, arrayLike(context, source, 'float64'), converter(convert));
}

/** `Float64Array` and its kin, by their global names. */
export function typedArrayClass(context: Context, name: string): Term | undefined {
  const scalar = (Object.keys(TYPED_ARRAYS) as ScalarName[]).find(
    (key) => (TYPED_ARRAYS[key] as { name?: string }).name === name,
  );
  if (!scalar || isBigInteger(scalar)) return undefined;
  const { b } = context;
  const allocate = (length: Value): Strided =>
    allocateTyped(context, scalar, length, context.scratch.at(context.site));
  const from = ([source = UNDEFINED, convert]: readonly Term[]): Term =>
    runAlgorithm(
      context,
      'map',
      [arrayLike(context, iterated(context, source), scalar), converter(convert)],
      allocate,
    );
  const construct = (args: readonly Term[]): Term => {
    if (args.length > 1)
      throw new Refusal(
        'UNSUPPORTED',
        'Kernels cannot make a typed array over a buffer.',
        'Take a part of an array with subarray().',
      );
    if (args[0] && !isPrimitive(args[0])) return from(args);
    const length = checkedLength(context, toNumber(b, args[0] ?? constant(b, 0)), scalar, true);
    const array = allocate(length);
    const zero = b.constant(laneType(scalar), 0);
    countUp(b, b.constant('i32', 0), length, (i) =>
      b.store(array.type.accesses[0], array.addressesAt(i)[0], zero),
    );
    return array;
  };
  const members = new Map<string, Term>([
    ['from', opaque('`from`', { call: from })],
    ['of', opaque('`of`', { call: (items) => from([newArray(context, items)]) })],
    ['BYTES_PER_ELEMENT', constant(b, bytesOf(scalar))],
  ]);
  return opaque(`\`${name}\``, { call: construct, member: (key) => members.get(key) });
}
