/**
 * The parts of kernels that find an element by its rank. They move elements within `a`, which holds no NaN.
 * `| 0` keeps the positions in integer registers.
 */
import { kernel } from '../../frontend/source/definition.js';
import type { Line } from '../operands.js';
import type { Ends } from './interpolation.js';

/** A whole number below `limit` that looks random. */
export function scrambled(seed: number, limit: number): number {
  let bits = Math.imul(seed ^ (seed >>> 15), 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 13), 0x85ebca6b);
  return (((bits ^ (bits >>> 16)) >>> 1) % limit) | 0;
}

function heapSort(a: Line, start: number, end: number): void {
  const at = (node: number): number => (start + node) | 0;
  let size = (end - start) | 0;
  for (let root = size >> 1; size > 1;) {
    const isBuilt = root === 0;
    if (isBuilt) size = (size - 1) | 0;
    else root = (root - 1) | 0;
    const value = a[at(isBuilt ? size : root)];
    if (isBuilt) a[at(size)] = a[start];
    let hole = root;
    while (hole < size >> 1) {
      let child = (2 * hole + 1) | 0;
      if (child + 1 < size && a[at(child)] < a[at(child + 1)]) child = (child + 1) | 0;
      if (a[at(child)] <= value) break;
      a[at(hole)] = a[at(child)];
      hole = child;
    }
    a[at(hole)] = value;
  }
}

/** Moves to the front of a range what is below `pivot`, or with `orEqual` not above it. No branch depends on the data. */
function partition(a: Line, start: number, end: number, pivot: number, orEqual: boolean): number {
  let next = start;
  for (let i = start; i < end; i++) {
    const value = a[i];
    a[i] = a[next];
    a[next] = value;
    next = (next + ((orEqual ? value <= pivot : value < pivot) ? 1 : 0)) | 0;
  }
  return next;
}

/** In shorter stretches, a pattern in the data costs less than scrambling does. */
const MIN_SCATTERED = 32;

/** The position of the median of three scattered elements. */
const pivotIn = /* @__PURE__ */ kernel(
  (a: Line, start: number, end: number): number => {
    const third = (((end - start) | 0) / 3) | 0;
    const i = third < MIN_SCATTERED ? start : (start + scrambled(start ^ end, third)) | 0;
    const j = (i + third) | 0;
    const k = (j + third) | 0;
    const [first, second, last] = [a[i], a[j], a[k]];
    const rises = first < second;
    return rises === second < last ? j : rises === first < last ? k : i;
  },
  () => [scrambled, MIN_SCATTERED],
);

/**
 * Puts at `rank` the element that sorting the first `count` would. `settled` marks those that are in place, so that each
 * search starts where others left off. Once `patience` elements have been moved, it sorts instead, so no input is
 * quadratic. Returns the patience that is left.
 */
export const select = /* @__PURE__ */ kernel(
  (a: Line, settled: Line, count: number, rank: number, patience: number): number => {
    let start = rank;
    let end = rank;
    if (patience < 0) {
      start = 0;
      end = count;
      patience = 4 * count * (32 - Math.clz32(count));
      settled.fill(0, 0, count);
    } else if (settled[rank] === 0) {
      while (start > 0 && settled[start - 1] === 0) start = (start - 1) | 0;
      while (end < count && settled[end] === 0) end = (end + 1) | 0;
    }
    while (end - start > 1 && patience > 0) {
      patience = Math.max(0, patience - (end - start));
      const [at, last] = [pivotIn(a, start, end), (end - 1) | 0];
      const pivot = a[at];
      a[at] = a[last];
      // A pivot that equals the element before the range is its least, and all its equals are then done with.
      const isLeast = start > 0 && a[start - 1] === pivot;
      const place = isLeast
        ? partition(a, start, last, pivot, true)
        : partition(a, start, last, pivot, false);
      a[last] = a[place];
      a[place] = pivot;
      settled[place] = 1;
      if (isLeast) settled.fill(1, start, place);
      if (rank > place) start = (place + 1) | 0;
      else end = rank === place || isLeast ? start : place;
    }
    if (end - start > 1) {
      heapSort(a, start, end);
      settled.fill(1, start, end);
    }
    return patience;
  },
  () => [pivotIn, partition, heapSort],
);

/** The `patience` of the first `select` in some elements. */
export const AFRESH = -1;

/** Copies the elements that are not NaN to the front of `to`, which may be `from`. Returns their number. */
export function keepNumbers(to: Line, from: Line): number {
  let count = 0;
  for (let i = 0; i < from.length; i++) {
    const value = from[i];
    to[count] = value;
    count = (count + (value === value ? 1 : 0)) | 0;
  }
  return count;
}

/** Finds every quantile of a row, which it reorders. */
export const selectInRow = /* @__PURE__ */ kernel(
  (ends: Ends[], row: Line, settled: Line, qs: Line, skipNaN: boolean): void => {
    let count = 0;
    for (let i = 0; i < row.length; i++) count = (count + (row[i] === row[i] ? 1 : 0)) | 0;
    if (count < row.length) count = skipNaN ? keepNumbers(row, row) : 0;
    let patience = AFRESH;
    for (let j = 0; j < qs.length; j++) {
      const position = qs[j] * (count - 1);
      const first = Math.floor(position) | 0;
      const last = Math.ceil(position) | 0;
      ends[j].fraction = count > 0 ? position - first : NaN;
      if (count === 0) continue;
      for (let rank = first; rank <= last; rank = (rank + 1) | 0)
        patience = select(row, settled, count, rank, patience);
      ends[j].lower = row[first];
      ends[j].upper = row[last];
    }
  },
  () => [keepNumbers, select, AFRESH],
);

/**
 * Finds a quantile of a very short row by comparing all pairs. It writes nothing and takes no branch, so that rows
 * share SIMD lanes. The element of a rank is the greatest that has at most so many below it.
 */
export function rankInRow(row: Line, q: number, skipNaN: boolean): Ends {
  let count = 0;
  for (let i = 0; i < row.length; i++) count = (count + (row[i] === row[i] ? 1 : 0)) | 0;
  const position = q * (count - 1);
  const [first, last] = [Math.floor(position), Math.ceil(position)];
  let [lower, upper] = [-Infinity, -Infinity];
  for (let i = 0; i < row.length; i++) {
    const value = row[i];
    let below = 0;
    for (let j = 0; j < row.length; j++) below += row[j] < value ? 1 : 0;
    lower = below <= first && value > lower ? value : lower;
    upper = below <= last && value > upper ? value : upper;
  }
  return { lower, upper, fraction: count > 0 && (skipNaN || count === row.length) ? position - first : NaN };
}
