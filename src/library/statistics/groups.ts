/**
 * Gives equal keys one slot, with the slots in the keys' order. Whole numbers that lie close together are their own
 * slots. Other keys are sorted, after a hash table has taken out their repeats.
 */
import { vector } from '../../array/dtype.js';
import { requireScalar } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Operand } from '../../engine/expression/operand.js';
import { isEvenlySpaced } from '../../engine/store.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { scatterAdd } from '../../ops/primitives/scatter-add.js';
import { argsort } from '../../ops/primitives/sort.js';
import { take } from '../../ops/primitives/take.js';
import { count, max } from '../../ops/reductions/named.js';
import { cumsum } from '../../ops/reductions/scan.js';
import type { Passes } from '../define.js';
import type { Line, Numbers } from '../operands.js';
import { hashed } from './hashing.js';

type Steps<Result> = Generator<void, Result, void>;
type Positions = NDArray<'int32'>;

interface Slots {
  /** The slot of key `i` is `codes[i] − base`. */
  readonly codes: Numbers;
  readonly base: number;
  readonly slotCount: number;
}

export interface Groups extends Slots {
  /** A new array for the caller: the distinct keys, rising. */
  readonly keys: NDArray;
  /** How many keys each slot has. */
  readonly sizes: Positions;
  /** The slot of each of `keys`, if some slots are empty. */
  readonly used?: Positions;
}

/** Empty slots cost time and memory, so there are at most about this many for each key. */
const SLOTS_PER_KEY = 2;
const SPARE_SLOTS = 256;

/** A user's source, as it is now, in one axis. */
export function keptFlat(passes: Passes, given: unknown, role: string): NDArray {
  const array = passes.kept(given, role);
  requireScalar(array.layout, role);
  const even = isEvenlySpaced(array) ? array : copy(passes.lasting(array.shape, array.dtype), array);
  return even.reshape(array.size);
}

export const slotsOf = ({ codes, base }: Slots): Operand<number> =>
  lazy((code, first) => Number(code) - first, codes, base);

const sizesOf = (passes: Passes, slots: Slots): Positions =>
  scatterAdd(fill(passes.lasting([slots.slotCount], 'int32'), 0), slotsOf(slots), 1);

/** The greatest of these give the highest and the lowest key, or NaN if one has no slot of its own. −0 has none. */
function bothWays(key: number): number[] {
  const number = Number(key);
  const own = Number.isSafeInteger(number) && !Object.is(number, -0) ? number : NaN;
  return [own, -own];
}

function listUsed(used: Line, sizes: Line): void {
  for (let slot = 0, next = 0; next < used.length; slot++) {
    used[next] = slot;
    next = (next + (sizes[slot] > 0 ? 1 : 0)) | 0;
  }
}

function* byValue(passes: Passes, keys: NDArray): Steps<Groups | undefined> {
  const limits = max(lazy(bothWays, keys as Numbers), { out: passes.lasting([], vector(2)) });
  yield;
  const [highest, negated] = limits.get();
  const slots = { codes: keys as Numbers, base: 0 - negated, slotCount: highest + negated + 1 };
  if (!(slots.slotCount <= SLOTS_PER_KEY * keys.size + SPARE_SLOTS)) return undefined;
  const sizes = sizesOf(passes, slots);
  const distinct = count(sizes, { out: passes.lasting([], 'int32') });
  yield;
  const used = passes.call.temporary([distinct.get()], 'int32');
  forEach(listUsed, along(used, 0), along(sizes, 0));
  const values = assign(passes.output(used.shape, keys.dtype), (slot, base) => slot + base, used, slots.base);
  return { ...slots, keys: values, sizes, used: used.size < slots.slotCount ? used : undefined };
}

const differs = (a: number, b: number): boolean => a !== b && (a === a || b === b);

/** `starts` ends with the number of ranks. */
function listStarts(starts: Line, ranks: Line): void {
  starts[starts.length - 1] = ranks.length;
  for (let i = ranks.length - 1; i >= 0; i--) starts[ranks[i]] = i;
}

function* bySorting(passes: Passes, keys: NDArray): Steps<Groups> {
  const order = argsort(keys, { out: passes.lasting(keys.shape, 'int32') });
  const sorted = take(keys, order, { out: passes.lasting(keys.shape, keys.dtype) }) as Numbers;
  const ranks = passes.lasting(keys.shape, 'int32');
  fill(ranks.view(0), 0);
  cumsum(lazy(differs, sorted.view('1:'), sorted.view(':-1')), { out: ranks.view('1:') });
  yield;
  const { call } = passes;
  const slotCount = ranks.get(-1) + 1;
  const starts = call.temporary([slotCount + 1], 'int32');
  forEach(listStarts, along(starts, 0), along(ranks, 0));
  const [own, next] = [starts.view(':-1'), starts.view('1:')];
  return {
    keys: take(sorted, own, { out: passes.output([slotCount], keys.dtype) }),
    sizes: assign(call.temporary([slotCount], 'int32'), (start, end) => end - start, own, next),
    codes: scatterAdd(fill(call.temporary(keys.shape, 'int32'), 0), order, ranks) as NDArray as Numbers,
    base: 0,
    slotCount,
  };
}

/** `keys` has one axis. What it returns lasts to the end of the pass at hand. */
export function* groupsOf(passes: Passes, keys: NDArray): Steps<Groups> {
  if (keys.size === 0) {
    const sizes = passes.lasting([0], 'int32');
    return { keys: passes.output([0], keys.dtype), sizes, codes: keys as Numbers, base: 0, slotCount: 0 };
  }
  const close = yield* byValue(passes, keys);
  if (close) return close;
  const pieces = yield* hashed(passes, keys);
  if (!pieces) return yield* bySorting(passes, keys);
  const { codes, firsts } = pieces;
  const candidates = take(keys, firsts, { out: passes.lasting(firsts.shape, keys.dtype) });
  const groups = yield* bySorting(passes, candidates.reshape(-1));
  const slotsByPiece = along(groups.codes.reshape([firsts.shape[0], 1, -1]), 2);
  assign(codes, (code, slots) => slots[code], codes, slotsByPiece);
  const slots = { ...groups, codes: codes.reshape(-1).view({ stop: keys.size }) as NDArray as Numbers };
  return { ...slots, sizes: sizesOf(passes, slots) };
}

/** Copies the rows of `table`, which has one for each slot, to `out`, which has one for each key. */
export function forKeys<Out extends NDArray>({ used }: Groups, table: NDArray, out: Out): Out {
  if (used) take(table, used, { axis: 0, out });
  else copy(out, table);
  return out;
}
