/** Reads one function's outer names during one call, and learns which of them need no look-up the next time. */
import type { AnyFunction } from '../../source/definition.js';
import { ABSENT, type Closure } from '../closure.js';
import { exportersOf } from './exports.js';
import type { Inspector, ScopeCopy } from './inspector.js';
import { STALE, siteOf, type Shortcut, type Site } from './sites.js';

/** Node's globals that are enumerable, as otherwise only an application's own are. */
const NODE_GLOBALS =
  /^(global|(set|clear)(Immediate|Interval|Timeout)|queueMicrotask|structuredClone|atob|btoa|fetch|performance|navigator|crypto|(local|session)Storage)$/;

const isPlatformGlobal = (name: string): boolean =>
  NODE_GLOBALS.test(name) ||
  (name in globalThis && !Object.prototype.propertyIsEnumerable.call(globalThis, name));

const applicationGlobal = (name: string): unknown =>
  name in globalThis ? globalThis[name as keyof typeof globalThis] : ABSENT;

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

export class Reading implements Closure {
  readonly site: Site | undefined;
  readonly #fn: AnyFunction;
  readonly #inspector: Inspector;
  #known: Known | undefined;
  #scopes: ScopeCopy[] | undefined;

  constructor(fn: AnyFunction, inspector: Inspector) {
    this.#fn = fn;
    this.#inspector = inspector;
    this.#known = known.get(fn);
    this.site = this.#known ? this.#known.site : siteOf(fn);
    if (!this.#known && (readings = (readings + 1) % REMEMBER_EVERY) === 0) this.#ownShortcuts();
  }

  read(name: string): unknown {
    const shortcut = this.site?.shortcuts.get(name) ?? this.#known?.shortcuts.get(name);
    const value = shortcut ? shortcut() : STALE;
    return value === STALE ? this.#lookUp(name) : value;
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

  #lookUp(name: string): unknown {
    const { site } = this;
    const isFirst = !this.#scopes;
    this.#scopes ??= this.#inspector.scopesOf(this.#fn);
    const scope = this.#scopes.find(({ object }) => Object.hasOwn(object, name));
    if (!scope) {
      const shortcut = isPlatformGlobal(name) ? () => ABSENT : () => applicationGlobal(name);
      site?.shortcuts.set(name, shortcut);
      return shortcut();
    }
    const value = scope.object[name];
    if (isFirst) site?.script.countLookUp(this.#fn, false);
    const declaration = site?.lasting(name);
    // A name is undefined until its declaration has run, and another script can assign to a script's own.
    if (!declaration || value === undefined || (scope.description === 'Script' && !declaration.isConst))
      return value;
    const { imported, isLiteral, isTopLevel } = declaration;
    const shortcut = imported === undefined ? () => value : this.#imported(imported, value);
    // Only an ES module is sure to run once: a CommonJS module runs again when it is taken out of the cache.
    const isShared = isLiteral || (isTopLevel && scope.description === 'Module');
    if (!shortcut) return value;
    if (!isShared && !this.#known?.shortcuts.size) site!.closures++;
    (isShared ? site!.shortcuts : this.#ownShortcuts()).set(name, shortcut);
    return value;
  }

  #imported(name: string, value: unknown): Shortcut | undefined {
    const [first, ...others] = exportersOf(this.#inspector, name, value);
    if (!first) return undefined;
    return () => {
      const now = first[name];
      for (const other of others) if (!Object.is(other[name], now)) return STALE;
      return now;
    };
  }
}
