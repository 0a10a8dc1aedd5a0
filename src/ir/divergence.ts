/** Which values differ between lanes, and which blocks lanes can leave at different times. */
import {
  forEachStep,
  type Block,
  type Branch,
  type Loop,
  type Sequence,
  type Routine,
  type Step,
  type Value,
} from './ir.js';

export interface Divergence {
  readonly varying: ReadonlySet<Value>;
  readonly divergent: ReadonlySet<Block>;
}

export function findDivergence(routine: Routine, varyingInputs: Iterable<Value>): Divergence {
  const varying = new Set(varyingInputs);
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
    if (step.kind === 'value' && step.args.some((arg) => varying.has(arg))) varying.add(step);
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
  return { varying, divergent };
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
