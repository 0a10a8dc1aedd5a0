/** `sum`, `mean`, `min` and the other reductions that the library knows by name. */
import { formatDType, isComplexName, withScalars, type DType, type KernelValue } from '../../array/dtype.js';
import { layoutOf, requireScalar, type Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { denseStrides, formatShape, sizeOf } from '../../array/shape.js';
import { Ragged } from '../../collections/ragged.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  requireSource,
  TOGETHER,
  type AnySource,
  type Intrinsic,
  type Source,
  type SpecialOperand,
  type ValueOf,
} from '../../engine/expression/operand.js';
import { dtypeOf, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { RowWalk } from '../../engine/primitives/row-reduction.js';
import { counting, extreme, multiplying, position, summing } from '../../engine/reducers.js';
import { addReduction, type Reducer } from '../../engine/reduction.js';
import type { Abortable } from '../../engine/signal.js';
import { describeValue, DTypeError, ShapeError } from '../../errors.js';
import { asFloat64, float, toNumber } from '../../frontend/terms/numbers.js';
import { Precision } from '../../frontend/terms/term.js';
import { assemble, disassemble } from '../../frontend/trace/element-terms.js';
import type { Value } from '../../ir/ir.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import { Counter } from '../operands/counter.js';
import {
  describeReduction,
  destinationFor,
  reducedAxes,
  REDUCTION_OPTIONS,
  type Reduced,
  type ReducedAxes,
  type ReductionOptions,
} from './options.js';

export interface VarianceOptions extends ReductionOptions {
  /** The divisor is the number of elements less this; 0 by default. */
  readonly ddof?: number;
}

/** An element with each boolean counted as a number. */
type Numeric<T> = T extends boolean
  ? number
  : T extends number
    ? number
    : { readonly [K in keyof T]: Numeric<T[K]> };
type ElementIn<S> = S extends { readonly dtype: infer D } ? KernelValue<D> : ValueOf<S>;
export type Total<S> = unknown extends ElementIn<S> ? number : Numeric<ElementIn<S>>;
type Spread<S> = Total<S> extends { re: number; im: number } ? number : Total<S>;

interface Results<S> {
  total: [Total<S>, ArrayOf<Total<S>>];
  spread: [Spread<S>, ArrayOf<Spread<S>>];
  position: [number, NDArray<'int32'>];
  count: [number, NDArray<'float64'>];
  truth: [boolean, NDArray<'bool'>];
}

type ResultOf<Kind extends keyof Results<unknown>, S, Options> = Reduced<
  Options,
  Results<S>[Kind][0],
  Results<S>[Kind][1]
>;

export interface Reduction<Kind extends keyof Results<unknown>, Allowed = ReductionOptions> {
  <S extends AnySource | Ragged>(source: S): ResultOf<Kind, S, Record<never, never>>;
  <S extends AnySource | Ragged, const Options extends Allowed>(
    source: S,
    options: Options,
  ): ResultOf<Kind, S, Options>;
  readonly async: {
    <S extends AnySource | Ragged>(source: S): Promise<ResultOf<Kind, S, Record<never, never>>>;
    <S extends AnySource | Ragged, const Options extends Allowed & Abortable>(
      source: S,
      options: Options,
    ): Promise<ResultOf<Kind, S, Options>>;
  };
}

/** One call, once its arguments have been checked. */
interface Call extends Subject {
  readonly job: Job;
  readonly name: string;
  readonly options: VarianceOptions;
}

interface Recipe extends Pass {
  readonly dtype: DType;
}

function reduction<Kind extends keyof Results<unknown>, Allowed = ReductionOptions>(
  name: string,
  recipeFor: (call: Call) => Recipe,
  moreOptions: readonly string[] = [],
): Reduction<Kind, Allowed> {
  return operation<[source: unknown, options?: VarianceOptions], unknown>({
    name,
    build: (job, source, options = {}) => {
      requireOptions(options, name, [...REDUCTION_OPTIONS, ...moreOptions]);
      const subject = subjectOf(job, name, source, options);
      const recipe = recipeFor({ ...subject, job, name, options });
      const { out, result } = destinationFor(job, subject, options, recipe.dtype);
      subject.addPass(recipe, out);
      return result;
    },
    describe: (key, args) => describeReduction(key, args[0], args[1]),
  }) as unknown as Reduction<Kind, Allowed>;
}

export const asFloats = (dtype: DType): DType =>
  withScalars(dtype, (scalar) => (scalar === 'float32' ? scalar : 'float64'));

const divided = ({ context, parameter }: Tracer, sum: Value): Value => context.b.div(sum, parameter(0));

function extremeRecipe(op: 'min' | 'max', { name, layout }: Call): Recipe {
  if (isComplexName(layout.dtype)) {
    throw new DTypeError(
      'NOT_ORDERED',
      `${name} is not defined for ${formatDType(layout.dtype)}. Reduce lazy(complex.abs, z), or one field.`,
    );
  }
  return { reducer: extreme(op, layout), dtype: asFloats(layout.dtype) };
}

function positionRecipe(op: 'min' | 'max', { name, expression, layout, count, positions }: Call): Recipe {
  requireScalar(layout, name);
  return {
    reducer: position(op),
    dtype: count < 2 ** 31 ? 'int32' : 'float64',
    expression: expression.extend(TOGETHER, positions()),
  };
}

function truthRecipe(kind: 'count' | 'any' | 'all', { name, layout }: Call): Recipe {
  requireScalar(layout, name);
  return { reducer: counting(kind), dtype: kind === 'count' ? 'float64' : 'bool' };
}

/** Two passes, as in NumPy: the mean, then the squared distances from it. */
function spreadRecipe(
  { job, name, expression, layout, keptShape, addPass, options }: Call,
  scale: typeof divided,
): Recipe {
  const { ddof = 0 } = options;
  if (!Number.isFinite(ddof))
    throw new DTypeError('BAD_OPTION', `ddof must be a number; got ${describeValue(ddof)}.`);
  const means = job.scratch(
    keptShape,
    withScalars(layout.dtype, () => 'float64'),
  );
  addPass({ reducer: summing('mean', layout, divided) }, means);
  const isComplex = isComplexName(layout.dtype);
  const dtype = isComplex ? layout.columns[0].scalar : asFloats(layout.dtype);
  const squaredDistance: Intrinsic = {
    name: 'squared distance',
    trace: (context, pair) => {
      const { b } = context;
      const [values, centres] = pair.map((term) =>
        disassemble(context, layout, term).map((part) => asFloat64(b, toNumber(b, part))),
      );
      const squares = values
        .map((value, i) => b.sub(value, centres[i]))
        .map((distance) => b.mul(distance, distance));
      return assemble(
        context,
        layoutOf(dtype),
        (isComplex ? [b.add(squares[0], squares[1])] : squares).map((square) =>
          float(square, Precision.float64),
        ),
      );
    },
  };
  return {
    reducer: summing(name, layoutOf(dtype), scale),
    dtype,
    expression: expression.extend(squaredDistance, means),
    ddof,
  };
}

/**
 * At least as accurate as pairwise summation, and in float64 whatever the dtype.
 * @example
 * const a = rt.array([[1, 2], [3, 4]]);
 * sum(a); // → 10
 * sum(a, { axis: 0 }).toArray(); // → [4, 6]
 */
export const sum: Reduction<'total'> = /* @__PURE__ */ reduction('sum', ({ layout }) => ({
  reducer: summing('sum', layout),
  dtype: asFloats(layout.dtype),
}));

/**
 * The product, in float64 whatever the dtype.
 * @example prod(rt.array([2, 3, 4])); // → 24
 */
export const prod: Reduction<'total'> = /* @__PURE__ */ reduction('prod', ({ layout }) => ({
  reducer: multiplying(layout),
  dtype: asFloats(layout.dtype),
}));

/**
 * The sum over the number of elements: NaN for none.
 * @example mean(rt.array([1, 2, 6])); // → 3
 */
export const mean: Reduction<'total'> = /* @__PURE__ */ reduction('mean', ({ layout }) => ({
  reducer: summing('mean', layout, divided),
  dtype: asFloats(layout.dtype),
}));

/**
 * As `Math.min`: NaN if any element is, and Infinity for none.
 * @example min(rt.array([3, 9, 1])); // → 1
 */
export const min: Reduction<'total'> = /* @__PURE__ */ reduction('min', (call) => extremeRecipe('min', call));

/**
 * As `Math.max`: NaN if any element is, and −Infinity for none.
 * @example max(rt.array([3, 9, 1])); // → 9
 */
export const max: Reduction<'total'> = /* @__PURE__ */ reduction('max', (call) => extremeRecipe('max', call));

/**
 * The row-major position, within the reduced axes, of the first smallest element or the first NaN.
 * @example argmin(rt.array([3, 1, 1])); // → 1
 */
export const argmin: Reduction<'position'> = /* @__PURE__ */ reduction('argmin', (call) =>
  positionRecipe('min', call),
);

/**
 * The row-major position, within the reduced axes, of the first largest element or the first NaN.
 * @example argmax(rt.array([3, 9, 9])); // → 1
 */
export const argmax: Reduction<'position'> = /* @__PURE__ */ reduction('argmax', (call) =>
  positionRecipe('max', call),
);

/**
 * The squared distances from the mean, summed and divided by n − `ddof`.
 * @example variance(rt.array([1, 5]), { ddof: 1 }); // → 8
 */
export const variance: Reduction<'spread', VarianceOptions> = /* @__PURE__ */ reduction(
  'variance',
  (call) => spreadRecipe(call, divided),
  ['ddof'],
);

/**
 * The square root of `variance`.
 * @example std(rt.array([1, 5])); // → 2
 */
export const std: Reduction<'spread', VarianceOptions> = /* @__PURE__ */ reduction(
  'std',
  (call) => spreadRecipe(call, (tracer, sum) => tracer.context.b.sqrt(divided(tracer, sum))),
  ['ddof'],
);

/**
 * Whether any element is truthy.
 * @example any(lazy((x) => x > 1, rt.array([1, 2]))); // → true
 */
export const any: Reduction<'truth'> = /* @__PURE__ */ reduction('any', (call) => truthRecipe('any', call));

/**
 * Whether every element is truthy.
 * @example all(lazy((x) => x > 1, rt.array([1, 2]))); // → false
 */
export const all: Reduction<'truth'> = /* @__PURE__ */ reduction('all', (call) => truthRecipe('all', call));

/**
 * How many elements are truthy.
 * @example count(lazy((x) => x > 1, rt.array([1, 2, 3]))); // → 2
 */
export const count: Reduction<'count'> = /* @__PURE__ */ reduction('count', (call) =>
  truthRecipe('count', call),
);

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
