import { defineConfig } from 'vite';
import { fromSource } from '../scripts/build/from-source.ts';
import broadside from '../src/plugin/vite.ts';

// An application imports the plugin from 'broadside/vite', and needs no `fromSource`.
export default defineConfig({
  base: './',
  plugins: [fromSource(), broadside()],
  worker: { plugins: fromSource },
  cacheDir: '../.cache/demo',
});
