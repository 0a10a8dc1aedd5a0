/** Emits the fast rounds of a loop: with no checks, and with a moving address for each place that they reach. */
import { newSequence, type Builder } from '../builder.js';
import { someStep, type Block, type Fold, type Loop, type Step, type Store, type Value } from '../ir.js';
import { Copier, fresh, outline } from '../passes/copy.js';
import { forwardedLoads, identityOf } from './dependence.js';
import type { Affine, Guard } from './guard.js';
import { keyOf, splitConstant } from './linear.js';
import type { Survey } from './survey.js';

export interface Lockstep {
  readonly lanes: number;
  /** Whether the rounds are independent, as far as only a run can tell. */
  readonly condition: Value;
  /** For each carried value that is not a counter. */
  readonly folds: ReadonlyMap<Value, Fold>;
}

/** Accesses a constant distance apart share one address. */
interface Pointer {
  readonly loop: Loop;
  readonly address: Affine;
  /** The constant in `address`, and the least among its accesses. */
  readonly own: number;
  least: number;
}

/** Copies a round. It knows the number of each loop's round, and each pointer's address in it. */
class RoundCopier extends Copier {
  readonly rounds = new Map<Loop, Value>();
  readonly #survey: Survey;
  readonly #pointers: Pointer[] = [];
  readonly #places = new Map<Step, { pointer: Pointer; constant: number }>();
  readonly #addresses = new Map<Pointer, Value>();
  readonly #skipped: ReadonlySet<Step>;

  constructor(survey: Survey, parent: Copier, skipped: ReadonlySet<Step> = new Set()) {
    super(parent.b, parent);
    this.#survey = survey;
    this.#skipped = skipped;
    for (const step of survey.settled)
      if (step.kind === 'value') this.set([step], [survey.guard.invariant(step)!]);
    const byKey = new Map<string, Pointer>();
    const loops = [survey.guard.root, ...survey.innerRounds.keys()];
    for (const { step, address, loop } of survey.reaches) {
      if (!address || skipped.has(step)) continue;
      const [constant, rest] = splitConstant(address.base);
      const key = [
        loops.indexOf(loop),
        rest,
        ...loops.map((any) => address.steps.has(any) && keyOf(address.steps.get(any)!)),
      ].join(' ');
      if (!byKey.has(key))
        byKey.set(
          key,
          this.#pointers[this.#pointers.push({ loop, address, own: constant, least: constant }) - 1],
        );
      const pointer = byKey.get(key)!;
      pointer.least = Math.min(pointer.least, constant);
      this.#places.set(step, { pointer, constant });
    }
  }

  /** The addresses of a loop's pointers in the rounds that `rounds` has now. */
  startsIn(loop: Loop): Value[] {
    const { b } = this;
    return this.#pointersIn(loop).map(({ address: { base, steps }, own, least }) =>
      [...steps].reduce(
        (sum, [any, step]) => b.add(sum, b.mul(this.rounds.get(any)!, step)),
        b.add(base, least - own),
      ),
    );
  }

  /** Sets a loop's pointers for a round, and returns what moves them on by `count` rounds. */
  pointAt(loop: Loop, addresses: readonly Value[], count: number): () => Value[] {
    const { b } = this;
    const pointers = this.#pointersIn(loop);
    pointers.forEach((pointer, i) => this.#addresses.set(pointer, addresses[i]));
    return () =>
      pointers.map(({ address: { steps } }, i) =>
        steps.has(loop) ? b.add(addresses[i], b.mul(steps.get(loop)!, count)) : addresses[i],
      );
  }

  override step(step: Step): void {
    if (this.#survey.settled.has(step) || this.#skipped.has(step)) return;
    const place = this.#places.get(step);
    if (!place) return super.step(step);
    const { access, args } = step as Value | Store;
    const moved = { ...access!, offset: place.constant - place.pointer.least };
    const address = this.#addresses.get(place.pointer)!;
    if (step.kind === 'value') this.set([step], [this.b.load(moved, address)]);
    else this.b.store(moved, address, this.of(args[1]));
  }

  override loop(loop: Loop): void {
    const { b } = this;
    const zero = b.constant('i32', 0);
    this.rounds.set(loop, zero);
    this.loopWith(loop, [zero, ...this.startsIn(loop)], ([round, ...addresses]) => {
      this.rounds.set(loop, round);
      const moved = this.pointAt(loop, addresses, 1);
      return () => [b.add(round, 1), ...moved()];
    });
  }

  #pointersIn(loop: Loop): Pointer[] {
    return this.#pointers.filter((pointer) => pointer.loop === loop);
  }
}

/** Runs `round` until `count`, which is above 0, has been used up in steps of `step`. Returns the last values. */
function countDown(
  b: Builder,
  like: Loop,
  count: Value,
  step: number,
  initial: Value[],
  round: (values: Value[]) => Value[],
): Value[] {
  const block: Block = { kind: 'block', body: newSequence(), results: fresh(initial, 'result') };
  const [left, ...carried] = fresh([count, ...initial], 'carried');
  const isShort = !someStep(like.body.steps, ({ kind }) => kind === 'loop' || kind === 'call');
  const { freesEachRound } = like;
  const loop: Loop = {
    kind: 'loop',
    carried: [left, ...carried],
    initial: [count, ...initial],
    body: newSequence(),
    isShort,
    freesEachRound,
  };
  b.within(loop.body, () => {
    const values = round(carried);
    const stillLeft = b.sub(left, step);
    b.branch(b.eq(stillLeft, 0), () => b.leave(block, [...values]));
    b.exit({ kind: 'repeat', values: [stillLeft, ...values] });
  });
  block.body.steps.push(loop);
  return b.append(block).results;
}

/** A counter's value `round` rounds after the first fast one. */
function counterAt({ b, root }: Guard, { steps }: Affine, first: Value, round: Value): Value {
  const step = steps.get(root)!;
  if (first.type === 'i32') return b.add(first, b.mul(round, step));
  // Subtracting +0 keeps a first value of −0 as it is.
  return b.sub(first, b.add(b.mul(b.convert('f64', round), b.neg(b.convert('f64', step))), 0));
}

/**
 * Runs the rounds from `start` up to `survey.rounds`, of which there is at least one, one at a time.
 * `values` are the loop's carried values before them, and the result has those after them.
 */
export function emitSingly(survey: Survey, parent: Copier, start: Value, values: readonly Value[]): Value[] {
  const { guard } = survey;
  const { b, root } = guard;
  const forwarded = [...forwardedLoads(survey)];
  const copier = new RoundCopier(survey, parent, new Set(forwarded.map(([{ step }]) => step)));
  copier.rounds.set(root, start);
  const firstLoads = forwarded.map(([{ access, address }]) =>
    b.load(access, b.add(address!.base, b.mul(start, address!.steps.get(root) ?? 0))),
  );
  const initial = [...values, ...firstLoads, ...copier.startsIn(root)];
  const last = countDown(b, root, b.sub(survey.rounds!, start), 1, initial, (carried) => {
    const own = [...root.carried, ...forwarded.map(([{ step }]) => step as Value)];
    copier.set(own, carried);
    const moved = copier.pointAt(root, carried.slice(own.length), 1);
    copier.steps(root.body.steps);
    return [
      ...[...root.body.exit.values, ...forwarded.map(([, { args }]) => args[1])].map(copier.of),
      ...moved(),
    ];
  });
  return root.carried.map((value, i) =>
    guard.isCounter(value) && guard.isAffine(value)
      ? counterAt(guard, guard.affine(value), parent.of(value), survey.rounds!)
      : last[i],
  );
}

/** Runs the first `count` rounds, a multiple of the lanes and above 0, and returns the carried values after them. */
export function emitInLockstep(
  survey: Survey,
  parent: Copier,
  { lanes, folds }: Lockstep,
  count: Value,
): Value[] {
  const { guard } = survey;
  const { b, root } = guard;
  const counters = root.carried.filter((value) => !folds.has(value));
  const folded = [...folds.keys()];
  const counted = (value: Value, round: Value): Value =>
    counterAt(guard, guard.affine(value), parent.of(value), round);
  const inLane = (lane: Value): Value[] => {
    const copier = new RoundCopier(survey, parent);
    copier.rounds.set(root, lane);
    const identities = folded.map((value) =>
      b.constant(value.type, identityOf(folds.get(value)!, value.type)),
    );
    const last = countDown(
      b,
      root,
      count,
      lanes,
      [...identities, lane, ...copier.startsIn(root)],
      (carried) => {
        const [round, ...addresses] = carried.slice(folded.length);
        copier.set(folded, carried);
        copier.set(
          counters,
          counters.map((value) => counted(value, round)),
        );
        copier.rounds.set(root, round);
        const moved = copier.pointAt(root, addresses, lanes);
        copier.steps(root.body.steps);
        const totals = folded.map((value) => copier.of(root.body.exit.values[root.carried.indexOf(value)]));
        return [...totals, b.add(round, lanes), ...moved()];
      },
    );
    return last.slice(0, folded.length);
  };
  const totals = outline(b, 'rounds', inLane, { lanes, folds: [...folds.values()] });
  return root.carried.map((value) =>
    folds.has(value)
      ? b[folds.get(value)!](parent.of(value), totals[folded.indexOf(value)])
      : counted(value, count),
  );
}
