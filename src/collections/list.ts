import { formatDType, type DType, type ElementOf } from '../array/dtype.js';
import { encode } from '../array/element.js';
import { Growable } from '../array/growable.js';
import { entriesOf, fromEitherEnd } from '../array/indexing.js';
import type { NDArray } from '../array/ndarray.js';
import { bytesOf } from '../array/scalars.js';
import type { Engine } from '../engine/engine.js';
import type { Job } from '../engine/job.js';
import { Later, operation } from '../engine/operation.js';
import { Selection } from '../engine/primitives/selection.js';
import { COLUMN_UNIT } from '../ir/launch/compaction.js';
import { alignUp } from '../memory/heap.js';
import {
  newElements,
  withTwin,
  type Append,
  type Change,
  type Pop,
  type Push,
  type RemoveWhere,
  type SetElement,
  type SwapRemove,
} from './changes.js';
import { Container, appendTo, copyElements, otherKindError, requireCount } from './container.js';

/** Moves the elements that fail `predicate` to the front, and returns their number. */
const keepOthers = /* @__PURE__ */ operation({
  name: 'removeWhere',
  kernelAt: 1,
  build: (job, items: NDArray, predicate: unknown, ...operands: unknown[]) => {
    const selection = new Selection(job, items, predicate, operands, 'in place');
    selection.dropInPlace();
    return new Later(() => selection.count);
  },
});

/** As `keepOthers`, but by way of a copy, so that an abort leaves the list whole. */
function prepareRemoval(job: Job, elements: Growable, predicate: unknown, operands: unknown[]): () => number {
  const { items } = elements;
  const selection = new Selection(job, items, predicate, operands, 'in place');
  const kept = job.temporary([alignUp(items.size, COLUMN_UNIT)], items.dtype);
  selection.packInto(kept.addresses[0]);
  return () => {
    const { addresses, host } = elements.buffer;
    const { count, widths } = selection;
    let [from] = kept.addresses;
    widths.forEach((width, i) => {
      new Uint8Array(host.heap.buffer).copyWithin(addresses[i], from, from + count * width);
      from += alignUp(count, COLUMN_UNIT) * width;
    });
    elements.length = count;
    return items.size - count;
  };
}

function pop(elements: Growable): unknown {
  const { buffer } = elements;
  return elements.length > 0 ? buffer.readAt(--elements.length) : undefined;
}

function swapRemove(elements: Growable, index: number): unknown {
  const removed = elements.items.get(index);
  const position = fromEitherEnd(index, elements.length);
  const { layout, addresses, host } = elements.buffer;
  const last = --elements.length;
  const memory = new Uint8Array(host.heap.buffer);
  layout.columns.forEach(({ scalar }, i) => {
    const at = (element: number): number => addresses[i] + element * bytesOf(scalar);
    memory.copyWithin(at(position), at(last), at(last + 1));
  });
  return removed;
}

const APPENDED = 'The source of append';

/**
 * A 1-d array that grows. Whatever changes it first waits for pending jobs, or has an `.async` twin that does not
 * block. Neither can be part of a plan. Reading a list waits for its pending `.async` changes.
 */
// Methods take their dtype from `this`, as an array's do.
export class List<out D extends DType = DType> extends Container<D> {
  readonly #elements: Growable;
  // Made on first use. A twin has no other way to know its list than to belong to it.
  #set?: SetElement<D>;
  #push?: Push<D>;
  #append?: Append<D>;
  #pop?: Pop<D>;
  #swapRemove?: SwapRemove<D>;
  #removeWhere?: RemoveWhere<D>;
  #clear?: Change<[]>;
  #reserve?: Change<[capacity: number]>;

  /** @internal */
  constructor(engine: Engine, dtype: D) {
    super(engine, dtype);
    this.#elements = new Growable(engine, dtype, this, 'list');
  }

  get length(): number {
    this.awaitChanges();
    return this.#elements.length;
  }

  /** How many elements fit before the list has to move. */
  get capacity(): number {
    this.awaitChanges();
    return this.disposed ? 0 : this.#elements.buffer.size;
  }

  /** A view of the elements that the list has now. It ends when the list grows past its capacity. */
  get items(): NDArray<D> {
    this.awaitChanges();
    return this.#elements.items as NDArray<D>;
  }

  get disposed(): boolean {
    return this.#elements.disposed;
  }

  /**
   * A frozen copy of one element.
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.get(1); // → 6
   */
  get<T extends DType>(this: List<T>, index: number): ElementOf<T> {
    return this.items.get(index);
  }

  /**
   * `get`, under the name that JavaScript's arrays use.
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.at(-1); // → 6
   */
  at<T extends DType>(this: List<T>, index: number): ElementOf<T> {
    return this.get(index);
  }

  /**
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.set(0, 9);
   * list.toArray(); // → [9, 6]
   */
  get set(): SetElement<D> {
    return (this.#set ??= withTwin(this, 'set', {
      takesElements: true,
      blocking: (index: number, value: number) => this.#settled('set').items.set(index, value),
      prepare: (job, index, value) => {
        const element = newElements(job, this.dtype, [value], 'set');
        return () => this.#elements.items.set(index, element().get(0) as number);
      },
    }));
  }

  /**
   * Adds elements at the end, and returns the new length.
   * @example rt.list().push(5, 6); // → 2
   */
  get push(): Push<D> {
    return (this.#push ??= withTwin(this, 'push', {
      takesElements: true,
      blocking: (...values: unknown[]) => {
        const elements = this.#settled('push');
        if (values.length === 1) elements.push(encode(elements.buffer.layout, values[0]));
        else appendTo(elements, values, 'push');
        return elements.length;
      },
      prepare: (job, ...values) => this.#prepareAppend(job, values),
    }));
  }

  /**
   * Adds every element of `source` in row-major order, and returns the new length.
   * @example rt.list().append(rt.arange(3)); // → 3
   */
  get append(): Append<D> {
    const itemsOf = (source: unknown): unknown => (source instanceof List ? source.items : source);
    return (this.#append ??= withTwin(this, 'append', {
      blocking: (source: unknown) => {
        appendTo(this.#settled('append'), itemsOf(source), APPENDED);
        return this.length;
      },
      prepare: (job, source) => this.#prepareAppend(job, itemsOf(source)),
    }));
  }

  /**
   * Removes the last element and returns it, or undefined if there is none.
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.pop(); // → 6
   */
  get pop(): Pop<D> {
    return (this.#pop ??= withTwin(this, 'pop', {
      blocking: () => pop(this.#settled('pop')),
      prepare: () => () => pop(this.#elements),
    }));
  }

  /**
   * Removes an element by moving the last one into its place, and returns it.
   * @example
   * const list = rt.list();
   * list.push(5, 6, 7);
   * list.swapRemove(0); // → 5
   * list.toArray(); // → [7, 6]
   */
  get swapRemove(): SwapRemove<D> {
    return (this.#swapRemove ??= withTwin(this, 'swapRemove', {
      blocking: (index: number) => swapRemove(this.#settled('swapRemove'), index),
      prepare: (_, index) => () => swapRemove(this.#elements, index),
    }));
  }

  /**
   * Removes the elements for which `predicate` holds, keeps the order of the rest, and returns how many went.
   * @example
   * const list = rt.list();
   * list.push(5, -6, 7);
   * list.removeWhere((x) => x < 0); // → 1
   */
  get removeWhere(): RemoveWhere<D> {
    return (this.#removeWhere ??= withTwin(this, 'removeWhere', {
      takesKernel: true,
      blocking: (predicate: unknown, ...operands: unknown[]) => {
        const elements = this.#settled('removeWhere');
        const before = elements.length;
        elements.length = keepOthers(elements.items, predicate, ...operands);
        return before - elements.length;
      },
      prepare: (job, predicate, ...operands) => {
        // The job is built for the list's length.
        this.awaitChanges();
        return prepareRemoval(job, this.#elements, predicate, operands);
      },
    }));
  }

  /**
   * Removes every element, and keeps the capacity.
   * @example
   * const list = rt.list();
   * list.push(5);
   * list.clear();
   * list.length; // → 0
   */
  get clear(): Change<[]> {
    return (this.#clear ??= withTwin(this, 'clear', {
      blocking: () => void (this.#settled('clear').length = 0),
      prepare: () => () => {
        this.#elements.requireLive();
        this.#elements.length = 0;
      },
    }));
  }

  /**
   * Makes room for `capacity` elements in all, so that the list does not move until it has more.
   * @example
   * const list = rt.list();
   * list.reserve(1000);
   * list.capacity >= 1000; // → true
   */
  get reserve(): Change<[capacity: number]> {
    return (this.#reserve ??= withTwin(this, 'reserve', {
      blocking: (capacity: number) => {
        requireCount(capacity, 'A capacity');
        this.#settled('reserve').reserve(capacity);
      },
      prepare: (_, capacity) => {
        requireCount(capacity, 'A capacity');
        return () => this.#elements.reserve(capacity);
      },
    }));
  }

  /**
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.toArray(); // → [5, 6]
   */
  toArray<T extends DType>(this: List<T>): ElementOf<T>[] {
    return this.items.toArray() as ElementOf<T>[];
  }

  /**
   * Frees the memory, which ends every view of it too.
   * @example rt.list().dispose();
   */
  dispose(): void {
    this.#elements.dispose();
  }

  override toString(): string {
    return `List [${this.#elements.length}] of ${formatDType(this.dtype)}`;
  }

  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- an element's type here would end the covariance of `D`
  [Symbol.iterator](): IterableIterator<any> {
    return entriesOf(this);
  }

  /** @internal */
  readIndex(index: number): unknown {
    return this.get(index);
  }

  /** @internal */
  writeIndex(index: number, value: unknown): void {
    (this as List).set(index, value as number);
  }

  /** @internal */
  growables(): Growable[] {
    return [this.#elements];
  }

  /** @internal */
  copyFrom(job: Job, source: unknown): void {
    if (!(source instanceof List)) throw otherKindError('list', source);
    this.awaitChanges();
    copyElements(job, this.#elements, source.items as NDArray);
    job.whenOver((failed) => failed && (this.#elements.length = 0));
  }

  #prepareAppend(job: Job, source: unknown): () => number {
    const added = newElements(job, this.dtype, source, APPENDED);
    return () => {
      this.#elements.append(added());
      return this.#elements.length;
    };
  }

  #settled(method: string): Growable {
    this.settle(method);
    this.#elements.requireLive();
    return this.#elements;
  }
}
