/**
 * Computes an integer routine in 16-bit lanes, where the ranges of its values allow it, as in most work on images.
 * A lane holds a value's low 16 bits. That is all that sums, products and stores need; shifts to the right and
 * comparisons need the whole value to fit.
 */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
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
import { constantBytes, i16x8, i32, i8x16, v128, VECTOR_BYTES } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';
import { pairs } from './lanes.js';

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

  /** Appends the routine's code, and returns its outputs as `scalars` lie in memory. */
  emit(
    writer: FunctionWriter,
    code: Code[],
    lanes: number,
    addressOf: (input: Value) => readonly [Code, number],
    scalars: readonly ScalarName[],
  ): Code[][] {
    const vectors = range(lanes / HALF_LANES_PER_VECTOR);
    const held = new Map<Value, Code[]>();
    const hold = (parts: Code[]): Code[] => parts.map((part) => writer.fn.hold(code, part, 'v128'));
    const constant = (number: number): Code =>
      writer.pin(
        writer.prologue,
        v128.const(constantBytes((view) => view.setInt16(0, number, true), 2, VECTOR_BYTES)),
        'v128',
      );
    const make = (value: Value): Code[] => {
      if (value.op === 'input')
        return hold(vectors.map((i) => load(this.#scalarOf(value)!, addressOf(value), i)));
      const pinned = constant(value.type === 'bool' ? -Number(value.constant) : Number(value.constant));
      return vectors.map(() => pinned);
    };
    const partsOf = (value: Value): Code[] => held.get(value) ?? held.set(value, make(value)).get(value)!;
    for (const [value, instruction] of this.#instructions) {
      const args = value.args.map(partsOf);
      held.set(value, hold(vectors.map((i) => instruction(...args.map((parts) => parts[i])))));
    }
    return this.#routine.outputs.map((output, i) => {
      const parts = partsOf(output);
      if (bytesOf(scalars[i]) === 2) return parts;
      // Narrowing saturates, so the upper bits go first.
      const lowBits = within(this.#rangeOf(output), BYTE) ? undefined : constant(BYTE.high);
      const bytes = lowBits ? parts.map((part) => v128.and(part, lowBits)) : parts;
      return pairs(bytes.length === 1 ? [bytes[0], bytes[0]] : bytes, i8x16.narrow_i16x8_u);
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

function load(scalar: ScalarName, [address, offset]: readonly [Code, number], vector: number): Code {
  if (bytesOf(scalar) === 2) return v128.load(address, offset + VECTOR_BYTES * vector);
  return (scalar === 'int8' ? v128.load8x8_s : v128.load8x8_u)(
    address,
    offset + HALF_LANES_PER_VECTOR * vector,
  );
}
