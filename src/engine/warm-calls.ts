/** Remembers the jobs of recent blocking calls, so that a repeated call only writes its numbers and runs. */
import type { AddressRange } from '../array/column.js';
import type { DType } from '../array/dtype.js';
import type { NDArray } from '../array/ndarray.js';
import type { Shape } from '../array/shape.js';
import type { HostReads } from '../frontend/trace/host-reads.js';
import { SLOT_BYTES } from '../ir/launch/launch.js';
import type { Heap } from '../memory/heap.js';
import type { Program } from '../pool/contract.js';
import type { OuterTables } from './outer-tables.js';
import { meetingsOf, type Relocation } from './relocation.js';

/** Where a stage keeps its kernel's run-time values, and how to get them. */
export interface ValueSlots {
  readonly reads: HostReads;
  readonly address: number;
  readonly tables?: OuterTables;
}

export interface WarmCall {
  readonly program: Program;
  readonly values: readonly ValueSlots[];
  readonly written: readonly AddressRange[];
  /** The scratch memory that it keeps. */
  readonly bytes: number;
  readonly readResult?: () => unknown;
  /** The new array that the call returns. The stages know its address, so unless they move it must be free again. */
  readonly output?: {
    readonly shape: Shape;
    readonly dtype: DType;
    readonly address: number;
    readonly offsets: readonly number[];
    readonly bytes: number;
  };
  /** Whether its stages could be built with a `Relocation`. */
  readonly mayMove?: boolean;
  /** If they were, they serve wherever the arrays lie. */
  readonly relocation?: Relocation;
  readonly dispose: () => void;
}

/** Values that have not changed are left alone, and so stay in the workers' caches. A zero may have changed sign. */
export function writeValues({ view }: Heap, address: number, numbers: readonly number[]): void {
  for (let slot = 0, at = address; slot < numbers.length; slot++, at += SLOT_BYTES)
    if (view.getFloat64(at, true) !== numbers[slot] || numbers[slot] === 0)
      view.setFloat64(at, numbers[slot], true);
}

const MAX_NAMES = 1 << 14;
const idsByName = new Map<string, number>();
let nextId = 1;

/** A small number for a text. Numbers are never used again, so forgetting the texts is safe. */
export function intern(name: string): number {
  let id = idsByName.get(name);
  if (id === undefined) {
    if (idsByName.size >= MAX_NAMES) idsByName.clear();
    idsByName.set(name, (id = nextId++));
  }
  return id;
}

/** Integers, and their hash. */
class Tokens {
  items = new Int32Array(64);
  count = 0;
  hash = 0;

  add(token: number): void {
    if (this.count === this.items.length) this.#grow();
    this.items[this.count++] = token;
    this.hash = (Math.imul(this.hash, 0x01000193) + (token | 0)) & 0x3fffffff;
  }

  #grow(): void {
    const { items } = this;
    this.items = new Int32Array(2 * items.length);
    this.items.set(items);
  }

  equals(others: Int32Array): boolean {
    const { items, count } = this;
    if (others.length !== count) return false;
    for (let i = 0; i < count; i++) if (items[i] !== others[i]) return false;
    return true;
  }

  copy(): Int32Array {
    return this.items.slice(0, this.count);
  }
}

/** All that a job depends on but its run-time values: the operation, its kernels, and its arrays. */
export class CallKey extends Tokens {
  /** The values and functions that kernels read, in the order in which `Expression` collects them. */
  readonly roots: unknown[] = [];
  readonly arrays: NDArray[] = [];
  /** Where each column of `arrays` lies. */
  readonly places = new Tokens();
  /** False once something turns up that only the full path can judge. */
  usable = true;
  /** Set by `recall`: the call has been seen with its arrays elsewhere. */
  wantsToMove = false;
  readonly #heap: Heap;

  constructor(heap: Heap) {
    super();
    this.#heap = heap;
  }

  /** An integer as it is, after a mark that no id has. */
  addNumber(integer: number): void {
    this.add(0);
    this.add(integer);
  }

  /** All about an array but where it lies. */
  form({ form, layout }: NDArray): void {
    this.add((form.id ||= intern(`form ${form.shape.join()} ${form.strides.join()}`)));
    this.add(layout.id);
  }

  array(array: NDArray): void {
    const { addresses } = array;
    if (array.disposed || array.host.heap !== this.#heap) this.usable = false;
    this.form(array);
    for (let i = 0; i < addresses.length; i++) this.places.add(addresses[i]);
    this.arrays.push(array);
  }

  clear(): this {
    this.count = this.hash = this.places.count = this.places.hash = 0;
    // Unlike setting the length, this keeps their room.
    while (this.roots.length > 0) this.roots.pop();
    while (this.arrays.length > 0) this.arrays.pop();
    return this;
  }
}

/** A call is known by where its arrays lie or, if it can move, by how they meet. */
interface Entry {
  readonly tokens: Int32Array;
  readonly places: Int32Array;
  /** Without one, the entry says only that such a call was made, and whether it could be moved. */
  readonly call?: WarmCall;
  readonly mayMove?: boolean;
}

const fixedHash = (key: CallKey): number => (key.hash + Math.imul(key.places.hash, 31)) & 0x3fffffff;

/** Negative, and so apart from the others. */
const movingHash = (key: CallKey, meetings: Tokens): number =>
  ~((key.hash + Math.imul(meetings.hash, 31)) & 0x3fffffff);

const MAX_ENTRIES = 512;
/** Remembered calls keep their scratch memory: in all, at most this much or a sixteenth of the heap. */
const MAX_BYTES = 8 << 20;

export class WarmCalls {
  readonly #heap: Heap;
  /** By hash, oldest first. */
  readonly #calls = new Map<number, Entry>();
  readonly #meetings = new Tokens();
  /** Making a key would be much of a small call's time. */
  #spare: CallKey | undefined;

  readonly #budget: number;
  #bytes = 0;

  constructor(heap: Heap) {
    this.#heap = heap;
    this.#budget = Math.min(MAX_BYTES, heap.maxBytes / 16);
  }

  hasRoomFor(bytes: number): boolean {
    return bytes <= this.#budget / 8;
  }

  newKey(): CallKey {
    const key = this.#spare ?? new CallKey(this.#heap);
    this.#spare = undefined;
    return key;
  }

  /** Takes back a key that has served. */
  reuse(key: CallKey): void {
    key.usable = true;
    key.wantsToMove = false;
    this.#spare = key.clear();
  }

  /** The remembered call, with this call's numbers and addresses written into it. */
  recall(key: CallKey, mayMove = false): WarmCall | undefined {
    if (!key.usable) return undefined;
    const fixed = this.#find(fixedHash(key), key, key.places)?.call;
    if (fixed && (!fixed.output || this.#nextAddress(fixed) === fixed.output.address))
      return this.#withValues(fixed, key);
    const meetings = mayMove ? this.#meetingsIn(key) : undefined;
    const entry = meetings && this.#find(movingHash(key, meetings), key, meetings);
    if (!entry) return undefined;
    const { call } = entry;
    key.wantsToMove = entry.mayMove!;
    if (!call || !this.#withValues(call, key)) return undefined;
    if (call.output) {
      const address = this.#nextAddress(call);
      if (address === undefined) return undefined;
      for (const offset of call.output.offsets) key.places.add(address + offset);
    }
    call.relocation!.moveTo(this.#heap.view, key.places.items);
    return call;
  }

  remember(key: CallKey, call: WarmCall): void {
    const tokens = key.copy();
    if (!call.relocation) this.#add(fixedHash(key), { tokens, places: key.places.copy(), call });
    const meetings = call.mayMove === undefined ? undefined : this.#meetingsIn(key);
    if (!meetings) return;
    const hash = movingHash(key, meetings);
    const entry = { tokens, places: meetings.copy(), mayMove: call.mayMove };
    if (call.relocation) this.#add(hash, { ...entry, call });
    else if (!this.#calls.get(hash)?.call) this.#add(hash, entry);
  }

  #find(hash: number, key: CallKey, places: Tokens): Entry | undefined {
    const entry = this.#calls.get(hash);
    return entry && key.equals(entry.tokens) && places.equals(entry.places) ? entry : undefined;
  }

  #meetingsIn({ arrays }: CallKey): Tokens | undefined {
    const found = meetingsOf(arrays);
    if (!found) return undefined;
    const meetings = this.#meetings;
    meetings.count = meetings.hash = 0;
    for (const token of found) meetings.add(token);
    return meetings;
  }

  #nextAddress({ output }: WarmCall): number | undefined {
    return this.#heap.nextArrayAddress(output!.bytes);
  }

  #withValues(call: WarmCall, { roots }: CallKey): WarmCall | undefined {
    for (const { reads, address, tables } of call.values) {
      const numbers = reads.replay(roots);
      if (!numbers || tables?.fill(numbers) === false) return undefined;
      writeValues(this.#heap, address, numbers);
    }
    return call;
  }

  #add(hash: number, entry: Entry): void {
    this.#forget(hash);
    this.#calls.set(hash, entry);
    this.#bytes += entry.call?.bytes ?? 0;
    while (this.#calls.size > MAX_ENTRIES || this.#bytes > this.#budget)
      this.#forget(this.#calls.keys().next().value!);
  }

  clear(): void {
    for (const hash of this.#calls.keys()) this.#forget(hash);
  }

  #forget(hash: number): void {
    const call = this.#calls.get(hash)?.call;
    this.#calls.delete(hash);
    this.#bytes -= call?.bytes ?? 0;
    call?.dispose();
  }
}
