import type { NDArray } from '../../array/ndarray.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import { whole } from '../../ops/operands/whole.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { scatterAdd } from '../../ops/primitives/scatter-add.js';
import { cumsum } from '../../ops/reductions/scan.js';
import { requireOptions } from '../../options.js';
import { defineInPasses } from '../define.js';
import { forKeys, groupsIn, slotsFor, slotsOf } from './groups.js';

export interface Distinct<Values = NDArray> {
  /** Rising, in the source's dtype. */
  readonly values: Values;
  /** How often each of them occurs. */
  readonly counts: NDArray<'int32'>;
  /** In the source's shape: the position of each element among `values`. */
  readonly inverse: NDArray<'int32'>;
}

export interface Unique {
  <S extends AnySource<number | boolean>>(source: S): Distinct<ArrayFrom<S>>;
  readonly async: <S extends AnySource<number | boolean>>(
    source: S,
    options?: Abortable,
  ) => Promise<Distinct<ArrayFrom<S>>>;
}

/**
 * The distinct elements. The two zeros are one, and so are all NaNs, which come last.
 * @example
 * const { values, counts, inverse } = unique(rt.array([7, 2, 7]));
 * [values.toArray(), counts.toArray(), inverse.toArray()]; // → [[2, 7], [1, 2], [1, 0, 1]]
 */
export const unique = /* @__PURE__ */ defineInPasses(
  'unique',
  function* (passes, given: unknown, options: unknown = {}): Generator<void, Distinct, void> {
    const role = 'The source of unique';
    const { shape } = passes.call.source(given, role);
    requireOptions(options, 'unique', []);
    const slots = yield* slotsFor(passes, given, role);
    const sizes = scatterAdd(passes.lasting([slots.slotCount], 'int32', { zeroed: true }), slotsOf(slots), 1);
    const groups = yield* groupsIn(passes, slots, sizes);
    const { keys, used } = groups;
    const counts = forKeys(groups, sizes, passes.output(keys.shape, 'int32'));
    const inverse = passes.output(shape, 'int32');
    const flat = inverse.reshape(inverse.size);
    if (used) {
      const isUsed = lazy((size) => size > 0, sizes);
      const usedSoFar = cumsum(isUsed, { out: passes.temporary(sizes.shape, 'int32') });
      assign(flat, (slot, ranks) => ranks[slot] - 1, slotsOf(slots), whole(usedSoFar));
    } else copy(flat, slotsOf(slots));
    return { values: keys, counts, inverse };
  },
) as Unique;
