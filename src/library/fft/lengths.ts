/** How a length is taken apart, and which lengths are quick. */
import type { Pass } from './short.js';

/** A pass costs in proportion to its radix. Past this prime, Bluestein's three transforms cost less. */
const MAX_RADIX = 127;
/** Several lines of this length, side by side, still fit the second-level cache with room to spare. */
export const MAX_SHORT = 1024;
/** From this length on, lines too few to fill a vector are split, so that their parts do. */
const MIN_SPLIT = 64;
const FEW_LINES = 8;
/** Rows that lie a power of two apart compete for cache sets, so a long transform then takes fewer in a sweep. */
const [CLASHING_LENGTH, MAX_CLASHING_SWEEP] = [4096, 768];

/** In ascending order. Undefined if one is too large for a pass. */
export function primeFactors(length: number): number[] | undefined {
  const primes: number[] = [];
  for (let divisor = 2; length > 1 && divisor <= MAX_RADIX; divisor++)
    for (; length % divisor === 0; length /= divisor) primes.push(divisor);
  return length === 1 ? primes : undefined;
}

/** One to three lengths of about one size, whose product is `length`. Each costs a sweep over the data. */
export function sweepsOf(length: number, lines: number): number[] {
  const isShort = length <= MAX_SHORT && (length < MIN_SPLIT || lines >= FEW_LINES);
  const most = length % CLASHING_LENGTH === 0 ? MAX_CLASHING_SWEEP : MAX_SHORT;
  const parts = new Array<number>(isShort ? 1 : length <= most ** 2 ? 2 : 3).fill(1);
  for (const prime of primeFactors(length)!.reverse()) parts[parts.indexOf(Math.min(...parts))] *= prime;
  return isShort ? parts : parts.filter((part) => part > 1);
}

/** The first pass is made as the line is read, and the last as it is written. A radix of 1 does nothing else. */
export function passesOf(length: number): Pass[] {
  const primes = primeFactors(length)!;
  const twos = primes.filter((prime) => prime === 2).length;
  const fours = new Array<number>(twos >> 1).fill(4);
  let radices = [...(fours.length > 0 ? fours : [1]), ...primes.slice(2 * fours.length), 1];
  if (twos === primes.length && twos >= 3)
    radices = twos % 2 === 0 ? fours : twos === 3 ? [8, 1] : fours.with(0, 8);
  let span = 1;
  return radices.map((radix) => {
    const pass = { radix, span, groups: length / (span * radix) };
    span *= radix;
    return pass;
  });
}

/** Where element `i` must start, for the passes to leave the results in order: its digits, reversed. */
export function placeOf(i: number, passes: readonly Pass[]): number {
  return passes.reduce(
    (place, { radix, span, groups }) => place + (Math.floor(i / groups) % radix) * span,
    0,
  );
}

/** The first length from `least` on that has no prime factor above 5, and enough twos to fill vectors. */
export function quickLength(least: number): number {
  let best = Infinity;
  const unit = least > 256 ? 64 : 4;
  for (let fives = unit; fives < best; fives *= 5) {
    for (let threes = fives; threes < best; threes *= 3) {
      let length = threes;
      while (length < least) length *= 2;
      best = Math.min(best, length);
    }
  }
  return best;
}
