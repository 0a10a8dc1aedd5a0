import { formatDType, type DType, type FieldKey, type FieldType } from '../array/dtype.js';
import type { AnyArray, NDArray } from '../array/ndarray.js';
import { formatShape, type Shape } from '../array/shape.js';
import type { Slice } from '../array/views.js';
import { Expression } from '../engine/expression/expression.js';
import type { Definition } from '../engine/operation.js';
import { Placed } from '../engine/places.js';
import { store, targetOf } from '../engine/store.js';
import { MemoryError, ShapeError } from '../errors.js';
import { copy } from '../ops/broadcast/copy.js';
import { requireOptions } from '../options.js';
import { requireSignal } from '../pool/index.js';
import type { Memory } from './memory.js';
import type { GpuPlace } from './place.js';
import type { Resident } from './resident.js';
import { fetch, send } from './transfer.js';
import type { WebGpuBuffer } from './web-types.js';

const CLONE: Definition<unknown[], unknown> = {
  name: 'read',
  build: (job, source) => {
    const out = job.output((source as NDArray).shape, (source as NDArray).dtype);
    store(new Expression(job, source), targetOf([out], true));
    return out;
  },
};

/** An array in a GPU's memory, or a view of one. The `.async` operations take it, and so do plans. */
export class GpuArray<out D extends DType = DType> extends Placed<D> {
  readonly shape: Shape;
  readonly size: number;
  readonly dtype: D;
  /** @internal */ declare readonly place: GpuPlace;
  /** @internal By this, a scope that returns the array finds what to keep. */ readonly memory: Memory;
  readonly #resident: Resident;
  readonly #part: NDArray;
  readonly #isOwner: boolean;

  /** @internal */
  constructor(place: GpuPlace, resident: Resident, part: NDArray, isOwner = false) {
    super(place.workshop.engine, place);
    this.shape = part.shape;
    this.size = part.size;
    this.dtype = part.dtype as D;
    this.memory = resident.memory;
    this.#resident = resident;
    this.#part = part;
    this.#isOwner = isOwner;
  }

  /** @internal */
  static owning<D extends DType>(place: GpuPlace, resident: Resident): GpuArray<D> {
    place.workshop.engine.scopes.track(resident.memory);
    return new GpuArray(place, resident, resident.array, true);
  }

  /** @internal */
  get resident(): Resident {
    return this.#resident;
  }

  /** @internal Its view of the resident's array. */
  get part(): NDArray {
    return this.#part;
  }

  get disposed(): boolean {
    return this.#part.disposed;
  }

  /** The `GPUBuffer` that holds the elements, for a renderer: as vertices, indices or storage. See `byteOffset`. */
  get buffer(): WebGpuBuffer {
    this.#part.requireLive();
    const { buffers } = this.memory;
    if (buffers.length > 1) {
      throw new MemoryError(
        'TOO_LARGE',
        `This array takes ${buffers.length} of the device's largest buffers. Ask for a device with a higher maxBufferSize.`,
      );
    }
    this.memory.isShown = true;
    return buffers[0];
  }

  /** Where the first element lies in `buffer`. Each field and component has a run of its own, with 4 bytes to a number. */
  get byteOffset(): number {
    if (!this.#part.contiguous)
      throw new ShapeError(
        'NOT_CONTIGUOUS',
        'The elements of this view are not side by side. Copy them to a new array first.',
      );
    return 4 * (this.#resident.spansOf(this.#part)[0]?.start ?? 0);
  }

  /**
   * As `view` of an array in memory.
   * @example
   * ```js fragment
   * await fill.async(grid.view('1:', 0), 1);
   * ```
   */
  view(...slices: Slice[]): GpuArray<D> {
    return this.#over(this.#part.view(...slices));
  }

  /**
   * As `transpose` of an array in memory.
   * @example
   * ```js fragment
   * await copy.async(grid, grid.transpose());
   * ```
   */
  transpose(...axes: number[] | [axes: readonly number[]]): GpuArray<D> {
    return this.#over(this.#part.transpose(...axes));
  }

  /**
   * As `diagonal` of an array in memory.
   * @example
   * ```js fragment
   * await fill.async(grid.diagonal(), 1);
   * ```
   */
  diagonal(offset?: number, axis1?: number, axis2?: number): GpuArray<D> {
    return this.#over(this.#part.diagonal(offset, axis1, axis2));
  }

  /**
   * As `reshape` of an array in memory.
   * @example
   * ```js fragment
   * await sum.async(samples.reshape([-1, 100]), { axis: 1 });
   * ```
   */
  reshape(shape: Shape | number): GpuArray<D> {
    return this.#over(this.#part.reshape(shape));
  }

  /**
   * As `field` of an array in memory.
   * @example
   * ```js fragment
   * pass.setVertexBuffer(0, stars.buffer, stars.field('mass').byteOffset);
   * ```
   */
  field<T extends DType, K extends string | number>(
    this: GpuArray<T>,
    name: FieldKey<T, K>,
  ): GpuArray<FieldType<T, K>> {
    return this.#over((this.#part as NDArray<T>).field<T, K>(name));
  }

  /**
   * A new array in the runtime's memory, with the elements as the calls so far leave them.
   * @example
   * ```js fragment
   * const firstRow = await grid.view(0).read();
   * ```
   */
  async read(options: { readonly signal?: AbortSignal } = {}): Promise<NDArray<D>> {
    requireOptions(options, 'read', ['signal']);
    const { signal } = options;
    if (signal !== undefined) requireSignal(signal);
    const { workshop } = this.place;
    workshop.engine.requireNotRecording('read');
    this.#part.requireLive();
    if (this.#part.contiguous)
      return fetch(workshop, this.#resident, this.#part, signal) as Promise<NDArray<D>>;
    const dense = (await this.place.run({ operation: CLONE, args: [this], signal })) as GpuArray<D>;
    return dense.read(options).finally(() => dense.dispose());
  }

  /**
   * Sends `source`, from memory, into this array, broadcasting and converting as `copy` does.
   * @example
   * ```js fragment
   * const a = await gpu.zeros([2]);
   * await a.write(Float32Array.of(1, 2));
   * ```
   */
  async write(source: AnyArray): Promise<void> {
    const { place } = this;
    place.workshop.engine.requireNotRecording('write');
    const [resident, sent] = send(place.workshop, source);
    try {
      await Promise.all([sent, copy.async(this, new GpuArray(place, resident, resident.array))]);
    } finally {
      resident.memory.dispose();
    }
  }

  /**
   * Frees the memory once the calls so far are done with it. On a view, ends that view alone.
   * @example
   * ```js fragment
   * (await gpu.zeros([1000])).dispose();
   * ```
   */
  dispose(): void {
    this.#part.dispose();
    if (this.#isOwner) this.memory.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  override toString(): string {
    return `GpuArray ${formatShape(this.shape)} of ${formatDType(this.dtype)}${this.disposed ? ' (disposed)' : ''}`;
  }

  /** @internal What Node's `console.log` shows. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #over<T extends DType>(part: NDArray): GpuArray<T> {
    return new GpuArray(this.place, this.#resident, part);
  }
}
