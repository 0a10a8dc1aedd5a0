/** 1,000 generated kernels on both devices. Compiling is the cost, so several share a shader. */
import { expect, test } from 'vitest';
import { assign, index, kernelFromText, vector } from 'broadside';
import { createGpu } from 'broadside/gpu';
import { INTEGER_EDGES, Random } from '../kernel/fuzz/random.js';
import { range, rt } from './devices.js';
import { floatKernel, integerKernel, PARAMETERS } from './fuzz-kernels.js';

const [KERNELS, IN_A_SHADER, ELEMENTS] = [500, 10, 128];
const SEED = Number(import.meta.env.VITE_FUZZ_SEED ?? 1);

const gpu = await createGpu(rt);
const random = new Random(SEED);
const floats = () =>
  random.chance(0.2) ? (random.below(41) - 20) / 2 : (random.next() - 0.5) * 10 ** random.below(3);
const integers = () =>
  random.chance(0.4) ? random.pick(INTEGER_EDGES) : (random.next() - 0.5) * 2 ** random.below(34);
const arrays = ['float32', 'float32', 'float32', 'int32', 'uint32', 'int16', 'uint8'].map((dtype) =>
  rt.array(random.times(ELEMENTS, dtype === 'float32' ? floats : integers), { dtype }),
);
const uploaded = await Promise.all(arrays.map((array) => gpu.upload(array)));

/** For each body, its results on each device. */
async function runBoth(bodies, dtype, k) {
  const kernel = kernelFromText(
    `(${PARAMETERS}) => [${bodies.map((body) => `(() => { ${body} })()`).join(',\n')}]`,
  );
  const onCpu = assign(
    rt.zeros([ELEMENTS], vector(bodies.length, dtype)),
    kernel,
    ...arrays,
    index(ELEMENTS),
    k,
  );
  const out = await gpu.zeros([ELEMENTS], onCpu.dtype);
  const onGpu = await (await assign.async(out, kernel, ...uploaded, index(ELEMENTS), k)).read();
  return bodies.map((_, j) => ({ cpu: onCpu.field(j).toArray(), gpu: onGpu.field(j).toArray() }));
}

const batches = range(KERNELS / IN_A_SHADER).map((batch) => new Random(SEED * 1000 + batch));

test(`${KERNELS} integer kernels agree exactly`, async () => {
  const checked = await Promise.all(
    batches.map(async (random) => {
      const bodies = random.times(IN_A_SHADER, () => integerKernel(random));
      const dtype = random.pick(['int32', 'int32', 'int32', 'uint32', 'int16', 'uint8c']);
      const results = await runBoth(bodies, dtype, random.pick([5, -3, 1000, 2 ** 24 + 1]));
      results.forEach(({ cpu, gpu }, j) => expect(gpu, bodies[j]).toEqual(cpu));
      return results;
    }),
  );
  expect(checked.flat().filter(({ cpu }) => new Set(cpu).size > 1).length).toBeGreaterThan(0.8 * KERNELS);
});

test(`${KERNELS} float32 kernels agree within the error that WGSL states`, async () => {
  const names = PARAMETERS.split(', ');
  const elements = range(ELEMENTS).map((i) =>
    Object.fromEntries(arrays.map((array, n) => [names[n], array.get(i)])),
  );
  let narrow = 0;
  await Promise.all(
    batches.map(async (random) => {
      const kernels = random.times(IN_A_SHADER, () => floatKernel(random));
      const results = await runBoth(
        kernels.map(({ text }) => `return ${text};`),
        'float32',
        0,
      );
      kernels.forEach(({ text, allowed }, j) => {
        const outside = elements.flatMap((values, i) => {
          const [low, high] = allowed(values);
          const both = [results[j].cpu[i], results[j].gpu[i]];
          if (high - low <= 2e-3 * Math.max(1, Math.abs(high))) narrow++;
          return both.every((result) => result >= low && result <= high) ? [] : [{ values, both, low, high }];
        });
        expect(outside.slice(0, 2), text).toEqual([]);
      });
    }),
  );
  // A wide interval would let anything pass.
  expect(narrow / KERNELS / ELEMENTS).toBeGreaterThan(0.9);
});
