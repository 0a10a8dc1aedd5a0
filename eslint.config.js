import { join, relative, sep } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** What each folder of src/ may import beside itself and the files directly in src/. A folder stands for all in it. */
const LAYERS = {
  memory: [],
  array: ['memory'],
  ir: ['array/scalars', 'array/shape'],
  frontend: ['ir', 'array'],
  backends: ['ir', 'array/scalars', 'array/shape', 'pool/contract', 'pool/native'],
  pool: ['memory'],
  engine: ['memory', 'array', 'ir', 'frontend', 'pool'],
  collections: ['memory', 'array', 'ir', 'frontend', 'engine'],
  ops: ['memory', 'array', 'ir', 'frontend', 'pool', 'engine', 'collections'],
  library: ['memory', 'array', 'frontend/source', 'engine', 'ops'],
  store: ['memory', 'array', 'ir', 'frontend', 'pool', 'engine', 'ops', 'io'],
  cluster: ['store'],
  gpu: ['memory', 'array', 'ir', 'pool/index', 'engine', 'ops', 'backends/webgpu'],
  io: ['memory', 'array', 'engine', 'collections', 'ops'],
};
const SOURCE = join(import.meta.dirname, 'src');
/** The one file that hands launches to back ends. */
const SEAM = 'engine/backends.ts';
/** Files directly in src/ that stand above every layer. */
const TOP = ['index.js', 'runtime.js', 'warm-up.js'];

const layers = {
  create(context) {
    const inSource = (path) => relative(SOURCE, path).split(sep).join('/');
    const file = inSource(context.filename);
    const [layer] = file.split('/');
    const check = ({ source }) => {
      if (!LAYERS[layer] || !source?.value?.startsWith('.')) return;
      const target = inSource(join(context.filename, '..', source.value));
      const allowed = [layer, ...LAYERS[layer], ...(file === SEAM ? ['backends'] : [])];
      const isAllowed = target.includes('/')
        ? allowed.some((path) => target.startsWith(`${path}/`) || target === `${path}.js`)
        : ['io', 'store', 'cluster', 'gpu'].includes(layer) || !TOP.includes(target);
      if (!isAllowed) context.report({ node: source, message: `src/${layer}/ may not import ${target}.` });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};

export default defineConfig(
  { ignores: ['**/dist', '**/.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts', 'workers/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { broadside: { rules: { layers } } },
    rules: {
      'broadside/layers': 'error',
      'no-eval': 'error',
      'no-new-func': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
);
