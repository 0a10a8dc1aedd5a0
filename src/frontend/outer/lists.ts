/** A plain or typed array from outside the kernel: a table where it is only read, and scratch where it is written. */
import { bytesOf, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { clampedPosition, mapToPlain, runAlgorithm } from '../arrays/methods.js';
import { lengthTerm } from '../arrays/span.js';
import type { Strided } from '../arrays/strided.js';
import { LIMITS, Refusal } from '../source/diagnostics.js';
import { outerWrite } from '../terms/forms.js';
import { constant } from '../terms/numbers.js';
import {
  arrayFields,
  boolean,
  opaque,
  UNDEFINED,
  unusable,
  type Fields,
  type NumberTerm,
  type Term,
} from '../terms/term.js';
import { callTerm } from '../trace/array-methods.js';
import type { Context } from '../trace/context.js';
import { forgetCopiesOf } from '../trace/object-writes.js';
import { checkedPosition, checkIndex, pick, readField, toKey, type Key } from '../trace/objects.js';
import { cacheMiss } from './caches.js';
import { LongScratch } from './long-scratch.js';
import { OuterObject } from './objects.js';
import { listSpan, MAX_PICKED, numbersIn, scalarOfList, tableElement, unlikeElements } from './tables.js';
import { asElementOf, SharedBytes, type ByteCell } from './views.js';
import { newCell, type Cell } from './writes.js';

/** Scratch of up to this length, or as many bytes as that many float64s, lives in registers. */
const MAX_IN_REGISTERS = 16;

const COPYING_METHODS = ['map', 'filter', 'concat', 'toSorted', 'toReversed', 'with'];

/** A short array has the other methods of the kernel's own arrays. */
export const OWN_METHODS = ['fill', 'set', 'push', 'subarray'];

const isIndex = (key: string): boolean => String(Number(key) >>> 0) === key;

export class OuterList extends OuterObject {
  readonly #length: number;
  readonly #scalar: ScalarName | undefined;
  /** Stands for all its elements, once it has been read as a table. */
  readonly #asTable: Cell = newCell(this.holder);
  #long: LongScratch | undefined;
  /** How many branches had been met when it was first asked what it holds. */
  #askedAt = Infinity;

  constructor(context: Context, read: number) {
    const list = context.reads.valueOf(read) as ArrayLike<unknown>;
    super(
      context,
      read,
      Array.isArray(list)
        ? { list: 'plain' }
        : { list: 'typed', className: (list as TypedArray)[Symbol.toStringTag] },
    );
    this.#length = list.length;
    this.#scalar = scalarOfList(list);
    Object.assign(this.holder, { name: 'This outer array' });
    if (this.#scalar) context.outerWrites.views.set(list as TypedArray, read);
    // The function of `run` is called once, so it reads and writes the array itself.
    const isReal = context.outerGroups !== undefined && numbersIn(context, read) !== undefined;
    if (isReal) Object.assign(this.term, { assign: undefined });
    if (!isReal && list.length <= LIMITS.arrayLength) return;
    const indexed = {
      length: () => this.member('length') as NumberTerm,
      read: (index: NumberTerm) => this.#element(toKey(index)) ?? this.at(index),
      write: (index: NumberTerm, term: Term) =>
        void (isReal ? this.#span()!.write(index, term) : this.write(toKey(index), term, this.term)),
    };
    const real = isReal && { at: undefined, movable: this.#span(), indexed: this.#span() };
    Object.assign(this.term, { indexed, fields: undefined }, real);
  }

  #span(): Strided | undefined {
    const scalar = numbersIn(this.context, this.read);
    if (!scalar) return undefined;
    this.#noteTableRead();
    return listSpan(this.context, this.read, scalar);
  }

  #noteTableRead(): void {
    const { outerWrites, flow } = this.context;
    this.#askedAt = Math.min(this.#askedAt, flow.branchings);
    outerWrites.read(this.#asTable);
    if (this.#scalar) outerWrites.wholeViews.add(this.value as TypedArray);
  }

  get #isInRegisters(): boolean {
    return this.#length * (this.#scalar ? bytesOf(this.#scalar) : 8) <= 8 * MAX_IN_REGISTERS;
  }

  get #bytes(): SharedBytes | undefined {
    if (!this.#scalar || !this.#isInRegisters || this.#scalar.endsWith('int64')) return undefined;
    const { buffer } = this.value as TypedArray;
    const { buffers } = this.context.outerWrites;
    if (!buffers.has(buffer)) buffers.set(buffer, new SharedBytes(this.context, { name: this.holder.name }));
    return buffers.get(buffer);
  }

  get #scratch(): LongScratch {
    return (this.#long ??= new LongScratch(
      this.context,
      this.holder,
      this.#scalar ?? 'float64',
      this.#length,
    ));
  }

  #byteCell(i: number): ByteCell {
    return this.#bytes!.cell(
      this.#scalar!,
      (this.value as TypedArray).byteOffset + i * bytesOf(this.#scalar!),
    );
  }

  /** What the kernel has written at `i`, if anything. */
  #held(i: number): Term | undefined {
    return this.#bytes
      ? this.#bytes.held(this.#byteCell(i))
      : this.context.outerWrites.held(this.cell(String(i)));
  }

  /** Undefined unless `key` is a constant that an element may have. */
  #element(key: Key): Term | undefined {
    if (typeof key !== 'string' || !isIndex(key)) return undefined;
    const { b, outerWrites } = this.context;
    const i = Number(key);
    if (i >= this.#length) return outerWrites.read(this.cell(key));
    const written = !this.#isInRegisters
      ? this.#scratch.read(() => b.constant('i32', i))
      : this.#bytes
        ? this.#bytes.read(this.#byteCell(i))
        : outerWrites.read(this.cell(key));
    if (!written && this.#scalar && !this.#bytes) outerWrites.wholeViews.add(this.value as TypedArray);
    return written ?? this.child(key);
  }

  protected override member(key: string, receiver: Term = this.term): Term | undefined {
    const { context } = this;
    if (key === 'length') {
      this.#askedAt = Math.min(this.#askedAt, context.flow.branchings);
      return context.outerWrites.read(this.cell(key)) ?? constant(context.b, this.#length);
    }
    if (isIndex(key)) {
      const element = this.#element(key);
      return element === UNDEFINED ? undefined : element;
    }
    const isMethod =
      (this.term.indexed ?? OWN_METHODS.includes(key)) &&
      key !== 'constructor' &&
      typeof this.value[key as never] === 'function';
    return (isMethod && this.#method(key)) || super.member(key, receiver);
  }

  #method(name: string): Term | undefined {
    const { context } = this;
    if (name === 'push') return opaque('`push`', { call: () => cacheMiss(context, this.holder.name, true) });
    if (this.term.assign && (name === 'fill' || name === 'set'))
      return opaque(`\`${name}\``, { call: (args) => this.#overwrite(name, args) });
    const span = this.#span();
    if (!span || this.#scalar) return span?.member(name);
    // What a plain array's methods make is plain too.
    const plain = (source: Term): Term =>
      mapToPlain(context, source, opaque('a function', { call: ([item]) => item }));
    if (name === 'slice')
      return opaque('`slice`', { call: (args) => plain(callTerm(span.member('subarray')!, args)) });
    if (name === 'sort')
      return opaque('`sort`', {
        call: (args) => callTerm(args[0] ? span.member(name)! : (plain(span) as Strided).member(name)!, args),
      });
    return COPYING_METHODS.includes(name) ? (plain(span) as Strided).member(name) : span.member(name);
  }

  /** `fill` and `set`, which read nothing of it. */
  #overwrite(name: string, [source = UNDEFINED, ...places]: readonly Term[]): Term {
    const { context } = this;
    const { b, flow } = context;
    const [zero, length] = [0, this.#length].map((count) => constant(b, count));
    if (name === 'set') {
      runAlgorithm(context, 'copy', [
        source,
        zero,
        this.term,
        places[0] ?? zero,
        readField(context, source, 'length'),
      ]);
      return UNDEFINED;
    }
    const bound = (given: Term | undefined, otherwise: NumberTerm): Term =>
      lengthTerm(b, flow.decide(clampedPosition(context, given, length.value, otherwise.value)));
    runAlgorithm(context, 'fill', [this.term, source, bound(places[0], zero), bound(places[1], length)]);
    return this.term;
  }

  #settled(key: Key): Key {
    return typeof key === 'string' ? key : toKey({ ...key, value: this.context.settling.settle(key.value) });
  }

  protected override at(index: NumberTerm): Term {
    const { context } = this;
    const { b, outerWrites } = context;
    const position = (): ReturnType<typeof checkedPosition> =>
      checkedPosition(context, index, b.constant('i32', this.#length));
    const holder = this.#bytes?.holder ?? this.holder;
    if (holder.writtenAt || context.isSettling) {
      const element = this.#element(this.#settled(index));
      if (element) return element;
    }
    if (this.#isInRegisters) {
      const held = holder.writtenAt ? range(this.#length).map((i) => this.#held(i)) : [];
      if (held.some(Boolean))
        return outerWrites.readBack(
          holder,
          pick(
            context,
            held.map((term) => term ?? outerWrites.unwritten),
            index,
          ),
        );
    } else {
      const written = this.#scratch.read(position);
      if (written) return written;
    }
    this.#noteTableRead();
    const loaded = this.#length > MAX_PICKED ? tableElement(context, this.read, position()) : undefined;
    if (loaded) return loaded;
    if (this.#length > LIMITS.arrayLength) throw unlikeElements();
    return pick(
      context,
      range(this.#length).map((i) => this.child(String(i))),
      index,
    );
  }

  protected override write(given: Key, term: Term, receiver: Term): boolean {
    const { context } = this;
    const { b, flow, outerWrites } = context;
    const key = this.#settled(given);
    if (key === 'length') throw outerWrite();
    if (typeof key === 'string' && !isIndex(key)) return super.write(key, term, receiver);
    if (Object.isFrozen(this.value) && !this.#scalar) throw outerWrite();
    if (this.#asTable.firstRead !== undefined)
      cacheMiss(context, this.holder.name, typeof key !== 'string' && flow.branchings > this.#askedAt);
    this.#asTable.writtenAt ??= context.site;
    forgetCopiesOf(context, this.term);
    if (this.#scalar) outerWrites.writtenViews.set(this.value as TypedArray, context.site);
    if (this.#scalar && !this.#bytes) outerWrites.wholeViews.add(this.value as TypedArray);
    const bytes = this.#bytes;
    const element = bytes ? asElementOf(b, this.#scalar!, term) : term;
    const set = (i: number, held: Term): void =>
      bytes ? bytes.write(this.#byteCell(i), held) : outerWrites.write(this.cell(String(i)), held);
    if (typeof key === 'string' && Number(key) >= this.#length && !this.#scalar) {
      // An empty array that serves as scratch is longer after JavaScript's first call.
      const why = new Refusal(
        'OUTER_WRITE',
        'The length of this outer array depends on earlier calls.',
        'Give it its full length from the start.',
      );
      outerWrites.write(this.cell('length'), unusable(why));
      set(Number(key), element);
      return true;
    }
    const index = typeof key === 'string' ? constant(b, Number(key)) : key;
    const position = checkedPosition(context, index, b.constant('i32', this.#length));
    if (this.#scalar?.endsWith('int64')) throw outerWrite();
    if (!this.#isInRegisters) this.#scratch.write(position, term);
    else if (position.op === 'const') set(Number(position.constant), element);
    else
      range(this.#length).forEach((i) =>
        set(i, flow.select(b.eq(position, i), element, this.#held(i) ?? outerWrites.unwritten)),
      );
    return true;
  }

  protected override has(key: Key, isOwn: boolean): Term {
    const { b } = this.context;
    if (typeof key === 'string' || numbersIn(this.context, this.read) === undefined)
      return super.has(key, isOwn);
    this.#noteTableRead();
    return boolean(checkIndex(b, key, b.constant('i32', this.#length)).valid);
  }

  protected override fields(): Fields {
    const { outerWrites } = this.context;
    // What has grown is as long as this call has made it, if JavaScript has not yet made it longer.
    let length = this.#length;
    while (outerWrites.held(this.cell(String(length)))) length++;
    if (length === this.#length) outerWrites.read(this.cell('length'));
    return arrayFields(range(length).map((i) => this.#element(String(i))!));
  }
}
