/** Which elements of a store an array shows, and the boxes that work on it is cut into. */
import { range, type Shape } from '../array/shape.js';
import { slice, transpose, type Slice } from '../array/views.js';
import type { Box } from '../engine/skipping.js';

export type { Box };

export interface ViewAxis {
  readonly extent: number;
  /** The store's axis that it moves along, or −1 for one that `null` added. */
  readonly along: number;
  readonly step: number;
}

export interface View {
  /** Where in the store its first element is. */
  readonly origin: readonly number[];
  readonly axes: readonly ViewAxis[];
}

const UNIT_AXIS: ViewAxis = { extent: 1, along: -1, step: 0 };

export const shapeOf = ({ axes }: View): number[] => axes.map(({ extent }) => extent);

export const wholeView = (shape: Shape): View => ({
  origin: shape.map(() => 0),
  axes: shape.map((extent, along) => ({ extent, along, step: 1 })),
});

export function sliceView(view: View, slices: readonly Slice[]): View {
  const shape = shapeOf(view);
  // A position along one axis of the store moves as an address does, so an array's slicing serves.
  const parts = view.origin.map((_, axis) =>
    slice({ shape, strides: view.axes.map(({ along, step }) => (along === axis ? step : 0)) }, slices),
  );
  return {
    origin: view.origin.map((first, axis) => first + parts[axis].offset),
    axes: slice({ shape, strides: shape }, slices).shape.map((extent, own) => {
      const along = parts.findIndex(({ strides }) => strides[own] !== 0);
      return { extent, along, step: along < 0 ? 0 : parts[along].strides[own] };
    }),
  };
}

export function transposeView(view: View, order: readonly number[]): View {
  const { strides } = transpose({ shape: shapeOf(view), strides: range(view.axes.length) }, order);
  return { ...view, axes: strides.map((axis) => view.axes[axis]) };
}

/** The same elements in a `shape` that differs only by extents of 1. */
export function withUnitAxes(view: View, shape: Shape): View {
  const moving = view.axes.filter(({ extent }) => extent !== 1);
  return { ...view, axes: shape.map((extent) => (extent === 1 ? UNIT_AXIS : moving.shift()!)) };
}

/** The part of `view` that a box of its positions is. */
export function partOf({ origin, axes }: View, { starts, shape }: Box): View {
  const first = [...origin];
  axes.forEach(({ along, step }, own) => along >= 0 && (first[along] += starts[own] * step));
  return { origin: first, axes: axes.map((axis, own) => ({ ...axis, extent: shape[own] })) };
}

export interface Reach {
  readonly least: number;
  readonly most: number;
  readonly count: number;
}

/** For each axis of the store: the positions that a view, which is not empty, has along it. */
export const reachOf = ({ origin, axes }: View): Reach[] =>
  origin.map((first, axis) => {
    const { extent, step } = axes.find(({ along }) => along === axis) ?? UNIT_AXIS;
    const last = first + (extent - 1) * step;
    return { least: Math.min(first, last), most: Math.max(first, last), count: extent };
  });

/** Whether the bounds of two views of one store reach into one of its `cells`. */
export function meetInCell(a: View, b: View, cells: Shape): boolean {
  if ([a, b].some((view) => shapeOf(view).includes(0))) return false;
  const others = reachOf(b);
  return reachOf(a).every(({ least, most }, axis) => {
    const cellOf = (position: number): number => Math.floor(position / cells[axis]);
    return cellOf(least) <= cellOf(others[axis].most) && cellOf(others[axis].least) <= cellOf(most);
  });
}

/** The part of an operand of shape `own` that a box of the iteration reads. Shapes align at the last axis. */
export function broadcastBox({ starts, shape }: Box, own: Shape): Box {
  return {
    starts: own.map((extent, axis) => (extent === 1 ? 0 : starts.at(axis - own.length)!)),
    shape: own.map((extent, axis) => (extent === 1 ? 1 : shape.at(axis - own.length)!)),
  };
}

export const wholeBox = (shape: Shape): Box => ({ starts: shape.map(() => 0), shape });
