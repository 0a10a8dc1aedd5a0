import { isFloat, type Loop, type Op, type Step, type Value } from '../ir.js';

const COSTS: Partial<Record<Op, number>> = {
  div: 6,
  rem: 10,
  sqrt: 8,
  select: 2,
  load: 5,
  host: 20,
  mulWide: 3,
  clz: 4,
};

/** The data decides how long a loop runs. Guessing high only splits the work finer; guessing low leaves cores idle. */
const ASSUMED_ROUNDS = 250;
const MAX_ROUNDS = 1e6;
/** A function may call itself, so its steps are not counted. It runs a lane at a time, and is seldom short. */
const CALL_COST = 400;

/** The extent of the arrays that loops walk, or what gives it for the value that a counter stays below. */
type Extent = number | ((limit: Value) => number | undefined);

/** A constant that one of the loop's variables is compared with is likely to be its limit. */
function roundsOf({ carried, body }: Loop, extent: Extent | undefined): number {
  const test = body.steps.find((step) => step.kind === 'value' && step.type === 'bool') as Value | undefined;
  if (typeof extent === 'function') {
    const limit = test?.op === 'lt' && carried.includes(test.args[0]) ? extent(test.args[1]) : undefined;
    if (limit !== undefined && limit < ASSUMED_ROUNDS) return limit;
  } else if (extent && test?.args.every(({ type, constant }) => type === 'i32' && !(Number(constant) > 1))) {
    return extent;
  }
  const limits = body.steps.map((step) =>
    step.kind === 'value' && step.type === 'bool' && carried.includes(step.args[0])
      ? Number(step.args[1]?.constant) || 0
      : 0,
  );
  return Math.min(MAX_ROUNDS, Math.max(ASSUMED_ROUNDS, ...limits));
}

const valueCost = ({ op, type }: Value): number =>
  (op === 'min' || op === 'max') && isFloat(type) ? 5 : (COSTS[op] ?? 1);

/** The time that `steps` take for one element, in simple instructions. */
export function costOf(steps: readonly Step[], extent?: Extent): number {
  let cost = 0;
  for (const step of steps) {
    if (step.kind === 'value') cost += valueCost(step);
    else if (step.kind === 'check' || step.kind === 'store') cost += 2;
    else if (step.kind === 'call') cost += CALL_COST;
    else cost += (2 + costOf(step.body.steps, extent)) * (step.kind === 'loop' ? roundsOf(step, extent) : 1);
  }
  return cost;
}
