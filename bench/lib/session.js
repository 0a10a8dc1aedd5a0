/** A peer as the comparison sees it, in a Node process or in a page. native/driver.py does the same in Python. */
import { digest } from './answers.js';
import { sideOf } from './timing.js';

/** Sets replies apart from whatever else a peer prints. */
export const REPLY_MARK = 'reply ';
const COLLECT_FROM = 2 ** 22;

/** `load` imports a module whose `start` gives `{ prepare }`, which gives a case for each problem that it can do. */
export function createSession(load) {
  let peer, current, side, isLarge;
  return {
    async start() {
      peer = await (await load()).start();
      return peer.version;
    },

    /** Makes the first call. Null if the peer lacks the workload. */
    async prepare(problem) {
      current = await peer.prepare(problem);
      if (!current) return null;
      side = sideOf(current.run);
      isLarge = problem.n >= COLLECT_FROM;
      const start = performance.now();
      const result = await current.run();
      const firstMs = performance.now() - start;
      return { firstMs, answer: digest(await current.read(result)) };
    },

    time: (calls) => side(calls),

    async release() {
      await current?.dispose?.();
      current = side = undefined;
      if (isLarge) globalThis.gc();
    },
  };
}
