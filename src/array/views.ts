/** The geometry of slices, transposes and reshapes. */
import { ShapeError, describeValue } from '../errors.js';
import {
  denseStrides,
  formatShape,
  outOfBounds,
  range,
  sizeOf,
  toDistinctAxes,
  toShape,
  type Shape,
} from './shape.js';

export interface SliceBounds {
  readonly start?: number;
  readonly stop?: number;
  readonly step?: number;
}

/** `'start:stop:step'` as in Python, the same as an object, or one position, which drops the axis. */
export type Slice = string | number | SliceBounds;

export interface Geometry {
  readonly shape: Shape;
  /** In elements. */
  readonly strides: readonly number[];
}

export function slice({ shape, strides }: Geometry, slices: readonly Slice[]): Geometry & { offset: number } {
  if (slices.length > shape.length) {
    throw new ShapeError(
      'BAD_SLICE',
      `${slices.length} slices are too many for shape ${formatShape(shape)}.`,
    );
  }
  const view = { shape: [] as number[], strides: [] as number[], offset: 0 };
  shape.forEach((extent, axis) => {
    const given = axis < slices.length ? slices[axis] : {};
    if (typeof given === 'number') {
      if (!Number.isInteger(given) || given < -extent || given >= extent) throw outOfBounds(slices, shape);
      view.offset += (given < 0 ? given + extent : given) * strides[axis];
      return;
    }
    const { first, count, step } = resolve(parse(given), extent);
    view.offset += count > 0 ? first * strides[axis] : 0;
    view.shape.push(count);
    view.strides.push(count > 1 ? step * strides[axis] : strides[axis]);
  });
  return view;
}

const SLICE_TEXT = /^([+-]?\d+)?:([+-]?\d+)?(?::([+-]?\d+)?)?$/;

function parse(given: string | SliceBounds): SliceBounds {
  let bounds: unknown = given;
  if (typeof given === 'string') {
    const parts = SLICE_TEXT.exec(given.replace(/\s*:\s*/g, ':').trim());
    const [start, stop, step] = [1, 2, 3].map((i) =>
      parts?.[i] === undefined ? undefined : Number(parts[i]),
    );
    bounds = parts && { start, stop, step };
  }
  const isBound = ([key, value]: [string, unknown]): boolean =>
    ['start', 'stop', 'step'].includes(key) && (value === undefined || Number.isInteger(value));
  if (
    typeof bounds === 'object' &&
    bounds !== null &&
    !Array.isArray(bounds) &&
    Object.entries(bounds).every(isBound)
  ) {
    if ((bounds as SliceBounds).step !== 0) return bounds;
  }
  throw new ShapeError(
    'BAD_SLICE',
    `${describeValue(given)} is not a slice. Use 'start:stop:step' or { start, stop, step }, ` +
      'with whole numbers and a step that is not 0, or a number for one position.',
  );
}

function resolve(
  { start, stop, step = 1 }: SliceBounds,
  extent: number,
): { first: number; count: number; step: number } {
  const [lowest, highest] = step > 0 ? [0, extent] : [-1, extent - 1];
  const clamp = (bound: number): number =>
    Math.min(Math.max(bound < 0 ? bound + extent : bound, lowest), highest);
  const first = start === undefined ? (step > 0 ? lowest : highest) : clamp(start);
  const end = stop === undefined ? (step > 0 ? highest : lowest) : clamp(stop);
  return { first, count: Math.max(0, Math.ceil((end - first) / step)), step };
}

export function transpose({ shape, strides }: Geometry, axes: readonly number[]): Geometry {
  const order = axes.length === 0 ? range(shape.length).reverse() : toDistinctAxes(axes, shape);
  if (order.length !== shape.length) {
    throw new ShapeError(
      'BAD_AXIS',
      `transpose needs every axis of ${formatShape(shape)}; got ${formatShape(axes)}.`,
    );
  }
  return { shape: order.map((axis) => shape[axis]), strides: order.map((axis) => strides[axis]) };
}

/** One extent of `wanted` may be −1, for whatever is left. */
export function reshape(from: Geometry, wanted: Shape | number): Geometry {
  const size = sizeOf(from.shape);
  const extents = typeof wanted === 'number' ? [wanted] : wanted;
  const open = Array.isArray(extents) ? extents.indexOf(-1) : -1;
  const shape = toShape(open < 0 ? extents : extents.with(open, 1));
  if (open >= 0) shape[open] = Math.floor(size / sizeOf(shape));
  if (sizeOf(shape) !== size || !shape.every(Number.isFinite)) {
    throw new ShapeError(
      'BAD_RESHAPE',
      `Shape ${formatShape(from.shape)} has ${size} elements, which do not make shape ${formatShape(extents)}.`,
    );
  }
  const strides = size === 0 ? denseStrides(shape) : restride(from, shape);
  if (strides) return { shape, strides };
  throw new ShapeError(
    'RESHAPE_WOULD_COPY',
    `This view of shape ${formatShape(from.shape)} cannot become ${formatShape(shape)} without a copy. ` +
      'Call clone() first.',
  );
}

/**
 * The strides that show `from` in `shape` with no copy, or undefined if there are none. It works outwards from the
 * last axis, and joins two old axes only where the outer one's stride continues the inner one.
 */
function restride(from: Geometry, shape: Shape): number[] | undefined {
  const strides = new Array<number>(shape.length);
  const oldAxes = range(from.shape.length).filter((axis) => from.shape[axis] !== 1);
  let stride = 1;
  let available = 1;
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    while (available % shape[axis] !== 0) {
      const old = oldAxes.pop()!;
      if (available === 1) stride = from.strides[old];
      else if (from.strides[old] !== stride * available) return undefined;
      available *= from.shape[old];
    }
    strides[axis] = stride;
    stride *= shape[axis];
    available /= shape[axis];
  }
  return strides;
}
