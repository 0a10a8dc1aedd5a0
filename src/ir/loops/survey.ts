/** Walks a loop once: counts its rounds, moves its checks into its guard, and lists where it reads and writes. */
import {
  mayAlias,
  someStep,
  storesIn,
  type Access,
  type Block,
  type Branch,
  type Check,
  type Loop,
  type Step,
  type Store,
  type Value,
} from '../ir.js';
import { roundedFrom } from '../rounding.js';
import type { Affine, Guard } from './guard.js';

/** So many rounds at a time need no look at the stop flag, and keep every count far from overflow. */
export const MAX_FAST_ROUNDS = 4096;

export interface Reach {
  readonly step: Value | Store;
  readonly access: Access;
  /** Undefined where the data decides the address. */
  readonly address: Affine | undefined;
  /** The innermost loop around it. */
  readonly loop: Loop;
}

/** The test at the top of a loop: it goes on while `counter` is short of `bound`. */
interface Test {
  readonly exit: Branch;
  readonly counter: Value;
  readonly bound: Value;
  readonly rises: boolean;
  readonly isInclusive: boolean;
}

export class Survey {
  readonly guard: Guard;
  /** In the order of a round. */
  readonly reaches: Reach[] = [];
  /** Steps that the fast loop leaves out. */
  readonly settled = new Set<Step>();
  /** The float64 number of rounds of each loop inside the root. */
  readonly innerRounds = new Map<Loop, Value>();
  /** How many rounds of the root may run fast, as an i32. Undefined if they cannot be counted. */
  rounds: Value | undefined;
  /** The first thing found that keeps the rounds from running side by side, in words. */
  obstacle: string | undefined;

  readonly #stores: readonly Store[];
  readonly #steady: ReadonlySet<Step>;
  readonly #blocks = new Set<Block>();

  /** `steady` are loads to take out although a store may alias them. The caller must keep the rounds short of that store. */
  constructor(guard: Guard, steady: ReadonlySet<Step> = new Set()) {
    this.guard = guard;
    this.#stores = storesIn([guard.root]);
    this.#steady = steady;
    this.#loop(guard.root);
  }

  /** Lowers the number of fast rounds to an i32, or to a float64 that is rounded down. */
  limit(most: Value): void {
    const { b } = this.guard;
    this.rounds = b.min(this.rounds!, b.convert('i32', most));
  }

  /** The float64 bounds of what the inner loops add to an affine value. */
  spread({ steps }: Affine): [low: Value, high: Value] {
    const { b } = this.guard;
    const zero = b.constant('f64', 0);
    return [...steps].reduce<[Value, Value]>(
      ([low, high], [loop, step]) => {
        if (loop === this.guard.root) return [low, high];
        const way = b.mul(b.convert('f64', step), b.pmax(b.sub(this.innerRounds.get(loop)!, 1), 0));
        return [b.add(low, b.pmin(way, 0)), b.add(high, b.pmax(way, 0))];
      },
      [zero, zero],
    );
  }

  #loop(loop: Loop): void {
    const { guard } = this;
    const { steps, exit } = loop.body;
    const testAt = steps.findIndex((step) => step.kind !== 'value' && step.kind !== 'check');
    guard.enter(loop);
    // What comes before the test is also reached after the last round, so only what stays the same is settled there.
    const head = steps.slice(0, Math.max(0, testAt));
    const moving = head.filter((step) => !this.#takeOut(step));
    const test = exit.kind === 'repeat' && testAt >= 0 ? this.#testOf(steps[testAt]) : undefined;
    const isRoot = loop === guard.root;
    if (
      !test ||
      (!isRoot &&
        (guard.affine(test.counter).steps.size > 1 ||
          moving.some((step) => step.kind === 'check' || ('access' in step && step.access))))
    ) {
      this.obstacle ??= isRoot
        ? 'its number of rounds is not known when it starts'
        : 'a loop inside it has a length that changes from round to round';
      return;
    }
    if (isRoot) {
      this.rounds = this.#rootRounds(test);
      this.settled.add(test.exit);
    } else this.innerRounds.set(loop, this.#floatRounds(test, loop));
    for (const step of [...moving, ...steps.slice(testAt + 1)]) this.#step(step, loop);
  }

  #testOf(exit: Step): Test | undefined {
    if (exit.kind !== 'branch' || exit.body.exit.kind !== 'leave') return undefined;
    const { guard } = this;
    const goesOn = exit.condition.op === 'not';
    const { op, args } = goesOn ? exit.condition.args[0] : exit.condition;
    const side = args.findIndex((arg) => !guard.invariant(arg));
    const [counter, bound] = [args[side], args[1 - side]];
    const isOrder = op === 'lt' || op === 'le';
    if (
      !(isOrder || op === (goesOn ? 'ne' : 'eq')) ||
      side < 0 ||
      !guard.invariant(bound) ||
      !guard.isAffine(counter)
    )
      return undefined;
    if (isOrder)
      return { exit, counter, bound, rises: (side === 0) === goesOn, isInclusive: (op === 'le') === goesOn };
    // A counter that must meet its bound is short of it until then.
    const [step] = guard.affine(counter).steps.values();
    return step?.op === 'const'
      ? { exit, counter, bound, rises: Number(step.constant) > 0, isInclusive: false }
      : undefined;
  }

  #rootRounds(test: Test): Value {
    const { guard } = this;
    const { b } = guard;
    const { counter, bound, rises, isInclusive } = test;
    const { base, steps } = guard.exactly(counter);
    if (counter.type !== 'i32' || steps.get(guard.root)?.constant !== (rises ? 1 : -1))
      return b.convert('i32', b.pmin(this.#floatRounds(test, guard.root), MAX_FAST_ROUNDS));
    const [low, high] = rises ? [base, guard.invariant(bound)!] : [guard.invariant(bound)!, base];
    guard.require(isInclusive ? b.le(low, high) : b.lt(low, high));
    const gap = b.sub(high, low);
    return b.add(b.select(b.ltU(gap, MAX_FAST_ROUNDS), gap, MAX_FAST_ROUNDS), Number(isInclusive));
  }

  /** Exact, since the bound is made whole before anything is subtracted from it. */
  #floatRounds({ counter, bound, rises, isInclusive }: Test, loop: Loop): Value {
    const { guard } = this;
    const { b } = guard;
    const { base, steps } = guard.exactly(counter);
    const rising = (value: Value): Value =>
      rises ? b.convert('f64', value) : b.neg(b.convert('f64', value));
    const [first, step, end] = [base, steps.get(loop) ?? b.constant('i32', 0), guard.invariant(bound)!].map(
      rising,
    );
    const last = isInclusive ? b.floor(end) : b.sub(b.ceil(end), 1);
    guard.require(b.and(b.gt(step, 0), b.eq(last, last)));
    const gap = b.sub(last, first);
    return b.add(step.constant === 1 ? gap : b.floor(b.div(gap, step)), 1);
  }

  /** Moves a step into the guard, if it does the same in every round. */
  #takeOut(step: Step): boolean {
    const { guard } = this;
    if (step.kind === 'check') {
      const failed = guard.invariant(step.failed);
      if (!failed) return false;
      guard.require(guard.b.not(failed));
    } else {
      if (step.kind !== 'value' || step.op === 'allocate' || step.op === 'checked' || step.op === 'host')
        return false;
      const mayChange =
        step.access &&
        !this.#steady.has(step) &&
        this.#stores.some(({ access }) => mayAlias(access, step.access!));
      if (mayChange || !guard.takeOut(step)) return false;
    }
    this.settled.add(step);
    return true;
  }

  #step(step: Step, loop: Loop): void {
    const { guard } = this;
    if (this.#takeOut(step)) return;
    if (step.kind === 'loop') return this.#loop(step);
    if (step.kind === 'block') this.#blocks.add(step);
    if ('body' in step) {
      for (const inner of step.body.steps) this.#step(inner, loop);
      const { exit } = step.body;
      if (exit.kind === 'leave' && !(this.#blocks.has(exit.target) && this.#isWithin(exit.target, loop)))
        this.obstacle ??= 'it can end early';
    } else if (step.kind === 'check') {
      if (this.#settle(step)) this.settled.add(step);
      else this.obstacle ??= 'an index, or another check, depends on the data';
    } else if (step.kind === 'call') {
      this.obstacle ??= 'it calls a function that is not inlined';
    } else if (step.kind === 'value' && (step.op === 'allocate' || step.op === 'checked')) {
      this.obstacle ??=
        step.op === 'allocate'
          ? 'it makes an array'
          : 'it computes with 64-bit integers, each of which is checked';
    } else if (step.access) {
      const [address] = step.args;
      this.reaches.push({
        step,
        access: step.access,
        loop,
        address: guard.isAffine(address) ? guard.affine(address) : undefined,
      });
      if (!guard.isAffine(address)) this.obstacle ??= 'an index, or another check, depends on the data';
    }
  }

  #isWithin(block: Block, loop: Loop): boolean {
    return someStep(loop.body.steps, (step) => step === block);
  }

  /** Makes sure in the guard of an index that moves evenly. */
  #settle({ failed }: Check): boolean {
    const { guard } = this;
    const { b } = guard;
    const { op, args } = failed.op === 'not' ? failed.args[0] : failed;
    const [left, right] = args;
    if (failed.op !== 'not' || args.length !== 2) return false;
    if (op === 'eq' && left.op === 'convert' && roundedFrom(left.args[0]) === right && guard.isAffine(right))
      return (guard.affine(left.args[0]), true);
    const extent = guard.invariant(right);
    if (op !== 'ltU' || !extent || !guard.isAffine(left)) return false;
    const position = guard.affine(left);
    const { base, steps } = position;
    const step = steps.get(guard.root) ?? b.constant('i32', 0);
    guard.require(b.ltU(base, extent));
    if (steps.size === 1 && Math.abs(Number(step.constant)) === 1) {
      this.limit(step.constant === 1 ? b.sub(extent, base) : b.add(base, 1));
      return true;
    }
    const [first, end, stride] = [base, extent, step].map((value) => b.convert('f64', value));
    const [low, high] = this.spread(position).map((way) => b.add(first, way));
    guard.require(b.and(b.ge(low, 0), b.lt(high, end)));
    if (step.constant === 0) return true;
    // With a step of 0 there is room for ever, and half a position keeps the quotient from being NaN.
    const room = b.add(b.select(b.lt(stride, 0), low, b.sub(b.sub(end, 1), high)), 0.5);
    this.limit(b.add(b.div(room, b.abs(stride)), 1));
    return true;
  }
}
