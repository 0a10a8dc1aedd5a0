import { DTypeError, MemoryError, ShapeError } from '../errors.js';
import { DISPOSED, type Storage } from '../memory/allocation.js';
import { borrow } from './borrow.js';
import type { Column } from './column.js';
import {
  formatDType,
  type DType,
  type ElementOf,
  type FieldKey,
  type FieldType,
  type Storable,
} from './dtype.js';
import { decode, encode, readScalar, writeScalar } from './element.js';
import { noteExposed } from './exposed.js';
import { formOf, type Form } from './form.js';
import type { ArrayHost } from './host.js';
import { arithmeticError, entriesOf, offsetOf } from './indexing.js';
import { constantFieldError, partOf, requireScalar, type Layout } from './layout.js';
import type { Nested, TypedArrayOf } from './plain-types.js';
import { bytesOf, TYPED_ARRAYS, type DataOf, type Scalar, type TypedArray } from './scalars.js';
import { Resource } from './scope.js';
import { formatShape, isDense, type Shape } from './shape.js';
import { forJson, toFlat, toNested } from './to-plain.js';
import { diagonal, reshape, slice, transpose, type Geometry, type Part, type Slice } from './views.js';

export type { DTypeOf, Nested } from './plain-types.js';

/** What operations take as an array: one of Broadside's, or a plain typed array. */
export type AnyArray = NDArray | TypedArray;

/** @internal Where an array's elements are. */
export interface Placement extends Geometry {
  readonly host: ArrayHost;
  readonly storage: Storage;
  readonly layout: Layout;
  /** Of the first element, in each column. */
  readonly addresses: readonly number[];
  /** What owns the storage. Without one, the array itself does. */
  readonly owner?: Resource;
}

/** An n-dimensional array in a runtime's memory, or a view of one. */
// Methods take their dtype from `this` and not from `D`. That keeps `D` covariant, so `NDArray<'float32'>` is an
// `NDArray`.
export class NDArray<out D extends DType = DType> extends Resource {
  readonly shape: Shape;
  readonly size: number;
  readonly dtype: D;
  /** How many elements apart neighbours lie, along each axis. */
  readonly strides: readonly number[];
  /** @internal */ readonly host: ArrayHost;
  /** @internal */ readonly storage: Storage;
  /** @internal */ readonly layout: Layout;
  /** @internal */ readonly addresses: readonly number[];
  /** @internal */ readonly owner: Resource;
  /** @internal */ readonly form: Form;
  #disposed = false;

  /** @internal */
  constructor({ host, storage, layout, addresses, shape, strides, owner }: Placement) {
    super();
    const form = formOf(shape, strides);
    this.form = form;
    this.shape = form.frozen.shape;
    this.size = form.size;
    this.dtype = layout.dtype as D;
    this.strides = form.frozen.strides;
    this.host = host;
    this.storage = storage;
    this.layout = layout;
    this.addresses = addresses;
    this.owner = owner ?? this;
    storage.reservation?.follow(addresses);
  }

  /** The extent of the first axis, or 1 if there is none. `size` counts all the elements. */
  get length(): number {
    return this.shape[0] ?? 1;
  }

  /** Whether the elements lie side by side in row-major order, so that `data` works. */
  get contiguous(): boolean {
    return isDense(this.shape, this.strides);
  }

  get disposed(): boolean {
    return this.#disposed || this.storage.gone !== null;
  }

  /**
   * A frozen copy of one element. A negative index counts from the end.
   * @example rt.array([[1, 2], [3, 4]]).get(1, 0); // → 3
   */
  get<T extends DType>(this: NDArray<T>, ...index: number[]): ElementOf<T> {
    return this.readAt(this.#offsetOf(index)) as ElementOf<T>;
  }

  /**
   * `get`, under the name that JavaScript's arrays use.
   * @example rt.arange(4).at(-1); // → 3
   */
  at<T extends DType>(this: NDArray<T>, ...index: number[]): ElementOf<T> {
    return this.get(...index);
  }

  /**
   * Writes one element: the indices, then the value.
   * @example
   * const a = rt.zeros([2, 2]);
   * a.set(1, 0, 7);
   * a.toArray(); // → [[0, 0], [7, 0]]
   */
  set<T extends DType>(
    this: NDArray<T>,
    ...indexThenValue: [...index: number[], value: Storable<NoInfer<T>>]
  ): void {
    const offset = this.#offsetOf(indexThenValue.slice(0, -1) as number[]);
    const scalars = encode(this.layout, indexThenValue.at(-1));
    this.layout.columns.forEach((column, i) => {
      if (column.constant && !Object.is(scalars[i], this.#scalarAt(i, offset)))
        throw constantFieldError(column);
    });
    this.writeAt(offset, scalars);
  }

  /**
   * Part of the array, sharing its memory. Axes that are left out stay whole: the last ones, or those at `'...'`.
   * `null` adds an axis.
   * @example
   * rt.arange(5).view('1::2').toArray(); // → [1, 3]
   * rt.zeros([2, 3]).view('...', null).shape; // → [2, 3, 1]
   */
  view(...slices: Slice[]): NDArray<D> {
    return this.#part(slice(this.form, slices));
  }

  /**
   * The elements `[i, i + offset]` of two axes, as a last axis in their place. Shares memory.
   * @example rt.array([[1, 2], [3, 4]]).diagonal().toArray(); // → [1, 4]
   */
  diagonal(offset = 0, axis1 = 0, axis2 = 1): NDArray<D> {
    return this.#part(diagonal(this, offset, [axis1, axis2]));
  }

  /**
   * The axes in the order given, or reversed. Shares memory.
   * @example rt.array([[1, 2], [3, 4]]).transpose().toArray(); // → [[1, 3], [2, 4]]
   */
  transpose(...axes: number[] | [axes: readonly number[]]): NDArray<D> {
    return this.derive(transpose(this, axes.flat()));
  }

  /**
   * The same elements in another shape, in which one extent may be −1. Shares memory, or throws.
   * @example rt.arange(6).reshape([2, -1]).shape; // → [2, 3]
   */
  reshape(shape: Shape | number): NDArray<D> {
    return this.derive(reshape(this, shape));
  }

  /**
   * One field of every element, or one component of every vector. Shares memory.
   * @example rt.array([{ x: 1, y: 2 }, { x: 3, y: 4 }]).field('y').toArray(); // → [2, 4]
   */
  field<T extends DType, K extends string | number>(
    this: NDArray<T>,
    name: FieldKey<T, K>,
  ): NDArray<FieldType<T, K>> {
    const { layout, firstColumn } = partOf(this.layout, name);
    return this.derive(this, this.addresses.slice(firstColumn, firstColumn + layout.columns.length), layout);
  }

  /**
   * A contiguous copy.
   * @example rt.arange(6).view('::2').clone().contiguous; // → true
   */
  clone(): NDArray<D> {
    return this.astype(this.dtype);
  }

  /**
   * A new array, with each value converted as a store into a typed array converts it.
   * @example rt.array([1.7, 300]).astype('uint8c').toArray(); // → [2, 255]
   */
  astype<const T extends DType>(dtype: T): NDArray<T> {
    return this.host.convert(this, dtype);
  }

  /**
   * A typed array over the array's own memory. Reading it keeps the garbage collector from freeing that memory;
   * do not use it after `dispose()`.
   */
  get data(): DataOf<D> {
    const data = this.elements();
    this.owner.expose(data);
    this.storage.pin();
    noteExposed(this.host, this.storage, data);
    return data as DataOf<D>;
  }

  /**
   * Calls `fn` with a typed array over the array's own memory, and returns its result. Unlike `data`, it leaves the
   * array to the garbage collector, so keep the typed array no longer than `fn` or its promise. One that `fn` returns
   * is copied.
   * @example rt.arange(4).borrow((data) => data.indexOf(2)); // → 2
   */
  borrow<T extends DType, Result>(this: NDArray<T>, fn: (data: DataOf<T>) => Result): Result {
    return borrow(this, fn as (data: TypedArray) => Result);
  }

  /**
   * The elements as nested plain arrays; for a 0-d array, the element.
   * @example rt.arange(4).reshape([2, 2]).toArray(); // → [[0, 1], [2, 3]]
   */
  toArray<T extends DType>(this: NDArray<T>): Nested<ElementOf<T>> {
    return toNested(this) as Nested<ElementOf<T>>;
  }

  /**
   * As `toArray`. A 64-bit integer that a number cannot hold becomes a string.
   * @example JSON.stringify(rt.arange(3)); // → '[0,1,2]'
   */
  toJSON(): unknown {
    return forJson(toNested(this), this.layout);
  }

  /** The elements of a 1-d array, or else views along the first axis. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- types do not know the number of axes
  [Symbol.iterator](): IterableIterator<any> {
    return entriesOf(this);
  }

  /**
   * A flat row-major copy in memory that is not shared. The components of each element lie side by side.
   * @example rt.arange(3).toTypedArray(); // → Float64Array.of(0, 1, 2)
   */
  toTypedArray<T extends DType>(this: NDArray<T>): TypedArrayOf<T> {
    return toFlat(this) as TypedArrayOf<T>;
  }

  /**
   * Frees the memory, which ends every view of it too. On a view, ends that view alone.
   * @example
   * const a = rt.zeros([1000]);
   * a.dispose();
   * a.disposed; // → true
   */
  dispose(): void {
    this.#disposed = true;
    if (this.owner === this) this.storage.dispose();
  }

  override toString(): string {
    return `NDArray ${formatShape(this.shape)} of ${formatDType(this.dtype)}${this.disposed ? ' (disposed)' : ''}`;
  }

  /** @internal A 0-d array of numbers stands for its element. `+` cannot be refused, since it also joins text. */
  [Symbol.toPrimitive](hint: string): unknown {
    if (hint !== 'string' && this.shape.length === 0 && this.layout.kind === 'scalar') return this.get();
    if (hint !== 'number') return this.toString();
    throw arithmeticError('an array');
  }

  /** @internal `a[index]` */
  readIndex(index: number): unknown {
    return this.shape.length > 1 ? this.view(index) : this.get(...this.shape.map(() => index));
  }

  /** @internal */
  writeIndex(index: number, value: unknown): void {
    if (this.shape.length <= 1) return (this as NDArray).set(...this.shape.map(() => index), value as number);
    throw new ShapeError(
      'BAD_INDEX',
      'A whole row cannot be assigned. Use copy(a.view(i), row), or set(i, j, value).',
    );
  }

  /** @internal What Node's `console.log` shows. */
  [Symbol.for('nodejs.util.inspect.custom')](
    _: number,
    options: object,
    inspect: (...args: unknown[]) => string,
  ): string {
    const showsValues = !this.disposed && this.size <= 1000;
    return showsValues
      ? `${this.toString()} ${inspect(this.toArray(), { ...options, depth: null })}`
      : this.toString();
  }

  /** @internal */
  needs(): Resource[] {
    return [this.owner];
  }

  /** @internal */
  requireLive(): void {
    if (!this.disposed) return;
    throw new MemoryError(
      'DISPOSED',
      `This array of shape ${formatShape(this.shape)} cannot be used: ${this.storage.gone ?? DISPOSED}.`,
    );
  }

  /** @internal */
  column(index: number): Column {
    const { shape, strides } = this;
    return { scalar: this.layout.columns[index].scalar, address: this.addresses[index], shape, strides };
  }

  /** @internal */
  columns(): Column[] {
    return this.addresses.map((_, i) => this.column(i));
  }

  /**
   * @internal As `data`, but the garbage collector may still free the memory, so use the result at once and do not
   * keep it.
   */
  elements(): TypedArray {
    this.requireLive();
    const scalar = requireScalar(this.layout, '.data');
    if (!this.contiguous) {
      throw new ShapeError(
        'NOT_CONTIGUOUS',
        '.data needs a contiguous array. Use toTypedArray(), or clone() first.',
      );
    }
    this.storage.reservation?.takeNow();
    return new TYPED_ARRAYS[scalar](this.host.heap.buffer, this.addresses[0], this.size);
  }

  /** @internal Another view of the same storage. */
  derive<T extends DType>(
    { shape, strides }: Geometry,
    addresses = this.addresses,
    layout = this.layout,
  ): NDArray<T> {
    this.requireLive();
    const { host, storage, owner } = this;
    return new NDArray({ host, storage, owner, layout, addresses, shape, strides });
  }

  /** @internal Unchecked. `offset` counts elements from the first. */
  readAt(offset: number): unknown {
    if (this.layout.kind === 'scalar') return this.#scalarAt(0, offset);
    return decode(this.layout, (column) => this.#scalarAt(column, offset));
  }

  /** @internal Unchecked. `scalars` come from `encode`. */
  writeAt(offset: number, scalars: readonly Scalar[]): void {
    const { columns } = this.layout;
    this.storage.reservation?.takeNow();
    for (let i = 0; i < columns.length; i++) {
      const { scalar } = columns[i];
      writeScalar(this.host.heap.view, scalar, this.addresses[i] + offset * bytesOf(scalar), scalars[i]);
    }
  }

  #part(part: Part): NDArray<D> {
    const addresses = this.addresses.slice();
    for (let i = 0; i < addresses.length; i++) addresses[i] += part.offset * this.layout.columns[i].bytes;
    return this.derive(part, addresses);
  }

  #scalarAt(column: number, offset: number): Scalar {
    const { scalar } = this.layout.columns[column];
    return readScalar(this.host.heap.view, scalar, this.addresses[column] + offset * bytesOf(scalar));
  }

  #offsetOf(index: readonly number[]): number {
    this.requireLive();
    return offsetOf(this, index);
  }
}

/** Checks that a user's argument is an array that can still be used. */
export function requireArray(value: unknown, role: string): asserts value is NDArray {
  if (value instanceof NDArray) return value.requireLive();
  throw new DTypeError(
    'NOT_AN_ARRAY',
    `${role} must be a Broadside array. Make one with rt.array() or rt.zeros().`,
  );
}
