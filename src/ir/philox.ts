/** Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), as IR. */
import type { Builder } from './builder.js';
import type { Value } from './ir.js';

const ROUNDS = 10;
const MULTIPLIERS = [0xd2511f53, 0xcd9e8d57];
/** What each round adds to the key: the fractions of the golden ratio and of √3. */
const KEY_STEPS = [0x9e3779b9, 0xbb67ae85];

/** An i64's halves, as i32s. */
export const lowWord = (b: Builder, value: Value): Value => b.convert('i32', value);
export const highWord = (b: Builder, value: Value): Value => b.convert('i32', b.shrU(value, 32));

/**
 * Takes a counter of four i32s and a key of two. Gives the four output words as two i64s: w0 · 2^32 + w1, and w2 ·
 * 2^32 + w3.
 */
export function philox(b: Builder, counter: readonly Value[], key: readonly Value[]): Value[] {
  /** For each half of the next state: a product, and what is mixed into its high word. */
  const round = ([c0, c1, c2, c3]: readonly Value[], index: number): [Value, Value][] => {
    const [k0, k1] = key.map((word, i) => b.add(word, Math.imul(index, KEY_STEPS[i])));
    return [
      [b.mulWide(c2, MULTIPLIERS[1]), b.xor(c1, k0)],
      [b.mulWide(c0, MULTIPLIERS[0]), b.xor(c3, k1)],
    ];
  };
  let words = counter;
  for (let index = 0; index < ROUNDS - 1; index++) {
    words = round(words, index).flatMap(([product, mix]) => [
      b.xor(highWord(b, product), mix),
      lowWord(b, product),
    ]);
  }
  // The last products stay whole, which saves taking them apart and joining them again.
  return round(words, ROUNDS - 1).map(([product, mix]) => b.xor(product, b.shl(b.convertU('i64', mix), 32)));
}
