/** The complex transform, at any length. */
import { struct, type Complex, type ComplexName, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { range, sizeOf, type Shape } from '../../array/shape.js';
import { complex } from '../../complex.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { along, type Along } from '../../ops/loops/along.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import type { Call } from '../define.js';
import { sharesMemory } from '../operands.js';
import { DOUBLE, SINGLE } from './butterflies.js';
import { passesOf, placeOf, primeFactors, quickLength, sweepsOf } from './lengths.js';
import { batchOf, isSameView, isSingle, lengthOf, part, partReversed, swapped, type Lines } from './lines.js';
import { scheduleFor, transformLine } from './short.js';
import { rootOfUnity, rootsOf, table } from './tables.js';

const PASS = /* @__PURE__ */ struct({ radix: 'uint16', span: 'uint16', groups: 'uint16' });

/** More than this are the products of two tables. */
const MAX_TWIDDLES = 1 << 14;
const [WORK_PER_ELEMENT, WORK_PER_RADIX] = [40, 5];

const chirpAt = /* @__PURE__ */ kernel(
  (j: number, n: number) => rootOfUnity(j * j, 2 * n),
  () => [rootOfUnity],
);

const scaledProduct = (a: Complex, b: Complex, scale: number): Complex => ({
  re: (a.re * b.re - a.im * b.im) * scale,
  im: (a.re * b.im + a.im * b.re) * scale,
});

/** Adds transforms to one call, which share their working memory. `to` may be `from`, or overlap it. */
export class Transformer {
  readonly call: Call;
  readonly dtype: ComplexName;
  /** What lies between one sweep and the next. */
  readonly #between: Lines[] = [];

  constructor(call: Call, dtype: ComplexName) {
    this.call = call;
    this.dtype = dtype;
  }

  forward(to: Lines, from: Lines, scale = 1): Lines {
    if (primeFactors(lengthOf(to))) this.#inSweeps(to, from, scale);
    else this.#byChirp(to, from, scale);
    return to;
  }

  inverse(to: Lines, from: Lines, scale = 1): Lines {
    this.forward(swapped(to), swapped(from), scale);
    return to;
  }

  /** Temporary lines, for the same batch. Where lines lie side by side, and so fill vectors at once, these do too. */
  linesLike<D extends DType>(
    lines: NDArray,
    length: number,
    dtype: D,
    allocate = (shape: Shape): NDArray<D> => this.call.temporary(shape, dtype),
  ): NDArray<D> {
    const batch = batchOf(lines);
    if (batch.length === 0 || lines.strides.at(-2) !== 1) return allocate([...batch, length]);
    return allocate([length, ...batch]).transpose([...range(batch.length).map((axis) => axis + 1), 0]);
  }

  /**
   * Cooley and Tukey's method, in Stockham's order. An index is a few large digits. Each sweep transforms along the
   * highest digit of time that is left, and puts the result above the digits of frequency that are done.
   */
  #inSweeps(to: Lines, from: Lines, scale: number): void {
    const [batch, n] = [batchOf(to), lengthOf(to)];
    const sweeps = sweepsOf(n, sizeOf(batch));
    let [source, done] = [from, 1];
    sweeps.slice(0, -1).forEach((length, i) => {
      const next = sweeps[i + 1];
      const rest = n / (next * length * done);
      // The last sweep can work in place, which spares the cache a whole array.
      const isFinal = i === sweeps.length - 2 && to.strides.includes(1) && !sharesMemory(to, source);
      const target = isFinal ? to : this.linesLike(to, n, this.dtype, (shape) => this.#reuse(i, shape));
      const shift = done > 1 || length * next <= MAX_TWIDDLES ? 0 : Math.ceil(Math.log2(length) / 2);
      this.#sweep(length, 1, shift, [
        along(target.reshape([...batch, next, rest, length, done]), -2),
        along(source.reshape([...batch, length, next, rest, done]), -4),
        ...this.#twiddles(length, next, done, shift),
      ]);
      [source, done] = [target, done * length];
    });
    const [last, first] = [to, source].map((lines) => lines.reshape([...batch, n / done, done]));
    const ends = isSameView(last, first) ? [last] : [last, first];
    this.#sweep(
      n / done,
      scale,
      0,
      ends.map((lines) => along(lines, -2)),
    );
  }

  #sweep(length: number, scale: number, shift: number, lines: unknown[]): void {
    const { call, dtype } = this;
    const passes = passesOf(length);
    const [first, last] = [passes[0].radix, passes.at(-1)!.radix];
    const tables = [
      table(call, `passes ${length}`, [passes.length - 2], PASS, (i) => passes[i + 1]),
      table(call, `places ${length}`, [length / first], 'uint16', (i) => placeOf(i, passes)),
      rootsOf(call, length, length, dtype),
    ].map((array) => whole(array as NDArray));
    const fixed = [isSingle(dtype) ? SINGLE : DOUBLE, scheduleFor(first, last)];
    const work = length * passes.reduce((sum, { radix }) => sum + WORK_PER_RADIX * radix, WORK_PER_ELEMENT);
    // Four vectors share the work on addresses, where the lines fill them.
    const sideBySide = (lines[0] as Along).shape.findLast((extent) => extent > 1) ?? 1;
    call.tuned({ work, lanes: isSingle(dtype) && sideBySide % 16 === 0 ? 16 : 8 }, () =>
      forEach(transformLine as (...operands: unknown[]) => void, ...fixed, ...tables, scale, shift, ...lines),
    );
  }

  /**
   * What a sweep multiplies result k by, at digit j of the next sweep and frequency f so far: the root to the power
   * j·(f + done·k). One table could be as large as the data, so a long one is the product of two.
   */
  #twiddles(length: number, next: number, done: number, shift: number): unknown[] {
    const [low, period] = [2 ** shift, done * length * next];
    const roots = (name: string, shape: Shape, powerAt: (i: number) => number): unknown =>
      along(
        table(this.call, `${name} ${period} ${done}`, shape, this.dtype, (i) =>
          rootOfUnity(powerAt(i), period),
        ),
        0,
      );
    const coarse = (i: number): number => (i % next) * Math.floor(i / next) * low * done;
    const fine = (i: number): number =>
      (Math.floor(i / done) % next) * ((i % done) + done * Math.floor(i / (done * next)));
    const tables = [roots('coarse', [Math.ceil(length / low), next, 1, 1], coarse)];
    return low * done === 1 ? tables : [...tables, roots('fine', [low, next, 1, done], fine)];
  }

  /** Bluestein's method. As 2jk = j² + k² − (k − j)², the transform is a convolution, which any longer one can do. */
  #byChirp(to: Lines, from: Lines, scale: number): void {
    const { call, dtype } = this;
    const n = lengthOf(to);
    const length = quickLength(2 * n - 1);
    const chirp = assign(call.temporary([n], dtype), chirpAt, index(n), n);
    const padded = this.linesLike(to, length, dtype);
    assign(part(padded, 0, n), complex.mul, from, chirp);
    fill(part(padded, n, length - n), 0);
    this.forward(padded, padded);

    const filter = call.temporary([length], dtype);
    assign(part(filter, 0, n), complex.conj, chirp);
    fill(part(filter, n, length - 2 * n + 1), 0);
    copy(partReversed(filter, length - 1, n - 1), part(filter, 1, n - 1));
    this.forward(filter, filter, 1 / length);

    this.inverse(padded, assign(padded, complex.mul, padded, filter));
    assign(to, scaledProduct, part(padded, 0, n), chirp, scale);
  }

  #reuse(slot: number, shape: Shape): Lines {
    const size = sizeOf(shape);
    if (!(this.#between[slot]?.size >= size)) this.#between[slot] = this.call.temporary([size], this.dtype);
    return part(this.#between[slot], 0, size).reshape(shape);
  }
}
