/** Reads one function's outer names during one call, and learns which of them need no look-up the next time. */
import type { AnyFunction } from '../../source/definition.js';
import { ABSENT, STALE, type Closure, type Shortcut } from '../closure.js';
import { importReader } from './exports.js';
import type { Inspector, ScopeCopy } from './inspector.js';
import { siteOf, type Script, type Site } from './sites.js';

/** Node's globals that are enumerable, as otherwise only an application's own are. */
const NODE_GLOBALS =
  /^(global|(set|clear)(Immediate|Interval|Timeout)|queueMicrotask|structuredClone|atob|btoa|fetch|performance|navigator|crypto|(local|session)Storage)$/;

const isPlatformGlobal = (name: string): boolean =>
  NODE_GLOBALS.test(name) ||
  (name in globalThis && !Object.prototype.propertyIsEnumerable.call(globalThis, name));

const globalReader = (name: string, isPlatforms: boolean) => (): unknown =>
  !isPlatforms && name in globalThis ? globalThis[name as keyof typeof globalThis] : ABSENT;

/** Made apart from any `Reading`, which a shortcut must not keep alive. */
const constantReader = (value: unknown) => (): unknown => value;

interface Known {
  readonly site: Site | undefined;
  /** For the names that are constant in this closure alone. */
  readonly shortcuts: Map<string, Shortcut>;
}

const known = new WeakMap<AnyFunction, Known>();
/** As in `sourceOf`: a function that is made anew for each call costs more to remember than to place. */
const REMEMBER_EVERY = 59;
let readings = 0;
/** A factory that was called this often is not taken for one that runs before each call. */
const FEW_CLOSURES = 3;

/** The top level of each ES module that this call has looked at. One look-up serves all its functions. */
const modules = new Map<Script, ScopeCopy>();

export function forgetModules(): void {
  if (modules.size > 0) modules.clear();
}

export class Reading implements Closure {
  readonly site: Site | undefined;
  readonly #fn: AnyFunction;
  readonly #inspector: Inspector;
  #known: Known | undefined;
  #scopes: ScopeCopy[] | undefined;
  #isCounted = false;

  constructor(fn: AnyFunction, inspector: Inspector) {
    this.#fn = fn;
    this.#inspector = inspector;
    this.#known = known.get(fn);
    this.site = this.#known ? this.#known.site : siteOf(fn);
    if (!this.#known && (readings = (readings + 1) % REMEMBER_EVERY) === 0) this.#ownShortcuts();
  }

  read(name: string): unknown {
    const shortcut = this.shortcutTo(name);
    const value = shortcut ? shortcut.read() : STALE;
    return value === STALE ? this.#lookUp(name) : value;
  }

  shortcutTo(name: string): Shortcut | undefined {
    return this.site?.shortcuts.get(name) ?? this.#known?.shortcuts.get(name);
  }

  lookUpOf(name: string): 'call' | 'function' | undefined {
    this.site?.script.countLookUp(this.#fn, true);
    this.#lookUp(name);
    if (this.site?.shortcuts.has(name)) return undefined;
    if (!this.#known?.shortcuts.has(name)) return 'call';
    return this.site!.closures > FEW_CLOSURES ? 'function' : undefined;
  }

  isLanguageGlobal(name: string): boolean {
    return isPlatformGlobal(name) && this.read(name) === ABSENT;
  }

  #ownShortcuts(): Map<string, Shortcut> {
    if (!this.#known) known.set(this.#fn, (this.#known = { site: this.site, shortcuts: new Map() }));
    return this.#known.shortcuts;
  }

  #scopeOf(name: string): ScopeCopy | undefined {
    const { site } = this;
    const seen = site?.moduleNames.has(name) && modules.get(site.script);
    if (seen) return seen;
    this.#scopes ??= this.#inspector.scopesOf(this.#fn);
    const scope = this.#scopes.find(({ object }) => Object.hasOwn(object, name));
    if (site && scope?.description === 'Module') {
      site.moduleNames.add(name);
      modules.set(site.script, scope);
    }
    return scope;
  }

  #lookUp(name: string): unknown {
    const { site } = this;
    const scope = this.#scopeOf(name);
    if (!scope) {
      const isConstant = isPlatformGlobal(name);
      const read = globalReader(name, isConstant);
      site?.shortcuts.set(name, { read, isConstant, isShared: true });
      return read();
    }
    const value = scope.object[name];
    if (!this.#isCounted) site?.script.countLookUp(this.#fn, false);
    this.#isCounted = true;
    const declaration = site?.lasting(name);
    // A name is undefined until its declaration has run, and another script can assign to a script's own.
    if (!declaration || value === undefined || (scope.description === 'Script' && !declaration.isConst))
      return value;
    const { imported, isLiteral, isTopLevel } = declaration;
    const isConstant = imported === undefined;
    const read = isConstant ? constantReader(value) : importReader(this.#inspector, imported, value);
    // Only an ES module is sure to run once: a CommonJS module runs again when it is taken out of the cache.
    const isShared = isLiteral || (isTopLevel && scope.description === 'Module');
    if (!read) return value;
    if (!isShared && !this.#known?.shortcuts.size) site!.closures++;
    (isShared ? site!.shortcuts : this.#ownShortcuts()).set(name, { read, isConstant, isShared });
    return value;
  }
}
