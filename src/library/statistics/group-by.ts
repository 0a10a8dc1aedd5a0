import type { DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { isBigInteger, type ScalarName } from '../../array/scalars.js';
import { formatShape, sameShape, sizeOf } from '../../array/shape.js';
import type { AnySource, Operand } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { fill } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { scatterAdd } from '../../ops/primitives/scatter-add.js';
import { max, min } from '../../ops/reductions/named.js';
import { requireFlag, requireOptions } from '../../options.js';
import { kernel } from '../../frontend/source/definition.js';
import { defineInPasses, type Call } from '../define.js';
import type { Line, Numbers } from '../operands.js';
import { forKeys, groupsOf, keptFlat, slotsOf, type Groups } from './groups.js';

export type Aggregate = 'sum' | 'mean' | 'min' | 'max' | 'count' | 'variance' | 'std';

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

/** One call, once its keys have slots. A table has a row for each slot, and the source's columns. */
interface Tally extends Required<GroupByOptions> {
  readonly call: Call;
  readonly groups: Groups;
  /** With a row for each key. */
  readonly source: Numbers;
  readonly scalar: ScalarName;
  /** For each element of `source`, its place in a flat table. */
  readonly cells: Operand<number>;
}

/** Each piece of the source has a table of its own for extremes, which must be small beside the piece. */
const PIECES = { most: 32, leastLength: 2 ** 14, keysPerSlot: 4 } as const;

const tableFor = ({ call, groups, source }: Tally, dtype: DType = 'float64'): Numbers =>
  call.temporary([groups.slotCount, source.shape[1]], dtype) as Numbers;

/** The sums of `terms`, which has one for each element of the source. */
function totals(tally: Tally, terms: AnySource, dtype?: DType): Numbers {
  const { source, cells, skipNaN } = tally;
  const table = fill(tableFor(tally, dtype), 0);
  const kept = skipNaN ? lazy((value, term) => (value === value ? term : 0), source, terms) : terms;
  scatterAdd(table.reshape(-1), cells, kept);
  return table;
}

const counts = (tally: Tally): Numbers =>
  tally.skipNaN
    ? totals(
        tally,
        lazy(() => 1, tally.source),
      )
    : (tally.groups.sizes.view(':', null) as NDArray as Numbers);

function means(tally: Tally, terms: AnySource, sizes: Numbers, ddof = 0): Numbers {
  const sums = totals(tally, terms);
  return assign(
    sums,
    (sum, size, less) => (size > less && size > 0 ? sum / (size - less) : NaN),
    sums,
    sizes,
    ddof,
  );
}

const rounded = ({ source }: Tally): Operand<number> => lazy((value) => Number(value), source);

const lookedUp = ({ cells }: Tally, table: Numbers): Operand<number> =>
  lazy((cell, flat) => flat[cell] as number, cells, whole(table.reshape(-1)));

/** Two passes, as in `variance`. */
function variances(tally: Tally): Numbers {
  // Close 64-bit integers would round to one number, while their distances from the least stay apart.
  const terms = isBigInteger(tally.scalar)
    ? lazy(
        (value, least) => Number(BigInt.asUintN(64, BigInt(value) - BigInt(least))),
        tally.source,
        lookedUp(tally, extremes(tally, 'min')),
      )
    : rounded(tally);
  const sizes = counts(tally);
  const squares = lazy(
    (term, mean) => (term - mean) ** 2,
    terms,
    lookedUp(tally, means(tally, terms, sizes)),
  );
  return means(tally, squares, sizes, tally.ddof);
}

const foldingWith = (better: (best: number, value: number) => number) =>
  kernel(
    (
      table: Line,
      column: Line,
      codes: Line,
      base: number,
      piece: number,
      length: number,
      skipNaN: boolean,
    ): void => {
      const end = Math.min(column.length, (piece + 1) * length) | 0;
      for (let i = (piece * length) | 0; i < end; i++) {
        const [slot, value] = [Number(codes[i]) - base, column[i]];
        if (value === value || !skipNaN) table[slot] = better(table[slot], value);
      }
    },
    () => [better],
  );

function extremes(tally: Tally, which: 'min' | 'max'): Numbers {
  const { call, groups, source, scalar, skipNaN } = tally;
  const [length, columns] = source.shape;
  const affordable = length / Math.max(PIECES.leastLength, PIECES.keysPerSlot * groups.slotCount);
  const pieces = 2 ** Math.floor(Math.log2(Math.max(1, Math.min(PIECES.most, affordable))));
  const dtype = isBigInteger(scalar) ? scalar : 'float64';
  const limits = {
    float64: [-Infinity, Infinity],
    int64: [-(2n ** 63n), 2n ** 63n - 1n],
    uint64: [0n, 2n ** 64n - 1n],
  };
  const tables = fill(
    call.temporary([columns, pieces, groups.slotCount], dtype),
    limits[dtype][Number(which === 'min')],
  );
  forEach(
    foldingWith(Math[which]) as never,
    along(tables, 2),
    along(source.transpose().view(':', null), 2),
    whole(groups.codes),
    groups.base,
    index(pieces),
    Math.ceil(length / pieces),
    skipNaN,
  );
  const table = tableFor(tally, dtype);
  (which === 'min' ? min : max)(tables, { axis: 1, out: table.transpose() });
  return skipNaN ? assign(table, (best, size) => (size > 0 ? best : NaN), table, counts(tally)) : table;
}

const AGGREGATES: Readonly<Record<Aggregate, (tally: Tally) => Numbers>> = {
  sum: (tally) => totals(tally, tally.source, isBigInteger(tally.scalar) ? tally.scalar : 'float64'),
  mean: (tally) => means(tally, rounded(tally), counts(tally)),
  min: (tally) => extremes(tally, 'min'),
  max: (tally) => extremes(tally, 'max'),
  count: (tally) => assign(tableFor(tally), (size) => size, counts(tally)),
  variance: variances,
  std: (tally) => assign(tableFor(tally), Math.sqrt, variances(tally)),
};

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
    const groups = yield* groupsOf(passes, keptFlat(passes, givenKeys, keysRole));

    const { scalar } = source.layout.columns[0];
    const keepsDType = isBigInteger(scalar)
      ? ['sum', 'min', 'max'].includes(aggregate)
      : scalar === 'float32' && aggregate !== 'count';
    const values = passes.output([groups.keys.size, ...rowShape], keepsDType ? scalar : 'float64');
    if (values.size === 0) return { keys: groups.keys, values };
    const slots = slotsOf({ ...groups, codes: groups.codes.view(':', null) });
    const cells =
      columns === 1
        ? slots
        : lazy((slot, width, column) => slot * width + column, slots, columns, index(columns));
    const tally = {
      call: passes.call,
      groups,
      source,
      scalar,
      cells,
      ddof,
      skipNaN: skipNaN && scalar.startsWith('float'),
    };
    forKeys(groups, AGGREGATES[aggregate](tally), values.reshape([-1, columns]));
    return { keys: groups.keys, values };
  },
) as GroupBy;
