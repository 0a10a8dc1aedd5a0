/**
 * Computes an integer routine in 16-bit lanes, where the ranges of its values allow it, as in most work on images.
 * A lane holds a value's low 16 bits. That is all that sums, products and stores need; shifts to the right and
 * comparisons need the whole value to fit.
 */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import type { Routine, Value } from '../../../ir/ir.js';
import {
  between,
  bitwiseRange,
  INT32,
  RING,
  storedRange,
  within,
  type Bitwise,
  type Range,
} from '../../../ir/range.js';
import type { Code } from '../encode/code.js';
import { i16x8, i32, v128 } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';

export const HALF_LANES_PER_VECTOR = 8;

const SIGNED = /* @__PURE__ */ between(-32768, 32767);
const UNSIGNED = /* @__PURE__ */ between(0, 65535);
const BYTE = /* @__PURE__ */ between(0, 255);

/** Of vectors alone, with no plain numbers. */
type Instruction = (...operands: Code[]) => Code;

const spanning = (...numbers: number[]): Range => between(Math.min(...numbers), Math.max(...numbers));

function rangeOf({ op, args }: Value, [a, b, c]: readonly Range[]): Range {
  switch (op) {
    case 'select':
      return spanning(b.low, b.high, c.low, c.high);
    case 'min':
    case 'max':
      return between(Math[op](a.low, b.low), Math[op](a.high, b.high));
    case 'add':
    case 'sub':
    case 'mul': {
      const { low, high } = RING[op].range(a, b);
      return within(between(low, high), INT32) ? between(low, high) : INT32;
    }
    default:
      return bitwiseRange(op as Bitwise, a, b, args[1].constant as number | undefined);
  }
}

/** The 16-bit instruction that gives the low bits of `value` from those of its operands, if there is one. */
function instructionFor({ op, type, args }: Value, ranges: readonly Range[]): Instruction | undefined {
  if (type !== 'i32' && type !== 'bool') return undefined;
  const fit = (bounds: Range): boolean => ranges.every((operand) => within(operand, bounds));
  const sign = fit(UNSIGNED) ? 'u' : fit(SIGNED) ? 's' : undefined;
  switch (op) {
    case 'add':
    case 'sub':
    case 'mul':
      return i16x8[op];
    case 'and':
    case 'or':
    case 'xor':
    case 'not':
      return v128[op];
    case 'select':
      return (mask, a, b) => v128.bitselect(a, b, mask);
    case 'eq':
    case 'ne':
      return sign && i16x8[op];
    case 'lt':
    case 'le':
    case 'min':
    case 'max':
      // Processors compare signed lanes in fewer instructions.
      return sign && i16x8[`${op}_${fit(SIGNED) ? 's' : 'u'}`];
    case 'shl':
    case 'shr':
    case 'shrU': {
      const count = args[1].constant as number | undefined;
      if (count === undefined || count < 0 || count >= 16) return undefined;
      const shift =
        op === 'shl'
          ? i16x8.shl
          : sign === 'u'
            ? i16x8.shr_u
            : sign && op === 'shr'
              ? i16x8.shr_s
              : undefined;
      return shift && ((a) => shift(a, i32.const(count)));
    }
    default:
      return undefined;
  }
}

export class HalfLanes {
  readonly #routine: Routine;
  readonly #scalarOf: (input: Value) => ScalarName | undefined;
  readonly #ranges = new Map<Value, Range>();
  readonly #instructions = new Map<Value, Instruction>();

  private constructor(routine: Routine, scalarOf: (input: Value) => ScalarName | undefined) {
    this.#routine = routine;
    this.#scalarOf = scalarOf;
  }

  /** Undefined if the routine does not fit. `scalarOf` gives the type of each input that lies side by side in memory. */
  static of(routine: Routine, scalarOf: (input: Value) => ScalarName | undefined): HalfLanes | undefined {
    const lanes = new HalfLanes(routine, scalarOf);
    const fits =
      routine.steps.every((step) => step.kind === 'value' && lanes.#admit(step)) &&
      routine.outputs.every((output) => lanes.#rangeOf(output));
    return fits ? lanes : undefined;
  }

  /** Appends the routine's code, and the stores of its outputs as `scalars`. */
  emit(
    writer: FunctionWriter,
    code: Code[],
    lanes: number,
    addressOf: (inputOrOutput: Value | number) => readonly [Code, number],
    scalars: readonly ScalarName[],
  ): void {
    const simd = writer.simd(lanes);
    const held = new Map<Value, Code[]>();
    const hold = (parts: Code[]): Code[] => parts.map((part) => writer.fn.hold(code, part, 'v128'));
    const pin = (vector: Code): Code => writer.pin(writer.prologue, vector, 'v128');
    const make = (value: Value): Code[] =>
      value.op === 'input'
        ? hold(simd.loadHalves(this.#scalarOf(value)!, ...addressOf(value)))
        : simd.halfConstant(value.type === 'bool' ? -Number(value.constant) : Number(value.constant), pin);
    const partsOf = (value: Value): Code[] => held.get(value) ?? held.set(value, make(value)).get(value)!;
    for (const [value, instruction] of this.#instructions) {
      const args = value.args.map(partsOf);
      held.set(value, hold(args[0].map((_, i) => instruction(...args.map((parts) => parts[i])))));
    }
    const { outputs } = this.#routine;
    outputs.map(partsOf).forEach((parts, i) => {
      const [address, offset] = addressOf(i);
      const isByte = within(this.#rangeOf(outputs[i]), BYTE);
      code.push(simd.storeHalves(scalars[i], address, parts, isByte ? undefined : pin, offset));
    });
  }

  #admit(value: Value): boolean {
    const ranges = value.args.map((arg) => this.#rangeOf(arg));
    if (!ranges.every((known) => known !== undefined)) return false;
    const instruction = instructionFor(value, ranges);
    if (!instruction) return false;
    this.#instructions.set(value, instruction);
    // A mask's lane is 0 or −1.
    this.#ranges.set(value, value.type === 'bool' ? SIGNED : rangeOf(value, ranges));
    return true;
  }

  #rangeOf(value: Value): Range | undefined {
    if (value.type !== 'i32' && value.type !== 'bool') return undefined;
    if (value.op === 'const') return spanning(Number(value.constant));
    if (value.op !== 'input') return this.#ranges.get(value);
    const scalar = this.#scalarOf(value);
    // A stored boolean may be any byte.
    return scalar && bytesOf(scalar) <= 2 ? (storedRange(scalar) ?? BYTE) : undefined;
  }
}
