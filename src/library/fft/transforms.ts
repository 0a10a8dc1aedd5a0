/** The public transforms. */
import { isComplexName, type Complex, type DType } from '../../array/dtype.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { formatShape, range, sameShape, toAxis, toDistinctAxes, type Shape } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { describeValue, DTypeError, ShapeError } from '../../errors.js';
import { copy } from '../../ops/broadcast/copy.js';
import type { OutOr } from '../../ops/output.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { choiceOf, numbersOf, outputOf, pointsOf } from './arguments.js';
import { complexLike, copyPadded, lengthOf, linesOf, part, realLike, type Lines } from './lines.js';
import { forwardReal, inverseReal, mirror } from './real.js';
import { Transformer } from './transformer.js';

const NORMS = ['backward', 'ortho', 'forward'] as const;
const TAKES_NESTED = { takesNested: true };
type Direction = 'forward' | 'backward';

interface SharedOptions {
  /** Which direction divides by the length: `'backward'` by default. With `'ortho'`, both divide by its root. */
  readonly norm?: (typeof NORMS)[number];
  /** May overlap the source, or be the source. */
  readonly out?: AnyArray;
}

export interface FftOptions extends SharedOptions {
  /** The last by default. The other axes are a batch. */
  readonly axis?: number;
  /** The number of points. The source is cut short, or followed by zeros, to fit. */
  readonly n?: number;
}

export interface FftnOptions extends SharedOptions {
  /** All by default; with `s`, the last ones. */
  readonly axes?: readonly number[];
  /** The number of points along each of the axes. */
  readonly s?: readonly number[];
}

type Nested = readonly number[] | readonly Nested[];

/** `Single` for a source of float32s, as far as its type tells, and else `Double`. */
type ByPrecision<S, Single, Double> = S extends { readonly dtype: infer D }
  ? DType extends D
    ? Single | Double
    : D extends 'float32' | 'complex64'
      ? Single
      : Double
  : S extends Float32Array
    ? Single
    : S extends ArrayBufferView | Nested
      ? Double
      : Single | Double;

export interface Transform<
  Options,
  Value = number | boolean | Complex,
  Single extends DType = 'complex64',
  Double extends DType = 'complex128',
> {
  <S extends AnySource<Value> | Nested, const Given = unknown>(
    a: S,
    options?: Given & Options,
  ): OutOr<Given, NDArray<ByPrecision<S, Single, Double>>>;
  readonly async: <S extends AnySource<Value> | Nested, const Given = unknown>(
    a: S,
    options?: Given & Options & Abortable,
  ) => Promise<OutOr<Given, NDArray<ByPrecision<S, Single, Double>>>>;
}

function scaleOf(name: string, given: unknown, direction: Direction, points: number): number {
  const norm = choiceOf(given, `\`norm\` of ${name}`, NORMS);
  return 1 / (norm === 'ortho' ? Math.sqrt(points) : norm === direction ? points : 1);
}

function requirePoints(name: string, points: number, shape: Shape, axis: number): number {
  if (points >= 1) return points;
  throw new ShapeError(
    'BAD_SHAPE',
    `${name} needs at least one point, and axis ${axis} of shape ${formatShape(shape)} gives none.`,
  );
}

/** Checks the arguments of a transform along one axis. `pointsFor` gives the default of `n`. */
function parse(
  call: Call,
  name: string,
  direction: Direction,
  given: unknown,
  options: FftOptions,
  pointsFor = (extent: number): number => extent,
): { source: NDArray; axis: number; n: number; scale: number } {
  requireOptions(options, name, ['axis', 'n', 'norm', 'out']);
  const source = numbersOf(call, given, `The source of ${name}`);
  const axis = toAxis(options.axis === undefined ? -1 : options.axis, source.shape);
  const n =
    options.n === undefined
      ? requirePoints(name, pointsFor(source.shape[axis]), source.shape, axis)
      : pointsOf(options.n, `\`n\` of ${name}`);
  return { source, axis, n, scale: scaleOf(name, options.norm, direction, n) };
}

/** Has `compute` fill an array of `dtype`, which is `out` itself if it can be. */
function into<D extends DType>(
  call: Call,
  out: NDArray,
  dtype: D,
  compute: (transformer: Transformer, result: NDArray<D>) => void,
): NDArray {
  if (out.size === 0) return out;
  const result = out.dtype === dtype ? (out as NDArray<D>) : call.temporary(out.shape, dtype);
  compute(new Transformer(call, complexLike(dtype)), result);
  return result === out ? out : copy(out, result);
}

/** Lines of this length and dtype: a view if there is one, and else a copy, in `room` if that is given. */
function fitted<D extends DType>(
  transformer: Transformer,
  lines: NDArray,
  length: number,
  dtype: D,
  room?: NDArray<D>,
): NDArray<D> {
  if (lines.dtype === dtype && lengthOf(lines) >= length) return part(lines as NDArray<D>, 0, length);
  return copyPadded(room ?? transformer.linesLike(lines, length, dtype), lines);
}

function transformLines(
  transformer: Transformer,
  direction: Direction,
  to: Lines,
  from: NDArray,
  scale: number,
): void {
  const n = lengthOf(to);
  if (direction === 'forward' && !isComplexName(from.dtype) && n % 2 === 0) {
    forwardReal(transformer, part(to, 0, n / 2 + 1), fitted(transformer, from, n, realLike(to.dtype)), scale);
    mirror(to);
  } else {
    const lines = fitted(transformer, from, n, to.dtype, to);
    transformer[direction === 'forward' ? 'forward' : 'inverse'](to, lines, scale);
  }
}

const alongOneAxis = (name: string, direction: Direction): Transform<FftOptions> =>
  define(
    name,
    (call, given: unknown, options: FftOptions = {}) => {
      const { source, axis, n, scale } = parse(call, name, direction, given, options);
      const dtype = complexLike(source.dtype);
      const out = outputOf(call, name, source.shape.with(axis, n), dtype, options.out);
      return into(call, out, dtype, (transformer, result) =>
        transformLines(transformer, direction, linesOf(result, axis), linesOf(source, axis), scale),
      );
    },
    TAKES_NESTED,
  ) as Transform<FftOptions>;

/** The axes to transform, and the result's shape. */
function axesOf(name: string, shape: Shape, { axes: given, s }: FftnOptions): [number[], Shape] {
  for (const [option, list] of Object.entries({ axes: given, s })) {
    if (list !== undefined && !Array.isArray(list))
      throw new DTypeError('BAD_OPTION', `\`${option}\` of ${name} is a list; got ${describeValue(list)}.`);
  }
  const count = (s ?? shape).length;
  const axes = toDistinctAxes(Array.from(given ?? range(count).map((i) => i - count)), shape);
  if (s && s.length !== axes.length)
    throw new ShapeError(
      'BAD_SHAPE',
      `\`s\` of ${name} needs ${axes.length} lengths, one for each axis; got ${s.length}.`,
    );
  const points = (extent: number, axis: number): number =>
    s
      ? pointsOf(s[axes.indexOf(axis)], `Each of \`s\` of ${name}`)
      : requirePoints(name, extent, shape, axis);
  return [axes, shape.map((extent, axis) => (axes.includes(axis) ? points(extent, axis) : extent))];
}

const alongSeveralAxes = (name: string, direction: Direction): Transform<FftnOptions> =>
  define(
    name,
    (call, given: unknown, options: FftnOptions = {}) => {
      requireOptions(options, name, ['axes', 's', 'norm', 'out']);
      let source = numbersOf(call, given, `The source of ${name}`);
      const [axes, shape] = axesOf(name, source.shape, options);
      const scale = scaleOf(
        name,
        options.norm,
        direction,
        axes.reduce((points, axis) => points * shape[axis], 1),
      );
      const dtype = complexLike(source.dtype);
      return into(call, outputOf(call, name, shape, dtype, options.out), dtype, (transformer, result) => {
        if (axes.length === 0) copy(result, source);
        // The last axis goes first, as it is the one along which real elements lie side by side.
        axes
          .toSorted((a, b) => b - a)
          .forEach((axis, i) => {
            const sofar = source.shape.with(axis, shape[axis]);
            const target = sameShape(sofar, shape) ? result : call.temporary(sofar, dtype);
            if (target.size > 0)
              transformLines(
                transformer,
                direction,
                linesOf(target, axis),
                linesOf(source, axis),
                i === 0 ? scale : 1,
              );
            source = target;
          });
      });
    },
    TAKES_NESTED,
  ) as Transform<FftnOptions>;

/**
 * The discrete Fourier transform along one axis, at any length.
 * @example fft(rt.array([1, 2, 3, 4])).get(1); // → { re: -2, im: 2 }
 */
export const fft = /* @__PURE__ */ alongOneAxis('fft', 'forward');

/**
 * The inverse of `fft`.
 * @example ifft(fft(rt.array([1, 2, 3, 4]))).field('re').toArray(); // → [1, 2, 3, 4]
 */
export const ifft = /* @__PURE__ */ alongOneAxis('ifft', 'backward');

/**
 * The discrete Fourier transform along several axes: all of them, by default.
 * @example fftn(rt.array([[1, 2], [3, 5]])).field('re').toArray(); // → [[11, -3], [-5, 1]]
 */
export const fftn = /* @__PURE__ */ alongSeveralAxes('fftn', 'forward');

/**
 * The inverse of `fftn`.
 * @example ifftn(rt.array([[11, -3], [-5, 1]])).field('re').toArray(); // → [[1, 2], [3, 5]]
 */
export const ifftn = /* @__PURE__ */ alongSeveralAxes('ifftn', 'backward');

/**
 * The transform of n real numbers: its first ⌊n / 2⌋ + 1 bins, of which the others are conjugates.
 * @example rfft(rt.array([1, 2, 3, 4])).field('re').toArray(); // → [10, -2, -2]
 */
export const rfft = /* @__PURE__ */ define(
  'rfft',
  (call, given: unknown, options: FftOptions = {}) => {
    const { source, axis, n, scale } = parse(call, 'rfft', 'forward', given, options);
    if (isComplexName(source.dtype))
      throw new DTypeError(
        'BAD_DTYPE',
        `rfft takes real numbers, not ${source.dtype}. Use fft, or .field('re').`,
      );
    const dtype = complexLike(source.dtype);
    const out = outputOf(call, 'rfft', source.shape.with(axis, (n >> 1) + 1), dtype, options.out);
    return into(call, out, dtype, (transformer, result) => {
      const lines = fitted(transformer, linesOf(source, axis), n, realLike(dtype));
      forwardReal(transformer, linesOf(result, axis), lines, scale);
    });
  },
  TAKES_NESTED,
) as Transform<FftOptions, number | boolean>;

/**
 * The inverse of `rfft`: `n` real numbers. By default `n` is even, so give it for a signal of odd length.
 * @example irfft(rfft(rt.array([1, 2, 3, 4]))).toArray(); // → [1, 2, 3, 4]
 */
export const irfft = /* @__PURE__ */ define(
  'irfft',
  (call, given: unknown, options: FftOptions = {}) => {
    const { source, axis, n, scale } = parse(
      call,
      'irfft',
      'backward',
      given,
      options,
      (bins) => 2 * (bins - 1),
    );
    const dtype = realLike(source.dtype);
    const out = outputOf(call, 'irfft', source.shape.with(axis, n), dtype, options.out);
    return into(call, out, dtype, (transformer, result) => {
      const bins = fitted(transformer, linesOf(source, axis), (n >> 1) + 1, transformer.dtype);
      inverseReal(transformer, linesOf(result, axis), bins, scale);
    });
  },
  TAKES_NESTED,
) as Transform<FftOptions, number | boolean | Complex, 'float32', 'float64'>;
