/** The three ways in which `reduce` runs a user's `op`. */
import type { Tracer } from '../../engine/expression/tracing.js';
import type { Recurrence } from '../../engine/ordered-reduction.js';
import type { Reducer } from '../../engine/reduction.js';
import { asFloat64, float } from '../../frontend/terms/numbers.js';
import { isWideName } from '../../frontend/terms/storage.js';
import { Precision, type Term } from '../../frontend/terms/term.js';
import { combinePairs } from '../../frontend/terms/wide.js';
import { assemble, disassemble, dtypeOfTerm } from '../../frontend/trace/element-terms.js';
import { layoutOf } from '../../array/layout.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { INT32 } from '../../ir/range.js';
import { applyOp, byColumn, elementOf, keyOf, stateOf, termOf, typesOf } from './accumulator.js';
import type { Accumulator, Holder } from './accumulator.js';
import type { Joining } from './associativity.js';

/** Gives `init`, which `op` may change. */
export type Start = (tracer: Tracer) => Term;

/** `op` of a state and the element, which is float64 as in a loop over a `Float32Array`. */
export function step(tracer: Tracer, state: Term): Term {
  const { context } = tracer;
  const element = elementOf(tracer);
  const layout = layoutOf(dtypeOfTerm(context, element));
  const scalars = disassemble(context, layout, element).map((term) =>
    term.kind === 'number' && term.precision === Precision.float32
      ? float(asFloat64(context.b, term), Precision.float64)
      : term,
  );
  return applyOp(tracer, state, assemble(context, layout, scalars));
}

/** The plain loop. */
export const inOrder = (accumulator: Accumulator, start: Start): Recurrence => ({
  key: keyOf(accumulator),
  start: (tracer) => stateOf(tracer.context, accumulator, start(tracer)),
  next: (tracer, state) =>
    stateOf(tracer.context, accumulator, step(tracer, termOf(tracer.context, accumulator, state))),
  finish: ({ context }, state) => termOf(context, accumulator, state),
});

function identityOf(joining: Joining, holder: Holder): number {
  const isFloat = typesOf(holder)[0] === 'f64';
  const [least, most] = isFloat ? [-Infinity, Infinity] : [INT32.low, INT32.high];
  if (typeof joining === 'object') return joining.wins === 'greater' ? least : most;
  const allSet = holder === 'bool' ? 1 : -1;
  return { add: -0, mul: 1, min: most, max: least, and: allSet, or: 0, xor: 0, keep: 0 }[joining];
}

function joined(b: Builder, joining: Joining, left: Value[], right: Value[]): readonly Value[] {
  if (joining === 'keep') return left;
  const [[x, xRest], [y, yRest]] = [left, right];
  if (left.length === 2) return combinePairs(b, 'add', [x, xRest], [y, yRest]);
  if (typeof joining === 'string') return [b[joining](x, y)];
  return [b.select(joining.wins === 'greater' ? b[joining.test](x, y) : b[joining.test](y, x), y, x)];
}

/** Pairs have only their sum here. */
export const canJoin = ({ holders }: Accumulator, joinings: readonly Joining[]): boolean =>
  joinings.every((joining, i) => !isWideName(holders[i]) || joining === 'add' || joining === 'keep');

/** What an element gives each column is `op` of the joinings' identities and the element. There must be some. */
export function joining(accumulator: Accumulator, joinings: readonly Joining[], start: Start): Reducer {
  const empty = (b: Builder): Value[] =>
    accumulator.holders.flatMap((holder, i) =>
      typesOf(holder).map((type, part) => b.constant(type, part === 0 ? identityOf(joinings[i], holder) : 0)),
    );
  const combine: Reducer['combine'] = ({ context }, ...states) => {
    const [left, right] = states.map((state) => byColumn(accumulator, state));
    return joinings.flatMap((how, i) => joined(context.b, how, left[i], right[i]));
  };
  return {
    key: `joining ${keyOf(accumulator)} ${JSON.stringify(joinings)}`,
    // Of 0 and −0, a contest keeps the one that came first or last.
    commutative: joinings.every((how) => typeof how === 'string'),
    empty,
    lift: (tracer, element) => {
      const { context } = tracer;
      const identity = termOf(context, accumulator, empty(context.b));
      return stateOf(context, accumulator, step({ ...tracer, element: () => element }, identity));
    },
    combine,
    finish: (tracer, total) => {
      const { context } = tracer;
      return termOf(
        context,
        accumulator,
        combine(tracer, stateOf(context, accumulator, start(tracer)), total),
      );
    },
  };
}

/** `op` itself combines two runs. It has no known identity, so a state starts with a flag for holding any element. */
export function regrouping(accumulator: Accumulator, start: Start, commutative: boolean): Reducer {
  const valueOf = ({ context }: Tracer, [, ...state]: Value[]): Term => termOf(context, accumulator, state);
  const holds = ({ context }: Tracer, [flag]: Value[]): Value => context.b.ne(flag, 0);
  return {
    key: `regrouping ${keyOf(accumulator)} ${commutative}`,
    commutative,
    empty: (b) =>
      ['i32' as const, ...accumulator.holders.flatMap(typesOf)].map((type) => b.constant(type, 0)),
    lift: ({ context }, element) => [context.b.constant('i32', 1), ...stateOf(context, accumulator, element)],
    combine: (tracer, left, right) => {
      const { context } = tracer;
      const { b, flow } = context;
      const either = (): Term =>
        flow.choose(
          holds(tracer, left),
          () => valueOf(tracer, left),
          () => valueOf(tracer, right),
        );
      const both = (): Term => applyOp(tracer, valueOf(tracer, left), valueOf(tracer, right));
      return [
        b.or(left[0], right[0]),
        ...stateOf(
          context,
          accumulator,
          flow.choose(b.and(holds(tracer, left), holds(tracer, right)), both, either),
        ),
      ];
    },
    finish: (tracer, total) =>
      tracer.context.flow.choose(
        holds(tracer, total),
        () => applyOp(tracer, start(tracer), valueOf(tracer, total)),
        () => start(tracer),
      ),
  };
}
