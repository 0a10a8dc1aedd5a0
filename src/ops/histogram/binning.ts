/** A histogram's two ways to find a number's bin: equal bins, and listed edges. */
import type { Column } from '../../array/column.js';
import { vector } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { sizeOf } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import { trace, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { addReduction, type Reducer } from '../../engine/reduction.js';
import { asFloat64, float, toNumber } from '../../frontend/terms/numbers.js';
import { Precision, type NumberTerm } from '../../frontend/terms/term.js';
import { newArray } from '../../frontend/trace/objects.js';
import { accessTo, type Value } from '../../ir/ir.js';
import {
  estimatedSlot,
  exactSlot,
  GRID_FIELDS,
  gridOf,
  MAX_ESTIMATED_BINS,
  type EdgeType,
  type Grid,
} from './grid.js';

export interface Binning {
  readonly bins: number;
  /** Says all that `slotOf` depends on. */
  readonly key: string;
  /** An i32: one more than the number's bin. A number with no bin gets the slot before the bins, or the one after. */
  readonly slotOf: (tracer: Tracer, number: NumberTerm) => Value;
  readonly parameters?: readonly number[];
  readonly columns?: readonly Column[];
}

/** The smallest and the largest element, in one pass. */
const LIMITS: Reducer = {
  key: 'limits',
  commutative: true,
  empty: (b) => [b.constant('f64', Infinity), b.constant('f64', -Infinity)],
  lift: ({ context: { b } }, element) => [element, element].map((term) => asFloat64(b, toNumber(b, term))),
  combine: ({ context: { b } }, left, right) => [b.min(left[0], right[0]), b.max(left[1], right[1])],
  finish: ({ context }, limits) =>
    newArray(
      context,
      limits.map((limit) => float(limit, Precision.float64)),
    ),
};

/** Adds the stages that settle and check the edges. Returns a 0-d array with a column for each of `GRID_FIELDS`. */
function addGrid(expression: Expression, type: EdgeType, bins: number, range?: readonly number[]): NDArray {
  const { job, shape } = expression;
  const limits = job.scratch([], vector(2));
  if (range || sizeOf(shape) === 0) limits.writeAt(0, range ?? [0, 1]);
  else {
    const out = limits.reshape(shape.map(() => 1));
    addReduction({ expression, reducer: LIMITS, axes: [...shape.keys()], out });
  }
  const grid = job.scratch([], vector(GRID_FIELDS.length));
  const nothing = new Expression(job, 0);
  const traced = trace(nothing, `histogram grid ${type}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const fields = gridOf(
        tracer.context,
        type,
        tracer.column(0, 'f64'),
        tracer.column(1, 'f64'),
        tracer.parameter(0),
      );
      return GRID_FIELDS.map((name) => fields[name]);
    }),
  );
  addElementwise({
    expression: nothing,
    traced,
    shape: [],
    outputs: GRID_FIELDS.map((_, i) => grid.column(i)),
    columns: [limits.column(0), limits.column(1)],
    parameters: [bins],
  });
  return grid;
}

/** With no `range`, it adds a pass over the expression to find one. */
export function equalBins(
  expression: Expression,
  isFloat32: boolean,
  bins: number,
  range?: readonly number[],
): Binning {
  const type =
    isFloat32 && (range ?? []).every((limit) => Number.isFinite(Math.fround(limit))) ? 'f32' : 'f64';
  const grid = addGrid(expression, type, bins, range);
  const mayEstimate = bins <= MAX_ESTIMATED_BINS;
  return {
    bins,
    key: `equal ${type} ${mayEstimate}`,
    slotOf: (tracer, number) => {
      const { b } = tracer.context;
      const fields = Object.fromEntries(
        GRID_FIELDS.map((name, i) => [name, tracer.column(i, 'f64')]),
      ) as Grid;
      // Whole numbers often lie right on edges, where an estimate is of no use.
      return (mayEstimate && !number.range ? estimatedSlot : exactSlot)(
        b,
        type,
        fields,
        asFloat64(b, number),
      );
    },
    columns: GRID_FIELDS.map((_, i) => grid.column(i)),
  };
}

const EDGES = /* @__PURE__ */ accessTo('float64', { kind: 'constant', name: 'edges', group: 'edges' });

/** `edges` are two or more, and none is below the one before. */
export function listedEdges(job: Job, edges: readonly number[]): Binning {
  const bins = edges.length - 1;
  const levels = 32 - Math.clz32(bins);
  // Each slot's lower edge. No number reaches NaN, which fills the table up to a power of two.
  const table = job.scratch([2 ** levels], 'float64');
  (table.elements() as Float64Array).fill(NaN).set(edges.slice(0, bins), 1);
  return {
    bins,
    key: `listed ${levels}`,
    slotOf: ({ context: { b }, parameter }, number) => {
      const x = asFloat64(b, number);
      let slot = b.constant('i32', 0);
      for (let step = 2 ** (levels - 1); step >= 1; step /= 2) {
        const edge = b.load(EDGES, b.add(parameter(0, 'i32'), b.shl(b.add(slot, step), 3)));
        slot = b.add(slot, b.select(b.ge(x, edge), b.constant('i32', step), 0));
      }
      return b.select(b.le(x, parameter(1)), slot, 0);
    },
    parameters: [table.addresses[0], edges[bins]],
  };
}
