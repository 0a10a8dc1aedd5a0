/** `broadside/gpu`: the same structs and kernels, on arrays in a GPU's memory. */
export { GpuError } from '../errors.js';
export type { GpuArray } from './array.js';
export { createGpu, type Gpu, type GpuOptions } from './gpu.js';
export type { OnGpu } from './signatures.js';
