/** What the calls on one GPU share. */
import { Status } from '../backends/webgpu/index.js';
import type { Engine } from '../engine/engine.js';
import { Buffers, Usage } from './buffers.js';
import { Device } from './device.js';
import { forEachPart, Memory, type Span } from './memory.js';
import { Pipelines } from './pipelines.js';

const MAP_READ = 1;
/** Long reads go through several buffers, each of which is let go as soon as it has been read. */
const MAX_READ_BYTES = 2 ** 26;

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
    return (this.#status ??= this.memory(Status.words));
  }

  /** Takes the buffers of `memories`, and rejects if there was no room for them. */
  async allocate(memories: Iterable<Memory>, signal?: AbortSignal): Promise<void> {
    try {
      await this.device.wait(this.buffers.made([...memories].flatMap(({ buffers }) => buffers)), signal);
    } catch (error) {
      this.#status?.dispose();
      this.#status = undefined;
      throw error;
    }
  }

  write(memory: Memory, start: number, data: Uint32Array): void {
    forEachPart({ memory, start, words: data.length }, (buffer, offset, words, done) =>
      this.device.native.queue.writeBuffer(buffer, offset, data, done, words),
    );
  }

  /** Submits what `encode` makes, and then the copies for `reads`. Resolves once all of it is done. */
  submit(
    encode: (encoder: GPUCommandEncoder) => void,
    reads: readonly (readonly [Span, Receiver])[] = [],
  ): Promise<void> {
    const { device, buffers } = this;
    device.requireLive();
    const capacity = Math.min(MAX_READ_BYTES / 4, device.limits.bufferWords);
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
