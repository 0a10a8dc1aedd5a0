import { expect, test } from 'vitest';
import { runCases } from './cases.ts';

test('kernels with no lists equal JavaScript', async () => {
  for (const [name, [actual, expected]] of Object.entries(await runCases()))
    expect(actual, name).toEqual(expected);
});
