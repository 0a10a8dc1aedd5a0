/**
 * Plain arrays in scratch memory: `Array(n)`, and literals that grow. An element is a float64. Anything but a number
 * is a signalling NaN, which no arithmetic gives: its upper word holds a `Tag`, and its lower one a boolean, the
 * address of the values of a row, or 1 for the `undefined` that is a hole.
 */
import type { Builder } from '../../ir/builder.js';
import { accessTo, type Access, type Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { originsOf } from '../terms/forms.js';
import { asFloat64, float, tagOf, tagsOf, toBit, toNumber, truthy } from '../terms/numbers.js';
import {
  boolean,
  HOLE,
  isPrimitive,
  Precision,
  Tag,
  UNDEFINED,
  wrongKind,
  type NumberTerm,
  type Term,
} from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { PATH_ENDED } from '../trace/flow.js';
import { checkBounds } from '../trace/objects.js';
import { noteKeptRow } from './row-swap.js';
import { TRACE_AGAIN, type RowType, type ScratchSite } from './sites.js';
import type { SpanType } from './span-type.js';
import { allocateScratch, checkedLength, countUp, lengthTerm, Span, stepped } from './span.js';
import { Strided, StridedType } from './strided.js';

export const BOXED = 0x7ff40000;

/** The words of a growing array's header. */
const HEADER = ['address', 'length', 'capacity'] as const;
type HeaderWord = (typeof HEADER)[number];
const MIN_CAPACITY = 8;

/** For the elements that are being moved by a method that keeps holes: whether each is one. */
const holes = new WeakMap<Term, Value>();

export class PlainType implements SpanType {
  readonly family = 'plain';
  readonly sites: readonly ScratchSite[];
  /** Whether some elements may never have been set. */
  readonly hasHoles: boolean;

  constructor(sites: readonly ScratchSite[], hasHoles: boolean) {
    this.sites = sites;
    this.hasHoles = hasHoles;
  }

  get grows(): boolean {
    return this.sites[0].grows;
  }

  get tags(): number {
    return this.sites.reduce((tags, site) => tags | site.tags, this.hasHoles ? Tag.undefined : 0);
  }

  get row(): RowType | undefined {
    return this.sites.flatMap(({ row }) => row ?? []).reduce<RowType | undefined>(unitedRows, undefined);
  }

  get signature(): string {
    return `plain ${this.sites
      .map(({ name }) => name)
      .sort()
      .join()} ${this.hasHoles}`;
  }

  union(other: PlainType): PlainType {
    const united = new PlainType(
      [...new Set([...this.sites, ...other.sites])],
      this.hasHoles || other.hasHoles,
    );
    if (this.grows || other.grows) united.requireGrowth();
    return united;
  }

  requireGrowth(): void {
    this.sites.find(({ grows }) => !grows)?.learn({ grows: true });
  }
}

function unitedRows(known: RowType | undefined, other: RowType): RowType {
  if (!known) return other;
  if (known.type.family !== other.type.family) {
    const fix = 'Make them all plain arrays, or all typed arrays of one type.';
    throw new Refusal('FORM_DEPENDS_ON_BRANCH', 'The rows of this array are of different kinds.', fix);
  }
  return {
    type: known.type.union(other.type),
    fixed: known.fixed.map((value, i) => (value === other.fixed[i] ? value : undefined)),
  };
}

const rowSignature = (row?: RowType): string => `${row?.type.signature} ${row?.fixed.join()}`;

/** Its values are its address and its length; or, if it grows, the address of a header that has them. */
export class Plain extends Span<PlainType> {
  readonly list = 'plain';
  #keepsHoles = false;

  length(): NumberTerm {
    return lengthTerm(this.context.b, this.#get('length'));
  }

  requireWritable(): void {
    // Scratch is the kernel's own.
  }

  /** The same array, whose holes stay holes where they are stored. */
  keepingHoles(): Plain {
    const same = this.withValues(this.values);
    same.#keepsHoles = true;
    return same;
  }

  /** Whether an element may be a hole, or hold undefined. */
  mayHoldUndefined(): boolean {
    for (const site of this.type.sites) site.wasRead = true;
    return (this.type.tags & Tag.undefined) !== 0;
  }

  isHole(position: Value): Value {
    const { b } = this.context;
    if (!this.mayHoldUndefined()) return b.constant('bool', false);
    return b.eq(b.bits(b.load(this.#slots, this.addressOf(position))), b.bits(boxedHole(b)));
  }

  matchKind(other: unknown): void {
    if (other instanceof Strided)
      this.type.sites.find((site) => site.copiesOperand && !site.grows)?.learn({ staysStrided: true });
  }

  load(position: Value): Term {
    const term = this.#load(position);
    if (this.#keepsHoles && term.kind === 'mixed') holes.set(term, this.isHole(position));
    return term;
  }

  #load(position: Value): Term {
    const { b } = this.context;
    for (const site of this.type.sites) site.noteRead();
    const { sites, tags, row } = this.type;
    if (tags === 0) {
      // Nothing is ever stored, so the array is empty.
      checkBounds(this.context, b.constant('bool', false), [lengthTerm(b, position)], [this.#get('length')]);
      throw PATH_ENDED;
    }
    if (tags === Tag.undefined && !this.#keepsHoles) return UNDEFINED;
    const precision = Math.max(...sites.map((site) => site.precision)) as Precision;
    const numberIn = (value: Value): NumberTerm =>
      float(precision === Precision.float32 ? b.convert('f32', value) : value, precision);
    const raw = b.load(this.#slots, this.addressOf(position));
    if (tags === Tag.number) return numberIn(raw);
    const payload = b.convert('i32', b.bits(raw));
    if (tags === Tag.boolean) return boolean(b.ne(payload, 0));
    if (tags === Tag.object) return this.#rowAt(payload, row!);
    const boxedTag = b.sub(b.convert('i32', b.shrU(b.bits(raw), 32)), BOXED);
    const isBoxed = b.ltU(boxedTag, 2 * Tag.object);
    const tag = b.select(isBoxed, boxedTag, Tag.number);
    const unboxed =
      tags & (Tag.boolean | Tag.null)
        ? b.select(b.eq(tag, Tag.undefined), NaN, b.convert('f64', payload))
        : b.constant('f64', NaN);
    // What is no row reads its values from page 0, which belongs to no array.
    const object = row && this.#rowAt(b.select(b.eq(tag, Tag.object), payload, 0), row);
    return {
      kind: 'mixed',
      number: numberIn(b.select(isBoxed, unboxed, raw)),
      tag,
      possibleTags: tags,
      object,
    };
  }

  store(position: Value, term: Term): void {
    const boxed = this.box(term);
    this.context.b.store(this.#slots, this.addressOf(position), boxed);
  }

  /** Writing just past the end of an array that grows adds an element. */
  override write(index: NumberTerm, term: Term): void {
    const { b } = this.context;
    if (this.type.grows) {
      const length = this.#get('length');
      const appends = b.eq(asFloat64(b, index), b.convert('f64', length));
      b.choose(
        appends,
        () => (this.setLength(b.add(length, 1)), []),
        () => [],
      );
    }
    super.write(index, term);
  }

  resize(length: NumberTerm): void {
    const { context } = this;
    this.type.requireGrowth();
    const [before, after] = [this.#get('length'), checkedLength(context, length, 'float64', false)];
    this.setLength(after);
    if (after.constant !== 0) this.fill(this.box(HOLE), before, after);
  }

  allocateLike(length: Value, site: ScratchSite): Plain {
    return allocatePlain(this.context, length, site);
  }

  /** New elements hold anything. */
  setLength(length: Value): void {
    const { context } = this;
    const { b } = context;
    this.type.requireGrowth();
    const move = (): Value[] => {
      const capacity = b.max(b.add(length, length), MIN_CAPACITY);
      const address = allocateScratch(context, this.#slots, capacity);
      const from = this.#get('address');
      countUp(b, b.constant('i32', 0), this.#get('length'), (i) =>
        b.store(this.#slots, this.addressOf(i, address), b.load(this.#slots, this.addressOf(i, from))),
      );
      this.set('address', address);
      this.set('capacity', capacity);
      return [];
    };
    b.choose(b.gt(length, this.#get('capacity')), move, () => []);
    this.set('length', length);
  }

  /** Removes the first element, which is there, and moves no other. */
  dropFirst(): void {
    const { b } = this.context;
    this.type.requireGrowth();
    this.set('address', this.addressOf(b.constant('i32', 1)));
    for (const word of ['length', 'capacity'] as const) this.set(word, b.sub(this.#get(word), 1));
  }

  /** `boxed` comes from `box`. */
  fill(boxed: Value, start: Value, end: Value): void {
    const { b } = this.context;
    const address = this.#get('address');
    countUp(b, start, end, (i) => b.store(this.#slots, this.addressOf(i, address), boxed));
  }

  /** The float64 that stands for `term`, which the array is from now on known to hold. */
  box(given: Term): Value {
    const { b } = this.context;
    const object = given.kind === 'mixed' ? given.object : isPrimitive(given) ? undefined : given;
    if (object?.kind === 'object') for (const origin of originsOf(object)) origin.moveToMemory?.();
    if ((object && !(object instanceof Span)) || (given.kind === 'undefined' && given.mistake)) {
      const fix =
        'An array whose length is known only at run time holds no objects. Keep an array for each field.';
      throw wrongKind(object ?? given, 'a number, a boolean or an array', fix);
    }
    const number = given.kind === 'mixed' ? given.number : object ? undefined : toNumber(b, given);
    const tags = isPrimitive(given) ? tagsOf(given) : Tag.object;
    this.#learn(tags, number?.precision ?? Precision.adaptive, object as Span | undefined);
    if (tags === Tag.number) return asFloat64(b, number!);
    const tag = isPrimitive(given) ? tagOf(b, given) : b.constant('i32', Tag.object);
    const bit = tags & Tag.boolean ? toBit(b, truthy(b, number!)) : b.constant('i32', 0);
    const payload = object ? b.select(b.eq(tag, Tag.object), this.#keepRow(object as Span), bit) : bit;
    const isHole = holes.get(given) ?? b.constant('bool', given === HOLE);
    const boxed = boxedValue(b, tag, b.select(isHole, b.constant('i32', 1), payload));
    return tags & Tag.number ? b.select(b.eq(tag, Tag.number), asFloat64(b, number!), boxed) : boxed;
  }

  addressOf(position: Value, first = this.#get('address')): Value {
    return stepped(this.context.b, 'float64', first, position, this.context.b.interleave);
  }

  set(word: HeaderWord, value: Value): void {
    this.context.b.store(...this.#inHeader(word), value);
  }

  get #slots(): Access {
    return accessTo('float64', ...this.type.sites.map((site) => site.buffer('', site.row !== undefined)));
  }

  #get(word: HeaderWord): Value {
    return this.type.grows ? this.context.b.load(...this.#inHeader(word)) : this.values[HEADER.indexOf(word)];
  }

  #inHeader(word: HeaderWord): [Access, Value] {
    const access = accessTo('int32', ...this.type.sites.map((site) => site.buffer(word, word === 'address')));
    return [access, wordAt(this.context.b, this.values[0], HEADER.indexOf(word))];
  }

  #learn(tags: number, precision: Precision, span: Span | undefined): void {
    const fixed = span?.values.map(({ op, constant }) =>
      op === 'interleave' ? op : (constant as number | undefined),
    );
    let isNews = false;
    const row = span && unitedRows(this.type.row, { type: span.type, fixed: fixed! });
    for (const site of this.type.sites) {
      const known = {
        tags: site.tags | tags,
        precision: Math.max(site.precision, precision),
        row: row ?? site.row,
      };
      const differs = known.tags !== site.tags || rowSignature(known.row) !== rowSignature(site.row);
      const roundsOtherwise =
        (known.precision === Precision.float32) !== (site.precision === Precision.float32);
      isNews ||= site.wasRead && (differs || roundsOtherwise);
      Object.assign(site, known);
    }
    if (isNews) throw TRACE_AGAIN;
  }

  #rowWord(word: number, { type }: RowType): Access {
    const isAddress = type instanceof StridedType ? word > 0 && word <= type.accesses.length : word === 0;
    return accessTo('int32', ...this.type.sites.map((site) => site.buffer(`row ${word}`, isAddress)));
  }

  #keepRow(span: Span): Value {
    const { context } = this;
    const { values } = span;
    noteKeptRow(context, span);
    const { b } = context;
    const row = this.type.row!;
    const buffers = values.flatMap((_, i) => this.#rowWord(i, row).buffers);
    const record = allocateScratch(context, accessTo('int32', ...buffers), b.constant('i32', values.length));
    values.forEach((value, i) => b.store(this.#rowWord(i, row), wordAt(b, record, i), value));
    return record;
  }

  #rowAt(record: Value, row: RowType): Span {
    const { context } = this;
    const { b } = context;
    const values = row.fixed.map((fixed, i) =>
      fixed === undefined
        ? b.load(this.#rowWord(i, row), wordAt(b, record, i))
        : fixed === 'interleave'
          ? b.interleave
          : b.constant('i32', fixed),
    );
    return row.type instanceof PlainType
      ? new Plain(context, row.type, values)
      : new Strided(context, row.type as StridedType, values);
  }
}

const wordAt = (b: Builder, record: Value, word: number): Value =>
  stepped(b, 'int32', record, b.constant('i32', word), b.interleave);

const boxedValue = (b: Builder, tag: Value, payload: Value): Value =>
  b.bits(b.or(b.shl(b.convertU('i64', b.add(tag, BOXED)), 32), b.convertU('i64', payload)));

export const boxedHole = (b: Builder): Value =>
  boxedValue(b, b.constant('i32', Tag.undefined), b.constant('i32', 1));

/** The elements hold anything. */
export function allocatePlain(context: Context, length: Value, site: ScratchSite, hasHoles = false): Plain {
  const { b } = context;
  const type = new PlainType([site], hasHoles);
  const address = allocateScratch(context, accessTo('float64', site.buffer()), length);
  if (!site.grows) return new Plain(context, type, [address, length]);
  const words = accessTo('int32', ...HEADER.map((word) => site.buffer(word, word === 'address')));
  const array = new Plain(context, type, [allocateScratch(context, words, b.constant('i32', HEADER.length))]);
  HEADER.forEach((word) => array.set(word, word === 'address' ? address : length));
  return array;
}
