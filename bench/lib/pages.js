/** Writes figures into the project's pages, so that none is copied by hand. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { ROOT } from './build.js';
import { THREADS } from './timing.js';

export const MANUAL = join(ROOT, 'docs/performance.md');

export const table = (heads, rows) =>
  [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Where and how this process measures. */
export const conditions = () =>
  `Node ${process.versions.node}, ${THREADS} threads, ${cpus().length} cores of ${cpus()[0].model}`;

export async function writePage(filepath, markdown) {
  writeFileSync(filepath, await format(markdown, { ...(await resolveConfig(filepath)), filepath }));
}

/** Replaces what lies between the markers of `name`. A page that has none gains them. */
export function writeSection(filepath, name, markdown) {
  const [start, end] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
  const page = existsSync(filepath) ? readFileSync(filepath, 'utf8') : '# Performance\n';
  const [before, after] =
    page.includes(start) && page.includes(end)
      ? [page.split(start)[0], page.split(end)[1]]
      : [`${page}\n`, ''];
  return writePage(filepath, `${before}${start}\n\n${markdown}\n\n${end}${after}`);
}
