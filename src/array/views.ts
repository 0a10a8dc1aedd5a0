/** The geometry of slices, diagonals, transposes and reshapes. */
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

/**
 * `'start:stop:step'` as in Python, the same as an object, or one position, which drops the axis.
 * `'...'` stands for all the axes that the others leave, and `null` adds one of extent 1.
 */
export type Slice = string | number | SliceBounds | null;

export interface Geometry {
  readonly shape: Shape;
  /** In elements. */
  readonly strides: readonly number[];
}

/** The geometry of a view that may start elsewhere. */
export interface Part extends Geometry {
  /** In elements. */
  readonly offset: number;
}

const ELLIPSIS = '...';

/** `slices` with one entry for each axis, and the nulls. */
function spelledOut(slices: readonly Slice[], shape: Shape): readonly Slice[] {
  const at = slices.indexOf(ELLIPSIS);
  if (at !== slices.lastIndexOf(ELLIPSIS))
    throw new ShapeError('BAD_SLICE', `A view takes at most one '${ELLIPSIS}'.`);
  const named = slices.filter((given) => given !== null && given !== ELLIPSIS).length;
  if (named > shape.length)
    throw new ShapeError('BAD_SLICE', `${named} slices are too many for shape ${formatShape(shape)}.`);
  const rest = new Array<Slice>(shape.length - named).fill({});
  return slices.toSpliced(at < 0 ? slices.length : at, 1, ...rest);
}

export function slice({ shape, strides }: Geometry, slices: readonly Slice[]): Part {
  const view = { shape: [] as number[], strides: [] as number[], offset: 0 };
  let axis = 0;
  for (const given of spelledOut(slices, shape)) {
    const [extent, stride] = given === null ? [1, 0] : [shape[axis], strides[axis++]];
    if (typeof given === 'number') {
      if (!Number.isInteger(given) || given < -extent || given >= extent) throw outOfBounds(slices, shape);
      view.offset += (given < 0 ? given + extent : given) * stride;
      continue;
    }
    const { first, count, step } = resolve(given === null ? {} : parse(given), extent);
    view.offset += count > 0 ? first * stride : 0;
    view.shape.push(count);
    view.strides.push(count > 1 ? step * stride : stride);
  }
  return view.shape.length > shape.length ? { ...view, shape: toShape(view.shape) } : view;
}

/** As in NumPy, the two axes go, and the diagonal becomes the last. */
export function diagonal({ shape, strides }: Geometry, offset: number, axes: readonly number[]): Part {
  if (!Number.isInteger(offset))
    throw new ShapeError('BAD_SLICE', `A diagonal's offset is a whole number; got ${describeValue(offset)}.`);
  const [down, across] = toDistinctAxes(axes, shape);
  const [row, column] = [Math.max(0, -offset), Math.max(0, offset)];
  const length = Math.max(0, Math.min(shape[down] - row, shape[across] - column));
  const isOther = (_: number, axis: number): boolean => axis !== down && axis !== across;
  return {
    shape: [...shape.filter(isOther), length],
    strides: [...strides.filter(isOther), strides[down] + strides[across]],
    offset: length > 0 ? row * strides[down] + column * strides[across] : 0,
  };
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
      "with whole numbers and a step that is not 0, a number for one position, '...' or null.",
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
