/**
 * Writes to what lies outside a kernel. A module's scratch variables and objects, which each call writes before it
 * reads them, become private to the element. Anything else is state between calls, which threads cannot share.
 */
import type { Builder } from '../../ir/builder.js';
import type { TypedArray } from '../../array/scalars.js';
import { Refusal, type Site } from '../source/diagnostics.js';
import { outerWrite } from '../terms/forms.js';
import { constant } from '../terms/numbers.js';
import { hasTag, withoutTags } from '../terms/operators.js';
import { Tag, type MixedTerm, type Slot, type Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import type { Probe } from '../trace/host-reads.js';
import { exact, isSameAs } from './probes.js';
import { OuterVariables } from './variables.js';
import type { SharedBytes } from './views.js';

/** An outer variable or object, as far as the kernel writes it. */
export interface Holder {
  readonly name: string;
  readonly isVariable?: boolean;
  /** An object, and its read. */
  readonly value?: object;
  readonly read?: number;
  writtenAt?: Site;
  isReadBack?: boolean;
}

/** A variable, or one field of an object. The state holds what the kernel last wrote there. */
export interface Cell extends Slot {
  readonly holder: Holder;
  /** When the kernel first read what was there before it ran. */
  firstRead?: number;
  writtenAt?: Site;
  /** It is filled on first use, and the same for every element. */
  isCache?: boolean;
}

export const newCell = (holder: Holder): Cell => ({ born: -1, holder });

const unwritten = (b: Builder): MixedTerm => ({
  kind: 'mixed',
  number: constant(b, 0),
  tag: b.constant('i32', Tag.unwritten),
  possibleTags: Tag.unwritten,
});

export const mayBeUnwritten = (term: Term): boolean =>
  term.kind === 'mixed' && (term.possibleTags & Tag.unwritten) !== 0;

export const FILL_OR_AVOID =
  'If it is a cache, fill it first with plain calls. Otherwise call it outside the kernel and pass its results as an operand, or use another function.';

export function keepsState({ name }: Holder, site?: Site): Refusal {
  const problem = `${name} keeps state between calls: it is read before it is written. A kernel cannot write to it, since its elements run on many threads at once.`;
  const fix =
    'Return the new value, or change a copy such as { ...value } or [...value]. If it is a cache, fill it first with plain calls.';
  return Object.assign(new Refusal('OUTER_WRITE', problem, fix, site), { fixInPackage: FILL_OR_AVOID });
}

const overlap = (a: TypedArray, b: TypedArray): boolean =>
  a.buffer === b.buffer &&
  a.byteOffset < b.byteOffset + b.byteLength &&
  b.byteOffset < a.byteOffset + a.byteLength;

/** Which bytes two typed arrays share. */
const placeBeside = (other: number): Probe =>
  exact(
    'beside',
    (a: TypedArray, b: TypedArray) => a.buffer === b.buffer && a.byteOffset - b.byteOffset,
    other,
  );

export class OuterWrites {
  /** Counts first reads. */
  clock = 0;
  /** While this is above 0, a write that follows a read may yet turn out to fill a cache. */
  patience = 0;
  /** Such cells. */
  readonly conflicts = new Set<Cell>();
  /** Every write, in the order of tracing. */
  readonly writes: Cell[] = [];
  readonly variables: OuterVariables;
  /** The outer objects that have terms, with their reads. */
  readonly objects = new Map<object, number>();
  /** The typed arrays among them that were used; those of them that were written; and those used as a whole. */
  readonly views = new Map<TypedArray, number>();
  readonly writtenViews = new Map<TypedArray, Site>();
  readonly wholeViews = new Set<TypedArray>();
  readonly buffers = new Map<ArrayBufferLike, SharedBytes>();
  /** Lists whose objects were read as a table. */
  readonly tables: (readonly unknown[])[] = [];
  /** Whether JavaScript calls a getter, which would not see what the kernel writes. */
  usedGetter = false;
  readonly #context: Context;
  #unwritten: MixedTerm | undefined;

  constructor(context: Context) {
    this.#context = context;
    this.variables = new OuterVariables(context);
  }

  /** What the kernel has written to `cell` on this path, or on some of the paths that lead here. */
  held(cell: Cell): Term | undefined {
    const held = this.#context.flow.state.get(cell) as Term | undefined;
    if (held?.kind === 'mixed' && held.possibleTags === Tag.unwritten) return undefined;
    // Where only some paths have filled a cache, it is filled again.
    return held && cell.isCache && (held.kind === 'unusable' || mayBeUnwritten(held)) ? undefined : held;
  }

  /** Undefined where the kernel has not written `cell`, so that it holds what JavaScript left there. */
  read(cell: Cell): Term | undefined {
    const held = this.held(cell);
    if (held) return this.readBack(cell.holder, held);
    cell.firstRead ??= this.clock++;
    if (cell.writtenAt) this.#conflict(cell);
    return undefined;
  }

  /** Whether an element has written a field may show only at run time. A variable must be written on every path. */
  readBack(holder: Holder, held: Term): Term {
    holder.isReadBack = true;
    if (!mayBeUnwritten(held)) return held;
    if (holder.isVariable) throw keepsState(holder);
    const { b, faults, site } = this.#context;
    b.check(hasTag(b, held, Tag.unwritten), faults.add(refusalAt(keepsState(holder), site)));
    return withoutTags(held, Tag.unwritten);
  }

  write(cell: Cell, term: Term): void {
    const { flow, site } = this.#context;
    flow.adopt(cell, this.unwritten);
    flow.state.set(cell, term);
    cell.writtenAt ??= site;
    cell.holder.writtenAt ??= site;
    this.writes.push(cell);
    if (cell.firstRead !== undefined || cell.isCache) this.#conflict(cell);
  }

  get unwritten(): MixedTerm {
    return (this.#unwritten ??= unwritten(this.#context.b));
  }

  #conflict(cell: Cell): void {
    this.conflicts.add(cell);
    this.requireNoConflict();
  }

  requireNoConflict(): void {
    const [cell] = this.patience > 0 ? [] : this.conflicts;
    if (cell) throw keepsState(cell.holder, cell.writtenAt);
  }

  /** The checks that need the whole kernel, and what later calls must find again for the writes to mean the same. */
  finish(): void {
    const { reads, isSettling } = this.#context;
    this.requireNoConflict();
    for (const holder of new Set(this.writes.map((cell) => cell.holder))) {
      const { value, read, writtenAt } = holder;
      // What is written and never read can only be meant for the caller, who would not get it.
      if (!holder.isReadBack || (this.usedGetter && !isSettling)) throw outerWrite().at(writtenAt!);
      if (!value) continue;
      if (this.tables.some((table) => table.includes(value))) throw keepsState(holder, writtenAt);
      for (const [other, itsRead] of this.objects)
        if (
          other !== value &&
          Object.getPrototypeOf(other) === Object.getPrototypeOf(value) &&
          this.objects.has(value)
        )
          reads.ask(read!, isSameAs(itsRead));
    }
    for (const [written, site] of this.writtenViews) {
      for (const [other, read] of this.views) {
        if (other === written) continue;
        reads.ask(this.views.get(written)!, placeBeside(read));
        if (overlap(written, other) && (this.wholeViews.has(written) || this.wholeViews.has(other)))
          throw new Refusal(
            'UNSUPPORTED',
            'Typed arrays that share a buffer can be scratch only up to 128 bytes each.',
            'Use shorter ones.',
            site,
          );
      }
    }
  }
}

/** A refusal that is raised at run time. Made here, so that it keeps nothing of the trace alive. */
export const refusalAt = (why: Refusal, site: Site) => (): Error => why.at(site);
