/** Brings a box of an operand into the heap, from the chunks that it lies in and with what lies beyond its edges. */
import type { Column } from '../../array/column.js';
import { writeScalar } from '../../array/element.js';
import { bytesOf, type Scalar } from '../../array/scalars.js';
import { range, sizeOf, type Shape } from '../../array/shape.js';
import type { Job } from '../../engine/job.js';
import type { Box, View } from '../view.js';
import { chunkEnd } from './cuts.js';
import { addCopy, boxIn } from './launches.js';
import type { Halo } from './pass.js';
import { COPY_WORK, type Stages, type StagesRequest } from './stages.js';

export interface Gathered {
  readonly columns: readonly Column[];
  readonly release: () => void;
}

/** A store, or an array in memory, which is its own one chunk. */
export interface Chunked {
  readonly chunks: Shape;
  hold(index: readonly number[], signal?: AbortSignal): Promise<Gathered>;
}

/** `count` positions of the box from `at` on, which come from `from`, `from + step`, … */
interface Run {
  readonly at: number;
  readonly count: number;
  readonly from: number;
  readonly step: number;
}

const modulo = (value: number, period: number): number => ((value % period) + period) % period;

/** Where `position` of an axis leads, and for how many positions it goes on so. */
function follow(position: number, extent: number, border: Halo['border']): Omit<Run, 'at'> {
  if (position >= 0 && position < extent) return { from: position, step: 1, count: extent - position };
  if (extent > 1 && (border === 'wrap' || border === 'reflect')) {
    const period = border === 'wrap' ? extent : 2 * extent - 2;
    const phase = modulo(position, period);
    return phase < extent
      ? follow(phase, extent, border)
      : { from: period - phase, step: -1, count: period - phase };
  }
  return position < 0
    ? { from: 0, step: 0, count: -position }
    : { from: extent - 1, step: 0, count: Infinity };
}

/** One axis of a box as runs within chunks, by the chunk's index. What takes a constant border is left out. */
function runsAlong(
  { origin, axes }: View,
  chunks: Shape,
  box: Box,
  axis: number,
  border: Halo['border'],
): [number, Run[]][] {
  const { extent, along, step: scale } = axes[axis];
  const [first, chunk] = along < 0 ? [0, 1] : [origin[along], chunks[along]];
  const byChunk = new Map<number, Run[]>();
  for (let at = 0, count; at < box.shape[axis]; at += count) {
    const position = box.starts[axis] + at;
    const run = follow(position, extent, border);
    count = Math.min(run.count, box.shape[axis] - at);
    if (typeof border !== 'string' && (position < 0 || position >= extent)) continue;
    const [stored, step] = [first + run.from * scale, run.step * scale];
    if (step !== 0) count = Math.min(count, chunkEnd({ origin: stored, step, chunk }, 0));
    const index = Math.floor(stored / chunk);
    if (!byChunk.has(index)) byChunk.set(index, []);
    byChunk.get(index)!.push({ at, count, from: stored % chunk, step });
  }
  return [...byChunk];
}

function* combinations<T>(
  lists: readonly (readonly T[])[],
  chosen: readonly T[] = [],
): Generator<readonly T[]> {
  if (chosen.length === lists.length) yield chosen;
  else for (const item of lists[chosen.length]) yield* combinations(lists, [...chosen, item]);
}

/** For each axis of the store: the value for the view's axis that moves along it, or else `otherwise`. */
const inStore = (
  { origin, axes }: View,
  values: readonly number[],
  otherwise: (axis: number) => number,
): number[] =>
  origin.map((_, axis) => values[axes.findIndex(({ along }) => along === axis)] ?? otherwise(axis));

/** The elements of a chunk's column that one run for each of the view's axes picks. */
function picked(column: Column, view: View, chunks: Shape, runs: readonly Run[]): Column {
  const froms = runs.map(({ from }) => from);
  const starts = inStore(view, froms, (axis) => view.origin[axis] % chunks[axis]);
  return {
    ...boxIn(column, { starts, shape: runs.map(({ count }) => count) }),
    strides: view.axes.map(({ along }, own) => (along < 0 ? 0 : runs[own].step * column.strides[along])),
  };
}

function addFill(job: Job, column: Column, value: Scalar): void {
  const address = job.table(bytesOf(column.scalar));
  writeScalar(job.engine.heap.view, column.scalar, address, value);
  addCopy(job, column, { scalar: column.scalar, address, shape: [], strides: [] });
}

export interface GatherRequest {
  readonly source: Chunked;
  readonly view: View;
  /** It may reach past the view's edges. */
  readonly box: Box;
  readonly border?: Halo['border'];
  /** Of the box's shape. It is used only if the box is not simply part of one chunk, or if `mustCopy`. */
  readonly room: readonly Column[];
  readonly mustCopy?: boolean;
}

/** It holds one chunk at a time. */
export async function gather(
  stages: Stages,
  { source, view, box, border = 'clamp', room, mustCopy }: GatherRequest,
  signal?: AbortSignal,
): Promise<Gathered> {
  const { chunks } = source;
  const axes = range(view.axes.length).map((axis) => runsAlong(view, chunks, box, axis, border));
  const isOutside = box.starts.some(
    (start, axis) => start < 0 || start + box.shape[axis] > view.axes[axis].extent,
  );
  const isInOneChunk = !isOutside && axes.every((inChunks) => inChunks.length === 1);
  const copying = (count: number): StagesRequest => ({ work: COPY_WORK * room.length * count, signal });
  if (isOutside && typeof border !== 'string')
    await stages.run(copying(sizeOf(box.shape)), (job) =>
      room.forEach((column, i) => addFill(job, column, border[i])),
    );
  for (const parts of combinations(axes)) {
    const indices = parts.map(([index]) => index);
    const held = await source.hold(
      inStore(view, indices, (axis) => Math.floor(view.origin[axis] / chunks[axis])),
      signal,
    );
    const pieces = [...combinations(parts.map(([, runs]) => runs))];
    if (isInOneChunk && !mustCopy)
      return { ...held, columns: held.columns.map((column) => picked(column, view, chunks, pieces[0])) };
    try {
      const extents = parts.map(([, runs]) => runs.reduce((sum, { count }) => sum + count, 0));
      await stages.run(copying(sizeOf(extents)), (job) => {
        for (const runs of pieces) {
          const piece = { starts: runs.map(({ at }) => at), shape: runs.map(({ count }) => count) };
          held.columns.forEach((column, i) =>
            addCopy(job, boxIn(room[i], piece), picked(column, view, chunks, runs)),
          );
        }
      });
    } finally {
      held.release();
    }
  }
  return { columns: room, release() {} };
}
