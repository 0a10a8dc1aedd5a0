/**
 * Outer numbers are arguments of the code, so that a new value compiles nothing. Where only a constant will do, what
 * is computed from them is worked out now, and each later call checks that it still comes out the same.
 */
import type { Builder } from '../../ir/builder.js';
import { fold } from '../../ir/fold.js';
import type { Constant, Value } from '../../ir/ir.js';
import type { MathLibrary } from '../terms/operators.js';
import { slotOfKey, type HostReads } from '../trace/host-reads.js';

interface Recipe {
  readonly args: readonly Value[];
  readonly compute: (args: Constant[], numbers: readonly number[]) => Constant;
}

const bytes = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

function reinterpret({ type }: Value, x: Constant): Constant {
  if (type === 'i64') return (bytes.setFloat64(0, x as number), bytes.getBigInt64(0));
  if (type === 'f64') return (bytes.setBigInt64(0, x as bigint), bytes.getFloat64(0));
  if (type === 'i32') return (bytes.setFloat32(0, x as number), bytes.getInt32(0));
  return (bytes.setInt32(0, x as number), bytes.getFloat32(0));
}

/** The operations that `fold` leaves alone. */
function compute(value: Value, constants: Constant[]): Constant {
  const [x, y] = constants as number[];
  switch (value.op) {
    case 'select':
      return constants[x ? 1 : 2];
    case 'pmin':
      return y < x ? y : x;
    case 'pmax':
      return x < y ? y : x;
    case 'nearest':
      return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
    case 'mulWide':
      return BigInt(x >>> 0) * BigInt(y >>> 0);
    case 'bits':
      return reinterpret(value, x);
    case 'convert':
      if (value.type !== 'i32') return x;
      if (typeof x === 'bigint') return Number(BigInt.asIntN(32, x));
      return Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, x));
    default: {
      if (value.type === 'i64') return BigInt.asUintN(64, BigInt(x)) >> BigInt(y & 63);
      const args = value.args.map((arg, i): Value => ({ ...arg, op: 'const', constant: constants[i] }));
      return fold(value.type, value.op, args) as Constant;
    }
  }
}

const IN_TYPE: Record<Value['type'], (x: Constant) => Constant> = {
  f64: Number,
  f32: (x) => Math.fround(Number(x)),
  i32: (x) => Number(x) | 0,
  i64: (x) => x,
  bool: Boolean,
};

const NEEDS_RUN_TIME: readonly string[] = ['load', 'host', 'allocate', 'checked'];

function recipeOf(value: Value): Recipe | undefined {
  const { op, args, type, constant } = value;
  if (op === 'const') return { args, compute: () => constant! };
  const slot = op === 'input' ? slotOfKey(value.name!) : undefined;
  if (slot !== undefined) return { args, compute: (_, numbers) => numbers[slot] };
  const isWide =
    type === 'i64'
      ? !['bits', 'mulWide', 'shrU'].includes(op)
      : args[0]?.type === 'i64' && op !== 'convert' && op !== 'bits';
  if (args.length === 0 || isWide || NEEDS_RUN_TIME.includes(op)) return undefined;
  return { args, compute: (constants) => compute(value, constants) };
}

export class Settling {
  readonly #b: Builder;
  readonly #reads: HostReads;
  /** Null for a value that depends on the element. */
  readonly #recipes = new Map<Value, Recipe | null>();
  /** What each call works out, in order. */
  readonly #steps: ((results: Constant[], numbers: readonly number[]) => Constant)[] = [];
  readonly #positions = new Map<Value, number>();
  readonly #results: Constant[] = [];
  readonly #settled = new Set<number>();

  constructor(b: Builder, reads: HostReads) {
    this.#b = b;
    this.#reads = reads;
  }

  /** `math`, with a note of each call, since its code has branches that no recipe follows. */
  noting(math: MathLibrary): MathLibrary {
    const noted = Object.entries(math).map(([name, emit]) => {
      const exactly = (Math[name as never] ?? ((x: number, y: number) => x % y)) as (
        ...args: Constant[]
      ) => number;
      const call = (b: Builder, ...args: Value[]): Value => {
        const result = emit(b, ...args);
        if (!args.includes(result) && args.every((arg) => this.isUniform(arg)))
          this.#recipes.set(result, { args, compute: (constants) => exactly(...constants) });
        return result;
      };
      return [name, call] as const;
    });
    return Object.fromEntries(noted);
  }

  /** Whether `value` is computed from constants and outer numbers alone. */
  isUniform(value: Value): boolean {
    const recipes = this.#recipes;
    for (const pending = [value]; pending.length > 0;) {
      const next = pending.at(-1)!;
      if (!recipes.has(next)) {
        const recipe = recipeOf(next);
        const isKnownToVary = !recipe || recipe.args.some((arg) => recipes.get(arg) === null);
        const open = isKnownToVary ? undefined : recipe.args.find((arg) => !recipes.has(arg));
        if (open) {
          pending.push(open);
          continue;
        }
        recipes.set(next, isKnownToVary ? null : recipe);
      }
      pending.pop();
    }
    return recipes.get(value) !== null;
  }

  /** `value` as a constant if it is uniform, and else as it is. */
  settle(value: Value): Value {
    if (value.op === 'const' || !this.isUniform(value)) return value;
    if (this.#settled.size === 0) this.#checkAtEachCall();
    const position = this.#positionOf(value, this.#reads.numbers());
    this.#settled.add(position);
    return this.#b.constant(value.type, this.#results[position]);
  }

  #positionOf(value: Value, numbers: readonly number[]): number {
    let position = this.#positions.get(value);
    if (position === undefined) {
      const { args, compute } = this.#recipes.get(value)!;
      const from = args.map((arg) => this.#positionOf(arg, numbers));
      const step = stepOf(compute, from, IN_TYPE[value.type]);
      this.#results.push(step(this.#results, numbers));
      this.#positions.set(value, (position = this.#steps.push(step) - 1));
    }
    return position;
  }

  #checkAtEachCall(): void {
    const [steps, expected, settled] = [this.#steps, this.#results, this.#settled];
    this.#reads.assume((numbers) => {
      const results: Constant[] = [];
      for (const step of steps) results.push(step(results, numbers));
      for (const position of settled) if (!Object.is(results[position], expected[position])) return false;
      return true;
    });
  }
}

const stepOf =
  (compute: Recipe['compute'], from: readonly number[], inType: (x: Constant) => Constant) =>
  (results: Constant[], numbers: readonly number[]): Constant =>
    inType(
      compute(
        from.map((position) => results[position]),
        numbers,
      ),
    );
