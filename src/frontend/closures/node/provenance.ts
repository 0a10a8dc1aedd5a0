/** Two slow questions about a function: which variables it shares with another, and which package it is from. */
import type { AnyFunction } from '../../source/definition.js';
import { moduleUrls } from './exports.js';
import type { Inspector } from './inspector.js';
import { Question, askV8 } from './natives.js';

/** The inspector gives copies of scopes. Two are one if they lie alike in one script, hold the same, and are no mere twins. */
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
      : {
          ...scopes[at],
          depth: scopes.length - at,
          place: isOfScript ? '' : `${askV8(fn, Question.scriptId)} ${scopes.length - at}`,
        };
  });
  if (!first || !second) return (first ?? second) ? false : undefined;
  const names = Object.keys(first.object);
  const [one, other] = functions.map((fn) => askV8(fn, Question.position));
  const areAlike =
    first.place === second.place &&
    first.description === second.description &&
    names.length === Object.keys(second.object).length &&
    names.every(
      (each) => Object.hasOwn(second.object, each) && Object.is(first.object[each], second.object[each]),
    );
  if (!areAlike) return false;
  if (/^(Module|Script)$/.test(first.description)) return true;
  // A function that was made in the scope tells it from the scope of another call.
  const isMadeThere = (value: unknown): boolean =>
    typeof value === 'function' &&
    askV8(value as AnyFunction, Question.scriptId) === askV8(functions[0], Question.scriptId) &&
    Object.hasOwn(inspector.scopesOf(value as AnyFunction).at(-first.depth)?.object ?? {}, name);
  const isOfCommonJs = first.depth === 1 && first.description === 'Closure';
  if (isOfCommonJs || Object.values(first.object).some(isMadeThere)) return true;
  // Two closures from one place come from two calls of their factory, unless the variable lies farther out.
  const isInnermost = inspector.scopesOf(functions[0]).length === first.depth;
  return one !== undefined && one === other && isInnermost ? false : undefined;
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
