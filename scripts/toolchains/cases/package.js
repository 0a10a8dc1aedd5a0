/** What the package holds: its manifest, its types, and what it adds to a bundle. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import { build } from 'vite';
import { gettingStarted } from '../manual.js';
import { projectFile } from '../project.js';

const TARGET_GZIPPED_BYTES = 140_000;
/** While the bundle is above its target, this keeps it from growing unnoticed. Lower it as the bundle shrinks. */
const MOST_GZIPPED_BYTES = 200_000;
// Any kernel may call an array's own `sort`, so the compiler's code for that belongs.
const UNWANTED_MODULE =
  /\/(io|node|fflate|piscina|apache-arrow)\/|(?<!frontend\/arrays\/)\b(sort|matmul|scatter)\b|node:|external/;

const typesWith = (tools, compilerOptions) => async (project) => {
  await project.install('typescript', ...tools);
  const files = { ...gettingStarted('TypeScript').files, 'types.ts': projectFile('types.ts') };
  if (tools.includes('vite')) files['vite.config.ts'] = gettingStarted('Vite').files['vite.config.js'];
  const strictly = { strict: true, skipLibCheck: false, noEmit: true, target: 'es2022' };
  // One program a file: what Vite's types bring in must not hide what the library's own lack.
  for (const [name, text] of Object.entries(files)) {
    const forConfig = name === 'vite.config.ts' && { types: ['node'], lib: ['esnext', 'dom'] };
    const config = { compilerOptions: { ...strictly, ...compilerOptions, ...forConfig }, files: [name] };
    project.write({ [name]: text, 'tsconfig.json': JSON.stringify(config) });
    await project.shell('tsc');
  }
  return Object.keys(files).join(', ');
};

export const packageCases = {
  async size(project) {
    await project.install();
    project.write({ 'main.js': projectFile('small.js') });
    const { output } = await build({
      root: project.folder,
      configFile: false,
      logLevel: 'error',
      build: { write: false, rolldownOptions: { input: project.path('main.js') } },
    });
    const modules = output
      .flatMap((file) => Object.entries(file.modules ?? {}))
      .filter(([, module]) => module.renderedLength > 0)
      .map(([id]) => id.replace(project.folder, ''));
    assert(
      modules.some((id) => id.includes('worker-source')),
      'The worker is not in the bundle.',
    );
    const unwanted = modules.filter((id) => UNWANTED_MODULE.test(id));
    assert(unwanted.length === 0, `The bundle holds ${unwanted.join(', ')}.`);
    const bytes = output.reduce(
      (sum, file) => sum + gzipSync(file.code ?? file.source, { level: 9 }).length,
      0,
    );
    const size = `${(bytes / 1000).toFixed(1)} KB gzipped`;
    assert(bytes <= MOST_GZIPPED_BYTES, `The bundle is ${size}, past ${MOST_GZIPPED_BYTES / 1000} KB.`);
    const verdict = bytes <= TARGET_GZIPPED_BYTES ? 'met' : 'MISSED';
    return `no I/O, sort or Node code; ${size}, target ${TARGET_GZIPPED_BYTES / 1000} KB: ${verdict}`;
  },

  async publint(project) {
    const tarball = new Uint8Array(readFileSync(project.library)).buffer;
    const { messages, pkg } = await publint({ pack: { tarball }, strict: true });
    assert(messages.length === 0, messages.map((message) => formatMessage(message, pkg)).join('\n'));
    return 'no messages';
  },

  /** `broadside/worker` is a script to serve, and exports nothing. */
  async attw(project) {
    await project.install('@arethetypeswrong/cli@0.18');
    await project.shell(`attw '${project.library}' --no-definitely-typed --exclude-entrypoints worker`);
    return 'no problems under node10, node16 and bundler resolution';
  },

  // A server has no DOM types, and a page none of Node's.
  'types-nodenext': typesWith(['@types/node'], { module: 'nodenext', lib: ['es2022'], types: ['node'] }),
  'types-bundler': typesWith(['vite', '@types/node'], {
    module: 'esnext',
    moduleResolution: 'bundler',
    lib: ['es2022', 'dom'],
    types: [],
  }),
};
