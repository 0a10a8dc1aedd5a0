/**
 * Runs a reduction that takes one column at a step. Adding a stage costs more than running a small one, so the steps
 * of a block share theirs: they work on the same corner of the matrix, and read the step's number from memory.
 */
import type { NDArray } from '../../array/ndarray.js';
import { assign } from '../../ops/broadcast/assign.js';
import { fill } from '../../ops/broadcast/copy.js';
import { BLOCK, type Workspace } from './workspace.js';

/** `addStep` gets where the corner starts, and an operand that counts the steps from there. */
export function forEachStep(
  space: Workspace,
  steps: number,
  addStep: (start: number, step: NDArray) => void,
): void {
  const step = space.call.temporary([], 'uint8');
  for (let start = 0; start < steps;) {
    // A short last block would be compiled apart.
    const count = steps - start < 2 * BLOCK ? steps - start : BLOCK;
    fill(step, 0);
    space.call.repeat(count, () => {
      addStep(start, step);
      assign(step, (k) => k + 1, step);
    });
    start += count;
  }
}
