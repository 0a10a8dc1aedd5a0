/** `sum`, `mean`, `min` and the other reductions that the library knows by name. */
import { formatDType, isComplexName, vector, withScalars, type DType } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { Engine } from '../../engine/engine.js';
import { numbersIn, wideColumnsIn, wideTargetsOf, type WideColumns } from '../../engine/exact.js';
import { TOGETHER, type Intrinsic } from '../../engine/expression/operand.js';
import type { Job } from '../../engine/job.js';
import { Later, operation } from '../../engine/operation.js';
import { counting, extreme, multiplying, position, summing, type Scale } from '../../engine/reducers.js';
import type { Reducer } from '../../engine/reduction.js';
import { describeValue, DTypeError } from '../../errors.js';
import { asFloat64, float } from '../../frontend/terms/numbers.js';
import { isWideName } from '../../frontend/terms/storage.js';
import { Precision } from '../../frontend/terms/term.js';
import { pairOf, strictNumber } from '../../frontend/terms/wide.js';
import { itemsOf, newArray } from '../../frontend/trace/objects.js';
import { assemble } from '../../frontend/trace/element-terms.js';
import { storedRange } from '../../ir/range.js';
import { requireFlag, requireOptions } from '../../options.js';
import {
  exactExtreme,
  exactMultiplying,
  exactPosition,
  exactSumming,
  fromPairs,
  meanInPairs,
  nearestInExtreme,
} from '../../engine/exact-reducers.js';
import {
  describeReduction,
  destinationFor,
  layoutOfOut,
  REDUCTION_OPTIONS,
  type ReductionOptions,
} from './options.js';
import type { Reduction, Results, SkipNaNOptions, VarianceOptions } from './signatures.js';
import { averageSkippingNaN, extremeSkippingNaN, keptIn, sumSkippingNaN } from './skip-nan.js';
import { subjectOf, type Pass, type Subject } from './subject.js';
import { addWideExtreme } from './wide-extremes.js';

export type { SkipNaNOptions, Total, VarianceOptions } from './signatures.js';

/** One call, once its arguments have been checked. */
interface Call extends Subject {
  readonly job: Job;
  readonly name: string;
  readonly options: VarianceOptions;
  /** For each column: the 64-bit type that its elements have, and the one that its results go to. */
  readonly wide: WideColumns;
  readonly targets: WideColumns;
}

interface Recipe extends Pass {
  readonly dtype: DType;
}

function reduction<Kind extends keyof Results<unknown>, Allowed = ReductionOptions>(
  name: string,
  recipeFor: (call: Call) => Recipe | Later<unknown>,
  moreOptions: readonly string[] = [],
): Reduction<Kind, Allowed> {
  return operation<[source: unknown, options?: VarianceOptions], unknown>({
    name,
    build: (job, source, options = {}) => {
      requireOptions(options, name, [...REDUCTION_OPTIONS, ...moreOptions]);
      requireFlag(options.skipNaN, 'skipNaN');
      const subject = subjectOf(job, name, source, options);
      const wide = wideColumnsIn(subject.expression, subject.layout);
      const targets = wideTargetsOf(subject.layout, layoutOfOut(options));
      const recipe = recipeFor({ ...subject, job, name, options, wide, targets });
      if (recipe instanceof Later) return recipe;
      const { out, result } = destinationFor(job, subject, options, recipe.dtype);
      subject.addPass(recipe, out);
      return result;
    },
    describe: (key, args) => describeReduction(key, args[0], args[1]),
  }) as unknown as Reduction<Kind, Allowed>;
}

export const asFloats = (dtype: DType): DType =>
  withScalars(dtype, (scalar) => (scalar === 'float32' ? scalar : 'float64'));

const divided: Scale = (b, sum, divisor) => b.div(sum, divisor);

function sumRecipe(
  name: 'sum' | 'mean',
  { layout, wide, targets, options }: Call,
  skippingNaN: typeof sumSkippingNaN,
): Recipe {
  const reducer = [...wide, ...targets].some(Boolean)
    ? exactSumming(name, layout, targets)
    : summing(name, layout, name === 'mean' ? divided : undefined);
  return { reducer: options.skipNaN ? skippingNaN(reducer, layout) : reducer, dtype: asFloats(layout.dtype) };
}

function productRecipe({ layout, wide, targets }: Call): Recipe {
  const isWhole = layout.columns.map(({ scalar }) => isWideName(scalar) || storedRange(scalar) !== undefined);
  const isExact = isWhole.map((whole, i) => whole || Boolean(wide[i] ?? targets[i]));
  const reducer = isExact.includes(true) ? exactMultiplying(layout, isExact, isWhole) : multiplying(layout);
  return { reducer, dtype: asFloats(layout.dtype) };
}

function extremeRecipe(op: 'min' | 'max', call: Call): Recipe | Later<unknown> {
  const { job, name, layout, wide, targets, options } = call;
  if (isComplexName(layout.dtype)) {
    throw new DTypeError(
      'NOT_ORDERED',
      `${name} is not defined for ${formatDType(layout.dtype)}. Reduce lazy(complex.abs, z), or one field.`,
    );
  }
  const dtype = asFloats(layout.dtype);
  if (![...wide, ...targets].some(Boolean)) {
    const reducer = extreme(op, layout);
    return { reducer: options.skipNaN ? extremeSkippingNaN(reducer) : reducer, dtype };
  }
  const skipping = (exact: Reducer): Reducer =>
    options.skipNaN ? extremeSkippingNaN(exact, nearestInExtreme) : exact;
  if (options.out !== undefined)
    return {
      reducer: skipping(
        exactExtreme(op, layout, 'out', (tracer, results) => fromPairs(tracer, layout, results)),
      ),
      dtype,
    };
  if (!Engine.recording) {
    const addPass: Call['addPass'] = ({ reducer }, out) => call.addPass({ reducer: skipping(reducer) }, out);
    return addWideExtreme(job, op, { ...call, addPass }, wide, options, dtype);
  }
  // A plan's array has its dtype before any element is seen.
  const reducer = exactExtreme(op, layout, 'strict', ({ context }, results) =>
    assemble(
      context,
      layout,
      results.map((pair) => strictNumber(context.b, context.faults, 'int64', pair)),
    ),
  );
  return { reducer: skipping(reducer), dtype };
}

function positionRecipe(
  op: 'min' | 'max',
  { name, expression, layout, count, positions, wide }: Call,
): Recipe {
  requireScalar(layout, name);
  return {
    reducer: wide[0] ? exactPosition(op) : position(op),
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
  { job, name, expression, layout, keptShape, addPass, options, wide }: Call,
  scale: Scale,
): Recipe {
  const { ddof = 0, skipNaN } = options;
  if (!Number.isFinite(ddof))
    throw new DTypeError('BAD_OPTION', `ddof must be a number; got ${describeValue(ddof)}.`);
  const floats = withScalars(layout.dtype, () => 'float64');
  const isWide = wide.some(Boolean);
  const means = job.scratch(keptShape, isWide ? vector(2, floats) : floats);
  const averaging = isWide ? meanInPairs(layout) : summing('mean', layout, divided);
  addPass({ reducer: skipNaN ? averageSkippingNaN(averaging, layout) : averaging }, means);
  const isComplex = isComplexName(layout.dtype);
  const dtype = isComplex ? layout.columns[0].scalar : asFloats(layout.dtype);
  const squaredDistance: Intrinsic = {
    name: 'squared distance',
    trace: (context, [element, centre]) => {
      const { b } = context;
      const [centres, rests] = (isWide ? itemsOf(context, centre) : [centre]).map((term) =>
        numbersIn(context, layout, term).map((part) => asFloat64(b, part)),
      );
      const squares = numbersIn(context, layout, element).map((number, i) => {
        const [high, low] = pairOf(b, number);
        const distance = isWide
          ? b.add(b.sub(high, centres[i]), b.sub(low, rests[i]))
          : b.sub(high, centres[i]);
        return b.mul(distance, distance);
      });
      return assemble(
        context,
        layoutOf(dtype),
        (isComplex ? [b.add(squares[0], squares[1])] : squares).map((square) =>
          float(square, Precision.float64),
        ),
      );
    },
  };
  const reducer = summing(name, layoutOf(dtype), scale);
  if (!skipNaN) return { reducer, dtype, expression: expression.extend(squaredDistance, means), ddof };
  // The element decides, since an infinite one is not skipped though its distance is NaN.
  const withElement: Intrinsic = {
    name: 'squared distance and element',
    trace: (context, args) => newArray(context, [squaredDistance.trace(context, args), args[0]]),
  };
  const skipping = averageSkippingNaN(reducer, layoutOf(dtype), (context, both) => {
    const [square, element] = itemsOf(context, both);
    return [square, keptIn(context, layout, element).slice(isComplex ? 1 : 0)];
  });
  return { reducer: skipping, dtype, expression: expression.extend(withElement, means), ddof };
}

/**
 * At least as accurate as pairwise summation, in float64. Into a 64-bit `out`, it is exact or an error.
 * @example
 * const a = rt.array([[1, 2], [3, 4]]);
 * sum(a); // → 10
 * sum(a, { axis: 0 }).toArray(); // → [4, 6]
 */
export const sum: Reduction<'total', SkipNaNOptions> = /* @__PURE__ */ reduction(
  'sum',
  (call) => sumRecipe('sum', call, sumSkippingNaN),
  ['skipNaN'],
);

/**
 * The product, in float64. Into a 64-bit `out`, it is exact or an error.
 * @example prod(rt.array([2, 3, 4])); // → 24
 */
export const prod: Reduction<'total'> = /* @__PURE__ */ reduction('prod', productRecipe);

/**
 * The sum over the number of elements: NaN for none.
 * @example
 * mean(rt.array([1, 2, 6])); // → 3
 * mean(rt.array([1, NaN, 6]), { skipNaN: true }); // → 3.5
 */
export const mean: Reduction<'total', SkipNaNOptions> = /* @__PURE__ */ reduction(
  'mean',
  (call) => sumRecipe('mean', call, averageSkippingNaN),
  ['skipNaN'],
);

/**
 * As `Math.min`: NaN if any element is, and Infinity for none. If no number holds some 64-bit element, a bigint.
 * @example min(rt.array([3, 9, 1])); // → 1
 */
export const min: Reduction<'total', SkipNaNOptions> = /* @__PURE__ */ reduction(
  'min',
  (call) => extremeRecipe('min', call),
  ['skipNaN'],
);

/**
 * As `Math.max`: NaN if any element is, and −Infinity for none. If no number holds some 64-bit element, a bigint.
 * @example max(rt.array([3, 9, 1])); // → 9
 */
export const max: Reduction<'total', SkipNaNOptions> = /* @__PURE__ */ reduction(
  'max',
  (call) => extremeRecipe('max', call),
  ['skipNaN'],
);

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
  ['ddof', 'skipNaN'],
);

/**
 * The square root of `variance`.
 * @example std(rt.array([1, 5])); // → 2
 */
export const std: Reduction<'spread', VarianceOptions> = /* @__PURE__ */ reduction(
  'std',
  (call) => spreadRecipe(call, (b, sum, divisor) => b.sqrt(b.div(sum, divisor))),
  ['ddof', 'skipNaN'],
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
