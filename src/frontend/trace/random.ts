/** `Math.random`. A number is Philox of the runtime's seed, the call, the element's position, and its count of draws. */
import { highWord, lowWord, philox } from '../../ir/philox.js';
import { INT32 } from '../../ir/range.js';
import { constant, float, integer, toInt32 } from '../terms/numbers.js';
import { Precision, type NumberTerm, type Slot, type Term } from '../terms/term.js';
import type { Context } from './context.js';

const DRAWS: Slot = { born: -1 };

export function randomNumber(context: Context): Term {
  const { b, flow } = context;
  context.draws++;
  flow.adopt(DRAWS, constant(b, 0));
  const count = toInt32(b, flow.state.get(DRAWS) as NumberTerm);
  flow.state.set(DRAWS, integer(b, b.add(count, 1), INT32, Precision.adaptive));
  const [seed, call, position] = (['seed', 'call', 'position'] as const).map((name) => context.supply(name));
  // A position has at most 40 bits. The top bit keeps these numbers apart from those of `rt.rng` with the same seed.
  const top = b.or(b.or(highWord(b, position), b.shl(highWord(b, call), 9)), 1 << 31);
  const counter = [lowWord(b, call), lowWord(b, position), b.shrU(count, 1), top];
  const [even, odd] = philox(b, counter, [lowWord(b, seed), highWord(b, seed)]);
  const bits = b.select(b.eq(b.and(count, 1), 0), even, odd);
  // 52 random bits, as the fraction of a number from 1 to 2.
  return float(b.sub(b.bits(b.or(b.shrU(bits, 12), 0x3ffn << 52n)), 1), Precision.float64);
}
