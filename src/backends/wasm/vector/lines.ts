/**
 * A line is an i32 that rises evenly from one lane to the next, as the addresses of neighbouring elements do.
 * It is kept as two scalars, so that a load through it can take a whole vector.
 */
import { range } from '../../../array/shape.js';
import { newValue } from '../../../ir/builder.js';
import type { Value } from '../../../ir/ir.js';
import type { Code } from '../encode/code.js';
import { i32x4 } from '../encode/instructions.js';
import { outerHome } from './hoisting.js';
import type { Bundle, Home } from './lanes.js';
import { scalarOperation } from './operations.js';
import { homeIn, type Registers, type Variable } from './registers.js';

export interface Line {
  readonly first: Bundle;
  /** A constant where the analysis knows it. */
  readonly step: Bundle;
}

export class Lines {
  readonly #registers: Registers;
  readonly #steps: ReadonlyMap<Value, number>;
  readonly #lines = new Map<Value, Line>();

  constructor(registers: Registers, steps: ReadonlyMap<Value, number>) {
    this.#registers = registers;
    this.#steps = steps;
  }

  isLine(value: Value): boolean {
    return this.#steps.has(value);
  }

  of(value: Value): Line | undefined {
    return this.#lines.get(value);
  }

  /** A value that is the same in every lane is a line that does not rise. */
  flat(first: Bundle): Line {
    return { first, step: this.#constant(0) };
  }

  /** `step` is run only if it is not known already. */
  define(value: Value, home: Home, first: Code, step: Code): void {
    const scalar = (code: Code): Bundle => this.#registers.define(home, 'i32', false, [code]);
    this.#lines.set(value, { step: this.#knownStep(value) ?? scalar(step), first: scalar(first) });
  }

  /** `value` adds or subtracts two lines, or scales one by a flat one. */
  compute(value: Value, [a, b]: readonly Line[], code: Code[]): void {
    const home = outerHome([a.first, a.step, b.first, b.step]) ?? homeIn(code);
    const apply = (x: Bundle, y: Bundle): Code => scalarOperation(value, [x.parts[0], y.parts[0]]);
    const isSum = value.op === 'add' || value.op === 'sub';
    const step = isSum
      ? apply(a.step, b.step)
      : this.isLine(value.args[0])
        ? apply(a.step, b.first)
        : apply(a.first, b.step);
    this.define(value, home, apply(a.first, b.first), step);
  }

  /** The variables that hold a block's result, or a loop's carried value, that is a line. */
  variablesFor(value: Value, home: Home): Variable[] {
    const known = this.#knownStep(value);
    const variables = range(known ? 1 : 2).map(() => this.#registers.variable(home, 'i32', false));
    this.#lines.set(value, { first: variables[0], step: known ?? variables[1] });
    return variables;
  }

  /** What to put in the variables of `target`. */
  sentTo(target: Value, { first, step }: Line): Bundle[] {
    return this.#knownStep(target) ? [first] : [first, step];
  }

  asVectors({ first, step }: Line): Bundle {
    const { simd } = this.#registers;
    const [firsts, steps] = [first, step].map(({ parts }) => simd.splat('i32', parts[0]));
    const parts = simd.laneNumbers().map((numbers) => i32x4.add(firsts, i32x4.mul(steps, numbers)));
    return this.#registers.define(first.home, 'i32', true, parts);
  }

  #knownStep(value: Value): Bundle | undefined {
    const step = this.#steps.get(value)!;
    return Number.isNaN(step) ? undefined : this.#constant(step);
  }

  #constant(constant: number): Bundle {
    return this.#registers.of(newValue('i32', 'const', [], { constant: constant | 0 }));
  }
}
