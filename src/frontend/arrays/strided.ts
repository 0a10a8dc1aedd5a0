/** Arrays of one dtype at even strides: operands, their rows and parts, and typed scratch arrays. */
import { layoutOf, type Layout } from '../../array/layout.js';
import { bytesOf, TYPED_ARRAYS, type ScalarName } from '../../array/scalars.js';
import { accessTo, type Access, type Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { outerWrite } from '../terms/forms.js';
import { constant } from '../terms/numbers.js';
import {
  arrayFields,
  describeTerm,
  isPrimitive,
  opaque,
  Tag,
  UNDEFINED,
  type NumberTerm,
  type Primitive,
  type Term,
} from '../terms/term.js';
import { callTerm } from '../trace/array-methods.js';
import type { Context } from '../trace/context.js';
import { newObject, requireIndex } from '../trace/objects.js';
import { readElementAt, writeElement, type ElementPlace } from './elements.js';
import { allocatePlain } from './plain.js';
import { assignRow, noteRow, requireUnmoved } from './row-swap.js';
import type { ScratchSite } from './sites.js';
import { USUAL_MAX_LENGTH, type SpanType } from './span-type.js';
import { allocateScratch, lengthTerm, Span, stepped } from './span.js';

export class StridedType implements SpanType {
  readonly layout: Layout;
  readonly rank: number;
  /** For each column. */
  readonly accesses: readonly Access[];
  readonly maxLength: number;
  readonly readOnly: Refusal | undefined;
  /** The caller passed `Array`s, which convert nothing that is stored in them. */
  readonly isPlain?: boolean;

  constructor({ layout, rank, accesses, maxLength, readOnly, isPlain }: Omit<StridedType, keyof SpanType>) {
    this.layout = layout;
    this.rank = rank;
    this.accesses = accesses;
    this.maxLength = maxLength;
    this.readOnly = readOnly;
    this.isPlain = isPlain;
  }

  get family(): string {
    return `strided ${this.layout.id} ${this.rank}`;
  }

  get signature(): string {
    const names = this.accesses[0].buffers.map(({ name }) => name).sort();
    return `${this.family} ${names.join()} ${this.maxLength} ${!this.readOnly} ${!this.isPlain}`;
  }

  union(other: StridedType): StridedType {
    const accesses = this.accesses.map(({ scalar, buffers }, i) => {
      const byName = new Map(
        [...buffers, ...other.accesses[i].buffers].map((buffer) => [buffer.name, buffer]),
      );
      return accessTo(scalar, ...byName.values());
    });
    const maxLength = Math.max(this.maxLength, other.maxLength);
    const [readOnly, isPlain] = [this.readOnly ?? other.readOnly, this.isPlain || other.isPlain];
    return new StridedType({ ...this, accesses, maxLength, readOnly, isPlain });
  }
}

export interface Placement {
  /** The position among a call's operands of the array that this is the whole of, or −1. */
  readonly operand: Value;
  /** Of the first element, in each column. */
  readonly addresses: readonly Value[];
  readonly extents: readonly Value[];
  /** In elements. */
  readonly strides: readonly Value[];
}

export const stridedSpan = (
  context: Context,
  type: StridedType,
  place: Omit<Placement, 'operand'> & Partial<Placement>,
): Strided =>
  new Strided(context, type, [
    place.operand ?? context.b.constant('i32', -1),
    ...place.addresses,
    ...place.extents,
    ...place.strides,
  ]);

export class Strided extends Span<StridedType> {
  /** Rows are plain arrays in JavaScript, and what they hold is typed. */
  readonly list = this.scalar && !this.type.isPlain ? 'typed' : 'plain';

  override get usage(): string {
    return this.type.rank === 0
      ? 'It has no axes: read it with .get(), and write it with .set(value).'
      : 'Read it as a[i] and a.length, or with the methods of typed arrays. Its length is fixed, but a copy can grow: [...a].';
  }

  get place(): Placement {
    const { rank, accesses } = this.type;
    const [operand, ...rest] = this.values;
    return {
      operand,
      addresses: rest.splice(0, accesses.length),
      extents: rest.splice(0, rank),
      strides: rest,
    };
  }

  get className(): string | undefined {
    return this.list === 'typed' ? (TYPED_ARRAYS[this.scalar!] as { name?: string }).name : undefined;
  }

  /** The type of its elements, if they are numbers or booleans. */
  get scalar(): ScalarName | undefined {
    const { rank, layout, accesses } = this.type;
    return rank === 1 && layout.kind === 'scalar' ? accesses[0].scalar : undefined;
  }

  length(): NumberTerm {
    const [extent] = this.place.extents;
    if (extent) return lengthTerm(this.context.b, extent, this.type.maxLength);
    throw new Refusal(
      'BAD_INDEX',
      'This array has no axes.',
      'Read it with .get(), and write it with .set(value).',
    );
  }

  override member(key: string): Term | undefined {
    const { context, type } = this;
    const { b } = context;
    const { extents } = this.place;
    const count = (value: Value): Term => lengthTerm(b, value, type.maxLength);
    if (key === 'shape') return newObject(context, arrayFields(extents.map(count)), outerWrite());
    if (key === 'size')
      return count(extents.reduce((size, extent) => b.mul(size, extent), b.constant('i32', 1)));
    if (key === 'BYTES_PER_ELEMENT' && this.scalar) return constant(b, bytesOf(this.scalar));
    if (key === 'get')
      return opaque('`get`', { call: (index) => this.#element(this.#addressesOf(index, key)) });
    if (key !== 'set') return super.member(key);
    const set = (args: readonly Term[]): Term => {
      // A typed array's own `set` takes an array first.
      if (type.rank > 0 && args[0] && !isPrimitive(args[0])) return callTerm(super.member(key)!, args);
      this.requireWritable();
      writeElement(context, this.#at(this.#addressesOf(args.slice(0, -1), key)), args.at(-1) ?? UNDEFINED);
      return UNDEFINED;
    };
    return opaque('`set`', { call: set });
  }

  requireWritable(): void {
    if (this.type.readOnly) throw this.type.readOnly;
  }

  load(position: Value): Term {
    const addresses = this.addressesAt(position);
    if (this.type.rank === 1) return this.#element(addresses);
    const { extents, strides } = this.place;
    const type = new StridedType({ ...this.type, rank: this.type.rank - 1 });
    const place = { addresses, extents: extents.slice(1), strides: strides.slice(1) };
    return noteRow(this.context, stridedSpan(this.context, type, place));
  }

  store(position: Value, term: Term): void {
    if (this.type.isPlain && this.scalar && isPrimitive(term)) this.#requireHeldType(term);
    if (this.type.rank === 1) return writeElement(this.context, this.#at(this.addressesAt(position)), term);
    const row = this.load(position) as Strided;
    assignRow(
      this.context,
      row.place,
      row.type,
      term instanceof Strided && term.signature === row.signature ? term.place : undefined,
    );
  }

  allocateLike(length: Value, site: ScratchSite): Span {
    const { context, scalar, type } = this;
    if (scalar && (!type.isPlain || site.staysStrided))
      return allocateTyped(context, scalar, length, site, type.isPlain);
    site.copiesOperand = !site.staysStrided && (scalar === 'float64' || scalar === 'bool');
    if (scalar || type.rank > 1) return allocatePlain(context, length, site);
    const fix = 'Collect their indices, or copy a field: a.map((element) => element.x).';
    throw new Refusal('UNSUPPORTED', 'Kernels cannot make a new array of structs or vectors.', fix);
  }

  /** From position `start` on, for `length` elements. */
  part(start: Value, length: Value): Strided {
    const { extents, strides } = this.place;
    return stridedSpan(this.context, this.type, {
      addresses: this.addressesAt(start),
      extents: extents.with(0, length),
      strides,
    });
  }

  addressesAt(position: Value, axis = 0, from = this.place.addresses): Value[] {
    requireUnmoved(this);
    const stride = this.place.strides[axis];
    return from.map((address, i) =>
      stepped(this.context.b, this.type.accesses[i].scalar, address, position, stride),
    );
  }

  /** A plain array would keep a value of another type as it is, and its copy here cannot. */
  #requireHeldType(term: Primitive): void {
    const { b, faults, site } = this.context;
    const [held, other] =
      this.scalar === 'bool' ? (['boolean', 'number'] as const) : (['number', 'boolean'] as const);
    if (term.kind === held || (term.kind === 'undefined' && term.mistake)) return;
    const why = new Refusal(
      'UNSUPPORTED',
      `This plain array holds ${held}s, and cannot be given ${term.kind === 'mixed' ? 'another type' : describeTerm(term)}.`,
      `Store a ${held}${term.kind === other ? `, or fill the array with ${other}s first` : ''}.`,
    );
    if (term.kind !== 'mixed') throw why;
    b.check(
      b.ne(term.tag, Tag[held]),
      faults.add(() => why.at(site)),
    );
  }

  #addressesOf(args: readonly Term[], method: string): readonly Value[] {
    const { addresses, extents } = this.place;
    return requireIndex(args, this.type.rank, method).reduce((from, index, axis) => {
      const position = this.positionOf(index, lengthTerm(this.context.b, extents[axis], this.type.maxLength));
      return this.addressesAt(position, axis, from);
    }, addresses);
  }

  #at(addresses: readonly Value[]): ElementPlace {
    const { layout, accesses, readOnly } = this.type;
    return { layout, accesses, addresses, readOnly };
  }

  #element(addresses: readonly Value[]): Term {
    return readElementAt(this.context, this.#at(addresses));
  }
}

/** A typed scratch array, whose elements hold anything. */
export function allocateTyped(
  context: Context,
  scalar: ScalarName,
  length: Value,
  site: ScratchSite,
  isPlain?: boolean,
): Strided {
  const access = accessTo(scalar, site.buffer());
  const type = new StridedType({
    layout: layoutOf(scalar),
    rank: 1,
    accesses: [access],
    maxLength: USUAL_MAX_LENGTH,
    readOnly: undefined,
    isPlain,
  });
  const addresses = [allocateScratch(context, access, length)];
  return stridedSpan(context, type, { addresses, extents: [length], strides: [context.b.interleave] });
}
