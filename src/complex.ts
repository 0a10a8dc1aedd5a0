/** Complex numbers as `{ re, im }`. Each function stands alone, so it works as JavaScript and inlines into kernels. */
import type { Complex } from './array/dtype.js';

export const complex = {
  /** @example complex.of(3, 4); // → { re: 3, im: 4 } */
  of: (re: number, im = 0): Complex => ({ re, im }),
  /** @example complex.polar(2, 0); // → { re: 2, im: 0 } */
  polar: (radius: number, angle: number): Complex => ({
    re: radius * Math.cos(angle),
    im: radius * Math.sin(angle),
  }),
  /** @example complex.add(complex.of(1, 2), complex.of(3, 4)); // → { re: 4, im: 6 } */
  add: (a: Complex, b: Complex): Complex => ({ re: a.re + b.re, im: a.im + b.im }),
  /** @example complex.sub(complex.of(3, 4), complex.of(1, 1)); // → { re: 2, im: 3 } */
  sub: (a: Complex, b: Complex): Complex => ({ re: a.re - b.re, im: a.im - b.im }),
  /** @example complex.mul(complex.of(0, 1), complex.of(0, 1)); // → { re: -1, im: 0 } */
  mul: (a: Complex, b: Complex): Complex => ({
    re: a.re * b.re - a.im * b.im,
    im: a.re * b.im + a.im * b.re,
  }),
  /**
   * Smith's method, which does not overflow by squaring the divisor.
   * @example complex.div(complex.of(0, 2), complex.of(1, 1)); // → { re: 1, im: 1 }
   */
  div: (a: Complex, b: Complex): Complex => {
    const isWide = Math.abs(b.re) >= Math.abs(b.im);
    const ratio = isWide ? b.im / b.re : b.re / b.im;
    const divisor = isWide ? b.re + b.im * ratio : b.im + b.re * ratio;
    return {
      re: (isWide ? a.re + a.im * ratio : a.re * ratio + a.im) / divisor,
      im: (isWide ? a.im - a.re * ratio : a.im * ratio - a.re) / divisor,
    };
  },
  /** @example complex.scale(complex.of(1, 2), 3); // → { re: 3, im: 6 } */
  scale: (a: Complex, factor: number): Complex => ({ re: a.re * factor, im: a.im * factor }),
  /** @example complex.neg(complex.of(1, 2)); // → { re: -1, im: -2 } */
  neg: (a: Complex): Complex => ({ re: -a.re, im: -a.im }),
  /** @example complex.conj(complex.of(1, 2)); // → { re: 1, im: -2 } */
  conj: (a: Complex): Complex => ({ re: a.re, im: -a.im }),
  /** @example complex.abs(complex.of(3, 4)); // → 5 */
  abs: (a: Complex): number => Math.hypot(a.re, a.im),
  /**
   * The squared modulus.
   * @example complex.abs2(complex.of(3, 4)); // → 25
   */
  abs2: (a: Complex): number => a.re * a.re + a.im * a.im,
  /** @example complex.arg(complex.of(0, 1)); // → Math.PI / 2 */
  arg: (a: Complex): number => Math.atan2(a.im, a.re),
  /** @example complex.exp(complex.of(0, Math.PI)).re; // → -1 */
  exp: (a: Complex): Complex => {
    const radius = Math.exp(a.re);
    return { re: radius * Math.cos(a.im), im: a.im === 0 ? a.im : radius * Math.sin(a.im) };
  },
  /** @example complex.log(complex.of(-1)); // → { re: 0, im: Math.PI } */
  log: (a: Complex): Complex => ({ re: Math.log(Math.hypot(a.re, a.im)), im: Math.atan2(a.im, a.re) }),
  /**
   * The root with no negative real part. The sign of a zero `im` picks the side of the cut.
   * @example complex.sqrt(complex.of(-4)); // → { re: 0, im: 2 }
   */
  sqrt: (a: Complex): Complex => {
    const larger = Math.sqrt(Math.abs(a.re) / 2 + Math.hypot(a.re, a.im) / 2);
    const height = Math.abs(a.im);
    const smaller = height === 0 || height === Infinity ? height : height / larger / 2;
    const sign = a.im < 0 || 1 / a.im < 0 ? -1 : 1;
    return a.re >= 0 ? { re: larger, im: sign * smaller } : { re: smaller, im: sign * larger };
  },
} as const;
