/** Whether `reduce` and `scan` keep to the loop's order: what the caller can say, and what `explain` answers. */
import type { Summary } from '../../engine/reduction.js';
import { requireFlag } from '../../options.js';

export interface GroupingOptions {
  /**
   * `true` promises that `op` is associative, so that one result can use every thread. `false` keeps even a plain
   * float sum to the loop's order, and so to its last bits.
   */
  readonly associative?: boolean;
  /** Promises that the elements can be combined in any order too, so that one result can use SIMD. */
  readonly commutative?: boolean;
}

export const GROUPING_OPTIONS = ['associative', 'commutative'];

/** What the caller has said of regrouping, if anything. */
export function claimIn({ associative, commutative }: GroupingOptions): boolean | undefined {
  requireFlag(associative, 'associative');
  return associative ?? (commutative ? true : undefined);
}

export type Grouping =
  'recognised' | 'recognised, rounds' | 'promised' | 'unknown' | 'would round' | 'forbidden';

/** One call of `reduce` or `scan`, once its stages have been added. */
export interface Built<Result> extends Summary {
  readonly result: Result;
  readonly grouping: Grouping;
}
