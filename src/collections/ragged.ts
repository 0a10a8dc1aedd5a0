import { safeFromGrowth } from '../array/create.js';
import { formatDType, type DType, type ElementOf, type Storable } from '../array/dtype.js';
import { isList } from '../array/element.js';
import { Growable } from '../array/growable.js';
import { layoutOf } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { formatShape, outOfBounds, range } from '../array/shape.js';
import type { Engine } from '../engine/engine.js';
import { isSource, type Source } from '../engine/expression/operand.js';
import type { Job } from '../engine/job.js';
import { ENGINE, operation } from '../engine/operation.js';
import { describeValue, DTypeError, ShapeError } from '../errors.js';
import { appendTo, Container, copyElements, otherKindError, requireCount } from './container.js';

const NAME = 'ragged array';

const copyRows = /* @__PURE__ */ operation({
  name: 'clone',
  build: (job, out: Container, source: Container) => (out.copyFrom(job, source), out),
});

/** Rows of different lengths, stored one after another. It grows as a list does, under the same rules. */
// Methods take their dtype from `this`, as an array's do.
export class Ragged<out D extends DType = DType> extends Container<D> {
  readonly #values: Growable;
  readonly #offsets: Growable;
  /** How many jobs that write the offsets may still be pending. */
  #pendingCopies = 0;

  /** @internal */
  constructor(engine: Engine, given: unknown, dtype: D) {
    super(engine, dtype);
    const rows = safeFromGrowth(engine, given);
    if (!Array.isArray(rows))
      throw new DTypeError('BAD_VALUE', `rt.ragged takes an array of rows; got ${describeValue(rows)}.`);
    this.#values = new Growable(engine, dtype, this, NAME);
    this.#offsets = new Growable(engine, 'int32', this, NAME);
    try {
      this.#values.reserve(rows.reduce((size: number, row) => size + (isList(row) ? row.length : 0), 0));
      this.#offsets.reserve(rows.length + 1);
      this.#offsets.push([0]);
      for (const row of rows) this.#add(row);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** The number of rows. */
  get length(): number {
    return Math.max(0, this.#offsets.length - 1);
  }

  /** A view of the elements of all the rows. */
  get values(): NDArray<D> {
    return this.#values.items as NDArray<D>;
  }

  /** A read-only view: row `i` is `values` from `offsets[i]` up to `offsets[i + 1]`. */
  get offsets(): NDArray<'int32'> {
    const { items } = this.#offsets;
    return items.derive(items, items.addresses, layoutOf('int32', true));
  }

  get disposed(): boolean {
    return this.#values.disposed;
  }

  /**
   * A view of one row.
   * @example rt.ragged([[1], [2, 3]]).row(1).toArray(); // → [2, 3]
   */
  row(index: number): NDArray<D> {
    const offsets = this.readOffsets();
    if (!(Number.isInteger(index) && index >= 0 && index < this.length))
      throw outOfBounds([index], [this.length]);
    return this.values.view({ start: offsets[index], stop: offsets[index + 1] });
  }

  /**
   * Adds a row at the end, and returns the new number of rows.
   * @example rt.ragged([[1]]).push([2, 3]); // → 2
   */
  push<T extends DType>(this: Ragged<T>, row: ArrayLike<Storable<NoInfer<T>>> | Source): number {
    this[ENGINE].settle('push');
    this.#add(row);
    return this.length;
  }

  /**
   * Removes every row, and keeps the capacity.
   * @example
   * const rows = rt.ragged([[1], [2, 3]]);
   * rows.clear();
   * rows.length; // → 0
   */
  clear(): void {
    this[ENGINE].settle('clear');
    this.#values.requireLive();
    this.#empty();
  }

  /**
   * Makes room for this many rows and elements in all.
   * @example rt.ragged().reserve(100, 5000);
   */
  reserve(rows: number, values: number): void {
    requireCount(rows, 'A number of rows');
    requireCount(values, 'A number of values');
    this[ENGINE].settle('reserve');
    this.#offsets.reserve(rows + 1);
    this.#values.reserve(values);
  }

  /** @example rt.ragged([[1], [2, 3]]).toArray(); // → [[1], [2, 3]] */
  toArray<T extends DType>(this: Ragged<T>): ElementOf<T>[][] {
    const offsets = this.readOffsets();
    const values = this.values.toArray() as ElementOf<T>[];
    return range(this.length).map((row) => values.slice(offsets[row], offsets[row + 1]));
  }

  /**
   * The same rows in memory of their own.
   * @example
   * const rows = rt.ragged([[1]]);
   * rows.clone().push([2]);
   * rows.length; // → 1
   */
  clone(): Ragged<D> {
    const clone = new Ragged(this[ENGINE], [], this.dtype);
    try {
      return this[ENGINE].scopes.track(copyRows(clone, this) as Ragged<D>);
    } catch (error) {
      clone.dispose();
      throw error;
    }
  }

  /**
   * Frees the memory, which ends every view of it too.
   * @example rt.ragged([[1], [2, 3]]).dispose();
   */
  dispose(): void {
    this.#values.dispose();
    this.#offsets.dispose();
  }

  override toString(): string {
    return `Ragged [${this.length} rows, ${this.#values.length} values] of ${formatDType(this.dtype)}`;
  }

  /** @internal */
  copyFrom(job: Job, source: unknown): void {
    if (!(source instanceof Ragged)) throw otherKindError(NAME, source);
    copyElements(job, this.#values, source.#values.items, () =>
      copyElements(job, this.#offsets, source.#offsets.items),
    );
    this.#pendingCopies++;
    job.whenOver((failed) => {
      this.#pendingCopies--;
      if (failed && !this.disposed) this.#empty();
    });
  }

  /** @internal For use before anything else can run. */
  readOffsets(): Int32Array {
    if (this.#pendingCopies > 0 && !this[ENGINE].closed) this[ENGINE].executor.drain();

    return this.#offsets.items.elements() as Int32Array;
  }

  #empty(): void {
    this.#values.length = this.#offsets.length = 0;
    this.#offsets.push([0]);
  }

  #add(row: unknown): void {
    if (isSource(row) && row.shape.length !== 1)
      throw new ShapeError('BAD_SHAPE', `A row has one axis; got shape ${formatShape(row.shape)}.`);
    const before = this.#values.length;
    appendTo(this.#values, row, `Row ${this.length}`);
    try {
      this.#offsets.push([this.#values.length]);
    } catch (error) {
      this.#values.length = before;
      throw error;
    }
  }
}
