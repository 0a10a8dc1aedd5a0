/** Node's `load` hook. It runs in the program's thread where Node allows that, and else in the hooks' own. */
import module from 'node:module';
import { fileURLToPath } from 'node:url';
import { filterOf } from './filter.js';
import { annotate } from './lists/annotate.js';

export const HOOK_URL = import.meta.url;

interface Loaded {
  readonly format?: string | null;
  readonly source?: string | ArrayBuffer | ArrayBufferView | null;
}

const isIncluded = filterOf({});

/** Lists add no lines, so stack traces keep their line numbers. */
export const withLists = (code: string, path: string): string =>
  (isIncluded(path) && annotate(code)?.code) || code;

function annotated(url: string, loaded: Loaded): Loaded {
  const [, format, isTypeScript] = /^(module|commonjs)(-typescript)?$/.exec(loaded.format ?? '') ?? [];
  if (!format || !loaded.source || !url.startsWith('file:')) return loaded;
  let code = typeof loaded.source === 'string' ? loaded.source : new TextDecoder().decode(loaded.source);
  try {
    if (isTypeScript)
      code = (module as unknown as { stripTypeScriptTypes(code: string): string }).stripTypeScriptTypes(code);
  } catch {
    // Node says better what is wrong with it.
    return loaded;
  }
  return { ...loaded, format, source: withLists(code, fileURLToPath(url)) };
}

export function load(
  url: string,
  context: object,
  next: (url: string, context: object) => Loaded | Promise<Loaded>,
): Loaded | Promise<Loaded> {
  const loaded = next(url, context);
  return 'then' in loaded ? loaded.then((result) => annotated(url, result)) : annotated(url, loaded);
}
