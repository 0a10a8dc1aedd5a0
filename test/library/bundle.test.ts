/** The library in a page's bundle, where no plugin and no inspector finds a kernel's outer names. */
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { builtPackage } from '../io/built-package.js';
import { results } from './every-kernel.js';

const { folder, node } = await builtPackage(['browser']);

async function bundle(name, program) {
  const input = join(folder, `${name}.js`);
  writeFileSync(input, program);
  const { output } = await build({
    root: folder,
    configFile: false,
    logLevel: 'error',
    build: { write: false, rolldownOptions: { input } },
  });
  return output;
}

/** The package's modules that have code in any chunk. */
const modulesIn = (chunks) =>
  chunks
    .flatMap(({ modules = {} }) => Object.keys(modules).filter((id) => modules[id].renderedLength > 0))
    .flatMap((id) => /dist\/browser\/(.*)\.js$/.exec(id)?.[1] ?? []);

test('its kernels give the same results once minified', async () => {
  copyFileSync(join(import.meta.dirname, 'every-kernel.js'), join(folder, 'every-kernel.js'));
  const [{ code }] = await bundle(
    'all',
    "import { results } from './every-kernel.js'; results().then(console.log);",
  );
  expect(code).not.toContain('keepNumbers');
  writeFileSync(join(folder, 'bundled.js'), code);
  expect(await node('bundled.js')).toEqual({ code: 0, stdout: `${await results()}\n`, stderr: '' });
});

test('a program of the core alone bundles no library, store, cluster, GPU or native code', async () => {
  const names = 'assign, createRuntime, sum';
  const kept = modulesIn(
    await bundle('core', `import { ${names} } from 'broadside'; console.log(${names});`),
  );
  expect(kept).toContain('ops/broadcast/assign');
  // `absent` only says that a page has no native code.
  const optional = /^(library|store|cluster|gpu|backends\/webgpu|backends\/native(?!\/absent))\//;
  expect(kept.filter((name) => optional.test(name))).toEqual([]);
});

test('a program that imports one function of the library bundles no other', async () => {
  const kept = modulesIn(await bundle('roll', "import { roll } from 'broadside'; console.log(roll);"));
  expect(kept.filter((name) => name.startsWith('library/')).sort()).toEqual(
    ['call', 'define', 'operands', 'shapes/roll', 'template'].map((name) => `library/${name}`),
  );
});
