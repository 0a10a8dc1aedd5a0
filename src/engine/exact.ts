/** What makes a result in 64-bit integers exact, or else an error. */
import { vector, withScalars, type DType } from '../array/dtype.js';
import type { Layout } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { toNumber } from '../frontend/terms/numbers.js';
import { checkOverflow, isWideName, toStoredExactly } from '../frontend/terms/storage.js';
import type { NumberTerm, Term, WideName } from '../frontend/terms/term.js';
import { computeExactly, int64ToPair, pairOf, roundedNumber } from '../frontend/terms/wide.js';
import type { Context } from '../frontend/trace/context.js';
import type { Builder } from '../ir/builder.js';
import type { Value } from '../ir/ir.js';
import { normalised, type Pair } from '../ir/math/pair.js';
import { assemble, disassemble } from '../frontend/trace/element-terms.js';
import { addElementwise } from './elementwise.js';
import type { Expression } from './expression/expression.js';
import { Lazy, type Intrinsic, type Source } from './expression/operand.js';
import { trace, type Tracer, type Tracing } from './expression/tracing.js';

/** For each column of an element: its 64-bit type, if it has one. */
export type WideColumns = readonly (WideName | undefined)[];

export const wideColumnsOf = ({ columns }: Layout): WideColumns =>
  columns.map(({ scalar }) => (isWideName(scalar) ? scalar : undefined));

export const hasWideColumn = (layout: Layout | undefined): boolean =>
  layout !== undefined && layout.columns.some(({ scalar }) => isWideName(scalar));

/** For each column of `layout`: the 64-bit type of the column of `out` that it goes to. */
export const wideTargetsOf = ({ columns }: Layout, out: Layout | undefined): WideColumns =>
  columns.map(
    ({ path }) => out && wideColumnsOf(out)[out.columns.findIndex((column) => column.path === path)],
  );

/** Random sources do not count: only their state has 64 bits. */
export const readsWideArray = ({ leaves }: Expression): boolean =>
  leaves.some(({ array, special }) => hasWideColumn(array?.layout) && !special?.useIn);

export const numbersIn = (context: Context, layout: Layout, term: Term): NumberTerm[] =>
  disassemble(context, layout, term).map((part) => toNumber(context.b, part));

/** `layout` is that of the expression's dtype, where a 64-bit element that a kernel passes on counts as float64. */
export function wideColumnsIn(expression: Expression, layout: Layout): WideColumns {
  if (hasWideColumn(layout) || !readsWideArray(expression)) return wideColumnsOf(layout);
  return trace(expression, 'wide columns', (tracing) =>
    tracing.inspect((tracer) =>
      numbersIn(tracer.context, layout, tracer.element()).map(({ wide }) => wide?.scalar),
    ),
  ).result;
}

export type RoutineMaker = Pick<Tracing, 'inspect' | 'routine' | 'elementRoutines'>;

/** Traces with exact arithmetic if `out` has 64-bit integers. */
export function tracingInto(out: Layout | undefined, tracing: Tracing, isBitwiseWide: boolean): RoutineMaker {
  const scalar = out && wideColumnsOf(out).find(Boolean);
  if (!scalar) return tracing;
  const exactly =
    <T>(build: (tracer: Tracer) => T) =>
    (tracer: Tracer): T => {
      computeExactly(tracer.context.b, tracer.context.faults, { scalar, isBitwiseWide });
      return build(tracer);
    };
  return {
    inspect: (look, atEdge) => tracing.inspect(exactly(look), atEdge),
    routine: (build, atEdge) => tracing.routine(exactly(build), atEdge),
    elementRoutines: (build) => tracing.elementRoutines(exactly(build)),
  };
}

/** As `storedColumns`, but a 64-bit column that would wrap is an error. */
export const exactColumns = (context: Context, layout: Layout, term: Term): Value[] =>
  disassemble(context, layout, term).map((scalar, i) =>
    toStoredExactly(context.b, context.faults, layout.columns[i].scalar, scalar),
  );

export const pairsLike = (layout: Layout): DType =>
  vector(
    2,
    withScalars(layout.dtype, () => 'float64'),
  );

/** Computes a source into pairs of float64s, which lose nothing of a 64-bit integer. */
export function evaluateInPairs(expression: Expression, layout: Layout, out: Layout | undefined): NDArray {
  const { job, shape } = expression;
  const pairs = job.temporary(shape, pairsLike(layout));
  const traced = trace(expression, `pairs ${out?.id}`, (tracing) =>
    tracingInto(out, tracing, readsWideArray(expression)).elementRoutines((tracer) => {
      const { context } = tracer;
      const all = numbersIn(context, layout, tracer.element()).map((number) => pairOf(context.b, number));
      return [0, 1].flatMap((part) => all.map((pair) => pair[part]));
    }),
  );
  addElementwise({ expression, traced, shape, outputs: pairs.columns() });
  return pairs;
}

/** `source`, for an explicit conversion to `dtype`: one that rounds or wraps a 64-bit integer, as it does a float. */
export function convertible(source: NDArray, dtype: DType): Source {
  const { layout } = source;
  if (dtype === source.dtype || !hasWideColumn(layout)) return source;
  const convert: Intrinsic['trace'] = (context, [element]) => {
    const scalars = disassemble(context, layout, element).map((term) =>
      term.kind === 'number' && term.wide
        ? { ...roundedNumber(context.b, term.wide.scalar, term.wide.pair), stored: term.stored }
        : term,
    );
    return assemble(context, layout, scalars);
  };
  return new Lazy({ name: 'convertible', trace: convert }, [source]);
}

/** A whole number as two i64s, `upper · 2^32 + lower`. Up to 2^31 of them add up with no carry. */
export type Limbs = readonly [upper: Value, lower: Value];

const LOW_WORD = 2 ** 32 - 1;

export const limbsOf = (b: Builder, scalar: WideName, raw: Value): Limbs => [
  scalar === 'int64' ? b.shr(raw, 32) : b.shrU(raw, 32),
  b.and(raw, LOW_WORD),
];

const carried = (b: Builder, [upper, lower]: Limbs): Limbs => [
  b.add(upper, b.shrU(lower, 32)),
  b.and(lower, LOW_WORD),
];

export function limbsToPair(b: Builder, limbs: Limbs): Pair {
  const [upper, lower] = carried(b, limbs);
  const [high, low] = int64ToPair(b, 'int64', upper).map((part) => b.mul(part, 2 ** 32));
  return normalised(b, high, b.add(low, b.convertU('f64', b.convert('i32', lower))));
}

export function limbsToInt64({ b, faults }: Context, scalar: WideName, limbs: Limbs): Value {
  const [upper] = carried(b, limbs);
  const overflows = b.ne(b.shrU(b.add(upper, scalar === 'int64' ? 2 ** 31 : 0), 32), 0);
  // The number for the message is worked out only if it is needed.
  const raise = (): Value[] => (checkOverflow(b, faults, scalar, overflows, limbsToPair(b, limbs)[0]), []);
  b.choose(overflows, raise, () => []);
  return b.add(b.shl(limbs[0], 32), limbs[1]);
}
