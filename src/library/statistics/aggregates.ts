/** What `groupBy` works out, once the keys have slots. A table has a row for each slot, and the source's columns. */
import { struct, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { isBigInteger, type ScalarName } from '../../array/scalars.js';
import type { Operand } from '../../engine/expression/operand.js';
import { kernel, type AnyFunction } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { fill } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import { scatterAdd } from '../../ops/primitives/scatter-add.js';
import { max, min } from '../../ops/reductions/named.js';
import { cumsum } from '../../ops/reductions/scan.js';
import type { Passes } from '../define.js';
import type { Line, Numbers } from '../operands.js';
import { slotKernelFor, slotsOf, type SlotKernel, type Slots } from './groups.js';
import { endsFor, midway, type Ends } from './interpolation.js';
import { inPieces, piecesWithin } from './pieces.js';
import { selectInRow } from './selection.js';

type Terms = Numbers | Operand<number>;

interface Tally {
  readonly passes: Passes;
  readonly slots: Slots;
  /** With a row for each key. */
  readonly source: Numbers;
  readonly scalar: ScalarName;
  readonly skipNaN: boolean;
  readonly ddof: number;
}

/** They last through later passes. */
export interface Tables {
  readonly table: Numbers;
  /** Above 0 where a slot has keys. */
  readonly sizes: Numbers;
}

interface Totals extends Tables {
  /** Of the elements that were not skipped. */
  readonly counts: Numbers;
}

/** Each piece of the source has a table of its own for extremes. Their number grows as that of scatterAdd's does. */
const PIECES = { most: 32, leastLength: 2 ** 14, keysPerSlot: 4 } as const;

/** It starts as zeros. */
const tableFor = ({ passes, slots, source }: Tally, dtype: DType): Numbers =>
  passes.lasting([slots.slotCount, source.shape[1]], dtype, { zeroed: true }) as Numbers;

/** For each element of the source, its place in a flat table. */
function cellsOf({ slots, source: { shape } }: Tally): Operand<number> {
  const rows = slotsOf({ ...slots, codes: slots.codes.view(':', null) });
  if (shape[1] === 1) return rows;
  return lazy((slot, width, column) => slot * width + column, rows, shape[1], index(shape[1]));
}

type Amounts = Record<string, number>;

const counted = (term: number): Amounts => ({ total: term, size: 1 });
const countedUnlessNaN = (term: number, value: number): Amounts =>
  value === value ? { total: term, size: 1, count: 1 } : { total: 0, size: 1, count: 0 };

/** The sums of `terms`, which has one for each element of the source. */
function totals(tally: Tally, terms: Terms, total: ScalarName = 'float64'): Totals {
  const { source, skipNaN } = tally;
  const all = tableFor(tally, struct({ total, size: 'int32', ...(skipNaN && { count: 'int32' }) }));
  const amounts = skipNaN ? lazy(countedUnlessNaN, terms, source) : lazy(counted, terms);
  scatterAdd(all.reshape(all.size), cellsOf(tally), amounts);
  const field = (name: string): Numbers => (all as NDArray).field(name) as Numbers;
  return { table: field('total'), sizes: field('size'), counts: field(skipNaN ? 'count' : 'size') };
}

function counts(tally: Tally): Tables {
  if (tally.skipNaN) {
    const tables = totals(tally, tally.source);
    return { ...tables, table: tables.counts };
  }
  const sizes = tableFor(tally, 'int32');
  scatterAdd(sizes.reshape(sizes.size), cellsOf(tally), 1);
  return { table: sizes, sizes };
}

const divided = (total: number, count: number, ddof: number): number =>
  count > ddof && count > 0 ? total / (count - ddof) : NaN;

function means(tally: Tally, terms: Terms, ddof = 0): Tables {
  const tables = totals(tally, terms);
  assign(tables.table, divided, tables.table, tables.counts, ddof);
  return tables;
}

const rounded = ({ source }: Tally): Operand<number> => lazy((value) => Number(value), source);

const lookedUp = (tally: Tally, { table }: Tables): Operand<number> =>
  lazy((cell, flat) => flat[cell] as number, cellsOf(tally), whole(table.reshape(-1)));

/** Two passes, as in `variance`. */
function variances(tally: Tally): Tables {
  // Close 64-bit integers would round to one number, while their distances from the least stay apart.
  const terms = isBigInteger(tally.scalar)
    ? lazy(
        (value, least) => Number(BigInt.asUintN(64, BigInt(value) - BigInt(least))),
        tally.source,
        lookedUp(tally, extremes(tally, 'min')),
      )
    : rounded(tally);
  const squares = lazy((term, mean) => (term - mean) ** 2, terms, lookedUp(tally, means(tally, terms)));
  return means(tally, squares, tally.ddof);
}

function deviations(tally: Tally): Tables {
  const tables = variances(tally);
  assign(tables.table, Math.sqrt, tables.table);
  return tables;
}

/** Few elements beat the best so far, so a test that is easy to predict spares most of the work. */
const EXTREMES = {
  min: { loses: (value: number, best: number) => value > best, better: Math.min },
  max: { loses: (value: number, best: number) => value < best, better: Math.max },
};

/** What a piece has had in a slot. */
const SEEN = { nothing: 0, skipped: 1, element: 2 } as const;

/** An element that loses is not the first in its slot, which is therefore marked already. */
const foldingWith = ({ loses, better }: typeof EXTREMES.min, slotOf: SlotKernel): AnyFunction =>
  kernel(
    (table: Line, marks: Line, column: Line, codes: Line, base: number, skipNaN: boolean): void => {
      for (let i = 0; i < column.length; i++) {
        const [slot, value] = [slotOf(codes[i], base), column[i]];
        if (loses(value, table[slot])) continue;
        const isSkipped = skipNaN && value !== value;
        marks[slot] = isSkipped ? marks[slot] || SEEN.skipped : SEEN.element;
        if (!isSkipped) table[slot] = better(table[slot], value);
      }
    },
    () => [loses, better, slotOf, SEEN],
  );

function extremes(tally: Tally, which: 'min' | 'max'): Tables {
  const { passes, slots, source, scalar, skipNaN } = tally;
  const [length, columns] = source.shape;
  const affordable = Math.min(
    length / PIECES.leastLength,
    Math.sqrt(length / (PIECES.keysPerSlot * slots.slotCount)),
  );
  const pieces = piecesWithin(Math.min(PIECES.most, affordable));
  const dtype = isBigInteger(scalar) ? scalar : 'float64';
  const limits = {
    float64: [-Infinity, Infinity],
    int64: [-(2n ** 63n), 2n ** 63n - 1n],
    uint64: [0n, 2n ** 64n - 1n],
  };
  const shape = [columns, pieces, slots.slotCount];
  const tables = fill(passes.temporary(shape, dtype), limits[dtype][Number(which === 'min')]);
  const marks = fill(passes.temporary(shape, 'uint8'), SEEN.nothing);
  forEach(
    foldingWith(EXTREMES[which], slotKernelFor(slots)) as never,
    along(tables, 2),
    along(marks, 2),
    along(inPieces(source.transpose(), pieces), -1),
    along(inPieces(slots.codes, pieces), -1),
    slots.base,
    skipNaN,
  );
  const [table, sizes] = [tableFor(tally, dtype), tableFor(tally, 'uint8')];
  (which === 'min' ? min : max)(tables, { axis: 1, out: table.transpose() });
  max(marks, { axis: 1, out: sizes.transpose() });
  if (skipNaN)
    assign(table, (best, mark, wanted) => (mark === wanted ? best : NaN), table, sizes, SEEN.element);
  return { table, sizes };
}

/** Deals the elements of a column into a row for each slot, and selects in each row. `cursors` starts at the rows' ends. */
const selectingWith = (slotOf: SlotKernel): AnyFunction =>
  kernel(
    (
      ends: Ends[][],
      cursors: Line,
      rows: Float64Array,
      settled: Line,
      column: Line,
      codes: Line,
      base: number,
      skipNaN: boolean,
    ): void => {
      for (let i = 0; i < column.length; i++) rows[--cursors[slotOf(codes[i], base)]] = column[i];
      for (let slot = 0; slot < cursors.length; slot++) {
        const [start, end] = [cursors[slot], slot + 1 < cursors.length ? cursors[slot + 1] : rows.length];
        selectInRow(ends[slot], rows.subarray(start, end) as never, settled, [0.5], skipNaN);
      }
    },
    () => [slotOf, selectInRow],
  );

function medians(tally: Tally): Tables {
  const { passes, slots, source, scalar, skipNaN } = tally;
  const { sizes } = counts({ ...tally, skipNaN: false });
  const columns = source.transpose();
  const cursors = passes.temporary([columns.shape[0], slots.slotCount], 'int32');
  cumsum(sizes.transpose(), { axis: 1, out: cursors });
  const ends = passes.temporary(cursors.shape, endsFor(scalar));
  const rows = passes.temporary(columns.shape, scalar === 'bool' ? 'uint8' : scalar);
  forEach(
    selectingWith(slotKernelFor(slots)) as never,
    along(ends.view('...', null), [1, 2]),
    ...[cursors, rows, passes.temporary(columns.shape, 'uint8'), columns].map((array: NDArray) =>
      along(array, 1),
    ),
    whole(slots.codes),
    slots.base,
    skipNaN,
  );
  return { table: assign(tableFor(tally, 'float64'), midway as never, ends.transpose()), sizes };
}

export const AGGREGATES: Readonly<Record<string, (tally: Tally) => Tables>> = {
  sum: (tally) => totals(tally, tally.source, isBigInteger(tally.scalar) ? tally.scalar : 'float64'),
  mean: (tally) => means(tally, rounded(tally)),
  min: (tally) => extremes(tally, 'min'),
  max: (tally) => extremes(tally, 'max'),
  count: counts,
  variance: variances,
  std: deviations,
  median: medians,
};
