/** The dashboard's switch between the CPU and the GPU, in a production build. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { build, preview } from 'vite';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { colourCount, shareDiffering, visit } from '../demo/page.ts';
import { CHROMIUM_ARGS, findChromium, WEBGPU_ARGS } from '../setup/chromium.ts';

const root = join(import.meta.dirname, '../../demo');
const outDir = mkdtempSync(join(tmpdir(), 'broadside-demo-'));
let browser, server, app;

beforeAll(async () => {
  await build({ root, logLevel: 'error', build: { outDir, emptyOutDir: true } });
  server = await preview({ root, build: { outDir }, preview: { host: '127.0.0.1', port: 0 } });
  browser = await chromium.launch({
    executablePath: await findChromium(),
    args: [...CHROMIUM_ARGS, ...WEBGPU_ARGS],
  });
  app = await visit(browser, server.resolvedUrls.local[0]);
  app.page.setDefaultTimeout(120_000);
}, 180_000);

afterEach(() => expect(app.errors.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  await server?.close();
  rmSync(outDir, { recursive: true });
});

test('only the chunk that is loaded on demand has any of the GPU in it', () => {
  const scripts = readdirSync(join(outDir, 'assets')).filter((name) => name.endsWith('.js'));
  const withGpu = scripts.filter((name) =>
    /workgroupBarrier|createComputePipeline|wide_add/.test(
      readFileSync(join(outDir, 'assets', name), 'utf8'),
    ),
  );
  expect(withGpu).toHaveLength(1);
  expect(readFileSync(join(outDir, 'index.html'), 'utf8')).not.toContain(withGpu[0]);
});

test('with no adapter it says so, and stays on the CPU', async () => {
  await app.page.evaluate(() => (navigator.gpu.requestAdapter = async () => null));
  await app.page.getByRole('radio', { name: 'GPU' }).click();
  await app.eventually(() => app.text('#message')).toContain('no adapter');
  await app.eventually(() => app.page.getByRole('radio', { name: 'CPU' }).isChecked()).toBe(true);
  await app.page.evaluate(() => delete navigator.gpu.requestAdapter);
  await app.press('Dismiss');
});

// Near the Mandelbrot set's edge, float32 takes other orbits.
test.each([
  ['Waves', '480', 0.001],
  ['Mandelbrot', '320', 0.01],
  ['Picture', '640', 0.001],
])(
  '%s draws the same on both devices, from the same source, and shows both times',
  async (title, size, mayDiffer) => {
    await app.open(title);
    await app.choose('Size', size);
    // The filter that is quickest to compile in software.
    if (title === 'Picture') await app.choose('Filter', 'Sharpen');
    const [pictures, sources] = [[], []];
    for (const device of ['GPU', 'CPU']) {
      await app.computeWith(device);
      await app.press('Restart', 'Step');
      pictures.push(await app.pixels());
      sources.push(await app.text('#code'));
    }
    expect(sources[0]).toBe(sources[1]);
    expect(colourCount(pictures[0])).toBeGreaterThan(20);
    expect(shareDiffering(...pictures)).toBeLessThan(mayDiffer);

    await app.computeWith('GPU');
    await app.press('Step');
    for (const side of ['broadside', 'gpu']) expect(await app.text(`#${side}-time`)).toMatch(/^[\d.,]+ m?s$/);
    expect([await app.text('#verdict'), await app.text('#message')]).toEqual([
      expect.stringMatching(/than the CPU$/),
      '',
    ]);
    await app.computeWith('CPU');
  },
);

test('a scene that does not fit has the switch turned off', async () => {
  await app.open('Playground');
  expect([
    await app.page.getByRole('radio', { name: 'GPU' }).isDisabled(),
    await app.page.isHidden('#gpu-time'),
  ]).toEqual([true, true]);
});
