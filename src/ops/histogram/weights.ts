/** A histogram that adds up weights in place of counting. */
import { layoutOf, requireScalar } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { formatShape, sameShape } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { limbsOf, limbsToInt64, wideColumnsOf } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import { requireSource, TOGETHER } from '../../engine/expression/operand.js';
import { trace } from '../../engine/expression/tracing.js';
import { addPrivateBins } from '../../engine/primitives/scatter.js';
import { ShapeError } from '../../errors.js';
import { asFloat64, toNumber } from '../../frontend/terms/numbers.js';
import { toStoredExactly } from '../../frontend/terms/storage.js';
import { nearestNumber } from '../../frontend/terms/wide.js';
import { dtypeOfTerm } from '../../frontend/trace/element-terms.js';
import { itemsOf } from '../../frontend/trace/objects.js';
import { laneType } from '../../ir/ir.js';
import { binsAmong, SPARE_SLOTS, type Binning } from './binning.js';

export interface Weighted {
  /** Gives `[element, weight]`. */
  readonly expression: Expression;
  readonly isWhole: boolean;
  readonly isUnsigned: boolean;
}

export function withWeights(elements: Expression, weights: unknown): Weighted {
  requireSource(weights, '`weights`');
  if (!sameShape(weights.shape, elements.shape)) {
    throw new ShapeError(
      'SHAPE_MISMATCH',
      `histogram needs a weight for each element: the source has shape ${formatShape(elements.shape)}, ` +
        `and \`weights\` has shape ${formatShape(weights.shape)}.`,
    );
  }
  const expression = elements.extend(TOGETHER, weights);
  const kind = trace(expression, 'histogram weights', (tracing) =>
    tracing.inspect((tracer) => {
      const { context } = tracer;
      const [, weight] = itemsOf(context, tracer.element());
      requireScalar(layoutOf(dtypeOfTerm(context, weight)), '`weights` of histogram');
      const { range, wide } = toNumber(context.b, weight);
      return { isWhole: Boolean(range ?? wide), isUnsigned: wide?.scalar === 'uint64' };
    }),
  ).result;
  return { expression, ...kind };
}

/** Returns a scratch array of the sums, which are exact if they are whole and `out` has 64 bits. The source is not empty. */
export function addWeighing(
  { expression, isWhole, isUnsigned }: Weighted,
  { bins, key, slotOf, ...inputs }: Binning,
  out: NDArray,
): NDArray {
  const { job } = expression;
  const exact = isWhole ? wideColumnsOf(out.layout)[0] : undefined;
  const amount = isUnsigned ? 'uint64' : 'int64';
  const traced = trace(expression, `weighted histogram ${key} ${exact}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { b, faults } = tracer.context;
      const [element, weight] = itemsOf(tracer.context, tracer.element()).map((term) => toNumber(b, term));
      const amounts = exact
        ? limbsOf(b, amount, toStoredExactly(b, faults, amount, weight))
        : [asFloat64(b, nearestNumber(weight))];
      return [slotOf(tracer, nearestNumber(element)), ...amounts];
    }),
  );
  const totals = exact ? (['int64', 'int64'] as const) : (['float64'] as const);
  const slots = addPrivateBins({ expression, traced, bins: bins + SPARE_SLOTS, totals, ...inputs });
  const sums = job.scratch([bins], exact ?? 'float64');
  const nothing = new Expression(job, 0);
  const finished = trace(nothing, `histogram sums ${exact}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const [first, second] = totals.map((total, i) => tracer.column(i, laneType(total)));
      // An empty bin holds −0.
      return [exact ? limbsToInt64(tracer.context, exact, [first, second]) : tracer.context.b.add(first, 0)];
    }),
  );
  const columns = slots.map((table) => binsAmong(table).column(0));
  addElementwise({ expression: nothing, traced: finished, shape: [bins], outputs: sums.columns(), columns });
  return sums;
}
