/** Builds dist/: the library for Node in both module formats, for bundlers and for plain pages, and its types. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { build } from 'vite';
import { declarationsFor } from './declarations.js';
import { ENTRIES, LIBRARY_ENTRIES, TOOL_ENTRIES, manifestFields } from './entries.js';

const DECLARATIONS = 'dist/declarations';

function write(path, text) {
  mkdirSync(posix.dirname(path), { recursive: true });
  writeFileSync(path, `${text}\n`);
}

/** How a module in `dist/folder` names its twin in `dist/twinFolder`. */
const twinOf = (source, folder, twinFolder) =>
  posix.relative(posix.dirname(`${folder}/${source}`), `${twinFolder}/${source}.js`);

function checkManifest() {
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const [field, value] of Object.entries(manifestFields())) {
    if (JSON.stringify(manifest[field]) === JSON.stringify(value)) continue;
    throw new Error(
      `"${field}" in package.json differs from scripts/build/entries.js. Edit that, and run npm run build:exports.`,
    );
  }
}

/** A tool runs only in Node, which can require an ES module. The names are spelt out for static checkers. */
function writeRequirableTools(chunks) {
  for (const { source } of TOOL_ENTRIES) {
    const { exports } = chunks.find(({ fileName }) => fileName === `${source}.js`);
    const lines = [
      `const tool = require('${twinOf(source, 'cjs', 'node')}');`,
      "Object.defineProperty(exports, '__esModule', { value: true });",
      ...exports.map((name) => `exports.${name} = tool.${name};`),
    ];
    write(`dist/cjs/${source}.js`, lines.join('\n'));
  }
}

/** Copies the declarations that `entries` lead to. */
function copyDeclarations(entries, folder) {
  const sources = entries.map(({ source }) => source);
  for (const [source, text] of declarationsFor(sources, DECLARATIONS))
    write(`dist/${folder}/${source}.d.ts`, text);
}

/**
 * The library's classes are declared once, as CommonJS, which both formats can import: two declarations of a class
 * would not be assignable to each other. A tool has its own in each format, since its peer's types differ by format.
 */
function writeTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = ['--project', 'tsconfig.build.json', '--outDir', DECLARATIONS];
  execFileSync(process.execPath, [tsc, ...args], { stdio: 'inherit' });
  copyDeclarations(ENTRIES, 'cjs');
  copyDeclarations(TOOL_ENTRIES, 'types');
  for (const { source } of LIBRARY_ENTRIES) {
    write(`dist/types/${source}.d.ts`, `export * from '${twinOf(source, 'types', 'cjs')}';`);
  }
  rmSync(DECLARATIONS, { recursive: true });
}

checkManifest();
rmSync('dist', { recursive: true, force: true });
const [{ output }] = [await build({ mode: 'node' })].flat();
for (const mode of ['cjs', 'browser', 'standalone']) await build({ mode });
write('dist/cjs/package.json', JSON.stringify({ type: 'commonjs' }));
writeRequirableTools(output);
writeTypes();
