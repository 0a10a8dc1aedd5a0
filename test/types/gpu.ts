/** Compiled by `npm run typecheck`, and never run. */
import { expectTypeOf } from 'vitest';
import { createGpu, type GpuArray } from '../../src/gpu/index.js';
import {
  argmax,
  assign,
  createRuntime,
  index,
  lazy,
  map,
  struct,
  sum,
  vector,
  type NDArray,
} from '../../src/index.js';

const rt = await createRuntime();
const gpu = await createGpu(rt, { device: {} as GPUDevice });
const Particle = struct({ pos: vector(2, 'float32'), mass: 'float32' });
const ps = await gpu.upload(rt.zeros([9], Particle));
const mass = ps.field('mass');

expectTypeOf(await assign.async(ps, (p, k) => ({ ...p, mass: p.mass * k }), ps, 2)).toEqualTypeOf<
  GpuArray<typeof Particle>
>();
expectTypeOf(await mass.read()).toEqualTypeOf<NDArray<'float32'>>();
expectTypeOf(await map.async((i, m) => m > i, index(9), mass)).toEqualTypeOf<GpuArray<'bool'>>();
expectTypeOf(await map.async((m) => m > 0, rt.zeros([9]))).toEqualTypeOf<NDArray<'bool'>>();
expectTypeOf(await argmax.async(mass, { axis: 0 })).toEqualTypeOf<GpuArray<'int32'>>();
expectTypeOf(await sum.async(lazy((p) => p.pos[0], ps))).toEqualTypeOf<number>();
expectTypeOf(mass.buffer).toEqualTypeOf<GPUBuffer>();

// @ts-expect-error -- a particle has no such field
ps.field('charge');
// @ts-expect-error -- the result lacks a field
await assign.async(ps, (p) => ({ pos: p.pos }), ps);
