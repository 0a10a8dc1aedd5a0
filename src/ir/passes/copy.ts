/** Copies steps into a builder, with some values replaced. Passes that rebuild a routine override its parts. */
import { newSequence, newValue, type Builder } from '../builder.js';
import {
  forEachStep,
  isGiven,
  isSpeculable,
  replaceReads,
  valuesMadeBy,
  type Block,
  type Call,
  type Exit,
  type Loop,
  type Op,
  type Routine,
  type Sequence,
  type Step,
  type Value,
} from '../ir.js';
import { prune } from './prune.js';

export class Copier {
  readonly b: Builder;
  readonly #parent: Copier | undefined;
  readonly #values = new Map<Value, Value>();
  readonly #blocks = new Map<Block, Block>();

  /** What this copier has not replaced, it takes from `parent`. */
  constructor(b: Builder, parent?: Copier) {
    this.b = b;
    this.#parent = parent;
  }

  of = (value: Value): Value => this.#values.get(value) ?? this.#parent?.of(value) ?? value;

  set(values: readonly Value[], copies: readonly Value[]): void {
    values.forEach((value, i) => this.#values.set(value, copies[i]));
  }

  routine({ steps, outputs }: Routine): Routine {
    this.steps(steps);
    return { steps: this.b.sequence.steps, outputs: outputs.map(this.of) };
  }

  steps(steps: readonly Step[]): void {
    for (const step of steps) this.step(step);
  }

  step(step: Step): void {
    const { b, of } = this;
    switch (step.kind) {
      case 'value':
        return this.set([step], [copyValue(b, step, step.args.map(of))]);
      case 'store':
        return b.store(step.access, of(step.args[0]), of(step.args[1]));
      case 'check':
        return b.check(of(step.failed), step.fault, step.details.map(of));
      case 'call':
        return this.set(step.results, b.call(step.callee, step.args.map(of), step.lockstep));
      case 'branch':
        return b.branch(of(step.condition), () => this.sequence(step.body));
      case 'loop':
        return this.loop(step);
      case 'block':
        return this.block(step, () => this.sequence(step.body));
    }
  }

  /** A block in the place of `block`, with what `body` emits. */
  block(block: Block, body: () => void): void {
    const copy: Block = { ...block, body: newSequence(), results: fresh(block.results, 'result') };
    this.#blocks.set(block, copy);
    this.b.within(copy.body, body);
    this.set(block.results, this.b.append(copy).results);
  }

  loop(loop: Loop): void {
    this.loopWith(loop, [], () => () => []);
  }

  /**
   * Copies a loop that also carries `extra`. `begin` starts each round: it gets those values, may replace the loop's own,
   * and returns what gives their next ones at the round's end.
   */
  loopWith(loop: Loop, extra: readonly Value[], begin: (extra: Value[]) => () => Value[]): void {
    const { b, of } = this;
    const { steps, exit } = loop.body;
    const initial = [...loop.initial.map(of), ...extra];
    const copy: Loop = { ...loop, carried: fresh(initial, 'carried'), initial, body: newSequence() };
    // What no round changes is no longer read from the loop, so that it is known to be the same throughout.
    this.set(
      loop.carried,
      loop.carried.map(
        (value, i) => (exit.kind === 'repeat' && exit.values[i] === value ? initial : copy.carried)[i],
      ),
    );
    b.within(copy.body, () => {
      const next = begin(copy.carried.slice(loop.carried.length));
      this.steps(steps);
      if (exit.kind === 'repeat') b.exit({ kind: 'repeat', values: [...exit.values.map(of), ...next()] });
      else this.#exit(exit);
    });
    b.append(copy);
  }

  sequence({ steps, exit }: Sequence): void {
    this.steps(steps);
    this.#exit(exit);
  }

  #exit(exit: Exit): void {
    if (exit.kind === 'leave') this.b.leave(this.#blockFor(exit.target), exit.values.map(this.of));
  }

  #blockFor(block: Block): Block {
    return this.#blocks.get(block) ?? (this.#parent ? this.#parent.#blockFor(block) : block);
  }
}

export const fresh = (like: readonly Value[], op: Op): Value[] => like.map(({ type }) => newValue(type, op));

export const copyValue = (b: Builder, value: Value, args: Value[]): Value =>
  isSpeculable(value)
    ? b.op(value.type, value.op, args)
    : b.append(newValue(value.type, value.op, args, value));

export function valuesMadeIn(steps: readonly Step[]): Set<Value> {
  const made = new Set<Value>();
  forEachStep(steps, (step) => valuesMadeBy(step).forEach((value) => made.add(value)));
  return made;
}

/** Makes a function of what `build` emits, which no exit may leave, and calls it with the values that it reads. */
export function outline(
  b: Builder,
  name: string,
  build: (lane: Value) => readonly Value[],
  lockstep?: Call['lockstep'],
): readonly Value[] {
  const body = newSequence();
  const lane = newValue('i32', 'parameter');
  const outputs = b.within(body, () => build(lane));
  const made = valuesMadeIn(body.steps).add(lane);
  const captured = new Map<Value, Value>();
  const inside = (value: Value): Value => {
    if (made.has(value) || (isGiven(value) && value.op !== 'input')) return value;
    if (!captured.has(value)) captured.set(value, newValue(value.type, 'parameter'));
    return captured.get(value)!;
  };
  const live = prune({ steps: body.steps, outputs: [...outputs] });
  forEachStep(live.steps, (step) => {
    replaceReads(step, inside);
    if ('body' in step) step.body.exit.values = step.body.exit.values.map(inside);
  });
  const routine = { steps: live.steps, outputs: outputs.map(inside) };
  const parameters = [...(lockstep ? [lane] : []), ...captured.values()];
  return b.call({ name, parameters, routine }, [...captured.keys()], lockstep);
}
