/** A leaf's array, read at any position. */
import type { Layout } from '../../array/layout.js';
import { bytesOf } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import type { Context } from '../../frontend/trace/context.js';
import { accessTo, type Value } from '../../ir/ir.js';
import type { Leaf, LeafInputs } from './inputs.js';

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
      inputs.input('i32', `extent ${axis}`, { kind: 'number', take: extentOf(axis) }),
    );
  }

  /** Each column's stored value at i32 `positions`, which must be in range. */
  load(layout: Layout, positions: readonly Value[]): Value[] {
    const { b } = this.#context;
    const stride = (axis: number): Value =>
      this.#inputs.input('i32', `stride ${axis}`, { kind: 'number', take: strideOf(axis) });
    const offset = positions.reduce(
      (sum, position, axis) => b.add(b.mul(position, stride(axis)), sum),
      b.constant('i32', 0),
    );
    return loadColumns(this.#context, this.#inputs, layout, offset);
  }
}
