/**
 * What a compiled kernel took from JavaScript values: value operands and outer names.
 * Each call replays the reads. Numbers become arguments; anything else must have the form that it had when compiled.
 */
import { closures } from '#closures';
import { isList } from '../../array/element.js';
import { ABSENT, type Closure } from '../closures/closure.js';
import { outerListOf, sourceOf, type AnyFunction } from '../source/definition.js';
import { builtinPath } from './globals.js';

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

type Step = string | (typeof Via)[keyof typeof Via] | { readonly outerName: string };

const ROOTS = 0;

interface Read {
  readonly parent: number;
  readonly step: Step;
  readonly form: unknown;
}

function follow(parent: unknown, step: Step): unknown {
  if (typeof step === 'string') return (parent as Record<string, unknown>)[step];
  if (typeof step === 'object') return (parent as Closure).read(step.outerName);
  if (step === Via.closure) return closures.closureOf(parent as AnyFunction);
  if (step === Via.list) return outerListOf(parent as AnyFunction);
  return step === Via.listed ? (parent as () => unknown)() : JSON.stringify(Object.keys(parent as object));
}

/** All that compiled code may assume about a value. */
function formOf(value: unknown, step: Step): unknown {
  if (typeof value === 'number') return 'number';
  if (step === Via.closure) return value !== undefined;
  if (step === Via.keys || value === null) return value;
  if (typeof value === 'function') return builtinPath(value) ?? sourceOf(value as AnyFunction);
  // A typed array's length is complemented, to tell it from a plain one.
  if (isList(value)) return Array.isArray(value) ? value.length : ~value.length;
  if (typeof value === 'object') return builtinPath(value) ?? Object.getPrototypeOf(value) ?? 'object';
  return value === ABSENT ? value : typeof value;
}

export class HostReads {
  /** Read number `n` is at `n - 1`; number 0 is the list of roots. */
  readonly #reads: Read[] = [];
  readonly #numbers = new Map<string, number>();
  /** The reads that give numbers or booleans, in the order of their argument slots. */
  readonly #slots: number[] = [];
  readonly #values: unknown[] = [];

  get slotCount(): number {
    return this.#slots.length;
  }

  /** Starts recording against `roots`. */
  begin(roots: readonly unknown[]): void {
    this.#values[ROOTS] = roots;
  }

  /** Lets go of the user's values, and returns each slot's number. */
  end(): readonly number[] {
    const values = this.#values.splice(0);
    return this.#slots.map((read) => Number(values[read]));
  }

  root(position: number): number {
    return this.read(ROOTS, String(position));
  }

  read(parent: number, step: Step): number {
    const key = `${parent} ${typeof step} ${typeof step === 'object' ? step.outerName : step}`;
    let read = this.#numbers.get(key);
    if (read === undefined) {
      const value = follow(this.#values[parent], step);
      read = this.#reads.push({ parent, step, form: formOf(value, step) });
      this.#values[read] = value;
      this.#numbers.set(key, read);
    }
    return read;
  }

  valueOf(read: number): unknown {
    return this.#values[read];
  }

  slotOf(read: number): number {
    const slot = this.#slots.indexOf(read);
    return slot >= 0 ? slot : this.#slots.push(read) - 1;
  }

  /** Each outer name that is read from a closure, in a call that `replay` accepts. */
  closureNames(roots: readonly unknown[]): [Closure, string][] {
    const values: unknown[] = [roots];
    return this.#reads.flatMap(({ parent, step }): [Closure, string][] => {
      values.push(follow(values[parent], step));
      return typeof step === 'object' && 'outerName' in step
        ? [[values[parent] as Closure, step.outerName]]
        : [];
    });
  }

  /** Each slot's number for this call, or undefined if the kernel must be compiled anew. */
  replay(roots: readonly unknown[]): readonly number[] | undefined {
    const reads = this.#reads;
    const values: unknown[] = [roots];
    for (const { parent, step, form } of reads) {
      const value = follow(values[parent], step);
      if (formOf(value, step) !== form) return undefined;
      values.push(value);
    }
    return this.#slots.map((read) => Number(values[read]));
  }
}
