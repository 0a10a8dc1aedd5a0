/**
 * Runs each page's `js` and `ts` blocks in order, as one program; support/examples.js says how results are shown.
 * A `text` block directly after one is what it logs or throws. A block marked `js fragment` cannot run by itself,
 * and so may show no result.
 */
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { root } from '../scripts/build/workers.ts';
import { runtimeForFile } from './support/arrays.js';
import { libraryExports } from './support/exports.js';
import { run, uncheckedResults } from './support/examples.js';

const MOST_WORDS = 24_000;

const rt = await runtimeForFile();
const scope = { rt, ...libraryExports };
const pagesIn = (folder, options) =>
  readdirSync(join(root, folder), options).flatMap((name) =>
    name.endsWith('.md') ? [`${folder}/${name}`] : [],
  );
const manual = pagesIn('docs', { recursive: true });
const pages = ['README.md', ...manual, ...pagesIn('bench'), ...pagesIn('src', { recursive: true })];
const read = (page) => readFileSync(join(root, page), 'utf8');

const blocksOf = (markdown) =>
  [...markdown.matchAll(/^```(.*)\n([^]*?)^```$(?:\n+```text\n([^]*?)^```$)?/gm)].map(
    ([, kind, code, output]) => ({ kind, code, output, runs: /^[jt]s$/.test(kind) }),
  );

const uncheckedIn = (markdown) =>
  blocksOf(markdown).flatMap(({ kind, code, output, runs }) => {
    if (kind === 'text') return /^\w*Error:/.test(code) ? [code] : [];
    if (!/^(?:[jt]s|javascript|typescript)\b/.test(kind)) return [];
    return [...uncheckedResults(code, { runs }), ...(output && !runs ? [output] : [])];
  });

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe.each(pages)('%s', (page) => {
  const programs = blocksOf(read(page)).filter(({ runs }) => runs);

  test.runIf(programs.length > 0)('its code runs, and gives the results that it shows', () =>
    run(page, programs, scope),
  );

  test('it shows no result that cannot be checked', () => {
    expect(uncheckedIn(read(page)), 'write `expression; // → value` in a block that runs').toEqual([]);
  });

  test('its links lead somewhere', () => {
    const links = [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)];
    const broken = links.filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test('every export is in the manual', () => {
  const text = ['README.md', ...manual].map(read).join();
  expect(
    Object.keys(libraryExports).filter((name) => !new RegExp(`\`[^\`\\n]*\\b${name}\\b`).test(text)),
  ).toEqual([]);
});

test(`the manual has at most ${MOST_WORDS} words, as wc counts them`, () => {
  expect(manual.flatMap((page) => read(page).match(/\S+/g)).length).toBeLessThanOrEqual(MOST_WORDS);
});

describe('this test itself', () => {
  const fenced = (kind, code) => `\`\`\`${kind}\n${code}\n\`\`\`\n\n`;

  test.each([
    fenced('js', 'f(); // [3, 2]'),
    fenced('js', 'f(); // 1'),
    fenced('js', 'f(); // true'),
    fenced('js', 'f(); // prints 3'),
    fenced('js', 'f(); /* => 3 */'),
    fenced('js', 'f();\n// → 3'),
    fenced('js fragment', 'f(); // → 3'),
    fenced('javascript', 'f(); // → 3'),
    fenced('js fragment', 'f();') + fenced('text', '3'),
    fenced('text', 'KernelError: no'),
  ])('finds the unchecked result in %j', (markdown) => {
    expect(uncheckedIn(markdown)).toHaveLength(1);
  });

  test.each([
    ['a wrong value', { code: '1 + 1; // → 3' }, /expected 2/],
    ['a line that is never reached', { code: 'if (!rt) {\n  1 + 1; // → 2\n}' }, /never reached/],
    ['a wrong output', { code: 'console.log(2);', output: '3' }, /expected '2'/],
  ])('fails on %s', async (name, block, message) => {
    await expect(run(name, [block], scope)).rejects.toThrow(message);
  });
});
