/** Where an operation's result goes: into the caller's `out`, or a new array. */
import type { DType } from '../array/dtype.js';
import { requireScalar, requireWritable } from '../array/layout.js';
import type { AnyArray, NDArray } from '../array/ndarray.js';
import type { ScalarName } from '../array/scalars.js';
import { formatShape, sameShape, type Shape } from '../array/shape.js';
import type { Job } from '../engine/job.js';
import { ShapeError } from '../errors.js';

export interface AxisOptions {
  /** Without one, the source is taken flat, in row-major order. */
  readonly axis?: number;
  /** May overlap the source, or be the source. */
  readonly out?: AnyArray;
}

export const AXIS_OPTIONS = ['axis', 'out'];

export type OutOr<Options, Made> = Options extends { readonly out: infer Out extends object } ? Out : Made;

/** The user's `out`, checked; or a new array of `dtype`. */
export function outputFor(
  job: Job,
  options: { readonly out?: unknown },
  shape: Shape,
  dtype: DType,
): NDArray {
  if (options.out === undefined) return job.output(shape, dtype);
  const out: NDArray = job.useOutput(options.out, '`out`');
  if (!sameShape(out.shape, shape)) {
    throw new ShapeError(
      'SHAPE_MISMATCH',
      `The result has shape ${formatShape(shape)}, but \`out\` has shape ${formatShape(out.shape)}.`,
    );
  }
  requireWritable(out.layout);
  return out;
}

/** `out`, once it has been checked; or without one a new array of `scalar`. */
export function arrayResult(
  job: Job,
  out: NDArray | undefined,
  shape: Shape,
  scalar: ScalarName,
  name: string,
): NDArray {
  const result = outputFor(job, { out }, shape, scalar);
  requireScalar(result.layout, `\`out\` of ${name}`);
  return result;
}

/** A 0-d zero. A plain 0 would count as one of the caller's values, which a repeated call reads again. */
export function scratchZero(job: Job): NDArray {
  const zero: NDArray = job.scratch([], 'float64');
  zero.writeAt(0, [0]);
  return zero;
}
