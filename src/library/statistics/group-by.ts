import { isComplexName, withScalars, type Complex } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { isBigInteger, type ScalarName } from '../../array/scalars.js';
import { formatShape, sameShape, sizeOf } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { lazy } from '../../ops/broadcast/map.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { any } from '../../ops/reductions/named.js';
import { requireFlag, requireOptions } from '../../options.js';
import { defineInPasses, type Passes } from '../define.js';
import type { Numbers } from '../operands.js';
import { AGGREGATES, type Tables } from './aggregates.js';
import { forKeys, groupsIn, keptFlat, slotsFor } from './groups.js';

export type Aggregate = 'sum' | 'mean' | 'min' | 'max' | 'count' | 'variance' | 'std' | 'median';

export interface GroupByOptions {
  /** Leaves out the source's NaNs, as the reductions do. */
  readonly skipNaN?: boolean;
  /** For 'variance' and 'std': the divisor is the size of the group less this; 0 by default. */
  readonly ddof?: number;
}

export interface Grouped<Keys = NDArray, Values = NDArray<'float64' | 'float32'>> {
  /** The distinct keys, as `unique` gives them. */
  readonly keys: Keys;
  /** A result for each. Sums and extremes of 64-bit integers are bigints, though typed as numbers, if one reaches 2^53. */
  readonly values: Values;
}

type Real = AnySource<number | boolean>;
type Arguments<Keys, S, More> = [
  keys: Keys,
  source: S,
  aggregate: Aggregate,
  options?: GroupByOptions & More,
];
type Result<Keys, S> =
  ArrayFrom<S> extends { dtype: ScalarName }
    ? Grouped<ArrayFrom<Keys>>
    : Grouped<ArrayFrom<Keys>, ArrayFrom<S>>;

export interface GroupBy {
  <Keys extends Real, S extends AnySource>(...args: Arguments<Keys, S, unknown>): Result<Keys, S>;
  readonly async: <Keys extends Real, S extends AnySource>(
    ...args: Arguments<Keys, S, Abortable>
  ) => Promise<Result<Keys, S>>;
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

/** An array for each number of an element. `ofComplex` may put another array in the place of a complex one. */
function scalarFields(array: NDArray, ofComplex = (field: NDArray): NDArray => field): Numbers[] {
  const { kind, parts, dtype } = array.layout;
  if (kind === 'scalar') return [array as Numbers];
  const own = isComplexName(dtype) ? ofComplex(array) : array;
  return parts.flatMap(({ layout, firstColumn }) =>
    scalarFields(
      own.derive(own, own.addresses.slice(firstColumn, firstColumn + layout.columns.length), layout),
      ofComplex,
    ),
  );
}

const wholeOrNaN = (z: Complex): Complex => (z.re === z.re && z.im === z.im ? z : { re: NaN, im: NaN });

/** Complex numbers whose parts can be reduced each by itself. */
function forParts(passes: Passes, array: NDArray, aggregate: Aggregate, skipNaN: boolean): NDArray {
  if (aggregate !== 'sum' && aggregate !== 'mean') {
    throw new DTypeError(
      'DTYPE_MISMATCH',
      `groupBy gives only the 'sum' and the 'mean' of complex numbers. Pass lazy(complex.abs, z), or one field.`,
    );
  }
  return skipNaN ? assign(passes.lasting(array.shape, array.dtype), wholeOrNaN as never, array) : array;
}

const isBeyondNumbers = (result: number, size: number): boolean =>
  size > 0 && !Number.isSafeInteger(Number(result));

/** Whether some result is a 64-bit integer that would not be safe as a number. */
function* needsBigints(passes: Passes, tables: Tables[]): Generator<void, boolean, void> {
  const found = tables
    .filter(({ table }) => isBigInteger(table.layout.columns[0].scalar))
    .map(({ table, sizes }) => any(lazy(isBeyondNumbers, table, sizes), { out: passes.lasting([], 'bool') }));
  if (found.length > 0) yield;
  return found.some((flag) => flag.get());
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
    const source = keptFlat(passes, given, role).reshape([sizeOf(keyShape), columns]);
    const fields = scalarFields(source, (field) => forParts(passes, field, aggregate, skipNaN));
    const slots = yield* slotsFor(passes, givenKeys, keysRole);
    const tablesFor = (field: Numbers, what: Aggregate): Tables => {
      const { scalar } = field.layout.columns[0];
      const mayHaveNaN = scalar.startsWith('float');
      return AGGREGATES[what]({ passes, slots, source: field, scalar, ddof, skipNaN: skipNaN && mayHaveNaN });
    };
    const tables = source.size > 0 ? fields.map((field) => tablesFor(field, aggregate)) : [];
    // With no columns there is nothing to work out, but there are still keys to find.
    const { sizes } = tables[0] ?? tablesFor(slots.codes.view(':', null), 'count');
    const isWide = yield* needsBigints(passes, tables);
    const groups = yield* groupsIn(passes, slots, sizes.view(':', 0));

    const dtype = withScalars(source.dtype, (scalar) => {
      const stays = isBigInteger(scalar) ? isWide : scalar === 'float32' && aggregate !== 'count';
      return stays ? scalar : 'float64';
    });
    const values = passes.output([groups.keys.size, ...rowShape], dtype);
    const results = scalarFields(values.reshape([groups.keys.size, columns]));
    tables.forEach(({ table }, i) => forKeys(groups, table, results[i]));
    return { keys: groups.keys, values };
  },
) as GroupBy;
