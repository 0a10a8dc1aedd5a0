import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { compileFunction } from 'node:vm';
import * as library from 'broadside';
import { chromium } from 'playwright-core';
import { build, createServer, preview } from 'vite';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CHROMIUM_ARGS, findChromium } from '../setup/chromium.ts';

const root = join(import.meta.dirname, 'app');
const outDir = mkdtempSync(join(tmpdir(), 'broadside-vite-'));
const listening = { host: '127.0.0.1', port: 0 };
let browser;

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: await findChromium(), args: CHROMIUM_ARGS });
});

afterAll(async () => {
  await browser.close();
  rmSync(outDir, { recursive: true });
});

function expectAgreement(results) {
  expect(Object.keys(results).length).toBeGreaterThan(20);
  for (const [name, [actual, expected]] of Object.entries(results))
    expect.soft(actual, name).toEqual(expected);
}

async function expectCasesToPass(server, ...calls) {
  const page = await browser.newPage();
  try {
    await page.goto(server.resolvedUrls.local[0]);
    expect(await page.evaluate('crossOriginIsolated')).toBe(true);
    for (const call of calls) expectAgreement(await page.evaluate(call));
  } finally {
    await page.close();
    await server.close();
  }
}

/** Checks that `generated` in `code` maps to where `original` stands in helpers.ts. */
function expectMapped(code, map, generated, original) {
  const positionOf = (text, pattern) => {
    const lines = text.slice(0, pattern.exec(text).index).split('\n');
    return [lines.length - 1, lines.at(-1).length];
  };
  const entry = new SourceMap(map).findEntry(...positionOf(code, generated));
  expect(entry.originalSource).toMatch(/helpers\.ts$/);
  const source = readFileSync(join(root, 'helpers.ts'), 'utf8');
  expect([entry.originalLine, entry.originalColumn]).toEqual(positionOf(source, original));
}

describe('the dev server', () => {
  test('isolates the page, runs kernels with no lists, and keeps source maps', async () => {
    const server = await (await createServer({ root, server: { ...listening, watch: null } })).listen();
    const { code, map } = await server.transformRequest('/helpers.ts');
    await expectCasesToPass(server, 'runCases()');
    expect(code).toContain('broadside.outer');
    expectMapped(code, map, /x \* factor/, /x \* factor/);
  });
});

describe('a minified build', () => {
  let code, map;

  beforeAll(async () => {
    await build({ root, build: { outDir, emptyOutDir: true, sourcemap: true } });
    const assets = join(outDir, 'assets');
    const name = readdirSync(assets).find((file) => /^index.*\.js$/.test(file));
    code = readFileSync(join(assets, name), 'utf8');
    map = JSON.parse(readFileSync(join(assets, `${name}.map`), 'utf8'));
  });

  test('is isolated in preview, and runs kernels with no lists there and in a worker', async () => {
    await expectCasesToPass(
      await preview({ root, build: { outDir }, preview: listening }),
      'runCases()',
      'inWorker()',
    );
  });

  test('drops an unused helper', () => expect(code).not.toContain('987654321'));

  test('keeps source maps', () => expectMapped(code, map, /this\.bias/, /this\.bias/));

  test('adds no list to the library or its dependencies', () => {
    const lists = code.match(/Symbol\.for\(.broadside\.outer.\),\s*\{\s*value:/g);
    const functions = ['cases.ts', 'helpers.ts'].flatMap((file) =>
      readFileSync(join(root, file), 'utf8').match(/=>|function/g),
    );
    expect(lists.length).toBeLessThan(functions.length);
  });
});

test('kernels with no lists survive terser, in a library that leaves Broadside external', async () => {
  const lib = { entry: 'cases.ts', formats: ['cjs'], fileName: 'cases' };
  const rolldownOptions = { external: (id) => id === 'broadside' };
  const [{ output }] = await build({ root, build: { lib, rolldownOptions, minify: 'terser', write: false } });
  const exports = {};
  compileFunction(output[0].code, ['exports', 'require'])(exports, () => library);
  expectAgreement(await exports.runCases());
});

test('kernels with no lists run in Vitest', async () => {
  const vitest = join(import.meta.dirname, '../../node_modules/vitest/vitest.mjs');
  const { stdout } = await promisify(execFile)(process.execPath, [vitest, 'run', '--no-color'], {
    cwd: root,
  });
  expect(stdout).toMatch(/Tests +1 passed/);
});
