import type { DType, KernelValue } from '../../array/dtype.js';
import type { Layout } from '../../array/layout.js';
import { requireArray, type NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range, type Shape } from '../../array/shape.js';
import { readElement } from '../../engine/expression/element-terms.js';
import type { Leaf, LeafInputs } from '../../engine/expression/inputs.js';
import { SpecialOperand, type Operand } from '../../engine/expression/operand.js';
import { intern } from '../../engine/warm-calls.js';
import { ShapeError } from '../../errors.js';
import { Refusal } from '../../frontend/source/diagnostics.js';
import { integer } from '../../frontend/terms/numbers.js';
import {
  arrayFields,
  opaque,
  Precision,
  unusable,
  wrongKind,
  type NumberTerm,
  type Term,
} from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { checkBounds, checkIndex, indexIn, newObject } from '../../frontend/trace/objects.js';
import { accessTo, type Value } from '../../ir/ir.js';
import { between, INT32 } from '../../ir/range.js';

/** What a kernel receives for `whole(a)`. */
export interface Whole<T> {
  readonly shape: Shape;
  readonly size: number;
  /**
   * An index out of range ends the call with a `BoundsError`.
   * @example
   * map((i, m) => m.get(i, i), index([2]), whole(rt.array([[1, 2], [3, 4]]))).toArray(); // → [1, 4]
   */
  get(...index: number[]): T;
}

/** A fault's report has room for an index and a shape of this many axes. */
const MAX_TABLE_AXES = 16;

const extentOf =
  (axis: number) =>
  (leaf: Leaf): number =>
    leaf.array!.shape[axis];
const strideOf =
  (axis: number) =>
  (leaf: Leaf): number =>
    leaf.array!.strides[axis];
const sizeOf = (leaf: Leaf): number => leaf.array!.size;

export const readOnlyOperand = (name: string): Refusal =>
  new Refusal(
    'OUTER_WRITE',
    `A kernel cannot write to ${name}.`,
    'Return the new value, or use scatterAdd to write by index.',
  );

/** @internal Each column's stored value, `offset` elements from the first of a leaf's array. */
export function loadColumns({ b }: Context, inputs: LeafInputs, layout: Layout, offset: Value): Value[] {
  return layout.columns.map(({ scalar }, column) => {
    const start = inputs.input('i32', `table ${column}`, { kind: 'table', column });
    return b.load(
      accessTo(scalar, inputs.buffer(column)),
      b.add(start, b.shl(offset, Math.log2(bytesOf(scalar)))),
    );
  });
}

/** @internal A leaf's array, read at any position. */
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

/** Checks that a kernel passed one number for each axis to `method`. */
export function requireIndex(args: readonly Term[], rank: number, method: string): NumberTerm[] {
  const fix = 'Pass one number for each axis.';
  if (args.length !== rank)
    throw new Refusal(
      'BAD_INDEX',
      `This array has ${rank} axes, but ${method} is given ${args.length}.`,
      fix,
    );
  return args.map((arg) => {
    const index = indexIn(arg);
    if (index) return index;
    throw wrongKind(arg, 'a number as its index', fix);
  });
}

class WholeOperand<T> extends SpecialOperand<Whole<T>> {
  readonly shape = [];
  readonly variant = 'whole';
  readonly token = intern('whole');
  readonly array: NDArray;

  constructor(array: NDArray) {
    super();
    this.array = array;
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { b } = context;
    const { layout, shape } = this.array;
    const table = new Table(context, inputs, shape.length);
    const readOnly = readOnlyOperand('whole(array)');
    const count = (value: Value): Term => integer(b, value, between(0, INT32.high), Precision.adaptive);
    const get = (args: readonly Term[]): Term => {
      const index = requireIndex(args, shape.length, 'get');
      const checks = index.map((i, axis) => checkIndex(b, i, table.extents[axis]));
      checkBounds(
        context,
        checks.reduce((all, { valid }) => b.and(all, valid), b.constant('bool', true)),
        index,
        table.extents,
      );
      const columns = table.load(
        layout,
        checks.map(({ position }) => position),
      );
      return readElement(context, layout, (_, i) => columns[i], readOnly);
    };
    const members = new Map<string, Term>([
      ['get', opaque('`get`', { call: get })],
      ['set', unusable(readOnly)],
      ['shape', newObject(context, arrayFields(table.extents.map(count)), readOnly)],
      ['size', count(inputs.input('i32', 'size', { kind: 'number', take: sizeOf }))],
    ]);
    return opaque('whole(array)', {
      member: (key) => members.get(key),
      usage: 'Read it with .get(i, ...), .shape and .size.',
    });
  }
}

/**
 * An operand that hands every element's kernel the entire array, for `a.get(i, j)`, `a.shape` and `a.size`.
 * @example
 * map((i, table) => table.get(i), rt.array([2, 0]), whole(rt.array([10, 20, 30]))).toArray(); // → [30, 10]
 */
export function whole<D extends DType>(array: NDArray<D>): Operand<Whole<KernelValue<D>>> {
  requireArray(array, 'The argument of whole()');
  if (array.shape.length > MAX_TABLE_AXES) {
    throw new ShapeError(
      'TOO_MANY_AXES',
      `whole() takes at most ${MAX_TABLE_AXES} axes; got ${array.shape.length}.`,
    );
  }
  return new WholeOperand(array);
}
