/** The package build. `npm run build` runs it once in each mode. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { defineConfig, type Plugin, type UserConfig } from 'vite';
import { COMMAND, ENTRIES, LIBRARY_ENTRIES, PAGE_ENTRIES } from './scripts/build/entries.js';
import { browserWorkerBundle } from './scripts/build/from-source.ts';
import { builderSource, builderVersion, bundleWorker, root } from './scripts/build/workers.ts';

const NODE_BUNDLE = '\0worker-file';
/** The notices of the dependencies that a build takes in. */
const LICENSES = { fileName: 'LICENSES.md' };

const emit = (fileName: string, source: string): Plugin => ({
  name: 'broadside:emit-worker',
  generateBundle() {
    this.emitFile({ type: 'asset', fileName, source });
  },
});

/** `#worker-bundle` for Node. An application's bundle in CommonJS has no `import.meta`. */
const workerModule = (nodePath: string, codecPath: string) => `
  import { join } from 'node:path';
  import { fileURLToPath } from 'node:url';
  const beside = (path) =>
    join(import.meta.url?.startsWith('file:') ? fileURLToPath(import.meta.url) : '/', '..', path);
  export const nodeWorkerFile = () => beside('${nodePath}');
  export const codecWorkerFile = () => beside('${codecPath}');
  export const inlineWorkerSource = () => ${JSON.stringify(bundleWorker('node-inline'))};
  export const builderSource = () => ${JSON.stringify(builderSource())};
  export const builderVersion = () => '${builderVersion()}';`;

/** Emits Node's workers, and supplies `#worker-bundle`. `folder` leads from that module to them. */
function nodeWorker(folder: string): Plugin[] {
  const [node, codecs] = (['node', 'codecs'] as const).map((name) => {
    const source = bundleWorker(name);
    // Named by its content, so that a bundle never starts the worker of another version.
    const hash = createHash('sha1').update(source).digest('hex').slice(0, 8);
    const fileName = `${name === 'node' ? 'worker' : name}-${hash}.cjs`;
    return { path: `${folder}/${fileName}`, emitter: emit(fileName, source) };
  });
  const finder: Plugin = {
    name: 'broadside:node-worker-bundle',
    enforce: 'pre',
    resolveId: (id) => (id === '#worker-bundle' ? NODE_BUNDLE : null),
    load: (id) => (id === NODE_BUNDLE ? workerModule(node.path, codecs.path) : null),
  };
  return [finder, node.emitter, codecs.emitter];
}

const sourcesOf = (entries: { source: string }[]): Record<string, string> =>
  Object.fromEntries(entries.map(({ source }) => [source, `src/${source}.ts`]));

const isPackage = (id: string): boolean => !isAbsolute(id) && !/^(\.|#|\0|src\/)/.test(id);

/** Whether `require(id)` gives an ES module, which Jest cannot load. */
function isOnlyEsm(id: string): boolean {
  if (isBuiltin(id)) return false;
  const name = /^(@[^/]+\/)?[^/]+/.exec(id)![0];
  const { type } = JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8'));
  try {
    const file = createRequire(join(root, 'package.json')).resolve(id);
    return file.endsWith('.mjs') || (type === 'module' && !file.endsWith('.cjs'));
  } catch {
    return true;
  }
}

/** A file for each source file, with dependencies left to the application's bundler or to Node. */
const moduleByModule = {
  treeshake: { moduleSideEffects: false },
  external: isPackage,
  output: { preserveModules: true, preserveModulesRoot: 'src', entryFileNames: '[name].js' },
};

const modes: Record<string, UserConfig> = {
  node: {
    plugins: nodeWorker('..'),
    build: {
      ssr: true,
      ssrEmitAssets: true,
      lib: { entry: sourcesOf([...ENTRIES, COMMAND]), formats: ['es'] },
      rolldownOptions: moduleByModule,
    },
  },
  // For what cannot require an ES module, such as Jest.
  cjs: {
    plugins: nodeWorker('.'),
    ssr: { noExternal: true },
    define: { 'import.meta.resolve': 'undefined' },
    build: {
      ssr: true,
      ssrEmitAssets: true,
      license: LICENSES,
      lib: { entry: sourcesOf(LIBRARY_ENTRIES), formats: ['cjs'] },
      rolldownOptions: {
        treeshake: { moduleSideEffects: false },
        external: (id) => isPackage(id) && !isOnlyEsm(id),
        output: { entryFileNames: '[name].js', chunkFileNames: 'shared-[hash].js' },
      },
    },
  },
  browser: {
    plugins: [browserWorkerBundle(), emit('worker.js', bundleWorker('browser'))],
    build: { lib: { entry: sourcesOf(PAGE_ENTRIES), formats: ['es'] }, rolldownOptions: moduleByModule },
  },
  // For a page with no bundler: no bare imports.
  standalone: {
    plugins: [browserWorkerBundle()],
    build: {
      license: LICENSES,
      lib: { entry: sourcesOf(PAGE_ENTRIES), formats: ['es'] },
      rolldownOptions: {
        external: ['apache-arrow'],
        output: { minify: true, entryFileNames: '[name].js', chunkFileNames: 'shared-[hash].js' },
      },
    },
  },
};

export default defineConfig(({ mode }) => ({
  ...modes[mode],
  logLevel: 'warn',
  publicDir: false,
  build: { outDir: `dist/${mode}`, target: 'es2022', minify: false, ...modes[mode]?.build },
}));
