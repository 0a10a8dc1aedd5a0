/**
 * Brings the partial results of a pass together. The results are taken in groups, a chunk's worth each, and a group's
 * tasks follow each other. So only one group's totals are held, and they are always merged in the same order.
 */
import type { Column } from '../../array/column.js';
import { sizeOf } from '../../array/shape.js';
import type { Engine } from '../../engine/engine.js';
import { WorkerError } from '../../errors.js';
import type { Routine } from '../../ir/ir.js';
import type { ChunkStore } from '../formats/index.js';
import { boxesOf, cutsAt, measure, type Cuts } from '../tasks/cuts.js';
import { addRoutine, bindInputs, boxIn, keyOf, withState, type Bound } from '../tasks/launches.js';
import { stateOf, stateShapeOf, type Part, type Pass } from '../tasks/pass.js';
import { asDense, bytesIn, viewBytes, type Room } from '../tasks/room.js';
import { workOf, type Stages } from '../tasks/stages.js';
import { Writer, writerBytes } from '../tasks/writer.js';
import { wholeBox, type Box } from '../view.js';

export interface Fold {
  readonly start: Routine;
  /** Totals and a partial result into totals. A reduction in order has none: each task goes on from the totals. */
  readonly merge?: Routine;
  readonly finish: Routine;
  /** How the kept axes are cut into groups. */
  readonly groups: readonly (Cuts | undefined)[];
  readonly out: readonly Column[] | { readonly store: ChunkStore; readonly part: Part };
}

export interface Share {
  /** Undefined for a group whose results have no elements. */
  readonly box?: Box;
  readonly group: Box;
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

/** The positions of the pass, with one along each reduced axis. */
const keptBox = ({ domain }: Pass, { groups }: Fold): Box =>
  wholeBox(domain.shape.map((extent, axis) => (groups[axis] ? extent : 1)));

const groupCuts = ({ groups }: Fold): Cuts[] => groups.map((cuts) => cuts ?? cutsAt());

export function* sharesOf(pass: Pass, fold: Fold): Generator<Share> {
  for (const { starts, shape } of boxesOf(groupCuts(fold), keptBox(pass, fold))) {
    const group = {
      starts,
      shape: shape.map((extent, axis) => (fold.groups[axis] ? extent : pass.domain.shape[axis])),
    };
    let [box, isFirst]: [Box | undefined, boolean] = [undefined, true];
    for (const next of boxesOf(pass.cuts, group)) {
      if (box) yield { box, group, isFirst, isLast: false };
      [box, isFirst] = [next, !box];
    }
    yield { box, group, isFirst, isLast: true };
  }
}

function shapesOf(pass: Pass, fold: Fold): Record<'totals' | 'partial', number[]> {
  return {
    totals: stateShapeOf(pass.work, measure(groupCuts(fold), keptBox(pass, fold)).largest),
    partial: fold.merge ? stateShapeOf(pass.work, measure(pass.cuts, pass.domain).largest) : [0],
  };
}

/** The heap memory that a `Folder` takes. */
export function folderBytes(pass: Pass, fold: Fold): number {
  const { out } = fold;
  const writer = 'store' in out ? writerBytes(out.store, out.part, keptBox(pass, fold)) : 0;
  return Object.values(shapesOf(pass, fold)).reduce(
    (bytes, shape) => bytes + bytesIn(stateOf(pass.work), shape),
    writer,
  );
}

export class Folder {
  /** Of the largest partial result. */
  readonly partialBytes: number;
  readonly #engine: Engine;
  readonly #stages: Stages;
  readonly #pass: Pass;
  readonly #fold: Fold;
  readonly #totals: readonly Column[];
  readonly #partial: readonly Column[];
  readonly #out: readonly Column[] | Writer;

  constructor(room: Room, pass: Pass, fold: Fold) {
    const [{ totals, partial }, state, { out }] = [shapesOf(pass, fold), stateOf(pass.work), fold];
    [this.#engine, this.#pass, this.#fold] = [room.engine, pass, fold];
    this.partialBytes = bytesIn(state, partial);
    this.#stages = room.stages();
    this.#totals = room.columns(totals, state);
    this.#partial = room.columns(partial, state);
    this.#out = 'store' in out ? new Writer(room, out.store, out.part, keptBox(pass, fold)) : out;
  }

  /** Merges a task's partial result into its `totals`. */
  merge(totals: readonly Column[], bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
    const { shape } = totals[0];
    const partial = asDense(this.#partial, shape);
    if (bytes.length !== bytesIn(stateOf(this.#pass.work), shape))
      throw new WorkerError(
        'BAD_TASK',
        `A task gave ${bytes.length} bytes, which are not its partial result.`,
      );
    let at = 0;
    for (const view of partial.map((column) => viewBytes(this.#engine, column)))
      view.set(bytes.subarray(at, (at += view.length)));
    return this.#run('merge', withState(this.#inputs(totals), 'b', partial), totals, signal);
  }

  /** `absorb` takes the share's task into the totals that are its own. */
  async take(
    share: Share,
    absorb: (totals: readonly Column[]) => Promise<void>,
    signal?: AbortSignal,
  ): Promise<void> {
    const [{ box, group, isFirst, isLast }, out] = [share, this.#out];
    const totals = asDense(this.#totals, stateShapeOf(this.#pass.work, group.shape));
    if (isFirst) await this.#run('start', this.#inputs([]), totals, signal);
    if (box) await absorb(totals.map((column) => boxIn(column, this.#resultsOf(box, group))));
    if (!isLast) return;
    const results = this.#resultsOf(group, wholeBox(this.#pass.domain.shape));
    const draft =
      out instanceof Writer
        ? await out.open(results, signal)
        : { columns: out.map((column) => boxIn(column, results)), write() {} };
    await this.#run('finish', this.#inputs(totals), draft.columns, signal);
    await draft.write();
  }

  /** Where the results of `box` are among those of `outer`. */
  #resultsOf(box: Box, outer: Box): Box {
    const shape = stateShapeOf(this.#pass.work, box.shape);
    return {
      starts: shape.map((_, axis) => (this.#fold.groups[axis] ? box.starts[axis] - outer.starts[axis] : 0)),
      shape,
    };
  }

  #inputs(totals: readonly Column[]): Bound {
    return withState(bindInputs(this.#pass, this.#pass.domain), 'a', totals);
  }

  #run(
    name: 'start' | 'merge' | 'finish',
    inputs: Bound,
    outputs: readonly Column[],
    signal?: AbortSignal,
  ): Promise<void> {
    const [routine, { shape }] = [this.#fold[name]!, outputs[0]];
    const request = {
      work: workOf([routine]) * sizeOf(shape),
      key: name + keyOf(inputs, outputs, shape),
      signal,
    };
    return this.#stages.run(request, (job) => addRoutine(job, routine, inputs, outputs, shape, this.#pass));
  }
}
