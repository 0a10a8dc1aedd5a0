/** Methods of the short arrays inside a kernel. Their loops unroll. */
import type { Value } from '../../ir/ir.js';
import { isSpread } from '../arrays/plain-methods.js';
import { Refusal } from '../source/diagnostics.js';
import { originsOf } from '../terms/forms.js';
import { constant, constantOf, truthy } from '../terms/numbers.js';
import {
  arrayFields,
  boolean,
  fieldsIn,
  HOLE,
  UNDEFINED,
  wrongKind,
  type Opaque,
  type Term,
} from '../terms/term.js';
import type { Context } from './context.js';
import { replaceFields } from './object-writes.js';
import { fieldsOf, itemsOf, newArray, readField } from './objects.js';
import { areEqual } from './operations.js';
import { callOtherMethod } from './short-arrays.js';

export function callTerm(callee: Term, args: readonly Term[], self: Term = UNDEFINED): Term {
  if (callee.kind === 'opaque' && callee.call) return callee.call(args, self);
  throw wrongKind(
    callee,
    'a function',
    'Kernels call inner functions, listed helpers and the functions of Math.',
  );
}

export function requireConstant({ settling }: Context, term: Term): number {
  const known =
    term.kind === 'number' ? (settling.settle(term.value).constant as number | undefined) : undefined;
  if (known !== undefined) return known;
  throw new Refusal(
    'NOT_CONSTANT',
    'This length or position in an array must be known when the kernel is compiled.',
    'Use a literal. Only array[i] takes a position that is computed.',
  );
}

export const isTypedArray = (term: Term): boolean => term.kind === 'opaque' && term.list === 'typed';

export function isArrayTerm({ flow }: Context, term: Term): boolean {
  if (term.kind === 'opaque') return term.list === 'plain';
  if ((term.kind === 'unusable' && !term.pieces) || (term.kind === 'mixed' && term.object))
    throw wrongKind(term, '', '');
  const fields = fieldsIn(flow.state, term);
  if (fields?.kind === 'unusable') throw fields.why;
  return fields?.isArray === true;
}

// prettier-ignore
const UNROLLED_METHODS = ['map', 'forEach', 'reduce', 'some', 'every', 'findIndex', 'indexOf', 'at', 'slice', 'concat', 'push', 'fill', 'reverse'];

function needsMemory(method: string, args: readonly Term[], dependsOnData: boolean): boolean {
  if (method === 'push') return dependsOnData || args.some(isSpread);
  if (method === 'concat') return args.some((arg) => arg.kind === 'opaque' && arg.movable);
  const positions = method === 'fill' ? args.slice(1) : method === 'slice' || method === 'at' ? args : [];
  return (
    !UNROLLED_METHODS.includes(method) || positions.some((position) => constantOf(position) === undefined)
  );
}

/** Returns undefined for a method that kernels do not have. */
export function callArrayMethod(
  context: Context,
  array: Term,
  name: string,
  args: readonly Term[],
): Term | undefined {
  const { b, flow } = context;
  const items = itemsOf(context, array);
  if (
    context.inLoopKernel &&
    array.kind === 'object' &&
    needsMemory(name, args, array.born < flow.decidedSince)
  )
    for (const origin of originsOf(array)) origin.moveToMemory?.();
  if (isTypedArray(array) && /^(map|slice|filter|to[A-Z].*)$/.test(name)) {
    const made = callArrayMethod(context, newArray(context, items), name, args);
    return made && callTerm(context.builtin([(array as Opaque).className!])!, [made]);
  }
  // JavaScript's methods skip or keep the holes of Array(n).
  if (name !== 'fill' && name !== 'push' && [...fieldsOf(context, array).entries.values()].includes(HOLE))
    throw new Refusal(
      'NOT_SET',
      'This array has elements that were never set.',
      'Start from Array(n).fill(0).',
    );
  // Each item is read when its turn comes, since the callback may have changed it.
  const visit = (i: number, ...before: Term[]): Term =>
    callTerm(args[0] ?? UNDEFINED, [...before, readField(context, array, String(i)), constant(b, i), array]);
  /** What `found` gives for the first item whose `test` holds, else `otherwise`. */
  const search = (test: (i: number) => Value, found: (i: number) => Term, otherwise: Term): Term =>
    flow.block((label) => {
      items.forEach((_, i) => flow.branch(test(i), () => flow.jump(label, found(i))));
      return otherwise;
    });
  const accepts = (i: number): Value => truthy(b, visit(i));
  const [yes, no] = [true, false].map((value) => boolean(b.constant('bool', value)));
  const replace = (updated: Term[]): Term => (replaceFields(context, array, arrayFields(updated)), array);
  const bounds = (from: number): number[] => args.slice(from).map((arg) => requireConstant(context, arg));
  switch (name) {
    case 'map':
      return context.newArray(items.map((_, i) => visit(i)));
    case 'forEach':
      items.forEach((_, i) => visit(i));
      return UNDEFINED;
    case 'reduce': {
      let total = args[1] ?? items[0] ?? UNDEFINED;
      for (let i = args.length > 1 ? 0 : 1; i < items.length; i++) total = visit(i, total);
      return total;
    }
    case 'some':
      return search(accepts, () => yes, no);
    case 'every':
      return search(
        (i) => b.not(accepts(i)),
        () => no,
        yes,
      );
    case 'findIndex':
      return search(accepts, (i) => constant(b, i), constant(b, -1));
    case 'indexOf':
      if (args.length !== 1) return undefined;
      return search(
        (i) => areEqual(context, items[i], args[0], true),
        (i) => constant(b, i),
        constant(b, -1),
      );
    case 'at':
      return readField(context, array, String(bounds(0)[0] + (bounds(0)[0] < 0 ? items.length : 0)));
    case 'slice':
      return context.newArray(items.slice(...bounds(0)));
    case 'concat':
      return context.newArray([
        ...items,
        ...args.flatMap((arg) => (isArrayTerm(context, arg) ? itemsOf(context, arg) : [arg])),
      ]);
    case 'push':
      replace([...fieldsOf(context, array).entries.values(), ...args]);
      return constant(b, items.length + args.length);
    case 'fill':
      return replace(items.fill(args[0] ?? UNDEFINED, ...bounds(1)));
    case 'reverse':
      return replace(items.reverse());
    default:
      return callOtherMethod(context, array, name, args);
  }
}
