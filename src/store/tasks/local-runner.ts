/** Runs the tasks of a pass in this process. Each has a lane, which is the memory for one task from start to end. */
import type { Column } from '../../array/column.js';
import { denseStrides, range, sizeOf, type Shape } from '../../array/shape.js';
import type { Engine } from '../../engine/engine.js';
import type { Job } from '../../engine/job.js';
import { scalarRoutines } from '../../engine/layout/lanes.js';
import { addOrderedPass } from '../../engine/ordered-reduction.js';
import { addPrivateBins } from '../../engine/primitives/scatter.js';
import { addPasses, passOf, type Passes } from '../../engine/reduction.js';
import { shapeOf, type Box } from '../view.js';
import { ChunkCache } from './chunk-cache.js';
import { boxesOf, singleCells } from './cuts.js';
import { gather, type Chunked, type Gathered } from './gather.js';
import {
  addCopy,
  addRoutine,
  asTraced,
  bindInputs,
  boxIn,
  expressionOver,
  keyOf,
  withState,
  type Bound,
} from './launches.js';
import { blockBox, blockScalars, needsOf, shareOut } from './needs.js';
import {
  elementRoutinesOf,
  stateOf,
  stateShapeOf,
  targetsOf,
  type Block,
  type Pass,
  type Work,
} from './pass.js';
import { asDense, concatenated, Room, viewBytes } from './room.js';
import { workOf, type Stages } from './stages.js';
import type { TaskRunner } from './task.js';
import { Writer } from './writer.js';

interface Lane {
  readonly stages: Stages;
  /** For each block. */
  readonly sources: readonly Chunked[];
  readonly rooms: readonly (readonly Column[])[];
  readonly writers: readonly Writer[];
  readonly state: readonly Column[];
}

/** A task whose operands are in the heap. It has its lane until it is released. */
export interface Loaded {
  readonly box: Box;
  readonly lane: Lane;
  /** For a part of the box. */
  readonly inputs: (part: Box) => Bound;
  release(): void;
}

export class LocalRunner implements TaskRunner {
  readonly capacity: number;
  readonly #engine: Engine;
  readonly #pass: Pass;
  readonly #room: Room;
  readonly #work: number;
  readonly #idle: Lane[];
  readonly #waiting: ((lane: Lane) => void)[] = [];
  #passes?: Passes;

  constructor(engine: Engine, pass: Pass) {
    const { work, stores, memory, blocks, domain } = pass;
    const needs = needsOf(pass);
    const { lanes, slots } = shareOut(engine, pass, needs);
    const room = new Room(engine);
    [this.#engine, this.#pass, this.#room, this.capacity] = [engine, pass, room, lanes];
    if (work.kind === 'elementwise' && work.isScalar) scalarRoutines.add(work.routine);
    this.#work = workOf(elementRoutinesOf(work));
    try {
      const shared = stores.map((store, i) => (slots[i] ? new ChunkCache(room, store, slots[i]) : undefined));
      const sourcesOfLane = (): Chunked[] => {
        // With its own chunks, a lane's stages are the same from task to task.
        const caches = stores.map(
          (store, i) =>
            shared[i] ?? new ChunkCache(room, store, blocks.filter((block) => block.store === i).length),
        );
        return blocks.map(({ store, view, columns }) => {
          if (store >= 0) return caches[store].of(columns);
          const all = { columns: columns.map((place) => memory[place]), release() {} };
          return { chunks: shapeOf(view), hold: () => Promise.resolve(all) };
        });
      };
      this.#idle = range(lanes).map(() => ({
        stages: room.stages(),
        sources: sourcesOfLane(),
        rooms: blocks.map((block, i) => room.columns([needs.gathered[i]], blockScalars(pass, block))),
        writers: targetsOf(pass).map((target) => new Writer(room, stores[target.store], target, domain)),
        state: room.columns(stateShapeOf(work, needs.largest), stateOf(work)),
      }));
    } catch (error) {
      room.dispose();
      throw error;
    }
  }

  async run(task: Box, signal?: AbortSignal): Promise<Uint8Array> {
    const { work } = this.#pass;
    const loaded = await this.load(task, signal);
    try {
      if (work.kind === 'elementwise') {
        await this.#transform(work, loaded, signal);
        return new Uint8Array();
      }
      const state = asDense(loaded.lane.state, stateShapeOf(work, task.shape));
      await this.reduce(loaded, state, signal);
      return concatenated(state.map((column) => viewBytes(this.#engine, column)));
    } finally {
      loaded.release();
    }
  }

  /** Tasks get their lanes in the order of the calls. */
  async load(box: Box, signal?: AbortSignal): Promise<Loaded> {
    const lane = this.#idle.pop() ?? (await new Promise<Lane>((resolve) => this.#waiting.push(resolve)));
    const { blocks } = this.#pass;
    const boxes = blocks.map((block) => blockBox(block, box));
    const gathered: Gathered[] = [];
    const release = (): void => {
      for (const block of gathered) block.release();
      const next = this.#waiting.shift();
      if (next) next(lane);
      else this.#idle.push(lane);
    };
    try {
      signal?.throwIfAborted();
      for (const [i, block] of blocks.entries()) {
        const room = this.#layOut(block, lane.rooms[i], boxes[i].shape);
        const request = {
          source: lane.sources[i],
          view: block.view,
          box: boxes[i],
          border: block.halo?.border,
          room,
        };
        gathered.push(await gather(lane.stages, request, signal));
      }
    } catch (error) {
      release();
      throw error;
    }
    const placements = gathered.map(({ columns }, i) => ({ columns, starts: boxes[i].starts }));
    return { box, lane, inputs: (part) => bindInputs(this.#pass, part, placements), release };
  }

  /** Sets `state` to the task's partial result. A reduction in order goes on from what `state` holds. */
  reduce({ box, lane, inputs }: Loaded, state: readonly Column[], signal?: AbortSignal): Promise<void> {
    const [{ shape }, bound] = [box, inputs(box)];
    const request = { work: this.#work * sizeOf(shape), key: keyOf(bound, state, shape), signal };
    return lane.stages.run(request, (job) => this.#addReduction(job, shape, bound, state));
  }

  close(): Promise<void> {
    this.#room.dispose();
    return Promise.resolve();
  }

  #addReduction(job: Job, shape: Shape, inputs: Bound, state: readonly Column[]): void {
    const pass = this.#pass;
    const { work } = pass;
    const expression = expressionOver(job, shape);
    if (work.kind === 'bins') {
      const traced = asTraced({ interior: work.routine }, inputs, pass);
      const tables = addPrivateBins({ expression, traced, bins: work.bins, totals: work.totals });
      tables.forEach((table, i) => addCopy(job, state[i], table.column(0)));
    } else if (work.kind === 'ordered') {
      addOrderedPass(
        { expression, axes: work.axes },
        asTraced(work.routines, withState(inputs, 'b', state), pass),
        state,
      );
    } else if (work.kind === 'reduction') {
      this.#passes ??= { direct: passOf(work.split), split: passOf(work.split), gather: passOf(work.gather) };
      state.forEach((_, index) => inputs.set(`column ${index}`, { kind: 'column', index }));
      addPasses(
        { expression, axes: work.axes },
        asTraced(this.#passes, inputs, pass),
        work.commutative,
        state,
      );
    }
  }

  async #transform(
    work: Extract<Work, { kind: 'elementwise' }>,
    loaded: Loaded,
    signal?: AbortSignal,
  ): Promise<void> {
    const pass = this.#pass;
    for (const cell of boxesOf(singleCells(pass.cuts), loaded.box)) {
      const drafts = [];
      for (const writer of loaded.lane.writers) drafts.push(await writer.open(cell, signal));
      const outputs = [
        ...drafts.flatMap(({ columns }) => columns),
        ...work.into.map((place) => boxIn(pass.memory[place], cell)),
      ];
      const inputs = loaded.inputs(cell);
      const request = {
        work: this.#work * sizeOf(cell.shape),
        key: keyOf(inputs, outputs, cell.shape),
        signal,
      };
      await loaded.lane.stages.run(request, (job) =>
        addRoutine(job, work.routine, inputs, outputs, cell.shape, pass),
      );
      for (const draft of drafts) await draft.write();
    }
  }

  /** `room` as a block of `shape`, with its axes in the order of the store's, so that gathering copies whole rows. */
  #layOut({ store, view }: Block, room: readonly Column[], shape: Shape): Column[] {
    const depth = (axis: number): number =>
      this.#pass.stores[store]?.order.indexOf(view.axes[axis].along) ?? axis;
    const order = range(shape.length).sort((a, b) => depth(a) - depth(b));
    const dense = denseStrides(order.map((axis) => shape[axis]));
    return room.map((column) => ({
      ...column,
      shape,
      strides: shape.map((_, axis) => dense[order.indexOf(axis)]),
    }));
  }
}
