import type { Side } from './scene.js';

/** The side that is switched off gets at most about this share of the time. */
const PROBE_SHARE = 1 / 8;
const MIN_PROBE_GAP_MS = 400;
const WINDOW_MS = 3000;

interface Sample {
  readonly at: number;
  readonly ms: number;
}

/** Recent compute times of each side. */
export class Timings {
  readonly #samples: Record<Side, Sample[]> = { broadside: [], gpu: [], plain: [] };
  readonly #latest: Partial<Record<Side, Sample>> = {};

  add(side: Side, ms: number): void {
    const sample = { at: performance.now(), ms };
    // Each side's first frame includes compiling, by Broadside or by the JavaScript engine.
    if (this.#latest[side])
      this.#samples[side] = [...this.#samples[side].filter(({ at }) => sample.at - at < WINDOW_MS), sample];
    this.#latest[side] = sample;
  }

  /** Whether the side that is switched off should compute the next frame. */
  isDue(side: Side): boolean {
    const latest = this.#latest[side];
    if (!latest || this.#samples[side].length === 0) return true;
    return performance.now() - latest.at > Math.max(MIN_PROBE_GAP_MS, latest.ms / PROBE_SHARE);
  }

  /** The median of the last few seconds. */
  typical(side: Side): number | undefined {
    const sorted = this.#samples[side].map(({ ms }) => ms).sort((a, b) => a - b);
    const { length } = sorted;
    return length > 0 ? (sorted[(length - 1) >> 1] + sorted[length >> 1]) / 2 : undefined;
  }
}
