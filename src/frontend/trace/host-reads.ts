/**
 * What a compiled kernel took from JavaScript values: value operands and outer names.
 * Each call replays the reads. Numbers become arguments; anything else must have the form that it had when compiled.
 */
import { closures } from '#closures';
import type { ScalarName } from '../../array/scalars.js';
import type { Closure } from '../closures/closure.js';
import { ROOTS, Via, follow, formOf, type Probe, type Read, type Step } from './read-steps.js';
import { Replay } from './replay.js';

export { Via, type Probe };

/** An outer array that the code reads in memory. Whoever runs it puts its address in `slot`. */
export interface OuterTable {
  readonly value: unknown;
  readonly slot: number;
  /** The type in which a plain or typed array is to be copied. */
  readonly scalar: ScalarName | undefined;
  /** The array in the heap that is to be used in its place. */
  standIn?: unknown;
}

/** The number in each slot, for one call. */
export type OuterValues = readonly number[] & { tables?: OuterTable[] };

const NO_VALUES: OuterValues = [];

/** The key of the input that carries a slot. */
export const slotKey = (slot: number): string => `value ${slot}`;

export const slotOfKey = (key: string): number | undefined =>
  key.startsWith('value ') ? Number(key.slice(6)) : undefined;

export class HostReads {
  /** Whether numbers are compiled in, so that a new value means a new trace. */
  pinsNumbers = false;
  /** Read number `n` is at `n - 1`; number 0 is the list of roots. */
  readonly #reads: Read[] = [];
  readonly #replay = new Replay(this.#reads);
  readonly #numbers = new Map<string, number>();
  /** The reads that give numbers or booleans, in the order of their argument slots. */
  readonly #slots: number[] = [];
  readonly #values: unknown[] = [];
  readonly #tables: (Omit<OuterTable, 'value'> & { readonly read: number })[] = [];
  readonly #assumptions: ((numbers: readonly number[]) => boolean)[] = [];

  get slotCount(): number {
    return this.#slots.length;
  }

  /** Starts recording against `roots`. */
  begin(roots: readonly unknown[]): void {
    closures.forgetValues();
    this.#values[ROOTS] = roots;
  }

  /** Lets go of the user's values, and returns each slot's number. */
  end(): OuterValues {
    return this.#outerValues(this.#values.splice(0));
  }

  /** Each slot's number in the call that is being traced. */
  numbers(): readonly number[] {
    return this.#outerValues(this.#values);
  }

  #outerValues(values: readonly unknown[]): OuterValues {
    const slots = this.#slots;
    const numbers: number[] & OuterValues = new Array<number>(slots.length);
    for (let i = 0; i < slots.length; i++) numbers[i] = slots[i] === ROOTS ? 0 : Number(values[slots[i]]);
    if (this.#tables.length > 0)
      numbers.tables = this.#tables.map(({ read, slot, scalar }) => ({ value: values[read], slot, scalar }));
    return numbers;
  }

  /** The code is right only for numbers that pass `test`. */
  assume(test: (numbers: readonly number[]) => boolean): void {
    this.#assumptions.push(test);
  }

  ask(read: number, probe: Probe): unknown {
    return this.valueOf(this.read(read, probe));
  }

  /** Reserves `slots` slots for where an array lies. */
  tableOf(read: number, scalar: ScalarName | undefined, slots: number): { index: number; slot: number } {
    let index = this.#tables.findIndex((table) => table.read === read && table.scalar === scalar);
    if (index < 0) {
      index = this.#tables.push({ read, scalar, slot: this.#slots.length }) - 1;
      for (let i = 0; i < slots; i++) this.#slots.push(ROOTS);
    }
    return { index, slot: this.#tables[index].slot };
  }

  /** The length of the list that a read is an element of, or 0. The lists of roots and of outer names do not count. */
  holderLength(read: number): number {
    const { parent } = this.#reads[read - 1];
    const holder =
      parent === ROOTS || this.#reads[parent - 1].step === Via.listed ? undefined : this.valueOf(parent);
    return Array.isArray(holder) ? holder.length : 0;
  }

  /** Whether a read is reached from an operand, and not through a function's outer names. */
  isOperand(read: number): boolean {
    return (
      read === ROOTS ||
      (typeof this.valueOf(read) !== 'function' && this.isOperand(this.#reads[read - 1].parent))
    );
  }

  root(position: number): number {
    return this.read(ROOTS, String(position));
  }

  read(parent: number, step: Step): number {
    const name =
      typeof step !== 'object' ? step : 'look' in step ? `${step.other} ${step.name}` : step.outerName;
    const key = `${parent} ${typeof step} ${name}`;
    let read = this.#numbers.get(key);
    if (read === undefined) {
      const value = follow(this.#values[parent], step, this.#values);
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
    const values = this.#replay.everyValue(roots);
    if (!values) return [];
    return this.#reads.flatMap(({ parent, step }): [Closure, string][] => {
      return typeof step === 'object' && 'outerName' in step
        ? [[values[parent] as Closure, step.outerName]]
        : [];
    });
  }

  /** Each slot's number for this call, or undefined if the kernel must be compiled anew. */
  replay(roots: readonly unknown[]): OuterValues | undefined {
    if (this.#reads.length + this.#assumptions.length === 0) return NO_VALUES;
    const values = this.#replay.valuesFor(roots);
    if (!values) return undefined;
    const numbers = this.#outerValues(values);
    for (const holds of this.#assumptions) if (!holds(numbers)) return undefined;
    return numbers;
  }
}
