/** Numbers the distinct keys of each piece of an array with a hash table, unless they are too many to gain by it. */
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { along } from '../../ops/loops/along.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import type { Passes } from '../define.js';
import type { Line } from '../operands.js';
import { piecesWithin } from './pieces.js';

/** Fewer keys are sorted sooner than a table is set up. */
const MIN_KEYS = 2 ** 14;
/** Each piece meets the distinct keys anew. */
const PIECES = { most: 16, leastLength: 2 ** 16 } as const;
/** A piece gives up unless its keys occur this often, on average. */
const LEAST_REPEATS = 4;

export interface Hashed {
  /** A row for each piece: for each of its keys, a position in its row of `firsts`. The last row is padded. */
  readonly codes: NDArray<'int32'>;
  /** A row for each piece: where each of its distinct keys first occurs, padded with 0. */
  readonly firsts: NDArray<'int32'>;
}

export const differs = (a: number, b: number): boolean => a !== b && (a === a || b === b);

/**
 * Returns the number of distinct keys, or −1 if they do not fit or collide too often. It hashes their bits, so a zero
 * or a NaN may be numbered more than once.
 */
const hashPiece = /* @__PURE__ */ kernel(
  (
    codes: Line,
    firsts: Line,
    seen: Line,
    table: Line,
    keys: Line,
    lows: Line,
    highs: Line,
    piece: number,
  ): number => {
    const start = (piece * codes.length) | 0;
    const length = Math.min(codes.length, keys.length - start) | 0;
    const mask = (table.length - 1) | 0;
    const shift = Math.clz32(mask);
    table.fill(-1);
    firsts.fill(0);
    codes.fill(0, length);
    // In a loop of their own, the hashes get SIMD lanes.
    for (let i = 0; i < length; i++) {
      const high = highs[start + i];
      const mixed = Math.imul(high ^ (high >>> 16), 0x85ebca6b) + lows[start + i];
      codes[i] = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> shift;
    }
    let [found, patience] = [0, 4 * length];
    for (let i = 0; i < length; i++) {
      const key = keys[start + i];
      let at = codes[i];
      let code = table[at];
      while (code >= 0 && differs(seen[code], key)) {
        if (--patience < 0) return -1;
        at = (at + 1) & mask;
        code = table[at];
      }
      if (code < 0) {
        if (found === firsts.length) return -1;
        code = table[at] = found;
        seen[code] = key;
        firsts[code] = start + i;
        found = (found + 1) | 0;
      }
      codes[i] = code;
    }
    return found;
  },
  () => [differs],
);

/** The first and the last 32 bits of each key, which has 32 or 64. */
function wordsOf(keys: NDArray): NDArray[] {
  const words = bytesOf(keys.layout.columns[0].scalar) / 4;
  const geometry = { shape: keys.shape, strides: [keys.strides[0] * words] };
  return [0, words - 1].map((word) =>
    keys.derive(geometry, [keys.addresses[0] + 4 * word], layoutOf('int32')),
  );
}

export function* hashed(passes: Passes, keys: NDArray): Generator<void, Hashed | undefined, void> {
  if (keys.size < MIN_KEYS || bytesOf(keys.layout.columns[0].scalar) < 4) return undefined;
  const pieces = piecesWithin(Math.min(PIECES.most, keys.size / PIECES.leastLength));
  const length = Math.ceil(keys.size / pieces);
  const room = Math.ceil(length / LEAST_REPEATS);
  const codes = passes.lasting([pieces, length], 'int32');
  const firsts = passes.lasting([pieces, room], 'int32');
  const seen = passes.temporary([pieces, room], keys.dtype);
  const table = passes.temporary([pieces, 2 ** Math.ceil(Math.log2(2 * room))], 'int32');
  const found = assign(
    passes.lasting([pieces], 'int32'),
    hashPiece as never,
    ...[codes, firsts, seen, table].map((array: NDArray) => along(array, 1)),
    ...[keys, ...wordsOf(keys)].map((array) => whole(array)),
    index(pieces),
  );
  yield;
  const counts = found.toTypedArray();
  return counts.includes(-1) ? undefined : { codes, firsts: firsts.view(':', { stop: Math.max(...counts) }) };
}
