/**
 * Runs code that the documentation shows, with `rt` and the library's exports in scope.
 * A statement that ends in `// → value` must give that value, and `console.log(x); // → value` must log it.
 */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { format } from 'node:util';
import { expect } from 'vitest';
import { root } from '../../scripts/build/workers.ts';

const SHOWN = /^ *(\S.*); \/\/ → (.*)$/gm;
const COMMENT = /(?:^|\s)\/\/ *(.*)$|\/\* *(.*?)\*\//gm;
/** A remark starts with a word. Anything else, or a word that is or announces a value, shows a result. */
const RESULT =
  /^(?:[^A-Za-z`]|(?:true|false|null|undefined|NaN|Infinity|\w*Array|\w*Error|[Pp]rints|[Ll]ogs|[Gg]ives|[Rr]eturns|[Tt]hrows)\b)|→|=>/;

/** The comments that show a result in a way that `run` does not check. */
export function uncheckedResults(code, { runs = true } = {}) {
  const rest = runs ? code.replace(SHOWN, '$1;') : code;
  return [...rest.matchAll(COMMENT)]
    .filter(([, line, block]) => RESULT.test(line ?? block))
    .map(([comment]) => comment.trim());
}

function programOf(blocks, names) {
  const shown = [];
  const check = (line, statement, value) =>
    `_check(${shown.push(line) - 1}, (${statement.replace(/^console\.log(?=\()/, '')}), (${value}));`;
  const bodies = blocks.map(({ code, output }) => {
    const body = code
      .replace(/^import (\{[^}]*\}) from ('.*');/gm, 'const $1 = await import($2);')
      .replace(/^import \* as (\w+) from ('.*');/gm, 'const $1 = await import($2);')
      .replace(/^import (\w+) from ('.*');/gm, 'const { default: $1 } = await import($2);')
      .replace(/^export default /gm, 'void ')
      .replace(SHOWN, check);
    return output === undefined ? body : `await _output(${JSON.stringify(output)}, async () => {${body}\n});`;
  });
  // Each block is a scope inside the one before, so it sees earlier names and may reuse them.
  const nested = `{${bodies.join('\n{')}\n${'}'.repeat(bodies.length)}`;
  return { shown, text: `export default async ({ ${names}, _check, _output }) => { ${nested} };` };
}

/**
 * Runs `blocks` in order, as one program. A block with an `output` must log that text, or throw it.
 * Fails also if a line that shows a result was never reached.
 */
export async function run(name, blocks, scope) {
  const reached = new Set();
  const logged = [];
  const given = { ...scope, console: { ...console, log: (...values) => logged.push(format(...values)) } };
  const { shown, text } = programOf(blocks, Object.keys(given));
  const file = join(root, '.cache/docs', `${name.replace(/[^\w.]+/g, '-')}.ts`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  const { default: program } = await import(file);
  await program({
    ...given,
    _check(at, actual, expected) {
      reached.add(at);
      expect(actual, shown[at]).toEqual(expected);
    },
    async _output(expected, block) {
      logged.length = 0;
      await block().catch((error) => logged.push(String(error)));
      expect(logged.join('\n').trimEnd()).toBe(expected.trimEnd());
    },
  });
  expect(
    shown.filter((_, at) => !reached.has(at)),
    'results that were never reached',
  ).toEqual([]);
}
