/** Makes sure that a trial on several threads really is shared among them. */
import { copy } from '../../../src/index.js';

const FEWEST_CHUNKS = 4;
const SHARING_LIMIT_MS = 20_000;

const chunksByThread = (rt): number[] => rt.stats().threads.map(({ chunks }) => chunks);

/** How many chunks each thread ran during `call`. */
function chunksDuring(rt, call: () => void): number[] {
  const before = chunksByThread(rt);
  call();
  return chunksByThread(rt).map((chunks, thread) => chunks - before[thread]);
}

/** Ever larger shapes, wide or tall: the lighter a kernel, the more elements it needs before it is cut into chunks. */
export const growingShapes = ([rows, columns]: number[]): number[][] =>
  [1e3, 4e3, 16e3, 64e3, 256e3].map((size) =>
    rows <= 2 ? [rows, size / rows + columns] : [Math.ceil(size / columns), columns],
  );

/**
 * Calls `write` until threads have shared one call, and returns whether they did; false at once if the work is too small.
 * A caller never waits for a worker, so it may finish alone. Each call starts from the same `out`.
 */
export function writeOnSeveralThreads(rt, out, write: () => void): boolean {
  const untouched = out.clone();
  for (const deadline = Date.now() + SHARING_LIMIT_MS; Date.now() < deadline; copy(out, untouched)) {
    const chunks = chunksDuring(rt, write);
    if (chunks.reduce((a, b) => a + b) < FEWEST_CHUNKS) return false;
    if (chunks.filter((count) => count > 0).length > 1) return true;
  }
  throw new Error(`One thread did all the work of every call for ${SHARING_LIMIT_MS} ms.`);
}
