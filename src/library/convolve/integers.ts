/** Keeps every digit of a convolution of integers. */
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { DTypeError } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { lazy, map } from '../../ops/broadcast/map.js';
import { along } from '../../ops/loops/along.js';
import { index } from '../../ops/operands/counter.js';
import { whole } from '../../ops/operands/whole.js';
import { max, sum } from '../../ops/reductions/named.js';
import type { Call } from '../define.js';
import type { Numbers } from '../operands.js';
import { assignAny, type Problem } from './direct.js';

const remainderOf = (value: number, modulus: number): number => value - modulus * Math.round(value / modulus);

function nearestWith(value: number, remainder: number, modulus: number): number {
  const exact = Math.round(remainder);
  return exact + modulus * Math.round((value - exact) / modulus);
}

/** A way to convolve float64s. */
export interface Method {
  /** It is exact, once rounded, for integers that have this many bits between them. */
  readonly exactBits: number;
  readonly convolve: (problem: Problem) => NDArray;
}

/**
 * Where integers of the `given` dtypes could be too large for `method`, a second convolution, of their small remainders,
 * gives the last digits of `values`. Returns the error that `values` may have had, and still be exact.
 */
export function refine(values: NDArray, problem: Problem, method: Method, given: NDArray[]): number {
  const bits = given.reduce((total, { dtype }) => total + 8 * bytesOf(dtype as ScalarName), 0);
  if (bits <= method.exactBits) return 0.5;
  const modulus = 2 ** Math.floor(1 + method.exactBits / 2);
  const [signal, filter] = [problem.signal, problem.filter].map((array) =>
    map(remainderOf, array as Numbers, modulus),
  );
  assignAny(values, nearestWith, values, method.convolve({ ...problem, signal, filter }), modulus);
  return modulus / 2;
}

function inBigints(
  value: number,
  i: number,
  start: number,
  signal: number[],
  filter: number[],
  most: number,
  isSigned: boolean,
): bigint {
  const k = (i + start) | 0;
  let total = 0n;
  if (most < 2 ** 53) total = BigInt(value);
  else {
    const end = Math.min(filter.length, (k + 1) | 0);
    for (let j = Math.max(0, (k + 1 - signal.length) | 0); j < end; j++)
      total = BigInt.asIntN(64, total + BigInt(signal[(k - j) | 0]) * BigInt(filter[j]));
  }
  const stored = isSigned ? Number(BigInt.asIntN(64, total)) : Number(BigInt.asUintN(64, total));
  if (Math.abs(stored - value) > 2 ** 62) throw new Error('overflow');
  return total;
}

/** For integer operands and a 64-bit `out`. `values` are the outputs in float64, and exact if no sum can pass 2^53. */
export function widen(call: Call, out: NDArray, values: NDArray, { signal, filter, start }: Problem): void {
  const [peak, gain] = [call.temporary([], 'float64'), call.temporary([], 'float64')];
  max(lazy(Math.abs, signal as NDArray<'int32'>), { out: peak });
  sum(lazy(Math.abs, filter as NDArray<'int32'>), { out: gain });
  const most = assign(peak, (a, b) => a * b, peak, gain);
  call.failsAs(
    ({ position }) =>
      new DTypeError(
        'OVERFLOW',
        `Output ${position[0]} of convolve does not fit ${out.dtype as string}. Use a float64 \`out\`.`,
      ),
    () => {
      const isSigned = out.dtype === 'int64';
      assignAny(
        out,
        inBigints,
        values,
        index(out.size),
        start,
        along(signal, 0),
        whole(filter),
        most,
        isSigned,
      );
    },
  );
}
