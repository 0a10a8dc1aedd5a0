/**
 * A call that the data makes recursive cannot be inlined, so it becomes a function of the IR. As with a loop, its body
 * is traced again until the forms of its arguments, its result and the variables that it changes have settled.
 */
import { newSequence, newValue, takeId } from '../../ir/builder.js';
import type { Call, Func, Type, Value } from '../../ir/ir.js';
import { LIMITS, Refusal } from '../source/diagnostics.js';
import { carriersOf, instantiate, join, signatureOf, type Form, type Sample } from '../terms/forms.js';
import type { Opaque, Slot, State, Term } from '../terms/term.js';
import { refusalAt } from '../outer/writes.js';
import { unsupported } from './bindings.js';
import type { Context } from './context.js';
import { PATH_ENDED } from './flow.js';

/** Traces the body once, with `this` and then the arguments. */
type Inline = (args: readonly Term[]) => Term;

const tooDeep = (): Refusal =>
  new Refusal(
    'TOO_DEEP',
    `For some element, calls nest more than ${LIMITS.recursion} deep.`,
    'Check that the recursion ends, or write it as a loop.',
  );

const copiedArgument = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'A recursive function cannot change an object that differs from call to call.',
    'Return a new object, or pass the same one to every call.',
  );

const readOnly = (form: Form): Form =>
  form.kind === 'object'
    ? { ...form, readOnly: form.readOnly ?? copiedArgument(), contents: readOnly(form.contents) }
    : form.kind === 'fields'
      ? { ...form, entries: new Map([...form.entries].map(([key, entry]) => [key, readOnly(entry)])) }
      : form.kind === 'primitive' && form.object
        ? { ...form, object: readOnly(form.object) }
        : form;

const sample = (state: State, slot: Slot): Sample => ({ state, held: state.get(slot)! });
const collect =
  (values: Value[], op: 'parameter' | 'result') =>
  (type: Type): Value =>
    values[values.push(newValue(type, op)) - 1];

export class RecursiveFunction {
  readonly closure: Opaque;
  /** How many inlined calls were under way when it began. */
  readonly stackDepth: number;
  readonly #context: Context;
  readonly #argumentSlots: readonly Slot[];
  readonly #entry: State;
  readonly #since: number;
  #forms = new Map<Slot, Form>();
  #result: Form | undefined;
  // The rest belongs to one pass over the body.
  #func!: Func;
  #head!: State;
  #callStates: State[] = [];

  constructor(context: Context, closure: Opaque, args: readonly Term[]) {
    this.closure = closure;
    this.stackDepth = context.callStack.length;
    this.#context = context;
    this.#argumentSlots = args.map(() => ({ born: takeId() }));
    this.#entry = this.#stateWith(args);
    this.#since = takeId();
  }

  /** Builds the function, and calls it with the arguments that it was made with. */
  start(inline: Inline, depth: Value): Term {
    const context = this.#context;
    const { handler } = context;
    context.handler =
      handler &&
      (() => {
        throw unsupported(
          'a `try` around recursion that throws',
          'Catch it inside the function, or return a flag.',
        );
      });
    context.openFunctions.push(this);
    try {
      while (!this.#traceBody(inline));
    } finally {
      context.handler = handler;
      context.openFunctions.pop();
    }
    context.functions.push(this.#func);
    return this.#emitCall(this.#entry, depth);
  }

  /** How many calls deep the code that is being traced is. */
  get depth(): Value {
    return this.#func.parameters[0];
  }

  /** A call from inside its own body. */
  call(args: readonly Term[], depth: Value): Term {
    if (args.length !== this.#argumentSlots.length)
      throw unsupported('recursion with a changing number of arguments', 'Pass the same number each time.');
    const state = this.#stateWith(args);
    this.#callStates.push(state);
    if (!this.#isSettled(this.#widened([state]))) throw PATH_ENDED;
    return this.#emitCall(state, depth);
  }

  #stateWith(args: readonly Term[]): State {
    const state = new Map(this.#context.flow.scan());
    this.#argumentSlots.forEach((slot, i) => state.set(slot, args[i]));
    return state;
  }

  #join(samples: Sample[]): Form {
    return join(samples, { since: this.#since, widen: 'at once', ...this.#context.flow.joining });
  }

  #widened(others: readonly State[]): Map<Slot, Form> {
    const states = [this.#entry, this.#head, ...others];
    this.#context.flow.complete(states, this.#since);
    const changed = [...this.#entry.keys()].filter(
      (slot) => this.#forms.has(slot) || others.some((state) => state.get(slot) !== this.#head.get(slot)),
    );
    return new Map(
      changed.map((slot) => {
        const form = this.#join(states.map((state) => sample(state, slot)));
        return [slot, this.#argumentSlots.includes(slot) ? readOnly(form) : form];
      }),
    );
  }

  #isSettled(forms: ReadonlyMap<Slot, Form>): boolean {
    return (
      signatureOf([...forms.values()], this.#since) === signatureOf([...this.#forms.values()], this.#since)
    );
  }

  #carriers(state: State, withArguments: boolean): Value[] {
    return [...this.#forms].flatMap(([slot, form]) =>
      withArguments || !this.#argumentSlots.includes(slot)
        ? carriersOf(this.#context.b, form, sample(state, slot))
        : [],
    );
  }

  #emitCall(state: State, depth: Value): Term {
    const { b, flow } = this.#context;
    const results: Value[] = [];
    b.append<Call>({
      kind: 'call',
      callee: this.#func,
      args: [b.add(depth, 1), ...this.#carriers(state, true)],
      results,
    });
    if (!this.#result) throw PATH_ENDED;
    const next = collect(results, 'result');
    for (const [slot, form] of this.#forms)
      if (!this.#argumentSlots.includes(slot)) flow.state.set(slot, instantiate(form, flow.state, next));
    return instantiate(this.#result, flow.state, next) as Term;
  }

  /** Returns whether the forms that it assumed were wide enough. */
  #traceBody(inline: Inline): boolean {
    const { b, flow, faults, site } = this.#context;
    const parameters = [newValue('i32', 'parameter')];
    const body = newSequence();
    const func = (this.#func = {
      name: 'recursive',
      parameters,
      routine: { steps: body.steps, outputs: [] as Value[] },
    });
    const head = (this.#head = new Map(this.#entry));
    this.#callStates = [];
    const end = flow.apart(body, () => {
      for (const [slot, form] of this.#forms)
        head.set(slot, instantiate(form, head, collect(parameters, 'parameter')));
      flow.state = new Map(head);
      b.check(b.gt(parameters[0], LIMITS.recursion), faults.add(refusalAt(tooDeep(), site)));
      return inline(this.#argumentSlots.map((slot) => head.get(slot) as Term));
    });
    const forms = this.#widened([...this.#callStates, ...(end ? [end.state] : [])]);
    const [known, state] = [this.#result, new Map(head)];
    const earlier = known && b.within(newSequence(), () => instantiate(known, state, collect([], 'result')));
    const result = end ? this.#join([end, ...(earlier ? [{ held: earlier, state }] : [])]) : known;
    const signature = (form?: Form): string => (form ? signatureOf([form], this.#since) : '');
    if (!this.#isSettled(forms) || signature(result) !== signature(known)) {
      [this.#forms, this.#result] = [forms, result];
      return false;
    }
    if (end)
      func.routine.outputs = b.within(body, () => [
        ...this.#carriers(end.state, false),
        ...carriersOf(b, known!, end),
      ]);
    return true;
  }
}
