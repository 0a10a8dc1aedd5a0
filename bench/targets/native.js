/** What the native back end costs beside its work. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatTime, summarise } from '../lib/statistics.js';
import { inFreshProcess, within } from './measure.js';

const MOST_MS = 5;

export const rows = {
  cached() {
    // The first process fills the cache.
    const [, ...runs] = [0, 1, 2].map(() => inFreshProcess('start', 'native'));
    const loads = summarise(runs.flatMap(({ later }) => later));
    return within(MOST_MS, loads, "for a cached one-line kernel's first result, tracing included");
  },

  auto() {
    const [folder, usual] = [mkdtempSync(join(tmpdir(), 'broadside-bench-')), process.env];
    process.env = { ...usual, BROADSIDE_CACHE: folder };
    try {
      const { longest, early, late } = inFreshProcess('auto');
      const detail = `at worst, from an empty cache, while calls went from ${formatTime(early)} to ${formatTime(late)}`;
      return within(MOST_MS, summarise([longest]), detail);
    } finally {
      process.env = usual;
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  },
};
