/** How many elements a nest takes at a step. More than one vector's worth gives the processor independent work. */
import { forEachStep, inputsOf, widthOf, type Routine } from '../../ir/ir.js';
import { MIN_LANES, type ElementRoutines } from '../../ir/launch/nests.js';
import { costOf } from '../../ir/passes/cost.js';
import { THREAD_SCRATCH_BYTES } from '../../pool/contract.js';

/** Up to this cost, counting loads and stores, four vectors for each value still fit in the registers. */
const LIGHT_COST = 24;
/** From this cost on, which every loop reaches, long chains of dependent steps cost more than spilled registers. */
const HEAVY_COST = 250;
/** From this size on, code that is twice as long costs more than its independent work gains. */
const LONG_ROUTINE = 600;

export function chooseLanes(routine: Routine): number {
  const inputs = [...inputsOf(routine).values()];
  const values = [...routine.outputs];
  forEachStep(routine.steps, (step) => step.kind === 'value' && values.push(step));
  const numbers = values.filter(({ type }) => type !== 'bool');
  const isNarrow = 4 * numbers.filter(({ type }) => widthOf(type) === 8).length <= numbers.length;
  const cost = costOf(routine.steps) + inputs.length + routine.outputs.length;
  const vectors = values.length >= LONG_ROUTINE ? 1 : cost <= LIGHT_COST || cost >= HEAVY_COST ? 4 : 2;
  return Math.max(MIN_LANES, vectors * (isNarrow ? 4 : 2));
}

/** A step of a reduction combines several branches of `lanes` elements in a tree: along a row, or from as many rows. */
export interface Tree {
  readonly lanes: number;
  readonly branches: Readonly<Record<'along' | 'across', number>>;
}

/** A tree of this cost hides the loop's own, and the wait for the accumulator. */
const TREE_COST = 40;
/**
 * Inputs in a step. V8 before version 12 loads them all first, so they should fit the registers. Across rows more
 * pay, since each step also loads and stores its accumulator.
 */
const MAX_LOADS = { along: 4, across: 8 };

export function chooseTree({ interior, edge }: ElementRoutines, combine: Routine): Tree {
  const loads = Math.max(1, inputsOf(interior).size);
  const cost = costOf((edge ?? interior).steps) + loads + costOf(combine.steps) + 1;
  const [along, across] = [MAX_LOADS.along, MAX_LOADS.across].map(
    (most) => 2 ** Math.max(0, Math.floor(Math.log2(Math.min(most / loads, TREE_COST / cost)))),
  );
  const isNarrow = interior.outputs.every(({ type }) => widthOf(type) === 4);
  // An element too heavy for any tree finds its independent work in more lanes instead.
  const lanes = across === 1 ? chooseLanes(interior) : isNarrow ? 2 * MIN_LANES : MIN_LANES;
  return { lanes, branches: { along, across } };
}

/** How many states like the outputs of `routine` fit side by side in a thread's scratch memory. */
export const maxStatesAcross = ({ outputs }: Routine): number =>
  Math.floor(THREAD_SCRATCH_BYTES / 8 / outputs.length);

/** Routines that run one element at a time where they are stored, since vectors would only spill. */
export const scalarRoutines = /* @__PURE__ */ new WeakSet<Routine>();

/** From this size on, a library's loops over scratch, or its recursion, keep more values live than lanes can repay. */
const TANGLED_ROUTINE = 700;

export function isTangled({ steps }: Routine): boolean {
  let [size, loops] = [0, 0];
  forEachStep(steps, (step) => {
    size++;
    if (step.kind === 'loop') loops++;
  });
  return size >= TANGLED_ROUTINE && loops >= 4;
}
