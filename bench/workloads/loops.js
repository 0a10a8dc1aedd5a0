/**
 * The plain loops. Each closes over its arrays, and computes rows `from` to `to` so that tasks can share it.
 * `loopFor` loads this module anew for each use: V8 compiles the arrays of a closure that is made only once into
 * its code, as it does with a script's constants, and that is up to three times as fast as passing them in.
 */
import * as formulas from './formulas.js';

// Constants of this module are folded into optimised code, and imports are not.
const { BINS, BIN_RANGE, DIFFUSION, MAX_ITERATIONS, OPACITY, RATE, SOFTENING, TIME_STEP, VOLATILITY } =
  formulas;
const { callPrice, escapeTime } = formulas;
const TILE = 16;
const SUM_BLOCK = 4096;

/** Four accumulators, so that an addition need not wait for the one before. */
const summer = (x) => (from, to) => {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = from;
  for (; i < to - 3; i += 4) {
    a += x[i];
    b += x[i + 1];
    c += x[i + 2];
    d += x[i + 3];
  }
  for (; i < to; i++) a += x[i];
  return a + b + c + d;
};

export const loops = {
  arithmetic:
    ({ x, y, z, out }) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        const value = x[i];
        out[i] = value * y[i] * z[i] + value;
      }
    },

  wave:
    ({ x, out }) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        const value = x[i];
        out[i] = Math.sin(value) * Math.exp(-value * value);
      }
    },

  'black-scholes':
    ({ spot, strike, years, out }) =>
    (from, to) => {
      for (let i = from; i < to; i++) out[i] = callPrice(spot[i], strike[i], years[i], RATE, VOLATILITY);
    },

  /** In blocks, because V8's code is four times as slow if it optimises `summer` in the middle of one long loop. */
  sum({ x, out }) {
    const sum = summer(x);
    return (from, to) => {
      let total = 0;
      for (let i = from; i < to; i += SUM_BLOCK) total += sum(i, Math.min(i + SUM_BLOCK, to));
      out[0] = total;
    };
  },

  dot:
    ({ x, y, out }) =>
    (from, to) => {
      let a = 0;
      let b = 0;
      let i = from;
      for (; i < to - 1; i += 2) {
        a += x[i] * y[i];
        b += x[i + 1] * y[i + 1];
      }
      out[0] = a + b + (i < to ? x[i] * y[i] : 0);
    },

  'column-sums':
    ({ a, out }, side) =>
    (from, to) => {
      out.fill(0);
      let i = from;
      // Four rows at a time save most of the stores.
      for (; i < to - 3; i += 4) {
        for (let j = 0, at = i * side; j < side; j++, at++)
          out[j] += a[at] + a[at + side] + (a[at + 2 * side] + a[at + 3 * side]);
      }
      for (; i < to; i++) {
        for (let j = 0, row = i * side; j < side; j++) out[j] += a[row + j];
      }
    },

  'row-sums'({ a, out }, side) {
    const sum = summer(a);
    return (from, to) => {
      for (let i = from; i < to; i++) out[i] = sum(i * side, (i + 1) * side);
    };
  },

  'row-broadcast':
    ({ a, row, out }, side) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        for (let j = 0, at = i * side; j < side; j++, at++) out[at] = a[at] + row[j];
      }
    },

  'transposed-add':
    ({ a, b, out }, side) =>
    (from, to) => {
      for (let top = from; top < to; top += TILE) {
        const bottom = Math.min(top + TILE, to);
        for (let left = 0; left < side; left += TILE) {
          const right = Math.min(left + TILE, side);
          for (let i = top; i < bottom; i++) {
            for (let j = left, row = i * side; j < right; j++) out[row + j] = a[row + j] + b[j * side + i];
          }
        }
      }
    },

  'short-rows':
    ({ a, row, out }) =>
    (from, to) => {
      const x = row[0];
      const y = row[1];
      const z = row[2];
      for (let at = 3 * from, end = 3 * to; at < end; at += 3) {
        out[at] = a[at] * x;
        out[at + 1] = a[at + 1] * y;
        out[at + 2] = a[at + 2] * z;
      }
    },

  blend:
    ({ a, b, out }) =>
    (from, to) => {
      for (let i = from; i < to; i++) out[i] = (77 * a[i] + 179 * b[i]) >> 8;
    },

  fade:
    ({ a, b, out }) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        const value = a[i];
        out[i] = value + (b[i] - value) * OPACITY;
      }
    },

  particles:
    ({ x, y, z, vx, vy, vz, mass }) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        const pull = TIME_STEP / mass[i];
        const px = x[i];
        const py = y[i];
        const pz = z[i];
        x[i] = px + (vx[i] -= px * pull) * TIME_STEP;
        y[i] = py + (vy[i] -= py * pull) * TIME_STEP;
        z[i] = pz + (vz[i] -= pz * pull) * TIME_STEP;
      }
    },

  gravity:
    ({ x, y, z, mass, ax, ay, az }, bodies) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        const px = x[i];
        const py = y[i];
        const pz = z[i];
        let sx = 0;
        let sy = 0;
        let sz = 0;
        for (let j = 0; j < bodies; j++) {
          const dx = x[j] - px;
          const dy = y[j] - py;
          const dz = z[j] - pz;
          const squared = dx * dx + dy * dy + dz * dz + SOFTENING;
          const pull = mass[j] / (squared * Math.sqrt(squared));
          sx += dx * pull;
          sy += dy * pull;
          sz += dz * pull;
        }
        ax[i] = sx;
        ay[i] = sy;
        az[i] = sz;
      }
    },

  mandelbrot:
    ({ re, im, out }, side) =>
    (from, to) => {
      for (let i = from; i < to; i++) {
        for (let j = 0, row = i * side, y = im[i]; j < side; j++)
          out[row + j] = escapeTime(re[j], y, MAX_ITERATIONS);
      }
    },

  heat:
    ({ u, next }, side) =>
    (from, to) => {
      const last = side - 1;
      for (let i = from; i < to; i++) {
        const row = i * side;
        const above = i > 0 ? row - side : row;
        const below = i < last ? row + side : row;
        let left = u[row];
        let here = left;
        for (let j = 0; j < last; j++) {
          const right = u[row + j + 1];
          next[row + j] = here + DIFFUSION * (u[above + j] + u[below + j] + left + right - 4 * here);
          left = here;
          here = right;
        }
        next[row + last] = here + DIFFUSION * (u[above + last] + u[below + last] + left + here - 4 * here);
      }
    },

  histogram({ x, out }) {
    const [low, high] = BIN_RANGE;
    const scale = BINS / (high - low);
    return (from, to) => {
      out.fill(0);
      for (let i = from; i < to; i++) {
        const value = x[i];
        if (value >= low && value <= high) out[Math.min(((value - low) * scale) | 0, BINS - 1)]++;
      }
    };
  },

  sort:
    ({ x, out }) =>
    (from, to) => {
      out.set(x.subarray(from, to), from);
      out.subarray(from, to).sort();
    },

  /** Merges the sorted halves of `out`: the lower half of the result from the front, or the upper from the back. */
  merge:
    ({ out, merged }) =>
    (from, to) => {
      const middle = out.length >> 1;
      if (from === 0) {
        for (let k = 0, i = 0, j = middle; k < to; k++) merged[k] = out[j] < out[i] ? out[j++] : out[i++];
      } else {
        for (let k = to - 1, i = middle - 1, j = k; k >= from; k--)
          merged[k] = out[i] > out[j] ? out[i--] : out[j--];
      }
    },

  /** Packs three columns of `b`, and keeps a 3 × 3 tile of the result in registers. The last tiles overlap. */
  matmul({ a, b, out }, side) {
    const panel = new Float64Array(3 * side);
    const multiplyTile = (row, left) => {
      let [s00, s01, s02, s10, s11, s12, s20, s21, s22] = [0, 0, 0, 0, 0, 0, 0, 0, 0];
      for (let at = row, k = 0, end = row + side; at < end; at++, k += 3) {
        const b0 = panel[k];
        const b1 = panel[k + 1];
        const b2 = panel[k + 2];
        let factor = a[at];
        s00 += factor * b0;
        s01 += factor * b1;
        s02 += factor * b2;
        factor = a[at + side];
        s10 += factor * b0;
        s11 += factor * b1;
        s12 += factor * b2;
        factor = a[at + 2 * side];
        s20 += factor * b0;
        s21 += factor * b1;
        s22 += factor * b2;
      }
      store(row + left, s00, s01, s02);
      store(row + side + left, s10, s11, s12);
      store(row + 2 * side + left, s20, s21, s22);
    };
    const store = (at, first, second, third) => {
      out[at] = first;
      out[at + 1] = second;
      out[at + 2] = third;
    };
    const multiplyPanel = (left, from, to) => {
      for (let k = 0; k < side; k++) for (let j = 0; j < 3; j++) panel[3 * k + j] = b[k * side + left + j];
      for (let top = from; top < to; top += 3) multiplyTile(Math.min(top, to - 3) * side, left);
    };
    return (from, to) => {
      for (let left = 0; left < side; left += 3) multiplyPanel(Math.min(left, side - 3), from, to);
    };
  },
};
