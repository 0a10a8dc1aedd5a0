/** A fixed number of decoded chunks of one store. Tasks that need one chunk share one reading of it. */
import type { NDArray } from '../../array/ndarray.js';
import type { ChunkStore } from '../formats/index.js';
import type { Chunked, Gathered } from './gather.js';
import type { Room } from './room.js';

interface Slot {
  readonly chunk: NDArray;
  users: number;
  reading?: { readonly key: string; readonly done: Promise<void>; readonly signal?: AbortSignal };
}

export class ChunkCache {
  readonly #store: ChunkStore;
  readonly #byKey = new Map<string, Slot>();
  /** The one that has been unused for longest comes first. */
  readonly #unused = new Set<Slot>();

  /** `slots` is at least the number of chunks that are ever held at once. */
  constructor(room: Room, store: ChunkStore, slots: number) {
    this.#store = store;
    for (let i = 0; i < slots; i++) this.#unused.add({ chunk: room.chunk(store), users: 0 });
  }

  /** Some of the store's columns, to gather from. */
  of(columns: readonly number[]): Chunked {
    return { chunks: this.#store.chunks, hold: (index, signal) => this.#hold(index, columns, signal) };
  }

  async #hold(index: readonly number[], columns: readonly number[], signal?: AbortSignal): Promise<Gathered> {
    const key = index.join();
    for (;;) {
      const slot = this.#byKey.get(key) ?? this.#read(key, index, signal);
      const reading = slot.reading!;
      const release = (): void => void (--slot.users === 0 && this.#unused.add(slot));
      slot.users++;
      this.#unused.delete(slot);
      try {
        await reading.done;
        return { columns: columns.map((column) => slot.chunk.column(column)), release };
      } catch (error) {
        if (this.#byKey.get(key) === slot) this.#byKey.delete(key);
        release();
        // Another task's abort is no reason for this one to fail.
        if (!reading.signal?.aborted || signal?.aborted) throw error;
      }
    }
  }

  #read(key: string, index: readonly number[], signal?: AbortSignal): Slot {
    const [slot] = this.#unused;
    if (slot.reading && this.#byKey.get(slot.reading.key) === slot) this.#byKey.delete(slot.reading.key);
    slot.reading = { key, signal, done: this.#store.read(index, slot.chunk, signal) };
    this.#byKey.set(key, slot);
    return slot;
  }
}
