/** Reads from an `op`'s IR whether its elements may be regrouped. What it does not recognise runs in order. */
import type { Layout } from '../../array/layout.js';
import { hasWideColumn, type RoutineMaker } from '../../engine/exact.js';
import type { Tracer } from '../../engine/expression/tracing.js';
import { KernelError } from '../../errors.js';
import { float, toNumber, truthy } from '../../frontend/terms/numbers.js';
import { fromStored, toStored } from '../../frontend/terms/storage.js';
import { boolean, Precision, type Term } from '../../frontend/terms/term.js';
import { assemble, disassemble } from '../../frontend/trace/element-terms.js';
import { forEachStep, isFloat, isSpeculable, laneType, valuesMadeBy, valuesReadBy } from '../../ir/ir.js';
import type { Fold, Routine, Value } from '../../ir/ir.js';
import { applyOp, elementOf, layoutOfTwo, numberOrBoolean, type Accumulator } from './accumulator.js';

const FOLDS: readonly string[] = ['add', 'mul', 'min', 'max', 'and', 'or', 'xor'] satisfies Fold[];

/** For each value: the names of the inputs that it depends on, of those that are `watched`. */
function dependencies({ steps }: Routine, watched: RegExp): (value: Value) => ReadonlySet<string> {
  const known = new Map<Value, ReadonlySet<string>>();
  const of = (value: Value): ReadonlySet<string> =>
    known.get(value) ?? new Set(value.op === 'input' ? (value.name!.match(watched) ?? []) : []);
  for (const step of steps) {
    const names = new Set<string>();
    forEachStep([step], (inner) =>
      valuesReadBy(inner).forEach((value) => of(value).forEach((name) => names.add(name))),
    );
    for (const value of valuesMadeBy(step)) known.set(value, names);
  }
  return of;
}

/** `v > m ? v : m` and its kin. The second value wins only by its comparison, so a NaN never does. */
export interface Contest {
  readonly test: 'lt' | 'le';
  readonly wins: 'greater' | 'lesser';
}

function contestIn({ op, args: [condition, ifTrue, ifFalse] }: Value, holder: Value): Contest | undefined {
  if (op !== 'select' || (condition.op !== 'lt' && condition.op !== 'le')) return undefined;
  const [lesser, greater] = condition.args;
  if (!((lesser === ifTrue && greater === ifFalse) || (lesser === ifFalse && greater === ifTrue)))
    return undefined;
  // Integers have no NaN, so either side may be the one that stands.
  if (ifFalse !== holder && (ifTrue !== holder || isFloat(holder.type))) return undefined;
  return { test: condition.op, wins: ifTrue === greater ? 'greater' : 'lesser' };
}

/** An `op` that is associative as it stands, field by field. */
export interface Associative {
  readonly layout: Layout;
  /** The float operations whose rounding depends on the grouping. */
  readonly rounding: readonly Fold[];
}

const OPERAND = /^(?:left|right) \d+/;

/** `undefined` for an `op` that is not recognised, or cannot even take two elements. */
export function findAssociative(
  tracing: RoutineMaker,
  reading = (tracer: Tracer): Tracer => tracer,
): Associative | undefined {
  let layout: Layout;
  let routine: Routine;
  try {
    layout = tracing.inspect((tracer) => layoutOfTwo(reading(tracer)));
    routine = tracing.routine((tracer) => probeOfTwo(reading(tracer), layout));
  } catch (error) {
    if (error instanceof KernelError) return undefined;
    throw error;
  }
  if (!routine.steps.every((step) => step.kind === 'value' && isSpeculable(step))) return undefined;
  const dependsOn = dependencies(routine, OPERAND);
  const rounding: Fold[] = [];
  const isAssociative = (output: Value, column: number): boolean => {
    const isWidened =
      output.op.startsWith('convert') && output.args[0].type === 'i32' && output.type === 'f64';
    const value = isWidened ? output.args[0] : output;
    const [left, right] = [`left ${column}`, `right ${column}`];
    const nameOf = (arg: Value): string | undefined =>
      arg.op === 'input' ? arg.name!.match(OPERAND)?.[0] : undefined;
    if (value.op === 'input') return nameOf(value) === left || nameOf(value) === right;
    const operands = value.args.slice(value.op === 'select' ? 1 : 0);
    if (operands.map(nameOf).sort().join() !== [left, right].join()) return false;
    if (value.op !== 'select') {
      if (isFloat(value.type) && (value.op === 'add' || value.op === 'mul')) rounding.push(value.op);
      return FOLDS.includes(value.op);
    }
    // `a || b`, `b > 0 ? b : a`: the first, or the last, to pass a test of its own.
    const tested = [...dependsOn(value.args[0])];
    return !isWidened && tested.length === 1 && (tested[0] === left || tested[0] === right);
  };
  return routine.outputs.every(isAssociative) ? { layout, rounding } : undefined;
}

function probeOfTwo(tracer: Tracer, layout: Layout): Value[] {
  const { context } = tracer;
  const { b } = context;
  const element = disassemble(context, layout, elementOf(tracer));
  const [left, right] = ['left', 'right'].map((side) => {
    const scalars = layout.columns.map(({ scalar }, i): Term => {
      if (scalar === 'bool') return boolean(b.input('bool', `${side} ${i}`));
      const precision = scalar === 'float32' ? Precision.float32 : Precision.float64;
      const number = float(b.input(laneType(scalar), `${side} ${i}`), precision);
      const withBits = { ...number, bits: b.input('i32', `${side} ${i} as an integer`) };
      return element[i].kind === 'number'
        ? withBits
        : numberOrBoolean(withBits, b.input('i32', `${side} ${i} tag`));
    });
    return assemble(context, layout, scalars);
  });
  return disassemble(context, layout, applyOp(tracer, left, right)).map((term, i) =>
    layout.columns[i].scalar === 'bool' && term.kind === 'boolean' ? term.value : toNumber(b, term).value,
  );
}

/** How one column of an accumulator takes in what an element gives it. `keep` is for one that never changes. */
export type Joining = Fold | Contest | 'keep';

const STATE = /^state \d+/;

/**
 * Recognises `s + f(v)`, `Math.max(s, f(v))`, `test(v) ? s + 1 : s` and the like, in which each column of the state is
 * joined, by one operation, to values that depend on the element alone.
 */
export function findJoinings(
  tracing: RoutineMaker,
  { layout, holders }: Accumulator,
  step: (tracer: Tracer, state: Term) => Term,
): Joining[] | undefined {
  const scalars = holders.map((holder) => (holder.endsWith('int64') ? 'float64' : holder));
  const inputs: Value[] = [];
  const routine = tracing.routine((tracer) => {
    const { context } = tracer;
    const { b, faults } = context;
    const state = scalars.map((scalar, i) => {
      inputs[i] = b.input(scalar === 'bool' ? scalar : laneType(scalar), `state ${i}`);
      return scalar === 'bool' ? boolean(inputs[i]) : fromStored(b, faults, scalar, inputs[i]);
    });
    return disassemble(context, layout, step(tracer, assemble(context, layout, state))).map((term, i) =>
      scalars[i] === 'bool' ? truthy(b, term) : toStored(b, scalars[i], term),
    );
  });
  const dependsOn = dependencies(routine, STATE);
  const isFree = (value: Value): boolean => dependsOn(value).size === 0;
  // A check or a loop that sees the state must see the real one.
  let isStateSeen = false;
  for (const outer of routine.steps)
    if (outer.kind !== 'value' || !isSpeculable(outer))
      forEachStep([outer], (inner) => (isStateSeen ||= !valuesReadBy(inner).every(isFree)));
  if (isStateSeen) return undefined;
  const joinings = routine.outputs.map((output, i) => joiningOf(output, inputs[i], isFree));
  return joinings.every((joining) => joining !== undefined) ? joinings : undefined;
}

function joiningOf(output: Value, state: Value, isFree: (value: Value) => boolean): Joining | undefined {
  const found = new Map<string, Joining>();
  const note = (joining: Joining): boolean => Boolean(found.set(JSON.stringify(joining), joining));
  const visited = new Set([state]);
  const isJoined = (value: Value): boolean => {
    if (visited.has(value)) return true;
    // One failure fails the whole, so a value that is met again has passed.
    visited.add(value);
    const { op, args } = value;
    const joinsFree = (x: Value, y: Value): boolean => (isFree(y) ? isJoined(x) : isFree(x) && isJoined(y));
    if (FOLDS.includes(op)) return note(op as Fold) && joinsFree(args[0], args[1]);
    if (op === 'sub') return note('add') && isFree(args[1]) && isJoined(args[0]);
    if (op !== 'select') return false;
    const [condition, ifTrue, ifFalse] = args;
    const contest = contestIn(value, state);
    if (contest) {
      const asFold = contest.wins === 'greater' ? 'max' : 'min';
      return note(isFloat(value.type) ? contest : asFold) && joinsFree(ifTrue, ifFalse);
    }
    return isFree(condition) && isJoined(ifTrue) && isJoined(ifFalse);
  };
  return isJoined(output) && found.size <= 1 ? ([...found.values()][0] ?? 'keep') : undefined;
}

/** An exact product could overflow in a group that the loop would have multiplied by an earlier 0. */
export const mayRegroup = ({ rounding }: Associative, out: Layout | undefined): boolean =>
  !(rounding.includes('mul') && hasWideColumn(out));
