/** Which files get lists. */
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createFilter, normalizePath } from '@rollup/pluginutils';
import type { BroadsideOptions } from './options.js';

export type Filter = (id: string) => boolean;

/** This library with its dependencies, also once Vite has pre-bundled them, and the dev servers' own clients. */
const NEVER_IN_KERNELS =
  /\/node_modules\/(broadside|acorn|comlink|fflate|piscina|vite|vitest|@vitest|webpack-dev-server)\/|\/deps\w*\/(broadside(_\w+)?|acorn|comlink|fflate)\.js$/;
const NOT_JAVASCRIPT = /\.(css|less|s[ac]ss|styl|json|html|svg|png|jpe?g|gif|webp|woff2?|ttf|wasm)$/;

/** A linked copy of this library lies outside node_modules. */
export const LIBRARY = `${normalizePath(dirname(dirname(fileURLToPath(import.meta.url)))).replace(/\/node$/, '')}/`;

export function filterOf({ exclude }: BroadsideOptions): Filter {
  const isIncluded = createFilter(undefined, exclude);
  return (id) => {
    const path = normalizePath(id).replace(/\?.*/, '');
    return (
      !path.startsWith(LIBRARY) &&
      !NEVER_IN_KERNELS.test(path) &&
      !NOT_JAVASCRIPT.test(path) &&
      isIncluded(path)
    );
  };
}
