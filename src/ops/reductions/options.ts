/** What all reductions share: their options, where their result goes, and their TypeScript signatures. */
import { withScalars, type DType } from '../../array/dtype.js';
import type { Layout } from '../../array/layout.js';
import { NDArray, type AnyArray } from '../../array/ndarray.js';
import { range, sizeOf, toDistinctAxes, type Shape } from '../../array/shape.js';
import { outputFor } from '../output.js';
import type { Job } from '../../engine/job.js';
import { Later } from '../../engine/operation.js';
import type { Placed } from '../../engine/places.js';
import { intern, type CallKey } from '../../engine/warm-calls.js';
import { describeOperand, isSource } from '../../engine/expression/operand.js';

export interface ReductionOptions {
  /** The axes to reduce; all of them by default. */
  readonly axis?: number | readonly number[];
  /** Keeps the reduced axes, with an extent of 1. */
  readonly keepdims?: boolean;
  readonly out?: AnyArray | Placed;
}

export const REDUCTION_OPTIONS = ['axis', 'keepdims', 'out'];

/** `out` if there is one; else a plain value with no `axis` or `keepdims`, and a new array with either. */
export type Reduced<Options, Plain, Made> = Options extends { readonly out: infer Out extends object }
  ? Out
  : Options extends { readonly axis: number | readonly number[] } | { readonly keepdims: true }
    ? Made
    : [Extract<keyof Options, 'axis' | 'out'>] extends [never]
      ? Plain
      : Plain | Made;

export interface ReducedAxes {
  /** In ascending order. */
  readonly axes: number[];
  /** The source's shape with an extent of 1 along `axes`. */
  readonly keptShape: number[];
  /** How many elements go into each result. */
  readonly count: number;
}

export function reducedAxes(shape: Shape, { axis }: ReductionOptions): ReducedAxes {
  const axes =
    axis === undefined ? range(shape.length) : toDistinctAxes([axis].flat(), shape).sort((a, b) => a - b);
  return {
    axes,
    keptShape: shape.map((extent, i) => (axes.includes(i) ? 1 : extent)),
    count: sizeOf(axes.map((i) => shape[i])),
  };
}

export interface Destination {
  /** Of `keptShape`. */
  readonly out: NDArray;
  readonly result: unknown;
}

/** Whether the result is a value, and not an array. */
export const isPlain = ({ axis, out, keepdims }: ReductionOptions): boolean =>
  axis === undefined && out === undefined && !keepdims;

export const resultShape = ({ axes, keptShape }: ReducedAxes, { keepdims }: ReductionOptions): number[] =>
  keepdims ? keptShape : keptShape.filter((_, axis) => !axes.includes(axis));

/** The layout of the caller's `out`. Whatever else it may be is refused later. */
export const layoutOfOut = ({ out }: ReductionOptions): Layout | undefined =>
  out instanceof NDArray ? out.layout : undefined;

/** `dtype` is that of a new array. A plain value keeps all the precision that the reduction had. */
export function destinationFor(
  job: Job,
  reduced: ReducedAxes,
  options: ReductionOptions,
  dtype: DType,
): Destination {
  const { keptShape } = reduced;
  if (isPlain(options)) {
    const plain = job.scratch(
      [],
      withScalars(dtype, (scalar) => (scalar === 'bool' ? scalar : 'float64')),
    );
    return {
      out: plain.reshape(keptShape),
      result: new Later(() => plain.readAt(0), 'Give it a 0-d array as `out`.'),
    };
  }
  const result = outputFor(job, options, resultShape(reduced, options), dtype);
  return { out: result.reshape(keptShape), result };
}

export function describeReduction(
  key: CallKey,
  source: unknown,
  options: ReductionOptions | undefined,
): NDArray | undefined {
  key.usable &&= isSource(source);
  describeOperand(key, source);
  if (options === undefined) return undefined;
  if (!options || Object.getPrototypeOf(options) !== Object.prototype) return void (key.usable = false);
  for (const name in options) {
    const value: unknown = options[name as never];
    key.add(intern(name));
    if (value instanceof NDArray) key.array(value as NDArray);
    else if (typeof value === 'number' && (value | 0) === value) key.addNumber(value);
    else if (typeof value === 'boolean' || value === undefined) key.add(intern(String(value)));
    else if (Array.isArray(value) && value.every(Number.isInteger)) key.add(intern(`[${value.join()}]`));
    else key.usable = false;
  }
  return options.out as NDArray | undefined;
}
