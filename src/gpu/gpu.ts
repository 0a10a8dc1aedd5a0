import type { DType } from '../array/dtype.js';
import type { AnyArray, NDArray } from '../array/ndarray.js';
import type { ScalarName, TypedArray } from '../array/scalars.js';
import { toShape, type Shape } from '../array/shape.js';
import { Engine } from '../engine/engine.js';
import { describeValue, DTypeError, GpuError } from '../errors.js';
import { requireOptions } from '../options.js';
import type { Runtime } from '../runtime.js';
import { GpuArray } from './array.js';
import { GpuPlace } from './place.js';
import { Resident } from './resident.js';
import { filled, requireNarrow, send } from './transfer.js';
import type { WebGpuDevice } from './web-types.js';
import { Workshop } from './workshop.js';

export interface GpuOptions {
  /** The page's own `GPUDevice`, so that its renderer can use the arrays' buffers. It stays the page's to destroy. */
  readonly device?: WebGpuDevice;
}

/** A GPU, as a place for arrays. */
export class Gpu {
  readonly device: WebGpuDevice;
  readonly #place: GpuPlace;
  readonly #ownsDevice: boolean;

  /** @internal */
  constructor(engine: Engine, device: GPUDevice, ownsDevice: boolean) {
    this.device = device;
    this.#place = new GpuPlace(new Workshop(engine, device));
    this.#ownsDevice = ownsDevice;
  }

  /**
   * A copy of `source` on the GPU.
   * @example
   * ```js fragment
   * const x = await gpu.upload(rt.array([1, 2], { dtype: 'int32' }));
   * ```
   */
  upload<D extends DType>(source: NDArray<D>): Promise<GpuArray<D>>;
  upload(source: TypedArray): Promise<GpuArray<Exclude<ScalarName, 'bool'>>>;
  async upload(source: AnyArray): Promise<GpuArray> {
    return this.#make('gpu.upload', (workshop) => send(workshop, source));
  }

  /**
   * A new array of zeros on the GPU. Its dtype is float32 by default.
   * @example
   * ```js fragment
   * const counts = await gpu.zeros([2, 3], 'int32');
   * ```
   */
  async zeros<const D extends DType = 'float32'>(
    shape: Shape | number,
    dtype: D = 'float32' as D,
  ): Promise<GpuArray<D>> {
    requireNarrow(dtype);
    return this.#make('gpu.zeros', (workshop) => {
      const resident = new Resident(workshop, toShape(shape), dtype);
      return filled(workshop, resident, () => {
        const encoder = workshop.device.native.createCommandEncoder();
        for (const buffer of resident.memory.buffers) encoder.clearBuffer(buffer);
        workshop.device.native.queue.submit([encoder.finish()]);
      });
    });
  }

  /**
   * Frees all of its arrays, and rejects the calls that are pending.
   * @example
   * ```js fragment
   * gpu.dispose();
   * ```
   */
  dispose(): void {
    const { device, buffers } = this.#place.workshop;
    device.end(
      new GpuError('DISPOSED', 'This GPU was disposed, and its arrays with it. Call createGpu() again.'),
    );
    buffers.destroyAll();
    if (this.#ownsDevice) device.native.destroy();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  async #make<D extends DType>(
    name: string,
    start: (workshop: Workshop) => [Resident, Promise<unknown>],
  ): Promise<GpuArray<D>> {
    const { workshop } = this.#place;
    workshop.engine.requireOpen();
    workshop.engine.requireNotRecording(name);
    workshop.device.requireLive();
    const [resident, done] = start(workshop);
    const array = GpuArray.owning<D>(this.#place, resident);
    await done;
    return array;
  }
}

/** A device has low limits unless it asks for its adapter's. */
async function requestDevice(): Promise<GPUDevice> {
  const { gpu } = (globalThis.navigator ?? {}) as Partial<Navigator>;
  const unavailable = (why: string, cause?: unknown): Error =>
    new GpuError(
      'NO_ADAPTER',
      `${why} Keep the arrays in memory, where the same kernels run, or pass { device }.`,
      { cause },
    );
  if (!gpu)
    throw unavailable('There is no WebGPU here: a page needs https or localhost, and a browser that has it.');
  const refused = (cause: unknown): never => {
    throw unavailable(`The GPU could not be opened: ${(cause as Error).message}.`, cause);
  };
  const adapter = await gpu.requestAdapter().catch(refused);
  if (!adapter) throw unavailable('WebGPU has found no adapter.');
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  return adapter
    .requestDevice({ requiredLimits: { maxBufferSize, maxStorageBufferBindingSize } })
    .catch(refused);
}

/**
 * Opens a GPU for the arrays of `rt`. Rejects with a `GpuError` where there is none.
 * @example
 * ```js fragment
 * const gpu = await createGpu(rt);
 * const x = await gpu.upload(Float32Array.of(1, 2));
 * await assign.async(x, (v, gain) => v * gain, x, 10);
 * const back = await x.read();
 * ```
 */
export async function createGpu(rt: Runtime, options: GpuOptions = {}): Promise<Gpu> {
  const engine = (rt as Runtime | undefined)?.engine;
  if (!(engine instanceof Engine))
    throw new DTypeError(
      'BAD_VALUE',
      `createGpu takes a runtime, from await createRuntime(); got ${describeValue(rt)}.`,
    );
  engine.requireOpen();
  requireOptions(options, 'createGpu', ['device']);
  const { device } = options;
  if (device === undefined) return new Gpu(engine, await requestDevice(), true);
  if (typeof device?.createBuffer !== 'function')
    throw new DTypeError(
      'BAD_OPTION',
      `device is a GPUDevice, from await adapter.requestDevice(); got ${describeValue(device)}.`,
    );
  return new Gpu(engine, device, false);
}
