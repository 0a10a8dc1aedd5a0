/** Turns dispatches into commands. */
import { FIRST_PAGE_BINDING } from '../backends/webgpu/index.js';
import { alignUp } from '../memory/heap.js';
import { Usage } from './buffers.js';
import { forEachPart, type Memory } from './memory.js';
import type { Dispatch } from './pass.js';
import type { Workshop } from './workshop.js';

/** Dispatches with their pipelines and bindings, ready to be encoded any number of times. */
export class Submission {
  readonly #workshop: Workshop;
  readonly #dispatches: readonly Dispatch[];
  readonly #staging: Memory;
  readonly #offsets: number[] = [];
  readonly #words: Uint32Array;
  #uniforms: GPUBuffer | undefined;
  #pipelines: GPUComputePipeline[] = [];
  #groups: GPUBindGroup[] | undefined;

  constructor(workshop: Workshop, dispatches: readonly Dispatch[], staging: Memory) {
    this.#workshop = workshop;
    this.#dispatches = dispatches;
    this.#staging = staging;
    let bytes = 0;
    for (const { shader } of dispatches) {
      this.#offsets.push(bytes);
      bytes = alignUp(bytes + 4 * shader.words.length, workshop.device.limits.uniformAlignment);
    }
    this.#words = new Uint32Array(bytes / 4);
    dispatches.forEach(({ shader, args }, i) =>
      this.#words.set(
        shader.words.map((take) => take(args)),
        this.#offsets[i] / 4,
      ),
    );
  }

  async prepare(memories: Iterable<Memory>, signal?: AbortSignal): Promise<void> {
    const workshop = this.#workshop;
    const { device, buffers } = workshop;
    const reached = this.#dispatches.flatMap(({ pages, staged }) =>
      [...pages, ...staged].map(({ memory }) => memory),
    );
    this.#uniforms = buffers.take(Usage.uniform, this.#words.byteLength);
    await workshop.allocate(new Set([workshop.status, ...memories, ...reached]), signal);
    await device.wait(buffers.made([this.#uniforms]), signal);
    this.#pipelines = await device.wait(
      Promise.all(this.#dispatches.map(({ pipeline }) => pipeline.compiled)),
      signal,
    );
  }

  encode(encoder: GPUCommandEncoder, rounds: number): void {
    this.#groups ??= this.#bind();
    let pass: GPUComputePassEncoder | undefined;
    const copy = (spans: Dispatch['staged'], isBack: boolean): void => {
      for (const span of spans) {
        pass?.end();
        pass = undefined;
        const [staging] = this.#staging.buffers;
        forEachPart(span, (buffer, offset, words, done) => {
          if (isBack) encoder.copyBufferToBuffer(staging, 4 * (span.at + done), buffer, offset, 4 * words);
          else encoder.copyBufferToBuffer(buffer, offset, staging, 4 * (span.at + done), 4 * words);
        });
      }
    };
    encoder.clearBuffer(this.#workshop.status.buffers[0]);
    for (let round = 0; round < rounds; round++) {
      this.#dispatches.forEach(({ staged, groups }, i) => {
        copy(staged, false);
        pass ??= encoder.beginComputePass();
        pass.setPipeline(this.#pipelines[i]);
        pass.setBindGroup(0, this.#groups![i]);
        pass.dispatchWorkgroups(...groups);
        copy(
          staged.filter(({ isWritten }) => isWritten),
          true,
        );
      });
    }
    pass?.end();
  }

  dispose(): void {
    if (this.#uniforms) this.#workshop.buffers.giveBack(this.#uniforms);
  }

  #bind(): GPUBindGroup[] {
    const { device, status } = this.#workshop;
    const buffer = this.#uniforms!;
    device.native.queue.writeBuffer(buffer, 0, this.#words);
    return this.#dispatches.map(({ shader, pipeline, pages }, i) => {
      const resources = [
        { buffer, offset: this.#offsets[i], size: alignUp(4 * shader.words.length, 16) },
        status.page(0),
      ].toSpliced(FIRST_PAGE_BINDING, 0, ...pages.map(({ memory, page }) => memory.page(page)));
      const entries = resources.map((resource, binding) => ({ binding, resource }));
      return device.native.createBindGroup({ layout: pipeline.layout, entries });
    });
  }
}
