import {
  forEachStep,
  receiversOf,
  valuesReadBy,
  type Call,
  type Check,
  type Routine,
  type Step,
  type Store,
  type Value,
} from '../ir.js';

const hasEffect = (step: Step): step is Check | Store | Call =>
  step.kind === 'check' || step.kind === 'store' || step.kind === 'call';

/** Removes values that nothing needs, including results of blocks and values that loops carry. */
export function prune(routine: Routine): Routine {
  const sources = new Map<Value, Value[]>();
  const feed = (targets: readonly Value[], values: readonly Value[]): void =>
    values.forEach((value, i) => sources.set(targets[i], [...(sources.get(targets[i]) ?? []), value]));
  const live = new Set(routine.outputs);
  forEachStep(routine.steps, (step) => {
    if (hasEffect(step)) for (const value of valuesReadBy(step)) live.add(value);
    if (step.kind === 'branch') live.add(step.condition);
    if (step.kind === 'loop') feed(step.carried, step.initial);
    if ('body' in step) feed(receiversOf(step), step.body.exit.values);
  });
  for (const value of live) for (const source of sources.get(value) ?? value.args) live.add(source);

  const sweep = (steps: readonly Step[]): Step[] =>
    steps.filter((step) => {
      if (step.kind === 'value') return live.has(step);
      if (hasEffect(step)) return true;
      const keepFor = (targets: readonly Value[], values: Value[]): Value[] =>
        values.filter((_, i) => live.has(targets[i]));
      step.body.steps = sweep(step.body.steps);
      step.body.exit.values = keepFor(receiversOf(step), step.body.exit.values);
      // Jumps from inside have been trimmed by now, against the full lists.
      if (step.kind === 'block') step.results = keepFor(step.results, step.results);
      if (step.kind === 'loop')
        [step.initial, step.carried] = [step.initial, step.carried].map((values) =>
          keepFor(step.carried, values),
        );
      return true;
    });
  return { steps: sweep(routine.steps), outputs: routine.outputs };
}
