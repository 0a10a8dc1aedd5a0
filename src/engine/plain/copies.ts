/** Copies plain arrays into their stand-ins as a job's turn begins, and the written ones back as it ends. */
import type { AddressRange } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Needs, Program, Turn } from '../../pool/contract.js';
import type { Engine } from '../engine.js';
import type { CallKey } from '../warm-calls.js';
import type { StandIn } from './berths.js';
import { requireSeparateRows } from './nested-array.js';
import type { PlainArray } from './plain-array.js';

export interface Copy {
  readonly plain: PlainArray;
  readonly standIn: StandIn;
  isWritten: boolean;
}

export class Copies implements Turn {
  readonly #engine: Engine;
  readonly #copies: readonly Copy[];

  constructor(engine: Engine, copies: readonly Copy[]) {
    this.#engine = engine;
    this.#copies = copies;
  }

  /** For the steps of a plan together, with each plain array once. */
  static join(engine: Engine, steps: readonly { copies?: Copies }[]): Copies | undefined {
    const joined = new Map<object, Copy>();
    for (const copy of steps.flatMap(({ copies }) => (copies ? copies.#copies : []))) {
      const { given } = copy.plain;
      joined.set(given, { ...copy, isWritten: copy.isWritten || joined.get(given)?.isWritten === true });
    }
    return joined.size > 0 ? new Copies(engine, [...joined.values()]) : undefined;
  }

  get count(): number {
    return this.#copies.length;
  }

  get writtenCount(): number {
    return this.#copies.filter(({ isWritten }) => isWritten).length;
  }

  /** Whether `array` stands for an `Array` of numbers or booleans, or for nested ones. */
  isOfArrays(array: NDArray): boolean {
    return this.#copies.some(({ plain, standIn }) => standIn.array === array && Array.isArray(plain.rows[0]));
  }

  /** Such a stand-in is compiled differently from a typed array's, which may lie at the same place. */
  describe(key: CallKey): void {
    for (const { plain, standIn } of this.#copies)
      if (Array.isArray(plain.rows[0])) key.addNumber(standIn.array.addresses[0]);
  }

  /** Each range is put down to the smallest stand-in that holds it: a larger one may only be read. */
  markWritten(written: readonly AddressRange[]): this {
    for (const [low, high] of written) {
      let smallest: Copy | undefined;
      let least = Infinity;
      for (const copy of this.#copies) {
        const [address] = copy.standIn.array.addresses;
        const bytes = copy.plain.end - copy.plain.start;
        if (address <= low && high <= address + bytes && bytes < least) [smallest, least] = [copy, bytes];
      }
      if (smallest) smallest.isWritten = true;
    }
    return this;
  }

  begin(): void {
    for (const { plain } of this.#copies) plain.requireUnchanged();
    requireSeparateRows(this.#copies);
    for (const { plain, standIn } of this.#copies) plain.copyTo(standIn.elements);
    this.#engine.heap.allocations += this.#copies.length;
    this.#engine.copies += this.#copies.length;
  }

  /** Also after a fault, so that a plain array then holds what a Broadside array would. */
  end(): void {
    for (const { plain, standIn, isWritten } of this.#copies) {
      if (!isWritten) continue;
      plain.requireUnchanged();
      plain.copyFrom(standIn.elements);
      this.#engine.copies++;
    }
  }

  run(program: Program, needs?: Needs): number {
    const { executor } = this.#engine;
    executor.drain(needs);
    this.begin();
    try {
      return executor.run(program, needs);
    } finally {
      this.end();
    }
  }
}
