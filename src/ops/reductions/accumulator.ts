/** The running value of `reduce` and `scan`: its form, and how each of its numbers is held between elements. */
import type { DType } from '../../array/dtype.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import type { WideColumns } from '../../engine/exact.js';
import type { Tracer } from '../../engine/expression/tracing.js';
import { float, tagOf, toNumber } from '../../frontend/terms/numbers.js';
import { fromStored, isWideName, toStored } from '../../frontend/terms/storage.js';
import {
  boolean,
  Precision,
  Tag,
  type NumberTerm,
  type Term,
  type WideName,
} from '../../frontend/terms/term.js';
import { pairOf, strictNumber } from '../../frontend/terms/wide.js';
import { callTerm } from '../../frontend/trace/array-methods.js';
import type { Context } from '../../frontend/trace/context.js';
import {
  asElement,
  assemble,
  disassemble,
  dtypeOfTerm,
  widerOf,
  type ScalarTerm,
} from '../../frontend/trace/element-terms.js';
import { laneType, type Type, type Value } from '../../ir/ir.js';
import { INT32, UINT32, within } from '../../ir/range.js';

/** A 64-bit type stands for a pair of float64s, which holds those integers and every other number too. */
export type Holder = 'bool' | 'int32' | 'uint32' | 'float32' | 'float64' | WideName;

export interface Accumulator {
  /** Only its form counts. */
  readonly layout: Layout;
  readonly holders: readonly Holder[];
  /** The columns that are now a boolean and now a number. Their tags follow the rest of a state. */
  readonly tagged: readonly number[];
}

export const keyOf = ({ layout, holders, tagged }: Accumulator): string =>
  `${layout.id} ${holders.join()} ${tagged.join()}`;

export const typesOf = (holder: Holder): Type[] => (isWideName(holder) ? ['f64', 'f64'] : [laneType(holder)]);

/** A state's values, column by column. */
export function byColumn({ holders }: Accumulator, state: readonly Value[]): Value[][] {
  const rest = [...state];
  return holders.map((holder) => rest.splice(0, typesOf(holder).length));
}

export const numberOrBoolean = (number: NumberTerm, tag: Value): Term => ({
  kind: 'mixed',
  number,
  tag,
  possibleTags: Tag.number | Tag.boolean,
});

export function termOf(context: Context, accumulator: Accumulator, state: readonly Value[]): Term {
  const { b, faults } = context;
  const scalars = byColumn(accumulator, state).map(([first, second], i) => {
    const holder = accumulator.holders[i];
    return isWideName(holder)
      ? strictNumber(b, faults, holder, [first, second])
      : fromStored(b, faults, holder, first);
  });
  const { layout, tagged } = accumulator;
  const tags = state.slice(state.length - tagged.length);
  const withTag = (scalar: Term, i: number): Term =>
    tagged.includes(i) ? numberOrBoolean(toNumber(b, scalar), tags[tagged.indexOf(i)]) : scalar;
  return assemble(context, layout, scalars.map(withTag));
}

export function stateOf(context: Context, { layout, holders, tagged }: Accumulator, term: Term): Value[] {
  const { b } = context;
  const scalars = disassemble(context, layout, term);
  const values = scalars.flatMap((scalar, i) =>
    isWideName(holders[i]) ? pairOf(b, toNumber(b, scalar)) : [toStored(b, holders[i], scalar)],
  );
  return [...values, ...tagged.map((i) => tagOf(b, scalars[i]))];
}

/** Positions among the expression's extras. A bigint `init` comes as the nearest number and the rest. */
export const Extra = { op: 0, init: 1, initRest: 2 } as const;

export const applyOp = (tracer: Tracer, left: Term, right: Term): Term =>
  callTerm(tracer.extra(Extra.op), [left, right]);

export const elementOf = (tracer: Tracer): Term => asElement(tracer.context, tracer.element());

/** A layout that holds both an element and what `op` makes of two. */
export function layoutOfTwo(tracer: Tracer): Layout {
  const { context } = tracer;
  const both = applyOp(tracer, elementOf(tracer), elementOf(tracer));
  return layoutOf(widerOf(dtypeOfTerm(context, elementOf(tracer)), dtypeOfTerm(context, both)));
}

/** For an `op` that is given two running values, and may be given an element as either. */
export const accumulatorOfTwo = (layout: Layout, targets: WideColumns): Accumulator => ({
  layout,
  tagged: [],
  holders: layout.columns.map(({ scalar }, i) =>
    scalar === 'bool' ? scalar : (targets[i] ?? (scalar as Holder)),
  ),
});

export function holds(holder: Holder, term: ScalarTerm): boolean {
  if (holder === 'bool') return term.kind === 'boolean';
  if (holder === 'float64' || isWideName(holder)) return true;
  if (term.kind !== 'number') return false;
  if (holder === 'float32') return term.precision === Precision.float32;
  return within(term.range, holder === 'int32' ? INT32 : UINT32);
}

export const NARROW_HOLDERS: readonly Holder[] = ['bool', 'int32', 'uint32', 'float32'];

/** A term for any state of the accumulator. Its inputs are for inspection only. */
export function anyState(context: Context, accumulator: Accumulator): Term {
  const types = [...accumulator.holders.flatMap(typesOf), ...accumulator.tagged.map(() => 'i32' as const)];
  return termOf(
    context,
    accumulator,
    types.map((type, i) => context.b.input(type, `any ${i} ${type}`)),
  );
}

/**
 * The narrowest holders that `step` keeps to. `candidates` has, for each column, those that hold its first value.
 * Integer holders keep a hash or a mask in integer instructions.
 */
export function settle(
  context: Context,
  layout: Layout,
  candidates: readonly (readonly Holder[])[],
  targets: WideColumns,
  step: (state: Term) => Term,
): Accumulator {
  const left = candidates.map((narrow, i) => [
    ...narrow.filter((holder) => holder === 'bool' || !targets[i]),
    targets[i] ?? ('float64' as const),
  ]);
  const mayBeBoolean = candidates.map((narrow) => narrow.includes('bool'));
  const current = (): Accumulator => {
    const holders = left.map(([narrowest]) => narrowest);
    return {
      layout,
      holders,
      tagged: [...holders.keys()].filter((i) => mayBeBoolean[i] && holders[i] !== 'bool'),
    };
  };
  for (;;) {
    const accumulator = current();
    disassemble(context, layout, step(anyState(context, accumulator))).forEach((result, i) => {
      if (!holds(left[i][0], result)) left[i].shift();
      mayBeBoolean[i] ||= result.kind !== 'number';
    });
    if (keyOf(current()) === keyOf(accumulator)) return accumulator;
  }
}

/** The dtype of a new array for the accumulator's values. */
export function dtypeFor(
  context: Context,
  { layout, holders }: Accumulator,
  isFloat32 = holders.map((holder) => holder === 'float32'),
): DType {
  const { b } = context;
  const samples = holders.map((holder, i) =>
    holder === 'bool'
      ? boolean(b.constant('bool', false))
      : float(b.constant('f64', 0), isFloat32[i] ? Precision.float32 : Precision.float64),
  );
  return dtypeOfTerm(context, assemble(context, layout, samples));
}
