/** Checks the rules of the IR that its types cannot: where values are visible, their types, and where exits lead. */
import {
  isGiven,
  laneType,
  receiversOf,
  valuesMadeBy,
  valuesReadBy,
  type Access,
  type Block,
  type Branch,
  type Call,
  type Func,
  type Loop,
  type Op,
  type Routine,
  type Step,
  type Type,
  type Value,
} from './ir.js';
import { printRoutine } from './print.js';

const FLOATS: readonly Type[] = ['f64', 'f32'];
const INTEGERS: readonly Type[] = ['i32', 'i64'];
const NUMBERS = [...FLOATS, ...INTEGERS];

const each = (types: readonly Type[], signature: (type: Type) => string): string[] => types.map(signature);
const binary = (types: readonly Type[]): string[] => each(types, (t) => `${t},${t} → ${t}`);
const unary = (types: readonly Type[]): string[] => each(types, (t) => `${t} → ${t}`);
const comparing = (types: readonly Type[]): string[] => each(types, (t) => `${t},${t} → bool`);

const SIGNATURES: readonly (readonly [ops: readonly Op[], signatures: readonly string[]])[] = [
  [['add', 'sub', 'mul', 'min', 'max'], binary(NUMBERS)],
  [['div', 'pmin', 'pmax'], binary(FLOATS)],
  [['and', 'or', 'xor'], binary([...INTEGERS, 'bool'])],
  [['eq', 'ne', 'lt', 'le'], comparing(NUMBERS)],
  [['ltU'], comparing(INTEGERS)],
  [['shl', 'shr', 'shrU'], each(INTEGERS, (t) => `${t},i32 → ${t}`)],
  [['neg', 'abs', 'sqrt', 'floor', 'ceil', 'trunc', 'nearest'], unary(FLOATS)],
  [['not'], unary(['bool'])],
  [['rem'], binary(['i32'])],
  [['clz'], unary(['i32'])],
  [
    ['convert'],
    ['f32 → f64', 'f64 → f32', 'i32 → f64', 'i32 → f32', 'i32 → i64', 'i64 → i32', 'f64 → i32', 'f32 → i32'],
  ],
  [['convertU'], ['i32 → f64', 'i32 → i64']],
  [['bits'], ['f64 → i64', 'i64 → f64', 'f32 → i32', 'i32 → f32']],
  [['select'], each([...NUMBERS, 'bool'], (t) => `bool,${t},${t} → ${t}`)],
  [['mulWide'], ['i32,i32 → i64']],
  [['host'], ['f64 → f64', 'f64,f64 → f64']],
  [['load'], each(NUMBERS, (t) => `i32 → ${t}`)],
  [['allocate'], binary(['i32'])],
  [['checked'], each(NUMBERS, (t) => `${t},bool → ${t}`)],
];

const typesOf = (values: readonly Value[]): string => values.map(({ type }) => type).join();

/** Throws an error that names the first broken rule, and prints the routine. */
export function verifyRoutine(routine: Routine, context = 'this routine'): void {
  const fail = (problem: string): never => {
    throw new Error(`Invalid IR after ${context}: ${problem}.\n${printRoutine(routine)}`);
  };
  const functions = new Set<Func>();
  new Verifier(fail, functions).routine(routine);
  for (const callee of functions) new Verifier(fail, functions, callee).routine(callee.routine);
}

class Verifier {
  readonly #fail: (problem: string) => never;
  readonly #functions: Set<Func>;
  readonly #within: Func | undefined;
  readonly #defined = new Set<Value>();
  readonly #visible = new Set<Value>();
  readonly #openBlocks = new Set<Block>();

  constructor(fail: (problem: string) => never, functions: Set<Func>, within?: Func) {
    this.#fail = fail;
    this.#functions = functions;
    this.#within = within;
  }

  routine({ steps, outputs }: Routine): void {
    this.#define(this.#within?.parameters ?? [], 'parameter');
    for (const step of steps) this.#step(step);
    this.#read(outputs, 'the outputs');
  }

  #define(values: readonly Value[], op: Op): void {
    for (const value of values) {
      if (value.op !== op) this.#fail(`a ${value.op} stands where a ${op} belongs`);
      if (this.#defined.has(value)) this.#fail(`a ${op} is defined twice`);
      this.#defined.add(value);
      this.#visible.add(value);
    }
  }

  /** `types` are those that the values must have. */
  #read(values: readonly Value[], reader: string, types = typesOf(values)): void {
    for (const value of values) {
      const isVisible = isGiven(value) ? value.op !== 'input' || !this.#within : this.#visible.has(value);
      if (!isVisible) this.#fail(`a ${value.op} is not visible to ${reader}`);
    }
    if (typesOf(values) !== types) this.#fail(`${reader} takes (${types}), not (${typesOf(values)})`);
  }

  #step(step: Step): void {
    switch (step.kind) {
      case 'value':
        return this.#value(step);
      case 'store':
        this.#access(step.access);
        if (step.access.buffers.some(({ kind }) => kind === 'constant'))
          this.#fail('a constant buffer is written');
        return this.#read(step.args, 'a store', `i32,${laneType(step.access.scalar)}`);
      case 'check':
        return this.#read(valuesReadBy(step), 'a check', ['bool', ...step.details.map(() => 'f64')].join());
      case 'call':
        return this.#call(step);
      case 'branch':
        this.#read([step.condition], 'a branch', 'bool');
        return this.#body(step);
      case 'loop':
        this.#read(step.initial, 'a loop', typesOf(step.carried));
        return this.#body(step);
      case 'block':
        this.#openBlocks.add(step);
        this.#body(step);
        this.#openBlocks.delete(step);
        return this.#define(step.results, 'result');
    }
  }

  #value(value: Value): void {
    const { op, type, args, access } = value;
    const signature = `${typesOf(args)} → ${type}`;
    this.#read(args, op);
    if (!SIGNATURES.some(([ops, signatures]) => ops.includes(op) && signatures.includes(signature)))
      this.#fail(`there is no ${op} of ${signature}`);
    if (op === 'load' || op === 'allocate') this.#access(access);
    if (op === 'load' && laneType(access!.scalar) !== type)
      this.#fail(`${access!.scalar} is loaded as ${type}`);
    this.#define([value], op);
  }

  #access(access: Access | undefined): void {
    if (!access?.buffers.length || access.offset < 0)
      this.#fail('an access has no buffer, or a negative offset');
  }

  #call({ callee, args, results, lockstep }: Call): void {
    this.#functions.add(callee);
    this.#read(args, `a call of ${callee.name}`, typesOf(callee.parameters.slice(lockstep ? 1 : 0)));
    if (
      typesOf(results) !== typesOf(callee.routine.outputs) ||
      (lockstep && lockstep.folds.length !== results.length)
    )
      this.#fail(`a call's results are not those of ${callee.name}`);
    this.#define(results, 'result');
  }

  #body(step: Branch | Block | Loop): void {
    const { steps, exit } = step.body;
    const own = step.kind === 'loop' ? step.carried : [];
    this.#define(own, 'carried');
    for (const inner of steps) this.#step(inner);
    if (exit.kind === 'repeat' && step.kind !== 'loop') this.#fail(`a ${step.kind} ends with a repeat`);
    if (exit.kind === 'leave' && !this.#openBlocks.has(exit.target))
      this.#fail('a leave is outside its block');
    this.#read(exit.values, `a ${exit.kind}`, typesOf(receiversOf(step)));
    const inner = steps.flatMap((made) => (made.kind === 'loop' ? [] : valuesMadeBy(made)));
    for (const value of [...own, ...inner]) this.#visible.delete(value);
  }
}
