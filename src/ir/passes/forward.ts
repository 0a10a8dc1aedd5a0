/** Replaces a block's result, or a value that a loop carries, by the one value that it can ever be. */
import { forEachStep, receiversOf, replaceReads, type Block, type Value } from '../ir.js';
import { valuesMadeIn } from './copy.js';
import type { Pass } from './pass.js';

/** The front end makes these where it only learns a variable's range. They would seem to differ between lanes. */
export const forward: Pass = (routine) => {
  const sources = new Map<Value, Value[]>();
  const blocks = new Map<Value, Block>();
  const feed = (targets: readonly Value[], values: readonly Value[]): void =>
    values.forEach((value, i) => sources.set(targets[i], [...(sources.get(targets[i]) ?? []), value]));
  forEachStep(routine.steps, (step) => {
    if (step.kind === 'loop') feed(step.carried, step.initial);
    if (step.kind === 'block') for (const result of step.results) blocks.set(result, step);
    if ('body' in step) feed(receiversOf(step), step.body.exit.values);
  });

  const replaced = new Map<Value, Value>();
  const current = (value: Value): Value => (replaced.has(value) ? current(replaced.get(value)!) : value);
  for (let known = -1; known < replaced.size;) {
    known = replaced.size;
    for (const [target, values] of sources) {
      const [only, ...others] = values.map(current).filter((value) => value !== target);
      if (replaced.has(target) || !only || others.some((value) => value !== only)) continue;
      if (!blocks.has(target) || !valuesMadeIn([blocks.get(target)!]).has(only)) replaced.set(target, only);
    }
  }
  if (replaced.size === 0) return routine;
  forEachStep(routine.steps, (step) => {
    replaceReads(step, current);
    if ('body' in step) step.body.exit.values = step.body.exit.values.map(current);
  });
  return { steps: routine.steps, outputs: routine.outputs.map(current) };
};
