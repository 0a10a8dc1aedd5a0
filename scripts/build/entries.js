/**
 * The package's entry points. The builds and package.json's `exports` follow from this list: after a change, run
 * `npm run build:exports`. An entry `name` is imported as `broadside/name`, and `source` is its file in src/.
 * A `tool` runs only in Node, at build or start time, and not inside an application's bundle or tests.
 */
export const ENTRIES = [
  { name: '.', source: 'index' },
  { name: 'io', source: 'io/index' },
  { name: 'store', source: 'store/index' },
  { name: 'linalg', source: 'library/linalg/index' },
  { name: 'fft', source: 'library/fft/index' },
  { name: 'gpu', source: 'gpu/index' },
  { name: 'cluster', source: 'cluster/index', needsNode: true },
  ...['vite', 'webpack', 'rspack', 'rollup', 'esbuild', 'register'].map((name) => ({
    name,
    source: `plugin/${name}`,
    tool: true,
  })),
];

/** The command `broadside`. */
export const COMMAND = { source: 'cluster/command/main' };

export const LIBRARY_ENTRIES = ENTRIES.filter(({ tool }) => !tool);
export const PAGE_ENTRIES = LIBRARY_ENTRIES.filter(({ needsNode }) => !needsNode);
export const TOOL_ENTRIES = ENTRIES.filter(({ tool }) => tool);

function conditionsOf({ source, tool, needsNode }) {
  const types = `./dist/types/${source}.d.ts`;
  const esm = `./dist/node/${source}.js`;
  // Whatever can require an ES module gets the one that `import` gets, so that a program has one copy of each class.
  const sameCopy = tool ? {} : { 'module-sync': esm, module: esm, bun: esm, deno: esm };
  const node = {
    require: { types: `./dist/cjs/${source}.d.ts`, ...sameCopy, default: `./dist/cjs/${source}.js` },
    default: { types, default: esm },
  };
  return tool || needsNode ? node : { node, default: { types, default: `./dist/browser/${source}.js` } };
}

/** The fields of package.json that lead to the entries. All but `exports` are for resolvers that do not read it. */
export function manifestFields() {
  const subpaths = ENTRIES.filter(({ name }) => name !== '.');
  return {
    bin: { broadside: `dist/node/${COMMAND.source}.js` },
    main: './dist/cjs/index.js',
    types: './dist/cjs/index.d.ts',
    typesVersions: {
      '*': Object.fromEntries(subpaths.map(({ name, source }) => [name, [`./dist/cjs/${source}.d.ts`]])),
    },
    exports: {
      ...Object.fromEntries(
        ENTRIES.map((entry) => [entry.name === '.' ? '.' : `./${entry.name}`, conditionsOf(entry)]),
      ),
      './worker': './dist/browser/worker.js',
      './package.json': './package.json',
    },
  };
}
