import { withScalars, type DType } from '../../array/dtype.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import { sizeOf, toAxis } from '../../array/shape.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeExtra,
  requireSource,
  type AnySource,
  type ValueOf,
} from '../../engine/expression/operand.js';
import { dtypeOf } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addScan, type Scanner } from '../../engine/primitives/scan.js';
import type { Abortable } from '../../engine/signal.js';
import { evaluate, isEvenlySpaced } from '../../engine/store.js';
import { requireFunction } from '../../frontend/source/definition.js';
import { float } from '../../frontend/terms/numbers.js';
import { Precision } from '../../frontend/terms/term.js';
import { assemble, storedColumns } from '../../frontend/trace/element-terms.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import { AXIS_OPTIONS, outputFor, type AxisOptions, type OutOr } from '../output.js';
import { asFloats, type Total } from './named.js';
import { describeReduction } from './options.js';
import { applyOp, stateLayout, type Combine } from './reduce.js';

type SumArguments<S, Options> = [source: S, options?: Options & AxisOptions];
type ScanArguments<S, Options> = [op: Combine<ValueOf<S>>, ...SumArguments<S, Options>];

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

interface Recipe {
  readonly scanner: Scanner;
  /** Of a new array. */
  readonly dtype: DType;
}

function buildScan(
  job: Job,
  name: string,
  source: unknown,
  options: AxisOptions,
  recipeFor: (dtype: DType) => Recipe,
): NDArray {
  requireSource(source, `The source of ${name}`);
  requireOptions(options, name, AXIS_OPTIONS);
  const flattens = options.axis === undefined || source.shape.length === 0;
  const shape = flattens ? [sizeOf(source.shape)] : source.shape;
  const axis = toAxis(options.axis === undefined ? 0 : options.axis, shape);
  const expression = new Expression(job, source);
  const given = dtypeOf(expression);
  const { scanner, dtype } = recipeFor(given);
  const out = outputFor(job, options, shape, dtype);
  // Segments are read twice, so a lazy source is computed first: into the result's own memory, if that can hold it.
  const room = out.contiguous && out.layout.id === layoutOf(given).id ? out.reshape(source.shape) : undefined;
  const isReady = source instanceof NDArray && (!flattens || isEvenlySpaced(source));
  const array = (isReady ? source : evaluate(expression, room)).reshape(shape);
  addScan(new Expression(job, array, scanner.extras), scanner, axis, out);
  return out;
}

/**
 * Each element combined with all before it by `op`, which must be associative.
 * @example scan((a, b) => Math.max(a, b), rt.array([3, 1, 4])).toArray(); // → [3, 3, 4]
 */
export const scan = /* @__PURE__ */ operation<[op: unknown, source: unknown, options?: AxisOptions], NDArray>(
  {
    name: 'scan',
    build: (job, op, source, options = {}) => {
      requireFunction(op);
      return buildScan(job, 'scan', source, options, (dtype) => {
        const layout = stateLayout(new Expression(job, job.scratch([], dtype), [op]));
        return { scanner: { key: 'custom', layout, extras: [op], combine: applyOp }, dtype: layout.dtype };
      });
    },
    describe: (key, [op, source, options]) => {
      const out = describeReduction(key, source, options);
      // A lazy source's values would come before `op` among the roots, but the scan itself sees only an array.
      key.usable &&= source instanceof NDArray;
      describeExtra(key, op);
      return out;
    },
  },
) as Scan;

const adding = (layout: Layout): Scanner => ({
  key: 'sum',
  layout,
  extras: [],
  combine: ({ context }, ...pair) => {
    const [left, right] = pair.map((term) => storedColumns(context, layout, term));
    const sums = left.map((value, i) => float(context.b.add(value, right[i]), Precision.float64));
    return assemble(context, layout, sums);
  },
});

/**
 * The running sum, kept in float64 whatever the dtype.
 * @example cumsum(rt.array([1, 2, 3])).toArray(); // → [1, 3, 6]
 */
export const cumsum = /* @__PURE__ */ operation<[source: unknown, options?: AxisOptions], NDArray>({
  name: 'cumsum',
  build: (job, source, options = {}) =>
    buildScan(job, 'cumsum', source, options, (dtype) => ({
      scanner: adding(layoutOf(withScalars(dtype, () => 'float64'))),
      dtype: asFloats(dtype),
    })),
  describe: (key, [source, options]) => describeReduction(key, source, options),
}) as Cumsum;
