/**
 * The typed scalar IR. It describes what one element, or one call of `run`, computes.
 *
 * Values are in SSA form, and visible only in the sequence that defines them and the sequences inside it.
 * Control flow is structured: a sequence never falls off its end, and values pass out of a block by `leave`.
 */
import type { ScalarName } from '../array/scalars.js';

export type Type = 'f64' | 'f32' | 'i32' | 'i64' | 'bool';
export type Constant = number | bigint | boolean;

/** Integer comparisons are signed, but for `ltU`. */
export type Comparison = 'eq' | 'ne' | 'lt' | 'le' | 'ltU';

/** `min` and `max` are JavaScript's. `pmin(a, b)` is `b < a ? b : a`, and `pmax(a, b)` is `a < b ? b : a`. */
export type Binary = 'add' | 'sub' | 'mul' | 'div' | 'min' | 'max' | 'pmin' | 'pmax' | 'and' | 'or' | 'xor';

/** The count is an i32, taken modulo the width. */
export type Shift = 'shl' | 'shr' | 'shrU';

/** `nearest` rounds ties to even. */
export type Unary = 'neg' | 'abs' | 'sqrt' | 'floor' | 'ceil' | 'trunc' | 'nearest' | 'not' | 'clz';

/**
 * `convert` keeps the number: between floats; i32 to a float or i64; a float to i32, truncated and saturated.
 * From i64 to i32 it keeps the low half. `convertU` reads an i32 as unsigned, for f64 or i64. `bits` reinterprets.
 */
export type Conversion = 'convert' | 'convertU' | 'bits';

export type Op =
  | Comparison
  | Binary
  | Shift
  | Unary
  | Conversion
  | 'select'
  /** `(a % b) | 0` of two i32s, and so 0 where `b` is. */
  | 'rem'
  /** The 64-bit product of two unsigned i32s. */
  | 'mulWide'
  /** JavaScript's own float64 function `name`, called once for each lane. */
  | 'host'
  /** Reads memory at an i32 address, as `access` says. */
  | 'load'
  /**
   * The address of a new local buffer of `args[0]` elements, which hold anything. They lie `args[1]` elements apart.
   * Raises `fault` where the thread's arena is full, with the bytes wanted and the bytes that it has.
   */
  | 'allocate'
  /** Is `args[0]`, but raises `fault` where `args[1]` holds. Unlike a `Check`, it goes when its value is unused. */
  | 'checked'
  // The rest are not steps. The first three are visible throughout a routine; the others belong to a function,
  // a block or a call, and a loop.
  | 'const'
  | 'input'
  /** The i32 distance between the elements of local buffers: 1, unless a pass has those of several lanes alternate. */
  | 'interleave'
  | 'parameter'
  | 'result'
  | 'carried';

/** Memory that loads and stores reach. */
export interface BufferRef {
  /** A column of an operand, scratch that the routine allocates, or a table that no launch writes. */
  readonly kind: 'operand' | 'local' | 'constant';
  readonly name: string;
  /** Buffers of different groups never share memory. */
  readonly group: string;
  /** Whether its elements are the addresses of other local buffers. */
  readonly holdsAddresses?: boolean;
}

export interface Access {
  readonly scalar: ScalarName;
  /** The address lies in one of these. There are several where a branch has chosen between arrays. */
  readonly buffers: readonly BufferRef[];
  /** Bytes that are added to the address. Never negative. */
  readonly offset: number;
}

export interface Value {
  readonly kind: 'value';
  /** Later values have higher ids. */
  readonly id: number;
  readonly type: Type;
  readonly op: Op;
  args: Value[];
  readonly constant?: Constant;
  /** An input's key, or the name of a host function. */
  readonly name?: string;
  readonly access?: Access;
  readonly fault?: number;
}

export interface Sequence {
  steps: Step[];
  exit: Exit;
}

/** Runs `body` where `condition` holds, and the steps after it where it does not. */
export interface Branch {
  readonly kind: 'branch';
  condition: Value;
  readonly body: Sequence;
}

export interface Block {
  readonly kind: 'block';
  readonly body: Sequence;
  results: Value[];
  /** Its body is one branch that few lanes take. It stays a branch, however cheap. */
  readonly isRare?: boolean;
}

/** Ends only by a `leave` to a block around it. */
export interface Loop {
  readonly kind: 'loop';
  carried: Value[];
  initial: Value[];
  readonly body: Sequence;
  /** It has few enough rounds to need no look at whether the job was stopped. */
  readonly isShort?: boolean;
  /** Nothing that a round allocates outlives it. */
  freesEachRound?: boolean;
  /** Where it stands in the kernel's source, for `explain`. It has no part in the code. */
  readonly label?: string;
}

/** Where `failed` holds, ends the chunk and reports `fault` with the float64 `details`. */
export interface Check {
  readonly kind: 'check';
  failed: Value;
  readonly fault: number;
  details: Value[];
}

/** Writes `args[1]` at the address `args[0]`. A narrow integer's upper bits are dropped. */
export interface Store {
  readonly kind: 'store';
  args: Value[];
  readonly access: Access;
}

/** A routine that is compiled once, however often it is called. It sees only its parameters and constants. */
export interface Func {
  readonly name: string;
  readonly parameters: readonly Value[];
  routine: Routine;
}

/** Operations whose result does not depend on the order in which values are combined. */
export type Fold = 'add' | 'mul' | 'min' | 'max' | 'and' | 'or' | 'xor';

export interface Call {
  readonly kind: 'call';
  readonly callee: Func;
  args: Value[];
  readonly results: readonly Value[];
  /**
   * Runs `lanes` calls in lockstep, each of which gets its i32 number before `args`.
   * Result `i` is their outputs `i`, combined by `folds[i]`.
   */
  readonly lockstep?: { readonly lanes: number; readonly folds: readonly Fold[] };
}

export type Step = Value | Branch | Block | Loop | Check | Store | Call;

export interface Leave {
  readonly kind: 'leave';
  readonly target: Block;
  values: Value[];
}

/** Ends a loop's own body, with the next round's carried values. */
export interface Repeat {
  readonly kind: 'repeat';
  values: Value[];
}

export type Exit = Leave | Repeat | { readonly kind: 'unreachable'; values: Value[] };

export interface Routine {
  readonly steps: Step[];
  readonly outputs: Value[];
}

/** The IR type that holds a stored scalar. Narrow integers and booleans widen to i32. */
export function laneType(scalar: ScalarName): Type {
  if (scalar === 'float64') return 'f64';
  if (scalar === 'float32') return 'f32';
  return scalar === 'int64' || scalar === 'uint64' ? 'i64' : 'i32';
}

export const isFloat = (type: Type): boolean => type === 'f64' || type === 'f32';

/** Whether a value may be computed early, or for lanes that do not need it. */
export const isSpeculable = ({ op }: Value): boolean =>
  op !== 'load' && op !== 'host' && op !== 'checked' && op !== 'allocate';

/** Whether a value is visible throughout a routine, with no step that computes it. */
export const isGiven = ({ op }: Value): boolean => op === 'const' || op === 'input' || op === 'interleave';

export const mayAlias = (a: Access, b: Access): boolean =>
  a.buffers.some(({ group }) => b.buffers.some((other) => other.group === group));

export const accessTo = (scalar: ScalarName, ...buffers: BufferRef[]): Access => ({
  scalar,
  buffers,
  offset: 0,
});

/** Visits steps in order, each before the steps inside it. */
export function forEachStep(steps: readonly Step[], visit: (step: Step) => void): void {
  for (const step of steps) {
    visit(step);
    if ('body' in step) forEachStep(step.body.steps, visit);
  }
}

/** The values that a step reads, including those that its body's exit passes on. */
export function valuesReadBy(step: Step): Value[] {
  switch (step.kind) {
    case 'value':
    case 'store':
    case 'call':
      return step.args;
    case 'check':
      return [step.failed, ...step.details];
    case 'branch':
      return [step.condition, ...step.body.exit.values];
    case 'block':
      return step.body.exit.values;
    case 'loop':
      return [...step.initial, ...step.body.exit.values];
  }
}

/** The inputs and parameters that a routine reads. */
export function suppliedTo(routine: Routine): Set<Value> {
  const supplied = new Set<Value>();
  const note = (value: Value): void => {
    if (value.op === 'input' || value.op === 'parameter') supplied.add(value);
  };
  forEachStep(routine.steps, (step) => valuesReadBy(step).forEach(note));
  routine.outputs.forEach(note);
  return supplied;
}

/** The inputs that a routine reads, by key. */
export const inputsOf = (routine: Routine): Map<string, Value> =>
  new Map([...suppliedTo(routine)].map((input) => [input.name!, input]));

/** Bytes in one lane. A varying boolean is a mask, as wide as the values that were compared. */
export type Width = 4 | 8;

export const widthOf = (type: Type): Width => (type === 'f64' || type === 'i64' ? 8 : 4);

/** The values that a step defines, but for those that its inner steps do. */
export function valuesMadeBy(step: Step): readonly Value[] {
  if (step.kind === 'value') return [step];
  return step.kind === 'loop' ? step.carried : 'results' in step ? step.results : [];
}

/** Replaces the values that a step reads before any step inside it runs. */
export function replaceReads(step: Step, replacement: (value: Value) => Value): void {
  if ('args' in step) step.args = step.args.map(replacement);
  else if (step.kind === 'branch') step.condition = replacement(step.condition);
  else if (step.kind === 'loop') step.initial = step.initial.map(replacement);
  else if (step.kind === 'check')
    [step.failed, ...step.details] = [step.failed, ...step.details].map(replacement);
}

/** As `forEachStep`, and once through each function that the steps can reach. */
export function forEachReachableStep(steps: readonly Step[], visit: (step: Step) => void): void {
  const bodies = new Set([steps]);
  for (const body of bodies)
    forEachStep(body, (step) => {
      if (step.kind === 'call') bodies.add(step.callee.routine.steps);
      visit(step);
    });
}

export function someStep(steps: readonly Step[], test: (step: Step) => boolean): boolean {
  let found = false;
  forEachReachableStep(steps, (step) => (found ||= test(step)));
  return found;
}

export const allocates = (steps: readonly Step[]): boolean =>
  someStep(steps, (step) => step.kind === 'value' && step.op === 'allocate');

export function storesIn(steps: readonly Step[]): Store[] {
  const stores: Store[] = [];
  forEachReachableStep(steps, (step) => step.kind === 'store' && stores.push(step));
  return stores;
}

/** The values that the exit of a step's body sets. */
export function receiversOf(step: Branch | Block | Loop): readonly Value[] {
  const { exit } = step.body;
  return exit.kind === 'leave' ? exit.target.results : exit.kind === 'repeat' ? (step as Loop).carried : [];
}
