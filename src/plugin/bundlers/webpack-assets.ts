/** webpack and Rspack leave it to the minifier to drop unused code, so an asset gets its lists after that. */
import { resolve } from 'node:path';
import type { Compiler } from 'webpack';
import type { Filter } from '../filter.js';
import { annotateFinished } from './finished.js';

export type { Compiler };

const NAME = 'broadside';
const SCRIPT = /\.[cm]?js(\?|$)/;

/** An `eval` devtool, the default in development, hides each module in a string. */
export const isDevelopment = ({ options: { mode, devtool } }: Compiler): boolean =>
  mode === 'development' || (typeof devtool === 'string' && devtool.includes('eval'));

export function listsInAssets(compiler: Compiler, isIncluded: Filter): void {
  const { Compilation, SourceMapDevToolPlugin, sources } = compiler.webpack;
  // This makes the compiler track sources. It matches no asset, so it writes no map.
  if (!compiler.options.devtool)
    new SourceMapDevToolPlugin({ test: /^$/, filename: '[file].map' }).apply(compiler);
  const pathOf = (source: string): string =>
    resolve(compiler.context, source.replace(/^webpack:\/\/|^.*[!|]/g, ''));
  compiler.hooks.compilation.tap(NAME, (compilation) => {
    const stage = Compilation.PROCESS_ASSETS_STAGE_OPTIMIZE_SIZE + 1;
    compilation.hooks.processAssets.tap({ name: NAME, stage }, () => {
      for (const { name, source, info } of compilation.getAssets()) {
        // A child compiler's assets come here a second time.
        if (!SCRIPT.test(name) || info.hasOuterLists) continue;
        const { source: code, map } = source.sourceAndMap();
        const annotated = annotateFinished(String(code), map, (file) => isIncluded(pathOf(file)));
        if (!annotated) continue;
        const replacement = map
          ? new sources.SourceMapSource(annotated.code, name, annotated.map() as never)
          : new sources.RawSource(annotated.code);
        compilation.updateAsset(name, replacement, { hasOuterLists: true });
      }
    });
  });
}
