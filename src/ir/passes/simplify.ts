/** Turns cheap branches into selects, and computes repeated values once. */
import { bytesOf } from '../../array/scalars.js';
import { Builder, takeId } from '../builder.js';
import {
  isSpeculable,
  replaceReads,
  storesIn,
  type Access,
  type Block,
  type Branch,
  type Loop,
  type Routine,
  type Sequence,
  type Step,
  type Value,
} from '../ir.js';
import { costOf } from './cost.js';
import { forward } from './forward.js';
import { runPasses, type Pass } from './pass.js';
import { prune } from './prune.js';

/** Below this cost, computing both sides is cheaper than testing whether any lane needs one. */
const SPECULATION_LIMIT = 28;

export const simplify = (routine: Routine): Routine =>
  runPasses(routine, prune, forward, flatten, share, prune);

/** A function's parameters are visible only to a verifier that comes from its caller. */
export const simplifyFunction = (routine: Routine): Routine => prune(share(flatten(prune(routine))));

interface Rewriter {
  /** Called before and after the steps inside `step`. */
  enter?(step: Branch | Block | Loop): void;
  exit?(): void;
  /** Gives the steps that stand for `step`, and may add to `replaced`. */
  rewrite(step: Step, replaced: Map<Value, Value>): Step[];
}

function rewrite(routine: Routine, rewriter: Rewriter): Routine {
  const replaced = new Map<Value, Value>();
  const current = (value: Value): Value => replaced.get(value) ?? value;
  const walk = (steps: readonly Step[]): Step[] =>
    steps.flatMap((step) => {
      replaceReads(step, current);
      if ('body' in step) {
        rewriter.enter?.(step);
        step.body.steps = walk(step.body.steps);
        step.body.exit.values = step.body.exit.values.map(current);
        rewriter.exit?.();
      }
      return rewriter.rewrite(step, replaced);
    });
  return { steps: walk(routine.steps), outputs: routine.outputs.map(current) };
}

const COMMUTATIVE: readonly string[] = ['add', 'mul', 'and', 'or', 'xor', 'eq', 'ne'];

const keyOf = ({ op, type, constant, id }: Value): string | number =>
  op === 'const' ? `${type}:${Object.is(constant, -0) ? '-0' : constant}` : id;

/** A load repeats an earlier one, or gives what was stored, only if no store to its buffers can have come between. */
class Sharer implements Rewriter {
  /** The values of each enclosing sequence, by what they compute. */
  readonly #visible = [new Map<string, Value>()];
  /** Changes whenever a group of buffers may have been written. */
  readonly #versions = new Map<string, number>();

  enter(step: Branch | Block | Loop): void {
    // A loop's stores come before the loads of its next round.
    if (step.kind === 'loop') this.#noteStores(step);
    this.#visible.push(new Map());
  }

  exit(): void {
    this.#visible.pop();
  }

  rewrite(step: Step, replaced: Map<Value, Value>): Step[] {
    if (step.kind === 'store' || step.kind === 'call') this.#noteStores(step);
    if (step.kind === 'store' && bytesOf(step.access.scalar) >= 4)
      this.#earlier(this.#loadKey(step.access, step.args[0]), step.args[1]);
    if (step.kind === 'check') return this.#earlier(`check ${keyOf(step.failed)}`, step.failed) ? [] : [step];
    if (step.kind !== 'value' || step.op === 'allocate') return [step];
    const args = step.args.map(keyOf);
    const key = step.access
      ? this.#loadKey(step.access, step.args[0])
      : [step.type, step.op, step.name, ...(COMMUTATIVE.includes(step.op) ? args.sort() : args)].join();
    const earlier = this.#earlier(key, step);
    if (earlier) replaced.set(step, earlier);
    return earlier ? [] : [step];
  }

  /** The visible value with this key. If there is none, `value` becomes it. */
  #earlier(key: string, value: Value): Value | undefined {
    const earlier = this.#visible.find((sequence) => sequence.has(key))?.get(key);
    if (!earlier) this.#visible.at(-1)!.set(key, value);
    return earlier;
  }

  #loadKey({ scalar, buffers, offset }: Access, address: Value): string {
    return [
      'load',
      scalar,
      keyOf(address),
      offset,
      buffers.map(({ group }) => this.#versions.get(group)),
    ].join();
  }

  #noteStores(step: Step): void {
    for (const { access } of storesIn([step]))
      for (const { group } of access.buffers) this.#versions.set(group, takeId());
  }
}

export const share: Pass = (routine) => rewrite(routine, new Sharer());

export const flatten: Pass = (routine) => rewrite(routine, { rewrite: flattened });

function flattened(step: Step, replaced: Map<Value, Value>): Step[] {
  if (step.kind !== 'block' || step.isRare) return [step];
  const { steps, exit } = step.body;
  const firstBranch = steps.findIndex((inner) => 'body' in inner || inner.kind === 'check');
  const conditional = { steps: firstBranch < 0 ? [] : steps.slice(firstBranch), exit };
  if (!isPure(conditional, step)) return [step];
  if (step.results.length > 0 && costOf(conditional.steps) > SPECULATION_LIMIT) return [step];
  const b = new Builder();
  selectsFor(b, step.body).forEach((value, i) => replaced.set(step.results[i], value));
  return b.sequence.steps;
}

/** Whether a sequence only computes values, and always leaves to `block`. */
function isPure({ steps, exit }: Sequence, block: Block): boolean {
  if (exit.kind !== 'leave' || exit.target !== block) return false;
  return steps.every((step) =>
    step.kind === 'value' ? isSpeculable(step) : step.kind === 'branch' && isPure(step.body, block),
  );
}

function selectsFor(b: Builder, { steps, exit }: Sequence): Value[] {
  const branches: { condition: Value; values: Value[] }[] = [];
  for (const step of steps) {
    if (step.kind === 'branch')
      branches.push({ condition: step.condition, values: selectsFor(b, step.body) });
    else b.append(step);
  }
  return branches.reduceRight(
    (otherwise, { condition, values }) => values.map((value, i) => select(b, condition, value, otherwise[i])),
    exit.values,
  );
}

function select(b: Builder, condition: Value, ifTrue: Value, ifFalse: Value): Value {
  if (ifFalse.constant === false) return b.and(condition, ifTrue);
  return ifTrue.constant === true ? b.or(condition, ifFalse) : b.select(condition, ifTrue, ifFalse);
}
