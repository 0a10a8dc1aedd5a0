/** The smallest transforms, and the complex arithmetic that they are written in. All of it is inlined into kernels. */
import type { Complex } from '../../array/dtype.js';
import { kernel } from '../../frontend/source/definition.js';

/** Loop kernels compute in float64, as JavaScript does. Rounding every step is what gives them float32 lanes. */
export interface Precision {
  readonly round: (x: number) => number;
  readonly allocate: (length: number) => Float32Array | Float64Array;
}

export const SINGLE: Precision = { round: (x) => Math.fround(x), allocate: (n) => new Float32Array(n) };
export const DOUBLE: Precision = { round: (x) => x, allocate: (n) => new Float64Array(n) };

export interface Arithmetic {
  readonly add: (a: Complex, b: Complex) => Complex;
  readonly sub: (a: Complex, b: Complex) => Complex;
  /** a + ib */
  readonly addTurned: (a: Complex, b: Complex) => Complex;
  /** a − ib */
  readonly subTurned: (a: Complex, b: Complex) => Complex;
  readonly mul: (a: Complex, b: Complex) => Complex;
  readonly scale: (a: Complex, factor: number) => Complex;
}

export const arithmeticIn = (round: Precision['round']): Arithmetic => ({
  add: (a, b) => ({ re: round(a.re + b.re), im: round(a.im + b.im) }),
  sub: (a, b) => ({ re: round(a.re - b.re), im: round(a.im - b.im) }),
  addTurned: (a, b) => ({ re: round(a.re - b.im), im: round(a.im + b.re) }),
  subTurned: (a, b) => ({ re: round(a.re + b.im), im: round(a.im - b.re) }),
  mul: (a, b) => ({
    re: round(round(a.re * b.re) - round(a.im * b.im)),
    im: round(round(a.re * b.im) + round(a.im * b.re)),
  }),
  scale: (a, factor) => ({ re: round(a.re * round(factor)), im: round(a.im * round(factor)) }),
});

/** The forward transform of `x(0)`, `x(1)`… It reads each once, and all before its first `put`. */
export type Butterfly = (
  arithmetic: Arithmetic,
  x: (j: number) => Complex,
  put: (k: number, value: Complex) => void,
) => void;

export const radix2: Butterfly = ({ add, sub }, x, put) => {
  const [a, b] = [x(0), x(1)];
  put(0, add(a, b));
  put(1, sub(a, b));
};

export const radix3: Butterfly = ({ add, sub, addTurned, subTurned, scale }, x, put) => {
  const [b, c] = [x(1), x(2)];
  const [sum, side] = [add(b, c), scale(sub(b, c), Math.sqrt(3) / 2)];
  const a = x(0);
  const middle = sub(a, scale(sum, 0.5));
  put(0, add(a, sum));
  put(1, subTurned(middle, side));
  put(2, addTurned(middle, side));
};

export const radix4: Butterfly = ({ add, sub, addTurned, subTurned }, x, put) => {
  const [b, d] = [x(1), x(3)];
  const [oddSum, oddGap] = [add(b, d), sub(b, d)];
  const [c, a] = [x(2), x(0)];
  const [evenSum, evenGap] = [add(a, c), sub(a, c)];
  put(0, add(evenSum, oddSum));
  put(2, sub(evenSum, oddSum));
  put(1, subTurned(evenGap, oddGap));
  put(3, addTurned(evenGap, oddGap));
};

export const radix5: Butterfly = ({ add, sub, addTurned, subTurned, scale }, x, put) => {
  // Of a fifth of a turn, and of two fifths.
  const [cos1, sin1] = [0.30901699437494745, 0.9510565162951535];
  const [cos2, sin2] = [-0.8090169943749475, 0.5877852522924731];
  const [b, e] = [x(1), x(4)];
  const [sum1, gap1] = [add(b, e), sub(b, e)];
  const [c, d] = [x(2), x(3)];
  const [sum2, gap2] = [add(c, d), sub(c, d)];
  const a = x(0);
  put(0, add(a, add(sum1, sum2)));
  const middle1 = add(a, add(scale(sum1, cos1), scale(sum2, cos2)));
  const side1 = add(scale(gap1, sin1), scale(gap2, sin2));
  put(1, subTurned(middle1, side1));
  put(4, addTurned(middle1, side1));
  const middle2 = add(a, add(scale(sum1, cos2), scale(sum2, cos1)));
  const side2 = sub(scale(gap1, sin2), scale(gap2, sin1));
  put(2, subTurned(middle2, side2));
  put(3, addTurned(middle2, side2));
};

export const radix8: Butterfly = /* @__PURE__ */ kernel(
  (arithmetic, x, put) => {
    const { add, sub, addTurned, subTurned, scale } = arithmetic;
    const [odd, even] = [1, 0].map((start) => {
      const results = [0, 1, 2, 3].map(() => ({ re: 0, im: 0 }));
      radix4(
        arithmetic,
        (j) => x(start + 2 * j),
        (k, value) => void (results[k] = value),
      );
      return results;
    });
    // The odd half's twiddles are 1, (1 − i) / √2, −i and −(1 + i) / √2.
    put(0, add(even[0], odd[0]));
    put(4, sub(even[0], odd[0]));
    put(2, subTurned(even[2], odd[2]));
    put(6, addTurned(even[2], odd[2]));
    const one = scale(subTurned(odd[1], odd[1]), Math.SQRT1_2);
    put(1, add(even[1], one));
    put(5, sub(even[1], one));
    const three = scale(addTurned(odd[3], odd[3]), Math.SQRT1_2);
    put(3, sub(even[3], three));
    put(7, add(even[3], three));
  },
  () => [radix4],
);
