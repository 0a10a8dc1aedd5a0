/** Two slow questions about a function: which variables it shares with another, and which package it is from. */
import type { AnyFunction } from '../../source/definition.js';
import { moduleUrls } from './exports.js';
import type { Inspector } from './inspector.js';
import { Question, askV8 } from './natives.js';

/** The inspector gives copies of scopes. Two are taken for one if they lie alike in one script, and hold the same. */
export function isShared(
  inspector: Inspector,
  name: string,
  functions: readonly AnyFunction[],
): boolean | undefined {
  const [first, second] = functions.map((fn) => {
    const scopes = inspector.scopesOf(fn);
    const at = scopes.findIndex(({ object }) => Object.hasOwn(object, name));
    const isOfScript = scopes[at]?.description === 'Script';
    return at < 0
      ? undefined
      : { ...scopes[at], place: isOfScript ? '' : `${askV8(fn, Question.scriptId)} ${scopes.length - at}` };
  });
  if (!first || !second) return (first ?? second) ? false : undefined;
  const names = Object.keys(first.object);
  return (
    first.place === second.place &&
    first.description === second.description &&
    names.length === Object.keys(second.object).length &&
    names.every(
      (each) => Object.hasOwn(second.object, each) && Object.is(first.object[each], second.object[each]),
    )
  );
}

/** V8 gives a script's URL only to a debugger, so the file is looked for by its text. */
export function packageOf(inspector: Inspector, fn: AnyFunction): string | undefined {
  const text = askV8(fn, Question.scriptText);
  if (text === undefined) return undefined;
  const { readFileSync, statSync } = process.getBuiltinModule('node:fs');
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  const required = Object.keys(process.getBuiltinModule('node:module').createRequire(process.execPath).cache);
  const imported = moduleUrls(inspector).flatMap((url) =>
    url.startsWith('file:') ? fileURLToPath(url) : [],
  );
  const bytes = Buffer.byteLength(text);
  for (const path of [...imported, ...required]) {
    const name = /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path.replaceAll('\\', '/'))?.[1];
    try {
      // A byte order mark is no part of the text.
      if (name && Math.abs(statSync(path).size - bytes) <= 3 && readFileSync(path, 'utf8').endsWith(text))
        return name;
    } catch {
      // The file has gone since it was loaded.
    }
  }
  return undefined;
}
