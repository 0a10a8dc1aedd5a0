/**
 * The methods of arrays in memory, as JavaScript that is compiled with the kernel that calls them.
 * Each function stands alone, since only its text is read. `make` is given by the compiler.
 */

type Items = unknown[];
type Visit = (item: unknown, index: number, array: Items) => unknown;
type Combine = (total: unknown, item: unknown, index: number, array: Items) => unknown;

type Order = (x: unknown, y: unknown) => boolean;

/** What JavaScript has no words for. New elements hold anything. */
export interface Make {
  /** A new array of the method's own kind. */
  like(length: number): Items;
  /** Cuts or extends an array. One that is typed can only be cut, into a new view. */
  withLength(array: Items, length: number): Items;
  dropFirst(array: Items): void;
}

export const ALGORITHMS = {
  forEach: (_: Make, a: Items, visit: Visit): void => {
    for (let i = 0, n = a.length; i < n; i++) visit(a[i], i, a);
  },
  map: (make: Make, a: Items, visit: Visit): Items => {
    const out = make.like(a.length);
    for (let i = 0, n = a.length; i < n; i++) out[i] = visit(a[i], i, a);
    return out;
  },
  filter: (make: Make, a: Items, accepts: Visit): Items => {
    const out = make.like(a.length);
    let kept = 0;
    for (let i = 0, n = a.length; i < n; i++) {
      const item = a[i];
      if (accepts(item, i, a)) out[kept++] = item;
    }
    return make.withLength(out, kept);
  },
  /** `skip` is 1 where `total` is the first element. */
  reduce: (_: Make, a: Items, combine: Combine, total: unknown, skip: number): unknown => {
    for (let i = skip, n = a.length; i < n; i++) total = combine(total, a[i], i, a);
    return total;
  },
  reduceRight: (_: Make, a: Items, combine: Combine, total: unknown, skip: number): unknown => {
    for (let i = a.length - 1 - skip; i >= 0; i--) total = combine(total, a[i], i, a);
    return total;
  },
  findIndex: (_: Make, a: Items, accepts: Visit, from: number): number => {
    for (let i = from, n = a.length; i < n; i++) if (accepts(a[i], i, a)) return i;
    return -1;
  },
  findLastIndex: (_: Make, a: Items, accepts: Visit, from: number): number => {
    for (let i = from; i >= 0; i--) if (accepts(a[i], i, a)) return i;
    return -1;
  },
  fill: (_: Make, a: Items, value: unknown, start: number, end: number): void => {
    for (let i = start; i < end; i++) a[i] = value;
  },
  copy: (_: Make, from: Items, start: number, to: Items, target: number, count: number): void => {
    for (let i = 0; i < count; i++) to[target + i] = from[start + i];
  },
  copyBackwards: (_: Make, a: Items, start: number, target: number, count: number): void => {
    for (let i = count - 1; i >= 0; i--) a[target + i] = a[start + i];
  },
  reverse: (_: Make, a: Items): void => {
    for (let i = 0, last = a.length - 1, half = a.length >> 1; i < half; i++) {
      const item = a[i];
      a[i] = a[last - i];
      a[last - i] = item;
    }
  },
  pop: (make: Make, a: Items): unknown => {
    if (a.length === 0) return undefined;
    const item = a[a.length - 1];
    make.withLength(a, a.length - 1);
    return item;
  },
  shift: (make: Make, a: Items): unknown => {
    if (a.length === 0) return undefined;
    const item = a[0];
    make.dropFirst(a);
    return item;
  },
  /** Puts at each `i` the element that was at `order[i]`, by swaps alone. */
  permute: (_: Make, a: Items, order: number[]): void => {
    for (let i = 0, n = a.length; i < n; i++) {
      let j = i;
      for (let k = order[j]; k !== i; j = k, k = order[j]) {
        const item = a[j];
        a[j] = a[k];
        a[k] = item;
        order[j] = j;
      }
      order[j] = j;
    }
  },
  /** Sorts each run of `run` elements, stably. */
  sortRuns: (_: Make, a: Items, run: number, comesAfter: Order): void => {
    for (let start = 0, n = a.length; start < n; start += run) {
      const end = Math.min(start + run, n);
      for (let i = start + 1; i < end; i++) {
        const item = a[i];
        let j = i;
        for (; j > start && comesAfter(a[j - 1], item); j--) a[j] = a[j - 1];
        a[j] = item;
      }
    }
  },
  /** Merges sorted runs in pairs, stably, until one is left. */
  mergeRuns: (make: Make, a: Items, run: number, comesAfter: Order): void => {
    const n = a.length;
    if (n <= run) return;
    const left = make.like(n);
    for (let width = run; width < n; width = (2 * width) | 0) {
      for (let start = 0; start + width < n; start = (start + 2 * width) | 0) {
        const end = Math.min(start + 2 * width, n) | 0;
        for (let i = 0; i < width; i++) left[i] = a[(start + i) | 0];
        let right = (start + width) | 0;
        for (let i = 0, k = start; i < width; k = (k + 1) | 0) {
          if (right < end && comesAfter(left[i], a[right])) a[k] = a[right++];
          else a[k] = left[i++];
        }
      }
    }
  },
};
