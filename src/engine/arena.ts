/** The memory that kernels take their scratch arrays from. Its pages cost nothing until a kernel touches them. */
import { describeValue, MemoryError } from '../errors.js';
import type { ArenaArgs } from '../ir/launch/nests.js';
import { alignUp, type Heap } from '../memory/heap.js';

/** A launch of one chunk has a range to itself. One of several chunks needs a range for every thread. */
const DEFAULT_BYTES = { alone: 256 << 20, eachThread: 64 << 20 } as const;
/** By default, an arena leaves the rest of the heap to arrays. */
const SHARE_OF_HEAP = 1 / 8;
const SCRATCH_LIMITS = { least: 1 << 12, most: 1 << 30 } as const;

export function requireScratchLimit(bytes: unknown): void {
  const { least, most } = SCRATCH_LIMITS;
  if (bytes === undefined || (typeof bytes === 'number' && bytes >= least && bytes <= most)) return;
  throw new MemoryError(
    'BAD_MAX_SCRATCH',
    `maxScratch is a number of bytes from ${least} to ${most}; got ${describeValue(bytes)}.`,
  );
}

type Kind = keyof typeof DEFAULT_BYTES;

interface Reserved extends ArenaArgs {
  readonly total: number;
  users: number;
}

export class Arenas {
  readonly #heap: Heap;
  readonly #seats: number;
  readonly #limit: number | undefined;
  readonly #kept = new Map<Kind, Reserved>();

  /** `limit` is the option `maxScratch`. */
  constructor(heap: Heap, threads: number, limit?: number) {
    this.#heap = heap;
    this.#seats = threads + 1;
    this.#limit = limit;
  }

  /** Jobs run one at a time, so they share arenas, unless one may overtake another. */
  take(chunks: number, isPrivate: boolean): { args: ArenaArgs; release: () => void } {
    const kind = chunks > 1 ? 'eachThread' : 'alone';
    const arena = (isPrivate ? undefined : this.#kept.get(kind)) ?? this.#reserve(kind);
    const { address, stride, bytes, total } = arena;
    if (!isPrivate) this.#kept.set(kind, arena);
    arena.users++;
    return {
      args: { address, stride, bytes },
      release: () => (isPrivate ? this.#heap.free(address, total) : void arena.users--),
    };
  }

  freeUnused(): void {
    for (const [kind, { address, total, users }] of this.#kept) {
      if (users > 0) continue;
      this.#kept.delete(kind);
      this.#heap.free(address, total);
    }
  }

  /** In a heap that is nearly full, the arena is as large as there is room for. */
  #reserve(kind: Kind): Reserved {
    const seats = kind === 'alone' ? 1 : this.#seats;
    const wanted =
      this.#limit ?? Math.min(DEFAULT_BYTES[kind], (this.#heap.maxBytes * SHARE_OF_HEAP) / seats);
    for (let bytes = alignUp(wanted); ; bytes = alignUp(bytes / 2)) {
      try {
        const total = bytes * seats;
        return {
          address: this.#heap.allocate(total),
          stride: seats === 1 ? 0 : bytes,
          bytes,
          total,
          users: 0,
        };
      } catch (error) {
        if (bytes <= SCRATCH_LIMITS.least) throw error;
      }
    }
  }
}
