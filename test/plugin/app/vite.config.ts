import { fromSource } from '../../../scripts/build/from-source.ts';
import broadside from '../../../src/plugin/vite.ts';

export default {
  plugins: [fromSource(), broadside()],
  worker: { plugins: fromSource },
  cacheDir: '../../../.cache/vite-plugin-test',
  // Named here, because finding one during a run reloads the page.
  optimizeDeps: { include: ['acorn', 'comlink'] },
  define: { DEFINED_GAIN: '6' },
  logLevel: 'error',
  test: { include: ['in-vitest.js'] },
};
