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

const WHOLE: SliceBounds = { start: undefined, stop: undefined, step: undefined };

export function slice({ shape, strides }: Geometry, slices: readonly Slice[]): Part {
  let named = 0;
  let ellipses = 0;
  let rank = shape.length;
  for (const given of slices) {
    if (given === null) rank++;
    else if (given === ELLIPSIS) ellipses++;
    else named++;
    if (typeof given === 'number') rank--;
  }
  if (ellipses > 1) throw new ShapeError('BAD_SLICE', `A view takes at most one '${ELLIPSIS}'.`);
  if (named > shape.length)
    throw new ShapeError('BAD_SLICE', `${named} slices are too many for shape ${formatShape(shape)}.`);

  const view = { shape: new Array<number>(rank), strides: new Array<number>(rank), offset: 0 };
  // Without an ellipsis, the axes that are left over come last.
  for (let i = 0, axis = 0, kept = 0; i <= slices.length - ellipses; i++) {
    const given = i < slices.length ? slices[i] : ELLIPSIS;
    if (given === null) {
      view.shape[kept] = 1;
      view.strides[kept++] = 0;
    } else if (typeof given === 'number') {
      const extent = shape[axis];
      if (!Number.isInteger(given) || given < -extent || given >= extent) throw outOfBounds(slices, shape);
      view.offset += (given < 0 ? given + extent : given) * strides[axis++];
    } else if (given === ELLIPSIS) {
      for (const end = axis + shape.length - named; axis < end; axis++) {
        view.shape[kept] = shape[axis];
        view.strides[kept++] = strides[axis];
      }
    } else {
      const { first, count, step } = resolve(parse(given), shape[axis]);
      const stride = strides[axis++];
      view.offset += count > 0 ? first * stride : 0;
      view.shape[kept] = count;
      view.strides[kept++] = count > 1 ? step * stride : stride;
    }
  }
  return rank > shape.length ? { ...view, shape: toShape(view.shape) } : view;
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

const boundOf = (text: string | undefined): number | undefined =>
  text === undefined ? undefined : Number(text);

function readText(text: string): SliceBounds | null {
  const parts = SLICE_TEXT.exec(text) ?? SLICE_TEXT.exec(text.replace(/\s*:\s*/g, ':').trim());
  return parts && { start: boundOf(parts[1]), stop: boundOf(parts[2]), step: boundOf(parts[3]) };
}

function isBounds(bounds: unknown): bounds is SliceBounds {
  if (typeof bounds !== 'object' || bounds === null || Array.isArray(bounds)) return false;
  for (const key of Object.keys(bounds))
    if (key !== 'start' && key !== 'stop' && key !== 'step') return false;
  const { start = 0, stop = 0, step = 1 } = bounds as SliceBounds;
  return Number.isInteger(start) && Number.isInteger(stop) && Number.isInteger(step) && step !== 0;
}

function parse(given: string | SliceBounds): SliceBounds {
  const bounds = given === ':' ? WHOLE : typeof given === 'string' ? readText(given) : given;
  if (isBounds(bounds)) return bounds;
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
