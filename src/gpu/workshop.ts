/** What the calls on one GPU share. */
import { Status } from '../backends/webgpu/index.js';
import type { Engine } from '../engine/engine.js';
import { Buffers, Usage } from './buffers.js';
import { Device } from './device.js';
import { forEachPart, Memory, type Span } from './memory.js';
import { Pipelines } from './pipelines.js';

const MAP_READ = 1;
/** A browser takes memory of its own for each copy to or from the device, so long ones go in parts. */
const MAX_COPY_WORDS = 2 ** 24;

/** Takes the words of a part of a span, which are valid only during the call. */
export type Receiver = (words: Uint32Array, done: number) => void;

export class Workshop {
  readonly engine: Engine;
  readonly device: Device;
  readonly buffers: Buffers;
  readonly pipelines: Pipelines;
  #status: Memory | undefined;

  constructor(engine: Engine, native: GPUDevice) {
    this.engine = engine;
    this.device = new Device(native);
    this.buffers = new Buffers(this.device);
    this.pipelines = new Pipelines(this.device);
  }

  memory(words: number): Memory {
    return new Memory(this.buffers, this.device.limits, words);
  }

  /** Each submission clears it first. */
  get status(): Memory {
    if (this.#status) return this.#status;
    const status = (this.#status = this.memory(Status.words));
    this.buffers.made(status.buffers).catch(() => (this.#status = undefined));
    return status;
  }

  /** Takes the buffers of `memories`, and rejects if there was no room for them. */
  async allocate(memories: Iterable<Memory>, signal?: AbortSignal): Promise<void> {
    await this.device.wait(this.buffers.made([...memories].flatMap(({ buffers }) => buffers)), signal);
  }

  write(memory: Memory, start: number, data: Uint32Array): void {
    const { queue } = this.device.native;
    forEachPart({ memory, start, words: data.length }, (buffer, offset, words, done) => {
      for (let at = 0; at < words; at += MAX_COPY_WORDS)
        queue.writeBuffer(
          buffer,
          offset + 4 * at,
          data.subarray(done + at, done + Math.min(words, at + MAX_COPY_WORDS)),
        );
    });
  }

  /** Submits what `encode` makes, and then the copies for `reads`. Resolves once all of it is done. */
  submit(
    encode: (encoder: GPUCommandEncoder) => void,
    reads: readonly (readonly [Span, Receiver])[] = [],
  ): Promise<void> {
    const { device, buffers } = this;
    device.requireLive();
    const capacity = Math.min(MAX_COPY_WORDS, device.limits.bufferWords);
    const loads: { buffer: GPUBuffer; deliveries: ((words: Uint32Array) => void)[] }[] = [];
    let [left, used] = [reads.reduce((sum, [{ words }]) => sum + words, 0), capacity];
    const verdict = device.watch(() => {
      const encoder = device.native.createCommandEncoder();
      encode(encoder);
      for (const [span, receive] of reads) {
        forEachPart(span, (source, offset, words, before) => {
          for (let done = 0; done < words;) {
            if (used === capacity) {
              loads.push({
                buffer: buffers.take(Usage.readBack, 4 * Math.min(left, capacity)),
                deliveries: [],
              });
              used = 0;
            }
            const [at, from, count] = [used, before + done, Math.min(words - done, capacity - used)];
            const { buffer, deliveries } = loads.at(-1)!;
            encoder.copyBufferToBuffer(source, offset + 4 * done, buffer, 4 * at, 4 * count);
            deliveries.push((all) => receive(all.subarray(at, at + count), from));
            [used, left, done] = [used + count, left - count, done + count];
          }
        });
      }
      device.native.queue.submit([encoder.finish()]);
    });
    const deliver = async ({ buffer, deliveries }: (typeof loads)[number]): Promise<void> => {
      try {
        await buffers.made([buffer]);
        await verdict;
        await buffer
          .mapAsync(MAP_READ)
          .catch((error) => device.failure('REFUSED', 'The GPU could not be read', error));
        device.requireLive();
        const words = new Uint32Array(buffer.getMappedRange());
        for (const delivery of deliveries) delivery(words);
        buffer.unmap();
        buffers.giveBack(buffer);
      } catch (error) {
        buffer.destroy();
        throw error;
      }
    };
    const done = loads.length > 0 ? Promise.all(loads.map(deliver)) : Promise.all([verdict, device.idle()]);
    const ended = device.wait(done).then(() => {});
    // Its caller may first have to end its turn.
    ended.catch(() => {});
    return ended;
  }
}
