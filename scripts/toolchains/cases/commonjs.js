/** Projects whose own modules are CommonJS. */
import assert from 'node:assert/strict';
import { AREA, gettingStarted } from '../manual.js';
import { projectFile } from '../project.js';
import { proveTwoThreads, withReport, withoutTopLevelAwait } from '../proof.js';

const COMMONJS = { 'package.json': '{ "private": true }' };

const requiring = (text) =>
  text
    .replace(/^import (.*) from (.*);$/gm, 'const $1 = require($2);')
    .replace(/^export async function (\w+)/m, 'exports.$1 = async function');

/** A program with its report, as CommonJS. A region's module stays an ES module. */
function programOf(heading, main, call) {
  const files = withReport(gettingStarted(heading).files, main);
  const report = files['report.js'].replace('ranks.js', 'ranks.mjs');
  return {
    [main]: withoutTopLevelAwait(files[main], call),
    'report.js': requiring(report),
    'report.mjs': report,
    'ranks.mjs': files['./ranks.js'],
  };
}

export const commonJsCases = {
  async 'tsc-commonjs'(project) {
    project.write(COMMONJS);
    await project.install('typescript@5', '@types/node');
    const types = projectFile('types.ts').replace(/^const rt = [^]*/m, 'void (async () => {\n$&})();');
    project.write({
      ...programOf('TypeScript', 'main.ts'),
      'report.d.ts': 'export function report(rt: unknown, mark: string): Promise<void>;',
      'types.ts': types,
      // An array's type passes from one module format to the other.
      'takes.cts': "import type { NDArray } from 'broadside'; export const take = (x: NDArray) => x.size;",
      'gives.mts': `import { createRuntime } from 'broadside'; import { take } from './takes.cjs';
        take((await createRuntime()).zeros([1]));`,
    });
    const compile = (flags) =>
      project.shell(`tsc --strict --target es2022 --lib es2022 main.ts types.ts ${flags}`);
    await compile('--module commonjs');
    await proveTwoThreads(() => project.shell('node main.js'), AREA);
    await compile('--module node16 gives.mts');
    // As on AWS Lambda. This runs the CommonJS build.
    return proveTwoThreads(() => project.shell('node --no-experimental-require-module main.js'), AREA);
  },

  async jest(project) {
    project.write(COMMONJS);
    await project.install('jest@30', 'apache-arrow');
    const inTest = (fn) => `test('the area', ${fn}, 60_000);`;
    const { 'main.js': main, ...files } = programOf('Node', 'main.js', inTest);
    project.write({
      ...files,
      'area.test.js': requiring(main),
      'area.test.mjs': main.replace('report.js', 'report.mjs'),
      'sandbox.test.js': projectFile('sandbox.cjs'),
    });
    const jest = async (command) => {
      const output = await project.shell(command);
      assert.doesNotMatch(output, /did not exit|failed to exit/);
      return output;
    };
    await jest('jest sandbox');
    const withModules = 'NODE_OPTIONS="--experimental-vm-modules --no-warnings" jest area.test.mjs';
    await proveTwoThreads(() => jest(withModules), AREA);
    return proveTwoThreads(() => jest('jest area.test.js'), AREA);
  },
};
