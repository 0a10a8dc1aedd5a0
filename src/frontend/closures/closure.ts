/** What a place that can read closures offers to the compiler. `#closures` is the one for this place. */
import type { AnyFunction } from '../source/definition.js';
import type { FunctionSource } from '../source/parse.js';

/** The value of a name that the closure does not hold, or that is the language's own global. */
export const ABSENT = /* @__PURE__ */ Symbol('absent');

/** A function's outer names, as they are during one call. */
export interface Closure {
  read(name: string): unknown;
  /** Why `name` takes a slow look-up: at each call, or once for each new function that has this text. */
  lookUpOf(name: string): 'call' | 'function' | undefined;
}

export interface ClosureReader {
  /** False if `fn` is known to use nothing from outside but the language's own globals. */
  hasOuterNames(fn: AnyFunction, source: FunctionSource): boolean;
  closureOf(fn: AnyFunction): Closure | undefined;
  /** The private field `name` of an object, such as `#size`. */
  privateField?(owner: object, name: string): unknown;
  /** Whether two functions mean one variable by `name`. Undefined if that cannot be told. */
  isShared?(name: string, first: AnyFunction, second: AnyFunction): boolean | undefined;
  /** The npm package that a function was written in. Slow. */
  packageOf?(fn: AnyFunction): string | undefined;
  /** How to make closures readable here. Undefined if they are. */
  obstacle(): string | undefined;
}
