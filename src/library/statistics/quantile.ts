/** `median` and `quantile`. */
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import { isBigInteger, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { range, sizeOf } from '../../array/shape.js';
import type { AnySource, Source } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { isEvenlySpaced } from '../../engine/store.js';
import { DTypeError } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy } from '../../ops/broadcast/copy.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { whole } from '../../ops/operands/whole.js';
import type { OutOr } from '../../ops/output.js';
import {
  isPlain,
  reducedAxes,
  REDUCTION_OPTIONS,
  resultShape,
  type Reduced,
} from '../../ops/reductions/options.js';
import type { SkipNaNOptions } from '../../ops/reductions/signatures.js';
import { requireFlag, requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { sourceOrNumbers, type Numbers } from '../operands.js';
import { endsFor, interpolated, interpolatedExactly, midway } from './interpolation.js';
import { selectInLongRows } from './long-rows.js';
import { rankInRow, selectInRow } from './selection.js';

type Floats = NDArray<'float64' | 'float32'>;
type Real = AnySource<number | boolean>;
type Fractions = number | readonly number[] | TypedArray | Source<number>;
type QuantileOf<Q, Options> = Q extends number ? Reduced<Options, number, Floats> : OutOr<Options, Floats>;

export interface Median {
  <const Options = unknown>(
    source: Real,
    options?: Options & SkipNaNOptions,
  ): Reduced<Options, number, Floats>;
  readonly async: <const Options = unknown>(
    source: Real,
    options?: Options & SkipNaNOptions & Abortable,
  ) => Promise<Reduced<Options, number, Floats>>;
}

export interface Quantile {
  <Q extends Fractions, const Options = unknown>(
    source: Real,
    q: Q,
    options?: Options & SkipNaNOptions,
  ): QuantileOf<Q, Options>;
  readonly async: <Q extends Fractions, const Options = unknown>(
    source: Real,
    q: Q,
    options?: Options & SkipNaNOptions & Abortable,
  ) => Promise<QuantileOf<Q, Options>>;
}

/** From this length on, a row is narrowed down by a sample, on all threads. */
const MIN_LONG_ROW = 2 ** 13;
/** Each quantile of a long row takes a pass over it, while those of a short one share their work. */
const MAX_PASSES = 16;
/** Comparing all pairs wins while each element takes part in no more comparisons than these. */
const MAX_COMPARISONS = 24;

const badFraction = (got = ''): DTypeError =>
  new DTypeError('BAD_VALUE', `A quantile lies from 0 to 1${got}. For a percentile, divide by 100.`);

function checkedFraction(q: number): number {
  if (!(q >= 0 && q <= 1)) throw new Error('out of range');
  return q;
}

/** The user's `q`, as float64. */
function fractionsFrom(call: Call, q: unknown): Numbers {
  const bad = [q].flat(Infinity).find((value) => typeof value === 'number' && !(value >= 0 && value <= 1));
  if (bad !== undefined) throw badFraction(`; got ${bad as number}`);
  const source = sourceOrNumbers(call, q, 'The q of quantile') as Numbers;
  if (typeof q === 'number') return source;
  requireScalar(layoutOf(call.dtypeOf(source)), 'The q of quantile');
  const fractions = call.temporary(source.shape, 'float64');
  call.failsAs(
    () => badFraction(),
    () => assign(fractions, checkedFraction, source),
  );
  return fractions;
}

/** The source with `axes` merged into a last one. It is a copy, unless `mayShare` and there is such a view. */
function rowsOf(call: Call, source: Source, scalar: ScalarName, axes: number[], mayShare: boolean): NDArray {
  const others = range(source.shape.length).filter((axis) => !axes.includes(axis));
  const order = [...others, ...axes];
  const extentsOf = (some: number[]): number[] => some.map((axis) => source.shape[axis]);
  const shape = [...extentsOf(others), sizeOf(extentsOf(axes))];
  if (mayShare && source instanceof NDArray && source.dtype === scalar && source.size > 0) {
    const moved = source.transpose(order);
    if (isEvenlySpaced(moved.view(...others.map(() => 0)))) return moved.reshape(shape);
  }
  const rows = call.temporary(extentsOf(order), scalar);
  copy(rows.transpose(order.map((_, axis) => order.indexOf(axis))), source);
  return rows.reshape(shape);
}

function quantiles(
  call: Call,
  name: 'median' | 'quantile',
  given: unknown,
  q: unknown,
  options: SkipNaNOptions,
): unknown {
  const source = call.source(given, `The source of ${name}`);
  const fractions = fractionsFrom(call, q);
  requireOptions(options, name, [...REDUCTION_OPTIONS, 'skipNaN']);
  const { skipNaN = false } = options;
  requireFlag(skipNaN, 'skipNaN');
  const own = requireScalar(layoutOf(call.dtypeOf(source)), name);
  const scalar = own === 'bool' ? 'uint8' : own;
  const reduced = reducedAxes(source.shape, options);
  const shape = [...fractions.shape, ...resultShape(reduced, options)];
  const isValue = isPlain(options) && shape.length === 0;
  const out = isValue
    ? call.temporary(shape, 'float64')
    : call.output(shape, scalar === 'float32' ? scalar : 'float64', options.out as NDArray | undefined);
  const isExact = isBigInteger(requireScalar(out.layout, `\`out\` of ${name}`)) && isBigInteger(scalar);
  if (out.size === 0) return out;

  const ends = call.temporary([fractions.size, ...resultShape(reduced, {})], endsFor(scalar));
  const byRow = ends.transpose([...range(ends.shape.length).slice(1), 0]);
  const qs = fractions.reshape(fractions.size);
  const isLong = reduced.count >= MIN_LONG_ROW && qs.size <= MAX_PASSES;
  const isTiny = reduced.count * qs.size <= MAX_COMPARISONS && !isBigInteger(scalar);
  const rows = rowsOf(call, source, scalar, reduced.axes, isLong || isTiny);
  if (isLong) selectInLongRows(call, byRow, rows, qs, skipNaN);
  else if (isTiny) assign(byRow, rankInRow as never, along(rows.view('...', null, ':'), -1), qs, skipNaN);
  else {
    const settled = call.temporary(rows.shape, 'uint8');
    forEach(selectInRow as never, along(byRow, -1), along(rows, -1), along(settled, -1), whole(qs), skipNaN);
  }
  const between = isExact ? interpolatedExactly : name === 'median' ? midway : interpolated;
  assign(out, between as never, ends.reshape(shape));
  return isValue ? call.value(out) : out;
}

/**
 * The middle element, or the mean of the middle two. NaN if any element is, or if there is none.
 * @example
 * median(rt.array([7, 1, 4, 2])); // → 3
 * median(rt.array([[1, NaN], [3, 8]]), { axis: 0, skipNaN: true }).toArray(); // → [2, 8]
 */
export const median = /* @__PURE__ */ define(
  'median',
  (call, source: unknown, options: SkipNaNOptions = {}) => quantiles(call, 'median', source, 0.5, options),
) as Median;

/**
 * The value that the fraction `q` of the elements lies below, interpolated linearly. A list of them adds a first axis.
 * @example quantile(rt.array([40, 10, 30, 20, 50]), [0.25, 0.875]).toArray(); // → [20, 45]
 */
export const quantile = /* @__PURE__ */ define(
  'quantile',
  (call, source: unknown, q: unknown, options: SkipNaNOptions = {}) =>
    quantiles(call, 'quantile', source, q, options),
) as Quantile;
