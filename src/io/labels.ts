export const NO_LABEL = -1;

const FNV_PRIME = 0x01000193;

/**
 * Numbers the different texts of a column, in the order that they first come. Not a `Map`, which holds only 2^24
 * entries, and is slower with strings that it has not hashed before.
 */
export class Labels {
  readonly texts: string[] = [];
  /** Open addressing. Each slot is a hash, then a code plus one. At most half are taken. */
  #slots = new Int32Array(2 * 8);
  /** So that no file can be made to collide. The codes do not depend on it. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;
  /** Of the latest search. */
  #hash = 0;
  #slot = 0;

  /** The text's code, or `NO_LABEL`. */
  find(text: string): number {
    let hash = this.#seed;
    for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV_PRIME);
    // The low bits of a product know nothing of the high ones.
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
    hash ^= hash >>> 13;
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = hash & mask;
    while (slots[slot + 1] !== 0 && (slots[slot] !== hash || this.texts[slots[slot + 1] - 1] !== text))
      slot = (slot + 2) & mask;
    this.#hash = hash;
    this.#slot = slot;
    return slots[slot + 1] - 1;
  }

  /** For the text that the latest `find` did not find. */
  add(text: string): number {
    const count = this.texts.push(text);
    this.#slots[this.#slot] = this.#hash;
    this.#slots[this.#slot + 1] = count;
    if (4 * count > this.#slots.length) this.#grow();
    return count - 1;
  }

  codeOf(text: string): number {
    const code = this.find(text);
    return code === NO_LABEL ? this.add(text) : code;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(2 * old.length));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }
}
