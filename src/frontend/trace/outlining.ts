/**
 * A kernel that is too large with every call inlined is traced again, with its largest repeated functions of numbers
 * compiled once and called. Such a call runs a lane at a time, which is slower, so no kernel that fits pays for it.
 */
import { newSequence, newValue, takeId } from '../../ir/builder.js';
import type { Func } from '../../ir/ir.js';
import type { FunctionNode } from '../source/parse.js';
import { carriersOf, instantiate, join, type Form } from '../terms/forms.js';
import { asFloat, float } from '../terms/numbers.js';
import { isPrimitive, Precision, type NumberTerm, type Opaque, type Term } from '../terms/term.js';
import type { Context } from './context.js';

/** A function is shared if its repeats take at least this share of the work that the costliest one's do. */
const WORTH_SHARING = 1 / 2;
const MIN_WORK = 300;

/** What lasts from one attempt to the next. */
export class Outlining {
  readonly shared = new Set<FunctionNode>();
  /** The work of each function's inlined calls after its first. */
  readonly repeats = new Map<FunctionNode, number>();

  /** Returns whether there was anything more to share. */
  shareMore(): boolean {
    const candidates = [...this.repeats].filter(([node]) => !this.shared.has(node));
    const most = Math.max(MIN_WORK, ...candidates.map(([, work]) => work));
    const chosen = candidates.filter(([, work]) => work >= most * WORTH_SHARING);
    for (const [node] of chosen) this.shared.add(node);
    return chosen.length > 0;
  }
}

interface Outlined {
  readonly func: Func;
  readonly result: Form;
  /** The outer scratch that it leaves its own values in. */
  readonly written: Context['outerWrites']['writes'];
}

const outlined = new WeakMap<Opaque, Map<string, Outlined | undefined>>();

function outline(
  context: Context,
  args: readonly NumberTerm[],
  inline: (args: readonly Term[]) => Term,
): Outlined | undefined {
  const { b, flow, outerWrites, draws } = context;
  const parameters = args.map(({ precision }) =>
    newValue(precision === Precision.float32 ? 'f32' : 'f64', 'parameter'),
  );
  const [body, since, firstWrite] = [newSequence(), takeId(), outerWrites.writes.length];
  const end = flow.apart(body, () => {
    // It is called from many places, so it may rely on nothing that this one has written.
    flow.state = new Map();
    return inline(parameters.map((parameter, i) => float(parameter, args[i].precision)));
  });
  if (!end || !isPrimitive(end.held) || ('object' in end.held && end.held.object) || context.draws !== draws)
    return undefined;
  const result = join([end], { ...flow.joining, since: Math.min(since, ...parameters.map(({ id }) => id)) });
  const outputs = b.within(body, () => carriersOf(b, result, end));
  const func = { name: 'shared', parameters, routine: { steps: body.steps, outputs } };
  context.functions.push(func);
  return { func, result, written: outerWrites.writes.slice(firstWrite) };
}

/** Calls an outer function: inlined as a rule, and else through the code that all its calls share. */
export function inlineOrCall(
  context: Context,
  closure: Opaque,
  node: FunctionNode,
  args: readonly Term[],
  inline: (args: readonly Term[]) => Term,
): Term {
  const { b, flow, outerWrites, outlining, work } = context;
  const isOfNumbers =
    args.every((arg): arg is NumberTerm => arg.kind === 'number' && !arg.wide) &&
    args.some(({ value }) => value.op !== 'const');
  if (!isOfNumbers || context.handler || context.openFunctions.length > 0) return inline(args);
  if (!outlined.has(closure)) outlined.set(closure, new Map());
  const known = outlined.get(closure)!;
  const key = args.map(({ precision }) => precision).join();
  const isRepeat = known.has(key);
  if (!isRepeat) known.set(key, outlining.shared.has(node) ? outline(context, args, inline) : undefined);
  const shared = known.get(key);
  if (!shared) {
    try {
      return inline(args);
    } finally {
      if (isRepeat) outlining.repeats.set(node, (outlining.repeats.get(node) ?? 0) + context.work - work);
    }
  }
  const results = [
    ...b.call(
      shared.func,
      args.map((arg) => asFloat(b, arg, arg.precision)),
    ),
  ];
  for (const cell of shared.written) if (flow.state.has(cell)) flow.state.set(cell, outerWrites.unwritten);
  return instantiate(shared.result, flow.state, () => results.shift()!) as Term;
}
