import { join } from 'node:path';
import { LIBRARY_ENTRIES } from '../../scripts/build/entries.js';
import { root } from '../../scripts/build/workers.ts';

const modules = await Promise.all(
  LIBRARY_ENTRIES.map(({ source }) => import(join(root, `src/${source}.ts`))),
);

/** What all the entry points export, but those of build tools. */
export const libraryExports = Object.assign({}, ...modules);
