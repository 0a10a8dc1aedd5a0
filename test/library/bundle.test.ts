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
  return output[0];
}

test('its kernels give the same results once minified', async () => {
  copyFileSync(join(import.meta.dirname, 'every-kernel.js'), join(folder, 'every-kernel.js'));
  const { code } = await bundle(
    'all',
    "import { results } from './every-kernel.js'; results().then(console.log);",
  );
  expect(code).not.toContain('keepNumbers');
  writeFileSync(join(folder, 'bundled.js'), code);
  expect(await node('bundled.js')).toEqual({ code: 0, stdout: `${await results()}\n`, stderr: '' });
});

test.each([
  ['sum', []],
  ['roll', ['call', 'define', 'operands', 'shapes/roll', 'template']],
])('a program that imports %s bundles only %j of it', async (name, expected) => {
  const { modules } = await bundle(name, `import { ${name} } from 'broadside'; console.log(${name});`);
  const kept = Object.keys(modules).filter((id) => modules[id].renderedLength > 0);
  expect(kept.length).toBeGreaterThan(0);
  expect(kept.flatMap((id) => /dist\/browser\/library\/(.*)\.js$/.exec(id)?.[1] ?? []).sort()).toEqual(
    expected,
  );
});
