import type { NDArray } from '../../array/ndarray.js';
import { isBigInteger } from '../../array/scalars.js';
import { formatShape, sameShape, sizeOf } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { requireFlag, requireOptions } from '../../options.js';
import { defineInPasses } from '../define.js';
import type { Numbers } from '../operands.js';
import { AGGREGATES, type Aggregate } from './aggregates.js';
import { forKeys, groupsIn, keptFlat, slotsFor } from './groups.js';

export type { Aggregate };

export interface GroupByOptions {
  /** Leaves out the source's NaNs, as the reductions do. */
  readonly skipNaN?: boolean;
  /** For 'variance' and 'std': the divisor is the size of the group less this; 0 by default. */
  readonly ddof?: number;
}

export interface Grouped<Keys = NDArray> {
  /** The distinct keys, as `unique` gives them. */
  readonly keys: Keys;
  /** A result for each. The sums and extremes of 64-bit integers have their dtype, though typed as numbers. */
  readonly values: NDArray<'float64' | 'float32'>;
}

type Real = AnySource<number | boolean>;
type Arguments<Keys, More> = [
  keys: Keys,
  source: Real,
  aggregate: Aggregate,
  options?: GroupByOptions & More,
];

export interface GroupBy {
  <Keys extends Real>(...args: Arguments<Keys, unknown>): Grouped<ArrayFrom<Keys>>;
  readonly async: <Keys extends Real>(
    ...args: Arguments<Keys, Abortable>
  ) => Promise<Grouped<ArrayFrom<Keys>>>;
}

function checkedOptions(aggregate: unknown, options: GroupByOptions): Required<GroupByOptions> {
  if (typeof aggregate !== 'string' || !Object.hasOwn(AGGREGATES, aggregate)) {
    throw new DTypeError(
      'BAD_OPTION',
      `groupBy works out one of '${Object.keys(AGGREGATES).join("', '")}'; got ${describeValue(aggregate)}.`,
    );
  }
  const isSpread = aggregate === 'variance' || aggregate === 'std';
  requireOptions(options, `groupBy with '${aggregate}'`, isSpread ? ['skipNaN', 'ddof'] : ['skipNaN']);
  const { skipNaN = false, ddof = 0 } = options;
  requireFlag(skipNaN, 'skipNaN');
  if (!Number.isFinite(ddof))
    throw new DTypeError('BAD_OPTION', `ddof must be a number; got ${describeValue(ddof)}.`);
  return { skipNaN, ddof };
}

/**
 * Reduces the elements that share a key. The source has the keys' shape, and may have further axes, which the result keeps.
 * @example
 * const { keys, values } = groupBy(rt.array([7, 2, 7]), rt.array([10, 5, 30]), 'mean');
 * [keys.toArray(), values.toArray()]; // → [[2, 7], [5, 20]]
 */
export const groupBy = /* @__PURE__ */ defineInPasses(
  'groupBy',
  function* (passes, givenKeys: unknown, given: unknown, aggregate: Aggregate, options: GroupByOptions = {}) {
    const [keysRole, role] = ['The keys of groupBy', 'The source of groupBy'];
    const [keyShape, shape] = [
      passes.call.source(givenKeys, keysRole).shape,
      passes.call.source(given, role).shape,
    ];
    if (!sameShape(keyShape, shape.slice(0, keyShape.length))) {
      throw new ShapeError(
        'SHAPE_MISMATCH',
        `groupBy needs a key for each element or row: the keys have shape ${formatShape(keyShape)}, and the source has shape ${formatShape(shape)}.`,
      );
    }
    const { skipNaN, ddof } = checkedOptions(aggregate, options);
    const rowShape = shape.slice(keyShape.length);
    const columns = sizeOf(rowShape);
    const source = keptFlat(passes, given, role).reshape([sizeOf(keyShape), columns]) as Numbers;
    const slots = yield* slotsFor(passes, keptFlat(passes, givenKeys, keysRole));
    const { scalar } = source.layout.columns[0];
    const tally = { passes, slots, source, scalar, ddof, skipNaN: skipNaN && scalar.startsWith('float') };
    // With no columns there is nothing to work out, but there are still keys to find.
    const { table, sizes } =
      source.size > 0
        ? AGGREGATES[aggregate](tally)
        : AGGREGATES.count({ ...tally, source: slots.codes.view(':', null), skipNaN: false });
    const groups = yield* groupsIn(passes, slots, sizes.view(':', 0));

    const keepsDType = isBigInteger(scalar)
      ? ['sum', 'min', 'max'].includes(aggregate)
      : scalar === 'float32' && aggregate !== 'count';
    const values = passes.output([groups.keys.size, ...rowShape], keepsDType ? scalar : 'float64');
    if (values.size > 0) forKeys(groups, table, values.reshape([-1, columns]));
    return { keys: groups.keys, values };
  },
) as GroupBy;
