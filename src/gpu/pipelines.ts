/** Shaders and their pipelines, each made once. */
import { FIRST_PAGE_BINDING, printShader, type Shader, type ShaderSpec } from '../backends/webgpu/index.js';
import { KernelError } from '../errors.js';
import { codeKeyOf } from '../ir/launch/launch.js';
import type { Device } from './device.js';

const COMPUTE_STAGE = 4;
const MAX_KEPT = 512;

/** The least recently used goes first. */
function remembered<T>(cache: Map<string, T>, key: string, make: () => T): T {
  const value = cache.get(key) ?? make();
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > MAX_KEPT) cache.delete(cache.keys().next().value!);
  return value;
}

export interface Pipeline {
  readonly layout: GPUBindGroupLayout;
  readonly compiled: Promise<GPUComputePipeline>;
}

export class Pipelines {
  readonly #device: Device;
  readonly #shaders = new Map<string, Shader>();
  readonly #pipelines = new Map<string, Pipeline>();

  constructor(device: Device) {
    this.#device = device;
  }

  shaderFor(spec: ShaderSpec): Shader {
    const shader = remembered(this.#shaders, codeKeyOf({ kind: spec.kind, spec }), () => printShader(spec));
    if (4 * shader.words.length <= this.#device.limits.uniformBytes) return shader;
    throw new KernelError(
      'TOO_LARGE',
      'This call has more fields and numbers than the GPU can take at once. Split it up.',
    );
  }

  /** Starts to compile, if that has not been done. */
  pipelineFor({ code }: Shader, isWritable: readonly boolean[]): Pipeline {
    return remembered(this.#pipelines, code, () => {
      const { native } = this.#device;
      const types = isWritable.map((writes): GPUBufferBindingType =>
        writes ? 'storage' : 'read-only-storage',
      );
      const entries = (['uniform', 'storage'] as GPUBufferBindingType[])
        .toSpliced(FIRST_PAGE_BINDING, 0, ...types)
        .map((type, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } }));
      let pipeline!: Pipeline;
      const verdict = this.#device.watch(() => {
        const layout = native.createBindGroupLayout({ entries });
        const compiled = native.createComputePipelineAsync({
          layout: native.createPipelineLayout({ bindGroupLayouts: [layout] }),
          compute: { module: native.createShaderModule({ code }), entryPoint: 'main' },
        });
        pipeline = { layout, compiled };
      });
      const compiled = pipeline.compiled.catch(async (error: unknown) => {
        this.#pipelines.delete(code);
        await verdict;
        return this.#device.failure('REFUSED', 'The GPU could not compile this kernel', error);
      });
      compiled.catch(() => {});
      return { ...pipeline, compiled };
    });
  }
}
