/** The methods that only plain arrays have, and spreading. */
import type { Value } from '../../ir/ir.js';
import { LIMITS, Refusal } from '../source/diagnostics.js';
import { asFloat64, constant, constantOf, toNumber } from '../terms/numbers.js';
import { hasTag } from '../terms/operators.js';
import { isPrimitive, Tag, UNDEFINED, unusable, type Term, type Unusable } from '../terms/term.js';
import { callTerm, isArrayTerm, requireConstant } from '../trace/array-methods.js';
import type { Context } from '../trace/context.js';
import { mathFunction } from '../trace/math-functions.js';
import { dereference, indexedIn, itemsOf } from '../trace/objects.js';
import { keepingHoles, skippingHoles } from './holes.js';
import { clampedPosition, copyOf, fn, moveWithin, runAlgorithm, type Method } from './methods.js';
import { allocatePlain, type Plain } from './plain.js';
import { lengthTerm, Span } from './span.js';

const emptyArray = (context: Context): Plain =>
  allocatePlain(context, context.b.constant('i32', 0), context.scratch.at(context.site, 'joined'));

/** Those that make a new array, and so serve an operand too. */
export function joiningMethods(context: Context, array: Span): Record<string, Method> {
  const isArray = (term: Term): boolean => !isPrimitive(term) && isArrayTerm(context, term);
  const flatten = (out: Plain, source: Span, depth: number, convert?: Term): Plain => {
    const add = (item: Term, levels: number): unknown => {
      if (item.kind === 'mixed' && item.object)
        return context.flow.choose(
          hasTag(context.b, item, Tag.object),
          () => (add(item.object!, levels), UNDEFINED),
          () => (
            add({ ...item, object: undefined, possibleTags: item.possibleTags & ~Tag.object }, levels),
            UNDEFINED
          ),
        );
      if (levels < 1 || !isArray(item)) return append(context, out, [item]);
      if (item instanceof Span) return flatten(out, item as Span, levels - 1);
      return itemsOf(context, item).forEach((part) => add(part, levels - 1));
    };
    const visit = fn((args) => (add(convert ? callTerm(convert, args) : args[0], depth), UNDEFINED));
    runAlgorithm(context, 'forEach', [source, skippingHoles(source, visit)]);
    return out;
  };
  return {
    concat: (parts) => {
      const out = emptyArray(context);
      for (const part of [array, ...parts]) {
        const whole = part instanceof Span ? keepingHoles(part) : part;
        append(context, out, isArrayTerm(context, part) ? spreadItems(context, whole) : [part]);
      }
      return out;
    },
    flat: ([depth]) => flatten(emptyArray(context), array, depth ? requireConstant(context, depth) : 1),
    flatMap: ([convert = UNDEFINED]) => flatten(emptyArray(context), array, 1, convert),
  };
}

export function growingMethods(context: Context, array: Plain): Record<string, Method> {
  const { b } = context;
  const zero = b.constant('i32', 0);
  const replace = (start: Value, removed: Value, items: readonly Term[]): void => {
    const spread = items.find(isSpread);
    if (spread) throw (spread as Unusable).why;
    const before = array.length().value;
    const [end, newEnd] = [b.add(start, removed), b.add(start, items.length)];
    const after = b.add(b.sub(before, removed), items.length);
    if (items.length > 0) array.setLength(b.max(before, after));
    moveWithin(context, array, end, newEnd, b.sub(before, end));
    array.setLength(after);
    items.forEach((item, i) => array.store(b.add(start, i), item));
  };
  return {
    push: (items) => (append(context, array, items), array.length()),
    pop: () => runAlgorithm(context, 'pop', [array]),
    shift: () => runAlgorithm(context, 'shift', [array]),
    unshift: (items) => (replace(zero, zero, items), array.length()),
    splice: ([first, count, ...items]) => {
      const length = array.length().value;
      const start = clampedPosition(context, first, length, first ? zero : length);
      const rest = b.sub(length, start);
      const removed = count
        ? b.min(b.max(b.convert('i32', asFloat64(b, toNumber(b, count))), 0), rest)
        : rest;
      const copy = copyOf(context, keepingHoles(array), start, removed);
      replace(start, removed, items);
      return copy;
    },
  };
}

/** What `...rest` takes of an array in memory, after `from` elements. */
export function restOf(context: Context, term: Term, from: number): Term {
  const { b } = context;
  const [first] = spreadItems(context, term);
  if (!first || !isSpread(first)) return context.newArray(itemsOf(context, term).slice(from));
  const count = b.max(b.sub(indexedIn(context, term)!.length().value, from), 0);
  const out = allocatePlain(context, count, context.scratch.at(context.site, 'rest'));
  runAlgorithm(context, 'copy', [term, constant(b, from), out, constant(b, 0), lengthTerm(b, count)]);
  return out;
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
