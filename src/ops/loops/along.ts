/** The operand that gives a kernel a sub-array to loop over. */
import type { DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { range, toDistinctAxes, type Shape } from '../../array/shape.js';
import type { Leaf, LeafInput, LeafInputs } from '../../engine/expression/inputs.js';
import { overArray, SpecialOperand, type Operand } from '../../engine/expression/operand.js';
import { hasLongAxis, isVector, operandSpan } from '../../engine/expression/table.js';
import { tuneLoops } from '../../engine/loops.js';
import type { Placed } from '../../engine/places.js';
import { intern } from '../../engine/warm-calls.js';
import { Refusal } from '../../frontend/source/diagnostics.js';
import type { Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { readOnlyOperand } from '../operands/whole.js';
import type { KernelArray } from './kernel-array.js';

const startOf = (column: number): LeafInput<Along> => ({ kind: 'subArray', column, axes: otherAxesOf });
const otherAxesOf = ({ special }: Leaf<Along>): readonly number[] => special!.otherAxes;
const spannedAxis =
  (own: number) =>
  ({ special }: Leaf<Along>): number =>
    special!.axes[own];

/** @internal */
export class Along<T = unknown> extends SpecialOperand<T> {
  override readonly tuneLoops = tuneLoops;
  readonly array: NDArray;
  readonly axes: readonly number[];
  readonly otherAxes: readonly number[];
  readonly shape: Shape;
  readonly token: number;
  readonly #groups: readonly string[] | undefined;
  readonly #isReadOnly: boolean;
  readonly #isPlain: boolean;

  /** `groups` says, for each column, which others it may share memory with. */
  constructor(
    array: NDArray,
    axes: readonly number[],
    groups?: readonly string[],
    isReadOnly = false,
    isPlain = false,
  ) {
    super();
    this.array = array;
    this.axes = axes;
    this.otherAxes = range(array.shape.length).filter((axis) => !axes.includes(axis));
    this.shape = Object.freeze(this.otherAxes.map((axis) => array.shape[axis]));
    this.token = intern(`along ${axes.join()}`);
    this.#groups = groups;
    this.#isReadOnly = isReadOnly;
    this.#isPlain = isPlain;
  }

  get variant(): string {
    const plain = this.#isPlain && (!isVector(this.array) || this.array.size);
    return `along ${this.axes.length} ${hasLongAxis(this.array)} ${this.#groups?.join()} ${this.#isReadOnly} ${plain}`;
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const problem = 'A lazy kernel, or a predicate, cannot write to its operands.';
    const readOnly =
      inputs.writableAs === undefined
        ? new Refusal('OUTER_WRITE', problem, 'Change a copy, made with slice(), or use forEach.')
        : this.#isReadOnly
          ? readOnlyOperand('whole(array)')
          : undefined;
    const { array, axes } = this;
    return operandSpan(context, inputs, {
      array,
      start: startOf,
      axisOf: spannedAxis,
      rank: axes.length,
      groups: this.#groups,
      readOnly,
      isPlain: this.#isPlain,
    });
  }
}

/**
 * An operand that gives the kernel the sub-array that spans `axes`, to read and write as `a[i]`.
 * The other axes broadcast, and the kernel runs once for each position along them.
 * @example
 * const table = rt.array([[3, 1, 2], [9, 7, 8]]);
 * map((row) => row.slice().sort()[row.length >> 1], along(table, 1)).toArray(); // → [2, 8]
 */
export function along<D extends DType, const Axes extends number | readonly number[]>(
  array: NDArray<D> | Placed<D>,
  axes: Axes,
): Operand<KernelArray<D, Axes>>;
export function along<A extends TypedArray>(array: A, axes: 0 | -1 | readonly [0 | -1]): Operand<A>;
export function along(array: unknown, axes: number | readonly number[]): Operand {
  return overArray(
    array,
    'The first argument of along()',
    (given) => new Along(given, toDistinctAxes([axes].flat(), given.shape)),
  );
}
