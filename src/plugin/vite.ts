/** `broadside/vite` */
import type { Connect, Plugin } from 'vite';
import type { BroadsideOptions } from './options.js';
import { plugin } from './plugin.js';

export type { BroadsideOptions };

function sendIsolationHeaders({ middlewares }: { middlewares: Connect.Server }): void {
  // Not `server.headers`, which other plugins' responses lack. Where a user sets those, they replace these.
  middlewares.use((_request, response, next) => {
    response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
    response.setHeader('Cross-Origin-Embedder-Policy', 'require-corp');
    next();
  });
}

const isolation = (): Plugin => ({
  name: 'broadside:isolation',
  enforce: 'pre',
  configureServer: { order: 'pre', handler: sendIsolationHeaders },
  configurePreviewServer: { order: 'pre', handler: sendIsolationHeaders },
});

/** In kB: Vite's own limit, and the minified compiler, which an app can do nothing to shrink. */
const CHUNK_WARNING_LIMIT = 500 + 550;

const roomForCompiler = (): Plugin => ({
  name: 'broadside:chunk-size',
  config: ({ build }) => ({
    build: { chunkSizeWarningLimit: build?.chunkSizeWarningLimit ?? CHUNK_WARNING_LIMIT },
  }),
});

/**
 * Lets kernels use outer names and call dependencies, and isolates the page.
 *
 * @example
 * ```js fragment
 * export default defineConfig({ plugins: [broadside()] });
 * ```
 */
export function broadside(options: BroadsideOptions = {}): Plugin[] {
  return [
    ...((options.isolate ?? true) ? [isolation()] : []),
    ...[plugin.vite(options)].flat(),
    roomForCompiler(),
  ];
}

export default broadside;
