/** Which values differ between lanes, and which blocks lanes can leave at different times. */
import { bytesOf } from '../array/scalars.js';
import {
  allocates,
  forEachStep,
  receiversOf,
  storesIn,
  valuesMadeBy,
  type Block,
  type Branch,
  type Call,
  type Loop,
  type Routine,
  type Sequence,
  type Step,
  type Value,
} from './ir.js';

export interface Divergence {
  readonly varying: ReadonlySet<Value>;
  readonly divergent: ReadonlySet<Block>;
  /** The varying i32s that rise evenly from one lane to the next: by this step, or by NaN if only a run tells. */
  readonly lines: ReadonlyMap<Value, number>;
}

/** Whether each lane must make this call for itself, even with the same arguments as the others. */
export const isPerLane = (call: Call): boolean => allocates([call]) || storesIn([call]).length > 0;

/** For several lanes. `inputSteps` are the steps of those of `varyingInputs` that are lines. */
export function findDivergence(
  routine: Routine,
  varyingInputs: Iterable<Value>,
  inputSteps: ReadonlyMap<Value, number>,
): Divergence {
  const varying = new Set(varyingInputs);
  let hasLines = inputSteps.size > 0;
  forEachStep(routine.steps, (step) => {
    const isAllocation = step.kind === 'value' && step.op === 'allocate';
    if (isAllocation || (step.kind === 'call' && isPerLane(step)))
      valuesMadeBy(step).forEach((value) => varying.add(value));
    hasLines ||= isAllocation;
  });
  const divergent = new Set<Block>();
  const around: (Block | Branch | Loop)[] = [];
  const feed = (targets: readonly Value[], values: readonly Value[]): void =>
    values.forEach((value, i) => varying.has(value) && varying.add(targets[i]));
  const splitsLanes = (step: Block | Branch | Loop): boolean =>
    step.kind === 'branch' ? varying.has(step.condition) : step.kind === 'block' && divergent.has(step);

  const visitExit = ({ exit }: Sequence): void => {
    if (exit.kind === 'repeat') feed((around.at(-1) as Loop).carried, exit.values);
    if (exit.kind !== 'leave') return;
    feed(exit.target.results, exit.values);
    if (!around.slice(around.indexOf(exit.target) + 1).some(splitsLanes)) return;
    divergent.add(exit.target);
    for (const result of exit.target.results) varying.add(result);
  };
  const visit = (step: Step): void => {
    if ('args' in step && step.args.some((arg) => varying.has(arg)))
      for (const value of valuesMadeBy(step)) varying.add(value);
    if (step.kind === 'loop') feed(step.carried, step.initial);
    if (!('body' in step)) return;
    around.push(step);
    step.body.steps.forEach(visit);
    visitExit(step.body);
    around.pop();
  };
  for (let known = 0; known < varying.size + divergent.size;) {
    known = varying.size + divergent.size;
    routine.steps.forEach(visit);
  }
  return {
    varying,
    divergent,
    lines: hasLines ? findLines(routine, varying, divergent, inputSteps) : new Map(),
  };
}

export const NO_DIVERGENCE: Divergence = { varying: new Set(), divergent: new Set(), lines: new Map() };

/** A line's step, or null for a value that is no line. */
type LaneStep = number | null;

function findLines(
  routine: Routine,
  varying: ReadonlySet<Value>,
  divergent: ReadonlySet<Block>,
  inputSteps: ReadonlyMap<Value, number>,
): Map<Value, number> {
  const steps = new Map<Value, LaneStep>(inputSteps);
  const stepOf = (value: Value): LaneStep => (varying.has(value) ? (steps.get(value) ?? null) : 0);
  let changed = true;
  const meet = (value: Value, step: LaneStep): void => {
    const known = steps.get(value);
    if (!varying.has(value) || value.type !== 'i32' || known === null || Object.is(known, step)) return;
    const met = known === undefined || step === null ? step : NaN;
    changed ||= !Object.is(met, known);
    steps.set(value, met);
  };
  const computed = ({ op, args, access }: Value): LaneStep => {
    if (op === 'allocate') return Number(args[1].constant) > 1 ? bytesOf(access!.scalar) : NaN;
    const [a, b] = args.map(stepOf);
    if (a === null || b === null) return null;
    if (op === 'add' || op === 'sub') return op === 'add' ? a + b : a - b;
    if (op === 'shl' && !varying.has(args[1])) return a * 2 ** (Number(args[1].constant) % 32);
    const factor = args.find((arg) => !varying.has(arg));
    return op === 'mul' && factor ? (a + b) * Number(factor.constant) + 0 : null;
  };
  const visit = (step: Step): void => {
    if (step.kind === 'value' && step.type === 'i32' && varying.has(step)) meet(step, computed(step));
    if (step.kind === 'loop') step.carried.forEach((value, i) => meet(value, stepOf(step.initial[i])));
    if (!('body' in step)) return;
    step.body.steps.forEach(visit);
    const { exit } = step.body;
    const blends = exit.kind === 'leave' && divergent.has(exit.target);
    receiversOf(step).forEach((value, i) => meet(value, blends ? null : stepOf(exit.values[i])));
  };
  while (changed) {
    changed = false;
    routine.steps.forEach(visit);
  }
  return new Map([...steps].filter((entry): entry is [Value, number] => entry[1] !== null));
}

/** Whether a path can leave `block` for a block around it. */
export function hasEscape(block: Block): boolean {
  const inside = new Set<Block>();
  let escapes = false;
  forEachStep([block], (step) => {
    if (step.kind === 'block') inside.add(step);
    if ('body' in step && step.body.exit.kind === 'leave' && !inside.has(step.body.exit.target))
      escapes = true;
  });
  return escapes;
}

/** A loop of fewer steps leaves registers to spare. */
const BUSY_LOOP_STEPS = 8;

export function hasBusyLoop(block: Block): boolean {
  let steps = 0;
  forEachStep([block], (step) => step.kind === 'loop' && forEachStep(step.body.steps, () => steps++));
  return steps >= BUSY_LOOP_STEPS;
}
