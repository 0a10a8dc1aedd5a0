/**
 * The kernel that transforms one line that fits the cache. Every line takes the same steps, so neighbouring lines
 * share vectors. The line goes into scratch in digit-reversed order, and passes of butterflies then work in place.
 */
import type { Complex } from '../../array/dtype.js';
import { kernel } from '../../frontend/source/definition.js';
import { arithmeticIn, radix2, radix3, radix4, radix5, radix8 } from './butterflies.js';
import type { Arithmetic, Butterfly, Precision } from './butterflies.js';

/** Joins `radix` transforms of length `span` into one, `groups` times. */
export interface Pass {
  readonly radix: number;
  readonly span: number;
  readonly groups: number;
}

/** The line in scratch. */
interface Line {
  readonly length: number;
  readonly precision: Precision;
  readonly arithmetic: Arithmetic;
  readonly roots: readonly Complex[];
  readonly get: (i: number) => Complex;
  readonly set: (i: number, value: Complex) => void;
}

function join(line: Line, radix: number, butterfly: Butterfly, span: number, groups: number): void {
  const { length, arithmetic, roots, get, set } = line;
  for (let k = 0; k < span; k++) {
    const root = Math.imul(k, groups);
    const twiddles = Array.from({ length: radix - 1 }, (_, j) => roots[Math.imul(j + 1, root)]);
    for (let i = k; i < length; i += radix * span) {
      butterfly(
        arithmetic,
        (j) => (j === 0 ? get(i) : arithmetic.mul(get(i + j * span), twiddles[j - 1])),
        (j, value) => set(i + j * span, value),
      );
    }
  }
}

/** For any odd radix, from the definition. Terms j and radix − j share their cosine and sine, and so do results. */
function joinOdd(line: Line, radix: number, span: number, groups: number): void {
  const { length, precision, arithmetic, roots, get, set } = line;
  const { add, sub, addTurned, subTurned, mul } = arithmetic;
  const half = radix >> 1;
  const [re, im] = [precision.allocate(radix), precision.allocate(radix)];
  for (let k = 0; k < span; k++) {
    const root = Math.imul(k, groups);
    for (let i = k; i < length; i = (i + Math.imul(radix, span)) | 0) {
      const place = (j: number): number => (i + Math.imul(j, span)) | 0;
      const term = (j: number): Complex => mul(get(place(j)), roots[Math.imul(j, root)]);
      const first = get(i);
      for (let j = 1; j <= half; j++) {
        const [a, b] = [term(j), term(radix - j)];
        const [sum, gap] = [add(a, b), sub(a, b)];
        [re[j], im[j], re[radix - j], im[radix - j]] = [sum.re, sum.im, gap.re, gap.im];
        set(i, add(get(i), sum));
      }
      for (let q = 1; q <= half; q++) {
        const [middle, side] = [{ re: first.re, im: first.im }, { re: 0, im: 0 }]; // prettier-ignore
        const step = Math.imul(q, Math.imul(span, groups));
        for (let j = 1, at = step; j <= half; j++) {
          const { re: cos, im: sin } = roots[at];
          middle.re += re[j] * cos;
          middle.im += im[j] * cos;
          side.re += re[radix - j] * sin;
          side.im += im[radix - j] * sin;
          at = (at + step - (at + step < length ? 0 : length)) | 0;
        }
        set(place(q), addTurned(middle, side));
        set(place(radix - q), subTurned(middle, side));
      }
    }
  }
}

/** Brings the line into scratch by way of its first pass, which needs no twiddles. */
function load(line: Line, butterfly: Butterfly, places: readonly number[], from: readonly Complex[]): void {
  const count = places.length;
  for (let i = 0; i < count; i++) {
    const place = places[i];
    butterfly(
      line.arithmetic,
      (j) => from[(i + j * count) | 0],
      (k, value) => line.set(place + k, value),
    );
  }
}

type Put = (k: number, value: Complex) => void;

/** What is fixed when the kernel is compiled. Powers of two get kernels of their own, which are shorter and quicker. */
export interface Schedule {
  readonly first: (line: Line, places: readonly number[], from: readonly Complex[]) => void;
  readonly middle: (line: Line, pass: Pass) => void;
  readonly last: (line: Line, put: Put) => void;
}

const loadFours: Schedule['first'] = /* @__PURE__ */ kernel(
  (line, places, from) => load(line, radix4, places, from),
  () => [load, radix4],
);

const loadEights: Schedule['first'] = /* @__PURE__ */ kernel(
  (line, places, from) => load(line, radix8, places, from),
  () => [load, radix8],
);

const loadAny: Schedule['first'] = /* @__PURE__ */ kernel(
  (line, places, from) => {
    if (places.length < line.length) load(line, radix4, places, from);
    else load(line, (_, x, put) => put(0, x(0)), places, from);
  },
  () => [load, radix4],
);

const joinFours: Schedule['middle'] = /* @__PURE__ */ kernel(
  (line, { span, groups }) => join(line, 4, radix4, span, groups),
  () => [join, radix4],
);

const joinAny: Schedule['middle'] = /* @__PURE__ */ kernel(
  (line, { radix, span, groups }) => {
    if (radix === 2) join(line, 2, radix2, span, groups);
    else if (radix === 3) join(line, 3, radix3, span, groups);
    else if (radix === 4) join(line, 4, radix4, span, groups);
    else if (radix === 5) join(line, 5, radix5, span, groups);
    else joinOdd(line, radix, span, groups);
  },
  () => [join, joinOdd, radix2, radix3, radix4, radix5],
);

const storeFours: Schedule['last'] = /* @__PURE__ */ kernel(
  ({ length, arithmetic, roots, get }, put) => {
    const span = length >> 2;
    for (let k = 0; k < span; k++) {
      radix4(
        arithmetic,
        (j) => (j === 0 ? get(k) : arithmetic.mul(get(k + j * span), roots[j * k])),
        (j, value) => put(k + j * span, value),
      );
    }
  },
  () => [radix4],
);

const store: Schedule['last'] = ({ length, get }, put) => {
  for (let k = 0; k < length; k++) put(k, get(k));
};

/** By the radices of the first and the last pass, which 1 says are not there. */
export function scheduleFor(first: number, last: number): Schedule {
  const isPowerOfTwo = last === 4 || first === 8;
  return {
    first: first === 8 ? loadEights : isPowerOfTwo ? loadFours : loadAny,
    middle: isPowerOfTwo ? joinFours : joinAny,
    last: last === 4 ? storeFours : store,
  };
}

/**
 * Result k is multiplied by `factor`, or with tables by `coarse[k >> shift]` and any `fine[the bits below]`.
 * `places` says where in scratch each butterfly of the first pass goes. Without `from`, it works in place.
 */
export const transformLine = /* @__PURE__ */ kernel(
  (
    precision: Precision,
    schedule: Schedule,
    passes: readonly Pass[],
    places: readonly number[],
    roots: readonly Complex[],
    factor: number,
    shift: number,
    to: Complex[],
    from: readonly Complex[] = to,
    coarse: readonly Complex[] | null = null,
    fine: readonly Complex[] | null = null,
  ): void => {
    const { length } = to;
    const arithmetic = arithmeticIn(precision.round);
    const { mul, scale } = arithmetic;
    const [re, im] = [precision.allocate(length), precision.allocate(length)];
    const get = (i: number): Complex => ({ re: re[i], im: im[i] });
    const set: Put = (i, value) => {
      re[i] = value.re;
      im[i] = value.im;
    };
    const line = { length, precision, arithmetic, roots, get, set };
    schedule.first(line, places, from);
    for (let i = 0; i < passes.length; i++) schedule.middle(line, passes[i]);
    schedule.last(line, (k, value) => {
      if (!coarse) to[k] = scale(value, factor);
      else to[k] = mul(value, fine ? mul(coarse[k >> shift], fine[k & ((1 << shift) - 1)]) : coarse[k]);
    });
  },
  () => [arithmeticIn],
);
