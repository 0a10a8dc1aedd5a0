/** The steps by which a kernel's reads reach JavaScript values, and what its code may assume of each. */
import { closures } from '#closures';
import { isList } from '../../array/element.js';
import { ABSENT, type Closure } from '../closures/closure.js';
import { outerListOf, sourceOf, type AnyFunction } from '../source/definition.js';
import { builtinPath } from './builtin-paths.js';

/** Steps that are not plain property reads. */
export const Via = {
  /** A function's list of outer names, itself a function. */
  list: 0,
  /** The values in such a list. */
  listed: 1,
  /** An object's keys, as one string. */
  keys: 2,
  /** A function's closure, where that can be read. The steps from it are its names. */
  closure: 3,
} as const;

export type Step = string | (typeof Via)[keyof typeof Via] | { readonly outerName: string } | Probe;

/** A step that asks a question of its own. */
export interface Probe {
  /** Equal for equal questions. */
  readonly name: string;
  readonly look: (value: never, other: never) => unknown;
  /** The read whose value `look` gets too. */
  readonly other?: number;
  readonly formOf?: (found: unknown) => unknown;
}

export const ROOTS = 0;

export interface Read {
  readonly parent: number;
  readonly step: Step;
  readonly form: unknown;
}

export function follow(parent: unknown, step: Step, values: readonly unknown[]): unknown {
  if (typeof step === 'string') return (parent as Record<string, unknown>)[step];
  if (typeof step === 'object')
    return 'look' in step
      ? step.look(parent as never, (step.other && values[step.other]) as never)
      : (parent as Closure).read(step.outerName);
  if (step === Via.closure) return closures.closureOf(parent as AnyFunction);
  if (step === Via.list) return outerListOf(parent as AnyFunction);
  return step === Via.listed ? (parent as () => unknown)() : JSON.stringify(Object.keys(parent as object));
}

/** All that compiled code may assume about a value. */
export function formOf(value: unknown, step: Step): unknown {
  if (typeof step === 'object' && 'look' in step && step.formOf) return step.formOf(value);
  if (typeof value === 'number') return 'number';
  if (step === Via.closure) return value !== undefined;
  if (step === Via.keys || value === null) return value;
  if (typeof value === 'function') return builtinPath(value) ?? sourceOf(value as AnyFunction);
  // A typed array's length is complemented, to tell it from a plain one.
  if (isList(value)) return Array.isArray(value) ? value.length : ~value.length;
  if (typeof value === 'object') return builtinPath(value) ?? Object.getPrototypeOf(value) ?? 'object';
  return value === ABSENT ? value : typeof value;
}
