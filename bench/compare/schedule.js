/** Runs the rows, leaving out the cells that are hopeless. */
import { problemOf } from '../workloads/problems.js';
import { PEERS, isRival, takesPart } from './peers.js';
import { Remote } from './remote.js';
import { measureRow } from './row.js';
import { savePools } from './setup.js';

/** Rows of this size measure memory's bandwidth, so they have only streaming workloads, in Node, and these peers. */
export const LARGEST = 24;
export const BANDWIDTH_PEERS = ['broadside', 'broadside-native', 'c', 'c-fast'];
/** Below this size, fixed costs make a poor guide to the next. */
const GUIDE_FROM = 17;
/** A new process compiles its own code in the background for a while, which would slow its first rows. */
const SETTLE_MS = 150;
/** A rival is hopeless if a call would take this long, and this many times as long as the best rival's. */
export const HOPELESS = { ms: 60, times: 3 };

/** The rivals to leave out, each with the time for a call that the last smaller size of the row predicts. */
function hopeless(row, done, problem) {
  const isGuide = ({ host, dtype, workload, size }) =>
    host === row.host &&
    dtype === row.dtype &&
    workload === row.workload &&
    size >= GUIDE_FROM &&
    size < row.size;
  const guide = done.findLast(isGuide);
  if (!guide) return new Map();
  const growth = problem.work / problemOf(guide.workload, 2 ** guide.size, guide.dtype).work;
  const forecasts = Object.entries(guide.cells)
    .filter(([peer, cell]) => isRival(peer) && cell.status === 'timed')
    .map(([peer, cell]) => [peer, cell.median * growth]);
  const best = Math.min(...forecasts.map(([, ms]) => ms));
  return new Map(forecasts.filter(([, ms]) => ms > Math.max(HOPELESS.ms, HOPELESS.times * best)));
}

/** Rows that share their processes: one host and one float type, the largest size apart. */
function groupsOf(rows) {
  const groups = new Map();
  for (const row of rows.toSorted((a, b) => (a.size === LARGEST) - (b.size === LARGEST))) {
    const key = [row.host, row.dtype === 'float64', row.size === LARGEST].join();
    groups.set(key, [...(groups.get(key) ?? []), row]);
  }
  return [...groups.values()];
}

/** Calls `onRow` with each of `rows` and its `cells`. Returns what the peers say of their versions. */
export async function runRows(rows, { peers, browser, rounds, timing, onRow }) {
  const done = [];
  const versions = {};
  for (const group of groupsOf(rows)) {
    const { host, dtype, size } = group[0];
    const present = peers.filter(
      (peer) => takesPart(peer, host, dtype) && (size !== LARGEST || BANDWIDTH_PEERS.includes(peer)),
    );
    const realType = dtype === 'float64' ? dtype : 'float32';
    const remotes = present.map((peer) => [peer, new Remote(peer, realType, host === 'chromium' && browser)]);
    try {
      // A peer that cannot start says so in each of its cells.
      await Promise.allSettled(remotes.map(([, remote]) => remote.start()));
      if (size !== LARGEST) {
        const rehearsal = problemOf('arithmetic', 2 ** GUIDE_FROM, realType);
        const inJavaScript = new Map(remotes.filter(([peer]) => !PEERS[peer].compiled));
        await measureRow(rehearsal, inJavaScript, 1, { warmMs: SETTLE_MS, ...timing });
      }
      for (const row of group) {
        const start = performance.now();
        const problem = problemOf(row.workload, 2 ** row.size, row.dtype);
        const skipped = size === LARGEST ? new Map() : hopeless(row, done, problem);
        if (present.some((peer) => PEERS[peer].compiled)) savePools(problem);
        const running = new Map(remotes.filter(([peer]) => !skipped.has(peer)));
        const cells = await measureRow(problem, running, rounds, timing);
        for (const [peer, expectedMs] of skipped) cells[peer] = { status: 'skipped', expectedMs };
        done.push({ ...row, cells, elapsedMs: performance.now() - start });
        onRow(done.at(-1));
      }
    } finally {
      for (const [peer, { version }] of remotes) if (version) versions[peer] = version;
      await Promise.all(remotes.map(([, remote]) => remote.close()));
    }
  }
  return versions;
}
