import { playwright } from '@vitest/browser-playwright';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { fromSource } from './scripts/build/from-source.ts';
import { CHROMIUM_ARGS, findChromium } from './test/setup/chromium.ts';
import { firefox } from './test/setup/firefox.ts';

const everywhere = { testTimeout: 60_000, hookTimeout: 60_000, setupFiles: ['test/setup/verify-ir.ts'] };

const ISOLATION_HEADERS = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** Firefox has compiled every kernel on its isolated page, and repeats only these on its plain one. */
const ISOLATION_MATTERS = [
  'test/core/pool/*.test.ts',
  'test/core/{arrays,memory,plans,region,signals,typed-arrays,use-cases,waiting}.test.ts',
];

const browser = process.env.TEST_BROWSER === 'firefox' ? 'firefox' : 'chromium';
const executablePath = browser === 'chromium' ? await findChromium() : undefined;
const launchOptions = { executablePath, args: [...CHROMIUM_ARGS, '--js-flags=--expose-gc'] };

const inBrowser = (where: 'isolated' | 'plain', groupOrder: number): TestProjectInlineConfiguration => ({
  plugins: [
    fromSource(),
    {
      name: 'isolation-headers',
      enforce: 'pre',
      configureServer: {
        order: 'pre',
        handler({ middlewares }) {
          middlewares.use((_request, response, next) => {
            if (where === 'isolated') response.setHeaders(new Map(Object.entries(ISOLATION_HEADERS)));
            next();
          });
        },
      },
    },
  ],
  // Runs in two browsers at once must not rewrite each other's files.
  cacheDir: `node_modules/.vite/${browser}`,
  // Named here, because finding one during a run reloads the page.
  optimizeDeps: { include: ['acorn', 'comlink', 'fast-check', 'fflate', 'wabt', 'zarrita'] },
  test: {
    ...everywhere,
    include:
      browser === 'firefox' && where === 'plain' ? ISOLATION_MATTERS : ['test/{core,browser}/**/*.test.ts'],
    provide: { where },
    sequence: { groupOrder },
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      provider: browser === 'firefox' ? firefox() : playwright({ launchOptions }),
      instances: [{ browser, name: where }],
    },
  },
});

export default defineConfig({
  test: {
    projects: [
      {
        plugins: [fromSource()],
        test: {
          ...everywhere,
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{browser,gpu}/**', '**/node_modules/**'],
          provide: { where: 'node' },
          execArgv: ['--expose-gc'],
        },
      },
      inBrowser('isolated', 1),
      inBrowser('plain', 2),
    ],
  },
});
