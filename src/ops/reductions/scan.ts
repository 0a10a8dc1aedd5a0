import { layoutOf, type Layout } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import { sizeOf, toAxis } from '../../array/shape.js';
import { evaluateInPairs, hasWideColumn, numbersIn, pairsLike, wideColumnsIn } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeExtra,
  requireSource,
  type AnySource,
  type Source,
  type ValueOf,
} from '../../engine/expression/operand.js';
import { dtypeOf, type Tracer } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addScan } from '../../engine/primitives/scan.js';
import type { Abortable } from '../../engine/signal.js';
import { evaluate, isEvenlySpaced } from '../../engine/store.js';
import { requireFunction } from '../../frontend/source/definition.js';
import { asFloat64 } from '../../frontend/terms/numbers.js';
import { boolean, type Term } from '../../frontend/terms/term.js';
import { strictNumber } from '../../frontend/terms/wide.js';
import { assemble } from '../../frontend/trace/element-terms.js';
import { itemsOf } from '../../frontend/trace/objects.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import { AXIS_OPTIONS, outputFor, type AxisOptions, type OutOr } from '../output.js';
import { GROUPING_OPTIONS, type Built, type GroupingOptions } from './grouping.js';
import type { Total } from './named.js';
import { describeReduction, layoutOfOut } from './options.js';
import type { Combine } from './reduce.js';
import { adding, applying, type Elements, type Recipe } from './scanners.js';

export interface ScanOptions extends AxisOptions, GroupingOptions {}

type SumArguments<S, Options> = [source: S, options?: Options & AxisOptions];
export type ScanArguments<S, Options> = [op: Combine<ValueOf<S>>, source: S, options?: Options & ScanOptions];

export interface Scan {
  <S extends AnySource, const Options = unknown>(
    ...args: ScanArguments<S, Options>
  ): OutOr<Options, ArrayOf<ValueOf<S>>>;
  readonly async: <S extends AnySource, const Options = unknown>(
    ...args: ScanArguments<S, Options & Abortable>
  ) => Promise<OutOr<Options, ArrayOf<ValueOf<S>>>>;
}

export interface Cumsum {
  <S extends AnySource, const Options = unknown>(
    ...args: SumArguments<S, Options>
  ): OutOr<Options, ArrayOf<Total<S>>>;
  readonly async: <S extends AnySource, const Options = unknown>(
    ...args: SumArguments<S, Options & Abortable>
  ) => Promise<OutOr<Options, ArrayOf<Total<S>>>>;
}

const readPairs =
  (layout: Layout) =>
  (tracer: Tracer): Term => {
    const { context } = tracer;
    const { b, faults } = context;
    const [highs, lows] = itemsOf(context, tracer.element()).map((part) =>
      numbersIn(context, layout, part).map((number) => asFloat64(b, number)),
    );
    const scalars = layout.columns.map(({ scalar }, i) =>
      scalar === 'bool' ? boolean(b.ne(highs[i], 0)) : strictNumber(b, faults, 'int64', [highs[i], lows[i]]),
    );
    return assemble(context, layout, scalars);
  };

function build(
  job: Job,
  source: Source,
  options: AxisOptions,
  recipeFor: (elements: Elements) => Recipe,
): Built<NDArray> {
  const flattens = options.axis === undefined || source.shape.length === 0;
  const shape = flattens ? [sizeOf(source.shape)] : source.shape;
  const axis = toAxis(options.axis === undefined ? 0 : options.axis, shape);
  const expression = new Expression(job, source);
  const layout = layoutOf(dtypeOf(expression));
  const target = layoutOfOut(options);
  const isWide = wideColumnsIn(expression, layout).some(Boolean);
  const inPairs = !(source instanceof NDArray) && (isWide || hasWideColumn(target));
  const { scanner, dtype, grouping } = recipeFor({
    job,
    layout,
    stored: inPairs ? pairsLike(layout) : layout.dtype,
    read: inPairs ? readPairs(layout) : (tracer) => tracer.element(),
    isWide,
    out: target,
  });
  const out = outputFor(job, options, shape, dtype);
  // Segments are read twice, so a lazy source is computed first: into the result's own memory, if that can hold it.
  const room = out.contiguous && out.layout.id === layout.id ? out.reshape(source.shape) : undefined;
  const isReady = source instanceof NDArray && (!flattens || isEvenlySpaced(source));
  const array = isReady
    ? source
    : inPairs
      ? evaluateInPairs(expression, layout, target)
      : evaluate(expression, room);
  const summary = addScan(new Expression(job, array.reshape(shape), scanner.extras), scanner, axis, out);
  return { ...summary, result: out, grouping };
}

export function buildScan(job: Job, op: unknown, source: unknown, options: ScanOptions = {}): Built<NDArray> {
  requireFunction(op);
  requireSource(source, 'The source of scan');
  requireOptions(options, 'scan', [...AXIS_OPTIONS, ...GROUPING_OPTIONS]);
  return build(job, source, options, (elements) => applying(op, elements, options));
}

/**
 * The first element, then `op` of the result before and each later element, as a plain loop gives them.
 * One line uses every thread if `op` is recognised as associative, or the options say that it is.
 * @example scan((y, v) => 0.5 * y + v, rt.array([4, 1, 1])).toArray(); // → [4, 3, 2.5]
 */
export const scan = /* @__PURE__ */ operation<[op: unknown, source: unknown, options?: ScanOptions], NDArray>(
  {
    name: 'scan',
    build: (job, ...args) => buildScan(job, ...args).result,
    describe: (key, [op, source, options]) => {
      const out = describeReduction(key, source, options);
      // A lazy source's values would come before `op` among the roots, but the scan itself sees only an array.
      key.usable &&= source instanceof NDArray;
      describeExtra(key, op);
      return out;
    },
  },
) as Scan;

/**
 * The running sum, kept in float64; or exactly, where the source or `out` has 64-bit integers.
 * @example cumsum(rt.array([1, 2, 3])).toArray(); // → [1, 3, 6]
 */
export const cumsum = /* @__PURE__ */ operation<[source: unknown, options?: AxisOptions], NDArray>({
  name: 'cumsum',
  build: (job, source, options = {}) => {
    requireSource(source, 'The source of cumsum');
    requireOptions(options, 'cumsum', AXIS_OPTIONS);
    return build(job, source, options, adding).result;
  },
  describe: (key, [source, options]) => describeReduction(key, source, options),
}) as Cumsum;
