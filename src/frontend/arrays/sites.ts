/**
 * What is known of the arrays that one place in a kernel's source makes. It can turn out late that they grow, or hold
 * more than numbers. The kernel is then traced again from its start, with that knowledge.
 */
import type { BufferRef } from '../../ir/ir.js';
import type { Site } from '../source/diagnostics.js';
import { Precision, Tag } from '../terms/term.js';
import type { SpanType } from './span-type.js';

/** Thrown to start again. */
export const TRACE_AGAIN: Error = /* @__PURE__ */ new Error('The kernel must be traced again.');

/** An array that is an element of another: its type, and which of its values are the same for all such. */
export interface RowType {
  readonly type: SpanType;
  readonly fixed: readonly (number | 'interleave' | undefined)[];
}

export class ScratchSite {
  readonly name: string;
  /** For arrays that could live in registers. */
  inMemory = false;
  grows = false;
  /** Set where it copies a plain operand; and once the copy must be of the operand's kind, to take its place. */
  copiesOperand = false;
  staysStrided = false;
  /** The types of what is stored, as bits of `Tag`. */
  tags = 0;
  precision: Precision = Precision.adaptive;
  row: RowType | undefined;
  /** Whether this trace has relied on the three above. */
  wasRead = false;
  /** An array that is read before anything is stored in it is taken to hold numbers, until that fails. */
  #guess: 'none' | 'numbers' | 'wrong' = 'none';

  readonly #buffers = new Map<string, BufferRef>();

  constructor(name: string) {
    this.name = name;
  }

  buffer(part = '', holdsAddresses = false): BufferRef {
    const name = part ? `${this.name} ${part}` : this.name;
    const key = `${name} ${holdsAddresses}`;
    if (!this.#buffers.has(key)) this.#buffers.set(key, { kind: 'local', name, group: name, holdsAddresses });
    return this.#buffers.get(key)!;
  }

  noteRead(): void {
    this.wasRead = true;
    if (this.tags !== 0 || this.#guess === 'wrong') return;
    this.tags = Tag.number;
    this.#guess = 'numbers';
  }

  /** Returns whether there was a guess. */
  dropGuess(): boolean {
    if (this.#guess !== 'numbers') return false;
    this.#guess = 'wrong';
    this.tags &= ~Tag.number;
    return true;
  }

  learn(facts: Partial<Pick<ScratchSite, 'inMemory' | 'grows' | 'staysStrided'>>): never {
    Object.assign(this, facts);
    throw TRACE_AGAIN;
  }
}

export class ScratchSites {
  readonly #byText = new Map<string, Map<string, ScratchSite>>();
  readonly #all: ScratchSite[] = [];

  /** `role` tells apart the arrays that one method call makes. */
  at({ text, start, end }: Site, role = ''): ScratchSite {
    if (!this.#byText.has(text)) this.#byText.set(text, new Map());
    const sites = this.#byText.get(text)!;
    const key = `${start} ${end} ${role}`;
    if (!sites.has(key))
      sites.set(key, this.#all[this.#all.push(new ScratchSite(`s${this.#all.length}`)) - 1]);
    return sites.get(key)!;
  }

  /** Starts again without the guesses, which may be why the kernel is refused. */
  doubtGuesses(): void {
    if (this.#all.filter((site) => site.dropGuess()).length > 0) throw TRACE_AGAIN;
  }

  beginTrace(): void {
    for (const site of this.#all) site.wasRead = false;
  }
}
