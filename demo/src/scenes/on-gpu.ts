/** Runs a scene's own kernels on the GPU. */
import { copy, type NDArray, type Plan } from 'broadside';
import type { GpuArray } from 'broadside/gpu';
import type { Compute, Setting } from '../scene.js';

/**
 * `planFor` records a frame on copies of `arrays`. Each frame sends the arrays that are `read`, and fetches those that are
 * `written`, so that any side can compute the next. As with drawing, those copies are not timed.
 */
export function onGpu<Arrays extends Record<string, NDArray>>(
  { openGpu, own }: Setting,
  arrays: Arrays,
  { read = [], written }: { read?: (keyof Arrays)[]; written: (keyof Arrays)[] },
  planFor: (copies: Arrays) => Plan,
): Compute {
  let copies: Record<keyof Arrays, GpuArray> | undefined;
  async function upload(): Promise<Record<keyof Arrays, GpuArray>> {
    const gpu = await openGpu();
    const uploads = Object.entries(arrays).map(async ([name, array]) => [name, own(await gpu.upload(array))]);
    return Object.fromEntries(await Promise.all(uploads));
  }
  return async () => {
    copies ??= await upload();
    for (const name of read) await copies[name].write(arrays[name]);
    const start = performance.now();
    // The kernels' files name the arrays of the CPU, and use nothing that these lack.
    using plan = planFor(copies as unknown as Arrays);
    await plan.runAsync();
    const ms = performance.now() - start;
    for (const name of written) {
      using fetched = await copies[name].read();
      copy(arrays[name], fetched);
    }
    return ms;
  };
}
