/** The value of a quantile, from the two elements that it lies between. */
import { struct, type DType } from '../../array/dtype.js';
import { isBigInteger, type ScalarName } from '../../array/scalars.js';
import { kernel } from '../../frontend/source/definition.js';

/** The elements on either side of a quantile, and how far it lies from the lower: NaN if there is no quantile. */
export interface Ends {
  lower: number;
  upper: number;
  fraction: number;
}

export function endsFor(scalar: ScalarName): DType {
  const end = isBigInteger(scalar) ? scalar : 'float64';
  return struct({ lower: end, upper: end, fraction: 'float64' });
}

/** NumPy's formula, but an infinity or a huge gap gives the limit where NumPy has NaN. */
export function interpolated({ lower, upper, fraction }: Ends): number {
  const [from, to] = [Number(lower), Number(upper)];
  const gap = to - from;
  if (fraction === 0) return from;
  if (!Number.isFinite(gap)) return from * (1 - fraction) + to * fraction;
  return fraction < 0.5 ? from + gap * fraction : to - gap * (1 - fraction);
}

/** NumPy takes the mean of the middle two, which can round differently. */
export const midway = /* @__PURE__ */ kernel(
  (ends: Ends): number => {
    const mean = (Number(ends.lower) + Number(ends.upper)) / 2;
    return ends.fraction > 0 && Number.isFinite(mean) ? mean : interpolated(ends);
  },
  () => [interpolated],
);

/** Between 64-bit integers, truncated as a store would. */
export function interpolatedExactly({ lower, upper, fraction }: Ends): bigint {
  if (fraction !== fraction) return 0n;
  const gap = BigInt.asUintN(64, BigInt(upper) - BigInt(lower));
  // Each half of the gap is a number, and so scales with no rounding of its own.
  const [high, low] = [Number(gap >> 32n) * 2 ** 32 * fraction, Number(gap & 0xffffffffn) * fraction];
  const rest = high - Math.floor(high) + low;
  const floor = BigInt(lower) + BigInt.asUintN(64, BigInt(Math.floor(high))) + BigInt(Math.floor(rest) >>> 0);
  const roundsUp = lower < 0 && BigInt.asIntN(64, floor) < 0n && rest > Math.floor(rest);
  return BigInt.asUintN(64, floor + BigInt(roundsUp ? 1 : 0));
}
