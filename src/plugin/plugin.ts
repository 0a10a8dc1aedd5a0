/**
 * The one plugin behind every bundler's entry point. A list keeps alive all that it names, so a build is given lists
 * only once its unused code is gone. In development, where nothing is dropped, each module gets them as it is loaded.
 */
import { createUnplugin, type UnpluginOptions } from 'unplugin';
import { listsInOutputs } from './bundlers/esbuild-outputs.js';
import { listsInChunks } from './bundlers/rollup-chunks.js';
import { isDevelopment, listsInAssets, type Compiler } from './bundlers/webpack-assets.js';
import { filterOf, type Filter } from './filter.js';
import { annotate } from './lists/annotate.js';
import type { BroadsideOptions } from './options.js';

const listsInModules = (isIncluded: Filter): UnpluginOptions => ({
  name: 'broadside:lists-in-modules',
  // By now TypeScript, JSX and single-file components are JavaScript.
  enforce: 'post',
  transform: (code, id) => (isIncluded(id) ? annotate(code) : null),
});

export const plugin = /* @__PURE__ */ createUnplugin<BroadsideOptions | undefined, true>(
  (options = {}, meta) => {
    const isIncluded = filterOf(options);
    const name = 'broadside:lists-in-bundles';
    if (meta.framework === 'esbuild')
      return [{ name, esbuild: { setup: (build) => listsInOutputs(build, isIncluded) } }];
    if (meta.framework === 'webpack' || meta.framework === 'rspack') {
      const compiler = (meta.framework === 'webpack' ? meta.webpack : meta.rspack)
        .compiler as unknown as Compiler;
      if (isDevelopment(compiler)) return [{ ...listsInModules(isIncluded), transformInclude: isIncluded }];
      const apply = (): void => listsInAssets(compiler, isIncluded);
      return [{ name, webpack: apply, rspack: apply }];
    }
    const inChunks = listsInChunks(isIncluded);
    if (meta.framework !== 'vite') return [{ name, rollup: inChunks as UnpluginOptions['rollup'] }];
    const config = (): object => ({ worker: { plugins: () => [{ name, ...inChunks }] } });
    return [
      { ...listsInModules(isIncluded), vite: { apply: 'serve' } },
      { name, vite: { ...inChunks, config } },
    ];
  },
);
