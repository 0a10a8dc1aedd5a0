/** Runs one pass from its first chunk to its last, here or on a cluster. */
import type { Engine } from '../../engine/engine.js';
import { boxesOf, measure, singleCells } from '../tasks/cuts.js';
import { LocalRunner } from '../tasks/local-runner.js';
import { comfortableBytes, needsOf, requireRoom } from '../tasks/needs.js';
import type { Pass } from '../tasks/pass.js';
import { Room } from '../tasks/room.js';
import { KernelFault, TASK_VERSION, type Cluster, type TaskRunner } from '../tasks/task.js';
import { canTravel, encodePass } from '../tasks/wire.js';
import type { Box } from '../view.js';
import { joined } from './cutting.js';
import type { Step } from './diverter.js';
import { Folder, folderBytes, sharesOf, type Fold } from './fold.js';
import { inOrder } from './in-order.js';

/** Past one slow task, others go on until this many results wait for it, or this many bytes of them. */
const WAITING = { results: 1024, bytes: 16 << 20 } as const;
/** Of a worker's memory nothing is known, so a task for one grows no larger than this for speed alone. */
const MAX_JOINED_ON_CLUSTER = 48 << 20;

export interface Course {
  readonly engine: Engine;
  readonly cluster: Cluster | undefined;
  readonly signal: AbortSignal | undefined;
  /** Told how many more chunks are done. */
  advance(chunks: number): void;
}

export const chunksIn = ({ cuts, domain }: Pass, box = domain): number =>
  measure(singleCells(cuts), box).count;

const clusterFor = ({ cluster }: Course, pass: Pass): Cluster | undefined =>
  cluster && canTravel(pass) ? cluster : undefined;

/** Throws if this process has no room for its part of the step. */
export function requireRoomFor(course: Course, { pass, fold }: Step): void {
  const inTasks = clusterFor(course, pass) ? 0 : needsOf(pass).heapBytes;
  requireRoom(course.engine, inTasks + (fold ? folderBytes(pass, fold) : 0), pass);
}

async function withRunner(
  course: Course,
  pass: Pass,
  use: (runner: TaskRunner) => Promise<void>,
): Promise<void> {
  const { engine, signal } = course;
  const cluster = clusterFor(course, pass);
  const runner = cluster
    ? await cluster.open(encodePass(engine, pass), signal)
    : new LocalRunner(engine, pass);
  try {
    await use(runner);
  } catch (error) {
    // The first failure says more than any in cleaning up after it.
    await runner.close().catch(() => {});
    throw error;
  }
  await runner.close();
}

const runBox = (runner: TaskRunner, { starts, shape }: Box, signal: AbortSignal): Promise<Uint8Array> =>
  runner.run({ version: TASK_VERSION, starts, shape }, signal);

function transform(course: Course, given: Pass): Promise<void> {
  const bytes = comfortableBytes(course.engine) / 2;
  const pass = joined(given, clusterFor(course, given) ? Math.min(bytes, MAX_JOINED_ON_CLUSTER) : bytes);
  return withRunner(course, pass, (runner) =>
    inOrder(
      {
        items: boxesOf(pass.cuts, pass.domain),
        capacity: () => runner.capacity,
        window: () => runner.capacity + WAITING.results,
        produce: (box, signal) => runBox(runner, box, signal),
        consume: (box) => course.advance(chunksIn(pass, box)),
      },
      course.signal,
    ),
  );
}

function reduce(course: Course, pass: Pass, fold: Fold, folder: Folder): Promise<void> {
  const waiting = Math.min(WAITING.results, Math.ceil(WAITING.bytes / folder.partialBytes));
  return withRunner(course, pass, (runner) =>
    inOrder(
      {
        items: sharesOf(pass, fold),
        capacity: () => runner.capacity,
        window: () => runner.capacity + waiting,
        produce: async ({ box }, signal) => box && runBox(runner, box, signal),
        async consume(share, partial) {
          await folder.take(share, (totals) => folder.merge(totals, partial!, course.signal), course.signal);
          if (share.box) course.advance(1);
        },
      },
      course.signal,
    ),
  );
}

/** Each task needs the result of the one before, so only the reading runs ahead. */
async function reduceInOrder(course: Course, pass: Pass, fold: Fold, folder: Folder): Promise<void> {
  const runner = new LocalRunner(course.engine, pass);
  await inOrder(
    {
      items: sharesOf(pass, fold),
      capacity: () => runner.capacity,
      window: () => runner.capacity,
      produce: async ({ box }, signal) => box && runner.load(box, signal),
      async consume(share, loaded) {
        await folder.take(share, (totals) => runner.reduce(loaded!, totals, course.signal), course.signal);
        loaded?.release();
        if (loaded) course.advance(1);
      },
    },
    course.signal,
  ).finally(() => runner.close());
}

export async function runStep(course: Course, { pass, fold, traced }: Step): Promise<void> {
  const room = new Room(course.engine);
  try {
    if (!fold) await transform(course, pass);
    else await (fold.merge ? reduce : reduceInOrder)(course, pass, fold, new Folder(room, pass, fold));
  } catch (error) {
    throw error instanceof KernelFault ? traced.faults.explain(error.report, traced.positions) : error;
  } finally {
    room.dispose();
  }
}
