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
  /** The new array that the call returns. The stages know its address, so they serve only if it is free again. */
  readonly output?: {
    readonly shape: Shape;
    readonly dtype: DType;
    readonly address: number;
    readonly bytes: number;
  };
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

let nextCacheId = 0;

/** All that a job depends on but its run-time values: the operation, its kernels, and where each array lies. */
export class CallKey {
  readonly tokens: number[] = [];
  /** The values and functions that kernels read, in the order in which `Expression` collects them. */
  readonly roots: unknown[] = [];
  hash = 0;
  /** False once something turns up that only the full path can judge. */
  usable = true;
  readonly #heap: Heap;
  readonly #cacheId: number;

  constructor(heap: Heap, cacheId: number) {
    this.#heap = heap;
    this.#cacheId = cacheId;
  }

  add(token: number): void {
    this.tokens.push(token);
    this.hash = (Math.imul(this.hash, 0x01000193) + token) & 0x3fffffff;
  }

  /** An integer as it is, after a mark that no id has. */
  addNumber(integer: number): void {
    this.add(0);
    this.add(integer);
  }

  array(array: NDArray): void {
    if (array.disposed || array.host.heap !== this.#heap) this.usable = false;
    else
      array.viewId ||= intern(
        `${this.#cacheId} ${array.layout.id} ${array.shape.join()} ${array.strides.join()} ${array.addresses.join()}`,
      );
    this.add(array.viewId);
  }
}

const MAX_CALLS = 256;
/** Remembered calls keep their scratch memory: in all, at most this much or a sixteenth of the heap. */
const MAX_BYTES = 8 << 20;

export class WarmCalls {
  readonly #heap: Heap;
  readonly #id = nextCacheId++;
  /** By hash, oldest first. */
  readonly #calls = new Map<number, { tokens: readonly number[]; call: WarmCall }>();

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
    return new CallKey(this.#heap, this.#id);
  }

  /** The remembered call, with this call's numbers written into it. */
  recall({ usable, hash, tokens, roots }: CallKey): WarmCall | undefined {
    const entry = usable ? this.#calls.get(hash) : undefined;
    if (entry?.tokens.length !== tokens.length) return undefined;
    for (let i = 0; i < tokens.length; i++) if (tokens[i] !== entry.tokens[i]) return undefined;
    const { output, values } = entry.call;
    if (output && this.#heap.nextArrayAddress(output.bytes) !== output.address) return undefined;
    for (const { reads, address, tables } of values) {
      const numbers = reads.replay(roots);
      if (!numbers || tables?.fill(numbers) === false) return undefined;
      writeValues(this.#heap, address, numbers);
    }
    return entry.call;
  }

  remember({ hash, tokens }: CallKey, call: WarmCall): void {
    this.#forget(hash);
    this.#calls.set(hash, { tokens, call });
    this.#bytes += call.bytes;
    while (this.#calls.size > MAX_CALLS || this.#bytes > this.#budget)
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
