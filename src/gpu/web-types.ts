/** WebGPU's types where a project has them, from its `lib` or from @webgpu/types. Otherwise, any object. */
type Instance<Name extends string> =
  typeof globalThis extends Record<Name, { prototype: infer T }> ? T : object;

export type WebGpuDevice = Instance<'GPUDevice'>;
export type WebGpuBuffer = Instance<'GPUBuffer'>;
