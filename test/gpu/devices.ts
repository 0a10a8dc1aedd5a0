/** The devices that the tests run on. With no adapter they fail, and are never skipped. */
import { afterAll, expect } from 'vitest';
import { createRuntime } from 'broadside';
import { createGpu } from 'broadside/gpu';

export const rt = await createRuntime({ threads: 2, seed: 5 });
afterAll(() => rt.close());

export const range = (length) => Array.from({ length }, (_, i) => i);

/** A device that reports `limits`, throws where they are passed, and counts what it is asked for. */
export async function watchedDevice(limits = {}) {
  const adapter = await navigator.gpu.requestAdapter();
  if (!adapter) throw new Error('These tests need a WebGPU adapter.');
  const device = await adapter.requestDevice();
  const stated = {};
  for (const name in device.limits) stated[name] = limits[name] ?? device.limits[name];
  Object.defineProperty(device, 'limits', { value: stated });

  const counts = { pipelines: 0, buffers: 0, reads: 0, submits: 0 };
  const shaders = [];
  const spy = (target, name, before, after = () => {}) => {
    const original = target[name].bind(target);
    target[name] = (...args) => {
      before(...args);
      const result = original(...args);
      after(result);
      return result;
    };
  };
  const within = (name, value) => expect(value, name).toBeLessThanOrEqual(stated[name]);
  const nothing = () => {};
  for (const name of ['createComputePipeline', 'createComputePipelineAsync'])
    spy(device, name, () => counts.pipelines++);
  spy(device, 'createShaderModule', ({ code }) => shaders.push(code));
  spy(device.queue, 'submit', () => counts.submits++);
  spy(
    device,
    'createBuffer',
    ({ size }) => (counts.buffers++, within('maxBufferSize', size)),
    (buffer) => spy(buffer, 'mapAsync', () => counts.reads++),
  );
  spy(device, 'createBindGroupLayout', ({ entries }) =>
    within(
      'maxStorageBuffersPerShaderStage',
      entries.filter(({ buffer }) => buffer.type !== 'uniform').length,
    ),
  );
  spy(device, 'createBindGroup', ({ entries }) =>
    entries.forEach(({ resource }) => within('maxStorageBufferBindingSize', resource.size)),
  );
  spy(device, 'createCommandEncoder', nothing, (encoder) =>
    spy(encoder, 'beginComputePass', nothing, (pass) =>
      spy(pass, 'dispatchWorkgroups', (...groups) =>
        within('maxComputeWorkgroupsPerDimension', Math.max(...groups)),
      ),
    ),
  );
  afterAllTests.push(() => device.destroy());
  return { device, counts, shaders };
}

const afterAllTests = [];
afterAll(() => afterAllTests.forEach((end) => end()));

export async function watchedGpu(limits?) {
  const watched = await watchedDevice(limits);
  return { ...watched, gpu: await createGpu(rt, { device: watched.device }) };
}

/** 4,096 numbers to a binding, three bindings to a buffer, and 2,048 threads to a dispatch. */
export const TIGHT = {
  maxStorageBuffersPerShaderStage: 8,
  maxStorageBufferBindingSize: 2 ** 14,
  maxBufferSize: 3 * 2 ** 14,
  maxComputeWorkgroupsPerDimension: 16,
};

export const onCpu = {
  name: 'CPU',
  array: async (data, dtype = 'float32') => rt.array(data, { dtype }),
  zeros: async (shape, dtype = 'float32') => rt.zeros(shape, dtype),
  values: async (array) => array.toArray(),
};

export const onGpu = (gpu, name = 'GPU') => ({
  name,
  array: (data, dtype = 'float32') => gpu.upload(rt.array(data, { dtype })),
  zeros: (shape, dtype) => gpu.zeros(shape, dtype),
  values: async (array) => (await array.read()).toArray(),
});

export const rejection = (promise) =>
  promise.then(
    () => expect.unreachable('it should have been rejected'),
    (error) => error,
  );

/** Within `tolerance` of each expected number, or of 1 where that is smaller. */
export function expectClose(actual, expected, tolerance = 1e-6) {
  const [got, wanted] = [actual, expected].map((values) => [values].flat(Infinity));
  expect(got).toHaveLength(wanted.length);
  const isClose = (x, i) =>
    Object.is(got[i], x) || Math.abs(got[i] - x) <= tolerance * Math.max(1, Math.abs(x));
  expect(wanted.flatMap((x, i) => (isClose(x, i) ? [] : [`${i}: ${got[i]}, not ${x}`])).slice(0, 5)).toEqual(
    [],
  );
}
