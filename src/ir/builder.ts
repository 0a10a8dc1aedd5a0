import { fold } from './fold.js';
import {
  laneType,
  type Access,
  type Block,
  type Call,
  type Comparison,
  type Constant,
  type Exit,
  type Func,
  type Leave,
  type Loop,
  type Op,
  type Sequence,
  type Step,
  type Type,
  type Value,
} from './ir.js';

/** A plain constant takes the type of the value beside it. */
export type Arg = Value | Constant;

export const isValue = (arg: Arg): arg is Value => typeof arg === 'object';

export const newSequence = (): Sequence => ({ steps: [], exit: { kind: 'unreachable', values: [] } });

let nextId = 0;

/** An id that is higher than all before it. Comparing ids tells which of two things was made first. */
export const takeId = (): number => nextId++;

export function newValue(type: Type, op: Op, args: Value[] = [], extra?: Partial<Value>): Value {
  return {
    kind: 'value',
    id: takeId(),
    type,
    op,
    args,
    constant: extra?.constant,
    name: extra?.name,
    access: extra?.access,
    fault: extra?.fault,
  };
}

/** Appends IR to a sequence, and folds what is constant. */
export class Builder {
  sequence: Sequence = newSequence();
  readonly interleave: Value = newValue('i32', 'interleave');
  readonly #constants = new Map<string, Value>();
  readonly #inputs = new Map<string, Value>();

  constant(type: Type, value: Constant): Value {
    const constant = asType(type, value);
    const key = `${type} ${Object.is(constant, -0) ? '-0' : constant}`;
    let known = this.#constants.get(key);
    if (!known) this.#constants.set(key, (known = newValue(type, 'const', [], { constant })));
    return known;
  }

  /** A value that the loop nest supplies under `key`. */
  input(type: Type, key: string): Value {
    let known = this.#inputs.get(key);
    if (!known) this.#inputs.set(key, (known = newValue(type, 'input', [], { name: key })));
    return known;
  }

  add = (a: Arg, b: Arg): Value => this.#binary('add', a, b);
  sub = (a: Arg, b: Arg): Value => this.#binary('sub', a, b);
  mul = (a: Arg, b: Arg): Value => this.#binary('mul', a, b);
  /** Floats only. */
  div = (a: Arg, b: Arg): Value => this.#binary('div', a, b);
  /** i32 only. */
  rem = (a: Arg, b: Arg): Value => this.#binary('rem', a, b);
  min = (a: Arg, b: Arg): Value => this.#binary('min', a, b);
  max = (a: Arg, b: Arg): Value => this.#binary('max', a, b);
  /** `b < a ? b : a`: one instruction, where `min` takes several. */
  pmin = (a: Arg, b: Arg): Value => this.#binary('pmin', a, b);
  /** `a < b ? b : a`. */
  pmax = (a: Arg, b: Arg): Value => this.#binary('pmax', a, b);
  and = (a: Arg, b: Arg): Value => this.#binary('and', a, b);
  or = (a: Arg, b: Arg): Value => this.#binary('or', a, b);
  xor = (a: Arg, b: Arg): Value => this.#binary('xor', a, b);

  eq = (a: Arg, b: Arg): Value => this.#compare('eq', a, b);
  ne = (a: Arg, b: Arg): Value => this.#compare('ne', a, b);
  lt = (a: Arg, b: Arg): Value => this.#compare('lt', a, b);
  le = (a: Arg, b: Arg): Value => this.#compare('le', a, b);
  gt = (a: Arg, b: Arg): Value => this.#compare('lt', b, a);
  ge = (a: Arg, b: Arg): Value => this.#compare('le', b, a);
  /** i32 only. */
  ltU = (a: Arg, b: Arg): Value => this.#compare('ltU', a, b);

  shl = (a: Value, count: Arg): Value => this.op(a.type, 'shl', [a, this.#typed('i32', count)]);
  shr = (a: Value, count: Arg): Value => this.op(a.type, 'shr', [a, this.#typed('i32', count)]);
  shrU = (a: Value, count: Arg): Value => this.op(a.type, 'shrU', [a, this.#typed('i32', count)]);
  mulWide = (a: Value, b: Arg): Value => this.op('i64', 'mulWide', [a, this.#typed('i32', b)]);

  /** `neg` to `nearest` take floats, `not` a bool, and `clz` an i32. */
  neg = (a: Value): Value => this.op(a.type, 'neg', [a]);
  abs = (a: Value): Value => this.op(a.type, 'abs', [a]);
  sqrt = (a: Value): Value => this.op(a.type, 'sqrt', [a]);
  floor = (a: Value): Value => this.op(a.type, 'floor', [a]);
  ceil = (a: Value): Value => this.op(a.type, 'ceil', [a]);
  trunc = (a: Value): Value => this.op(a.type, 'trunc', [a]);
  nearest = (a: Value): Value => this.op(a.type, 'nearest', [a]);
  not = (a: Value): Value => this.op('bool', 'not', [a]);
  clz = (a: Value): Value => this.op('i32', 'clz', [a]);

  convert = (type: Type, a: Value): Value =>
    a.type === type ? a : (type === 'f32' && this.#inFloat32(a)) || this.op(type, 'convert', [a]);
  convertU = (type: 'f64' | 'i64', a: Value): Value => this.op(type, 'convertU', [a]);
  /** A float's bits as an integer of the same width, or the reverse. */
  bits = (a: Value): Value => this.op(SAME_WIDTH[a.type], 'bits', [a]);

  /** At least one of `a` and `b` is a value, which gives the type. */
  select = (condition: Value, a: Arg, b: Arg): Value => {
    const args = this.#alike(a, b);
    return this.op(args[0].type, 'select', [condition, ...args]);
  };

  /** Calls a float64 function of the pool's `MATH_IMPORTS`. Slow: keep it to a rare side of `choose`. */
  host = (name: string, ...args: Value[]): Value => this.append(newValue('f64', 'host', args, { name }));

  load = (access: Access, address: Value): Value =>
    this.append(newValue(laneType(access.scalar), 'load', [address], { access }));

  store(access: Access, address: Value, value: Value): void {
    this.append({ kind: 'store', args: [address, value], access });
  }

  allocate = (access: Access, length: Value, fault: number): Value =>
    this.append(newValue('i32', 'allocate', [length, this.interleave], { access, fault }));

  call(callee: Func, args: Value[], lockstep?: Call['lockstep']): readonly Value[] {
    const results = callee.routine.outputs.map(({ type }) => newValue(type, 'result'));
    return this.append({ kind: 'call', callee, args, results, lockstep }).results;
  }

  checked = (value: Value, failed: Value, fault: number): Value =>
    this.append(newValue(value.type, 'checked', [value, failed], { fault }));

  check(failed: Value, fault: number, details: Value[] = []): void {
    if (failed.constant !== false) this.append({ kind: 'check', failed, fault, details });
  }

  /** Like `select`, but a costly side is skipped when no lane takes it. */
  choose(condition: Value, ifTrue: () => Value[], ifFalse: () => Value[], isRare = false): Value[] {
    if (condition.op === 'const') return condition.constant ? ifTrue() : ifFalse();
    const block: Block = { kind: 'block', body: newSequence(), results: [], isRare };
    this.within(block.body, () => {
      this.branch(condition, () => this.leave(block, ifTrue()));
      block.results = this.leave(block, ifFalse()).values.map(({ type }) => newValue(type, 'result'));
    });
    return this.append(block).results;
  }

  /** Repeats `step` for as long as `test` holds, and returns the last values. */
  repeatWhile(
    initial: Value[],
    test: (values: Value[]) => Value,
    step: (values: Value[]) => Value[],
    isShort = false,
  ): Value[] {
    const fresh = (op: Op): Value[] => initial.map(({ type }) => newValue(type, op));
    const block: Block = { kind: 'block', body: newSequence(), results: fresh('result') };
    const loop: Loop = { kind: 'loop', carried: fresh('carried'), initial, body: newSequence(), isShort };
    this.within(loop.body, () => {
      this.branch(this.not(test(loop.carried)), () => this.leave(block, [...loop.carried]));
      this.exit({ kind: 'repeat', values: step(loop.carried) });
    });
    block.body.steps.push(loop);
    return this.append(block).results;
  }

  /** `body` must end its sequence, with `leave` for example. */
  branch(condition: Value, body: () => void): void {
    const sequence = newSequence();
    this.within(sequence, body);
    this.append({ kind: 'branch', condition, body: sequence });
  }

  leave(target: Block, values: Value[]): Leave {
    return this.exit({ kind: 'leave', target, values });
  }

  exit<E extends Exit>(exit: E): E {
    this.sequence.exit = exit;
    return exit;
  }

  within<T>(sequence: Sequence, build: () => T): T {
    const outer = this.sequence;
    this.sequence = sequence;
    try {
      return build();
    } finally {
      this.sequence = outer;
    }
  }

  append<S extends Step>(step: S): S {
    this.sequence.steps.push(step);
    return step;
  }

  op(type: Type, op: Op, args: Value[]): Value {
    const folded = fold(type, op, args);
    return folded === undefined ? this.append(newValue(type, op, args)) : this.#typed(type, folded);
  }

  /**
   * `Math.fround(x + y)` of two float32s is their float32 sum, since a float64 has over twice their digits and
   * rounding twice then changes nothing. Undefined where `wide` is no such step.
   */
  #inFloat32(wide: Value): Value | undefined {
    const narrowed = ({ op, args, constant }: Value): Value | undefined => {
      if (op === 'const')
        return Math.fround(Number(constant)) === constant ? this.constant('f32', constant) : undefined;
      return op === 'convert' && args[0].type === 'f32' ? args[0] : undefined;
    };
    if (wide.type !== 'f64' || !ROUNDS_ONCE.includes(wide.op)) return narrowed(wide);
    const args = wide.args.map(narrowed);
    return args.every((arg) => arg !== undefined) ? this.op('f32', wide.op, args) : undefined;
  }

  #typed(type: Type, arg: Arg): Value {
    return isValue(arg) ? arg : this.constant(type, arg);
  }

  #alike(a: Arg, b: Arg): Value[] {
    const type = isValue(a) ? a.type : (b as Value).type;
    const args = [this.#typed(type, a), this.#typed(type, b)];
    if (args[1].type !== type) throw new TypeError(`IR operands of types ${type} and ${args[1].type}`);
    return args;
  }

  #binary(op: Op, a: Arg, b: Arg): Value {
    const args = this.#alike(a, b);
    return this.op(args[0].type, op, args);
  }

  #compare(op: Comparison, a: Arg, b: Arg): Value {
    return this.op('bool', op, this.#alike(a, b));
  }
}

const ROUNDS_ONCE: readonly Op[] = ['add', 'sub', 'mul', 'div', 'sqrt', 'neg', 'abs'];

const SAME_WIDTH: Record<Type, Type> = { f64: 'i64', i64: 'f64', f32: 'i32', i32: 'f32', bool: 'bool' };

function asType(type: Type, value: Constant): Constant {
  switch (type) {
    case 'f64':
      return Number(value);
    case 'f32':
      return Math.fround(Number(value));
    case 'i32':
      return Number(value) | 0;
    case 'i64':
      return BigInt.asIntN(64, BigInt(value));
    case 'bool':
      return Boolean(value);
  }
}
