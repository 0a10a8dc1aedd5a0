/** One scalar column of an array, and the rule for when two of them share memory. */
import { bytesOf, type ScalarName } from './scalars.js';
import { sameShape, stretchStrides } from './shape.js';
import type { Geometry } from './views.js';

export interface Column extends Geometry {
  readonly scalar: ScalarName;
  /** Of the first element. */
  readonly address: number;
}

/** Whether `read`, stretched to the shape of `written`, visits the very elements of `written` in the same order. */
export function coincide(read: Column, written: Column): boolean {
  if (read.address !== written.address || read.scalar !== written.scalar) return false;
  const rank = Math.max(read.shape.length, written.shape.length);
  return sameShape(
    stretchStrides(read.shape, read.strides, rank),
    stretchStrides(written.shape, written.strides, rank),
  );
}

/** Past this many steps the search gives up and answers yes, which costs a copy but is never wrong. */
const SEARCH_STEPS = 2000;

/** Whether two columns have an element in common. Interleaved and side-by-side views have none. */
export function overlap(a: Column, b: Column): boolean {
  if (a.shape.includes(0) || b.shape.includes(0)) return false;
  const [lowA, highA] = addressRange(a);
  const [lowB, highB] = addressRange(b);
  if (highA + bytesOf(a.scalar) <= lowB || highB + bytesOf(b.scalar) <= lowA) return false;
  // Typed arrays of two widths over one buffer: their elements can meet without starting together.
  if (bytesOf(a.scalar) !== bytesOf(b.scalar)) return true;

  // An element of `a` is lowA plus some multiples of a's steps, and one of `b` is highB minus some multiples of
  // b's. They meet if highB − lowA is a sum of such multiples: a bounded knapsack, searched from the largest step
  // down.
  const countsByStep = new Map<number, number>();
  for (const { scalar, shape, strides } of [a, b]) {
    shape.forEach((extent, axis) => {
      const step = Math.abs(strides[axis]) * bytesOf(scalar);
      if (extent > 1 && step > 0) countsByStep.set(step, (countsByStep.get(step) ?? 0) + extent - 1);
    });
  }
  const terms = [...countsByStep].sort(([first], [second]) => second - first);
  let budget = SEARCH_STEPS;
  const reachable = (gap: number, term: number, reach: number): boolean => {
    if (term === terms.length) return gap === 0;
    const [step, count] = terms[term];
    const rest = reach - step * count;
    for (
      let taken = Math.min(count, Math.floor(gap / step));
      taken >= 0 && gap - taken * step <= rest;
      taken--
    ) {
      if (--budget < 0 || reachable(gap - taken * step, term + 1, rest)) return true;
    }
    return false;
  };
  const gap = highB - lowA;
  return gap % terms.reduce((divisor, [step]) => gcd(divisor, step), 0) > 0
    ? false
    : reachable(gap, 0, highA - lowA + highB - lowB);
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** A column's first byte, and the one past its last. */
export type AddressRange = readonly [start: number, end: number];

export function bytesSpanned(column: Column): AddressRange {
  const [low, high] = addressRange(column);
  return [low, high + bytesOf(column.scalar)];
}

/** The same for all the columns of an array. */
export function spanOf(columns: readonly Column[]): AddressRange {
  if (columns[0].shape.includes(0)) return [0, 0];
  const spans = columns.map(bytesSpanned);
  return [Math.min(...spans.map(([start]) => start)), Math.max(...spans.map(([, end]) => end))];
}

/** The addresses of the lowest and the highest element. */
function addressRange({ address, scalar, shape, strides }: Column): [number, number] {
  let low = address;
  let high = address;
  for (let axis = 0; axis < shape.length; axis++) {
    const span = (shape[axis] - 1) * strides[axis] * bytesOf(scalar);
    if (span < 0) low += span;
    else high += span;
  }
  return [low, high];
}
