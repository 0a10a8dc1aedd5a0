/**
 * Runs the corpus in this Node, in Node 24, and in Chromium after three minified builds. It needs a built library.
 *
 *   npm run check:corpus [-- [--in node|node24|vite|webpack|esbuild]... NAME...]
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { tsImport } from 'tsx/esm/api';

const root = import.meta.dirname;
const entry = join(root, 'page.js');
const { values, positionals: filters } = parseArgs({
  allowPositionals: true,
  options: { in: { type: 'string', multiple: true } },
});

const pluginFor = async (name) => (await import(`../dist/node/plugin/${name}.js`)).broadside();

/** Each writes a minified main.js. */
const BUILDS = {
  async vite(outDir) {
    const { build } = await import('vite');
    const rolldownOptions = { input: entry, output: { entryFileNames: 'main.js' } };
    const plugins = [await pluginFor('vite')];
    await build({ root, configFile: false, logLevel: 'error', plugins, build: { outDir, rolldownOptions } });
  },
  async webpack(path) {
    const { default: webpack } = await import('webpack');
    const plugins = [await pluginFor('webpack')];
    const stats = await promisify(webpack)({
      mode: 'production',
      context: root,
      entry,
      output: { path },
      plugins,
    });
    if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  },
  async esbuild(folder) {
    const { build } = await import('esbuild');
    const [outfile, plugins] = [join(folder, 'main.js'), [await pluginFor('esbuild')]];
    await build({
      entryPoints: [entry],
      bundle: true,
      minify: true,
      format: 'esm',
      outfile,
      plugins,
      logLevel: 'error',
    });
  },
};

function inNode(binary) {
  const { status, stdout, stderr } = spawnSync(binary, [join(root, 'run.js'), ...filters], {
    encoding: 'utf8',
  });
  return { isMet: status === 0, lines: (stdout + stderr).trim().split('\n') };
}

async function inChromium(bundler) {
  const folder = join(root, '../.cache/corpus', bundler);
  rmSync(folder, { recursive: true, force: true });
  await BUILDS[bundler](folder);
  const script = readFileSync(join(folder, 'main.js'));
  const server = createServer(({ url }, response) => {
    const isScript = url === '/main.js';
    response.writeHead(200, {
      'Content-Type': `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`,
      'Cross-Origin-Opener-Policy': 'same-origin',
      'Cross-Origin-Embedder-Policy': 'require-corp',
    });
    response.end(isScript ? script : '<!doctype html><script type="module" src="/main.js"></script>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { CHROMIUM_ARGS, findChromium } = await tsImport('../test/setup/chromium.ts', import.meta.url);
  const browser = await chromium.launch({ executablePath: await findChromium(), args: CHROMIUM_ARGS });
  try {
    const page = await browser.newPage();
    page.on('pageerror', (error) => console.error(error));
    await page.goto(`http://127.0.0.1:${server.address().port}/`, { timeout: 120_000 });
    const place = `in Chromium, built by ${bundler} (${Math.round(script.length / 1000)} kB)`;
    return await page.evaluate((args) => globalThis.runCorpus(...args), [place, filters]);
  } finally {
    await browser.close();
    server.close();
  }
}

const NODE_24 = join(root, 'node_modules/node/bin/node');
const PLACES = {
  node: () => inNode(process.execPath),
  node24: () => inNode(NODE_24),
  ...Object.fromEntries(Object.keys(BUILDS).map((bundler) => [bundler, () => inChromium(bundler)])),
};

const places = values.in ?? Object.keys(PLACES);
if (places.some((place) => !Object.hasOwn(PLACES, place))) {
  console.error(`--in takes one of: ${Object.keys(PLACES).join(', ')}.`);
  process.exit(2);
}
if (!existsSync(NODE_24)) execFileSync('npm', ['ci'], { cwd: root, stdio: 'inherit' });
for (const place of places) {
  const { isMet, lines } = await PLACES[place]();
  console.log(lines.filter((line) => !line.startsWith('ok')).join('\n'));
  if (!isMet) process.exitCode = 1;
}
