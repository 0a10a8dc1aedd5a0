/** The numbers that a shader is given. What is computed from them alone is computed here, in JavaScript. */
import { FLOAT_ARITHMETIC } from '../../ir/fold.js';
import { isFloat, type Op, type Value } from '../../ir/ir.js';
import type { NestSpec } from '../../ir/launch/nests.js';
import type { Holder } from './precision.js';
import type { ShaderArgs } from './spec.js';

type Compute = (...args: number[]) => number;

const OPERATIONS: Partial<Record<Op, Compute>> = {
  ...FLOAT_ARITHMETIC,
  pmin: (a, b) => (b < a ? b : a),
  pmax: (a, b) => (a < b ? b : a),
  convert: (a) => a,
};

function operationOf({ op, name }: Value): Compute | undefined {
  if (op !== 'host') return OPERATIONS[op];
  return name === 'remainder' ? (a, b) => a % b : (Math as unknown as Record<string, Compute>)[name!];
}

const view = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** A number's words, the low one first. */
export function encode(holder: Holder, number: number | bigint): number[] {
  if (holder === 'wide') view.setFloat64(0, Number(number), true);
  else if (holder === 'f32') view.setFloat32(0, Number(number), true);
  else if (holder === 'i64') view.setBigInt64(0, BigInt(number), true);
  else view.setInt32(0, Number(number), true);
  return (holder === 'wide' || holder === 'i64' ? [0, 4] : [0]).map((at) => view.getUint32(at, true));
}

/** The expression for a number that is held in `words`. */
export function decode(holder: Holder, words: readonly string[]): string {
  if (words.length === 2) return `vec2u(${words.join(', ')})`;
  return holder === 'bool' ? `(${words[0]} != 0u)` : `bitcast<${holder}>(${words[0]})`;
}

export class Uniforms {
  readonly words: ((args: ShaderArgs) => number)[] = [];
  readonly #inputs: NestSpec['inputs'];
  readonly #expressions = new Map<string, string>();
  readonly #isUniform = new Map<Value, boolean>();
  readonly #computed = new WeakMap<ShaderArgs, Map<Value, number>>();

  constructor({ inputs }: NestSpec) {
    this.#inputs = inputs;
  }

  /** A u32. Equal names share a word. */
  word(name: string, take: (args: ShaderArgs) => number): string {
    if (!this.#expressions.has(name)) {
      const index = this.words.push(take) - 1;
      this.#expressions.set(name, `args[${index >> 2}].${'xyzw'[index & 3]}`);
    }
    return this.#expressions.get(name)!;
  }

  number(name: string, holder: Holder, take: (args: ShaderArgs) => number): string {
    const words = encode(holder, 0).map((_, i) =>
      this.word(`${name} ${holder} ${i}`, (args) => encode(holder, take(args))[i]),
    );
    return decode(holder, words);
  }

  has(value: Value): boolean {
    if (!this.#isUniform.has(value)) {
      const { op, type, name, args } = value;
      const from = op === 'input' ? this.#inputs[name!]?.from : undefined;
      const isComputed =
        isFloat(type) && operationOf(value) !== undefined && args.every((arg) => this.has(arg));
      this.#isUniform.set(value, op === 'const' || from === 'value' || from === 'number' || isComputed);
    }
    return this.#isUniform.get(value)!;
  }

  /** `value`, which it `has`; or what `adjust` makes of it. */
  read(value: Value, holder: Holder, adjust?: { name: string; compute: Compute }): string {
    return this.number(`${value.id} ${adjust?.name}`, holder, (args) => {
      const number = this.#compute(value, args);
      return adjust ? adjust.compute(number) : number;
    });
  }

  #compute(value: Value, args: ShaderArgs): number {
    if (value.op === 'const') return Number(value.constant);
    if (!this.#computed.has(args)) this.#computed.set(args, new Map());
    const known = this.#computed.get(args)!;
    if (!known.has(value)) {
      const input = value.op === 'input' ? this.#inputs[value.name!] : undefined;
      const number = input
        ? (input.from === 'value' ? args.values : args.numbers)[input.index]
        : operationOf(value)!(...value.args.map((arg) => this.#compute(arg, args)));
      known.set(
        value,
        value.type === 'f32' ? Math.fround(number) : value.type === 'i32' ? number | 0 : number,
      );
    }
    return known.get(value)!;
  }
}
