import { formatDType, type DType, type FieldKey, type FieldType } from '../array/dtype.js';
import { layoutOf, partOf } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { formatShape, sizeOf, type Shape } from '../array/shape.js';
import type { Slice } from '../array/views.js';
import type { Engine } from '../engine/engine.js';
import { Expression } from '../engine/expression/expression.js';
import { ENGINE, operation } from '../engine/operation.js';
import { Placed, type Place } from '../engine/places.js';
import type { Abortable } from '../engine/signal.js';
import { evaluate } from '../engine/store.js';
import { requireOptions } from '../options.js';
import type { Shown } from './job/stand-ins.js';
import { shapeOf, sliceView, transposeView } from './view.js';

const read = /* @__PURE__ */ operation({
  name: 'read',
  build: (job, source: NDArray, options?: object) => {
    requireOptions(options, 'read', ['signal', 'onProgress']);
    return evaluate(new Expression(job, source), job.output(source.shape, source.dtype));
  },
});

/** An array in a Zarr store or a .npy file, or a view of one. The `.async` operations take it chunk by chunk. */
export class StoredArray<out D extends DType = DType> extends Placed<D> {
  readonly shape: Shape;
  readonly size: number;
  readonly dtype: D;
  /** For each axis: the extent of the store's chunks along it. */
  readonly chunks: Shape;
  readonly attributes: Readonly<Record<string, unknown>>;
  /** @internal */ readonly shown: Shown;

  /** @internal */
  constructor(engine: Engine, place: Place, shown: Shown) {
    super(engine, place);
    const { store, view, dtype } = shown;
    this.shape = Object.freeze(shapeOf(view));
    this.size = sizeOf(this.shape);
    this.dtype = dtype as D;
    this.chunks = Object.freeze(view.axes.map(({ along }) => store.chunks[along] ?? 1));
    this.attributes = store.attributes;
    this.shown = shown;
  }

  /**
   * Part of the array, with the slices that an array in memory takes. Nothing is read.
   * @example (await createZarr(rt, new Map(), { shape: [4, 6] })).view(0, '1::2').shape; // → [3]
   */
  view(...slices: Slice[]): StoredArray<D> {
    return this.#showing({ view: sliceView(this.shown.view, slices) });
  }

  /**
   * The axes in the order given, or reversed. Nothing is read.
   * @example (await createZarr(rt, new Map(), { shape: [4, 6] })).transpose().shape; // → [6, 4]
   */
  transpose(...axes: number[] | [axes: readonly number[]]): StoredArray<D> {
    return this.#showing({ view: transposeView(this.shown.view, axes.flat()) });
  }

  /**
   * One field of every element. Nothing is read.
   * @example (await createZarr(rt, new Map(), { shape: [4], dtype: 'complex64' })).field('re').dtype; // → 'float32'
   */
  field<T extends DType, K extends string | number>(
    this: StoredArray<T>,
    name: FieldKey<T, K>,
  ): StoredArray<FieldType<T, K>> {
    const { layout, firstColumn } = partOf(layoutOf(this.dtype), name);
    return this.#showing({ dtype: layout.dtype, firstColumn: this.shown.firstColumn + firstColumn });
  }

  /**
   * The elements, in a new array in memory.
   * @example
   * const stored = await createZarr(rt, new Map(), { shape: [2], fill: 7 });
   * (await stored.read()).toArray(); // → [7, 7]
   */
  read(options: Abortable = {}): Promise<NDArray<D>> {
    return read.async(this as never, options) as Promise<NDArray<D>>;
  }

  /**
   * Whether a job has begun to write the store and has not ended well: it is still running, has failed, or was killed.
   * @example await (await createZarr(rt, new Map(), { shape: [2] })).isUnfinished(); // → false
   */
  isUnfinished(): Promise<boolean> {
    return this.shown.store.isUnfinished();
  }

  override toString(): string {
    return `StoredArray ${formatShape(this.shape)} of ${formatDType(this.dtype)} in ${this.shown.store.name}`;
  }

  /** @internal What Node's `console.log` shows. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #showing<T extends DType>(changes: Partial<Shown>): StoredArray<T> {
    return new StoredArray(this[ENGINE], this.place, { ...this.shown, ...changes });
  }
}
