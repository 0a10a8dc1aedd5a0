/** The methods of arrays in memory. Their loops are in algorithms.ts; here their arguments are checked and clamped. */
import { isBigInteger } from '../../array/scalars.js';
import { BoundsError } from '../../errors.js';
import { mayAlias, type Value } from '../../ir/ir.js';
import { INT32 } from '../../ir/range.js';
import type { ExplainFault } from '../faults.js';
import { sourceOf } from '../source/definition.js';
import { excerpt, LIMITS, Refusal } from '../source/diagnostics.js';
import type { FunctionSource } from '../source/parse.js';
import { asFloat64, constant, constantOf, integer, toInt32, toNumber, truthy } from '../terms/numbers.js';
import { arithmetic, binary, equals, hasTag } from '../terms/operators.js';
import {
  boolean,
  opaque,
  Precision,
  Tag,
  UNDEFINED,
  unusable,
  type Indexed,
  type NumberTerm,
  type Opaque,
  type Term,
  type Unusable,
} from '../terms/term.js';
import { callTerm, isArrayTerm } from '../trace/array-methods.js';
import { Scope, type Context } from '../trace/context.js';
import { mathFunction } from '../trace/math-functions.js';
import { dereference, indexedIn, itemsOf, newArray, readField } from '../trace/objects.js';
import { ALGORITHMS, type Make } from './algorithms.js';
import { allocatePlain, Plain, PlainType } from './plain.js';
import { RUN_LENGTH, sortNumbers } from './sort-numbers.js';
import { USUAL_MAX_LENGTH } from './span-type.js';
import { lengthTerm, type Span } from './span.js';
import { Strided } from './strided.js';

type Method = (args: readonly Term[]) => Term;

const fn = (call: Method): Opaque => opaque('a function', { call });

/** Traces one of the algorithms. Errors point at the method's call, and not into the library. */
export function runAlgorithm(
  context: Context,
  name: keyof typeof ALGORITHMS,
  args: readonly Term[],
  like?: (length: Value) => Span,
): Term {
  const { site } = context;
  const lengthIn = (term: Term): Value => toInt32(context.b, term as NumberTerm);
  const make: Record<keyof Make, Method> = {
    like: ([length]) => like!(lengthIn(length)),
    withLength: ([array, length]) => {
      if (array instanceof Strided) return array.part(context.b.constant('i32', 0), lengthIn(length));
      (array as Plain).setLength(lengthIn(length));
      return array;
    },
    dropFirst: ([array]) => ((array as Plain).dropFirst(), UNDEFINED),
  };
  const { node, text } = sourceOf(ALGORITHMS[name]);
  const scope = new Scope({ text, siteOf: () => site } as unknown as FunctionSource, () => undefined);
  const maker = opaque('make', { member: (key) => fn(make[key as keyof Make]) });
  return callTerm(context.closure(node, scope), [maker, ...args]);
}

/** A position as `slice` and its kin take one: cut to a whole number, counted from the end if negative, and clamped. */
export function clampedPosition(
  { b }: Context,
  given: Term | undefined,
  length: Value,
  otherwise: Value,
): Value {
  if (!given || given === UNDEFINED) return otherwise;
  const number = toNumber(b, given);
  const position = number.value.type === 'i32' ? number.value : b.convert('i32', asFloat64(b, number));
  const clamped = b.select(b.lt(position, 0), b.max(b.add(length, position), 0), b.min(position, length));
  return given.kind === 'mixed' ? b.select(hasTag(b, given, Tag.undefined), otherwise, clamped) : clamped;
}

/** A new array like `source`, with its elements from `start` on. */
export function copyOf(
  context: Context,
  source: Span,
  start: Value,
  count: Value,
  copy = source.allocateLike(count, context.scratch.at(context.site, 'copy')),
): Span {
  const { b } = context;
  runAlgorithm(context, 'copy', [source, lengthTerm(b, start), copy, constant(b, 0), lengthTerm(b, count)]);
  return copy;
}

export function methodOf(context: Context, array: Span, name: string): Term | undefined {
  const methods = {
    ...readingMethods(context, array),
    ...writingMethods(context, array),
    ...(array instanceof Plain ? growingMethods(context, array) : {}),
  };
  return Object.hasOwn(methods, name) ? opaque(`\`${name}\``, { call: methods[name] }) : undefined;
}

/** What the methods of one array share. The length is read when a method is called. */
function toolsFor(
  context: Context,
  array: Span,
): {
  zero: Value;
  count: (value: Value) => NumberTerm;
  run: (name: keyof typeof ALGORITHMS, ...args: Term[]) => Term;
  between: (start?: Term, end?: Term) => [start: Value, count: Value];
} {
  const { b } = context;
  const zero = b.constant('i32', 0);
  const like = (length: Value): Span => array.allocateLike(length, context.scratch.at(context.site, 'like'));
  return {
    zero,
    count: (value) => lengthTerm(b, value, Math.max(USUAL_MAX_LENGTH, array.length().range!.high)),
    run: (name, ...args) => runAlgorithm(context, name, [array, ...args], like),
    between: (start, end) => {
      const length = array.length().value;
      const [first, last] = [
        clampedPosition(context, start, length, zero),
        clampedPosition(context, end, length, length),
      ];
      return [first, first === zero ? last : b.max(b.sub(last, first), 0)];
    },
  };
}

function readingMethods(context: Context, array: Span): Record<string, Method> {
  const { b, flow } = context;
  const { zero, count, run, between } = toolsFor(context, array);
  const last = (): NumberTerm => arithmetic(b, 'sub', array.length(), constant(b, 1));
  const first = (accepts: Term = UNDEFINED, from?: Term): NumberTerm =>
    run('findIndex', accepts, count(between(from)[0])) as NumberTerm;
  const final = (accepts: Term = UNDEFINED, from = last()): NumberTerm =>
    run('findLastIndex', accepts, from) as NumberTerm;
  const isFound = ({ value }: NumberTerm): Value => b.ge(value, 0);
  const found = (index: NumberTerm): Term =>
    flow.choose(
      isFound(index),
      () => array.read(index),
      () => UNDEFINED,
    );
  const equalTo = (wanted: Term = UNDEFINED): Term => fn(([item]) => boolean(equals(b, item, wanted, true)));
  const isNaN = (term: Term): Value => b.not(equals(b, term, term, true));
  const fromEnd = (given: Term): NumberTerm => {
    const index = b.convert('i32', asFloat64(b, toNumber(b, given)));
    return integer(
      b,
      b.select(b.lt(index, 0), b.add(index, array.length().value), index),
      INT32,
      Precision.adaptive,
    );
  };
  const reducing =
    (name: 'reduce' | 'reduceRight'): Method =>
    ([combine = UNDEFINED, initial]) =>
      run(
        name,
        combine,
        initial ?? array.read(name === 'reduce' ? constant(b, 0) : last()),
        constant(b, initial ? 0 : 1),
      );
  const sequenceOf = (read: Indexed['read']): Term =>
    opaque('an iterator', { indexed: { length: () => array.length(), read } });
  const changedCopy =
    (method: string): Method =>
    (args) =>
      callTerm(copyOf(context, array, ...between()).member(method)!, args);
  return {
    forEach: ([visit = UNDEFINED]) => run('forEach', visit),
    map: ([visit = UNDEFINED]) =>
      array instanceof Strided && array.scalar && array.scalar !== 'bool'
        ? run('map', visit)
        : mapToPlain(context, array, visit),
    filter: ([accepts = UNDEFINED]) => run('filter', accepts),
    reduce: reducing('reduce'),
    reduceRight: reducing('reduceRight'),
    findIndex: ([accepts]) => first(accepts),
    findLastIndex: ([accepts]) => final(accepts),
    find: ([accepts]) => found(first(accepts)),
    findLast: ([accepts]) => found(final(accepts)),
    some: ([accepts]) => boolean(isFound(first(accepts))),
    every: ([accepts = UNDEFINED]) =>
      boolean(b.not(isFound(first(fn((args) => boolean(b.not(truthy(b, callTerm(accepts, args))))))))),
    indexOf: ([wanted, from]) => first(equalTo(wanted), from),
    lastIndexOf: ([wanted, from]) =>
      final(
        equalTo(wanted),
        from ? integer(b, b.min(fromEnd(from).value, last().value), INT32, Precision.adaptive) : last(),
      ),
    includes: ([wanted = UNDEFINED, from]) =>
      boolean(
        isFound(
          first(
            fn(([item]) => boolean(b.or(equals(b, item, wanted, true), b.and(isNaN(item), isNaN(wanted))))),
            from,
          ),
        ),
      ),
    at: ([index = UNDEFINED]) => array.read(fromEnd(index)),
    slice: ([start, end]) => copyOf(context, array, ...between(start, end)),
    ...(array instanceof Strided
      ? { subarray: ([start, end]: readonly Term[]) => array.part(...between(start, end)) }
      : {}),
    toSorted: changedCopy('sort'),
    toReversed: changedCopy('reverse'),
    values: () => sequenceOf((index) => array.read(index)),
    keys: () => sequenceOf((index) => index),
    entries: () => sequenceOf((index) => newArray(context, [index, array.read(index)])),
    with: ([index = UNDEFINED, value = UNDEFINED]) => {
      const copy = copyOf(context, array, zero, array.length().value);
      copy.write(fromEnd(index), value);
      return copy;
    },
  };
}

export const mapToPlain = (context: Context, source: Term, visit: Term): Term =>
  runAlgorithm(context, 'map', [source, visit], (length) =>
    allocatePlain(context, length, context.scratch.at(context.site, 'like')),
  );

function writingMethods(context: Context, array: Span): Record<string, Method> {
  const { b, flow, faults } = context;
  const { zero, count, run, between } = toolsFor(context, array);
  const changing =
    (change: (args: readonly Term[]) => unknown): Method =>
    (args) => (array.requireWritable(), change(args), array);
  return {
    fill: ([value = UNDEFINED, start, end]) => {
      array.requireWritable();
      const [first, length] = between(start, end);
      const stop = first === zero ? length : b.add(first, length);
      if (!(array instanceof Plain)) return (run('fill', value, count(first), count(stop)), array);
      array.fill(array.box(value), first, stop);
      return start ? array : array.withType(new PlainType(array.type.sites, false), array.values);
    },
    reverse: changing(() => run('reverse')),
    sort: changing(([compare]) => sort(context, array, compare)),
    copyWithin: changing(([target, start, end]) => {
      const [[to, room], [from, length]] = [between(target), between(start, end)];
      const [source, destination, moved] = [from, to, b.min(length, room)].map(count);
      flow.choose(
        b.lt(from, to),
        () => run('copyBackwards', source, destination, moved),
        () => run('copy', source, array, destination, moved),
      );
    }),
    set: ([given = UNDEFINED, offset = constant(b, 0)]) => {
      array.requireWritable();
      const { site } = context;
      const source =
        given instanceof Strided && mayOverlap(given, array)
          ? copyOf(context, given, zero, given.length().value)
          : given;
      const length = toNumber(b, readField(context, source, 'length'));
      const [start, size, extent] = [toNumber(b, offset), length, array.length()].map((term) =>
        b.trunc(asFloat64(b, term)),
      );
      const explain: ExplainFault = ([from, elements, all]) =>
        new BoundsError(
          'OUT_OF_BOUNDS',
          `${elements} elements from index ${from} on do not fit an extent of ${all}.\n${excerpt(site)}`,
        );
      b.check(b.not(b.and(b.ge(start, 0), b.le(b.add(start, size), extent))), faults.add(explain), [
        start,
        size,
        extent,
      ]);
      runAlgorithm(context, 'copy', [source, constant(b, 0), array, count(b.convert('i32', start)), length]);
      return UNDEFINED;
    },
  };
}

const mayOverlap = (source: Strided, target: Span): boolean =>
  target instanceof Strided &&
  source.type.accesses.some((access) => target.type.accesses.some((other) => mayAlias(access, other)));

function sort(context: Context, array: Span, compare: Term | undefined): void {
  const { b, math } = context;
  const { run } = toolsFor(context, array);
  const isGreater = (x: Term, y: Term): Term => binary(b, math, '>', x, y);
  const length = constant(b, RUN_LENGTH);
  const inOrderOf = (comesAfter: Term): void => {
    for (const part of ['sortRuns', 'mergeRuns'] as const) run(part, length, comesAfter);
  };
  if (compare && compare !== UNDEFINED)
    return inOrderOf(fn((pair) => isGreater(callTerm(compare, pair), constant(b, 0))));
  if (!(array instanceof Strided) || array.type.isPlain)
    throw new Refusal(
      'UNSUPPORTED',
      'JavaScript sorts the numbers of a plain array as text.',
      'Write sort((a, b) => a - b).',
    );
  const rises = fn(([x, y]) => isGreater(x, y));
  if (!array.scalar || isBigInteger(array.scalar) || array.scalar === 'uint32') return inOrderOf(rises);
  sortNumbers(context, array, () => run('mergeRuns', length, rises));
}

function growingMethods(context: Context, array: Plain): Record<string, Method> {
  const { run } = toolsFor(context, array);
  return {
    push: (items) => (append(context, array, items), array.length()),
    pop: () => run('pop'),
    shift: () => run('shift'),
    concat: (parts) => {
      const copy = copyOf(context, array, context.b.constant('i32', 0), array.length().value) as Plain;
      for (const part of parts)
        append(context, copy, isArrayTerm(context, part) ? spreadItems(context, part) : [part]);
      return copy;
    },
  };
}

const spreads = new WeakMap<Term, Term>();

/** What `...term` gives. An array whose length is no constant stays one item, for `append` or `foldSpreads` to open. */
export function spreadItems(context: Context, term: Term): Term[] {
  const length = indexedIn(context, term)?.length();
  if (!length || (constantOf(length) ?? Infinity) <= LIMITS.arrayLength) return itemsOf(context, term);
  const problem =
    'An array whose length is known only at run time can be spread only into an array, push, Math.min or Math.max.';
  const item = unusable(new Refusal('NOT_CONSTANT', problem, 'Pass the array itself.', context.site));
  spreads.set(item, dereference(context, term));
  return [item];
}

export const isSpread = (item: Term): boolean => spreads.has(item);

export function append(context: Context, array: Plain, items: readonly Term[]): void {
  const { b } = context;
  for (const item of items) {
    const source = spreads.get(item);
    const [end, added] = [array.length(), source ? indexedIn(context, source)!.length() : constant(b, 1)];
    array.setLength(b.add(end.value, added.value));
    if (source) runAlgorithm(context, 'copy', [source, constant(b, 0), array, end, added]);
    else array.store(end.value, item);
  }
}

/** Makes one number of each array that is spread into `Math.min` or `Math.max`. `callee` is the path that is called. */
export function foldSpreads(context: Context, callee: string | undefined, args: Term[]): Term[] {
  return args.map((arg) => {
    const source = spreads.get(arg);
    if (!source || callee?.endsWith('.push')) return arg;
    if (callee !== 'Math.min' && callee !== 'Math.max') throw (arg as Unusable).why;
    const extreme = mathFunction(context, callee.slice('Math.'.length))!;
    return runAlgorithm(context, 'reduce', [
      source,
      fn(([total, item]) => extreme([total, item])),
      extreme([]),
      constant(context.b, 0),
    ]);
  });
}
