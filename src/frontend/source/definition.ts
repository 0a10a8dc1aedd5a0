/** What the compiler can learn of a function: its text, and the outer names that were listed for it. */
import { closures } from '#closures';
import type { AnyNode } from 'acorn';
import { KernelError, describeValue } from '../../errors.js';
import { Refusal, wholeOf } from './diagnostics.js';
import { sourceOfText, type FunctionSource, type Origin } from './parse.js';
import { pathOf } from './syntax.js';
import { TEXT, isFromText } from './text-mark.js';

export { isFromText };

export type AnyFunction = (...args: never[]) => unknown;

/** Registered, so that generated code can list outer names without importing the library. */
const OUTER = /* @__PURE__ */ Symbol.for('broadside.outer');

interface Annotated extends AnyFunction {
  [OUTER]?: (() => readonly unknown[]) & Annotated;
  [TEXT]?: string;
}

/**
 * Lists the outer names that `fn` uses, since a function's source does not carry its closure. Returns `fn`.
 * Functions in the list are inlined; numbers, also inside objects and arrays, are read at each call.
 * @example
 * const gain = 3;
 * const louder = kernel((x: number) => gain * x, () => [gain]);
 * map(louder, rt.array([1, 2])).toArray(); // → [3, 6]
 */
export function kernel<Args extends unknown[], Result>(
  fn: (...args: Args) => Result,
  outer?: () => readonly unknown[],
): (...args: Args) => Result {
  requireFunction(fn);
  if (outer === undefined) return fn;
  if (typeof outer !== 'function') {
    throw new KernelError(
      'BAD_OUTER_LIST',
      `The outer names go in a function, as in kernel(fn, () => [gain]); got ${describeValue(outer)}.`,
    );
  }
  // Not enumerable, so that `Object.assign` does not hand it to another function.
  return Object.defineProperty(fn, OUTER, { value: outer, writable: true });
}

/**
 * A kernel from its source text, which is compiled and never evaluated. `outer` gives its outer names their values.
 * The result works in every operation, but cannot be called as JavaScript.
 * @example map(kernelFromText('(x) => gain * x', { gain: 3 }), rt.array([1, 2])).toArray(); // → [3, 6]
 */
export function kernelFromText<Result = number>(
  text: string,
  outer: Readonly<Record<string, unknown>> = {},
): (...operands: unknown[]) => Result {
  if (typeof text !== 'string') {
    throw new KernelError('NOT_A_FUNCTION', `kernelFromText takes a string; got ${describeValue(text)}.`);
  }
  const names = Object.keys(outer);
  const list = Object.assign(() => names.map((name) => outer[name]), { [TEXT]: `() => [${names.join()}]` });
  const refuse = (): never => {
    throw new KernelError(
      'NOT_CALLABLE',
      'A kernel made from text runs only in operations such as assign and map.',
    );
  };
  return kernel(Object.assign(refuse, { [TEXT]: text.replace(/;\s*$/, '') }), list);
}

export function requireFunction(fn: unknown): asserts fn is AnyFunction {
  if (typeof fn === 'function') return;
  throw new KernelError(
    'NOT_A_FUNCTION',
    `A kernel is a function, such as (x) => x * 2; got ${describeValue(fn)}.`,
  );
}

const lasting = new WeakMap<AnyFunction, Origin>();
/**
 * Many kernels are new closures on each call, which cost more to remember than to read. One that lasts is soon picked:
 * the period is prime, so that it does not fall in step with a program's calls.
 */
const REMEMBER_EVERY = 61;
let lookups = 0;

const textOf = (fn: AnyFunction): FunctionSource =>
  sourceOfText((fn as Annotated)[TEXT] ?? Function.prototype.toString.call(fn));

export function originOf(fn: AnyFunction): Origin {
  const known = lasting.get(fn);
  if (known) return known;
  // Asking where a function was written is faster than asking for its text.
  const place = closures.placeOf(fn);
  const origin = place
    ? (place.origin ??= { source: textOf(fn), isPlace: true, hasOuterNames: undefined })
    : textOf(fn).anywhere;
  lookups = (lookups + 1) % REMEMBER_EVERY;
  if (lookups === 0) lasting.set(fn, origin);
  return origin;
}

export const sourceOf = (fn: AnyFunction): FunctionSource => originOf(fn).source;

export function outerListOf(fn: AnyFunction): (() => readonly unknown[]) | undefined {
  const list = (fn as Annotated)[OUTER];
  // A class would otherwise inherit the list of its base.
  return list && Object.hasOwn(fn, OUTER) ? list : undefined;
}

/** The position in the list of each name. An entry that a minifier made into a literal has none. */
export function outerNames(list: FunctionSource): Map<string, number> {
  const { body } = list.node;
  const last = body.type === 'BlockStatement' ? body.body.at(-1) : body;
  let array: AnyNode | null | undefined = last?.type === 'ReturnStatement' ? last.argument : last;
  while (array?.type === 'SequenceExpression') array = array.expressions.at(-1);
  if (array?.type !== 'ArrayExpression' || array.elements.some((entry) => entry?.type === 'SpreadElement')) {
    const problem =
      'The list of outer names must be written out, because its text pairs each name with its value.';
    throw new Refusal('BAD_OUTER_LIST', problem, 'Write it as () => [first, second].').at(wholeOf(list.text));
  }
  const names = new Map<string, number>();
  array.elements.forEach((entry, position) => {
    const path = entry && pathOf(entry);
    if (path) names.set(path.text, position);
  });
  return names;
}

const formChecks = /* @__PURE__ */ new WeakSet<AnyFunction>();

/** Marks a function of the library's that throws only for arguments of the wrong form. A kernel is refused for that. */
export const checkingForms = <Fn extends AnyFunction>(fn: Fn): Fn => (formChecks.add(fn), fn);

export const checksForms = (fn: AnyFunction): boolean => formChecks.has(fn);

/** The plugin's id for a listed variable that several functions use, and one writes. */
export function sharedIdOf(fn: AnyFunction, name: string): string | undefined {
  const list = outerListOf(fn);
  const ids = (list as { 0?: string } | undefined)?.[0];
  return ids?.split(',')[outerNames(sourceOf(list!)).get(name) ?? -1];
}
