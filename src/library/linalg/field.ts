/** Real and complex arithmetic under one set of names. Kernels take one as an operand, and so are written once. */
import type { Complex } from '../../array/dtype.js';
import { complex } from '../../complex.js';

export interface Field<T> {
  readonly of: (re: number) => T;
  /** Takes an element of any array, real or complex. */
  readonly from: (value: number | T) => T;
  readonly re: (a: T) => number;
  readonly im: (a: T) => number;
  /** The larger magnitude of its parts, which cannot overflow. NaN if either is. */
  readonly size: (a: T) => number;
  readonly abs2: (a: T) => number;
  readonly conj: (a: T) => T;
  readonly scale: (a: T, factor: number) => T;
  readonly add: (a: T, b: T) => T;
  readonly sub: (a: T, b: T) => T;
  readonly mul: (a: T, b: T) => T;
  readonly div: (a: T, b: T) => T;
}

export const REAL: Field<number> = {
  of: (re) => re,
  from: (value) => Number(value),
  re: (a) => a,
  im: () => 0,
  size: (a) => Math.abs(a),
  abs2: (a) => a * a,
  conj: (a) => a,
  scale: (a, factor) => a * factor,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
};

export const COMPLEX: Field<Complex> = {
  ...complex,
  from: (value) =>
    typeof value === 'object' ? { re: value.re, im: value.im } : { re: Number(value), im: 0 },
  re: (a) => a.re,
  im: (a) => a.im,
  size: (a) => Math.max(Math.abs(a.re), Math.abs(a.im)),
};

/** A power of two that brings `size` to where its square neither overflows nor loses bits. */
export const safeScale = (size: number): number =>
  size > 2 ** 300 ? 2 ** -600 : size < 2 ** -300 ? 2 ** 600 : 1;
