/** The constants of the workloads, and the scalar functions that loops and kernels both call. */

export const RATE = 0.02;
export const VOLATILITY = 0.3;
export const TIME_STEP = 0.01;
export const SOFTENING = 0.01;
export const MAX_ITERATIONS = 100;
export const DIFFUSION = 0.2;
export const OPACITY = 0.37;
export const BINS = 256;
export const BIN_RANGE = [-3, 3];

/** Abramowitz and Stegun's formula 26.2.17. */
export function normalCdf(d) {
  const k = 1 / (1 + 0.2316419 * Math.abs(d));
  const series =
    k * (0.31938153 + k * (-0.356563782 + k * (1.781477937 + k * (-1.821255978 + k * 1.330274429))));
  const tail = 0.3989422804014327 * Math.exp(-0.5 * d * d) * series;
  return d > 0 ? 1 - tail : tail;
}

/** The Black–Scholes price of a European call. */
export function callPrice(spot, strike, years, rate, volatility) {
  const deviation = volatility * Math.sqrt(years);
  const d = (Math.log(spot / strike) + (rate + 0.5 * volatility * volatility) * years) / deviation;
  return spot * normalCdf(d) - strike * Math.exp(-rate * years) * normalCdf(d - deviation);
}

export function escapeTime(re, im, limit) {
  let x = 0;
  let y = 0;
  let count = 0;
  for (; count < limit; count++) {
    const xx = x * x;
    const yy = y * y;
    if (xx + yy >= 4) break;
    y = 2 * x * y + im;
    x = xx - yy + re;
  }
  return count;
}
