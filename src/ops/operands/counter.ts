import { range, toAxis, toShape, type Shape } from '../../array/shape.js';
import type { Leaf, LeafInputs } from '../../engine/expression/inputs.js';
import { requireLazySize, SpecialOperand, type Operand } from '../../engine/expression/operand.js';
import { intern } from '../../engine/warm-calls.js';
import { float, integer } from '../../frontend/terms/numbers.js';
import { Precision, type Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { between } from '../../ir/range.js';

/** Well below the largest i32, so that sums of a few indices still take integer lanes. */
const MAX_NARROW = 2 ** 29;

const stridesOf = ({ special }: Leaf<Counter>): readonly number[] => special!.strides;

/** @internal The sum of an element's indices times `strides`. */
export class Counter extends SpecialOperand<number> {
  readonly array = undefined;
  readonly shape: Shape;
  readonly strides: readonly number[];
  readonly variant: 'narrow' | 'wide';
  readonly token: number;

  constructor(shape: Shape, strides: readonly number[]) {
    super();
    requireLazySize(shape);
    this.shape = Object.freeze(shape);
    this.strides = strides;
    this.variant =
      strides.reduce((last, stride, axis) => last + stride * (shape[axis] - 1), 0) <= MAX_NARROW
        ? 'narrow'
        : 'wide';
    this.token = intern(`counter ${shape.join()} ${strides.join()}`);
  }

  trace({ b }: Context, inputs: LeafInputs): Term {
    const count = inputs.input(this.variant === 'narrow' ? 'i32' : 'i64', 'count', {
      kind: 'counter',
      strides: stridesOf,
    });
    if (this.variant === 'narrow') return integer(b, count, between(0, MAX_NARROW), Precision.float64);
    // A count below 2^52, put into the fraction of 2^52, adds itself to it.
    const value = b.sub(b.bits(b.or(count, 0x433n << 52n)), 2 ** 52);
    return { ...float(value, Precision.float64), range: between(0, 2 ** 40), bits: b.convert('i32', count) };
  }
}

/**
 * An operand that gives each element of `shape` its position along `axis`. It takes no memory.
 * @example
 * map((i, j) => 10 * i + j, index([2, 2], 0), index([2, 2], 1)).toArray(); // → [[0, 1], [10, 11]]
 */
export function index(shape: Shape | number, axis = 0): Operand<number> {
  const checked = toShape(shape);
  const along = toAxis(axis, checked);
  return new Counter(
    checked,
    range(checked.length).map((other) => Number(other === along)),
  );
}
