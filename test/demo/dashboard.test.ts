import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { build, createServer, preview } from 'vite';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { broadside } from 'broadside/vite';
import { CHROMIUM_ARGS, findChromium } from '../setup/chromium.ts';
import { colourCount, npyFile, shareDiffering, visit } from './page.ts';

const root = join(import.meta.dirname, '../../demo');
const outDir = mkdtempSync(join(tmpdir(), 'broadside-demo-'));
const listening = { host: '127.0.0.1', port: 0 };
const SCENES = ['Waves', 'Galaxy', 'Mandelbrot', 'Terrain', 'Picture', 'Statistics', 'Playground'];
const ENDLESS = '(x) => { while (x * x >= 0) x = -x; return x; }';
const servers = [];
let browser, app;

/** Serves the static build from a sub-path, under a policy that forbids eval. */
async function serveBuild(plugins) {
  const headers = {
    'Content-Security-Policy': "script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:",
  };
  const config = { root, configFile: false, base: '/some/where/', plugins, build: { outDir } };
  servers.push(await preview({ ...config, preview: { ...listening, headers } }));
  return servers.at(-1).resolvedUrls.local[0];
}

beforeAll(async () => {
  await build({ root, logLevel: 'error', build: { outDir, emptyOutDir: true } });
  browser = await chromium.launch({ executablePath: await findChromium(), args: CHROMIUM_ARGS });
}, 120_000);

afterEach(() => expect(app.errors.splice(0)).toEqual([]));

afterAll(async () => {
  await browser.close();
  await Promise.all(servers.map((server) => server.close()));
  rmSync(outDir, { recursive: true });
});

/** Takes the same steps with each side, and expects the same picture. */
async function expectSidesToAgree(...buttons) {
  const pictures = [];
  for (const side of ['Plain JavaScript', 'Broadside']) {
    await app.computeWith(side);
    expect(await app.text('#code header')).toContain(side === 'Broadside' ? 'kernels.ts' : 'plain.ts');
    await app.press(...buttons);
    pictures.push(await app.pixels());
  }
  expect(colourCount(pictures[1])).toBeGreaterThan(1);
  expect(shareDiffering(...pictures)).toBeLessThan(0.001);
  return pictures[1];
}

const clickCanvas = async (x, y) => {
  const { width, height } = await app.page.locator('#canvas').boundingBox();
  await app.page.click('#canvas', { position: { x: x * width, y: y * height } });
};

const type = (text) => app.page.getByRole('textbox', { name: 'Kernel' }).fill(text);

describe('the isolated dashboard', () => {
  beforeAll(async () => {
    app = await visit(browser, await serveBuild([broadside()]));
    await app.choose('Threads', '2');
  });
  afterAll(() => app.page.close());

  test('waves start where the pointer or the keyboard says, and die down with damping', async () => {
    await app.choose('Size', '480');
    expect(await app.text('#code pre')).toContain('neighbors(now)');
    expect(colourCount(await expectSidesToAgree('Restart', 'Step', 'Step'))).toBeGreaterThan(50);
    expect([await app.figure('Cells'), await app.figure('Steps')]).toEqual([480 * 270, 18]);
    const lightlyDamped = await app.figure('RMS height');
    await app.page.getByRole('slider', { name: 'Damping' }).fill('20');
    await app.press('Restart', 'Step', 'Step');
    expect(await app.figure('RMS height')).toBeLessThan(0.95 * lightlyDamped);

    await app.page.getByRole('checkbox', { name: 'Rain' }).uncheck();
    for (const [disturb, column] of [
      [() => clickCanvas(0.25, 0.5), 120],
      [() => app.page.press('#canvas', 'ArrowRight').then(() => app.page.press('#canvas', 'Enter')), 259],
    ]) {
      await app.press('Restart');
      const calm = await app.pixels();
      expect([colourCount(calm), await app.figure('Highest crest')]).toEqual([1, 0]);
      await disturb();
      await app.eventually(() => app.figure('Highest crest')).toBeGreaterThan(0.1);
      const pixels = await app.pixels();
      const moved = [...Array(480).keys()].filter(
        (x) => Math.abs(pixels[4 * (135 * 480 + x) + 2] - calm[2]) > 5,
      );
      expect(Math.abs((moved[0] + moved.at(-1)) / 2 - column)).toBeLessThan(4);
    }
  });

  test('playing times both sides, charts them, and allocates nothing', async () => {
    await app.press('Play');
    await app.eventually(() => app.text('#ratio')).toMatch(/^\d+\.\d×$/);
    await app.press('Pause');
    for (const side of ['broadside', 'plain']) expect(await app.text(`#${side}-time`)).toMatch(/^[\d.]+ ms$/);
    expect(await app.page.locator('#chart canvas').count()).toBe(1);
    expect(await app.text('#allocations')).toBe('0');
  });

  test('the galaxy keeps all its stars, and its moon follows the pointer', async () => {
    await app.open('Galaxy');
    expect(await app.figure('Stars counted')).toBe(1e6);
    await app.choose('Size', '100000');
    const light = await expectSidesToAgree('Restart', 'Step');
    expect(await app.figure('Stars counted')).toBe(1e5);
    await app.page.getByRole('slider', { name: 'mass' }).fill('0.3');
    await app.press('Restart', 'Step');
    expect(shareDiffering(light, await app.pixels())).toBeGreaterThan(0.005);
    await clickCanvas(0.5, 0.75);
    await app.eventually(() => app.figure('Moon’s distance')).toBeCloseTo(0.5, 1);
  });

  test('the Mandelbrot set has its published area, on any number of threads', async () => {
    await app.open('Mandelbrot');
    await app.choose('Size', '320');
    const rough = await app.figure('Inside the set');
    await app.page.getByRole('slider', { name: 'Iterations' }).fill('1000');
    const onTwo = await expectSidesToAgree('Restart');
    const inside = await app.figure('Inside the set');
    expect(inside).toBeLessThan(rough);
    expect((inside / 100) * 4.2 * 4.2 * (9 / 16)).toBeCloseTo(1.5066, 1);

    await app.choose('Threads', '1');
    expect([await app.text('#runtime'), await app.page.locator('#workers tr').count()]).toEqual([
      '1 thread · SIMD',
      1,
    ]);
    expect(await app.text('#workers td:nth-child(3)')).toMatch(/^[1-9]/);
    expect((await app.pixels()).equals(onTwo)).toBe(true);
    await app.choose('Threads', '2');

    await clickCanvas(0.75, 0.5);
    await app.eventually(() => app.figure('Target, real')).toBeCloseTo(-0.6 + 4.2 / 4, 1);
    await app.press('Step');
    expect(await app.figure('Zoom')).toBeGreaterThan(1);
  });

  test('filters work on the sample and on a picture of one’s own, and a bad file changes nothing', async () => {
    await app.open('Picture');
    await app.choose('Size', '640');
    const pictures = [];
    for (const filter of ['Edges', 'Duotone', 'Sharpen']) {
      await app.choose('Filter', filter);
      pictures.push((await expectSidesToAgree()).toString('base64'));
    }
    expect(new Set(pictures).size).toBe(3);

    const greys = [50, 100, 50].flatMap((grey) => [grey, grey, grey, 255]);
    const png = await app.page.evaluate((greys) => {
      const canvas = Object.assign(document.createElement('canvas'), { width: 3, height: 1 });
      canvas.getContext('2d').putImageData(new ImageData(Uint8ClampedArray.from(greys), 3), 0, 0);
      return canvas.toDataURL().split(',')[1];
    }, greys);
    await app.page.getByRole('slider', { name: 'Amount' }).fill('0.25');
    const chooser = app.page.waitForEvent('filechooser');
    await app.press('Open a picture');
    await (
      await chooser
    ).setFiles({ name: 'mine.png', mimeType: 'image/png', buffer: Buffer.from(png, 'base64') });
    await app.eventually(() => app.readout('Picture')).toBe('mine.png');
    const reds = async () => [...(await app.pixels())].filter((_, i) => i % 4 === 0);
    expect(await reds()).toEqual([25, 150, 25]);

    await app.drop('<b>notes.txt', 'no picture');
    await app.eventually(() => app.text('#message')).toContain('<b>notes.txt is not a picture');
    await app.press('Step', 'Dismiss');
    expect([await app.text('#message'), await reds()]).toEqual(['', [25, 150, 25]]);
    await app.press('Use the sample');
    expect(await app.readout('Pixels')).toBe('640 × 360');
  });

  test('statistics are right for the sample and for a dropped file', async () => {
    await app.open('Statistics');
    await app.choose('Size', '1000000');
    expect(await app.figure('Mean')).toBeCloseTo(0.7 * 40 + 0.3 * 70, 0);
    const linear = await expectSidesToAgree();
    await app.page.getByRole('checkbox', { name: 'Log scale' }).check();
    await app.eventually(async () => shareDiffering(linear, await app.pixels())).toBeGreaterThan(0.05);

    await app.drop(
      'mine.npy',
      npyFile('<f4', '2, 5', Float32Array.of(2, 4, 4, NaN, 4, 5, 5, 7, Infinity, 9)),
    );
    await app.settled();
    for (const side of ['Plain JavaScript', 'Broadside']) {
      await app.computeWith(side);
      const names = ['Values', 'Not finite', 'Mean', 'Deviation', 'Minimum', 'Maximum'];
      expect(await Promise.all(names.map(app.figure))).toEqual([8, 2, 5, 2, 2, 9]);
    }
    expect(await app.page.$eval('progress', ({ value }) => value)).toBe(1);
  });

  test.each([
    ['no .npy file', Buffer.from('a,b\n1,2\n'), /cannot be analysed/],
    ['truncated', npyFile('<f8', '100,', new Float64Array(3)), /cannot be analysed/],
    ['empty', npyFile('<f8', '0,', new Float64Array(0)), /no finite numbers/],
    ['complex', npyFile('<c16', '1,', new Float64Array(2)), /complex numbers/],
    ['cancelled', npyFile('<i2', '3,', new Int16Array(3)), /Cancelled other.npy/, 'Cancel'],
  ])('a file that is %s gives a message, and the data before it stays', async (_, bytes, message, button) => {
    const heap = await app.text('#heap');
    await app.drop('other.npy', bytes, button);
    await app.settled();
    expect(await app.text('#message')).toMatch(message);
    expect([await app.figure('Mean'), await app.text('#heap')]).toEqual([5, heap]);
  });

  test('a file’s memory is freed when the next one comes', async () => {
    for (const name of ['first.npy', 'second.npy']) {
      await app.drop(name, npyFile('|u1', '250, 200', new Uint8Array(50_000)));
      await app.settled();
      expect(await app.text('#heap')).toBe('400 kB');
    }
  });

  test('the playground runs, explains and refuses kernels, and outlives one that never ends', async () => {
    await app.press('Use the sample');
    await app.open('Playground');
    await app.choose('Size', '480');
    for (const example of ['Julia set', 'Metaballs']) {
      const before = await app.figure('Mean');
      await app.choose('Example', example);
      await app.eventually(() => app.figure('Mean')).not.toBe(before);
      expect(await app.text('.report')).toContain('SIMD: ');
    }
    await type('(x, y, t) => (x > 0 && y > 0 ? 1 : 0)');
    await app.eventually(() => app.figure('Mean')).toBe(0.25);
    expect(colourCount(await app.pixels())).toBe(2);

    await app.choose('Example', 'A mistake');
    await app.eventually(() => app.text('.report')).toMatch(/`frequency` is defined outside[^]*\^{9}/);
    await type('(x) => "<img src=x>"');
    await app.eventually(() => app.text('.report')).toContain('"<img src=x>"');
    await type(ENDLESS);
    await app.eventually(() => app.text('.report')).toContain('Does every loop end?');
    await app.press('Step');
    expect([await app.figure('Mean'), await app.figure('Time')]).toEqual([0.25, 0.02]);
  });

  test("the terrain's kernel draws what simplex-noise gives in a plain loop, and floods", async () => {
    await app.open('Terrain');
    await app.choose('Size', '320');
    await expectSidesToAgree('Restart', 'Step');
    const water = await app.figure('Water');
    await app.page.getByRole('slider', { name: 'Sea level' }).fill('0.4');
    await app.eventually(() => app.figure('Water')).toBeGreaterThan(water + 10);
  });

  test('scenes free what they allocate', async () => {
    await app.open('Mandelbrot');
    const heap = await app.text('#heap');
    // 320 × 180 pixels of four bytes.
    expect(heap).toBe('230 kB');
    for (const title of [...SCENES, 'Mandelbrot']) await app.open(title);
    expect(await app.text('#heap')).toBe(heap);
  });

  test('the theme switches, and no scene is wider than a phone', async () => {
    const background = () =>
      app.page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
    const light = await background();
    await app.press('Dark theme');
    expect(await background()).not.toBe(light);
    await app.page.setViewportSize({ width: 360, height: 700 });
    const stageTops = new Set();
    for (const title of SCENES) {
      await app.open(title);
      expect(await app.page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
      stageTops.add(await app.page.$eval('#stage', ({ offsetTop }) => offsetTop));
    }
    expect(stageTops.size).toBe(1);
  });
});

test('with no isolation every scene runs, and the page names the missing headers', async () => {
  app = await visit(browser, `${await serveBuild([])}#playground`);
  expect(await app.page.innerText('#fallback')).toMatch(
    /Cross-Origin-Opener-Policy[^]*Cross-Origin-Embedder-Policy/,
  );
  expect(await app.page.isDisabled('#threads')).toBe(true);
  for (const title of SCENES) {
    await app.open(title);
    expect(colourCount(await app.pixels()), title).toBeGreaterThan(20);
  }
  await type('(x) => { while (x < 5) x++; return Math.floor(x); }');
  await app.eventually(() => app.figure('Mean')).toBe(5);
  await type(ENDLESS);
  await app.eventually(() => app.text('.report')).toContain('Does every loop end?');
  await app.page.close();
});

test('the dev server runs every scene, isolated', async () => {
  servers.push(await createServer({ root, logLevel: 'error', server: { ...listening, watch: null } }));
  app = await visit(browser, `${(await servers.at(-1).listen()).resolvedUrls.local[0]}#playground`);
  expect(await app.page.isHidden('#fallback')).toBe(true);
  for (const title of SCENES) await app.open(title);
  await app.page.close();
});
