/**
 * The little that travels with each run, in one memory: the tables that kernels reach by outer names, and the
 * scalars that a job keeps in the heap, such as a generator's state or a reduction's plain result.
 */
import { TYPED_ARRAYS, type ScalarName, type TypedArray } from '../array/scalars.js';
import { wordsOf } from '../backends/webgpu/index.js';
import type { Memory, Span } from './memory.js';
import { fromWords, inHeap, toWords } from './words.js';
import type { Receiver, Workshop } from './workshop.js';

interface Mirror extends Span {
  readonly scalar: ScalarName;
  isResult: boolean;
}

export class Parcel {
  readonly memory: Memory;
  readonly #workshop: Workshop;
  readonly #mirrors = new Map<number, Mirror>();
  readonly #tables: [start: number, words: Uint32Array][] = [];

  constructor(workshop: Workshop) {
    this.#workshop = workshop;
    this.memory = workshop.memory(0);
  }

  /** Where the scalar at an address of the heap is. A result is brought back. */
  mirror(address: number, scalar: ScalarName, isResult: boolean): Span {
    const mirror = this.#mirrors.get(address) ?? { ...this.#reserve(wordsOf(scalar)), scalar, isResult };
    mirror.isResult ||= isResult;
    this.#mirrors.set(address, mirror);
    return mirror;
  }

  /** Copies the values now, as a call on the CPU does. */
  table(values: ArrayLike<number>, scalar: ScalarName): Span {
    const copy: TypedArray = new TYPED_ARRAYS[scalar](values.length);
    (copy as Float64Array).set(values);
    const words = toWords(copy);
    const span = this.#reserve(words.length);
    this.#tables.push([span.start, words]);
    return span;
  }

  send(): void {
    const workshop = this.#workshop;
    for (const [start, words] of this.#tables.splice(0)) workshop.write(this.memory, start, words);
    for (const [address, { start, scalar }] of this.#mirrors)
      workshop.write(this.memory, start, toWords(inHeap(workshop.engine, scalar, address, 1)));
  }

  /** An aborted call has let go of its scalars by the time that they arrive. */
  reads(signal?: AbortSignal): [Span, Receiver][] {
    const { engine } = this.#workshop;
    return [...this.#mirrors]
      .filter(([, { isResult }]) => isResult)
      .map(([address, mirror]) => [
        mirror,
        (words, done) => signal?.aborted || fromWords(inHeap(engine, mirror.scalar, address, 1), words, done),
      ]);
  }

  #reserve(words: number): Span {
    const { memory } = this;
    const start = memory.words;
    memory.words += Math.max(1, words);
    return { memory, start, words };
  }
}
