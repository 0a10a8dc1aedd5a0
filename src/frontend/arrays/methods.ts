/** The methods of arrays in memory. Their loops are in algorithms.ts; here their arguments are checked and clamped. */
import { BoundsError } from '../../errors.js';
import { mayAlias, type Value } from '../../ir/ir.js';
import { INT32 } from '../../ir/range.js';
import type { ExplainFault } from '../faults.js';
import { sourceOf } from '../source/definition.js';
import { excerpt } from '../source/diagnostics.js';
import type { FunctionSource } from '../source/parse.js';
import { iteratorOver } from '../terms/iterator.js';
import { asFloat64, constant, integer, toInt32, toNumber, truthy } from '../terms/numbers.js';
import { arithmetic, hasTag } from '../terms/operators.js';
import {
  boolean,
  opaque,
  Precision,
  Tag,
  UNDEFINED,
  type Indexed,
  type NumberTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { callTerm } from '../trace/array-methods.js';
import { Scope, type Context } from '../trace/context.js';
import { newArray, readField } from '../trace/objects.js';
import { areEqual } from '../trace/operations.js';
import { ALGORITHMS, type Make } from './algorithms.js';
import { keepingHoles, requireNoHoles, skippingHoles } from './holes.js';
import { growingMethods, joiningMethods } from './plain-methods.js';
import { allocatePlain, Plain, PlainType } from './plain.js';
import { sort } from './sort.js';
import { USUAL_MAX_LENGTH } from './span-type.js';
import { lengthTerm, type Span } from './span.js';
import { Strided } from './strided.js';

export type Method = (args: readonly Term[]) => Term;

export const fn = (call: Method): Opaque => opaque('a function', { call });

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

/** Copies `count` elements to another place in their array, which may overlap the first. */
export function moveWithin(context: Context, array: Span, from: Value, to: Value, count: Value): void {
  const same = keepingHoles(array);
  const [source, destination, moved] = [from, to, count].map(toolsFor(context, array).count);
  context.flow.choose(
    context.b.lt(from, to),
    () => runAlgorithm(context, 'copyBackwards', [same, source, destination, moved]),
    () => runAlgorithm(context, 'copy', [same, source, same, destination, moved]),
  );
}

export function methodOf(context: Context, array: Span, name: string): Term | undefined {
  if (name === 'constructor') return context.builtin([(array as Opaque).className ?? 'Array']);
  const methods = {
    ...readingMethods(context, array),
    ...writingMethods(context, array),
    ...(array instanceof Strided && array.list === 'typed' ? {} : joiningMethods(context, array)),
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
  const present = (visit?: Term): Term => skippingHoles(array, visit);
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
  const equalTo = (wanted: Term = UNDEFINED): Term =>
    fn(([item]) => boolean(areEqual(context, item, wanted, true)));
  const isNaN = (term: Term): Value => b.not(areEqual(context, term, term, true));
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
    ([combine, initial]) => {
      const start = name === 'reduce' ? constant(b, 0) : last();
      const total = initial ?? array.read(start);
      if (!initial) requireNoHoles(array, toInt32(b, start));
      return run(name, present(combine), total, constant(b, initial ? 0 : 1));
    };
  const sequenceOf = (read: Indexed['read']): Term => {
    const length = (): NumberTerm => array.length();
    return iteratorOver(context, opaque('an iterator', { indexed: { length, read }, member: length }));
  };
  const changedCopy =
    (method: string): Method =>
    (args) =>
      callTerm(copyOf(context, array, ...between()).member(method)!, args);
  return {
    forEach: ([visit = UNDEFINED]) =>
      run('forEach', present(fn((args) => (callTerm(visit, args), UNDEFINED)))),
    map: ([visit = UNDEFINED]) => {
      requireNoHoles(array);
      return array instanceof Strided && array.scalar && array.scalar !== 'bool'
        ? run('map', visit)
        : mapToPlain(context, array, visit);
    },
    filter: ([accepts]) => run('filter', present(accepts)),
    reduce: reducing('reduce'),
    reduceRight: reducing('reduceRight'),
    findIndex: ([accepts]) => first(accepts),
    findLastIndex: ([accepts]) => final(accepts),
    find: ([accepts]) => found(first(accepts)),
    findLast: ([accepts]) => found(final(accepts)),
    some: ([accepts]) => boolean(isFound(first(present(accepts)))),
    every: ([accepts = UNDEFINED]) =>
      boolean(
        b.not(isFound(first(present(fn((args) => boolean(b.not(truthy(b, callTerm(accepts, args))))))))),
      ),
    indexOf: ([wanted, from]) => first(present(equalTo(wanted)), from),
    lastIndexOf: ([wanted, from]) =>
      final(
        present(equalTo(wanted)),
        from ? integer(b, b.min(fromEnd(from).value, last().value), INT32, Precision.adaptive) : last(),
      ),
    includes: ([wanted = UNDEFINED, from]) =>
      boolean(
        isFound(
          first(
            fn(([item]) =>
              boolean(b.or(areEqual(context, item, wanted, true), b.and(isNaN(item), isNaN(wanted)))),
            ),
            from,
          ),
        ),
      ),
    at: ([index = UNDEFINED]) => array.read(fromEnd(index)),
    slice: ([start, end]) => copyOf(context, keepingHoles(array), ...between(start, end)),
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
  const { b, faults } = context;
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
    reverse: changing(() => runAlgorithm(context, 'reverse', [keepingHoles(array)])),
    sort: changing(([compare]) => sort(context, array, compare)),
    copyWithin: changing(([target, start, end]) => {
      const [[to, room], [from, length]] = [between(target), between(start, end)];
      moveWithin(context, array, from, to, b.min(length, room));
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
