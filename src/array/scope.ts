import { DTypeError, describeValue } from '../errors.js';
import type { Storage } from '../memory/allocation.js';
import { nodeModule } from '../platform.js';
import { INDEXING } from './indexing.js';

/** The async scope that each resource is in, if any. */
const asyncScopeOf = new WeakMap<Resource, AsyncScope>();

/** Owns memory, and frees it on `dispose()` or at the end of a `using` block. */
export abstract class Resource {
  static {
    // Behind this class, so that `instanceof Resource` never reaches it.
    Object.setPrototypeOf(this.prototype, INDEXING);
  }

  /** @internal The lowest and highest address of the typed arrays that `.data` has given out. */
  exposed: [number, number] | undefined;

  abstract dispose(): void;

  /** @internal The resources that must live for as long as this one does, itself included. */
  abstract needs(): Iterable<Resource>;

  /** @internal Notes that `.data` has given out `view`. */
  expose({ byteOffset, byteLength }: ArrayBufferView): void {
    const [low, high] = this.exposed ?? [Infinity, 0];
    this.exposed = [Math.min(low, byteOffset), Math.max(high, byteOffset + byteLength - 1)];
    asyncScopeOf.get(this)?.pinned.add(this);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

const FIRST_PRUNING = 1024;

/** One call of `rt.scope.async`. It may last long, so it does not keep the garbage collector from what it has made. */
class AsyncScope {
  readonly scopes: Scopes;
  /** The scope that it was opened in, of any runtime. */
  readonly parent: AsyncScope | undefined;
  /** What only `dispose` can free, and so has to stay reachable. */
  readonly pinned = new Set<Resource>();
  isOpen = true;
  /** An array's storage can outlive it by a collection. */
  #made: { resource: WeakRef<Resource>; storage?: WeakRef<Storage> }[] = [];
  #nextPruning = FIRST_PRUNING;

  constructor(scopes: Scopes, parent: AsyncScope | undefined) {
    this.scopes = scopes;
    // So that a scope that starts its own successor, again and again, builds no chain.
    while (parent && !parent.isOpen) parent = parent.parent;
    this.parent = parent;
  }

  push(resource: Resource): void {
    asyncScopeOf.set(resource, this);
    if (resource.exposed) this.pinned.add(resource);
    const { storage } = resource as { storage?: Storage };
    const made = { resource: new WeakRef(resource), storage: storage && new WeakRef(storage) };
    if (this.#made.push(made) < this.#nextPruning) return;
    this.#made = this.#made.filter((old) => old.resource.deref() ?? old.storage?.deref());
    this.#nextPruning = 2 * this.#made.length + FIRST_PRUNING;
  }

  /** Returns what it has made, with undefined for what has been collected. */
  close(): (Resource | undefined)[] {
    this.isOpen = false;
    const made = this.#made.splice(0).map(({ resource, storage }) => {
      const live = resource.deref();
      if (!live) storage?.deref()?.dispose();
      return live;
    });
    this.pinned.clear();
    return made;
  }
}

/** Carries a value across `await`s. */
interface AsyncContext {
  getStore(): AsyncScope | undefined;
  run<T>(scope: AsyncScope | undefined, body: () => T): T;
}

/** Made at the first async scope, since in Node 20 it slows every promise. A page has none. */
let context: AsyncContext | undefined;

function requireBody(body: unknown, name: string): void {
  if (typeof body !== 'function')
    throw new DTypeError('BAD_VALUE', `${name} takes a function; got ${describeValue(body)}.`);
}

/** The open `rt.scope` calls of one runtime. */
export class Scopes {
  /** Those whose function is on the call stack. */
  #open: (Resource[] | AsyncScope)[] = [];
  readonly #sweep: () => void;

  /** `sweep` frees the memory of whatever has been collected. */
  constructor(sweep: () => void) {
    this.#sweep = sweep;
  }

  /** Hands a new resource to the innermost scope, if there is one. */
  track<R extends Resource>(resource: R): R {
    (this.#open.at(-1) ?? this.#currentAsync())?.push(resource);
    return resource;
  }

  run<T>(body: () => T): T {
    requireBody(body, 'rt.scope');
    const made: Resource[] = [];
    let result: T | undefined;
    this.#open.push(made);
    try {
      result = body();
    } finally {
      this.#open.pop();
      if (!isPromise(result)) this.#close(made, result);
    }
    if (!isPromise(result)) return result;
    let value: unknown;
    return result.then((settled: unknown) => (value = settled)).finally(() => this.#close(made, value)) as T;
  }

  async runAsync<T>(body: () => T): Promise<Awaited<T>> {
    requireBody(body, 'rt.scope.async');
    const hooks = context ? undefined : nodeModule('node:async_hooks');
    if (hooks) context = new hooks.AsyncLocalStorage();
    const scope = new AsyncScope(this, context?.getStore());
    let result: Awaited<T> | undefined;
    try {
      return (result = await this.#within(scope, [scope], body));
    } finally {
      const made = scope.close();
      const left = made.filter((resource) => resource !== undefined);
      this.#close(left, result);
      if (left.length < made.length) this.#sweep();
    }
  }

  /**
   * For a function that the runtime calls later, perhaps from inside another's scope: what it makes goes to the async
   * scope that is current now.
   */
  bind<Args extends unknown[], T>(fn: (...args: Args) => T): (...args: Args) => T {
    const scope = context?.getStore();
    return (...args) => this.#within(scope, [], () => fn(...args));
  }

  #within<T>(scope: AsyncScope | undefined, open: AsyncScope[], body: () => T): T {
    const outer = this.#open;
    this.#open = open;
    try {
      return context ? context.run(scope, body) : body();
    } finally {
      this.#open = outer;
    }
  }

  #currentAsync(): AsyncScope | undefined {
    let scope = context?.getStore();
    while (scope && !(scope.isOpen && scope.scopes === this)) scope = scope.parent;
    return scope;
  }

  /** Disposes of what `result` does not need, and hands the rest to the scope around. */
  #close(made: readonly Resource[], result: unknown): void {
    if (made.length === 0) return;
    const needed = neededBy(result);
    const views = [...needed].filter((value) => ArrayBuffer.isView(value));
    for (const resource of made) {
      const [low, high] = resource.exposed ?? [1, 0];
      const isViewed = views.some(({ byteOffset }) => byteOffset >= low && byteOffset <= high);
      if (isViewed || needed.has(resource)) this.track(resource);
      else resource.dispose();
    }
  }
}

/** Searches arrays, objects, maps and sets, to any depth. */
function neededBy(result: unknown): Set<unknown> {
  const seen = new Set([result]);
  for (const value of seen) {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    for (const child of childrenOf(value)) if (typeof child === 'object') seen.add(child);
  }
  return seen;
}

function childrenOf(value: object): Iterable<unknown> {
  if (value instanceof Resource) return value.needs();
  if (value instanceof Map) return [...(value as Map<unknown, unknown>)].flat();
  if (value instanceof Set || Array.isArray(value)) return value as Iterable<unknown>;
  // Descriptors, so that no getter runs.
  return Object.values(Object.getOwnPropertyDescriptors(value)).map((property): unknown => property.value);
}

/** In a sandbox such as Jest's, a promise from Node itself is no instance of this realm's class. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || Object.prototype.toString.call(value) === '[object Promise]';
}
