import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { flagsForWorkers } from '../../src/pool/hosts/node-flags.js';
import { inChild } from './child.js';

const folder = mkdtempSync(join(tmpdir(), 'broadside-flags-'));
afterAll(() => rmSync(folder, { recursive: true }));

for (const [name, text] of Object.entries({
  'node_modules/mode/package.json': '{ "exports": { "development": "./dev.mjs", "default": "./prod.mjs" } }',
  'node_modules/mode/dev.mjs': "export default 'development';",
  'node_modules/mode/prod.mjs': "export default 'production';",
  'region.mjs': "import mode from 'mode'; export default () => mode;",
})) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}

test.each([
  [['-C', 'development'], 'development'],
  [['--max-old-space-size=512', '--conditions=development'], 'development'],
  [[], 'production'],
])('with the flags %j, a region imports the same module as the main thread', async (flags, mode) => {
  const source = `
    import { startPool } from './src/pool/index.ts';
    const url = ${JSON.stringify(pathToFileURL(join(folder, 'region.mjs')))};
    const pool = await startPool({ threads: 2 });
    console.log(JSON.stringify([(await import(url)).default(), ...(await pool.region(url, { arrays: {} }))]));`;
  expect(await inChild(source, ...flags)).toEqual([mode, mode, mode]);
});

test('a worker gets the flags for modules and permissions, with their values, and no others', () => {
  const kept = '--conditions a -C b --preserve-symlinks --permission --allow-fs-read /app --allow-worker';
  const flags = `--expose-gc --import tsx ${kept} --inspect=9229 --input-type module --eval 1`;
  expect(flagsForWorkers(flags.split(' '))).toEqual(kept.split(' '));
});
