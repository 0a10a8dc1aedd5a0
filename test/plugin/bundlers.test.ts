/** Each bundler builds one program. It runs as a page's script would, where no closure can be read. */
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { SourceMap } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { runInThisContext } from 'node:vm';
import commonjs from '@rollup/plugin-commonjs';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { rspack } from '@rspack/core';
import { createRuntime, map } from 'broadside';
import forEsbuild from 'broadside/esbuild';
import forRollup from 'broadside/rollup';
import forRspack from 'broadside/rspack';
import forVite from 'broadside/vite';
import forWebpack from 'broadside/webpack';
import * as esbuild from 'esbuild';
import { rollup } from 'rollup';
import { minify } from 'terser';
import * as vite from 'vite';
import { afterAll, describe, expect, test, vi } from 'vitest';
import webpack from 'webpack';
import { PACKAGES, USES_PACKAGES } from '../closures/packages.js';

vi.mock('#closures', () => import('../../src/frontend/closures/browser.ts'));

const root = realpathSync(mkdtempSync(join(tmpdir(), 'broadside-bundlers-')));
const entry = join(root, 'main.js');
const rt = await createRuntime({ threads: 1 });
afterAll(() => (rmSync(root, { recursive: true }), rt.close()));

const MAIN = `${USES_PACKAGES}
  import { Counter } from 'curves';
  const counter = new Counter();
  kernels.privateFields = (x) => counter.at(x);
  kernels.declaresClass = (x) => {
    class Scaled { #by = gain; at(y) { return y * this.#by * gain; } }
    return new Scaled().at({ get value() { return x + gain; } }.value);
  };
  let gain = 1;
  kernels.changing = (x) => x * gain + 123456;
  globalThis.built = { kernels, change: () => (gain++, counter.tick()) };`;
for (const [name, text] of Object.entries({ ...PACKAGES, 'main.js': MAIN })) {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), text);
}

const likeWebpack = (bundle, plugin, mode) => async (path, options, hasMap) => {
  const devtool = hasMap ? { devtool: 'source-map' } : {};
  const stats = await promisify(bundle)({
    mode,
    context: root,
    entry,
    output: { path },
    plugins: [plugin(options)],
    ...devtool,
  });
  expect(stats.toJson().errors).toEqual([]);
};

const MINIFIED = {
  webpack: likeWebpack(webpack, forWebpack, 'production'),
  Rspack: likeWebpack(rspack, forRspack, 'production'),
  esbuild: (outdir, options, sourcemap) =>
    esbuild.build({
      entryPoints: [entry],
      bundle: true,
      minify: true,
      outdir,
      sourcemap,
      plugins: [forEsbuild(options)],
    }),
  async Rollup(dir, options, sourcemap) {
    const terser = { name: 'terser', renderChunk: (code) => minify(code, { sourceMap: true }) };
    const bundle = await rollup({
      input: entry,
      plugins: [nodeResolve(), commonjs(), terser, forRollup(options)],
    });
    await bundle.write({ dir, format: 'iife', sourcemap });
  },
  Vite: (outDir, options, sourcemap) =>
    vite.build({
      root,
      logLevel: 'error',
      plugins: [forVite(options)],
      build: { outDir, sourcemap, lib: { entry, name: 'app', formats: ['iife'], fileName: () => 'main.js' } },
    }),
};

let builds = 0;
async function build(bundle, options, hasMap = false) {
  const out = join(root, `out-${builds++}`);
  await bundle(out, options, hasMap);
  const code = readFileSync(join(out, 'main.js'), 'utf8');
  runInThisContext(code);
  return { out, code, ...globalThis.built };
}

function expectAgreement({ kernels, change }) {
  const input = [0.25, 0.5, 2];
  expect(Object.keys(kernels)).toHaveLength(8);
  for (let round = 0; round < 2; round++, change()) {
    for (const [name, fn] of Object.entries(kernels))
      expect(map(fn, rt.array(input)).toArray(), name).toEqual(input.map((x) => fn(x)));
  }
}

describe.each(Object.entries(MINIFIED))('after %s has minified', (_, bundle) => {
  test('kernels call ES and CommonJS packages, unused code is gone, and no other file is written', async () => {
    const built = await build(bundle);
    expectAgreement(built);
    expect(built.code).not.toContain('987654321');
    expect(readdirSync(built.out)).toEqual(['main.js']);
  });

  test('an excluded package has no lists, and the error names the plugin', async () => {
    const { kernels } = await build(bundle, { exclude: /old-stats/ });
    expect(map(kernels.functions, rt.array([2])).toArray()).toEqual([kernels.functions(2)]);
    expect(() => map(kernels.commonJs, rt.array([2]))).toThrow(/defined outside[^]*broadside\/vite/);
  });

  test('the source map is right', async () => {
    const { out, code } = await build(bundle, {}, true);
    const positionIn = (text) => {
      const lines = text.slice(0, text.indexOf('123456')).split('\n');
      return [lines.length - 1, lines.at(-1).length];
    };
    const found = new SourceMap(JSON.parse(readFileSync(join(out, 'main.js.map'), 'utf8'))).findEntry(
      ...positionIn(code),
    );
    expect([found.originalSource.split('/').at(-1), found.originalLine, found.originalColumn]).toEqual([
      'main.js',
      ...positionIn(MAIN),
    ]);
  });
});

test.each([
  ['webpack', likeWebpack(webpack, forWebpack, 'development')],
  ['Rspack', likeWebpack(rspack, forRspack, 'development')],
])('kernels call packages in %s in development', async (_, bundle) => expectAgreement(await build(bundle)));

test('esbuild keeps its outputs in memory when told to', async () => {
  const options = { entryPoints: [entry], bundle: true, write: false, plugins: [forEsbuild()] };
  const { outputFiles } = await esbuild.build(options);
  runInThisContext(outputFiles[0].text);
  expectAgreement(globalThis.built);
});
