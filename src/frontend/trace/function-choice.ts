/** `test ? f : g` of two functions. Minifiers make it out of `test ? f(x) : g(x)` and the like. */
import { takeId } from '../../ir/builder.js';
import { constant, constantOf } from '../terms/numbers.js';
import { arithmetic, equals } from '../terms/operators.js';
import { formDependsOnBranch, unusable, type NumberTerm, type Opaque, type Term } from '../terms/term.js';
import type { Context } from './context.js';

interface Choice {
  readonly options: readonly Opaque[];
  /** Which of the options it is. */
  readonly selector: NumberTerm;
}

const choices = new WeakMap<Opaque, Choice>();

/** Runs `branch`, which passes each side's value through `onSide`. Functions cross the merge as a number. */
export function choosingFunctions(context: Context, branch: (onSide: (term: Term) => Term) => Term): Term {
  const { b } = context;
  const sides: Term[] = [];
  const options: Opaque[] = [];
  const isFunction = (term: Term): term is Opaque => term.kind === 'opaque' && term.call !== undefined;
  const merged = branch((term) => {
    sides.push(term);
    if (!isFunction(term)) return term;
    const choice = choices.get(term) ?? { options: [term], selector: constant(b, 0) };
    const first = options.push(...choice.options) - choice.options.length;
    return arithmetic(b, 'add', choice.selector, constant(b, first));
  });
  if (options.length === 0) return merged;
  if (!sides.every(isFunction)) return unusable(formDependsOnBranch());
  const known = options.every((option) => option === options[0]) ? 0 : constantOf(merged);
  return known === undefined ? oneOf(context, { options, selector: merged as NumberTerm }) : options[known];
}

function oneOf({ b, flow }: Context, choice: Choice): Opaque {
  const { options, selector } = choice;
  const call = (args: readonly Term[], self: Term): Term =>
    flow.block((label) => {
      options
        .slice(0, -1)
        .forEach((option, i) =>
          flow.branch(equals(b, selector, constant(b, i), true), () =>
            flow.jump(label, option.call!(args, self)),
          ),
        );
      return options.at(-1)!.call!(args, self);
    });
  const term: Opaque = { kind: 'opaque', name: 'a function', born: takeId(), call };
  choices.set(term, choice);
  return term;
}
