/** What each workload computes, on which arrays. A problem is plain data, so that any process can be sent one. */
import { BINS, MAX_ITERATIONS } from './formulas.js';
import { WINDOW_STEP, mapValues } from './inputs.js';

const FLOATS = ['float64', 'float32'];
const HEAT_STEPS = 10;

const signed = (...shape) => ({ pool: 'signed', shape });
const positive = (...shape) => ({ pool: 'positive', shape });
const ramp = (first, last, shape) => ({ first, step: (last - first) / Math.max(...shape), shape });
const each = (names, value) => Object.fromEntries(names.map((name) => [name, value]));

/**
 * `define(n, side)` gives, for n elements or a square of about as many: the `inputs`, the shapes of the `outputs`,
 * the names of the `answers` if they are not the outputs, and the `rows` of the outer loop if they are not n.
 */
export const WORKLOADS = {
  arithmetic: {
    title: '`x*y*z + x`',
    streams: true,
    define: (n) => ({ inputs: each(['x', 'y', 'z'], signed(n)), outputs: { out: [n] } }),
  },
  wave: {
    title: '`sin(x) * exp(-x*x)`',
    define: (n) => ({ inputs: { x: signed(n) }, outputs: { out: [n] } }),
  },
  'black-scholes': {
    title: 'Black–Scholes',
    define: (n) => ({ inputs: each(['spot', 'strike', 'years'], positive(n)), outputs: { out: [n] } }),
  },
  sum: {
    title: 'sum',
    streams: true,
    define: (n) => ({ inputs: { x: positive(n) }, outputs: { out: [1] } }),
  },
  dot: {
    title: 'dot product',
    streams: true,
    define: (n) => ({ inputs: each(['x', 'y'], positive(n)), outputs: { out: [1] } }),
  },
  'column-sums': {
    title: 'column sums',
    streams: true,
    define: (n, side) => ({ inputs: { a: positive(side, side) }, outputs: { out: [side] }, rows: side }),
  },
  'row-sums': {
    title: 'row sums',
    streams: true,
    define: (n, side) => ({ inputs: { a: positive(side, side) }, outputs: { out: [side] }, rows: side }),
  },
  'row-broadcast': {
    title: 'matrix + row',
    streams: true,
    define: (n, side) => ({
      inputs: { a: signed(side, side), row: signed(side) },
      outputs: { out: [side, side] },
      rows: side,
    }),
  },
  'transposed-add': {
    title: 'a + bᵀ',
    define: (n, side) => ({
      inputs: each(['a', 'b'], signed(side, side)),
      outputs: { out: [side, side] },
      rows: side,
    }),
  },
  'short-rows': {
    title: '(n, 3) × 3-vector',
    detail: 'element by element',
    streams: true,
    define: (n) => {
      const rows = Math.floor(n / 3);
      return { inputs: { a: signed(rows, 3), row: signed(3) }, outputs: { out: [rows, 3] }, rows };
    },
  },
  blend: {
    title: 'image blend',
    detail: '`(77*a + 179*b) >> 8`',
    dtypes: ['uint8'],
    streams: true,
    define: (n) => ({ inputs: each(['a', 'b'], { pool: 'bytes', shape: [n] }), outputs: { out: [n] } }),
  },
  fade: {
    title: 'fractional blend',
    detail:
      '`a + (b - a) * t` on bytes, where Broadside and the loops keep to float64 and the other peers take float32',
    dtypes: ['uint8'],
    // Rounding decides the byte where the exact result is whole.
    tolerance: { uint8: 2e-4 },
    define: (n) => ({ inputs: each(['a', 'b'], { pool: 'bytes', shape: [n] }), outputs: { out: [n] } }),
  },
  particles: {
    title: 'particle step',
    detail: 'n masses on springs in three dimensions, with velocity and position updated',
    streams: true,
    define: (n) => ({
      inputs: { ...each(['x', 'y', 'z', 'vx', 'vy', 'vz'], signed(n)), mass: positive(n) },
      outputs: {},
      answers: ['x', 'y', 'z'],
    }),
  },
  gravity: {
    title: 'all-pairs gravity',
    detail: 'n pairs of √n bodies',
    define: (n, side) => ({
      inputs: { ...each(['x', 'y', 'z'], signed(side)), mass: positive(side) },
      outputs: each(['ax', 'ay', 'az'], [side]),
      rows: side,
    }),
  },
  mandelbrot: {
    title: 'Mandelbrot',
    detail: `at most ${MAX_ITERATIONS} iterations`,
    // Near the set's edge, one rounding changes the count.
    tolerance: { float64: 1e-4, float32: 1e-2 },
    define: (n, side) => ({
      inputs: { re: ramp(-2, 0.5, [side]), im: ramp(-1.25, 1.25, [side, 1]) },
      outputs: { out: [side, side] },
      rows: side,
    }),
  },
  heat: {
    title: 'heat steps',
    detail: `${HEAT_STEPS} steps of a five-point stencil with clamped edges`,
    define: (n, side) => ({
      inputs: { u: positive(side, side) },
      outputs: { next: [side, side] },
      answers: ['u'],
      rows: side,
      steps: HEAT_STEPS,
    }),
  },
  histogram: {
    title: 'histogram',
    detail: `${BINS} bins`,
    // Rounding decides the bin of a value on an edge.
    tolerance: { float64: 1e-5, float32: 1e-3 },
    define: (n) => ({ inputs: { x: signed(n) }, outputs: { out: [BINS] }, outputType: 'int32' }),
  },
  sort: {
    title: 'sort',
    detail: 'of a fresh copy, which is timed too',
    define: (n) => ({ inputs: { x: signed(n) }, outputs: { out: [n] } }),
  },
  matmul: {
    title: 'matmul',
    detail: 'of squares',
    define: (n, side) => ({
      inputs: each(['a', 'b'], positive(side, side)),
      outputs: { out: [side, side] },
      rows: side,
      work: side ** 3,
    }),
  },
};

export const dtypesOf = (workload) => WORKLOADS[workload].dtypes ?? FLOATS;

const TOLERANCES = { float64: 1e-11, float32: 1e-4, uint8: 0 };

/** The `distance` from the plain loop's answer that rounding explains. */
export const toleranceOf = ({ workload, dtype }) => (WORKLOADS[workload].tolerance ?? TOLERANCES)[dtype];

export function problemOf(workload, n, dtype = 'float64') {
  const side = Math.round(Math.sqrt(n));
  const defined = WORKLOADS[workload].define(n, side);
  return {
    ...{ workload, dtype, n, side, rows: n, steps: 1, work: n, outputType: dtype },
    answers: Object.keys(defined.outputs),
    ...defined,
    inputs: mapValues(defined.inputs, (input, _, i) => ({ ...input, dtype, offset: i * WINDOW_STEP })),
  };
}
