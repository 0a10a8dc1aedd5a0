import type { NDArray } from '../../array/ndarray.js';
import { Resource } from '../../array/scope.js';
import { toShape, type Shape } from '../../array/shape.js';
import { DTypeError, describeValue } from '../../errors.js';
import type { Engine } from '../../engine/engine.js';
import type { Operand } from '../../engine/expression/operand.js';
import { NORMAL, UNIFORM, integers } from './distributions.js';
import { RandomSource } from './source.js';
import { newState } from './state.js';

/**
 * Makes lazy sources of random numbers. A source takes no memory, and draws fresh numbers at each use:
 * in each call, in each place that it appears in a call, and in each round of a plan.
 */
export class Rng extends Resource {
  readonly #state: NDArray;

  /** @internal */
  constructor(engine: Engine, seed: number | bigint) {
    super();
    this.#state = newState(engine, toSeed(seed), this);
  }

  /**
   * Numbers from 0 up to but not including 1.
   * @example mean(rt.rng(1).uniform(100_000)).toFixed(1); // → '0.5'
   */
  uniform(shape: Shape | number): Operand<number> {
    return new RandomSource(this.#state, toShape(shape), UNIFORM);
  }

  /**
   * Normally distributed numbers, with mean 0 and variance 1.
   * @example
   * const heights = map((z) => 170 + 8 * z, rt.rng(1).normal([10_000]));
   * Math.round(mean(heights)); // → 170
   */
  normal(shape: Shape | number): Operand<number> {
    return new RandomSource(this.#state, toShape(shape), NORMAL);
  }

  /**
   * Whole numbers from `low` up to but not including `high`. Both lie within ±2^53.
   * @example max(rt.rng(1).integers(1000, 1, 7)); // → 6
   */
  integers(shape: Shape | number, low: number, high: number): Operand<number> {
    return new RandomSource(this.#state, toShape(shape), integers(low, high));
  }

  /**
   * Frees the generator's state, which ends its sources too.
   * @example rt.rng(1).dispose();
   */
  dispose(): void {
    this.#state.storage.dispose('it is the state of a random generator that was disposed');
  }

  /** @internal */
  needs(): Resource[] {
    return [];
  }
}

/** A negative seed stands for its two's complement. */
export function toSeed(seed: unknown): bigint {
  const whole = typeof seed === 'bigint' ? seed : Number.isSafeInteger(seed) ? BigInt(seed as number) : null;
  if (whole !== null && whole >= -(2n ** 63n) && whole < 2n ** 64n) return BigInt.asUintN(64, whole);
  throw new DTypeError(
    'BAD_VALUE',
    `A seed is a whole number, or a bigint of at most 64 bits; got ${describeValue(seed)}.`,
  );
}
