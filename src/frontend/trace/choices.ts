/** One of several functions or constant strings. What is done with it is traced for each, under a test of which it is. */
import { takeId } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between } from '../../ir/range.js';
import { refusalAt } from '../outer/writes.js';
import { Refusal } from '../source/diagnostics.js';
import { integer, toInt32, truthy } from '../terms/numbers.js';
import {
  formDependsOnBranch,
  Precision,
  unusable,
  type Choice,
  type NumberTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { callTerm } from './array-methods.js';
import type { Context } from './context.js';
import { PATH_ENDED } from './flow.js';
import { readField } from './objects.js';

const isFunction = (term: Term): term is Opaque => term.kind === 'opaque' && term.call !== undefined;

export const choiceIn = (term: Term): Choice | undefined =>
  term.kind === 'opaque' ? term.choice : undefined;

export function forEachOption(
  { b, flow }: Context,
  { options, selector }: Choice,
  use: (option: Term) => Term,
): Term {
  return flow.block((label) => {
    options
      .slice(0, -1)
      .forEach((option, i) => flow.branch(b.eq(selector, i), () => flow.jump(label, use(option))));
    return use(options.at(-1)!);
  });
}

/** Where the option that was chosen passes `test`. */
export const holdsForOption = (
  { b }: Context,
  { options, selector }: Choice,
  test: (option: Term) => Value,
): Value =>
  options.reduce(
    (any, option, i) => b.or(any, b.and(b.eq(selector, i), test(option))),
    b.constant('bool', false),
  );

export function oneOf(context: Context, choice: Choice): Term {
  const { b, faults } = context;
  const { options, selector } = choice;
  if (selector.op === 'const') return options[Number(selector.constant)];
  const whereThere = (use: (option: Term) => Term): Term =>
    forEachOption(context, choice, (option) => {
      if (option.kind === 'opaque') return use(option);
      const why = new Refusal(
        'NOT_AN_OBJECT',
        `For some element, this is ${option.kind}.`,
        'Test for it first.',
      );
      b.check(b.constant('bool', true), faults.add(refusalAt(why, context.site)));
      throw PATH_ENDED;
    });
  const isCallable = options.some(isFunction);
  const term: Opaque = {
    kind: 'opaque',
    name: isCallable ? 'a function' : 'a string that depends on the data',
    born: takeId(),
    choice,
    isTruthy: () => holdsForOption(context, choice, (option) => truthy(b, option)),
    call: isCallable ? (args, self) => whereThere((option) => callTerm(option, args, self)) : undefined,
    member: (key) => whereThere((option) => readField(context, option, key)),
  };
  return term;
}

/**
 * Runs `branch`, which passes each side's value through `onSide`. Functions cross the merge as a number, so that they
 * may be made inside the branch, as in `test ? (x) => x : (x) => -x`.
 */
export function choosingFunctions(context: Context, branch: (onSide: (term: Term) => Term) => Term): Term {
  const { b, flow } = context;
  const { branchings } = flow;
  const sides: Term[] = [];
  const options: Term[] = [];
  const merged = branch((term) => {
    sides.push(term);
    if (!isFunction(term) || flow.branchings === branchings) return term;
    const choice = term.choice ?? { options: [term], selector: b.constant('i32', 0) };
    const first = options.push(...choice.options) - choice.options.length;
    return integer(b, b.add(choice.selector, first), between(0, options.length - 1), Precision.adaptive);
  });
  if (options.length === 0) return merged;
  if (!sides.every(isFunction)) return unusable(formDependsOnBranch());
  if (options.every((option) => option === options[0])) return options[0];
  return oneOf(context, { options, selector: toInt32(b, merged as NumberTerm) });
}
