/** Brings matrices to a size between 1 and 2^400, where squares are safe, by powers of two, which change no digit. */
import type { NDArray } from '../../array/ndarray.js';
import { lazy } from '../../ops/broadcast/map.js';
import { max } from '../../ops/reductions/named.js';
import type { Field } from './field.js';
import type { Workspace } from './workspace.js';

const sizeOf = <T>(F: Field<T>, value: T): number => F.size(F.from(value));

/** It goes no lower than it must, which would lose a large matrix's smallest entries. */
function scaleFor(_: unknown, size: number): number {
  const exponent = size > 0 && size < Infinity ? Math.floor(Math.log2(size)) : 0;
  return 2 ** (exponent < 0 ? Math.min(1022, -exponent) : Math.min(0, 400 - exponent));
}

const scaled = <T>(F: Field<T>, value: T, scale: number): T => F.scale(value, scale);

export const unscaled = (_: unknown, value: number, scale: number): number => value / scale;

/** Scales in place each matrix, or each column. Returns the factors, with axes that broadcast against `a`. */
export function normalise(space: Workspace, a: NDArray, each: 'matrix' | 'column'): NDArray {
  const batch = a.shape.slice(0, -2);
  const scales = space.array([1, each === 'matrix' ? 1 : a.shape.at(-1)!], { batch, isReal: true });
  const sizes = lazy(sizeOf as (field: unknown, value: unknown) => number, space.field, a);
  max(sizes, { axis: each === 'matrix' ? [-2, -1] : -2, keepdims: true, out: scales });
  space.assign(scales, scaleFor, scales);
  space.assign(a, scaled, a, scales);
  return scales;
}
