/** A span is the term for an array in memory: an operand, a part of one, or scratch. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { MemoryError, ShapeError } from '../../errors.js';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Access, Value } from '../../ir/ir.js';
import { between, INT32, UINT32, within } from '../../ir/range.js';
import { isKeptByRounding, roundToInt32 } from '../../ir/rounding.js';
import type { ExplainFault } from '../faults.js';
import { excerpt, type Site } from '../source/diagnostics.js';
import { asFloat64, integer, toInt32 } from '../terms/numbers.js';
import {
  Precision,
  type Indexed,
  type Movable,
  type NumberTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { nearestNumber } from '../terms/wide.js';
import type { Context } from '../trace/context.js';
import { narrowIndex } from '../trace/counters.js';
import { checkBounds } from '../trace/objects.js';
import type { ScratchSite } from './sites.js';
import { USUAL_MAX_LENGTH, type SpanType } from './span-type.js';

export abstract class Span<Type extends SpanType = SpanType> implements Opaque, Indexed, Movable {
  readonly kind = 'opaque';
  readonly name = 'an array';
  readonly born = takeId();
  readonly indexed = this;
  readonly movable = this;

  readonly context: Context;
  readonly type: Type;
  /** All i32s. */
  readonly values: readonly Value[];

  constructor(context: Context, type: Type, values: readonly Value[]) {
    this.context = context;
    this.type = type;
    this.values = values;
  }

  abstract length(): NumberTerm;
  /** `position` is in range. */
  abstract load(position: Value): Term;
  abstract store(position: Value, term: Term): void;
  /** A new array of this one's kind, whose elements hold anything. */
  abstract allocateLike(length: Value, site: ScratchSite): Span;
  /** Throws unless the elements may be written. */
  abstract requireWritable(): void;

  get usage(): string {
    return 'Read it as a[i] and a.length, or with the methods of arrays.';
  }

  get signature(): string {
    return this.type.signature;
  }

  member(key: string): Term | undefined {
    return key === 'length' ? this.length() : this.context.arrayMethod(this, key);
  }

  read(index: NumberTerm): Term {
    return this.load(this.positionOf(index));
  }

  write(index: NumberTerm, term: Term): void {
    this.requireWritable();
    this.store(this.positionOf(index), term);
  }

  union(other: Movable): Movable | undefined {
    const { type } = other as Span<Type>;
    return type.family === this.type.family
      ? this.withType(this.type.union(type) as Type, this.values)
      : undefined;
  }

  withValues(values: readonly Value[]): this {
    return this.withType(this.type, values);
  }

  withType(type: Type, values: readonly Value[]): this {
    return new (this.constructor as new (...args: unknown[]) => this)(this.context, type, values);
  }

  /** Checks an index. A loop can then be freed of the checks, which is why they keep to two plain forms. */
  positionOf(index: NumberTerm, extent = this.length()): Value {
    const { context } = this;
    const { b } = context;
    const number = nearestNumber(index);
    // As an unsigned number, a negative one is out of range too.
    const bits = within(number.range, between(INT32.low, UINT32.high, true)) ? number.bits : undefined;
    const position =
      bits ?? (number.value.op === 'const' ? toInt32(b, number) : roundToInt32(b, asFloat64(b, number)));
    const isWhole = bits ? b.constant('bool', true) : isKeptByRounding(b, asFloat64(b, number), position);
    checkBounds(context, isWhole, [number], [extent.value], b.ltU(position, extent.value));
    if (bits && position.op !== 'const') narrowIndex(b, context.flow.state, position, extent.range!);
    return position;
  }
}

export const lengthTerm = (b: Builder, length: Value, most = USUAL_MAX_LENGTH): NumberTerm =>
  integer(b, length, between(0, most), Precision.adaptive);

/** The address `steps` strides on from `address`. A stride counts elements. */
export const stepped = (b: Builder, scalar: ScalarName, address: Value, steps: Value, stride: Value): Value =>
  b.add(address, b.shl(b.mul(steps, stride), Math.log2(bytesOf(scalar))));

/** Up to this many, a known number of rounds is written out. */
const MAX_UNROLLED = 16;

/** Calls `round` for each i32 from `start` to below `end`. It may not change the tracer's state. */
export function countUp(b: Builder, start: Value, end: Value, round: (position: Value) => void): void {
  const [first, rounds] = [Number(start.constant), Number(end.constant) - Number(start.constant)];
  if (rounds <= MAX_UNROLLED) for (let i = 0; i < rounds; i++) round(b.constant('i32', first + i));
  else
    b.repeatWhile(
      [start],
      ([i]) => b.lt(i, end),
      ([i]) => (round(i), [b.add(i, 1)]),
    );
}

function explainScratch(site: Site): ExplainFault {
  return ([wanted, room]) =>
    new MemoryError(
      'SCRATCH_FULL',
      `This array needs ${wanted} bytes of scratch, and at most ${room} are left.\n${excerpt(site)}\n` +
        'Reuse one array where a loop makes many, pass it as an operand, or raise the option maxScratch.',
    );
}

/** Room for `length` elements in the thread's arena. */
export const allocateScratch = ({ b, faults, site }: Context, access: Access, length: Value): Value =>
  b.allocate(access, length, faults.add(explainScratch(site)));

/** The i32 length of a new array, from what a kernel asks for. Typed arrays drop a fraction; plain ones refuse it. */
export function checkedLength(
  { b, faults, site }: Context,
  wanted: NumberTerm,
  scalar: ScalarName,
  truncates: boolean,
): Value {
  if (wanted.bits && within(wanted.range, between(0, USUAL_MAX_LENGTH))) return wanted.bits;
  const given = asFloat64(b, wanted);
  const length = b.trunc(given);
  const explainLength: ExplainFault = ([number]) =>
    new ShapeError(
      'BAD_SHAPE',
      `An array's length is a whole number, not negative; got ${number}.\n${excerpt(site)}`,
    );
  b.check(b.not(b.and(b.ge(length, 0), truncates || b.eq(length, given))), faults.add(explainLength), [
    given,
  ]);
  const sizes = [length, b.constant('f64', USUAL_MAX_LENGTH)].map((count) => b.mul(count, bytesOf(scalar)));
  b.check(b.gt(length, USUAL_MAX_LENGTH), faults.add(explainScratch(site)), sizes);
  return wanted.bits ?? roundToInt32(b, length);
}
