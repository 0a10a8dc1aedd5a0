/** A fresh build of the package in a folder of its own, so that tests neither need dist/ nor disturb it. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { root } from '../../scripts/build/workers.ts';

/** Never rejects: a failure is an exit code. */
export const execute = (command, args, options) =>
  new Promise((resolve) =>
    execFile(command, args, { timeout: 55_000, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );

export async function builtPackage(modes = ['node']) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'broadside-built-')));
  afterAll(() => rmSync(folder, { recursive: true }));
  const node = (...args) => execute(process.execPath, args, { cwd: folder });
  const install = (name) =>
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name), 'junction');

  for (const name of ['package.json', 'examples'])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  ['acorn', 'comlink', 'fflate', 'fzstd', 'hyparquet', 'papaparse', 'piscina'].forEach(install);
  for (const mode of modes) {
    const args = [
      'node_modules/vite/bin/vite.js',
      'build',
      '--mode',
      mode,
      '--outDir',
      join(folder, 'dist', mode),
    ];
    const { code, stderr } = await execute(process.execPath, args, { cwd: root });
    if (code !== 0) throw new Error(stderr);
  }
  return { folder, node, install };
}
