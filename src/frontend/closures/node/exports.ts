/** Finds the modules that an import may come from, whose namespaces show its value of the moment at no cost. */
import { STALE } from '../closure.js';
import type { Inspector } from './inspector.js';

type Namespace = Readonly<Record<string, unknown>>;

type Jobs = Map<string, Record<string, { module?: { getNamespace(): Namespace } } | undefined>>;
type Internal = (id: string) => {
  getOrInitializeCascadedLoader?: () => { loadCache: Jobs };
  esmLoader?: { loadCache: Jobs };
};

let jobs: Jobs | null | undefined;

/** Node has no public list of its ES modules. Where this finds none, imports are looked up at each call. */
function findJobs(inspector: Inspector): Jobs | null {
  try {
    const scopes = inspector.scopesOf(process.getBuiltinModule('node:module').createRequire);
    const internal = scopes.find(({ object }) => object.require)!.object.require as Internal;
    const loader =
      internal('internal/modules/esm/loader').getOrInitializeCascadedLoader?.() ??
      internal('internal/process/esm_loader').esmLoader!;
    return Map.prototype.has.call(loader.loadCache, '') ? null : loader.loadCache;
  } catch {
    return null;
  }
}

/** The URLs of the ES modules that have been loaded. */
export function moduleUrls(inspector: Inspector): string[] {
  if (jobs === undefined) jobs = findJobs(inspector);
  return jobs ? [...(Map.prototype.keys.call(jobs) as ReturnType<Jobs['keys']>)] : [];
}

/** Every module that now exports `value` as `name`. The true one is among them, so while they agree they are right. */
function exportersOf(inspector: Inspector, name: string, value: unknown): Namespace[] {
  if (jobs === undefined) jobs = findJobs(inspector);
  const found: Namespace[] = [];
  for (const byType of jobs ? (Map.prototype.values.call(jobs) as ReturnType<Jobs['values']>) : []) {
    for (const job of Object.values(byType)) {
      try {
        const namespace = job?.module?.getNamespace();
        if (namespace && Object.is(namespace[name], value)) found.push(namespace);
      } catch {
        // The module has not run so far, so it gave nobody this value.
      }
    }
  }
  return found;
}

/** Reads the import that now has `value`. Undefined if its module is not found. */
export function importReader(
  inspector: Inspector,
  name: string,
  value: unknown,
): (() => unknown) | undefined {
  const [first, ...others] = exportersOf(inspector, name, value);
  if (!first) return undefined;
  return () => {
    const now = first[name];
    for (const other of others) if (!Object.is(other[name], now)) return STALE;
    return now;
  };
}
