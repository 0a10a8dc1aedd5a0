/** The method `sort` of an array in memory. */
import { isBigInteger } from '../../array/scalars.js';
import type { Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { constant } from '../terms/numbers.js';
import { binary, hasTag, withoutTags } from '../terms/operators.js';
import { boolean, Tag, UNDEFINED, type NumberTerm, type Term } from '../terms/term.js';
import { callTerm, isTypedArray } from '../trace/array-methods.js';
import type { Context } from '../trace/context.js';
import { requireNoHoles } from './holes.js';
import { fn, runAlgorithm } from './methods.js';
import { RUN_LENGTH, sortNumbers } from './sort-numbers.js';
import { countUp, type Span } from './span.js';
import { allocateTyped, Strided } from './strided.js';

function runPart(context: Context, part: 'sortRuns' | 'mergeRuns', array: Span, comesAfter: Term): void {
  runAlgorithm(context, part, [array, constant(context.b, RUN_LENGTH), comesAfter], (length) =>
    array.allocateLike(length, context.scratch.at(context.site, 'like')),
  );
}

function sortBy(context: Context, array: Span, comesAfter: Term): void {
  for (const part of ['sortRuns', 'mergeRuns'] as const) runPart(context, part, array, comesAfter);
}

/** Rows and structs stay where they are until their order is known. */
function sortIndirectly(context: Context, array: Span, comesAfter: Term): void {
  const { b, scratch, site } = context;
  const length = array.length().value;
  const order = allocateTyped(context, 'int32', length, scratch.at(site, 'order'));
  countUp(b, b.constant('i32', 0), length, (i) =>
    b.store(order.type.accesses[0], order.addressesAt(i)[0], i),
  );
  sortBy(
    context,
    order,
    fn((pair) =>
      callTerm(
        comesAfter,
        pair.map((index) => array.read(index as NumberTerm)),
      ),
    ),
  );
  runAlgorithm(context, 'permute', [array, order]);
}

/**
 * V8 asks whether `compare(earlier, later) > 0` in a typed array, and `compare(later, earlier) < 0` in a plain one.
 * Doing the same keeps its order of ties where a comparator never gives 0. Undefined goes last, and is not compared.
 */
function orderOf({ b, flow, math }: Context, compare: Term, isTyped: boolean): Term {
  if (isTyped) return fn((pair) => binary(b, math, '>', callTerm(compare, pair), constant(b, 0)));
  const isUndefined = (term: Term): Value => hasTag(b, term, Tag.undefined);
  return fn(([earlier, later]) =>
    flow.choose(
      b.or(isUndefined(earlier), isUndefined(later)),
      () => boolean(b.not(isUndefined(later))),
      () => {
        const pair = [later, earlier].map((term) => withoutTags(term, Tag.undefined));
        return binary(b, math, '<', callTerm(compare, pair), constant(b, 0));
      },
    ),
  );
}

export function sort(context: Context, array: Span, compare: Term | undefined): void {
  if (compare && compare !== UNDEFINED) {
    requireNoHoles(array);
    const isOfPlaces = array instanceof Strided && !array.scalar;
    return (isOfPlaces ? sortIndirectly : sortBy)(
      context,
      array,
      orderOf(context, compare, isTypedArray(array)),
    );
  }
  if (!(array instanceof Strided) || !array.scalar || array.type.isPlain)
    throw new Refusal(
      'UNSUPPORTED',
      'JavaScript sorts the numbers of a plain array as text.',
      'Write sort((a, b) => a - b).',
    );
  const rises = fn(([x, y]) => binary(context.b, context.math, '>', x, y));
  if (isBigInteger(array.scalar) || array.scalar === 'uint32') return sortBy(context, array, rises);
  sortNumbers(context, array, () => runPart(context, 'mergeRuns', array, rises));
}
