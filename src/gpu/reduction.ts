/** Lays out a reduction: one pass, or one that stores partial totals and then one over those. */
import type { Column } from '../array/column.js';
import { struct } from '../array/dtype.js';
import { denseStrides, sizeOf } from '../array/shape.js';
import type { Sharing } from '../backends/webgpu/index.js';
import { elementBytes, type LoopAxis } from '../engine/layout/axes.js';
import { inputKeys } from '../engine/layout/binding.js';
import type { Passes, ReductionRequest } from '../engine/reduction.js';
import { Builder } from '../ir/builder.js';
import type { Routine } from '../ir/ir.js';
import { scalarHolding, stateKey, type ReductionRoutines } from '../ir/launch/combining.js';
import { powerOfTwoBelow, type Limits } from './device.js';
import { bindTo, keptAndReduced, type Source } from './layout.js';
import { Pass, type Setting, type Tile } from './pass.js';
import { Resident } from './resident.js';
import { boxesOf, countOf, MAX_TILE_ELEMENTS, shrinkToFit, tooLarge } from './tiles.js';

/** Elements are cut into pieces until the device has about this many threads at work. */
const BUSY_THREADS = 2 ** 16;
const SHORTEST_RUN = 32;
/** As many results side by side as read a whole line of the cache. */
const NEIGHBOURS = 32;

const powerOfTwoAbove = (number: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, number)));

interface Layout {
  readonly pass: Pass;
  readonly keptAxes: number;
  /** Whether the elements of one result lie closer together than those of neighbouring results. */
  readonly areAdjacent: boolean;
}

/** One pass over elements, or over partial totals. */
class Round {
  readonly #setting: Setting;
  readonly #source: Source & { readonly axes: readonly number[] };
  readonly #commutative: boolean;
  readonly #limits: Limits;
  readonly #threads: number;

  constructor(
    setting: Setting,
    source: Source & { axes: readonly number[] },
    commutative: boolean,
    stateValues: number,
  ) {
    this.#setting = setting;
    this.#source = source;
    this.#commutative = commutative;
    const limits = (this.#limits = setting.program.workshop.device.limits);
    this.#threads = Math.min(limits.threads, powerOfTwoBelow(limits.workgroupBytes / (8 * stateValues)));
    if (this.#threads < 1) throw tooLarge(limits);
  }

  /** Adds the pass if each result's elements can be, and had best be, one piece. */
  finishInto(outputs: readonly Column[], routines: ReductionRoutines): boolean {
    const layout = this.#layOut(outputs);
    const { pass, keptAxes } = layout;
    if (!this.#source.columns && this.#shareOut(layout, pass.extents, this.#limits.groups).pieces > 1)
      return false;
    const dispatchesFor = shrinkToFit(
      pass,
      (axis) => axis < keptAxes,
      (tile) => this.#fit(layout, tile, 1, 0),
    );
    if (dispatchesFor) this.#add(dispatchesFor, keptAxes, routines);
    return dispatchesFor !== undefined;
  }

  /** Adds the pass with routines whose `finish` gives a state as it is. Returns the states, with the pieces as a first axis. */
  splitInto(keptShape: readonly number[], routines: ReductionRoutines): Column[] {
    const { program, space } = this.#setting;
    const dtype = struct(
      Object.fromEntries(routines.finish.outputs.map(({ type }, i) => [`total${i}`, scalarHolding(type)])),
    );
    const withTotals = (pieces: number): [Layout, Column[]] => {
      const totals = space
        .enter(program.own(new Resident(program.workshop, [pieces, ...keptShape], dtype)))
        .columns();
      const first = totals.map((column) => ({
        ...column,
        shape: keptShape,
        strides: denseStrides(keptShape),
      }));
      return [this.#layOut(first), totals];
    };
    const [trial] = withTotals(1);
    const { keptAxes } = trial;
    // Pieces must keep the elements' order, unless that does not matter.
    const mayCut = (axis: number, tile: readonly number[]): boolean =>
      this.#commutative || tile.slice(keptAxes, axis).every((extent) => extent === 1);
    const maxPieces = Math.min(
      this.#limits.groups,
      Math.ceil(this.#limits.pageWords / sizeOf(keptShape) / 8),
    );
    const result = shrinkToFit(trial.pass, mayCut, (tile) => {
      const tiles = countOf(trial.pass.extents.slice(keptAxes), tile.slice(keptAxes));
      const [layout, totals] = withTotals(tiles * this.#shareOut(trial, tile, maxPieces).pieces);
      const dispatchesFor = this.#fit(layout, tile, maxPieces, sizeOf(keptShape));
      return dispatchesFor && { dispatchesFor, totals };
    });
    // More totals than elements would never come to an end.
    if (!result || (this.#source.columns && result.totals[0].shape[0] >= this.#source.shape[0]))
      throw tooLarge(this.#limits);
    this.#add(result.dispatchesFor, keptAxes, routines);
    return result.totals;
  }

  #add(
    dispatchesFor: NonNullable<ReturnType<Pass['fit']>>,
    keptAxes: number,
    routines: ReductionRoutines,
  ): void {
    const work = { kind: 'reduction', routines, keptAxes, commutative: this.#commutative } as const;
    this.#setting.program.add(dispatchesFor(work, this.#threads));
  }

  #layOut(outputs: readonly Column[]): Layout {
    const binding = bindTo(this.#setting, this.#source, outputs);
    const [kept, reduced] = keptAndReduced(binding, this.#source.axes, this.#commutative);
    const distance = ({ extent, strides }: LoopAxis): number => {
      const read = binding.streams.map((stream, i) =>
        i >= outputs.length && elementBytes(stream) ? Math.abs(strides[i]) : 0,
      );
      return extent === 1 ? Infinity : Math.max(0, ...read);
    };
    return {
      pass: new Pass({ ...this.#setting, binding, axes: [...kept, ...reduced], outputs: outputs.length }),
      keptAxes: kept.length,
      areAdjacent: distance(reduced.at(-1)!) <= distance(kept.at(-1)!),
    };
  }

  #shareOut(
    { keptAxes, areAdjacent }: Layout,
    tile: readonly number[],
    maxPieces: number,
  ): Omit<Sharing, 'pieceStride'> & { pieces: number } {
    const [results, depth] = [sizeOf(tile.slice(0, keptAxes)), sizeOf(tile.slice(keptAxes))];
    const across = areAdjacent ? 1 : Math.min(NEIGHBOURS, this.#threads, powerOfTwoAbove(results));
    const lanes = Math.min(this.#threads / across, powerOfTwoAbove(depth / 4));
    const wanted = Math.min(maxPieces, Math.ceil(BUSY_THREADS / (results * lanes)));
    const run = Math.max(
      1,
      Math.min(SHORTEST_RUN, Math.ceil(depth / lanes)),
      Math.ceil(depth / (lanes * wanted)),
    );
    return { lanes, areAdjacent, run, pieces: Math.ceil(depth / (lanes * run)) || 1 };
  }

  #fit(
    layout: Layout,
    tile: readonly number[],
    maxPieces: number,
    pieceStride: number,
  ): ReturnType<Pass['fit']> {
    const { pass, keptAxes } = layout;
    const { pieces, ...sharing } = this.#shareOut(layout, tile, maxPieces);
    const groupsFor = (extents: readonly number[]): number =>
      Math.ceil((sizeOf(extents.slice(0, keptAxes)) * sharing.lanes) / this.#threads);
    if (groupsFor(tile) > this.#limits.groups || sizeOf(tile) > MAX_TILE_ELEMENTS) return undefined;
    const cuts = countOf(pass.extents.slice(keptAxes), tile.slice(keptAxes));
    function* tiles(): Generator<Tile> {
      let count = 0;
      for (const box of boxesOf(pass.extents, tile)) {
        const firstPiece = (count++ % cuts) * pieces;
        yield {
          ...box,
          groups: [groupsFor(box.extents), pieces],
          firstPiece,
          sharing: { ...sharing, pieceStride },
        };
      }
    }
    return pass.fit(tiles());
  }
}

/** The routines of a pass that stores its pieces, over elements or over pieces; and of the pass that finishes them. */
interface Stages {
  readonly split: ReductionRoutines;
  readonly splitAgain: ReductionRoutines;
  readonly gather: ReductionRoutines;
}

const inTotals = ({ split, gather }: Passes): Stages => ({
  split: split.routines,
  splitAgain: { ...gather.routines, finish: split.routines.finish },
  gather: gather.routines,
});

const stagesInRuns = new WeakMap<Passes, Stages>();

/** Pieces stay runs, which are far cheaper to combine than the totals that guard a CPU's long sums. */
function inRuns(passes: Passes): Stages {
  if (!stagesInRuns.has(passes)) {
    const { routines } = passes.direct;
    const b = new Builder();
    const taking = (keyOf: (i: number) => string): Routine => ({
      steps: [],
      outputs: routines.emptyRun.outputs.map(({ type }, i) => b.input(type, keyOf(i))),
    });
    const [finish, interior] = [taking((i) => stateKey('a', i)), taking((i) => `column ${i}`)];
    const split = { ...routines, emptyTotal: routines.emptyRun, absorb: routines.combine, finish };
    const element = { interior };
    stagesInRuns.set(passes, { split, splitAgain: { ...split, element }, gather: { ...routines, element } });
  }
  return stagesInRuns.get(passes)!;
}

export function addReduction(setting: Setting, request: ReductionRequest, passes: Passes): void {
  const { expression, axes, parameters, reducer, out } = request;
  // A run may count in an i32.
  const stages = sizeOf(expression.shape) / out.size < 2 ** 31 ? inRuns(passes) : inTotals(passes);
  const { element, combine, absorb, finish } = stages.gather;
  const keys = inputKeys(element.interior, combine, absorb, finish);
  const roundOver = (source: Source, over: readonly number[]): Round =>
    new Round(
      setting,
      { ...source, parameters, axes: over },
      reducer.commutative,
      stages.split.finish.outputs.length,
    );
  let round = roundOver({ keys: passes.direct.keys, shape: expression.shape }, axes);
  let [last, split] = [passes.direct.routines, stages.split];
  while (!round.finishInto(out.columns(), last)) {
    const columns = round.splitInto(out.shape, split);
    round = roundOver({ keys, shape: columns[0].shape, columns }, [0]);
    [last, split] = [stages.gather, stages.splitAgain];
  }
}
