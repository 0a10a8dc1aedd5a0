import { BoundsError, ShapeError, describeValue } from '../errors.js';

export type Shape = readonly number[];

export const MAX_AXES = 32;
/** Positions in an array are 32-bit. A lazy source has no storage, and may be as large as `MAX_LAZY_SIZE`. */
export const MAX_ARRAY_SIZE = 2 ** 31 - 1;
export const MAX_LAZY_SIZE = 2 ** 40;

export const formatShape = (shape: Shape): string => `[${shape.join(', ')}]`;

export const sizeOf = (shape: Shape): number => (shape.includes(0) ? 0 : shape.reduce((a, b) => a * b, 1));

export function sameShape(a: Shape, b: Shape): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let axis = 0; axis < a.length; axis++) if (a[axis] !== b[axis]) return false;
  return true;
}

export function range(length: number): number[] {
  const numbers: number[] = [];
  for (let i = 0; i < length; i++) numbers.push(i);
  return numbers;
}

/** Checks a shape from a user and returns a copy. One number stands for one axis. */
export function toShape(given: Shape | number): number[] {
  const shape: unknown = typeof given === 'number' ? [given] : given;
  if (!Array.isArray(shape) || !Array.from(shape).every((n) => Number.isSafeInteger(n) && n >= 0)) {
    const shown = Array.isArray(shape)
      ? `[${shape.slice(0, MAX_AXES).map(describeValue).join(', ')}]`
      : describeValue(shape);
    throw new ShapeError('BAD_SHAPE', `A shape is an array of whole numbers, none negative; got ${shown}.`);
  }
  if (shape.length > MAX_AXES) {
    throw new ShapeError('TOO_MANY_AXES', `An array has at most ${MAX_AXES} axes; got ${shape.length}.`);
  }
  return (shape as number[]).map(Math.abs);
}

/** Row-major strides, in elements. */
export function denseStrides(shape: Shape): number[] {
  const strides = new Array<number>(shape.length);
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) strides[axis] = stride;
  return strides;
}

export function isDense(shape: Shape, strides: readonly number[]): boolean {
  const dense = denseStrides(shape);
  return shape.includes(0) || shape.every((extent, axis) => extent === 1 || strides[axis] === dense[axis]);
}

/** NumPy's rule: shapes align at the last axis, and an extent of 1 stretches. */
export function broadcastShapes(a: Shape, b: Shape): Shape {
  if (a.length < b.length) return broadcastOnto(b, a, a, b);
  return broadcastOnto(a, b, a, b);
}

function broadcastOnto(longer: Shape, shorter: Shape, first: Shape, second: Shape): Shape {
  if (shorter.length === 0 || sameShape(longer, shorter)) return longer;
  const skipped = longer.length - shorter.length;
  return longer.map((extent, axis) => {
    const other = axis < skipped ? 1 : shorter[axis - skipped];
    if (extent === other || other === 1) return extent;
    if (extent === 1) return other;
    throw new ShapeError(
      'NO_BROADCAST',
      `Shapes ${formatShape(first)} and ${formatShape(second)} do not broadcast. They align at the last axis, ` +
        'and each pair of extents must be equal or include a 1. Use reshape() to line the axes up.',
    );
  });
}

export function requireBroadcastsTo(shape: Shape, target: Shape): void {
  const skipped = target.length - shape.length;
  if (shape.every((extent, axis) => extent === 1 || extent === target[axis + skipped])) return;
  throw new ShapeError(
    'NO_BROADCAST',
    `Shape ${formatShape(shape)} does not broadcast to the output's shape ${formatShape(target)}.`,
  );
}

/** The strides that walk an operand as if it had `rank` axes, standing still along those that stretch. */
export function stretchStrides(shape: Shape, strides: readonly number[], rank: number): number[] {
  const skipped = rank - shape.length;
  return range(rank).map((axis) =>
    axis < skipped || shape[axis - skipped] === 1 ? 0 : strides[axis - skipped],
  );
}

/** A negative axis counts from the end. */
export function toAxis(axis: number, shape: Shape): number {
  if (Number.isInteger(axis) && axis >= -shape.length && axis < shape.length) {
    return axis < 0 ? axis + shape.length : Math.abs(axis);
  }
  throw new ShapeError('BAD_AXIS', `Shape ${formatShape(shape)} has no axis ${describeValue(axis)}.`);
}

export function toDistinctAxes(axes: readonly number[], shape: Shape): number[] {
  const checked = axes.map((axis) => toAxis(axis, shape));
  if (new Set(checked).size === checked.length) return checked;
  throw new ShapeError('BAD_AXIS', `The axes ${formatShape(axes)} name one axis twice.`);
}

export function outOfBounds(index: readonly unknown[], shape: Shape): BoundsError {
  return new BoundsError(
    'OUT_OF_BOUNDS',
    `Index [${index.map(describeValue).join(', ')}] is out of bounds for shape ${formatShape(shape)}. ` +
      'An index is a whole number from 0 to one less than the extent.',
  );
}

/** Calls `visit` with each element's offset, in row-major order. */
export function forEachOffset(
  shape: Shape,
  strides: readonly number[],
  visit: (offset: number) => void,
): void {
  const walk = (axis: number, offset: number): void => {
    const isLast = axis === shape.length - 1;
    for (let i = 0, extent = shape[axis], stride = strides[axis]; i < extent; i++, offset += stride) {
      if (isLast) visit(offset);
      else walk(axis + 1, offset);
    }
  };
  if (shape.length === 0) visit(0);
  else if (!shape.includes(0)) walk(0, 0);
}
