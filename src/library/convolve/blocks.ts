/** Convolution by the FFT, in overlapping blocks. */
import { isComplexName, type DType } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { complex } from '../../complex.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { lazy } from '../../ops/broadcast/map.js';
import type { Call } from '../define.js';
import { MAX_SHORT, quickLength } from '../fft/lengths.js';
import { complexLike, isSingle, part, type Lines } from '../fft/lines.js';
import { Transformer } from '../fft/transformer.js';
import { numbersFor, type Numbers, type Problem } from './direct.js';

/** A real filter keeps real and imaginary parts apart, so a transform takes two blocks of a real signal. */
const blocksPerLine = ({ dtype }: NDArray): number => (isComplexName(dtype) ? 1 : 2);

export interface Blocks {
  readonly length: number;
  readonly lines: number;
  /** In steps of the direct method. */
  readonly cost: number;
}

/** For each element of a line: of all but the transforms, of a pass of radix 2, and of each sweep after the first. */
const Cost = { element: 45, pass: 5, sweep: 30, call: 100_000 } as const;

/** The cheapest way to cut `count` outputs into blocks. */
export function chooseBlocks({ signal, filter }: Problem, count: number): Blocks {
  const [overlap, together] = [filter.size - 1, blocksPerLine(signal)];
  const lengths = [quickLength(overlap + Math.ceil(count / together))];
  for (let length = 64; length < lengths[0]; length *= 2) if (length > overlap) lengths.push(length);
  const choices = lengths.map((length): Blocks => {
    const lines = Math.ceil(count / (together * (length - overlap)));
    const each = Cost.element + Cost.pass * Math.log2(length) + (length > MAX_SHORT ? Cost.sweep : 0);
    return { length, lines, cost: Cost.call + (lines + 0.5) * length * each };
  });
  return choices.reduce((best, choice) => (choice.cost < best.cost ? choice : best));
}

/** An output's error is below this, times the norms of the filter and of the blocks that share its transform. */
export const errorOf = (length: number, dtype: DType): number =>
  4 * Math.log2(2 * length) * 2 ** (isSingle(dtype) ? -24 : -53);

const finitePart = (numbers: Numbers, value: unknown): unknown =>
  numbers.isFinite(value) ? value : numbers.zero();

/** Writes `source` into `to` from `offset` on, with zeros around it and for what is not finite. */
function place(to: NDArray, source: NDArray, offset: number): NDArray {
  const count = Math.min(source.size, to.size - offset);
  fill(part(to, 0, offset), 0);
  copy(part(to, offset, count), lazy(finitePart, numbersFor(source.dtype), part(source, 0, count)));
  fill(part(to, offset + count, to.size - offset - count), 0);
  return to;
}

/** `count` outputs, in a temporary, as if each NaN and infinity were 0. */
export function convolveInBlocks(
  call: Call,
  problem: Problem,
  count: number,
  { length, lines }: Blocks,
): NDArray {
  const { signal, filter, start } = problem;
  const [overlap, together] = [filter.size - 1, blocksPerLine(signal)];
  const step = length - overlap;
  const transformer = new Transformer(call, complexLike(signal.dtype));
  const { dtype } = transformer;

  const padded = place(
    call.temporary([lines * together * step + overlap], signal.dtype),
    signal,
    overlap - start,
  );
  const addresses = together === 1 ? padded.addresses : [0, step].map((i) => padded.view(i).addresses[0]);
  const blocksOf = (width: number): Lines =>
    padded.derive({ shape: [lines, width], strides: [together * step, 1] }, addresses, layoutOf(dtype));

  const response = place(call.temporary([length], dtype), filter, 0) as Lines;
  transformer.forward(response, response, 1 / length);
  const spectra = transformer.forward(call.temporary([lines, length], dtype), blocksOf(length));
  transformer.inverse(spectra, assign(spectra, complex.mul, spectra, response));
  // The first outputs of a block have wrapped around.
  copy(blocksOf(step), part(spectra, overlap, step));
  return part(padded, 0, count);
}
