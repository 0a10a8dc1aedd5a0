/** Stands in for the release's test/io/built-package.ts: its examples, beside the packed library and no optional peer. */
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const execute = (command, args, options) =>
  new Promise((done) =>
    execFile(command, args, { timeout: 115_000, ...options }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );

export async function builtPackage() {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'broadside-built-')));
  afterAll(() => fs.rmSync(folder, { recursive: true }));
  const install = (name) => {
    const link = join(folder, 'node_modules', name);
    fs.mkdirSync(dirname(link), { recursive: true });
    if (!fs.existsSync(link)) fs.symlinkSync(resolve('node_modules', name), link);
  };
  fs.cpSync('node_modules/broadside', folder, { recursive: true });
  fs.cpSync('examples', join(folder, 'examples'), { recursive: true });
  const manifest = JSON.parse(fs.readFileSync(join(folder, 'package.json'), 'utf8'));
  manifest.scripts = { start: 'node examples/robust-mean.js' };
  fs.writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  Object.keys(manifest.dependencies).forEach(install);
  return { folder, install, node: (...args) => execute(process.execPath, args, { cwd: folder }) };
}
