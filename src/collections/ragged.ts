import { safeFromGrowth, writeRows } from '../array/create.js';
import { formatDType, type DType, type ElementOf } from '../array/dtype.js';
import { isList } from '../array/element.js';
import { Growable } from '../array/growable.js';
import { entriesOf, fromEitherEnd } from '../array/indexing.js';
import { layoutOf } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { formatShape, outOfBounds, range } from '../array/shape.js';
import { requireScriptRoom } from '../array/to-plain.js';
import type { Engine } from '../engine/engine.js';
import { isSource } from '../engine/expression/operand.js';
import type { Job } from '../engine/job.js';
import { ENGINE, operation } from '../engine/operation.js';
import { describeValue, DTypeError, ShapeError } from '../errors.js';
import { newElements, withTwin, type Append, type Change } from './changes.js';
import { appendTo, Container, copyElements, otherKindError, requireCount } from './container.js';

const NAME = 'ragged array';

const copyRows = /* @__PURE__ */ operation({
  name: 'clone',
  build: (job, out: Container, source: Container) => (out.copyFrom(job, source), out),
});

function requireRow(row: unknown): void {
  if (isSource(row) && row.shape.length !== 1)
    throw new ShapeError('BAD_SHAPE', `A row has one axis; got shape ${formatShape(row.shape)}.`);
}

function requireCounts(rows: number, values: number): void {
  requireCount(rows, 'A number of rows');
  requireCount(values, 'A number of values');
}

/** Rows of different lengths, stored one after another. It grows as a list does, under the same rules. */
// Methods take their dtype from `this`, as an array's do.
export class Ragged<out D extends DType = DType> extends Container<D> {
  readonly #values: Growable;
  readonly #offsets: Growable;
  /** How many jobs that write the offsets may still be pending. */
  #pendingCopies = 0;
  #push?: Append<D, never>;
  #clear?: Change<[]>;
  #reserve?: Change<[rows: number, values: number]>;

  /** @internal */
  constructor(engine: Engine, given: unknown, dtype: D) {
    super(engine, dtype);
    const rows = safeFromGrowth(engine, given);
    if (!Array.isArray(rows))
      throw new DTypeError('BAD_VALUE', `rt.ragged takes an array of rows; got ${describeValue(rows)}.`);
    this.#values = new Growable(engine, dtype, this, NAME);
    this.#offsets = new Growable(engine, 'int32', this, NAME);
    try {
      const size = rows.reduce((sum: number, row) => sum + (isList(row) ? row.length : 0), 0);
      this.#reserveNow(rows.length, size);
      this.#offsets.push([0]);
      // Unlike `every`, this visits holes.
      if (rows.findIndex((row) => !isList(row)) < 0) this.#addPlain(rows as ArrayLike<unknown>[], size);
      else for (const row of rows) this.#add(row);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** The number of rows. */
  get length(): number {
    this.awaitChanges();
    return this.#rows;
  }

  /** A view of the elements of all the rows. */
  get values(): NDArray<D> {
    this.awaitChanges();
    return this.#values.items as NDArray<D>;
  }

  /** A read-only view: row `i` is `values` from `offsets[i]` up to `offsets[i + 1]`. */
  get offsets(): NDArray<'int32'> {
    this.awaitChanges();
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
    const row = fromEitherEnd(index, this.length);
    if (row < 0) throw outOfBounds([index], [this.length]);
    return this.values.view({ start: offsets[row], stop: offsets[row + 1] });
  }

  /**
   * Adds a row at the end, and returns the new number of rows.
   * @example rt.ragged([[1]]).push([2, 3]); // → 2
   */
  get push(): Append<D, never> {
    return (this.#push ??= withTwin(this, 'push', {
      blocking: (row: unknown) => {
        this.settle('push');
        return this.#add(row);
      },
      prepare: (job, row) => {
        requireRow(row);
        const added = newElements(job, this.dtype, row, 'A row');
        return () => this.#addRow(() => this.#values.append(added()));
      },
    }));
  }

  /**
   * Removes every row, and keeps the capacity.
   * @example
   * const rows = rt.ragged([[1], [2, 3]]);
   * rows.clear();
   * rows.length; // → 0
   */
  get clear(): Change<[]> {
    return (this.#clear ??= withTwin(this, 'clear', {
      blocking: () => {
        this.settle('clear');
        this.#empty();
      },
      prepare: () => () => this.#empty(),
    }));
  }

  /**
   * Makes room for this many rows and elements in all.
   * @example rt.ragged().reserve(100, 5000);
   */
  get reserve(): Change<[rows: number, values: number]> {
    return (this.#reserve ??= withTwin(this, 'reserve', {
      blocking: (rows: number, values: number) => {
        requireCounts(rows, values);
        this.settle('reserve');
        this.#reserveNow(rows, values);
      },
      prepare: (_, rows, values) => {
        requireCounts(rows, values);
        return () => this.#reserveNow(rows, values);
      },
    }));
  }

  /** @example rt.ragged([[1], [2, 3]]).toArray(); // → [[1], [2, 3]] */
  toArray<T extends DType>(this: Ragged<T>): ElementOf<T>[][] {
    const offsets = this.readOffsets();
    requireScriptRoom(this.values.shape, this.values.layout, 2);
    requireScriptRoom([this.length, 0], this.values.layout);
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
    return `Ragged [${this.#rows} rows, ${this.#values.length} values] of ${formatDType(this.dtype)}`;
  }

  /** Views of the rows. */
  [Symbol.iterator](): IterableIterator<NDArray<D>> {
    return entriesOf(this) as IterableIterator<NDArray<D>>;
  }

  /** @internal */
  readIndex(index: number): unknown {
    return this.row(index);
  }

  /** @internal */
  writeIndex(): void {
    throw new ShapeError(
      'BAD_INDEX',
      'A whole row cannot be assigned. Use copy(rows.row(i), values), or set() on the row.',
    );
  }

  /** @internal */
  growables(): Growable[] {
    return [this.#values, this.#offsets];
  }

  /** @internal */
  copyFrom(job: Job, source: unknown): void {
    if (!(source instanceof Ragged)) throw otherKindError(NAME, source);
    this.awaitChanges();
    source.awaitChanges();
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
    if (this.#pendingCopies > 0) this.awaitJobs();
    this.awaitChanges();
    return this.#offsets.items.elements() as Int32Array;
  }

  get #rows(): number {
    return Math.max(0, this.#offsets.length - 1);
  }

  #empty(): void {
    this.#values.requireLive();
    this.#values.length = this.#offsets.length = 0;
    this.#offsets.push([0]);
  }

  #reserveNow(rows: number, values: number): void {
    this.#offsets.reserve(rows + 1);
    this.#values.reserve(values);
  }

  /** The first rows, `size` elements in all, with no view made for each. */
  #addPlain(rows: readonly ArrayLike<unknown>[], size: number): void {
    this.#values.rewrite(0, size, (values) => writeRows(values, rows));
    this.#offsets.rewrite(1, rows.length, (offsets) => {
      const ends = offsets.elements();
      for (let row = 0, end = 0; row < rows.length; row++) ends[row] = end += rows[row].length;
    });
  }

  #add(row: unknown): number {
    requireRow(row);
    return this.#addRow(() => appendTo(this.#values, row, `Row ${this.#rows}`));
  }

  /** Returns the new number of rows. */
  #addRow(addValues: () => void): number {
    const before = this.#values.length;
    addValues();
    try {
      this.#offsets.push([this.#values.length]);
    } catch (error) {
      this.#values.length = before;
      throw error;
    }
    return this.#rows;
  }
}
