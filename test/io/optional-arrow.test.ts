import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { builtPackage } from './built-package.js';

const { folder, node, install } = await builtPackage(['node', 'browser']);

const run = (source) =>
  node(
    '--input-type=module',
    '--eval',
    `
    import { createRuntime } from 'broadside';
    import { readNpy, toArrow, writeNpy } from 'broadside/io';
    const x = (await createRuntime({ threads: 1 })).array([1, 2]);
    ${source}`,
  );

test('broadside/io bundles and runs without apache-arrow, and toArrow finds it once it is installed', async () => {
  const stdin = { contents: "export * from 'broadside/io';", resolveDir: folder };
  const { warnings } = await build({ stdin, bundle: true, format: 'esm', write: false, logLevel: 'silent' });
  expect(warnings.filter(({ location }) => location.file.includes('/io/'))).toEqual([]);
  expect(
    await run('try { toArrow(x); } catch ({ code }) { console.log(writeNpy(x).length + code); }'),
  ).toEqual({
    code: 0,
    stdout: '144NO_ARROW\n',
    stderr: '',
  });

  install('apache-arrow');
  const sameClass =
    "const table = toArrow(x); console.log(`${table.constructor === (await import('apache-arrow')).Table}`);";
  expect(await run(sameClass)).toMatchObject({ code: 0, stdout: 'true\n' });
});

test('toArrow uses the build of apache-arrow that its caller loaded', async () => {
  const roundTrip = 'console.log(`${arrow.tableFromIPC(arrow.tableToIPC(toArrow(x))).numRows}`);';
  const commonJs = `
    const arrow = require('apache-arrow');
    Promise.all([import('broadside'), import('broadside/io')]).then(async ([{ createRuntime }, { toArrow }]) => {
      const x = (await createRuntime({ threads: 1 })).array([1, 2]);
      ${roundTrip}
    });`;
  mkdirSync(join(folder, 'node_modules/other'));
  writeFileSync(join(folder, 'node_modules/other/index.js'), "require('apache-arrow');");
  writeFileSync(join(folder, 'main.cjs'), `require('other'); ${commonJs}`);
  const outcomes = await Promise.all([
    node('--eval', commonJs),
    node('main.cjs'),
    run(`import { createRequire } from 'node:module';
      const arrow = createRequire(import.meta.url)('apache-arrow'); ${roundTrip}`),
    run(`import 'other'; import * as arrow from 'apache-arrow'; ${roundTrip}`),
  ]);
  expect(outcomes.map(({ stdout }) => stdout)).toEqual(['2\n', '2\n', '2\n', '2\n']);
});

test('a bundle has the libraries of the readers that it imports, and no others', async () => {
  const librariesOf = async (names) => {
    const stdin = { contents: `export { ${names} } from 'broadside/io';`, resolveDir: folder };
    const { metafile } = await build({ stdin, bundle: true, format: 'esm', write: false, metafile: true });
    const inputs = Object.keys(Object.values(metafile.outputs)[0].inputs).join();
    return ['papaparse', 'hyparquet', 'fzstd'].filter((name) => inputs.includes(name));
  };
  expect(await librariesOf('readNpy, writeNpy, readNpz, writeNpz')).toEqual([]);
  expect(await librariesOf('readCsv')).toEqual(['papaparse']);
  expect(await librariesOf('readParquet')).toEqual(['hyparquet', 'fzstd']);
});
