/** Moves the values that a loop computes alike in every round to before it. */
import { isSpeculable, type Sequence, type Step, type Value } from '../ir.js';
import { valuesMadeIn } from './copy.js';
import type { Pass } from './pass.js';

export const hoist: Pass = ({ steps, outputs }) => ({ steps: hoistIn(steps), outputs });

function hoistIn(steps: readonly Step[]): Step[] {
  return steps.flatMap((step) => {
    if (!('body' in step)) return [step];
    step.body.steps = hoistIn(step.body.steps);
    if (step.kind !== 'loop') return [step];
    const inside = valuesMadeIn([step]);
    const moved: Step[] = [];
    const take = (sequence: Sequence): void => {
      sequence.steps = sequence.steps.filter((inner) => {
        // What is rare is costly, and an inner loop has already given up what it can.
        if (inner.kind === 'branch' || (inner.kind === 'block' && !inner.isRare)) take(inner.body);
        if (inner.kind !== 'value' || !isPure(inner) || inner.args.some((arg) => inside.has(arg)))
          return true;
        inside.delete(inner);
        moved.push(inner);
        return false;
      });
    };
    take(step.body);
    return [...moved, step];
  });
}

const isPure = (value: Value): boolean => isSpeculable(value) || value.op === 'host';
