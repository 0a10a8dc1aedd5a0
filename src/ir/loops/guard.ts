/**
 * The code before a fast loop. It finds what stays the same over the loop's rounds and what moves evenly, and tests
 * what a fast loop relies on. Where a test fails, the loop goes on as it was written.
 */
import type { Builder } from '../builder.js';
import type { Loop, Value } from '../ir.js';
import { copyValue, valuesMadeIn } from '../passes/copy.js';
import { roundedFrom, roundToInt32 } from '../rounding.js';

/** An i32 that is `base` in the first round, and moves by a step in each round of some loops. */
export interface Affine {
  readonly base: Value;
  readonly steps: ReadonlyMap<Loop, Value>;
}

/** A carried value that each round moves by the same `step`. */
interface Induction {
  readonly loop: Loop;
  readonly index: number;
  readonly step: Value;
  readonly sign: 1 | -1;
}

export class Guard {
  readonly b: Builder;
  readonly root: Loop;
  /** Leaves the guard unless the condition holds. */
  readonly require: (condition: Value) => void;

  /** Gives what is outside the loop, and its carried values as they are before the fast rounds. */
  readonly #outer: (value: Value) => Value;
  readonly #inside: ReadonlySet<Value>;
  readonly #inductions = new Map<Value, Induction>();
  readonly #invariants = new Map<Value, Value>();
  readonly #moves = new Map<Value, boolean>();
  readonly #affines = new Map<Value, Affine>();
  readonly #firsts = new Map<Value, Value>();

  constructor(b: Builder, root: Loop, outer: (value: Value) => Value, require: (condition: Value) => void) {
    this.b = b;
    this.root = root;
    this.require = require;
    this.#outer = outer;
    this.#inside = valuesMadeIn([root]);
  }

  /** The guard's own copy of a value that is the same in every round. */
  invariant(value: Value): Value | undefined {
    return this.#inside.has(value) ? this.#invariants.get(value) : this.#outer(value);
  }

  /** Computes `value` in the guard if its arguments are there, and says whether they were. */
  takeOut(value: Value): boolean {
    const args = value.args.map((arg) => this.invariant(arg));
    if (!args.every((arg) => arg !== undefined)) return false;
    this.#invariants.set(value, copyValue(this.b, value, args));
    return true;
  }

  /** Call it before the loop's steps are looked at. */
  enter(loop: Loop): void {
    const { exit } = loop.body;
    if (exit.kind !== 'repeat') return;
    loop.carried.forEach((value, index) => {
      const { op, args } = exit.values[index];
      const step = args[0] === value ? args[1] : op === 'add' && args[1] === value ? args[0] : undefined;
      const isCounter = (op === 'add' || op === 'sub') && (value.type === 'i32' || value.type === 'f64');
      if (isCounter && step && !this.#inside.has(step))
        this.#inductions.set(value, { loop, index, step, sign: op === 'add' ? 1 : -1 });
    });
  }

  /** Whether a carried value is known to count in whole steps, or can be required to. */
  isCounter(value: Value): boolean {
    const step = this.#inductions.get(value)?.step;
    return step !== undefined && (value.type === 'i32' || this.#affines.has(value));
  }

  /** Whether a value is affine. A float64 is if its parts are whole, which `affine` then requires. */
  isAffine(value: Value): boolean {
    if (this.invariant(value))
      return value.type === 'i32' || (value.type === 'f64' && Number.isInteger(value.constant ?? 0));
    if (!this.#moves.has(value)) this.#moves.set(value, this.#movesEvenly(value));
    return this.#moves.get(value)!;
  }

  #movesEvenly(value: Value): boolean {
    const { op, type, args } = value;
    const induction = this.#inductions.get(value);
    if (induction) {
      const { loop, index, step } = induction;
      return this.isAffine(step) && (loop === this.root || this.isAffine(loop.initial[index]));
    }
    const rounded = roundedFrom(value);
    if (rounded) return this.isAffine(rounded);
    if (type !== 'i32' && type !== 'f64') return false;
    if (op === 'convert') return args[0].type === 'i32' && this.isAffine(args[0]);
    const isLinear =
      op === 'add' ||
      op === 'sub' ||
      op === 'neg' ||
      (op === 'mul' ? args.some((arg) => this.invariant(arg)) : op === 'shl' && !!this.invariant(args[1]));
    return isLinear && args.every((arg) => this.isAffine(arg));
  }

  /** `value` must be affine. */
  affine(value: Value): Affine {
    if (!this.#affines.has(value)) this.#affines.set(value, this.#affineOf(value));
    return this.#affines.get(value)!;
  }

  /** As `affine`, and a float64 must be so small that its i32 has not wrapped. */
  exactly(value: Value): Affine {
    const affine = this.affine(value);
    if (value.type === 'f64') this.require(this.b.eq(this.b.convert('f64', affine.base), this.first(value)));
    return affine;
  }

  /** An affine value in the first round, in its own type. */
  first(value: Value): Value {
    const induction = this.#inductions.get(value);
    if (induction)
      return induction.loop === this.root
        ? this.#outer(value)
        : this.first(induction.loop.initial[induction.index]);
    const known = this.invariant(value) ?? this.#firsts.get(value);
    if (known) return known;
    this.#firsts.set(
      value,
      copyValue(
        this.b,
        value,
        value.args.map((arg) => this.first(arg)),
      ),
    );
    return this.#firsts.get(value)!;
  }

  #affineOf(value: Value): Affine {
    const { b } = this;
    const invariant = this.invariant(value);
    if (invariant) return { base: this.#whole(invariant), steps: new Map() };
    const induction = this.#inductions.get(value);
    if (induction) {
      const { loop, index, step, sign } = induction;
      const { base, steps } =
        loop === this.root
          ? { base: this.#whole(this.#outer(value)), steps: [] }
          : this.affine(loop.initial[index]);
      return { base, steps: new Map(steps).set(loop, b.mul(this.affine(step).base, sign)) };
    }
    const rounded = roundedFrom(value);
    if (rounded) return this.exactly(rounded);
    const [x, y] = value.args.map((arg) => this.affine(arg));
    const scaled = ({ base, steps }: Affine, scale: (part: Value) => Value): Affine => ({
      base: scale(base),
      steps: new Map([...steps].map(([loop, step]) => [loop, scale(step)])),
    });
    switch (value.op) {
      case 'convert':
        return x;
      case 'neg':
        return scaled(x, (part) => b.mul(part, -1));
      case 'shl':
        return scaled(x, (part) => b.shl(part, y.base));
      case 'mul':
        return y.steps.size === 0
          ? scaled(x, (part) => b.mul(part, y.base))
          : scaled(y, (part) => b.mul(part, x.base));
      default: {
        const op = value.op as 'add' | 'sub';
        const steps = new Map(x.steps);
        for (const [loop, step] of y.steps) steps.set(loop, b[op](x.steps.get(loop) ?? 0, step));
        return { base: b[op](x.base, y.base), steps };
      }
    }
  }

  /** A number as an i32, which it is required to be. */
  #whole(number: Value): Value {
    const { b } = this;
    if (number.type === 'i32') return number;
    if (number.op === 'convert' && number.args[0].type === 'i32') return number.args[0];
    const whole = number.op === 'const' ? b.constant('i32', number.constant!) : roundToInt32(b, number);
    this.require(b.eq(b.convert('f64', whole), number));
    return whole;
  }
}
