/** `broadside/vite`: isolates the page, and writes the lists of outer names that kernels need. */
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createFilter, isCSSRequest, normalizePath } from 'vite';
import type { Connect, FilterPattern, Plugin, Rollup } from 'vite';
import { annotate, type Span } from './annotate.js';

export interface BroadsideOptions {
  /** Whether the dev and preview servers send the headers that shared memory needs. True by default. */
  readonly isolate?: boolean;
  /** Files whose functions get no lists. By default, those in `node_modules`. */
  readonly exclude?: FilterPattern;
}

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

function userCodeFilter(exclude: FilterPattern): (id: string) => boolean {
  // A linked copy of this library lies outside node_modules.
  const library = `${normalizePath(dirname(dirname(fileURLToPath(import.meta.url)))).replace(/\/node$/, '')}/`;
  const isIncluded = createFilter(undefined, exclude);
  return (id) => !id.startsWith(library) && !isCSSRequest(id) && isIncluded(id.replace(/\?.*/, ''));
}

/** Where the modules that are not the user's lie in a chunk. */
function foreignSpans(code: string, chunk: Rollup.RenderedChunk, isUsers: (id: string) => boolean): Span[] {
  return Object.entries(chunk.modules).flatMap(([id, module]) => {
    const text = isUsers(id) ? undefined : module.code?.trim();
    const start = text ? code.indexOf(text) : -1;
    return text && start >= 0 ? [{ start, end: start + text.length }] : [];
  });
}

const listsInModules = (isUsers: (id: string) => boolean): Plugin => ({
  name: 'broadside:lists-in-modules',
  apply: 'serve',
  // By now TypeScript, JSX and single-file components are JavaScript.
  enforce: 'post',
  transform(code, id) {
    return isUsers(id) ? annotate(code, () => this.parse(code)) : null;
  },
});

/** A build is annotated once it is bundled: unused code is gone by then, and imports have become plain names. */
const listsInChunks = (isUsers: (id: string) => boolean): Plugin => ({
  name: 'broadside:lists-in-chunks',
  renderChunk: {
    order: 'pre',
    handler(code, chunk) {
      if (!chunk.moduleIds.some(isUsers)) return null;
      return annotate(code, () => this.parse(code), foreignSpans(code, chunk, isUsers));
    },
  },
});

/** @example export default { plugins: [broadside()] }; */
export function broadside({ isolate = true, exclude = /\/node_modules\// }: BroadsideOptions = {}): Plugin[] {
  const isUsers = userCodeFilter(exclude);
  const listsInWorkers: Plugin = {
    name: 'broadside:lists-in-workers',
    config: () => ({ worker: { plugins: () => [listsInChunks(isUsers)] } }),
  };
  return [...(isolate ? [isolation()] : []), listsInModules(isUsers), listsInChunks(isUsers), listsInWorkers];
}

export default broadside;
