import { MemoryError } from '../errors.js';
import { MAX_PAGES, PAGE_BYTES, formatBytes } from './wasm-memory.js';

/** Where a heap's bytes are: `arrays + scratch + tables + otherThreads + free` is `size`. */
export interface HeapUsage {
  /** The most that the heap may grow to. */
  readonly limit: number;
  /** What it has grown to. */
  readonly size: number;
  /** Arrays and forced copies, each rounded up to a cache line. */
  readonly arrays: number;
  /** The part of `arrays` that `.data` keeps from the garbage collector. */
  readonly pinned: number;
  /** The working memory of jobs, plans and remembered calls. */
  readonly scratch: number;
  /** The runtime's own: compiled modules, and each thread's records and working memory. */
  readonly tables: number;
  /** Pages that attached threads have taken. */
  readonly otherThreads: number;
  readonly free: number;
  /** The largest array that fits now, if need be by growing. Less than `limit - size + free` shows fragmentation. */
  readonly largestFree: number;
}

export function heapFull(wanted: number, bytesInUse: number, usage: HeapUsage): MemoryError {
  const { limit, size, arrays, pinned, scratch, tables, otherThreads, largestFree } = usage;
  const free = limit - size + usage.free;
  const parts = [
    `${formatBytes(bytesInUse)} in use by arrays`,
    arrays > bytesInUse && `${formatBytes(arrays - bytesInUse)} of padding`,
    scratch > 0 && `${formatBytes(scratch)} of scratch for jobs and plans`,
    `${formatBytes(tables)} of the runtime's tables`,
    otherThreads > 0 && `${formatBytes(otherThreads)} with attached threads`,
    `${formatBytes(free)} free`,
  ];
  const sentences = [
    `The heap is full: ${formatBytes(wanted)} were asked for.`,
    `Of at most ${formatBytes(limit)}, there are ${parts.filter(Boolean).join(', ')}.`,
    free >= wanted &&
      largestFree < wanted &&
      `The free bytes are fragmented: the largest unbroken range is ${formatBytes(largestFree)}.`,
    pinned > 0 && `Reading .data has pinned ${formatBytes(pinned)} until dispose(); borrow() does not pin.`,
    wanted <= limit &&
      'Nothing is collected until the event loop turns, so in a loop reuse an array with assign(), or free each ' +
        'with `using`, dispose() or rt.scope().',
    limit < MAX_PAGES * PAGE_BYTES &&
      wanted < MAX_PAGES * PAGE_BYTES &&
      'A larger maxMemory gives more room.',
  ];
  return new MemoryError('HEAP_FULL', sentences.filter(Boolean).join(' '));
}
