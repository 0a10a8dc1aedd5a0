/** An object or a function from outside the kernel. Its members are read on demand, and those that it writes are scratch. */
import { closures } from '#closures';
import { describeValue } from '../../errors.js';
import { sourceOf, type AnyFunction } from '../source/definition.js';
import { Refusal } from '../source/diagnostics.js';
import { outerWrite } from '../terms/forms.js';
import {
  recordFields,
  UNDEFINED,
  type Fields,
  type NumberTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { isHidden, isPrivate } from '../terms/text.js';
import { callTerm } from '../trace/array-methods.js';
import { collectionMethod, lookUpNumber } from '../trace/collections.js';
import type { Context } from '../trace/context.js';
import { Via, type Probe } from '../trace/host-reads.js';
import { forgetCopiesOf } from '../trace/object-writes.js';
import { toKey, type Key } from '../trace/objects.js';
import { truth } from '../trace/operations.js';
import { cacheMiss } from './caches.js';
import { privateMember } from './private.js';
import {
  accessor,
  descriptorOf,
  ENUMERABLE_KEYS,
  hasProperty,
  holder,
  PROTOTYPE,
  symbolProperty,
} from './probes.js';
import { newCell, type Cell, type Holder } from './writes.js';

const textOf = (fn: unknown): string => (typeof fn === 'function' ? sourceOf(fn as AnyFunction).text : '');

export class OuterObject {
  readonly term: Opaque;
  protected readonly context: Context;
  protected readonly read: number;
  protected readonly value: object;
  protected readonly holder: Holder;
  readonly #cells = new Map<string, Cell>();

  constructor(context: Context, read: number, parts: Partial<Opaque> = {}) {
    const value = context.reads.valueOf(read) as object;
    [this.context, this.read, this.value] = [context, read, value];
    context.outerWrites.objects.set(value, read);
    this.holder = { name: 'This outer object', value, read };
    const isCollection = value instanceof Map || value instanceof Set;
    this.term = {
      kind: 'opaque',
      get name() {
        return describeValue(value);
      },
      born: -1,
      host: { value, read },
      member: (key, receiver) => this.member(key, receiver ?? this.term),
      at: (index) => this.at(index),
      assign: (key, term, receiver) => this.write(key, term, receiver ?? this.term),
      has: (key, isOwn) => this.has(key, isOwn),
      keys: (isOwn) => this.#keys(isOwn),
      prototype: () => this.child(PROTOTYPE),
      fields: typeof value === 'function' ? undefined : () => this.fields(),
      iterate: isCollection
        ? () => collectionMethod(context, this.term, value instanceof Map ? 'entries' : 'values', [])
        : undefined,
      ...parts,
    };
  }

  protected child(step: string | Probe): Term {
    return this.context.outerTerm(this.context.reads.read(this.read, step));
  }

  protected cell(key: string): Cell {
    if (!this.#cells.has(key)) this.#cells.set(key, newCell(this.holder));
    return this.#cells.get(key)!;
  }

  protected member(key: string, receiver: Term): Term | undefined {
    const { context } = this;
    const written = context.outerWrites.read(this.cell(key));
    if (written) return written;
    if (isPrivate(key)) return privateMember(context, this.read, key, receiver);
    // JavaScript can call a getter at each call, unless it would have to see what only the kernel has written.
    const getter = textOf(descriptorOf(this.value, key).get);
    if (/\bthis\b/.test(getter)) {
      if (
        receiver !== this.term ||
        /\+\+|--|\+=|random/.test(getter) ||
        (context.isSettling && !(getter.includes('#') && closures.obstacle() && !this.holder.writtenAt))
      )
        return callTerm(this.#method(key, accessor(key, 'get')), [], receiver);
      context.outerWrites.usedGetter = true;
    }
    const found = this.#method(key, isHidden(key) ? symbolProperty(key) : key);
    return found === UNDEFINED ? undefined : found;
  }

  /** A method that says `super` has to know which object it was found on. */
  #method(key: string, step: string | Probe): Term {
    const { context } = this;
    const found = this.child(step);
    if (found.kind === 'opaque' && found.call && /\bsuper\b/.test(textOf(found.host?.value)))
      context.homes.set(found, this.child(holder(key)));
    return found;
  }

  protected at(index: NumberTerm): Term {
    const key = toKey({
      ...index,
      value: this.context.isSettling ? this.context.settling.settle(index.value) : index.value,
    });
    if (typeof key === 'string') return this.member(key, this.term) ?? UNDEFINED;
    this.context.outerWrites.tables.push([this.value]);
    return lookUpNumber(this.context, this.read, index, true);
  }

  protected write(key: Key, term: Term, receiver: Term): boolean {
    const { context } = this;
    if (typeof key !== 'string') return cacheMiss(context, this.holder.name, true);
    const { set, writable } = isPrivate(key)
      ? { set: undefined, writable: true }
      : descriptorOf(this.value, key);
    if (set) return (callTerm(this.#method(key, accessor(key, 'set')), [term], receiver), true);
    // The receiver inherits from this object, and gets a field of its own.
    if (receiver !== this.term) return false;
    if (!writable || (context.outerGroups && context.reads.isOperand(this.read))) throw outerWrite();
    if (!isHidden(key) && !(key in this.value)) context.outerWrites.write(this.cell(KEYS), UNDEFINED);
    this.store(this.cell(key), term);
    return true;
  }

  protected store(cell: Cell, term: Term): void {
    forgetCopiesOf(this.context, this.term);
    this.context.outerWrites.write(cell, term);
  }

  protected has(key: Key, isOwn: boolean): Term {
    const { context } = this;
    if (typeof key !== 'string') return lookUpNumber(context, this.read, key, false);
    if (isPrivate(key)) return truth(context, !!privateMember(context, this.read, key, this.term));
    return truth(
      context,
      context.reads.ask(this.read, hasProperty(key, isOwn)) === true ||
        !!context.outerWrites.read(this.cell(key)),
    );
  }

  #keys(isOwn: boolean): string[] {
    const { reads, outerWrites } = this.context;
    if (outerWrites.read(this.cell(KEYS)))
      throw new Refusal(
        'OUTER_WRITE',
        'The kernel has added fields to this outer object, and now lists them.',
        'Use a new object.',
      );
    return JSON.parse(
      reads.valueOf(reads.read(this.read, isOwn ? Via.keys : ENUMERABLE_KEYS)) as string,
    ) as string[];
  }

  protected fields(): Fields {
    const fields = recordFields(
      this.#keys(true).map((key) => [key, this.member(key, this.term) ?? UNDEFINED]),
    );
    return Object.getPrototypeOf(this.value) === Object.prototype
      ? fields
      : { ...fields, prototype: this.child(PROTOTYPE) };
  }
}

/** The cell that stands for which keys an object has. */
const KEYS = '\0keys';
