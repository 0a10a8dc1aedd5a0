/** Measures one row: a problem, in one host, for every peer. */
import { distance } from '../lib/answers.js';
import { alternate } from '../lib/timing.js';
import { toleranceOf } from '../workloads/problems.js';
import { PEERS, isRival } from './peers.js';

/** The lead-in outlasts the two ticks that Linux can take to move a woken thread to a free core. */
export const TIMING = { warmMs: 20, leadInMs: 9, batchMs: 4, minRounds: 3, limitMs: 150 };
/** A peer's time for a round. Slower peers get fewer rounds. */
const ROUND_MS = 10;
/** Code that is compiled ahead has only its caches and threads to warm. */
const COMPILED_WARM_MS = 3;
/** Problems this small stay on one thread, and fit the cache after a few calls. Their time is mostly JavaScript's. */
const SMALL = { below: 2 ** 13, timing: { warmMs: 80, leadInMs: 1, batchMs: 2 } };
/** An answer further off than this is wrong, not merely less precise. */
const WRONG = 0.02;

const failure = (error) => ({ status: 'failed', reason: error.message.split('\n')[0].slice(0, 160) });

/**
 * Returns a cell for each of `remotes`. Its `status` is 'timed', 'wrong', 'lacks' or 'failed'.
 * A timed cell has the `error` of its answer, and is `imprecise` if rounding does not explain that.
 */
export async function measureRow(problem, remotes, rounds, overrides) {
  const cells = {};
  const ready = new Map();
  const prepare = async ([peer, remote]) => {
    try {
      await remote.start();
      const first = await remote.call('prepare', problem);
      if (first) ready.set(peer, first);
      else cells[peer] = { status: 'lacks' };
    } catch (error) {
      cells[peer] = failure(error);
    }
  };
  // Making the arrays is much of a large row's time, so two peers do it at once.
  const waiting = remotes.entries();
  await Promise.all(
    [0, 1].map(async () => {
      for (const entry of waiting) await prepare(entry);
    }),
  );

  // A side that fails is out of the rounds at once, as if it had used all its time.
  const sideOf = (peer) => async (calls) =>
    cells[peer]
      ? Number.MAX_VALUE
      : remotes
          .get(peer)
          .call('time', calls)
          .catch((error) => {
            cells[peer] = failure(error);
            return Number.MAX_VALUE;
          });
  const peers = [...remotes.keys()].filter((peer) => ready.has(peer));
  const timing = { ...TIMING, ...(problem.n < SMALL.below && SMALL.timing), ...overrides };
  const timings = await alternate(peers.map(sideOf), {
    ...timing,
    rounds,
    warmMs: peers.map((peer) => (PEERS[peer].compiled ? COMPILED_WARM_MS : timing.warmMs)),
    field: [...peers.keys()].filter((i) => isRival(peers[i])),
    sideMs: rounds * ROUND_MS,
    // Our first call may be long only because a C compiler ran.
    firstMs: peers.map((peer) => (PEERS[peer].ours ? 0 : ready.get(peer).firstMs)),
  });

  const reference = ready.get('loop') ?? ready.get('broadside') ?? ready.get(peers[0]);
  for (const [i, peer] of peers.entries()) {
    if (cells[peer]) continue;
    const { answer } = ready.get(peer);
    const error = Math.min(distance(answer, reference.answer), Number.MAX_VALUE);
    const imprecise = error > toleranceOf(problem);
    const isWrong = error > WRONG || (imprecise && PEERS[peer].ours);
    cells[peer] = {
      status: isWrong ? 'wrong' : 'timed',
      ...timings[i],
      error,
      imprecise,
    };
    await remotes
      .get(peer)
      .call('release')
      .catch((error) => (cells[peer] = failure(error)));
  }
  return cells;
}
