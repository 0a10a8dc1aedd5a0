import { expect, test } from 'vitest';
import { assign, createRuntime, index, mean } from '../../src/index.js';
import { createZarr } from '../../src/store/index.js';

test('a page streams from one store into another', async () => {
  const rt = await createRuntime({ threads: 2 });
  const x = await createZarr(rt, new Map(), { shape: [5, 3], chunks: [2, 2] });
  const y = await createZarr(rt, new Map(), { shape: [5, 3], chunks: [3, 3] });
  await assign.async(x, (i, j) => i + 10 * j, index([5, 3], 0), index([5, 3], 1));
  await assign.async(y, (v, m) => v - m, x, await mean.async(x, { axis: 0 }));
  expect((await y.read()).toArray()).toEqual([-2, -1, 0, 1, 2].map((v) => [v, v, v]));
  await rt.close();
});
