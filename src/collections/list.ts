import { formatDType, type DType, type ElementOf, type KernelValue, type Storable } from '../array/dtype.js';
import { encode } from '../array/element.js';
import { Growable } from '../array/growable.js';
import type { NDArray } from '../array/ndarray.js';
import { bytesOf } from '../array/scalars.js';
import { Container, appendTo, copyElements, otherKindError, requireCount } from './container.js';
import type { Engine } from '../engine/engine.js';
import type { Job } from '../engine/job.js';
import { ENGINE, Later, operation } from '../engine/operation.js';
import type { Source } from '../engine/expression/operand.js';
import { Selection, type Predicate } from '../engine/primitives/selection.js';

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

/** A 1-d array that grows. Whatever changes it first waits for pending jobs, and cannot be part of a plan. */
// Methods take their dtype from `this`, as an array's do.
export class List<out D extends DType = DType> extends Container<D> {
  readonly #elements: Growable;

  /** @internal */
  constructor(engine: Engine, dtype: D) {
    super(engine, dtype);
    this.#elements = new Growable(engine, dtype, this, 'list');
  }

  get length(): number {
    return this.#elements.length;
  }

  /** How many elements fit before the list has to move. */
  get capacity(): number {
    return this.disposed ? 0 : this.#elements.buffer.size;
  }

  /** A view of the elements that the list has now. It ends when the list grows past its capacity. */
  get items(): NDArray<D> {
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
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.set(0, 9);
   * list.toArray(); // → [9, 6]
   */
  set<T extends DType>(this: List<T>, index: number, value: Storable<NoInfer<T>>): void {
    this.#settled('set');
    this.items.set(index, value);
  }

  /**
   * Adds elements at the end, and returns the new length.
   * @example rt.list().push(5, 6); // → 2
   */
  push<T extends DType>(this: List<T>, ...values: Storable<NoInfer<T>>[]): number {
    const elements = this.#settled('push');
    if (values.length === 1) elements.push(encode(elements.buffer.layout, values[0]));
    else appendTo(elements, values, 'push');
    return elements.length;
  }

  /**
   * Adds every element of `source` in row-major order, and returns the new length.
   * @example rt.list().append(rt.arange(3)); // → 3
   */
  append<T extends DType>(this: List<T>, source: ArrayLike<Storable<NoInfer<T>>> | Source | List): number {
    appendTo(this.#settled('append'), source instanceof List ? source.items : source, 'The source of append');
    return this.length;
  }

  /**
   * Removes the last element and returns it, or undefined if there is none.
   * @example
   * const list = rt.list();
   * list.push(5, 6);
   * list.pop(); // → 6
   */
  pop<T extends DType>(this: List<T>): ElementOf<T> | undefined {
    const elements = this.#settled('pop');
    const { buffer } = elements;
    return elements.length > 0 ? (buffer.readAt(--elements.length) as ElementOf<T>) : undefined;
  }

  /**
   * Removes an element by moving the last one into its place, and returns it.
   * @example
   * const list = rt.list();
   * list.push(5, 6, 7);
   * list.swapRemove(0); // → 5
   * list.toArray(); // → [7, 6]
   */
  swapRemove<T extends DType>(this: List<T>, index: number): ElementOf<T> {
    const elements = this.#settled('swapRemove');
    const removed = this.get(index);
    const { layout, addresses, host } = elements.buffer;
    const last = --elements.length;
    const memory = new Uint8Array(host.heap.buffer);
    layout.columns.forEach(({ scalar }, i) => {
      const at = (position: number): number => addresses[i] + position * bytesOf(scalar);
      memory.copyWithin(at(index), at(last), at(last + 1));
    });
    return removed;
  }

  /**
   * Removes the elements for which `predicate` holds, keeps the order of the rest, and returns how many went.
   * @example
   * const list = rt.list();
   * list.push(5, -6, 7);
   * list.removeWhere((x) => x < 0); // → 1
   */
  removeWhere<T extends DType, const Operands extends unknown[]>(
    this: List<T>,
    predicate: Predicate<KernelValue<T>, Operands>,
    ...operands: Operands
  ): number {
    const elements = this.#settled('removeWhere');
    const before = elements.length;
    elements.length = keepOthers(elements.items, predicate, ...operands);
    return before - elements.length;
  }

  /**
   * Removes every element, and keeps the capacity.
   * @example
   * const list = rt.list();
   * list.push(5);
   * list.clear();
   * list.length; // → 0
   */
  clear(): void {
    this.#settled('clear').length = 0;
  }

  /**
   * Makes room for `capacity` elements in all, so that the list does not move until it has more.
   * @example
   * const list = rt.list();
   * list.reserve(1000);
   * list.capacity >= 1000; // → true
   */
  reserve(capacity: number): void {
    requireCount(capacity, 'A capacity');
    this.#settled('reserve').reserve(capacity);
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
    return `List [${this.length}] of ${formatDType(this.dtype)}`;
  }

  /** @internal */
  copyFrom(job: Job, source: unknown): void {
    if (!(source instanceof List)) throw otherKindError('list', source);
    copyElements(job, this.#elements, source.#elements.items);
    job.whenOver((failed) => failed && (this.#elements.length = 0));
  }

  #settled(method: string): Growable {
    this[ENGINE].settle(method);
    this.#elements.requireLive();
    return this.#elements;
  }
}
