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
import { copy } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { scatterAdd } from '../../ops/primitives/scatter-add.js';
import { argsort } from '../../ops/primitives/sort.js';
import { take } from '../../ops/primitives/take.js';
import { cumsum } from '../../ops/reductions/scan.js';
import type { Passes } from '../define.js';
import { create, type Line, type Numbers } from '../operands.js';
import { differs, hashed } from './hashing.js';
import { inPieces } from './pieces.js';

type Steps<Result> = Generator<void, Result, void>;
type Positions = NDArray<'int32'>;

export interface Slots {
  /** The slot of key `i` is `codes[i] − base`. */
  readonly codes: Numbers;
  readonly base: number;
  readonly slotCount: number;
  /** A new array for the caller, with the key of each slot. Without it, the codes are the keys, and slots may be empty. */
  readonly keys?: NDArray;
}

export interface Groups {
  /** A new array for the caller: the distinct keys, rising. */
  readonly keys: NDArray;
  /** The slot of each of `keys`, if some slots are empty. */
  readonly used?: Positions;
}

/** Empty slots cost time and memory, so there are at most about this many for each key. */
const SLOTS_PER_KEY = 2;
const SPARE_SLOTS = 256;
const PIECE_LENGTH = 2 ** 16;
const GLANCE = 1024;

/** A user's source, as it is now, in one axis. */
export function keptFlat(passes: Passes, given: unknown, role: string): NDArray {
  const array = passes.kept(given, role);
  const even = isEvenlySpaced(array)
    ? array
    : create(passes.call, passes.lasting(array.shape, array.dtype), array);
  return even.reshape(array.size);
}

export type SlotKernel = (code: number, base: number) => number;

const narrowSlot: SlotKernel = (code, base) => (Number(code) - (base | 0)) | 0;
const wideSlot: SlotKernel = (code, base) => Number(code) - base;

export const slotKernelFor = ({ codes }: Slots): SlotKernel =>
  /float|64/.test(codes.dtype) ? wideSlot : narrowSlot;

export const slotsOf = (slots: Slots): Operand<number> => lazy(slotKernelFor(slots), slots.codes, slots.base);

/** The lowest and the highest key of a piece, or NaN if one has no slot of its own. −0 has none. */
function limitsIn(keys: Line): number[] {
  let [lowest, highest, misfits] = [Number(keys[0]), Number(keys[0]), 0];
  for (let i = 0; i < keys.length; i++) {
    const key = Number(keys[i]);
    lowest = Math.min(lowest, key);
    highest = Math.max(highest, key);
    misfits |= Number.isSafeInteger(key) && !Object.is(key, -0) ? 0 : 1;
  }
  return misfits ? [NaN, NaN] : [lowest, highest];
}

/** Undefined unless `keys` are whole, and span at most `most` slots. */
function* byValue(passes: Passes, keys: NDArray, most: number): Steps<Slots | undefined> {
  const pieces = Math.ceil(keys.size / PIECE_LENGTH);
  const limits = passes.lasting([pieces], vector(2));
  assign(limits, limitsIn as never, along(inPieces(keys, pieces), -1));
  yield;
  const ends = limits.toArray().flat(2) as number[];
  const base = ends.reduce((a, b) => Math.min(a, b));
  const slotCount = ends.reduce((a, b) => Math.max(a, b)) - base + 1;
  return slotCount <= most ? { codes: keys as Numbers, base, slotCount } : undefined;
}

function listStarts(starts: Line, ranks: Line): void {
  for (let i = ranks.length - 1; i >= 0; i--) starts[ranks[i]] = i;
}

function* bySorting(passes: Passes, keys: NDArray): Steps<Slots> {
  const order = argsort(keys, { out: passes.lasting(keys.shape, 'int32') });
  const sorted = take(keys, order, { out: passes.lasting(keys.shape, keys.dtype) }) as Numbers;
  const ranks = passes.lasting(keys.shape, 'int32', { zeroed: true });
  cumsum(lazy(differs, sorted.view('1:'), sorted.view(':-1')), { out: ranks.view('1:') });
  yield;
  const slotCount = ranks.get(-1) + 1;
  const starts = passes.temporary([slotCount], 'int32');
  forEach(listStarts, along(starts, 0), along(ranks, 0));
  const codes = scatterAdd(passes.lasting(keys.shape, 'int32', { zeroed: true }), order, ranks);
  const distinct = take(sorted, starts, { out: passes.output([slotCount], keys.dtype) });
  return { codes: codes as NDArray as Numbers, base: 0, slotCount, keys: distinct };
}

/** For a user's keys, in row-major order. */
export function* slotsFor(passes: Passes, given: unknown, role: string): Steps<Slots> {
  const keys = keptFlat(passes, given, role);
  requireScalar(keys.layout, role);
  yield;
  if (keys.size === 0)
    return { codes: keys as Numbers, base: 0, slotCount: 0, keys: passes.output([0], keys.dtype) };
  const most = SLOTS_PER_KEY * keys.size + SPARE_SLOTS;
  // The first few keys often show that the rest need not be looked at.
  const mayBeClose = keys.size <= PIECE_LENGTH || (yield* byValue(passes, keys.view({ stop: GLANCE }), most));
  const close = mayBeClose && (yield* byValue(passes, keys, most));
  if (close) return close;
  const pieces = yield* hashed(passes, keys);
  if (!pieces) return yield* bySorting(passes, keys);
  const { codes, firsts } = pieces;
  const candidates = take(keys, firsts, { out: passes.lasting(firsts.shape, keys.dtype) });
  const slots = yield* bySorting(passes, candidates.reshape(-1));
  const slotsByPiece = along(slots.codes.reshape([firsts.shape[0], 1, -1]), 2);
  assign(codes, (code, own) => own[code], codes, slotsByPiece);
  return { ...slots, codes: codes.reshape(-1).view({ stop: keys.size }) as NDArray as Numbers };
}

/** Returns their number. */
function listUsed(used: Line, sizes: Line): number {
  let next = 0;
  for (let slot = 0; slot < sizes.length; slot++) {
    used[next] = slot;
    next = (next + (sizes[slot] > 0 ? 1 : 0)) | 0;
  }
  return next;
}

/** `sizes` has the number of keys in each slot. This may end the pass, unless `slots` has its keys. */
export function* groupsIn(passes: Passes, slots: Slots, sizes: NDArray): Steps<Groups> {
  if (slots.keys) return { keys: slots.keys };
  const list = passes.lasting(sizes.shape, 'int32');
  const distinct = assign(passes.lasting([], 'int32'), listUsed as never, along(list, 0), along(sizes, 0));
  yield;
  const used = list.view({ stop: distinct.get() });
  const keys = assign(
    passes.output(used.shape, slots.codes.dtype),
    (slot, base) => slot + base,
    used,
    slots.base,
  );
  return { keys, used: used.size < slots.slotCount ? used : undefined };
}

/** Copies the rows of `table`, which has one for each slot, to `out`, which has one for each key. */
export function forKeys<Out extends NDArray>({ used }: Groups, table: NDArray, out: Out): Out {
  if (used) take(table, used, { axis: 0, out });
  else copy(out, table);
  return out;
}
