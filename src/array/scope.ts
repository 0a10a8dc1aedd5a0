import { DTypeError, describeValue } from '../errors.js';

/** Owns memory, and frees it on `dispose()` or at the end of a `using` block. */
export abstract class Resource {
  /** @internal The lowest and highest address of the typed arrays that `.data` has given out. */
  exposed: [number, number] | undefined;

  abstract dispose(): void;

  /** @internal The resources that must live for as long as this one does, itself included. */
  abstract needs(): Iterable<Resource>;

  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** The open `rt.scope` calls of one runtime. */
export class Scopes {
  readonly #open: Resource[][] = [];

  /** Hands a new resource to the innermost scope, if there is one. */
  track<R extends Resource>(resource: R): R {
    this.#open.at(-1)?.push(resource);
    return resource;
  }

  run<T>(body: () => T): T {
    if (typeof body !== 'function')
      throw new DTypeError('BAD_VALUE', `rt.scope takes a function; got ${describeValue(body)}.`);
    const made: Resource[] = [];
    let result: T | undefined;
    this.#open.push(made);
    try {
      result = body();
    } finally {
      this.#open.pop();
      if (!isPromise(result)) this.#close(made, result).forEach((kept) => this.track(kept));
    }
    if (!isPromise(result)) return result;
    let value: unknown;
    return result.then((settled: unknown) => (value = settled)).finally(() => this.#close(made, value)) as T;
  }

  /** Disposes of what `result` does not need, and returns the rest. */
  #close(made: readonly Resource[], result: unknown): Resource[] {
    if (made.length === 0) return [];
    const needed = neededBy(result);
    const views = [...needed].filter((value) => ArrayBuffer.isView(value));
    for (const resource of made) {
      const [low, high] = resource.exposed ?? [1, 0];
      if (views.some(({ byteOffset }) => byteOffset >= low && byteOffset <= high)) needed.add(resource);
      if (!needed.has(resource)) resource.dispose();
    }
    return made.filter((resource) => needed.has(resource));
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
function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || Object.prototype.toString.call(value) === '[object Promise]';
}
