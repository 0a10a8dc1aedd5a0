/** What a place that can read closures offers to the compiler. `#closures` is the one for this place. */
import type { AnyFunction } from '../source/definition.js';
import type { FunctionSource, Origin } from '../source/parse.js';

/** The value of a name that the closure does not hold, or that is the language's own global. */
export const ABSENT = /* @__PURE__ */ Symbol('absent');

/** What a shortcut gives when only a look-up can tell. */
export const STALE = /* @__PURE__ */ Symbol('stale');

/** Reads a name with no look-up. */
export interface Shortcut {
  readonly read: () => unknown;
  readonly isConstant: boolean;
  /** Whether it serves every closure that is made at the same place. */
  readonly isShared: boolean;
}

/** A place in a script where a function is written. */
export interface Place {
  origin?: Origin;
}

/** A function's outer names, as they are during one call. */
export interface Closure {
  read(name: string): unknown;
  shortcutTo(name: string): Shortcut | undefined;
  /** Why `name` takes a slow look-up: at each call, or once for each new function that has this text. */
  lookUpOf(name: string): 'call' | 'function' | undefined;
}

export interface ClosureReader {
  /** False if `fn` is known to use nothing from outside but the language's own globals. */
  hasOuterNames(fn: AnyFunction, source: FunctionSource): boolean;
  placeOf(fn: AnyFunction): Place | undefined;
  closureOf(fn: AnyFunction): Closure | undefined;
  /** Whether two functions mean one variable by `name`. Undefined if that cannot be told. */
  isShared?(name: string, first: AnyFunction, second: AnyFunction): boolean | undefined;
  /** The npm package that a function was written in. Slow. */
  packageOf?(fn: AnyFunction): string | undefined;
  /** Undefined if there is no such field, or it cannot be read here. */
  privateField(owner: object, name: string): unknown;
  /** Says that the program may have run since the last read. */
  forgetValues(): void;
  /** How to make closures readable here. Undefined if they are. */
  obstacle(): string | undefined;
}
