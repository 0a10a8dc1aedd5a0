/** Checks the arguments of the linear algebra, and gives each the shape of a batch of matrices. */
import { isComplexName } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { broadcastShapes, formatShape, sameShape, type Shape } from '../../array/shape.js';
import { ShapeError } from '../../errors.js';
import { requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import { batchOf, columnsOf, rowsOf } from './views.js';

export interface Options {
  readonly out?: unknown;
}

function numbers(call: Call, name: string, given: unknown, role: string): NDArray {
  const array = call.array(given, `${role} of ${name}`);
  if (!isComplexName(array.dtype)) requireScalar(layoutOf(array.dtype), name);
  return array;
}

export function matrices(call: Call, name: string, given: unknown): NDArray {
  const a = numbers(call, name, given, 'The matrix');
  if (a.shape.length >= 2) return a;
  throw new ShapeError(
    'BAD_SHAPE',
    `${name} needs a matrix, or a batch of them; got shape ${formatShape(a.shape)}. ` +
      'Give flat data its axes with rt.array(data, { shape }).',
  );
}

export function squareMatrices(call: Call, name: string, given: unknown): NDArray {
  const a = matrices(call, name, given);
  if (rowsOf(a) === columnsOf(a)) return a;
  const hint = name === 'solve' ? ' lstsq takes any shape.' : '';
  throw new ShapeError(
    'BAD_SHAPE',
    `${name} needs square matrices; got shape ${formatShape(a.shape)}.${hint}`,
  );
}

export interface RightSide {
  /** With an axis of columns, even if it was given as vectors. */
  readonly b: NDArray;
  readonly isVector: boolean;
  /** Of the solutions. */
  readonly batch: Shape;
}

function sharedBatch(a: NDArray, b: NDArray): Shape | undefined {
  if (rowsOf(b) !== rowsOf(a)) return undefined;
  try {
    return broadcastShapes(batchOf(a), batchOf(b));
  } catch {
    return undefined;
  }
}

/** One vector, a vector for each matrix, or matrices whose batch broadcasts. */
export function rightSide(call: Call, name: string, a: NDArray, given: unknown): RightSide {
  const b = numbers(call, name, given, 'The right side');
  const shapes = `${name} has matrices of shape ${formatShape(a.shape)} and a right side of shape ${formatShape(b.shape)}`;
  const isVector = b.shape.length === 1 || sameShape(b.shape, a.shape.slice(0, -1));
  if (isVector && b.shape.length > 1 && sharedBatch(a, b)) {
    throw new ShapeError(
      'AMBIGUOUS_SHAPE',
      `${shapes}. Pass b.view('...', null) for a vector to each matrix, or b.view(null) for matrices.`,
    );
  }
  const columns = isVector ? b.view('...', null) : b;
  const batch = sharedBatch(a, columns);
  if (batch) return { b: columns, isVector, batch };
  const problem =
    rowsOf(columns) === rowsOf(a) ? 'Their batches do not broadcast' : `It needs ${rowsOf(a)} rows`;
  throw new ShapeError('SHAPE_MISMATCH', `${shapes}. ${problem}.`);
}

/** The `out` of a function that has several results: an array for any of them. */
export function outsOf(name: string, { out = {} }: Options, keys: string[]): Record<string, unknown> {
  requireOptions(out, `\`out\` of ${name}`, keys);
  return out as Record<string, unknown>;
}
