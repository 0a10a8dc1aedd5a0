/**
 * Fits the memory that one dispatch reaches into the few bindings that a shader has. A binding is a page: an aligned
 * part of a memory, as large as the device can bind. Pages never overlap, which WebGPU demands of what is written.
 * If there are too many, the smallest regions are copied side by side into one more page, and back if written.
 */
import type { Limits } from './device.js';
import type { Memory, Span } from './memory.js';

/** Words from `low` up to but not including `high`. */
export interface Reach {
  readonly memory: Memory;
  readonly low: number;
  readonly high: number;
  readonly isWritten: boolean;
}

/** Reaches that overlap, taken together. */
interface Region extends Reach {
  high: number;
  isWritten: boolean;
}

export interface Placement {
  readonly pages: readonly { readonly memory: Memory; readonly page: number }[];
  readonly isWritable: readonly boolean[];
  /** Each is copied to word `at` of the staging memory. */
  readonly staged: readonly (Span & { readonly at: number; readonly isWritten: boolean })[];
  /** For each reach: what to add to its words, for the shader's; and the bindings that it lies in. */
  readonly places: readonly { readonly shift: number; readonly bindings: readonly number[] }[];
}

/** A larger copy would save few dispatches, and take much memory. */
const MAX_STAGED_WORDS = 2 ** 25;

function regionsOf(reaches: readonly Reach[]): Map<Reach, Region> {
  const memories = [...new Set(reaches.map(({ memory }) => memory))];
  const regions = new Map<Reach, Region>();
  let last: Region | undefined;
  for (const reach of reaches.toSorted(
    (a, b) => memories.indexOf(a.memory) - memories.indexOf(b.memory) || a.low - b.low,
  )) {
    if (last?.memory !== reach.memory || last.high <= reach.low) last = { ...reach };
    last.high = Math.max(last.high, reach.high);
    last.isWritten ||= reach.isWritten;
    regions.set(reach, last);
  }
  return regions;
}

/** Undefined if they do not fit. */
export function place(reaches: readonly Reach[], staging: Memory, limits: Limits): Placement | undefined {
  const { pageWords } = limits;
  const pagesOf = ({ low, high }: Reach): number[] => {
    const first = Math.floor(low / pageWords);
    const count = Math.min(limits.pages + 1, Math.ceil(high / pageWords) - first);
    return Array.from({ length: count }, (_, i) => first + i);
  };
  const pagesFor = (those: readonly Region[]): Placement['pages'] =>
    those
      .flatMap((region) => pagesOf(region).map((page) => ({ memory: region.memory, page })))
      .filter(({ memory, page }, i, all) => all[i - 1]?.memory !== memory || all[i - 1].page !== page);

  const regionOf = regionsOf(reaches);
  const regions = [...new Set(regionOf.values())];
  let direct = regions;
  if (pagesFor(regions).length > limits.pages) {
    // Copying a region that is written costs twice as much.
    const cost = ({ low, high, isWritten }: Region): number => (high - low) * (isWritten ? 2 : 1);
    direct = [];
    for (const region of regions.toSorted((a, b) => cost(b) - cost(a))) {
      const more = regions.filter((other) => other === region || direct.includes(other));
      if (pagesFor(more).length < limits.pages) direct = more;
    }
  }

  const pages = [...pagesFor(direct)];
  const copies = new Map<Region, Placement['staged'][number]>();
  let stagedWords = 0;
  for (const region of regions.filter((region) => !direct.includes(region))) {
    const { memory, low, high, isWritten } = region;
    copies.set(region, { memory, start: low, words: high - low, at: stagedWords, isWritten });
    stagedWords += high - low;
  }
  if (stagedWords > Math.min(pageWords, MAX_STAGED_WORDS)) return undefined;
  const staged = [...copies.values()];
  if (staged.length > 0) pages.push({ memory: staging, page: 0 });

  // One buffer cannot be bound both as read-only and as writable.
  const written = new Set(direct.filter(({ isWritten }) => isWritten).map(({ memory }) => memory));
  if (staged.some(({ isWritten }) => isWritten)) written.add(staging);
  const places = reaches.map((reach) => {
    const copy = copies.get(regionOf.get(reach)!);
    if (copy)
      return { shift: (pages.length - 1) * pageWords + copy.at - copy.start, bindings: [pages.length - 1] };
    const own = pagesOf(reach);
    const first = pages.findIndex(({ memory, page }) => memory === reach.memory && page === own[0]);
    return { shift: (first - own[0]) * pageWords, bindings: own.map((_, i) => first + i) };
  });
  return { pages, isWritable: pages.map(({ memory }) => written.has(memory)), staged, places };
}
