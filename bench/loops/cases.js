/**
 * How each program is called, with seeded operands at two sizes. The tests and the benchmark share these.
 * An operand is a number, or `{ data, shape, axis?, role }`: `axis` is for `along`, and the role is 'input',
 * 'output' (written before it is read) or 'both'. A case is `inexact` if it calls `Math.exp` or `Math.pow`.
 */
import * as programs from './programs.js';

export const SIZES = ['small', 'large'];
const CHANNELS = 64;
const WINDOW = 15;

/** Marsaglia's xorshift32, as numbers in [0, 1). */
function seeded(state = 0x2545f491) {
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** `valueAt` takes the row and the column. */
const operand =
  (role) =>
  (shape, valueAt = () => 0, Type = Float64Array) => {
    const [rows, width = 1] = shape;
    const data = new Type(rows * width);
    for (let i = 0; i < rows; i++) for (let j = 0; j < width; j++) data[i * width + j] = valueAt(i, j);
    return { data, shape, role };
  };
const [input, output, both] = ['input', 'output', 'both'].map(operand);
const lines = (array, axis) => ({ ...array, axis });

/** The starts and the columns of `n` rows, each with up to twice `mean` entries. */
function sparseRows(n, mean, random) {
  let entries = 0;
  const starts = input([n + 1], (row) => (entries += row && 1 + Math.floor(random() * 2 * mean)), Int32Array);
  return [starts, input([entries], () => random() * n, Int32Array)];
}

/** Symmetric, and positive definite because its diagonal dominates. */
function positiveDefinite(n, random) {
  const { data } = input([n, n], random);
  return both([n, n], (i, j) => (i === j ? n : data[Math.min(i, j) * n + Math.max(i, j)]));
}

/** A Butterworth lowpass at a twentieth of the sampling rate: b0, b1, b2, a1 and a2. */
function lowpass() {
  const k = Math.tan(Math.PI / 20);
  const a0 = 1 + Math.SQRT2 * k + k * k;
  return [k * k, 2 * k * k, k * k, 2 * (k * k - 1), 1 - Math.SQRT2 * k + k * k].map((value) => value / a0);
}

/** No typed array can stand for a column, so this is the loop that one writes for interleaved channels. */
function interleavedBiquad(x, y, b0, b1, b2, a1, a2) {
  const channels = x[0].length;
  const [x1, x2, y1, y2] = [0, 0, 0, 0].map(() => new Float64Array(channels));
  for (let i = 0; i < x.length; i++) {
    const frame = x[i];
    const out = y[i];
    for (let c = 0; c < channels; c++) {
      const value = b0 * frame[c] + b1 * x1[c] + b2 * x2[c] - a1 * y1[c] - a2 * y2[c];
      x2[c] = x1[c];
      x1[c] = frame[c];
      y2[c] = y1[c];
      y1[c] = out[c] = value;
    }
  }
}

export const CASES = {
  cholesky: {
    call: 'run',
    fn: programs.cholesky,
    small: 32,
    large: 400,
    operands: (n, random) => [positiveDefinite(n, random)],
  },
  'triangular-solve': {
    call: 'run',
    fn: programs.triangularSolve,
    small: 64,
    large: 1500,
    operands: (n, random) => [
      input([n, n], (i, j) => (j > i ? 0 : i === j ? n : random())),
      input([n], random),
      output([n]),
    ],
  },
  'gauss-seidel': {
    call: 'run',
    fn: programs.gaussSeidel,
    small: 32,
    large: 600,
    operands: (n, random) => [both([n, n], random), 10],
  },
  'floyd-warshall': {
    call: 'run',
    fn: programs.floydWarshall,
    small: 32,
    large: 250,
    operands: (n, random) => [
      both([n, n], (i, j) => (i === j ? 0 : random() < 0.2 ? 1 + 99 * random() : Infinity)),
    ],
  },
  nussinov: {
    call: 'run',
    fn: programs.nussinov,
    small: 40,
    large: 400,
    operands: (n, random) => [
      input([n], () => 4 * random(), Uint8Array),
      output([n, n], () => 0, Int32Array),
    ],
  },
  adi: {
    call: 'run',
    fn: programs.adi,
    small: 32,
    large: 400,
    operands: (n, random) => [both([n, n], random), output([n, n]), 0.4, 5],
  },
  deriche: {
    call: 'run',
    fn: programs.deriche,
    inexact: true,
    small: [48, 64],
    large: [720, 1280],
    operands: (shape, random) => [input(shape, random), output(shape), output(shape), 0.25],
  },
  csr: {
    call: 'run',
    fn: programs.csrMultiply,
    small: 256,
    large: 100_000,
    operands(n, random) {
      const [starts, columns] = sparseRows(n, 16, random);
      return [starts, columns, input(columns.shape, random), input([n], random), output([n])];
    },
  },
  crc32: {
    call: 'run',
    fn: programs.crc32,
    small: 4096,
    large: 4_000_000,
    operands: (n, random) => [input([n], () => 256 * random(), Uint8Array)],
  },
  'breadth-first': {
    call: 'run',
    fn: programs.breadthFirst,
    small: 500,
    large: 200_000,
    operands: (n, random) => [...sparseRows(n, 4, random), output([n], () => 0, Int32Array), 0],
  },
  'time-warp': {
    call: 'map',
    fn: programs.timeWarp,
    small: 50,
    large: 10_000,
    operands: (pairs, random) => [lines(input([pairs, 32], random), 1), lines(input([pairs, 40], random), 1)],
  },
  'rolling-median': {
    call: 'forEach',
    fn: programs.rollingMedian,
    small: [8, 100],
    large: [100, 1000],
    operands: ([rows, n], random) => [
      lines(input([rows, n], random), 1),
      lines(output([rows, n - WINDOW + 1]), 1),
      WINDOW,
    ],
  },
  'runge-kutta': {
    call: 'forEach',
    fn: programs.rungeKutta,
    inexact: true,
    small: 100,
    large: 100_000,
    operands: (sets, random) => [
      lines(
        input([sets, 4], () => 0.5 + random()),
        1,
      ),
      lines(
        both([sets, 2], () => 0.5 + 2 * random()),
        1,
      ),
      3,
      1e-6,
    ],
  },
  'biquad-rows': {
    call: 'forEach',
    fn: programs.biquad,
    small: 128,
    large: 48_000,
    operands: (n, random) => [
      lines(input([CHANNELS, n], random), 1),
      lines(output([CHANNELS, n]), 1),
      ...lowpass(),
    ],
  },
  'biquad-columns': {
    call: 'forEach',
    fn: programs.biquad,
    wholeLoop: interleavedBiquad,
    small: 128,
    large: 48_000,
    operands: (n, random) => [
      lines(input([n, CHANNELS], random), 0),
      lines(output([n, CHANNELS]), 0),
      ...lowpass(),
    ],
  },
};

export const operandsOf = (name, size) => CASES[name].operands(CASES[name][size], seeded());
