/** Which build of Broadside is measured: the folder in `BROADSIDE_DIST`, else the project's dist/. */
import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

export const BENCH = join(import.meta.dirname, '..');
export const ROOT = join(BENCH, '..');
export const DIST = resolve(process.env.BROADSIDE_DIST || join(ROOT, 'dist'));

/** Makes later imports of 'broadside', from any file, load that build. */
export function useBuild() {
  if (!existsSync(join(DIST, 'node/index.js')))
    throw new Error(`There is no build in ${DIST}. Run \`npm run build\`, or set BROADSIDE_DIST.`);
  // A row that is native asks for it.
  delete process.env.BROADSIDE_NATIVE;
  const data = { dist: pathToFileURL(`${DIST}/`).href, root: pathToFileURL(`${ROOT}/`).href };
  register('./resolve-hook.js', import.meta.url, { data });
}
