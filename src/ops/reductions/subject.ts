/** What a named reduction runs over: the axes of a source, or the rows of a ragged array. */
import { layoutOf, type Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { denseStrides, formatShape, sizeOf } from '../../array/shape.js';
import { Ragged } from '../../collections/ragged.js';
import { Expression } from '../../engine/expression/expression.js';
import { requireSource, type Source, type SpecialOperand } from '../../engine/expression/operand.js';
import { dtypeOf } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { RowWalk } from '../../engine/primitives/row-reduction.js';
import { addReduction, type Reducer } from '../../engine/reduction.js';
import { ShapeError } from '../../errors.js';
import { Counter } from '../operands/counter.js';
import { reducedAxes, type ReducedAxes, type ReductionOptions } from './options.js';

export interface Pass {
  /** Its parameter 0 is the number of elements that go into a result, less `ddof`. */
  readonly reducer: Reducer;
  /** What to reduce, if not the subject itself: an extension of its expression. */
  readonly expression?: Expression;
  readonly ddof?: number;
}

export interface Subject extends ReducedAxes {
  readonly expression: Expression;
  readonly layout: Layout;
  /** Gives each element its position among those of its result. Throws if a result would have none. */
  readonly positions: () => SpecialOperand;
  /** `out` is of `keptShape`. */
  readonly addPass: (pass: Pass, out: NDArray) => void;
}

const noAnswer = (name: string, why: string): ShapeError =>
  new ShapeError('EMPTY', `${name} has no answer for no elements; ${why}.`);

export function subjectOf(job: Job, name: string, source: unknown, options: ReductionOptions): Subject {
  if (!(source instanceof Ragged)) {
    requireSource(source, `The source of ${name}`);
    return alongAxes(job, name, source, options);
  }
  const { values, length } = source as Ragged;
  const { axes } = reducedAxes([length, values.size], options);
  if (axes.length === 2) return alongAxes(job, name, values.reshape([1, values.size]), options);
  if (axes[0] === 1) return alongRows(job, name, source as Ragged);
  throw new ShapeError(
    'BAD_AXIS',
    `The rows of a ragged array do not line up, so ${name} takes { axis: 1 } for each row, or no axis for all values.`,
  );
}

function alongAxes(job: Job, name: string, source: Source, options: ReductionOptions): Subject {
  const { shape } = source;
  const { axes, keptShape, count } = reducedAxes(shape, options);
  const own = new Expression(job, source);
  return {
    axes,
    keptShape,
    count,
    expression: own,
    layout: layoutOf(dtypeOf(own)),
    positions: () => {
      if (count === 0 && sizeOf(keptShape) > 0) throw noAnswer(name, `the shape is ${formatShape(shape)}`);
      const strides = denseStrides(axes.map((axis) => shape[axis]));
      return new Counter(
        shape,
        shape.map((_, axis) => strides[axes.indexOf(axis)] ?? 0),
      );
    },
    addPass: ({ reducer, expression = own, ddof = 0 }, out) =>
      addReduction({ expression, reducer, axes, out, parameters: [Math.max(0, count - ddof)] }),
  };
}

function alongRows(job: Job, name: string, rows: Ragged): Subject {
  const { values, offsets, length } = rows;
  const walk = new RowWalk(values, job.use(offsets));
  const own = new Expression(job, walk.elements);
  return {
    axes: [1],
    keptShape: [length, 1],
    count: values.size,
    expression: own,
    layout: values.layout,
    positions: () => {
      const empty = rows.readOffsets().findIndex((start, row, all) => start === all[row + 1]);
      if (empty >= 0) throw noAnswer(name, `row ${empty} is empty`);
      return walk.positions;
    },
    addPass: ({ reducer, expression = own, ddof = 0 }, out) =>
      walk.addReduction(expression, reducer, out, ddof),
  };
}
