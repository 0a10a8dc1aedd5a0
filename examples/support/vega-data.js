/** The files of the npm package vega-datasets. Its 42 MB stay out of the project's install, and are fetched on first use. */
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PACKAGE = 'vega-datasets@3.3.1';
const CACHE = fileURLToPath(new URL('../.cache', import.meta.url));

/** The path of a file in the package's data folder, or with no name of that folder. */
export function vegaData(name = '') {
  const folder = join(CACHE, PACKAGE);
  if (!existsSync(folder)) fetchInto(folder);
  return join(folder, name);
}

function fetchInto(folder) {
  mkdirSync(CACHE, { recursive: true });
  const scratch = mkdtempSync(join(CACHE, 'fetching-'));
  try {
    writeFileSync(join(scratch, 'package.json'), '{}');
    execSync(`npm install --prefix . --ignore-scripts --no-audit --no-fund ${PACKAGE}`, {
      cwd: scratch,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    // The folder appears whole or not at all.
    renameSync(join(scratch, 'node_modules/vega-datasets/data'), folder);
  } catch (error) {
    // Another process may have fetched it meanwhile.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
