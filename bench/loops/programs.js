/** Textbook programs, in plain JavaScript. Each runs as it is on typed arrays, or on arrays of them. */

/** Cholesky–Banachiewicz: the lower triangle of A becomes L, with L·Lᵀ = A. */
export function cholesky(A) {
  const n = A.length;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = A[i][j];
      for (let k = 0; k < j; k++) sum -= A[i][k] * A[j][k];
      A[i][j] = i === j ? Math.sqrt(sum) : sum / A[j][j];
    }
  }
}

/** Forward substitution: solves L·x = b. */
export function triangularSolve(L, b, x) {
  for (let i = 0; i < b.length; i++) {
    let sum = b[i];
    for (let j = 0; j < i; j++) sum -= L[i][j] * x[j];
    x[i] = sum / L[i][i];
  }
}

/** Relaxes Laplace's equation in place. */
export function gaussSeidel(u, sweeps) {
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let i = 1; i < u.length - 1; i++) {
      for (let j = 1; j < u[i].length - 1; j++) {
        u[i][j] = 0.25 * (u[i - 1][j] + u[i + 1][j] + u[i][j - 1] + u[i][j + 1]);
      }
    }
  }
}

/** The lengths of edges become those of shortest paths. */
export function floydWarshall(dist) {
  const n = dist.length;
  for (let k = 0; k < n; k++) {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        if (dist[i][k] + dist[k][j] < dist[i][j]) dist[i][j] = dist[i][k] + dist[k][j];
      }
    }
  }
}

/** The most base pairs that an RNA strand can fold into. Bases are 0 to 3, and pair if they add up to 3. */
export function nussinov(bases, table) {
  const n = bases.length;
  for (let i = n - 1; i >= 0; i--) {
    for (let j = i + 1; j < n; j++) {
      const pairs = j - i > 1 && bases[i] + bases[j] === 3 ? 1 : 0;
      let best = Math.max(table[i + 1][j], table[i][j - 1], table[i + 1][j - 1] + pairs);
      for (let k = i + 1; k < j; k++) best = Math.max(best, table[i][k] + table[k + 1][j]);
      table[i][j] = best;
    }
  }
  return table[0][n - 1];
}

/** Peaceman and Rachford's heat steps, with the edges held. Each line is solved by Thomas's algorithm. */
export function adi(u, v, r, steps) {
  const n = u.length;
  const p = new Float64Array(n);
  const q = new Float64Array(n);
  for (let step = 0; step < steps; step++) {
    for (let j = 1; j < n - 1; j++) {
      p[0] = 0;
      q[0] = v[0][j] = u[0][j];
      for (let i = 1; i < n - 1; i++) {
        const pivot = 1 + 2 * r - r * p[i - 1];
        p[i] = r / pivot;
        q[i] = (r * u[i][j - 1] + (1 - 2 * r) * u[i][j] + r * u[i][j + 1] + r * q[i - 1]) / pivot;
      }
      v[n - 1][j] = u[n - 1][j];
      for (let i = n - 2; i >= 1; i--) v[i][j] = p[i] * v[i + 1][j] + q[i];
    }
    for (let i = 1; i < n - 1; i++) {
      p[0] = 0;
      q[0] = u[i][0];
      for (let j = 1; j < n - 1; j++) {
        const pivot = 1 + 2 * r - r * p[j - 1];
        p[j] = r / pivot;
        q[j] = (r * v[i - 1][j] + (1 - 2 * r) * v[i][j] + r * v[i + 1][j] + r * q[j - 1]) / pivot;
      }
      for (let j = n - 2; j >= 1; j--) u[i][j] = p[j] * u[i][j + 1] + q[j];
    }
  }
}

/** Deriche's recursive smoothing: forwards and backwards along each row, then along each column. */
export function deriche(image, across, out, alpha) {
  const height = image.length;
  const width = image[0].length;
  const e = Math.exp(-alpha);
  const k = ((1 - e) * (1 - e)) / (1 + 2 * alpha * e - e * e);
  const [a1, a2, a3, a4] = [k, k * e * (alpha - 1), k * e * (alpha + 1), -k * e * e];
  const [b1, b2] = [2 * e, -e * e];
  for (let i = 0; i < height; i++) {
    let [x1, x2, y1, y2] = [0, 0, 0, 0];
    for (let j = 0; j < width; j++) {
      const y = a1 * image[i][j] + a2 * x1 + b1 * y1 + b2 * y2;
      across[i][j] = y;
      x1 = image[i][j];
      y2 = y1;
      y1 = y;
    }
    x1 = y1 = y2 = 0;
    for (let j = width - 1; j >= 0; j--) {
      const y = a3 * x1 + a4 * x2 + b1 * y1 + b2 * y2;
      across[i][j] += y;
      x2 = x1;
      x1 = image[i][j];
      y2 = y1;
      y1 = y;
    }
  }
  for (let j = 0; j < width; j++) {
    let [x1, x2, y1, y2] = [0, 0, 0, 0];
    for (let i = 0; i < height; i++) {
      const y = a1 * across[i][j] + a2 * x1 + b1 * y1 + b2 * y2;
      out[i][j] = y;
      x1 = across[i][j];
      y2 = y1;
      y1 = y;
    }
    x1 = y1 = y2 = 0;
    for (let i = height - 1; i >= 0; i--) {
      const y = a3 * x1 + a4 * x2 + b1 * y1 + b2 * y2;
      out[i][j] += y;
      x2 = x1;
      x1 = across[i][j];
      y2 = y1;
      y1 = y;
    }
  }
}

/** y = A·x, for A in compressed sparse rows. */
export function csrMultiply(rowStart, columns, values, x, y) {
  for (let row = 0; row < y.length; row++) {
    let sum = 0;
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) sum += values[k] * x[columns[k]];
    y[row] = sum;
  }
}

/** The checksum of zip and PNG, a byte at a time. */
export function crc32(bytes) {
  const table = new Uint32Array(256);
  for (let n = 0; n < 256; n++) {
    let c = n;
    for (let bit = 0; bit < 8; bit++) c = c & 1 ? 0xedb88320 ^ (c >>> 1) : c >>> 1;
    table[n] = c;
  }
  let crc = 0xffffffff;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return (crc ^ 0xffffffff) >>> 0;
}

/** Each node's distance from `source`, or −1. Returns how many were reached. */
export function breadthFirst(edgeStart, targets, distance, source) {
  const queue = new Int32Array(distance.length);
  let head = 0;
  let tail = 0;
  distance.fill(-1);
  distance[source] = 0;
  queue[tail++] = source;
  while (head < tail) {
    const node = queue[head++];
    for (let edge = edgeStart[node]; edge < edgeStart[node + 1]; edge++) {
      const next = targets[edge];
      if (distance[next] === -1) {
        distance[next] = distance[node] + 1;
        queue[tail++] = next;
      }
    }
  }
  return tail;
}

/** The dynamic time warping distance of two series, keeping two rows of the table. */
export function timeWarp(a, b) {
  let previous = new Float64Array(b.length + 1).fill(Infinity);
  let current = new Float64Array(b.length + 1);
  previous[0] = 0;
  for (let i = 1; i <= a.length; i++) {
    current[0] = Infinity;
    for (let j = 1; j <= b.length; j++) {
      const cost = Math.abs(a[i - 1] - b[j - 1]);
      current[j] = cost + Math.min(previous[j], current[j - 1], previous[j - 1]);
    }
    [previous, current] = [current, previous];
  }
  return previous[b.length];
}

/** The median of each whole window of an odd `width`. */
export function rollingMedian(row, out, width) {
  for (let i = 0; i + width <= row.length; i++) out[i] = row.slice(i, i + width).sort()[width >> 1];
}

/** Advances predators and prey `y` to time `end`, by Runge–Kutta–Fehlberg steps that keep to `tolerance`. */
export function rungeKutta(rates, y, end, tolerance) {
  function slope(state, out) {
    out[0] = rates[0] * state[0] - rates[1] * state[0] * state[1];
    out[1] = rates[2] * state[0] * state[1] - rates[3] * state[1];
  }
  const n = y.length;
  const k1 = new Float64Array(n);
  const k2 = new Float64Array(n);
  const k3 = new Float64Array(n);
  const k4 = new Float64Array(n);
  const k5 = new Float64Array(n);
  const k6 = new Float64Array(n);
  const trial = new Float64Array(n);
  let t = 0;
  let h = 0.1;
  while (t < end) {
    h = Math.min(h, end - t);
    slope(y, k1);
    for (let i = 0; i < n; i++) trial[i] = y[i] + (h * k1[i]) / 4;
    slope(trial, k2);
    for (let i = 0; i < n; i++) trial[i] = y[i] + (h * (3 * k1[i] + 9 * k2[i])) / 32;
    slope(trial, k3);
    for (let i = 0; i < n; i++) trial[i] = y[i] + (h * (1932 * k1[i] - 7200 * k2[i] + 7296 * k3[i])) / 2197;
    slope(trial, k4);
    for (let i = 0; i < n; i++)
      trial[i] = y[i] + h * ((439 / 216) * k1[i] - 8 * k2[i] + (3680 / 513) * k3[i] - (845 / 4104) * k4[i]);
    slope(trial, k5);
    for (let i = 0; i < n; i++) {
      const early = (-8 / 27) * k1[i] + 2 * k2[i] - (3544 / 2565) * k3[i];
      trial[i] = y[i] + h * (early + (1859 / 4104) * k4[i] - (11 / 40) * k5[i]);
    }
    slope(trial, k6);
    let error = 0;
    for (let i = 0; i < n; i++) {
      const early = (1 / 360) * k1[i] - (128 / 4275) * k3[i] - (2197 / 75240) * k4[i];
      error = Math.max(error, Math.abs(h * (early + (1 / 50) * k5[i] + (2 / 55) * k6[i])));
    }
    if (error <= tolerance) {
      t += h;
      for (let i = 0; i < n; i++)
        y[i] += h * ((25 / 216) * k1[i] + (1408 / 2565) * k3[i] + (2197 / 4104) * k4[i] - (1 / 5) * k5[i]);
    }
    h *= Math.min(4, Math.max(0.1, 0.9 * Math.pow(tolerance / error, 0.2)));
  }
}

/** A second-order filter in direct form I. */
export function biquad(x, y, b0, b1, b2, a1, a2) {
  let [x1, x2, y1, y2] = [0, 0, 0, 0];
  for (let i = 0; i < x.length; i++) {
    y[i] = b0 * x[i] + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2;
    x2 = x1;
    x1 = x[i];
    y2 = y1;
    y1 = y[i];
  }
}
