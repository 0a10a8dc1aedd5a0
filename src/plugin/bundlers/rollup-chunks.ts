/** Vite and Rollup drop unused code as they bundle, so a chunk gets its lists before it is minified. */
import type { Plugin, Rollup } from 'vite';
import type { Filter } from '../filter.js';
import { annotate, type Span } from '../lists/annotate.js';

/** Where the modules that get no lists lie in a chunk. */
function excludedSpans(code: string, chunk: Rollup.RenderedChunk, isIncluded: Filter): Span[] {
  return Object.entries(chunk.modules).flatMap(([id, module]) => {
    const text = isIncluded(id) ? undefined : module.code?.trim();
    const start = text ? code.indexOf(text) : -1;
    return text && start >= 0 ? [{ start, end: start + text.length }] : [];
  });
}

export const listsInChunks = (isIncluded: Filter): Pick<Plugin, 'renderChunk'> => ({
  renderChunk: {
    order: 'pre',
    handler(code, chunk) {
      if (!chunk.moduleIds.some(isIncluded)) return null;
      const spans = excludedSpans(code, chunk, isIncluded);
      return annotate(code, (fn) => spans.some(({ start, end }) => start <= fn.start && fn.end <= end));
    },
  },
});
