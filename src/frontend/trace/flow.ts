/** Control flow while tracing: it keeps the state of variables and objects, and merges it where paths meet. */
import { newSequence, newValue, takeId, type Builder } from '../../ir/builder.js';
import type { Block, Leave, Loop, Sequence, Type, Value } from '../../ir/ir.js';
import {
  carriersOf,
  instantiate,
  join,
  signatureOf,
  type Form,
  type JoinOptions,
  type Sample,
} from '../terms/forms.js';
import { isPrimitive, Tag, UNDEFINED, type Fields, type Slot, type State, type Term } from '../terms/term.js';

/** A place that code can jump forward to, with a term. */
export interface Label {
  readonly block: Block;
  /** Runs before each jump to it, as `finally` does. */
  readonly onTheWay?: () => void;
}

export interface LoopOptions {
  readonly label: string;
  readonly widen?: JoinOptions['widen'];
  /** The forms that its numbers came to before, by name. With them a loop inside another takes one pass, not three. */
  readonly settled?: Map<string, Form>;
  /** Whether a slot is a variable that the loop knows by its name. */
  readonly isVisible: (slot: Slot) => boolean;
}

interface Arrival {
  readonly label: Label;
  sequence: Sequence;
  readonly exit: Leave;
  readonly state: State;
  readonly term: Term;
}

/** Thrown to abandon a path that has jumped away or never ends; caught where the sequence began. */
export const PATH_ENDED: Error = /* @__PURE__ */ new Error('This path of the kernel has ended.');

/** Copying this many slots takes about as long as visiting a syntax node. */
const SLOTS_PER_WORK = 12;

export class Flow {
  state: State = new Map();
  /** What was made before this id is outside the innermost branch or loop that the data decides. */
  decidedSince = 0;
  /** How many branches on the data have been met. */
  branchings = 0;
  /** May turn a condition into a constant. */
  decide = (condition: Value): Value => condition;
  /** The routine's own sequence. */
  readonly outermost: Sequence;
  readonly joining: Pick<JoinOptions, 'spend' | 'oneOf'>;
  /** Slots that come into being on first use, and what they hold on the paths that have not used them. */
  readonly #adopted = new Map<Slot, Term | Fields>();
  readonly #b: Builder;
  readonly #spend: (work: number) => void;
  /** Jumps to labels that are still open. */
  #arrivals: Arrival[] = [];

  constructor(b: Builder, spend: (work: number) => void, oneOf: JoinOptions['oneOf']) {
    this.joining = { spend, oneOf };
    this.#b = b;
    this.#spend = spend;
    this.outermost = b.sequence;
  }

  /** How many paths are waiting at open labels. */
  get jumps(): number {
    return this.#arrivals.length;
  }

  /** Whether some elements may not get here. */
  get isConditional(): boolean {
    return this.decidedSince > 0 || this.jumps > 0;
  }

  adopt(slot: Slot, initial: Term | Fields): void {
    if (!this.#adopted.has(slot)) this.#adopted.set(slot, initial);
    if (!this.state.has(slot)) this.state.set(slot, this.#adopted.get(slot)!);
  }

  /** Gives `states` the adopted slots that they lack. */
  complete(states: readonly State[], since: number): void {
    for (const [slot, initial] of this.#adopted)
      if (slot.born < since && states.some((state) => state.has(slot)))
        for (const state of states) if (!state.has(slot)) state.set(slot, initial);
  }

  /** As `choose`, between terms that are already there. */
  select(test: Value, ifTrue: Term, ifFalse: Term): Term {
    const condition = this.decide(test);
    if (condition.op === 'const' || !isPrimitive(ifTrue) || !isPrimitive(ifFalse))
      return this.choose(
        condition,
        () => ifTrue,
        () => ifFalse,
      );
    const samples = [ifTrue, ifFalse].map((held) => ({ held, state: this.state }));
    const form = join(samples, { since: takeId(), ...this.joining });
    const [first, second] = samples.map((each) => carriersOf(this.#b, form, each));
    return instantiate(form, this.state, () =>
      this.#b.select(condition, first.shift()!, second.shift()!),
    ) as Term;
  }

  /** Traces `body` into a sequence that is no part of this path. Undefined if it never ends. */
  apart(sequence: Sequence, body: () => Term): Sample | undefined {
    const { state } = this;
    let held: Term = UNDEFINED;
    try {
      return this.#decidedPath(sequence, () => (held = body())) ? { held, state: this.state } : undefined;
    } finally {
      this.state = state;
    }
  }

  /** Counts the work of going through the whole state once. */
  scan(): State {
    this.#spend(this.state.size / SLOTS_PER_WORK);
    return this.state;
  }

  /** Runs `body`, and gives what it returns or what a `jump` to its label brings. */
  block(body: (label: Label) => Term): Term {
    const entry = new Map(this.scan());
    const since = takeId();
    const label: Label = { block: { kind: 'block', body: newSequence(), results: [] } };
    this.#path(label.block.body, () => this.#arrive(label, body(label)));
    const arrivals = this.#arrivals.filter((arrival) => arrival.label.block === label.block);
    this.#arrivals = this.#arrivals.filter((arrival) => arrival.label.block !== label.block);

    if (arrivals.length === 0 || (arrivals.length === 1 && arrivals[0].sequence === label.block.body)) {
      this.#splice(label.block.body, arrivals.length === 1);
      return arrivals[0].term;
    }
    this.#b.append(label.block);
    return this.#merge(label.block, arrivals, entry, since);
  }

  jump(label: Label, term: Term = UNDEFINED): never {
    label.onTheWay?.();
    this.#arrive(label, term);
    throw PATH_ENDED;
  }

  /** Runs `body`, which must jump, where `condition` holds; carries on where it does not. */
  branch(test: Value, body: () => never): void {
    const condition = this.decide(test);
    if (condition.op === 'const') {
      if (condition.constant) body();
      return;
    }
    this.branchings++;
    const { state } = this;
    const sequence = newSequence();
    this.state = new Map(this.scan());
    this.#decidedPath(sequence, body);
    this.#b.append({ kind: 'branch', condition, body: sequence });
    this.state = state;
  }

  choose(test: Value, ifTrue: () => Term, ifFalse: () => Term): Term {
    const condition = this.decide(test);
    if (condition.op === 'const') return condition.constant ? ifTrue() : ifFalse();
    return this.block((label) => {
      this.branch(condition, () => this.jump(label, ifTrue()));
      return ifFalse();
    });
  }

  /** Repeats `body` until it jumps out. It is traced again until the forms of what it changes have settled. */
  loop(body: () => void, { label, widen = 'at once', settled, isVisible }: LoopOptions): never {
    const entry = this.state;
    const since = takeId();
    const options = { since, widen, ...this.joining };
    let forms = new Map<Slot, Form>();
    for (const [slot, held] of settled?.size ? entry : []) {
      const form = held.kind === 'number' && settled!.get(slot.name ?? '');
      if (!form || !isVisible(slot)) continue;
      const typical = instantiate(form, entry, (type) => newValue(type, 'carried'));
      forms.set(
        slot,
        join(
          [held, typical].map((term) => ({ held: term, state: entry })),
          options,
        ),
      );
    }
    for (;;) {
      const mark = this.#arrivals.length;
      const loop: Loop = { kind: 'loop', carried: [], initial: [], body: newSequence(), label };
      const head = new Map(entry);
      this.#b.within(loop.body, () => {
        for (const [slot, form] of forms)
          head.set(slot, instantiate(form, head, collect(loop.carried, 'carried')));
      });
      this.state = new Map(head);
      const repeats = this.#decidedPath(loop.body, body);
      const end = repeats ? this.state : head;
      this.complete([entry, head, end], since);

      const changed = [...entry.keys()].filter((slot) => forms.has(slot) || end.get(slot) !== head.get(slot));
      const samplesOf = (slot: Slot): Sample[] => [entry, head, end].map((state) => sample(state, slot));
      const wider = new Map(changed.map((slot) => [slot, join(samplesOf(slot), options)]));
      if (signatureOf([...wider.values()], since) === signatureOf([...forms.values()], since)) {
        for (const [slot, form] of forms)
          if (isVisible(slot) && form.kind === 'primitive' && form.tags === Tag.number)
            settled?.set(slot.name!, form);
        loop.initial = this.#carriers(forms, entry);
        if (repeats)
          this.#b.within(loop.body, () =>
            this.#b.exit({ kind: 'repeat', values: this.#carriers(forms, end) }),
          );
        this.#b.append(loop);
        throw PATH_ENDED;
      }
      forms = wider;
      this.#arrivals.length = mark;
    }
  }

  /** Runs `body`, and undoes all that it did if it returns false. */
  attempt(body: () => boolean): boolean {
    const { state } = this;
    const mark = this.#arrivals.length;
    const sequence = newSequence();
    let keep = true;
    this.state = new Map(this.scan());
    const carriesOn = this.#path(sequence, () => (keep = body()));
    if (!keep) {
      this.state = state;
      this.#arrivals.length = mark;
      return false;
    }
    this.#splice(sequence, carriesOn);
    return true;
  }

  /** Returns whether the end of `body` can be reached. */
  #path(sequence: Sequence, body: () => unknown): boolean {
    try {
      this.#b.within(sequence, body);
      return true;
    } catch (error) {
      if (error !== PATH_ENDED) throw error;
      return false;
    }
  }

  #decidedPath(sequence: Sequence, body: () => unknown): boolean {
    const outer = this.decidedSince;
    this.decidedSince = takeId();
    try {
      return this.#path(sequence, body);
    } finally {
      this.decidedSince = outer;
    }
  }

  #arrive(label: Label, term: Term): void {
    const { sequence } = this.#b;
    this.#arrivals.push({ label, sequence, exit: this.#b.leave(label.block, []), state: this.state, term });
  }

  /** Moves a sequence's steps into the current one; and its exit, unless the path carries on. */
  #splice(from: Sequence, carriesOn: boolean): void {
    for (const step of from.steps) this.#b.append(step);
    if (carriesOn) return;
    this.#b.exit(from.exit);
    for (const arrival of this.#arrivals) if (arrival.sequence === from) arrival.sequence = this.#b.sequence;
    throw PATH_ENDED;
  }

  #merge(block: Block, arrivals: readonly Arrival[], entry: State, since: number): Term {
    const forms = new Map<Slot, Form>();
    const options = { since, ...this.joining };
    if (this.#adopted.size > 0) this.complete([entry, ...arrivals.map(({ state }) => state)], since);
    for (const [slot, held] of entry) {
      if (arrivals.every(({ state }) => state.get(slot) === held)) continue;
      forms.set(
        slot,
        join(
          arrivals.map(({ state }) => sample(state, slot)),
          options,
        ),
      );
    }
    const resultForm = join(
      arrivals.map(({ state, term }) => ({ state, held: term })),
      options,
    );
    for (const { sequence, exit, state, term } of arrivals) {
      exit.values = this.#b.within(sequence, () => [
        ...this.#carriers(forms, state),
        ...carriersOf(this.#b, resultForm, { state, held: term }),
      ]);
    }
    const nextResult = collect(block.results, 'result');
    for (const [slot, form] of forms) entry.set(slot, instantiate(form, entry, nextResult));
    this.state = entry;
    return instantiate(resultForm, entry, nextResult) as Term;
  }

  #carriers(forms: ReadonlyMap<Slot, Form>, state: State): Value[] {
    return [...forms].flatMap(([slot, form]) => carriersOf(this.#b, form, sample(state, slot)));
  }
}

const sample = (state: State, slot: Slot): Sample => ({ state, held: state.get(slot)! });

function collect(values: Value[], op: 'carried' | 'result'): (type: Type) => Value {
  return (type) => values[values.push(newValue(type, op)) - 1];
}
