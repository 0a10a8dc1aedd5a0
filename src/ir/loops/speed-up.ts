/**
 * Gives loops fast rounds. Each round of such a loop starts with a guard, which works out how many rounds from here
 * are safe, and runs them all at once: with no checks, and in SIMD lanes where they are independent. What is left,
 * which is usually just the final test, runs as it was written. So a fault is raised where JavaScript meets it.
 */
import { bytesOf } from '../../array/scalars.js';
import { Builder, newSequence } from '../builder.js';
import {
  forEachStep,
  isFloat,
  widthOf,
  type Block,
  type Fold,
  type Loop,
  type Routine,
  type Value,
} from '../ir.js';
import { MIN_LANES } from '../launch/nests.js';
import { Copier, fresh } from '../passes/copy.js';
import { runPasses, type Pass } from '../passes/pass.js';
import { prune } from '../passes/prune.js';
import { foldOf, memoryCondition, steadyLoads, stopShortOfStores } from './dependence.js';
import { cheapenExtremes } from './extremes.js';
import { emitInLockstep, emitSingly, type Lockstep } from './fast-rounds.js';
import { Guard } from './guard.js';
import { Survey, type Reach } from './survey.js';

/** How a loop runs, in words. */
export interface LoopReport {
  readonly label: string | undefined;
  readonly lanes: number;
  readonly text: string;
  /** Whether it has no loop inside, and so does the work. */
  readonly isInnermost: boolean;
}

/** A lockstep loop of up to this cost for each round still fits the registers with four vectors for each value. */
const LIGHT_COST = 16;
/** A float64 sum is exact if it starts below this, and takes the terms of one guard. */
const MAX_EXACT_START = 2 ** 52;

const hasLoop = ({ body }: Loop): boolean => {
  let found = false;
  forEachStep(body.steps, ({ kind }) => (found ||= kind === 'loop'));
  return found;
};

/** Emits a guard, and says how its rounds can run in lockstep or why not. */
function survey(
  b: Builder,
  loop: Loop,
  steady: readonly Reach[],
  outer: (value: Value) => Value = (value) => value,
  require: (condition: Value) => void = () => {},
): [Survey, Lockstep | string] {
  const made = new Survey(new Guard(b, loop, outer, require), new Set(steady.map(({ step }) => step)));
  for (const load of steady) stopShortOfStores(made, load);
  return [made, made.obstacle ?? lockstepFor(made, outer)];
}

function lockstepFor(made: Survey, outer: (value: Value) => Value): Lockstep | string {
  const { guard, reaches } = made;
  const { b, root } = guard;
  const folds = new Map<Value, Fold>();
  let startsExact = b.constant('bool', true);
  for (const [i, value] of root.carried.entries()) {
    if (guard.isCounter(value) && guard.isAffine(value)) continue;
    const fold = foldOf(root, i);
    const next = root.body.exit.values[i];
    if (!fold)
      return next.op === 'add' || next.op === 'sub'
        ? next.args.includes(value)
          ? 'it adds floats, whose order must be kept'
          : CARRIES
        : CARRIES;
    folds.set(value, fold);
    if (fold === 'add' && isFloat(value.type))
      startsExact = b.and(
        startsExact,
        b.and(b.eq(b.floor(outer(value)), outer(value)), b.lt(b.abs(outer(value)), MAX_EXACT_START)),
      );
  }
  const isContiguous = ({ address, access }: Reach): boolean => {
    const step = address!.steps.get(root);
    return !step || step.constant === bytesOf(access.scalar);
  };
  const strided = reaches.filter((reach) => !isContiguous(reach)).length;
  let [wide, cost] = [false, reaches.length];
  forEachStep(root.body.steps, (step) => {
    if (
      step.kind !== 'value' ||
      made.settled.has(step) ||
      step.access ||
      (step.type === 'i32' && guard.isAffine(step))
    )
      return;
    wide ||= widthOf(step.type) === 8;
    cost += Number(step.type !== 'bool');
  });
  wide ||= reaches.some(({ access }) => bytesOf(access.scalar) === 8);
  if (strided === reaches.length && strided > 0 && cost < 2 * strided && !hasLoop(root))
    return 'its elements do not lie side by side, and it computes little';
  const vectors = strided > 0 ? 2 : cost <= LIGHT_COST || hasLoop(root) ? 4 : 2;
  const lanes = Math.max(MIN_LANES, vectors * (wide ? 2 : 4));
  const condition = memoryCondition(made, lanes);
  return typeof condition === 'string'
    ? condition
    : { lanes, folds, condition: b.and(condition, startsExact) };
}

const CARRIES = 'each round needs a value from the one before';

interface Verdict {
  readonly isCounted: boolean;
  readonly steady: readonly Reach[];
  readonly lockstep: Lockstep | string;
}

/** Surveys a loop with a guard that is thrown away. */
function tryOut(loop: Loop): Verdict {
  const [made, lockstep] = survey(new Builder(), loop, []);
  const steady = made.rounds ? steadyLoads(made) : [];
  const isCounted = made.rounds !== undefined;
  return {
    isCounted,
    steady,
    lockstep: steady.length > 0 ? survey(new Builder(), loop, steady)[1] : lockstep,
  };
}

class LoopSpeeder extends Copier {
  readonly reports: LoopReport[] = [];
  readonly #verdicts = new Map<Loop, Verdict>();

  /** A loop with others inside runs in lockstep only if none of those does. */
  #verdictOn(loop: Loop): Verdict {
    if (!this.#verdicts.has(loop)) {
      let innerHasLanes = false;
      forEachStep(loop.body.steps, (step) => {
        innerHasLanes ||=
          step.kind === 'loop' && !step.isShort && typeof this.#verdictOn(step).lockstep !== 'string';
      });
      const instead: Verdict = {
        isCounted: false,
        steady: [],
        lockstep: 'a loop inside it is vectorised instead',
      };
      this.#verdicts.set(loop, innerHasLanes ? instead : tryOut(loop));
    }
    return this.#verdicts.get(loop)!;
  }

  override loop(loop: Loop): void {
    const { b } = this;
    if (loop.isShort) return super.loop(loop);
    const { isCounted, lockstep } = this.#verdictOn(loop);
    const isInnermost = !hasLoop(loop);
    const hasLanes = typeof lockstep !== 'string';
    const guarded =
      hasLanes && lockstep.condition.op !== 'const' ? ', if a test finds that its rounds do not overlap' : '';
    const text = hasLanes
      ? `vectorised, ${lockstep.lanes} rounds a step${guarded}`
      : `not vectorised, because ${lockstep}`;
    const position = this.reports.push({
      label: loop.label,
      lanes: hasLanes ? lockstep.lanes : 1,
      text,
      isInnermost,
    });
    if (!hasLanes && !(isCounted && isInnermost)) return super.loop(loop);
    this.loopWith(loop, [b.constant('i32', 0)], ([misses]) => {
      const [next, ...values] = this.#fastRounds(loop, misses);
      this.set(loop.carried, values);
      return () => [next];
    });
    if (!hasLanes) return;
    for (const [i, inner] of this.reports.entries())
      if (i >= position)
        this.reports[i] = { ...inner, lanes: lockstep.lanes, text: 'runs in the lanes of a loop around it' };
  }

  /** Gives how many guards in a row have failed, and the loop's carried values. */
  #fastRounds(loop: Loop, misses: Value): Value[] {
    const { b } = this;
    const zero = b.constant('i32', 0);
    const before = loop.carried.map(this.of);
    const block: Block = {
      kind: 'block',
      body: newSequence(),
      results: fresh([misses, ...before], 'result'),
    };
    const require = (condition: Value): void => {
      if (condition.constant !== true)
        b.branch(b.not(condition), () => b.leave(block, [b.add(misses, 1), ...before]));
    };
    b.within(block.body, () => {
      // A guard that keeps failing is tried after 1, 2, 4, 8... rounds, so that it costs next to nothing.
      require(b.eq(b.and(misses, b.sub(misses, 1)), 0));
      const [made, lockstep] = survey(b, loop, this.#verdictOn(loop).steady, this.of, require);
      const rounds = made.rounds!;
      if (typeof lockstep === 'string') {
        require(b.gt(rounds, 0));
        return b.leave(block, [zero, ...emitSingly(made, this, zero, before)]);
      }
      const inLanes = b.select(lockstep.condition, b.and(rounds, -lockstep.lanes), 0);
      const inLockstep = (): Value[] => emitInLockstep(made, this, lockstep, inLanes);
      require(b.gt(hasLoop(loop) ? inLanes : rounds, 0));
      if (hasLoop(loop)) return b.leave(block, [zero, ...inLockstep()]);
      const between = b.choose(b.gt(inLanes, 0), inLockstep, () => [...before]);
      b.branch(b.eq(inLanes, rounds), () => b.leave(block, [zero, ...between]));
      return b.leave(block, [zero, ...emitSingly(made, this, inLanes, between)]);
    });
    return b.append(block).results;
  }
}

export function speedUpLoops(routine: Routine): { routine: Routine; reports: LoopReport[] } {
  const speeder = new LoopSpeeder(new Builder());
  const giveFastRounds: Pass = (input) => speeder.routine(input);
  const fast = runPasses(routine, giveFastRounds, prune);
  forEachStep(fast.steps, (step) => {
    if (step.kind === 'call' && step.lockstep) step.callee.routine = cheapenExtremes(step.callee.routine);
  });
  return { routine: fast, reports: speeder.reports };
}
