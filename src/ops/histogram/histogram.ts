import { allocate } from '../../array/allocate.js';
import type { DType } from '../../array/dtype.js';
import { isList } from '../../array/element.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { MAX_ARRAY_SIZE, sizeOf } from '../../array/shape.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, describeValue } from '../../errors.js';
import { laneType } from '../../ir/ir.js';
import { toNumber } from '../../frontend/terms/numbers.js';
import { nearestNumber } from '../../frontend/terms/wide.js';
import { listAsArray } from '../operands/list.js';
import { arrayResult, scratchZero } from '../output.js';
import { Engine } from '../../engine/engine.js';
import type { Job } from '../../engine/job.js';
import { Later, operation } from '../../engine/operation.js';
import type { CallKey } from '../../engine/warm-calls.js';
import { Expression } from '../../engine/expression/expression.js';
import { describeOperand, isSource, requireSource, type AnySource } from '../../engine/expression/operand.js';
import { dtypeOf, trace } from '../../engine/expression/tracing.js';
import { requireOptions } from '../../options.js';
import { binsAmong, computedEdges, equalBins, listedEdges, SPARE_SLOTS, type Binning } from './binning.js';
import { addWeighing, withWeights } from './weights.js';
import { addPrivateBins } from '../../engine/primitives/scatter.js';
import { store, targetOf } from '../../engine/store.js';

export interface HistogramOptions<D extends DType = DType> {
  /** How many equal bins: by default the length of `out`, or else 10. Or their edges, in rising order. */
  readonly bins?: number | ArrayLike<number> | AnySource<number>;
  /** The first and the last edge: the smallest and the largest element by default. */
  readonly range?: readonly [low: number, high: number] | readonly number[];
  /** What each element adds to its bin, in place of 1. Of the source's shape. */
  readonly weights?: AnySource<number | boolean> | readonly number[];
  /** Takes the counts, in place of what it held. */
  readonly out?: NDArray<D>;
}

type IntoTypedArray<Out> = Omit<HistogramOptions, 'out'> & { readonly out: Out };

export interface Histogram {
  <Out extends TypedArray>(source: AnySource<number | boolean>, options: IntoTypedArray<Out>): Out;
  <D extends DType = 'float64'>(
    source: AnySource<number | boolean>,
    options?: HistogramOptions<D>,
  ): NDArray<NoInfer<D>>;
  readonly async: {
    <Out extends TypedArray>(
      source: AnySource<number | boolean>,
      options: IntoTypedArray<Out> & Abortable,
    ): Promise<Out>;
    <D extends DType = 'float64'>(
      source: AnySource<number | boolean>,
      options?: HistogramOptions<D> & Abortable,
    ): Promise<NDArray<NoInfer<D>>>;
  };
}

const OPTIONS = ['bins', 'range', 'weights', 'out'];
const DEFAULT_BINS = 10;
const MAX_BINS = 2 ** 29;
/** Up to here, copying the counts to a new array on the caller costs less than building a job for that array. */
const MAX_COPIED_BINS = 2 ** 14;

const isPair = (range: unknown): range is [number, number] =>
  Array.isArray(range) && range.length === 2 && Number.isFinite(range[0]) && Number.isFinite(range[1]);

function requireRange(range: unknown): void {
  if (range === undefined || (isPair(range) && range[0] <= range[1])) return;
  const shown = Array.isArray(range)
    ? `[${range.slice(0, 4).map(describeValue).join(', ')}]`
    : describeValue(range);
  throw new DTypeError('BAD_RANGE', `range is [low, high], two finite numbers in that order; got ${shown}.`);
}

function checkedEdges(given: ArrayLike<unknown>): number[] {
  const edges = Array.from(given, (edge) =>
    typeof edge === 'number' || typeof edge === 'bigint' ? Number(edge) : NaN,
  );
  const fault = edges.findIndex((edge, i) => !(edge >= edges[Math.max(0, i - 1)]));
  if (edges.length >= 2 && fault < 0) return edges;
  const problem = fault < 0 ? `got ${edges.length}` : `edge ${fault} is ${describeValue(given[fault])}`;
  throw new DTypeError(
    'BAD_OPTION',
    `The edges in \`bins\` are two or more numbers in rising order; ${problem}.`,
  );
}

function binningFor(expression: Expression, { out, range, bins }: HistogramOptions): Binning {
  const scalar = requireScalar(layoutOf(dtypeOf(expression)), 'histogram');
  if (isSource(bins) || isList(bins)) {
    if (range !== undefined)
      throw new DTypeError('BAD_OPTION', 'A list of edges as `bins` sets the range too. Leave `range` out.');
    return isSource(bins)
      ? computedEdges(expression.job, bins)
      : listedEdges(expression.job, checkedEdges(bins));
  }
  requireRange(range);
  const count = bins !== undefined ? bins : out instanceof NDArray ? out.size : DEFAULT_BINS;
  if (Number.isInteger(count) && count >= 1 && count <= MAX_BINS)
    return equalBins(expression, scalar === 'float32', count, range);
  throw new DTypeError(
    'BAD_OPTION',
    `bins is a whole number from 1 to ${MAX_BINS}, or an array of edges; got ${describeValue(count)}.`,
  );
}

/** Returns a scratch array of the counts. The expression is not empty. */
function addCounting(expression: Expression, { bins, key, slotOf, ...inputs }: Binning): NDArray {
  const total = sizeOf(expression.shape) <= MAX_ARRAY_SIZE ? 'int32' : 'float64';
  const traced = trace(expression, `histogram ${key} ${total}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { b } = tracer.context;
      return [slotOf(tracer, nearestNumber(toNumber(b, tracer.element()))), b.constant(laneType(total), 1)];
    }),
  );
  const [slots] = addPrivateBins({
    expression,
    traced,
    bins: bins + SPARE_SLOTS,
    totals: [total],
    ...inputs,
  });
  return binsAmong(slots);
}

/** A job that makes no array of its own can be kept for a repeated call. */
const copiedLater = (counts: NDArray): Later<NDArray> =>
  new Later(() => {
    const copy = allocate(counts.host, counts.shape, 'float64');
    (copy.elements() as Float64Array).set(counts.elements() as Int32Array | Float64Array);
    return copy;
  });

function build(job: Job, source: unknown, options: HistogramOptions = {}): NDArray | Later<NDArray> {
  requireSource(source, 'The source of histogram');
  requireOptions(options, 'histogram', OPTIONS);
  const expression = new Expression(job, source);
  const binning = binningFor(expression, options);
  const { bins } = binning;
  const isEmpty = sizeOf(source.shape) === 0;
  if (options.weights !== undefined) {
    const weighted = withWeights(expression, listAsArray(job, options.weights));
    const out = arrayResult(job, options.out, [bins], 'float64', 'histogram');
    const sums = isEmpty ? scratchZero(job) : addWeighing(weighted, binning, out);
    store(new Expression(job, sums), targetOf([out], false));
    return out;
  }
  const counts = isEmpty ? scratchZero(job) : addCounting(expression, binning);
  if (options.out === undefined && !isEmpty && bins <= MAX_COPIED_BINS && !Engine.recording)
    return copiedLater(counts);
  const out = arrayResult(job, options.out, [bins], 'float64', 'histogram');
  store(new Expression(job, counts), targetOf([out], false));
  return out;
}

const numberWords = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

function describeNumber(key: CallKey, number: number): void {
  numberWords.setFloat64(0, number);
  key.add(numberWords.getInt32(0));
  key.add(numberWords.getInt32(4));
}

function describe(key: CallKey, [source, options = {}]: [unknown, HistogramOptions?]): NDArray | undefined {
  if (options?.constructor !== Object) return void (key.usable = false);
  const { bins, range, weights, out } = options;
  key.usable =
    isSource(source) &&
    (weights === undefined || isSource(weights)) &&
    (out === undefined || out instanceof NDArray) &&
    (bins === undefined || (typeof bins === 'number' && bins > 0)) &&
    (range === undefined || isPair(range)) &&
    Object.keys(options).every((name) => OPTIONS.includes(name));
  if (!key.usable) return undefined;
  describeOperand(key, source);
  key.add(weights ? 1 : 0);
  if (weights) describeOperand(key, weights);
  if (out) key.array(out);
  else key.add(0);
  key.add((bins as number | undefined) ?? 0);
  for (const limit of range ?? []) describeNumber(key, limit);
  return out;
}

/**
 * How many elements fall in each bin, as NumPy counts them: a bin holds its lower edge, the last one
 * its upper edge too, and NaN and values outside the range are left out.
 * @example
 * histogram(rt.array([0, 1, 1, 4]), { bins: 2, range: [0, 4] }).toArray(); // → [3, 1]
 * histogram(rt.array([0, 1, 4]), { bins: 2, weights: [0.5, 2, 7] }).toArray(); // → [2.5, 7]
 */
export const histogram = /* @__PURE__ */ operation({ name: 'histogram', build, describe }) as Histogram;
