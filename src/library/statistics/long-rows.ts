/**
 * A quantile of a long row, after Floyd and Rivest. A sample gives two values that very likely enclose it. One parallel
 * pass counts the elements outside them and keeps the few between, and the quantile is selected among those.
 */
import { struct } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { kernel } from '../../frontend/source/definition.js';
import { along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import type { Call } from '../define.js';
import type { Line } from '../operands.js';
import type { Ends } from './interpolation.js';
import { AFRESH, keepNumbers, scrambled, select } from './selection.js';

const LINE_LENGTH = 256;
/** A line for each bit of a word. It is small enough that a second look finds it in the cache. */
const BLOCK_LENGTH = 32 * LINE_LENGTH;

/** Positions in the sample, or −1 where the bracket is open. */
interface Bracket {
  low: number;
  high: number;
}

/** How many elements lie in each place. The places are in rising order, and leave out NaN. */
interface Census {
  below: number;
  atLow: number;
  between: number;
  atHigh: number;
  numbers: number;
}

const drawBracket = /* @__PURE__ */ kernel(
  (bracket: Bracket[], sample: Line, settled: Line, row: Line, q: number): void => {
    const stretch = (row.length / sample.length) | 0;
    for (let i = 0; i < sample.length; i++) sample[i] = row[i * stretch + scrambled(i, stretch)];
    const count = keepNumbers(sample, sample);
    // Four standard deviations of the quantile's rank in the sample.
    const margin = 4 * Math.sqrt(count * q * (1 - q)) + 4;
    let patience = AFRESH;
    for (let side = -1; side < 2; side += 2) {
      let rank = Math.round(q * count + side * margin) | 0;
      if (rank < 0 || rank >= count) rank = -1;
      else patience = select(sample, settled, count, rank, patience);
      if (side < 0) bracket[0].low = rank;
      else bracket[0].high = rank;
    }
  },
  () => [scrambled, keepNumbers, select, AFRESH],
);

const lowOf = ({ low }: Bracket, sample: Line): number => (low < 0 ? -Infinity : sample[low]);
const highOf = ({ high }: Bracket, sample: Line): number => (high < 0 ? Infinity : sample[high]);

const sift = /* @__PURE__ */ kernel(
  (census: Census[], kept: Line, row: Line, block: number, bracket: Bracket, sample: Line): void => {
    const low = lowOf(bracket, sample);
    const high = highOf(bracket, sample);
    const start = (block * kept.length) | 0;
    const end = Math.min(row.length, start + kept.length) | 0;
    // SIMD lanes mark the elements inside the bracket, a bit for each line, so that only those few are moved singly.
    const marks = new Int32Array(LINE_LENGTH);
    let [below, above] = [0, 0];
    for (let from = start, bit = 1; from < end; from = (from + LINE_LENGTH) | 0, bit <<= 1) {
      const length = Math.min(LINE_LENGTH, end - from) | 0;
      for (let i = 0; i < length; i++) {
        const value = row[from + i];
        below = (below + (value < low ? 1 : 0)) | 0;
        above = (above + (value > high ? 1 : 0)) | 0;
        marks[i] |= value > low && value < high ? bit : 0;
      }
    }
    let between = 0;
    for (let i = 0; i < LINE_LENGTH; i++) {
      for (let bits = marks[i]; bits !== 0; bits &= bits - 1) {
        kept[between] = row[(start + i + (31 - Math.clz32(bits & -bits)) * LINE_LENGTH) | 0];
        between = (between + 1) | 0;
      }
    }
    // The rest are NaN, or tie with an end of the bracket. They are only counted, since there may be any number of them.
    const rest = end - start - below - between - above;
    let [atLow, gaps] = [0, 0];
    for (let i = rest > 0 ? start : end; i < end; i++) {
      atLow = (atLow + (row[i] === low ? 1 : 0)) | 0;
      gaps = (gaps + (row[i] === row[i] ? 0 : 1)) | 0;
    }
    census[0] = { below, atLow, between, atHigh: rest - atLow - gaps, numbers: end - start - gaps };
  },
  () => [lowOf, highOf, LINE_LENGTH],
);

/** `kept` holds the blocks one after another, and has room for the whole row. */
const conclude = /* @__PURE__ */ kernel(
  (
    ends: Ends[],
    kept: Line,
    settled: Line,
    censuses: Census[],
    row: Line,
    bracket: Bracket,
    sample: Line,
    q: number,
    skipNaN: boolean,
  ): void => {
    const blockLength = (kept.length / censuses.length) | 0;
    let [below, atLow, between, atHigh, numbers] = [0, 0, 0, 0, 0];
    for (let block = 0; block < censuses.length; block++) {
      const census = censuses[block];
      const start = (block * blockLength) | 0;
      for (let i = 0, count = census.between; i < count; i++) kept[between + i] = kept[start + i];
      below += census.below;
      atLow += census.atLow;
      between = (between + census.between) | 0;
      atHigh += census.atHigh;
      numbers += census.numbers;
    }
    ends[0].fraction = NaN;
    if (numbers === 0 || (numbers < row.length && !skipNaN)) return;
    const position = q * (numbers - 1);
    const first = Math.floor(position);
    const last = Math.ceil(position);
    let skipped = below + atLow;
    if (first < below || last >= skipped + between + atHigh) {
      // The sample misled.
      skipped = 0;
      between = keepNumbers(kept, row);
    }
    let patience = AFRESH;
    for (let rank = (first - skipped) | 0; rank <= last - skipped; rank = (rank + 1) | 0) {
      const isBetween = rank >= 0 && rank < between;
      if (isBetween) patience = select(kept, settled, between, rank, patience);
      const value = isBetween ? kept[rank] : rank < 0 ? lowOf(bracket, sample) : highOf(bracket, sample);
      if (rank === first - skipped) ends[0].lower = value;
      ends[0].upper = value;
    }
    ends[0].fraction = position - first;
  },
  () => [keepNumbers, select, lowOf, highOf, AFRESH],
);

/** `rows` and `ends` have the same axes but the last, along which `ends` has one element for each of `qs`. */
export function selectInLongRows(
  call: Call,
  ends: NDArray,
  rows: NDArray,
  qs: NDArray,
  skipNaN: boolean,
): void {
  const [outer, length] = [rows.shape.slice(0, -1), rows.shape.at(-1)!];
  const blocks = Math.ceil(length / BLOCK_LENGTH);
  const blockLength = Math.ceil(length / blocks);
  const sample = call.temporary([...outer, Math.ceil(length ** (2 / 3) / 2)], rows.dtype);
  const kept = call.temporary([...outer, blocks, blockLength], rows.dtype);
  const settled = call.temporary(rows.shape, 'uint8');
  const bracket = call.temporary(outer, struct({ low: 'int32', high: 'int32' }));
  const censuses = call.temporary(
    [...outer, blocks],
    struct({ below: 'int32', atLow: 'int32', between: 'int32', atHigh: 'int32', numbers: 'int32' }),
  );
  const lines = (array: NDArray): never => along(array, -1) as never;
  const writable = (array: NDArray): never => lines(array.view('...', null));
  const forBlocks = (array: NDArray): never => lines(array.view('...', null, ':'));
  for (let j = 0; j < qs.size; j++) {
    const q = qs.view(j) as never;
    forEach(drawBracket, writable(bracket), lines(sample), lines(settled), lines(rows), q);
    forEach(
      sift,
      writable(censuses),
      lines(kept),
      forBlocks(rows),
      index(blocks),
      bracket.view('...', null),
      forBlocks(sample),
    );
    forEach(
      conclude,
      writable(ends.view('...', j)),
      lines(kept.reshape([...outer, blocks * blockLength])),
      lines(settled),
      lines(censuses),
      lines(rows),
      bracket,
      lines(sample),
      q,
      skipNaN,
    );
  }
}
