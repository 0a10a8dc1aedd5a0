/** The less common methods of short arrays, which unroll as the others do. */
import type { Value } from '../../ir/ir.js';
import { Refusal, tooLarge } from '../source/diagnostics.js';
import { iteratorOver } from '../terms/iterator.js';
import { asFloat64, constant, toNumber, truthy } from '../terms/numbers.js';
import { binary } from '../terms/operators.js';
import { arrayFields, boolean, isPrimitive, UNDEFINED, type BooleanTerm, type Term } from '../terms/term.js';
import { stringOf, textOf } from '../terms/text.js';
import { callTerm, isArrayTerm, isTypedArray, requireConstant } from './array-methods.js';
import type { Context } from './context.js';
import { replaceFields } from './object-writes.js';
import { itemsOf, newArray } from './objects.js';
import { areEqual, joinedPieces, truth } from './operations.js';

/** The number of comparisons grows with the square of the length. */
const MAX_SORTED = 32;

/** Swaps only neighbours, so it is stable, as JavaScript's is. */
function sorted(context: Context, items: Term[], compare: Term, isTyped: boolean): Term[] {
  const { b, flow, math } = context;
  if (compare === UNDEFINED && !isTyped)
    throw new Refusal(
      'UNSUPPORTED',
      'JavaScript sorts the numbers of a plain array as text.',
      'Write a loop, or sort((a, b) => a - b).',
    );
  if (items.length > MAX_SORTED)
    throw tooLarge(`it sorts ${items.length} values in registers, and the limit is ${MAX_SORTED}`);
  const goesFirst = (x: Term, y: Term): Value => {
    if (compare !== UNDEFINED)
      return (binary(b, math, '<', callTerm(compare, [x, y]), constant(b, 0)) as BooleanTerm).value;
    // A typed array's own order: −0 before +0, and NaN last.
    const [p, q] = [x, y].map((term) => asFloat64(b, toNumber(b, term)));
    return b.or(b.or(b.lt(p, q), b.ne(q, q)), b.and(b.eq(p, q), b.lt(b.div(1, p), b.div(1, q))));
  };
  for (let end = 1; end < items.length; end++) {
    for (let i = end; i > 0; i--) {
      const [earlier, later] = [items[i - 1], items[i]];
      const swaps = goesFirst(later, earlier);
      [items[i - 1], items[i]] = [flow.select(swaps, later, earlier), flow.select(swaps, earlier, later)];
    }
  }
  return items;
}

export const isSameValueZero = (context: Context, x: Term, y: Term): Value => {
  const { b } = context;
  const same = areEqual(context, x, y, true);
  if (x.kind !== 'number' || y.kind !== 'number') return same;
  return b.or(same, b.and(b.ne(x.value, x.value), b.ne(y.value, y.value)));
};

/** Returns undefined for a method that kernels do not have. */
export function callOtherMethod(
  context: Context,
  array: Term,
  name: string,
  args: readonly Term[],
): Term | undefined {
  const { b, flow, settling } = context;
  const items = itemsOf(context, array);
  const indices = [...items.keys()];
  const [first = UNDEFINED] = args;
  const visit = (i: number, ...before: Term[]): Term =>
    callTerm(first, [...before, itemsOf(context, array)[i], constant(b, i), array]);
  const search = (
    order: number[],
    test: (i: number) => Value,
    found: (i: number) => Term,
    otherwise: Term,
  ): Term =>
    flow.block((label) => {
      for (const i of order) flow.branch(test(i), () => flow.jump(label, found(i)));
      return otherwise;
    });
  const accepts = (i: number): Value => truthy(b, visit(i));
  const changing = <T>(result: T): T => (replaceFields(context, array, arrayFields(items)), result);
  const whole = (term: Term): number => requireConstant(context, term);
  const flattened = (parts: Term[], depth: number): Term[] =>
    parts.flatMap((part) =>
      depth > 0 && !isPrimitive(part) && isArrayTerm(context, part)
        ? flattened(itemsOf(context, part), depth - 1)
        : [part],
    );
  switch (name) {
    case 'sort':
      return changing((sorted(context, items, first, isTypedArray(array)), array));
    case 'toSorted':
      return newArray(context, sorted(context, items, first, isTypedArray(array)));
    case 'toReversed':
      return newArray(context, items.reverse());
    case 'includes': {
      const matches = items
        .slice(args[1] ? whole(args[1]) : 0)
        .map((item) => isSameValueZero(context, item, first));
      return matches.length === 0
        ? truth(context, false)
        : boolean(matches.reduce((any, match) => b.or(any, match)));
    }
    case 'find':
    case 'findLast':
      return search(name === 'find' ? indices : indices.reverse(), accepts, (i) => items[i], UNDEFINED);
    case 'findLastIndex':
      return search(indices.reverse(), accepts, (i) => constant(b, i), constant(b, -1));
    case 'reduceRight':
      return indices
        .reverse()
        .slice(args[1] ? 0 : 1)
        .reduce((total, i) => visit(i, total), args[1] ?? items.at(-1) ?? UNDEFINED);
    case 'filter': {
      const isKept = (i: number): boolean => {
        const kept = settling.settle(accepts(i)).constant;
        if (kept !== undefined) return kept === true;
        if (array.kind === 'object') array.moveToMemory?.();
        throw new Refusal(
          'FORM_DEPENDS_ON_BRANCH',
          'The length of this array depends on the data.',
          'Write a loop that skips the others.',
        );
      };
      return newArray(
        context,
        items.filter((_, i) => isKept(i)),
      );
    }
    case 'flat':
      return newArray(context, flattened(items, args[0] ? whole(first) : 1));
    case 'flatMap':
      return newArray(
        context,
        flattened(
          indices.map((i) => visit(i)),
          1,
        ),
      );
    case 'pop':
    case 'shift':
      return changing(items[name]() ?? UNDEFINED);
    case 'unshift':
      return changing(constant(b, items.unshift(...args)));
    case 'splice':
      return changing(
        newArray(context, items.splice(whole(first), args[1] ? whole(args[1]) : Infinity, ...args.slice(2))),
      );
    case 'join':
      return textOf(joinedPieces(context, array, stringOf(first) ?? ','));
    case 'values':
      return iteratorOver(context, array);
    case 'keys':
    case 'entries': {
      const keys = indices.map((i) => constant(b, i));
      const listed = name === 'keys' ? keys : keys.map((key, i) => newArray(context, [key, items[i]]));
      return iteratorOver(context, newArray(context, listed));
    }
    default:
      return undefined;
  }
}
