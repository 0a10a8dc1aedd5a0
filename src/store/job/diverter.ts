/** Takes the launches that touch stored arrays out of a job, and makes a pass over the chunks of each. */
import type { Column } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import type { Diversion } from '../../engine/diversion.js';
import type { ElementwiseRequest } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import type { Traced } from '../../engine/expression/tracing.js';
import type { FaultyStage, Job } from '../../engine/job.js';
import { inputKeys } from '../../engine/layout/binding.js';
import { scalarRoutines } from '../../engine/layout/lanes.js';
import type { OrderedRequest } from '../../engine/ordered-reduction.js';
import type { PrivateBinsRequest } from '../../engine/primitives/scatter.js';
import type { Passes, ReductionRequest } from '../../engine/reduction.js';
import { unskipped } from '../../engine/skipping.js';
import { copyColumn } from '../../engine/snapshots.js';
import { evaluate } from '../../engine/store.js';
import { BroadsideError, MemoryError } from '../../errors.js';
import { Builder } from '../../ir/builder.js';
import { laneType, type Routine, type Type } from '../../ir/ir.js';
import { stateKey, type OrderedRoutines } from '../../ir/launch/combining.js';
import { formatBytes } from '../../memory/wasm-memory.js';
import { RandomSource } from '../../ops/random/source.js';
import { cutsAt, gridsOf, type Grid } from '../tasks/cuts.js';
import { passingOn } from '../tasks/launches.js';
import { freeBytes } from '../tasks/needs.js';
import type { Part, Pass, Work } from '../tasks/pass.js';
import { bytesIn } from '../tasks/room.js';
import { wholeBox, withUnitAxes } from '../view.js';
import { gridsRead, inRowMajorOrder } from './cutting.js';
import type { Fold } from './fold.js';
import { indexedLeaves, Operands, reachOfLeaf, type Launched } from './operands.js';
import type { Shown, StandIns } from './stand-ins.js';

export interface Step {
  /** How many of the job's stages come before it. */
  readonly after: number;
  readonly pass: Pass;
  /** How its partial results come together, if it has any. */
  readonly fold?: Fold;
  readonly traced: Traced<unknown>;
}

/** Outputs that one pass can write: their chunks begin at the same positions, and they are in different stores. */
interface Group {
  readonly grids: readonly (Grid | undefined)[];
  readonly outputs: Map<Shown, number[]>;
}

/** An offset up to this makes a halo even along a shorter axis. */
const SHORT_REACH = 16;

const typesOf = ({ outputs }: Routine): Type[] => outputs.map(({ type }) => type);

/** Asks for the job to be built again, with `pinsNumbers`. */
export class UnknownReach extends Error {}

export class Diverter implements Diversion {
  readonly pinsNumbers: boolean;
  readonly steps: Step[] = [];
  readonly read = new Set<Shown>();
  readonly written = new Set<Shown>();
  /** Stages for the moment of the call. */
  readonly atOnce: FaultyStage[] = [];
  readonly #job: Job;
  readonly #standIns: StandIns;

  constructor(job: Job, standIns: StandIns, pinsNumbers: boolean) {
    this.pinsNumbers = pinsNumbers;
    this.#job = job;
    this.#standIns = standIns;
  }

  elementwise(request: ElementwiseRequest): boolean {
    const { expression, traced, shape, outputs } = request;
    const { interior } = traced.result;
    const launched = this.#prepare(request, [interior], outputs);
    if (!launched) return false;
    const domain = unskipped(expression, traced, shape);
    const groups = this.#groupsOf(outputs, shape.length);
    const inMemory = [...outputs.keys()].filter((i) => !this.#standIns.storedAt(outputs[i]));
    for (const group of groups.length > 0 ? groups : [undefined]) {
      const operands = this.#operands(launched, [interior]);
      const targets = [...(group?.outputs ?? [])].map(([shown, places]) => ({
        ...this.#partOf(
          shown,
          places.map((i) => outputs[i]),
        ),
        store: operands.storeOf(shown.store),
      }));
      // Last, since an output in memory may be an input too.
      const into = group === groups.at(-1) ? inMemory : [];
      const order = [...(group?.outputs.values() ?? []), into].flat();
      const isAsTraced = order.length === outputs.length && order.every((place, i) => place === i);
      const work: Work = {
        kind: 'elementwise',
        routine: isAsTraced
          ? interior
          : { steps: interior.steps, outputs: order.map((i) => interior.outputs[i]) },
        isScalar: scalarRoutines.has(interior),
        targets,
        into: into.map((i) => operands.placeOf(outputs[i])),
      };
      const data = operands.finish();
      const read = gridsRead(data, shape.length);
      const cuts = (group?.grids ?? read).map((grid) => cutsAt(grid));
      this.#add(traced, { ...data, work, domain, cuts });
    }
    return true;
  }

  reduction(
    { expression, reducer, axes, out, parameters }: ReductionRequest,
    traced: Traced<Passes>,
  ): boolean {
    const { direct, split, gather } = traced.result;
    const work: Work = {
      kind: 'reduction',
      axes,
      split: { ...split.routines, element: { interior: split.routines.element.interior } },
      gather: { ...gather.routines, finish: split.routines.finish },
      commutative: reducer.commutative,
    };
    const { element, combine, absorb, emptyTotal, finish } = direct.routines;
    const routines = { start: emptyTotal, merge: gather.routines.combine, finish };
    const launched = { expression, traced, shape: expression.shape, parameters };
    return this.#addFolded(launched, [element.interior, combine, absorb], work, routines, out.columns());
  }

  ordered({ expression, axes, out }: OrderedRequest, traced: Traced<OrderedRoutines>): boolean {
    const { start, next, finish } = traced.result;
    const routines = {
      start: passingOn('b', typesOf(start)),
      next: { interior: next.interior },
      finish: passingOn('a', typesOf(start)),
    };
    const launched = { expression, traced, shape: expression.shape };
    return this.#addFolded(
      launched,
      [next.interior],
      { kind: 'ordered', axes, routines },
      { start, finish },
      out.columns(),
    );
  }

  bins(request: PrivateBinsRequest): NDArray[] | undefined {
    const { expression, traced, bins, totals } = request;
    const { interior: routine } = traced.result;
    if (!this.#isStored(expression)) return undefined;
    const [types, b] = [totals.map(laneType), new Builder()];
    const sums = types.map((type, i) =>
      b.add(b.input(type, stateKey('a', i)), b.input(type, stateKey('b', i))),
    );
    const routines = {
      start: { steps: [], outputs: types.map((type) => b.constant(type, type === 'f64' ? -0 : 0)) },
      merge: { steps: b.sequence.steps, outputs: sums },
      finish: passingOn('a', types),
    };
    const tables = totals.map((total) => this.#job.scratch([bins], total));
    const launched = { ...request, shape: expression.shape };
    const outputs = tables.map((table) => table.column(0));
    return this.#addFolded(launched, [routine], { kind: 'bins', routine, bins, totals }, routines, outputs)
      ? tables
      : undefined;
  }

  #addFolded(
    given: Launched,
    inTasks: readonly Routine[],
    work: Exclude<Work, { kind: 'elementwise' }>,
    routines: Pick<Fold, 'start' | 'merge' | 'finish'>,
    outputs: readonly Column[],
  ): boolean {
    const all = [...inTasks, ...Object.values(routines)];
    const launched = this.#prepare(given, all, outputs);
    if (!launched) return false;
    const data = this.#operands(launched, all).finish();
    const domain = wholeBox(given.shape);
    const rank = given.shape.length;
    const shown = this.#standIns.storedAt(outputs[0])?.shown;
    const out = shown ? { store: shown.store, part: this.#partOf(shown, outputs) } : outputs;
    const read = gridsRead(data, rank);
    const written = 'store' in out ? gridsOf(out.part.view, out.store.writeChunks, rank) : undefined;
    const byChunks = read.map((grid, axis) => cutsAt(grid, written?.[axis]));
    const isInOrder = work.kind === 'ordered' || (work.kind === 'reduction' && !work.commutative);
    const cuts =
      isInOrder && sizeOf(domain.shape) > 0 ? inRowMajorOrder(byChunks, domain, work.axes) : byChunks;
    const groups = (written ?? read).map((grid, axis) =>
      work.kind === 'bins' || work.axes.includes(axis) ? undefined : cutsAt(grid),
    );
    this.#add(given.traced, { ...data, work, domain, cuts }, { ...routines, groups, out });
    return true;
  }

  #add(traced: Traced<unknown>, pass: Pass, fold?: Fold): void {
    this.steps.push({ after: this.#job.stages.length, pass, fold, traced });
  }

  #operands(launched: Launched, routines: readonly Routine[]): Operands {
    const operands = new Operands(launched, inputKeys(...routines), this.#standIns);
    for (const shown of operands.read) this.read.add(shown);
    return operands;
  }

  #isStored({ leaves }: Expression): boolean {
    return leaves.some(({ array }) => array && this.#standIns.storedAt(array.column(0)));
  }

  /** Undefined if the launch touches no store, or no longer does. */
  #prepare(
    launched: Launched,
    routines: readonly Routine[],
    outputs: readonly Column[],
  ): Launched | undefined {
    const { expression, traced } = launched;
    const writesStore = outputs.some((column) => this.#standIns.storedAt(column));
    if (!writesStore && !this.#isStored(expression)) return undefined;
    if (expression.leaves.some(({ special }) => special?.tuneLoops)) {
      throw new BroadsideError(
        'NOT_FOR_STORES',
        'along() does not work in a call on stored arrays. Loop over views that fit in memory, each from await array.view(…).read().',
      );
    }
    for (const position of indexedLeaves(traced, inputKeys(...routines))) {
      const leaf = expression.leaves[position];
      if (!this.#standIns.storedAt(leaf.array!.column(0))) continue;
      const reach = reachOfLeaf(traced, position);
      const isNear = (offset: number, axis: number): boolean =>
        Number.isInteger(offset) && Math.abs(offset) <= Math.max(SHORT_REACH, leaf.shape[axis]);
      if (reach.length > 0 && reach.every((offsets) => offsets.every(isNear))) continue;
      if (reach.length > 0 && !this.pinsNumbers) throw new UnknownReach();
      leaf.array = this.#readWhole(leaf.array!, leaf.name);
    }
    if (!writesStore && !this.#isStored(expression)) return undefined;
    // Later calls move a generator on while this job streams.
    for (const leaf of expression.leaves)
      if (leaf.special instanceof RandomSource) leaf.array = this.#asOfNow(leaf.array!);
    if (!traced.random) return launched;
    traced.positions = launched.shape;
    return { ...launched, traced: { ...traced, random: this.#asOfNow(traced.random) } };
  }

  #readWhole(array: NDArray, name: string): NDArray {
    const bytes = bytesIn(
      array.layout.columns.map(({ scalar }) => scalar),
      array.shape,
    );
    if (bytes <= freeBytes(this.#job.engine)) return evaluate(new Expression(this.#job, array));
    throw new MemoryError(
      'HEAP_FULL',
      `The kernel may read ${name} at any position, so all of ${formatShape(array.shape)} must be in memory, and ` +
        `${formatBytes(bytes)} do not fit. To stream it, use neighbors() with offsets that do not depend on the data.`,
    );
  }

  #asOfNow(state: NDArray): NDArray {
    const { stages } = this.#job;
    const before = stages.length;
    const addresses = state.addresses.map((_, column) => copyColumn(this.#job, state, column).addresses[0]);
    this.atOnce.push(...stages.splice(before));
    return state.derive(state, addresses);
  }

  /** Its `store` is for the caller to set. */
  #partOf(shown: Shown, columns: readonly Column[]): Part {
    this.written.add(shown);
    return {
      store: 0,
      view: withUnitAxes(shown.view, columns[0].shape),
      columns: columns.map((column) => this.#standIns.storedAt(column)!.column),
    };
  }

  #groupsOf(outputs: readonly Column[], rank: number): Group[] {
    const groups: Group[] = [];
    outputs.forEach((column, i) => {
      const shown = this.#standIns.storedAt(column)?.shown;
      if (!shown) return;
      const grids = gridsOf(shown.view, shown.store.writeChunks, rank);
      const suits = (group: Group): boolean =>
        group.outputs.has(shown) ||
        (JSON.stringify(group.grids) === JSON.stringify(grids) &&
          ![...group.outputs.keys()].some(({ store }) => store.identity === shown.store.identity));
      const group = groups.find(suits) ?? groups[groups.push({ grids, outputs: new Map() }) - 1];
      group.outputs.set(shown, [...(group.outputs.get(shown) ?? []), i]);
    });
    return groups;
  }
}
