/**
 * Each public function has an `@example` in the shipped declarations, and it runs with `rt` and the exports of
 * the library and of its own entry point in scope. One that needs more than this process has, such as a bundler or a
 * server, is fenced as `js fragment`.
 */
import { describe, expect, test } from 'vitest';
import { runtimeForFile } from './support/arrays.js';
import { run, uncheckedResults } from './support/examples.js';
import { libraryExports } from './support/exports.js';
import { publicFunctions } from './support/public-api.js';

const rt = await runtimeForFile();
const functions = publicFunctions();

test('the search finds every exported function, and methods too', () => {
  const exported = Object.entries(libraryExports)
    .filter(([name, value]) => typeof value === 'function' && /^[a-z]/.test(name))
    .map(([name]) => name);
  expect(functions.map(({ name }) => name)).toEqual(
    expect.arrayContaining([...exported, 'NDArray.view', 'Runtime.zeros', 'List.push', 'vec.dot']),
  );
});

describe.each(functions)('$name of $entry', ({ entry, name, module, examples }) => {
  test('has an example, which runs and gives the results that it shows', async () => {
    expect(examples, 'its @example tags').not.toEqual([]);
    for (const [i, example] of examples.entries()) {
      const runs = !/^```\w+ fragment/.test(example);
      const code = example.replace(/^```.*$/gm, '');
      expect(uncheckedResults(code, { runs }), 'write `expression; // → value`').toEqual([]);
      if (!runs) continue;
      const own = Object.entries(await import(module)).filter(([key]) => key !== 'default');
      await run(`${entry}-${name}-${i}`, [{ code }], { rt, ...libraryExports, ...Object.fromEntries(own) });
    }
  });
});
