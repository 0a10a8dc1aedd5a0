/** Makes a device's buffers, and keeps some that are free, so that a repeated call makes none. */
import type { Device } from './device.js';

/** WebGPU's flags, which are no globals in Node. */
const Flag = {
  mapRead: 1,
  copyFrom: 4,
  copyTo: 8,
  index: 16,
  vertex: 32,
  uniform: 64,
  storage: 128,
} as const;

export const Usage = {
  storage: Flag.storage | Flag.copyFrom | Flag.copyTo | Flag.vertex | Flag.index,
  uniform: Flag.uniform | Flag.copyTo,
  readBack: Flag.mapRead | Flag.copyTo,
} as const;

const MAX_FREE_BYTES = 2 ** 29;
const MAX_FREE_BUFFERS = 256;
/** Below this, a size is rounded up to a power of two, so that buffers fit more calls. */
const EXACT_FROM = 2 ** 20;

export class Buffers {
  readonly #device: Device;
  /** The oldest first. */
  #free: GPUBuffer[] = [];
  readonly #creations = new WeakMap<GPUBuffer, Promise<void>>();
  readonly #broken = new WeakSet<GPUBuffer>();
  /** Weak, so that the garbage collector frees the buffer of a forgotten array. */
  readonly #all = new Set<WeakRef<GPUBuffer>>();
  readonly #collector = new FinalizationRegistry<WeakRef<GPUBuffer>>((gone) => this.#all.delete(gone));

  constructor(device: Device) {
    this.#device = device;
  }

  /** It holds anything. Await `made` before trusting what is done with it. */
  take(usage: number, bytes: number): GPUBuffer {
    this.#device.requireLive();
    const rounded = bytes < EXACT_FROM ? 2 ** Math.ceil(Math.log2(Math.max(256, bytes))) : bytes;
    const size = Math.min(rounded, Math.max(bytes, 4 * this.#device.limits.bufferWords));
    const known = this.#free.findLastIndex((buffer) => buffer.usage === usage && buffer.size === size);
    if (known >= 0) return this.#free.splice(known, 1)[0];
    let buffer!: GPUBuffer;
    const creation = this.#device.watch(() => (buffer = this.#device.native.createBuffer({ size, usage })));
    creation.catch(() => {
      this.#broken.add(buffer);
      this.#keepFree(0, 0);
    });
    this.#creations.set(buffer, creation);
    const weak = new WeakRef(buffer);
    this.#all.add(weak);
    this.#collector.register(buffer, weak);
    return buffer;
  }

  /** Rejects if the device had no room for one of them. */
  made(buffers: readonly GPUBuffer[]): Promise<unknown> {
    return Promise.all(buffers.map((buffer) => this.#creations.get(buffer)!));
  }

  /** The queue keeps its order, so a buffer is free once the work that uses it has been submitted. */
  giveBack(buffer: GPUBuffer): void {
    if (this.#broken.has(buffer)) return buffer.destroy();
    this.#free.push(buffer);
    this.#keepFree(MAX_FREE_BUFFERS, MAX_FREE_BYTES);
  }

  destroyAll(): void {
    this.#free = [];
    for (const weak of this.#all) weak.deref()?.destroy();
  }

  #keepFree(count: number, bytes: number): void {
    let held = this.#free.reduce((sum, { size }) => sum + size, 0);
    while (this.#free.length > count || held > bytes) {
      const oldest = this.#free.shift()!;
      held -= oldest.size;
      oldest.destroy();
    }
  }
}
