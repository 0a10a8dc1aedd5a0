/** Bundles the worker entries. Node resolves `#worker-bundle` to this file when it runs the library from source. */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = join(dirname(fileURLToPath(import.meta.url)), '../..');

const INLINE = {
  platform: 'node',
  format: 'cjs',
  minify: true,
  // A flag can make Node read the text as an ES module, which has no `require`.
  banner: { js: '((require) => {' },
  footer: { js: '})(process.getBuiltinModule);' },
} as const;

const WORKER_OPTIONS = {
  // CommonJS is what Piscina loads fastest.
  node: { platform: 'node', format: 'cjs' },
  codecs: { platform: 'node', format: 'cjs', external: ['zarrita'] as string[] },
  // The rest travel as strings, which an application's minifier cannot shrink.
  'node-inline': INLINE,
  builder: INLINE,
  browser: { platform: 'browser', format: 'iife', minify: true },
} as const;

/** One self-contained script. */
export function bundleWorker(name: keyof typeof WORKER_OPTIONS): string {
  const esbuild = createRequire(import.meta.url)('esbuild') as typeof import('esbuild');
  const { outputFiles } = esbuild.buildSync({
    absWorkingDir: root,
    entryPoints: [`workers/${name}.ts`],
    bundle: true,
    write: false,
    target: 'es2022',
    ...WORKER_OPTIONS[name],
  });
  return outputFiles[0].text;
}

/** The folders of src/ that each worker with a file is made from. */
const SOURCE_FOLDERS = {
  node: ['src/pool', 'src/memory'],
  codecs: ['src/store/formats'],
  builder: ['src/pool', 'src/backends', 'src/ir', 'src/array'],
};

function hashOfSources(name: keyof typeof SOURCE_FOLDERS): string {
  const files = ['workers', ...SOURCE_FOLDERS[name]].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
  );
  const hash = createHash('sha1');
  for (const file of [...files, 'src/errors.ts', 'src/platform.ts', 'scripts/build/workers.ts']) {
    if (file.endsWith('.ts')) hash.update(readFileSync(join(root, file)));
  }
  return hash.digest('hex');
}

function cachedWorker(name: keyof typeof SOURCE_FOLDERS): string {
  const file = join(root, '.cache/workers', `${hashOfSources(name)}.cjs`);
  if (!existsSync(file)) {
    // Several processes may build it at once, and none must load half a file.
    const draft = `${file}.${randomUUID()}`;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(draft, bundleWorker(name));
    renameSync(draft, file);
  }
  return file;
}

const known: { nodeFile?: string; builder?: string; builderVersion?: string } = {};

export const nodeWorkerFile = (): string => (known.nodeFile ??= cachedWorker('node'));

export const codecWorkerFile = (): string => cachedWorker('codecs');

export const inlineWorkerSource = (): string => bundleWorker('node-inline');

export const builderSource = (): string => (known.builder ??= readFileSync(cachedWorker('builder'), 'utf8'));

export const builderVersion = (): string =>
  (known.builderVersion ??= createHash('sha1').update(builderSource()).digest('hex'));
