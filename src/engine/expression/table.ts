/** A leaf's array, read at any position. */
import type { Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { USUAL_MAX_LENGTH } from '../../frontend/arrays/span-type.js';
import { stridedSpan, StridedType, type Strided } from '../../frontend/arrays/strided.js';
import type { Refusal } from '../../frontend/source/diagnostics.js';
import type { Context } from '../../frontend/trace/context.js';
import { accessTo, type Value } from '../../ir/ir.js';
import { INT32 } from '../../ir/range.js';
import type { Leaf, LeafInput, LeafInputs } from './inputs.js';

export const extentOf =
  (axis: number) =>
  (leaf: Leaf): number =>
    leaf.array!.shape[axis];

export const strideOf =
  (axis: number) =>
  (leaf: Leaf): number =>
    leaf.array!.strides[axis];

/** Each column's stored value, `offset` elements from the first of a leaf's array. */
export function loadColumns({ b }: Context, inputs: LeafInputs, layout: Layout, offset: Value): Value[] {
  return layout.columns.map(({ scalar }, column) => {
    const start = inputs.input('i32', `table ${column}`, { kind: 'table', column });
    return b.load(
      accessTo(scalar, inputs.buffer(column)),
      b.add(start, b.shl(offset, Math.log2(bytesOf(scalar)))),
    );
  });
}

/** A leaf's array, read at any position. */
export class Table {
  readonly extents: readonly Value[];
  readonly #context: Context;
  readonly #inputs: LeafInputs;

  constructor(context: Context, inputs: LeafInputs, rank: number) {
    this.#context = context;
    this.#inputs = inputs;
    this.extents = range(rank).map((axis) =>
      inputs.input('i32', `extent ${axis}`, { kind: 'number', take: extentOf(axis), is: 'extent' }),
    );
  }

  /** Each column's stored value at i32 `positions`, which must be in range. */
  load(layout: Layout, positions: readonly Value[]): Value[] {
    const { b } = this.#context;
    const stride = (axis: number): Value =>
      this.#inputs.input('i32', `stride ${axis}`, { kind: 'number', take: strideOf(axis), is: 'stride' });
    const offset = positions.reduce(
      (sum, position, axis) => b.add(b.mul(position, stride(axis)), sum),
      b.constant('i32', 0),
    );
    return loadColumns(this.#context, this.#inputs, layout, offset);
  }
}

export const hasLongAxis = ({ size }: NDArray): boolean => size > USUAL_MAX_LENGTH;

/** A plain array this short has its length compiled in, so that `vec` and spreading take it. */
export const isVector = ({ shape }: NDArray): boolean => shape.length === 1 && shape[0] <= 4;

export interface SpanRequest {
  readonly array: NDArray;
  /** The input that gives the address of a column's first element. */
  readonly start: (column: number) => LeafInput<never>;
  /** The array's axis for each of the span's. It must not close over anything of one call. */
  readonly axisOf: (own: number) => (leaf: Leaf<never>) => number;
  readonly rank: number;
  readonly groups?: readonly string[];
  readonly readOnly: Refusal | undefined;
  readonly isPlain?: boolean;
}

const geometryOf =
  (field: 'shape' | 'strides', axisOf: (leaf: Leaf<never>) => number) =>
  (leaf: Leaf<never>): number =>
    leaf.array![field][axisOf(leaf)];

/** A leaf's array, or a sub-array of it, for the kernel to index. */
export function operandSpan(
  context: Context,
  inputs: LeafInputs,
  { array, start, axisOf, rank, groups, readOnly, isPlain }: SpanRequest,
): Strided {
  const { layout } = array;
  const accesses = layout.columns.map(({ scalar }, column) =>
    accessTo(scalar, inputs.buffer(column, groups?.[column])),
  );
  const maxLength = hasLongAxis(array) ? INT32.high : USUAL_MAX_LENGTH;
  const numbers = (is: 'extent' | 'stride', field: 'shape' | 'strides'): Value[] =>
    range(rank).map((axis) =>
      inputs.input('i32', `${is} ${axis}`, { kind: 'number', take: geometryOf(field, axisOf(axis)), is }),
    );
  return stridedSpan(context, new StridedType({ layout, rank, accesses, maxLength, readOnly, isPlain }), {
    operand: context.b.constant('i32', inputs.writableAs ?? 0),
    addresses: accesses.map((_, column) => inputs.input('i32', `table ${column}`, start(column))),
    extents:
      isPlain && isVector(array) ? [context.b.constant('i32', array.size)] : numbers('extent', 'shape'),
    strides: numbers('stride', 'strides'),
  });
}
