/**
 * Stages whose arrays outgrow the cache take turns: each runs a few of its chunks, and the next then finds their
 * memory still near. The chunks and their code stay as they are, so no bit changes.
 */
import type { AddressRange } from '../array/column.js';
import type { Stage } from '../pool/contract.js';

/** The memory that the chunks from `from` up to `to` may touch. What they write comes first. */
export type Reach = (from: number, to: number) => { ranges: AddressRange[]; written: number };

export interface ReachingStage extends Stage {
  /** Only for a stage that cannot fail. */
  readonly reach?: Reach;
}

/** Less than this tends to stay in the last cache by itself. */
const LEAST_BYTES = 20 << 20;
/** Of a wave, for each thread. Smaller waves lose at their barriers what a nearer cache gains. */
const WAVE_BYTES = 4 << 20;
/** Each stage of a stencil trails the one before, so more would spread a wave too wide. */
export const MOST_STAGES = 8;

/** How many of `chunks` go into a wave, where all of them touch `bytes`. */
export const chunksInWave = (chunks: number, bytes: number, threads: number): number =>
  bytes < LEAST_BYTES ? chunks : threads * Math.max(2, Math.round((chunks * WAVE_BYTES) / bytes));

export const partOf = <S extends Stage>(stage: S, from: number, to: number): S => ({
  ...stage,
  firstChunk: from,
  chunks: to - from,
});

function clash(a: ReturnType<Reach>, b: ReturnType<Reach>): boolean {
  return a.ranges.some(([start, end], i) =>
    b.ranges.some((other, j) => (i < a.written || j < b.written) && start < other[1] && other[0] < end),
  );
}

function bytesReached(stages: readonly ReachingStage[]): number {
  let [bytes, covered] = [0, -Infinity];
  const ranges = stages.flatMap(({ reach, chunks }) => reach!(0, chunks).ranges);
  for (const [start, end] of ranges.sort((a, b) => a[0] - b[0])) {
    bytes += Math.max(0, end - Math.max(start, covered));
    covered = Math.max(covered, end);
  }
  return bytes;
}

/** A chunk runs only once it clashes with nothing that an earlier stage has still to do. */
function takeTurns<S extends ReachingStage>(stages: S[], threads: number): S[] {
  const bytes = stages.length > 1 ? bytesReached(stages) : 0;
  if (bytes < LEAST_BYTES) return stages;
  const done = stages.map(() => 0);
  const parts: S[] = [];
  while (stages.some(({ chunks }, i) => done[i] < chunks)) {
    const pending: ReturnType<Reach>[] = [];
    stages.forEach((stage, i) => {
      const { chunks, reach } = stage;
      const from = done[i];
      let to = Math.min(chunks, from + chunksInWave(chunks, bytes, threads));
      while (to > from && pending.some((rest) => clash(rest, reach!(from, to)))) to--;
      if (to > from) parts.push(partOf(stage, from, to));
      if ((done[i] = to) < chunks) pending.push(reach!(to, chunks));
    });
  }
  return parts;
}

/** The same work, with neighbouring stages in waves where that pays. If it pays nowhere, as many stages as before. */
export function inWaves<S extends ReachingStage>(stages: readonly S[], threads: number): S[] {
  const groups: S[][] = [];
  for (const stage of stages) {
    const last = groups.at(-1);
    if (stage.reach && last?.[0].reach && last.length < MOST_STAGES) last.push(stage);
    else groups.push([stage]);
  }
  return groups.flatMap((group) => takeTurns(group, threads));
}
