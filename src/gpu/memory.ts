/** Words on the device, for an array and its views. They lie in as few buffers as the device allows. */
import { Resource } from '../array/scope.js';
import { DISPOSED, type Storage } from '../memory/allocation.js';
import { Usage, type Buffers } from './buffers.js';
import { outOfMemory, type Limits } from './device.js';

/** More than any device has. Asking for it buffer by buffer would only take long to fail. */
const MAX_WORDS = 2 ** 36;

export interface Span {
  readonly memory: Memory;
  readonly start: number;
  readonly words: number;
}

export class Memory extends Resource implements Storage {
  gone: string | null = null;
  /** It may grow until its buffers are first asked for. */
  words: number;
  /** Set once a user has its buffer, which then must not serve another array. */
  isShown = false;
  readonly #source: Buffers;
  readonly #limits: Limits;
  #buffers: GPUBuffer[] | undefined;
  #holds = 0;

  constructor(source: Buffers, limits: Limits, words: number) {
    super();
    if (words > MAX_WORDS) throw outOfMemory();
    this.#source = source;
    this.#limits = limits;
    this.words = words;
  }

  get buffers(): readonly GPUBuffer[] {
    const { bufferWords } = this.#limits;
    return (this.#buffers ??= Array.from({ length: Math.ceil(this.words / bufferWords) || 1 }, (_, i) =>
      this.#source.take(Usage.storage, 4 * Math.min(bufferWords, this.words - i * bufferWords)),
    ));
  }

  /** The buffer that holds a word, the word's offset in bytes, and how many words the buffer has from there on. */
  locate(word: number): { buffer: GPUBuffer; offset: number; room: number } {
    const { bufferWords } = this.#limits;
    const buffer = this.buffers[Math.floor(word / bufferWords)];
    const offset = 4 * (word % bufferWords);
    return { buffer, offset, room: (buffer.size - offset) / 4 };
  }

  page(index: number): GPUBufferBinding {
    const { buffer, offset, room } = this.locate(index * this.#limits.pageWords);
    return { buffer, offset, size: 4 * Math.min(room, this.#limits.pageWords) };
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0 && this.gone !== null) this.#free();
  }

  pin(): void {}

  dispose(reason = DISPOSED): void {
    this.gone ??= reason;
    if (this.#holds === 0) this.#free();
  }

  needs(): Resource[] {
    return [];
  }

  #free(): void {
    for (const buffer of this.#buffers?.splice(0) ?? []) {
      if (this.isShown) buffer.destroy();
      else this.#source.giveBack(buffer);
    }
  }
}

/** Calls `visit` for each part of a span that lies in one buffer. `done` counts the words before that part. */
export function forEachPart(
  { memory, start, words }: Span,
  visit: (buffer: GPUBuffer, offset: number, words: number, done: number) => void,
): void {
  for (let done = 0; done < words;) {
    const { buffer, offset, room } = memory.locate(start + done);
    const part = Math.min(room, words - done);
    visit(buffer, offset, part, done);
    done += part;
  }
}
