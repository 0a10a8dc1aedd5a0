/** The one way that calls are timed. A side is `(calls) => Promise` of the milliseconds that so many calls took. */
import { summarise } from './statistics.js';

export const THREADS = 2;
const LONG_CALL_MS = 400;

/** The side that calls `run`, and waits for it if it returns a promise. */
export const sideOf = (run) => async (calls) => {
  const start = performance.now();
  for (let call = 0; call < calls; call++) {
    const result = run();
    if (result instanceof Promise) await result;
  }
  return performance.now() - start;
};

/** Calls `side` for about `ms`, and returns the latest time for a call. */
async function warm(side, ms, estimate) {
  for (let spent = 0, calls = 1; spent < ms;) {
    const elapsed = await side(calls);
    spent += elapsed;
    estimate = Math.max(elapsed, 0.005) / calls;
    calls = Math.ceil(Math.min(calls * 4, ms / 4 / estimate));
  }
  return estimate;
}

/** After one round and after two, a side that is so many times as slow as the best of its `field` has had its turns. */
export const FAR_BEHIND = [4, 1.5];

/**
 * Warms each side, then has them take turns at timed batches, in an order that reverses each round.
 * A side stops once it has `minRounds` samples and has used `sideMs`, or has one and has used `limitMs`.
 * `firstMs` holds the time of each side's first call, where one was made; a long one is warm-up enough.
 * `warmMs` is one time, or one for each side. `field` lists sides of which only the best matters.
 */
export async function alternate(sides, options) {
  const { warmMs, leadInMs, batchMs, rounds, minRounds, sideMs } = options;
  const { limitMs = Infinity, firstMs = [], field = [] } = options;
  const entries = [];
  for (const [i, side] of sides.entries()) {
    const estimate = firstMs[i] > LONG_CALL_MS ? firstMs[i] : await warm(side, warmMs[i] ?? warmMs);
    entries.push({ side, estimate, samples: [], spent: 0 });
  }
  const rivals = field.map((i) => entries[i]);
  for (let round = 0; round < rounds; round++) {
    for (const entry of round % 2 ? entries.toReversed() : entries) {
      if (entry.spent > (round < minRounds ? limitMs : sideMs)) continue;
      if (round > 0 && rivals.includes(entry) && isFarBehind(entry, rivals)) continue;
      const calls = Math.ceil(batchMs / entry.estimate);
      // Untimed calls first wake this side's threads and refill its caches, while the last side's threads go idle.
      if (entry.estimate < leadInMs) await entry.side(Math.ceil(leadInMs / entry.estimate));
      const elapsed = await entry.side(calls);
      entry.samples.push(elapsed / calls);
      entry.spent += elapsed;
      entry.estimate = Math.max(elapsed, 0.005) / calls;
    }
  }
  return entries.map(({ samples }) => summarise(samples));
}

/** Its quickest sample stands against the others' medians, so that one slow turn does not put a side out. */
function isFarBehind({ samples }, rivals) {
  const best = Math.min(...rivals.map((rival) => summarise(rival.samples).median));
  return Math.min(...samples) > best * (FAR_BEHIND[samples.length - 1] ?? FAR_BEHIND.at(-1));
}
