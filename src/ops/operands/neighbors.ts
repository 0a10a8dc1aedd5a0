import type { DType, KernelValue, Storable } from '../../array/dtype.js';
import { encodeFiller, toExactNumber } from '../../array/element.js';
import type { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { range, type Shape } from '../../array/shape.js';
import type { Leaf, LeafInputs } from '../../engine/expression/inputs.js';
import { overArray, SpecialOperand, type Operand } from '../../engine/expression/operand.js';
import { Table } from '../../engine/expression/table.js';
import { elementInput } from '../../engine/expression/tracing.js';
import type { Placed } from '../../engine/places.js';
import { requireSkippingAllowed, skipIf } from '../../engine/skipping.js';
import { intern } from '../../engine/warm-calls.js';
import { BoundsError, describeValue, DTypeError } from '../../errors.js';
import { asFloat64, constantOf, float } from '../../frontend/terms/numbers.js';
import { toStored } from '../../frontend/terms/storage.js';
import { opaque, Precision, type NumberTerm, type Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { readElement } from '../../frontend/trace/element-terms.js';
import { requireIndex } from '../../frontend/trace/objects.js';
import type { Builder } from '../../ir/builder.js';
import { laneType, type Value } from '../../ir/ir.js';
import { roundToInt32 } from '../../ir/rounding.js';
import { requireOptions } from '../../options.js';
import { readOnlyOperand } from './whole.js';

/** What a kernel receives for `neighbors(a)`. */
export interface Neighbors<T> {
  /**
   * The element at these offsets from the current one, with one offset for each axis.
   * @example map((n) => n.at(1) - n.at(0), neighbors(rt.array([1, 4, 9]))).toArray(); // → [3, 5, 0]
   */
  at(...offsets: number[]): T;
}

const RULES = ['clamp', 'wrap', 'reflect', 'skip'] as const;

/**
 * What lies beyond the edge: the edge element, the far side, the mirror image without the edge, or a constant.
 * With 'skip', outputs that would read there are left as they are.
 */
export type Border<D = DType> = (typeof RULES)[number] | Storable<D>;

type Rule = (typeof RULES)[number] | 'constant';

const MAX_OFFSET = 2 ** 24;

const unitStrides =
  (axis: number) =>
  (leaf: Leaf): number[] =>
    range(leaf.shape.length).map((other) => Number(other === axis));
const fillerOf =
  (column: number) =>
  (leaf: Leaf<NeighborsOperand<unknown>>): number =>
    leaf.special!.filler[column];

const explainOffset = ([offset]: Float64Array): Error =>
  new BoundsError(
    'BAD_OFFSET',
    `An offset in at() is a whole number no larger than ${MAX_OFFSET} either way; got ${offset}.`,
  );

/** @internal */
export class NeighborsOperand<T> extends SpecialOperand<Neighbors<T>> {
  readonly array: NDArray;
  readonly shape: Shape;
  readonly variant: Rule;
  readonly token: number;
  /** A constant border's value for each column. */
  readonly filler: readonly number[];

  constructor(array: NDArray, rule: Rule, filler: readonly number[]) {
    super();
    this.array = array;
    this.shape = array.shape;
    this.variant = rule;
    this.filler = filler;
    this.token = intern(
      `neighbors ${rule} ${filler.map((number) => (Object.is(number, -0) ? '-0' : number)).join()}`,
    );
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { layout } = this.array;
    if (this.variant === 'skip') requireSkippingAllowed(context);
    const at = (args: readonly Term[]): Term => {
      const offsets = requireIndex(args, this.shape.length, 'at');
      const columns = this.#columnsAt(context, inputs, offsets);
      return readElement(context, layout, (_, i) => columns[i], readOnlyOperand('neighbors(array)'));
    };
    const method = opaque('`at`', { call: at });
    return opaque('neighbors(array)', {
      member: (key) => (key === 'at' ? method : undefined),
      usage: 'Read it with .at(di, ...).',
    });
  }

  #columnsAt(context: Context, inputs: LeafInputs, offsets: readonly NumberTerm[]): Value[] {
    const { columns } = this.array.layout;
    const shift = offsets.map((offset) => constantOf(offset) ?? NaN);
    if (shift.every((offset) => offset === 0))
      return columns.map(({ scalar }, column) => elementInput(inputs, scalar, column));
    const skips = this.variant === 'skip';
    if (!shift.every(isConstantOffset)) noteReach(inputs, offsets);
    if ((inputs.atEdge && !skips) || !shift.every(isConstantOffset)) {
      return this.#columnsWithBorder(context, inputs, offsets);
    }
    return columns.map(({ scalar }, column) =>
      inputs.input(laneType(scalar), `column ${column} at ${shift.join()}`, {
        kind: 'element',
        column,
        shift,
        skips,
      }),
    );
  }

  #columnsWithBorder(context: Context, inputs: LeafInputs, offsets: readonly NumberTerm[]): Value[] {
    const { b } = context;
    const { layout } = this.array;
    const table = new Table(context, inputs, offsets.length);
    let inside = b.constant('bool', true);
    const positions = offsets.map((offset, axis) => {
      const here = inputs.input('i32', `position ${axis}`, { kind: 'counter', strides: unitStrides(axis) });
      if (constantOf(offset) === 0) return here;
      const wanted = b.add(here, checkedOffset(context, offset));
      inside = b.and(inside, b.ltU(wanted, table.extents[axis]));
      return applyRule(b, this.variant, wanted, table.extents[axis]);
    });
    if (this.variant === 'skip') skipIf(context, b.not(inside));
    return table.load(layout, positions).map((value, column) => {
      if (this.variant !== 'constant') return value;
      const filler = inputs.input('f64', `filler ${column}`, { kind: 'number', take: fillerOf(column) });
      return b.select(
        inside,
        value,
        toStored(b, layout.columns[column].scalar, float(filler, Precision.float64)),
      );
    });
  }
}

const isConstantOffset = (offset: number): boolean =>
  Number.isInteger(offset) && Math.abs(offset) <= MAX_OFFSET;

function noteReach(inputs: LeafInputs, offsets: readonly NumberTerm[]): void {
  const least = offsets.map((offset) => constantOf(offset) ?? offset.range?.low ?? -Infinity);
  const most = offsets.map((offset) => constantOf(offset) ?? offset.range?.high ?? Infinity);
  inputs.input('i32', `reach ${least.join()} ${most.join()}`, { kind: 'reach', least, most });
}

function checkedOffset({ b, faults }: Context, offset: NumberTerm): Value {
  const value = asFloat64(b, offset);
  b.check(
    b.not(b.and(b.eq(b.trunc(value), value), b.le(b.abs(value), MAX_OFFSET))),
    faults.add(explainOffset),
    [value],
  );
  return offset.bits ?? roundToInt32(b, value);
}

function applyRule(b: Builder, rule: Rule, position: Value, extent: Value): Value {
  if (rule !== 'wrap' && rule !== 'reflect') return b.min(b.max(position, 0), b.sub(extent, 1));
  const length = b.convert('f64', extent);
  const period = rule === 'wrap' ? length : b.pmax(b.sub(b.add(length, length), 2), 1);
  const wanted = b.convert('f64', position);
  const phase = b.sub(wanted, b.mul(b.floor(b.div(wanted, period)), period));
  return roundToInt32(b, rule === 'wrap' ? phase : b.pmin(phase, b.sub(period, phase)));
}

/**
 * An operand for stencils: the kernel reads the elements around the current one with `n.at(di, dj)`.
 * @example
 * map((n) => n.at(-1), neighbors(rt.array([1, 2, 3]), { border: 'wrap' })).toArray(); // → [3, 1, 2]
 */
export function neighbors<D extends DType>(
  array: NDArray<D> | Placed<D>,
  options?: { readonly border?: Border<D> },
): Operand<Neighbors<KernelValue<D>>>;
export function neighbors(
  array: TypedArray,
  options?: { readonly border?: Border<'float64'> },
): Operand<Neighbors<number>>;
export function neighbors(given: unknown, options: { readonly border?: Border } = {}): Operand {
  requireOptions(options, 'neighbors', ['border']);
  const { border = 'clamp' } = options;
  return overArray(given, 'The argument of neighbors()', (array) => withBorder(array, border));
}

function withBorder(array: NDArray, border: unknown): Operand {
  if (typeof border !== 'string')
    return new NeighborsOperand(array, 'constant', encodeFiller(array.layout, border).map(toExactNumber));
  const rule = RULES.find((name) => name === border);
  if (rule) return new NeighborsOperand(array, rule, []);
  throw new DTypeError(
    'BAD_OPTION',
    `A border is 'clamp', 'wrap', 'reflect', 'skip' or a constant; got ${describeValue(border)}.`,
  );
}
