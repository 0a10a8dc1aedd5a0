import type { DType, KernelValue } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import type { Shape } from '../../array/shape.js';
import type { Leaf, LeafInput, LeafInputs } from '../../engine/expression/inputs.js';
import { overArray, SpecialOperand, type Operand } from '../../engine/expression/operand.js';
import { hasLongAxis, operandSpan, Table } from '../../engine/expression/table.js';
import type { Placed } from '../../engine/places.js';
import { intern } from '../../engine/warm-calls.js';
import { ShapeError } from '../../errors.js';
import { Refusal } from '../../frontend/source/diagnostics.js';
import { integer } from '../../frontend/terms/numbers.js';
import { arrayFields, opaque, Precision, unusable, type Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { readElement } from '../../frontend/trace/element-terms.js';
import { checkBounds, checkIndex, newObject, requireIndex } from '../../frontend/trace/objects.js';
import type { Value } from '../../ir/ir.js';
import { between, INT32 } from '../../ir/range.js';
import type { Indexable } from '../loops/kernel-array.js';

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

const tableOf = (column: number): LeafInput => ({ kind: 'table', column });
const sameAxis = (axis: number) => (): number => axis;
const sizeOf = (leaf: Leaf): number => leaf.array!.size;

export const readOnlyOperand = (name: string): Refusal =>
  new Refusal(
    'OUTER_WRITE',
    `A kernel cannot write to ${name}.`,
    'Return the new value, or use scatterAdd to write by index.',
  );

class WholeOperand<T> extends SpecialOperand<T> {
  readonly shape = [];
  readonly variant: string;
  readonly token = intern('whole');
  readonly array: NDArray;

  constructor(array: NDArray) {
    super();
    this.array = array;
    this.variant = `whole ${hasLongAxis(array)}`;
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { b } = context;
    const { layout, shape } = this.array;
    const readOnly = readOnlyOperand('whole(array)');
    const span = operandSpan(context, inputs, {
      array: this.array,
      start: tableOf,
      axisOf: sameAxis,
      rank: shape.length,
      readOnly,
    });
    if (context.inLoopKernel) return span;

    // Here `get` checks all its indices at once, since no loop is freed of the checks.
    const table = new Table(context, inputs, shape.length);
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
    const member = span.member.bind(span);
    return Object.assign(span, { member: (key: string) => members.get(key) ?? member(key) });
  }
}

/**
 * An operand that hands every element's kernel the entire array, to read as `a[i][j]` or `a.get(i, j)`.
 * @example
 * map((i, table) => table.get(i), rt.array([2, 0]), whole(rt.array([10, 20, 30]))).toArray(); // → [30, 10]
 */
export function whole<D extends DType>(
  array: NDArray<D> | Placed<D>,
): Operand<Whole<KernelValue<D>> & Indexable<D>>;
export function whole<A extends TypedArray>(array: A): Operand<Whole<number> & A>;
export function whole(array: unknown): Operand {
  return overArray(array, 'The argument of whole()', wholeOf);
}

function wholeOf(array: NDArray): Operand {
  if (array.shape.length > MAX_TABLE_AXES) {
    throw new ShapeError(
      'TOO_MANY_AXES',
      `whole() takes at most ${MAX_TABLE_AXES} axes; got ${array.shape.length}.`,
    );
  }
  return new WholeOperand(array);
}
