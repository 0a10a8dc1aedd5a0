import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { endProcesses, run } from './processes.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const readFromRoot = (path) => readFileSync(join(root, path), 'utf8');

/** A file of files/, which projects get as it is. */
export const projectFile = (name) => readFromRoot(`scripts/toolchains/files/${name}`);

const { devDependencies } = JSON.parse(readFromRoot('package.json'));

/** A folder outside the checkout that lasts as long as this process, and the library's tarball: `given`, or a new one. */
export async function packInScratchFolder(name, given) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), `broadside-${name}-`)));
  process.on('exit', () => {
    endProcesses();
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
  if (given) return { folder, tarball: resolve(given) };
  await run('npm', ['pack', '--pack-destination', folder], root);
  return { folder, tarball: join(folder, readdirSync(folder)[0]) };
}

/** A user's project, in an empty folder. */
export class Project {
  #cleanUps = [];

  constructor(folder, tarball) {
    this.folder = folder;
    /** What `install` takes the library from. */
    this.library = tarball;
    this.write({ 'package.json': JSON.stringify({ private: true, type: 'module' }) });
  }

  path(name) {
    return join(this.folder, name);
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8');
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), text);
    }
  }

  /** Installs the library and `tools`. A tool with no version gets the one that the library is developed with. */
  async install(...tools) {
    const specs = tools.map((tool) => (devDependencies[tool] ? `${tool}@${devDependencies[tool]}` : tool));
    const flags = ['--prefer-offline', '--no-audit', '--no-fund'];
    await run('npm', ['install', ...flags, this.library, ...specs], this.folder);
  }

  /** Runs a shell command in the project. See `run`. */
  shell(command, ready) {
    return run('sh', ['-ec', command], this.folder, ready);
  }

  onClose(cleanUp) {
    this.#cleanUps.unshift(cleanUp);
  }

  async close() {
    for (const cleanUp of this.#cleanUps) await cleanUp();
    endProcesses(this.folder);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
