import { join, posix } from 'node:path';
import type { Plugin } from 'vite';
import { ENTRIES } from './entries.js';
import { bundleWorker, root } from './workers.ts';

const BROWSER_BUNDLE = '\0worker-source';

/** Supplies `#worker-bundle` to browser code. */
export const browserWorkerBundle = (): Plugin => ({
  name: 'broadside:browser-worker-bundle',
  enforce: 'pre',
  applyToEnvironment: ({ config }) => config.consumer === 'client',
  resolveId: (id) => (id === '#worker-bundle' ? BROWSER_BUNDLE : null),
  load: (id) =>
    id === BROWSER_BUNDLE
      ? `export const browserWorkerSource = ${JSON.stringify(bundleWorker('browser'))};`
      : null,
});

/** Lets a Vite or Vitest project import `broadside` and its subpaths from src/, with no build. */
export const fromSource = (): Plugin[] => [
  browserWorkerBundle(),
  {
    name: 'broadside:from-source',
    config: () => ({
      resolve: {
        alias: ENTRIES.map(({ name, source }) => ({
          find: new RegExp(`^${posix.join('broadside', name)}$`),
          replacement: join(root, `src/${source}.ts`),
        })),
      },
    }),
  },
];
