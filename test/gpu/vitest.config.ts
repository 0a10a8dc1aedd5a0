import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { fromSource } from '../../scripts/build/from-source.ts';
import { root } from '../../scripts/build/workers.ts';
import broadside from '../../src/plugin/vite.ts';
import { CHROMIUM_ARGS, findChromium, WEBGPU_ARGS } from '../setup/chromium.ts';

const launchOptions = { executablePath: await findChromium(), args: [...CHROMIUM_ARGS, ...WEBGPU_ARGS] };
const patient = { testTimeout: 180_000, hookTimeout: 60_000 };

export default defineConfig({
  root,
  test: {
    projects: [
      {
        root,
        plugins: [fromSource(), broadside({ include: /test\/gpu/ })],
        cacheDir: 'node_modules/.vite/gpu',
        optimizeDeps: { include: ['acorn', 'comlink'] },
        test: {
          ...patient,
          include: ['test/gpu/*.test.ts'],
          setupFiles: ['test/setup/verify-ir.ts'],
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            provider: playwright({ launchOptions }),
            instances: [{ browser: 'chromium', name: 'gpu' }],
          },
        },
      },
      { root, test: { ...patient, name: 'dashboard', include: ['test/gpu/*.node.ts'] } },
    ],
  },
});
