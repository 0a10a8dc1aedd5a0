/** What may be computed outside the loop over elements, and where. */
import { forEachStep, isSpeculable, valuesReadBy, type Block, type Value } from '../../../ir/ir.js';
import { hasEscape } from '../../../ir/divergence.js';
import { Depth, type Bundle, type Home } from './lanes.js';

/** The values from outside that a block reads, if it can move as a whole, as the sine of a scalar operand can. */
export function neededToHoist(block: Block): Value[] | undefined {
  const inside = new Set<Value>();
  const read: Value[] = [];
  let movable = true;
  forEachStep([block], (step) => {
    if (step.kind === 'block') step.results.forEach((result) => inside.add(result));
    if (step.kind === 'value') inside.add(step);
    movable &&=
      step.kind === 'value'
        ? step.op === 'host' || isSpeculable(step)
        : step.kind === 'block' || step.kind === 'branch';
    read.push(...valuesReadBy(step));
  });
  return movable && !hasEscape(block) ? read.filter((value) => !inside.has(value)) : undefined;
}

/** The innermost of the bundles' homes, if all of them lie outside the element loop. */
export function outerHome(bundles: readonly Bundle[]): Home | undefined {
  const innermost = bundles.reduce<Home | undefined>(
    (deepest, { home }) => (deepest && deepest.depth >= home.depth ? deepest : home),
    undefined,
  );
  return innermost && innermost.depth < Depth.element ? innermost : undefined;
}
