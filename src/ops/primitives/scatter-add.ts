import { overlap } from '../../array/column.js';
import { formatDType, type DType, type Storable } from '../../array/dtype.js';
import { requireWritable, type Layout } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { denseStrides, outOfBounds, sameShape, sizeOf } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import {
  hasWideColumn,
  limbsOf,
  limbsToInt64,
  numbersIn,
  readsWideArray,
  tracingInto,
  wideColumnsOf,
  type WideColumns,
} from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeOperand,
  isSource,
  Lazy,
  requireSource,
  TOGETHER,
  type AnySource,
  type Source,
} from '../../engine/expression/operand.js';
import { trace, type Traced, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addOrderedScatter, addPrivateBins } from '../../engine/primitives/scatter.js';
import type { Abortable } from '../../engine/signal.js';
import { arrayFrom, isEvenlySpaced, store, targetOf } from '../../engine/store.js';
import { DTypeError, ShapeError } from '../../errors.js';
import { asFloat64, toInt32, toNumber } from '../../frontend/terms/numbers.js';
import { isWideName, toStoredExactly } from '../../frontend/terms/storage.js';
import { describeTerm, type Term } from '../../frontend/terms/term.js';
import { disassemble } from '../../frontend/trace/element-terms.js';
import { nearestNumber } from '../../frontend/terms/wide.js';
import { checkIndex, itemsOf } from '../../frontend/trace/objects.js';
import { laneType, type Value } from '../../ir/ir.js';
import type { ElementRoutines } from '../../ir/launch/nests.js';
import { totalTypeFor, type TotalType } from '../../ir/launch/scatter.js';
import { Counter } from '../operands/counter.js';

type Amounts<D> = AnySource | Exclude<Storable<D>, bigint>;

export interface ScatterAdd {
  <D extends DType>(out: NDArray<D>, indices: AnySource<number>, values: Amounts<D>): NDArray<D>;
  <Out extends TypedArray>(out: Out, indices: AnySource<number>, values: Amounts<'float64'>): Out;
  readonly async: {
    <D extends DType>(
      out: NDArray<D>,
      indices: AnySource<number>,
      values: Amounts<D>,
      options?: Abortable,
    ): Promise<NDArray<D>>;
    <Out extends TypedArray>(
      out: Out,
      indices: AnySource<number>,
      values: Amounts<'float64'>,
      options?: Abortable,
    ): Promise<Out>;
  };
}

/** One call, with its output seen as one row of bins. */
interface Scatter {
  readonly job: Job;
  readonly bins: NDArray;
  readonly totals: readonly TotalType[];
  /** For each 64-bit column of `bins`: the type of its amounts. */
  readonly wide: WideColumns;
  /** Gives `[index, value]`, and the place within the indexed row if rows are not single elements. */
  readonly expression: Expression;
  /** The extent of the first axis, and the size of a row. */
  readonly parameters: readonly number[];
  readonly indices: Source;
  readonly values: unknown;
}

/** Private tables need this many elements for each bin. */
const MIN_ELEMENTS_PER_BIN = 2;
/** Larger tables miss the cache, which grouping the elements first avoids. */
const MAX_PRIVATE_BINS = 2 ** 20;

const explainIndex = ([index, extent]: Float64Array): Error => outOfBounds([index], [extent]);

function checkedBin({ context: { b, faults }, parameter }: Tracer, given: Term, place?: Term): Value {
  if (given.kind !== 'number') {
    throw new DTypeError(
      'BAD_INDEX',
      `The indices of scatterAdd must be numbers, but each is ${describeTerm(given)}. Convert them with astype().`,
    );
  }
  // A 64-bit index that no number holds is out of bounds like any other, so it may be rounded.
  const index = nearestNumber(given);
  const extent = parameter(0, 'i32');
  const { position, valid } = checkIndex(b, index, extent);
  b.check(b.not(valid), faults.add(explainIndex), [asFloat64(b, index), b.convert('f64', extent)]);
  return place ? b.add(b.mul(position, parameter(1, 'i32')), toInt32(b, toNumber(b, place))) : position;
}

/** A 64-bit amount is signed, unless it comes from a uint64 array. */
function amountTypes(expression: Expression, layout: Layout): WideColumns {
  const targets = wideColumnsOf(layout);
  if (!hasWideColumn(layout) || !readsWideArray(expression))
    return targets.map((target) => target && 'int64');
  return trace(expression, `scatter amounts ${layout.id}`, (tracing) =>
    tracing.inspect((tracer) =>
      numbersIn(tracer.context, layout, itemsOf(tracer.context, tracer.element())[1]).map(
        ({ stored }, i) => targets[i] && (stored?.scalar === 'uint64' ? stored.scalar : 'int64'),
      ),
    ),
  ).result;
}

/**
 * The routines that check each index, and give what is `wanted` of its bin and its amounts.
 * In `limbs`, a 64-bit amount is two, so that its sums cannot wrap.
 */
function traceScatter(
  { expression, bins: { layout }, totals, wide }: Scatter,
  wanted: { readonly bin: boolean; readonly amounts: boolean; readonly limbs?: boolean },
): Traced<ElementRoutines> {
  return trace(
    expression,
    `scatter ${layout.id} ${wanted.bin} ${wanted.amounts} ${wanted.limbs}`,
    (tracing) =>
      tracingInto(layout, tracing, false).elementRoutines((tracer) => {
        const { context } = tracer;
        const { b, faults } = context;
        const [index, value, place] = itemsOf(context, tracer.element());
        const bin = checkedBin(tracer, index, place);
        const amounts = disassemble(context, layout, value).flatMap((term, i) => {
          const amount = toStoredExactly(b, faults, wide[i] ?? totals[i], term);
          return wide[i] && wanted.limbs ? limbsOf(b, wide[i], amount) : [amount];
        });
        return [...(wanted.bin ? [bin] : []), ...(wanted.amounts ? amounts : [])];
      }),
  );
}

function scatterPrivately(scatter: Scatter): void {
  const { job, bins, wide, expression, parameters } = scatter;
  const traced = traceScatter(scatter, { bin: true, amounts: true, limbs: true });
  const totals = scatter.totals.flatMap((total, i) => (wide[i] ? [total, total] : [total]));
  const sums = addPrivateBins({ expression, traced, bins: bins.size, totals, parameters });
  const outputs = bins.columns();
  const nothing = new Expression(job, 0);
  const added = trace(nothing, `add totals ${bins.layout.id}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { context } = tracer;
      const { b } = context;
      const left = totals.map((total, i) => tracer.column(outputs.length + i, laneType(total)));
      return outputs.map(({ scalar }, i) => {
        const before = tracer.column(i, laneType(scalar));
        const sum = left.shift()!;
        if (!isWideName(scalar)) return b.convert(before.type, b.add(b.convert(sum.type, before), sum));
        const [upper, lower] = limbsOf(b, scalar, before);
        return limbsToInt64(context, scalar, [b.add(upper, sum), b.add(lower, left.shift()!)]);
      });
    }),
  );
  const columns = [...outputs, ...sums.map((sum) => sum.column(0))];
  addElementwise({ expression: nothing, traced: added, shape: bins.shape, outputs, columns });
}

/** Checks every index first, and writes out those of the bins and amounts that cannot be read where they are. */
function scatterInOrder(scatter: Scatter): void {
  const { job, bins: out, totals, expression, parameters, indices, values } = scatter;
  const { shape } = expression;
  const asItIs = (operand: unknown, dtype: DType): NDArray | undefined =>
    operand instanceof NDArray &&
    operand.dtype === dtype &&
    operand.contiguous &&
    sameShape(operand.shape, shape) &&
    !out.addresses.some((_, i) => overlap(out.column(i), operand.column(0)))
      ? (operand as NDArray)
      : undefined;
  const addStage = (over: readonly number[], bins: NDArray | undefined, amounts: readonly NDArray[]): void =>
    addElementwise({
      expression,
      traced: traceScatter(scatter, { bin: bins !== undefined, amounts: amounts.length > 0 }),
      shape: over,
      outputs: [...(bins ? [bins] : []), ...amounts].map((array) => array.column(0)),
      parameters,
    });

  const givenBins = parameters[1] === 1 ? asItIs(indices, 'int32') : undefined;
  const bins = givenBins ?? job.scratch(shape, 'int32');
  const givenAmounts = totals.length === 1 ? asItIs(values, totals[0]) : undefined;
  const isUniform = !isSource(values) || sizeOf(values.shape) === 1;
  const firstElement = shape.map(() => 1);
  const amounts = givenAmounts
    ? [givenAmounts]
    : totals.map((total) => job.scratch(isUniform ? firstElement : shape, total));
  addStage(shape, givenBins ? undefined : bins, givenAmounts || isUniform ? [] : amounts);
  if (isUniform && !givenAmounts) addStage(firstElement, undefined, amounts);
  addOrderedScatter(job, out, bins, amounts, scatter.wide);
}

/** Indices choose along the first axis, so the other axes of `out` follow theirs. */
function operandsFor(job: Job, { shape }: NDArray, indices: Source, values: unknown): unknown[] {
  if (shape.length === 1) return [indices, values];
  const row = shape.slice(1);
  const stored = arrayFrom(job, indices, () => true);
  const stretched = stored.derive({
    shape: [...stored.shape, ...row.map(() => 1)],
    strides: [...stored.strides, ...row.map(() => 0)],
  });
  return [stretched, values, new Counter(row, denseStrides(row))];
}

function requireSummable(layout: Layout): void {
  requireWritable(layout);
  if (layout.columns.every(({ scalar }) => scalar !== 'bool')) return;
  throw new DTypeError(
    'DTYPE_MISMATCH',
    `scatterAdd adds to numbers, not to ${formatDType(layout.dtype)}. Count in an int32 or float64 array.`,
  );
}

function build(job: Job, out: NDArray, indices: unknown, values: unknown): NDArray {
  job.useOutput(out);
  requireSource(indices, 'The indices of scatterAdd');
  requireSummable(out.layout);
  if (out.shape.length === 0)
    throw new ShapeError('BAD_SHAPE', 'scatterAdd needs an output with an axis to index; got shape [].');
  const expression = new Expression(job, new Lazy(TOGETHER, operandsFor(job, out, indices, values)));
  const count = sizeOf(expression.shape);
  if (count === 0) return out;

  const target = arrayFrom(job, out, isEvenlySpaced);
  const scalars = out.layout.columns.map(({ scalar }) => scalar);
  const scatter: Scatter = {
    job,
    bins: target.reshape(out.size),
    totals: scalars.map(totalTypeFor),
    wide: amountTypes(expression, out.layout),
    expression,
    parameters: [out.shape[0], sizeOf(out.shape.slice(1))],
    indices,
    values,
  };
  // Clamping at each step depends on the order.
  const mayRegroup = !scalars.includes('uint8c');
  const isDense = out.size > 0 && count >= MIN_ELEMENTS_PER_BIN * out.size && out.size <= MAX_PRIVATE_BINS;
  if (mayRegroup && isDense) scatterPrivately(scatter);
  else scatterInOrder(scatter);
  if (target !== out) store(new Expression(job, target), targetOf([out], false));
  return out;
}

/**
 * `out[indices[i]] += values[i]` for every `i`, repeated indices included. Returns `out`.
 * An index that is out of range or not whole is a `BoundsError`, and `out` is then unchanged.
 * A 64-bit sum is exact, or an error.
 * @example scatterAdd(rt.zeros([3]), rt.array([2, 0, 2]), 1).toArray(); // → [1, 0, 2]
 */
export const scatterAdd = /* @__PURE__ */ operation({
  name: 'scatterAdd',
  build,
  describe: (key, args) => {
    key.usable = args.length === 3 && args[0] instanceof NDArray && isSource(args[1]);
    for (const operand of args) describeOperand(key, operand);
    return args[0];
  },
}) as ScatterAdd;
