/** A histogram's two ways to find a number's bin: equal bins, and listed edges. */
import type { Column } from '../../array/column.js';
import { vector } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { convertible } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import type { Source } from '../../engine/expression/operand.js';
import { dtypeOf, trace, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { addReduction, type Reducer } from '../../engine/reduction.js';
import { evaluate } from '../../engine/store.js';
import { DTypeError, ShapeError } from '../../errors.js';
import { asFloat64, float, toNumber } from '../../frontend/terms/numbers.js';
import { Precision, type NumberTerm } from '../../frontend/terms/term.js';
import { nearestNumber } from '../../frontend/terms/wide.js';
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
  readonly pointedAt?: readonly Column[];
  readonly columns?: readonly Column[];
}

/** A slot before the bins and one after them take the elements that have no bin. */
export const SPARE_SLOTS = 2;

export const binsAmong = (slots: NDArray): NDArray => slots.view('1:-1');

/** The smallest and the largest element, in one pass. */
const LIMITS: Reducer = {
  key: 'limits',
  commutative: true,
  empty: (b) => [b.constant('f64', Infinity), b.constant('f64', -Infinity)],
  lift: ({ context: { b } }, element) =>
    [element, element].map((term) => asFloat64(b, nearestNumber(toNumber(b, term)))),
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

/** Each slot's lower edge. No number reaches NaN, which fills the table up to a power of two. */
function edgeTable(job: Job, bins: number): NDArray {
  const table = job.scratch([2 ** (32 - Math.clz32(bins))], 'float64');
  (table.elements() as Float64Array).fill(NaN);
  return table;
}

/** `last` is a 0-d array with the upper edge of the last bin. */
function searching(table: NDArray, bins: number, last: NDArray): Binning {
  return {
    bins,
    key: `listed ${table.size}`,
    slotOf: (tracer, number) => {
      const { b } = tracer.context;
      const x = asFloat64(b, number);
      let slot = b.constant('i32', 0);
      for (let step = table.size / 2; step >= 1; step /= 2) {
        const edge = b.load(EDGES, b.add(tracer.parameter(0, 'i32'), b.shl(b.add(slot, step), 3)));
        slot = b.add(slot, b.select(b.ge(x, edge), b.constant('i32', step), 0));
      }
      return b.select(b.le(x, tracer.column(0, 'f64')), slot, 0);
    },
    parameters: [table.addresses[0]],
    pointedAt: [table.column(0)],
    columns: [last.column(0)],
  };
}

/** `edges` are two or more, and none is below the one before. */
export function listedEdges(job: Job, edges: readonly number[]): Binning {
  const bins = edges.length - 1;
  const table = edgeTable(job, bins);
  (table.elements() as Float64Array).set(edges.slice(0, bins), 1);
  const last = job.scratch([], 'float64');
  last.writeAt(0, [edges[bins]]);
  return searching(table, bins, last);
}

const explainFalling = ([lower, upper]: Float64Array): Error =>
  new DTypeError(
    'BAD_OPTION',
    `The edges in \`bins\` are two or more numbers in rising order; ${upper} follows ${lower}.`,
  );

/** Reads and checks the edges when the job runs, since an earlier job or a plan's last round may still write them. */
export function computedEdges(job: Job, source: Source): Binning {
  const { shape } = source;
  if (shape.length !== 1 || shape[0] < 2) {
    throw new ShapeError(
      'BAD_SHAPE',
      `The edges in \`bins\` are two or more numbers along one axis; got shape ${formatShape(shape)}.`,
    );
  }
  const bins = shape[0] - 1;
  const given = new Expression(job, source instanceof NDArray ? convertible(source, 'float64') : source);
  requireScalar(layoutOf(dtypeOf(given)), '`bins` of histogram');
  const edges = evaluate(given, job.scratch(shape, 'float64'));
  const table = edgeTable(job, bins);
  const nothing = new Expression(job, 0);
  const traced = trace(nothing, 'histogram edges', (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { b, faults } = tracer.context;
      const [lower, upper] = [0, 1].map((column) => tracer.column(column, 'f64'));
      b.check(b.not(b.le(lower, upper)), faults.add(explainFalling), [lower, upper]);
      return [lower];
    }),
  );
  addElementwise({
    expression: nothing,
    traced,
    shape: [bins],
    outputs: [table.view({ start: 1, stop: 1 + bins }).column(0)],
    columns: [':-1', '1:'].map((slice) => edges.view(slice).column(0)),
  });
  return searching(table, bins, edges.view(bins));
}
