import { fromData } from '../../array/create.js';
import type { DType } from '../../array/dtype.js';
import { isList } from '../../array/element.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import type { NDArray, Nested } from '../../array/ndarray.js';
import { toAxis, toShape, type Shape } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import type { Leaf, LeafInputs } from '../../engine/expression/inputs.js';
import {
  describeOperand,
  isSource,
  Lazy,
  requireSource,
  SpecialOperand,
  type AnySource,
  type Intrinsic,
  type Source,
} from '../../engine/expression/operand.js';
import { loadColumns } from '../../engine/expression/table.js';
import { dtypeOf, trace, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import type { Abortable } from '../../engine/signal.js';
import { arrayFrom, isEvenlySpaced, store, targetOf } from '../../engine/store.js';
import { intern } from '../../engine/warm-calls.js';
import { BoundsError, DTypeError } from '../../errors.js';
import { asFloat64, toNumber } from '../../frontend/terms/numbers.js';
import { opaque, UNDEFINED, type NumberTerm, type Opaque, type Term } from '../../frontend/terms/term.js';
import { nearestNumber } from '../../frontend/terms/wide.js';
import type { Context } from '../../frontend/trace/context.js';
import { readElement } from '../../frontend/trace/element-terms.js';
import type { Value } from '../../ir/ir.js';
import { roundToInt32 } from '../../ir/rounding.js';
import { requireOptions } from '../../options.js';
import { AXIS_OPTIONS, outputFor, type AxisOptions, type OutOr } from '../output.js';
import { describeReduction } from '../reductions/options.js';
import type { ArrayFrom } from './filter.js';

export type Indices = Source<number> | Nested<number> | ArrayLike<number> | ArrayLike<bigint>;

type Arguments<S, Options> = [source: S, indices: Indices, options?: Options & AxisOptions];

export interface Take {
  <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options>
  ): OutOr<Options, ArrayFrom<S>>;
  readonly async: <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options & Abortable>
  ) => Promise<OutOr<Options, ArrayFrom<S>>>;
}

const strideAlong = ({ array, special }: Leaf<Lines>): number => array!.strides[special!.axis];

const stridesAcross = ({ array, special, shape }: Leaf<Lines>): number[] =>
  array!.strides.toSpliced(
    special!.axis,
    1,
    ...new Array<number>(shape.length - array!.shape.length + 1).fill(0),
  );

/** Gives each element of the result a function that reads its line of the array at a position along `axis`. */
class Lines extends SpecialOperand {
  readonly variant = 'lines';
  readonly token: number;
  readonly array: NDArray;
  readonly axis: number;
  readonly shape: Shape;

  constructor(array: NDArray, axis: number, shape: Shape) {
    super();
    this.array = array;
    this.axis = axis;
    this.shape = shape;
    this.token = intern(`lines ${axis} ${shape.join()}`);
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { b } = context;
    const read = ([position]: readonly Term[]): Term => {
      const line = inputs.input('i32', 'line', { kind: 'counter', strides: stridesAcross });
      const stride = inputs.input('i32', 'stride', { kind: 'number', take: strideAlong });
      const offset = b.add(line, b.mul((position as NumberTerm).value, stride));
      const columns = loadColumns(context, inputs, this.array.layout, offset);
      return readElement(context, this.array.layout, (_, i) => columns[i]);
    };
    return opaque('a line', { call: read });
  }
}

const explainIndex = ([index, extent]: Float64Array): Error =>
  new BoundsError(
    'OUT_OF_BOUNDS',
    `Index ${index} is out of bounds for an axis of extent ${extent}. ` +
      (extent > 0
        ? `take needs whole numbers from ${-extent} to ${extent - 1}.`
        : 'There is nothing to take.'),
  );

function checkedPosition(tracer: Tracer): Value {
  const { b, faults } = tracer.context;
  const index = asFloat64(b, nearestNumber(toNumber(b, tracer.element())));
  const extent = tracer.parameter(0);
  const isInside = b.and(b.ge(index, b.neg(extent)), b.lt(index, extent));
  b.check(b.not(b.and(isInside, b.eq(b.floor(index), index))), faults.add(explainIndex), [index, extent]);
  return roundToInt32(b, b.select(b.lt(index, 0), b.add(index, extent), index));
}

/** A stage of its own checks every index, so that a bad one is found before anything is written. */
function positionsFrom(job: Job, indices: unknown, extent: number): NDArray {
  if (typeof indices === 'number' || isList(indices)) {
    const copied = fromData(job.engine, indices);
    try {
      return positionsFrom(job, copied, extent);
    } finally {
      // The job holds the memory for as long as it needs it.
      copied.dispose();
    }
  }
  requireSource(indices, 'The indices of take');
  const expression = new Expression(job, indices);
  const layout = layoutOf(dtypeOf(expression));
  if (requireScalar(layout, 'An index') === 'bool') {
    throw new DTypeError(
      'BAD_VALUE',
      `The indices of take are whole numbers, not booleans. To select by a mask, use filter((x, keep) => keep, a, mask).`,
    );
  }
  const { shape } = indices;
  const positions = job.scratch<DType>(shape, 'int32');
  const traced = trace(expression, 'positions', (tracing) =>
    tracing.elementRoutines((tracer) => [checkedPosition(tracer)]),
  );
  addElementwise({ expression, traced, shape, outputs: [positions.column(0)], parameters: [extent] });
  return positions;
}

/**
 * The elements at `indices` along `axis`, or in the flattened source. A negative index counts from the end.
 * @example take(rt.array([10, 20, 30]), [-1, 0]).toArray(); // → [30, 10]
 */
export const take = /* @__PURE__ */ operation<
  [source: unknown, indices: unknown, options?: AxisOptions],
  NDArray
>({
  name: 'take',
  build: (job, source, indices, options = {}) => {
    requireSource(source, 'The source of take');
    requireOptions(options, 'take', AXIS_OPTIONS);
    const flattens = options.axis === undefined || source.shape.length === 0;
    const given = arrayFrom(job, source, (array) => !flattens || isEvenlySpaced(array));
    const array = flattens ? given.reshape(given.size) : given;
    const axis = toAxis(options.axis === undefined ? 0 : options.axis, array.shape);
    const positions = positionsFrom(job, indices, array.shape[axis]);
    const shape = toShape(array.shape.toSpliced(axis, 1, ...positions.shape));
    const out = outputFor(job, options, shape, array.dtype);
    const aligned = positions.reshape([...positions.shape, ...array.shape.slice(axis + 1).fill(1)]);
    const readAt: Intrinsic = {
      name: 'read at',
      trace: (_, [line, position]) => (line as Opaque).call!([position], UNDEFINED),
    };
    store(
      new Expression(job, new Lazy(readAt, [new Lines(array, axis, shape), aligned])),
      targetOf([out], true),
    );
    return out;
  },
  describe: (key, [source, indices, options]) => {
    const out = describeReduction(key, source, options);
    // A key does not tell apart structs that differ only in `validate`, and a new array must have the source's own.
    key.usable &&= isSource(indices) && (out !== undefined || typeof (source as NDArray).dtype === 'string');
    describeOperand(key, indices);
    return out;
  },
}) as Take;
