/** The workloads as a user of Broadside writes them. */
import {
  assign,
  copy,
  createRuntime,
  histogram,
  kernel,
  lazy,
  matmul,
  neighbors,
  sort,
  struct,
  sum,
  vec,
  vector,
  whole,
} from 'broadside';
import { THREADS } from '../lib/timing.js';
import {
  BINS,
  BIN_RANGE,
  DIFFUSION,
  MAX_ITERATIONS,
  OPACITY,
  RATE,
  SOFTENING,
  TIME_STEP,
  VOLATILITY,
  callPrice,
  escapeTime,
  normalCdf,
} from '../workloads/formulas.js';
import { mapValues, valuesOf } from '../workloads/inputs.js';

export const particleType = (dtype) => struct({ pos: vector(3, dtype), vel: vector(3, dtype), mass: dtype });

const price = kernel(callPrice, () => [normalCdf]);

const move = kernel(
  (p, dt) => {
    const vel = vec.sub(p.vel, vec.scale(p.pos, dt / p.mass));
    return { ...p, vel, pos: vec.add(p.pos, vec.scale(vel, dt)) };
  },
  () => [vec],
);

const attract = kernel(
  (body, bodies, softening) => {
    let total = [0, 0, 0];
    for (let j = 0; j < bodies.size; j++) {
      const other = bodies.get(j);
      const d = vec.sub(other.pos, body.pos);
      const squared = vec.dot(d, d) + softening;
      total = vec.add(total, vec.scale(d, other.mass / (squared * Math.sqrt(squared))));
    }
    return total;
  },
  () => [vec],
);

const diffuse = (u, rate) =>
  u.at(0, 0) + rate * (u.at(-1, 0) + u.at(1, 0) + u.at(0, -1) + u.at(0, 1) - 4 * u.at(0, 0));

/** A plan of two heat steps, there and back. */
export const heatPlan = (rt, u, next) =>
  rt.plan(() => {
    assign(next, diffuse, neighbors(u, { border: 'clamp' }), DIFFUSION);
    assign(u, diffuse, neighbors(next, { border: 'clamp' }), DIFFUSION);
  });

const components = (vectors) => [0, 1, 2].map((axis) => vectors.field(axis));

/** A struct array of the problem's inputs, and zeros for those that it lacks. */
function particlesOf(rt, { inputs, dtype }) {
  const particles = rt.zeros(inputs.mass.shape, particleType(dtype));
  const [x, y, z] = components(particles.field('pos'));
  const [vx, vy, vz] = components(particles.field('vel'));
  const columns = { x, y, z, vx, vy, vz, mass: particles.field('mass') };
  for (const [name, input] of Object.entries(inputs)) columns[name].data.set(valuesOf(input));
  return particles;
}

/** Each returns the call to time, whose result is the answer; or that call as `run`, with its `answers` and what it `owns`. */
const cases = {
  arithmetic:
    ({ x, y, z, out }) =>
    () =>
      assign(out, (x, y, z) => x * y * z + x, x, y, z),
  wave:
    ({ x, out }) =>
    () =>
      assign(out, (x) => Math.sin(x) * Math.exp(-x * x), x),
  'black-scholes':
    ({ spot, strike, years, out }) =>
    () =>
      assign(out, price, spot, strike, years, RATE, VOLATILITY),
  sum:
    ({ x }) =>
    () =>
      sum(x),
  dot:
    ({ x, y }) =>
    () =>
      sum(lazy((x, y) => x * y, x, y)),
  'column-sums':
    ({ a, out }) =>
    () =>
      sum(a, { axis: 0, out }),
  'row-sums':
    ({ a, out }) =>
    () =>
      sum(a, { axis: 1, out }),
  'row-broadcast':
    ({ a, row, out }) =>
    () =>
      assign(out, (a, b) => a + b, a, row),
  'transposed-add'({ a, b, out }) {
    const transposed = b.transpose();
    return () => assign(out, (a, b) => a + b, a, transposed);
  },
  'short-rows':
    ({ a, row, out }) =>
    () =>
      assign(out, (a, b) => a * b, a, row),
  blend:
    ({ a, b, out }) =>
    () =>
      assign(out, (a, b) => (77 * a + 179 * b) >> 8, a, b),
  fade:
    ({ a, b, out }) =>
    () =>
      assign(out, (a, b, t) => a + (b - a) * t, a, b, OPACITY),
  mandelbrot:
    ({ re, im, out }) =>
    () =>
      assign(out, escapeTime, re, im, MAX_ITERATIONS),
  heat({ u, next }, { steps }, rt) {
    const plan = heatPlan(rt, u, next);
    return { run: () => plan.run({ repeat: steps / 2 }), answers: [u], owns: [plan] };
  },
  histogram:
    ({ x, out }) =>
    () =>
      histogram(x, { bins: BINS, range: BIN_RANGE, out }),
  sort: ({ x, out }) => ({ run: () => sort(copy(out, x)), answers: [out] }),
  matmul:
    ({ a, b, out }) =>
    () =>
      matmul(a, b, { out }),
};

const structCases = {
  particles(_, problem, rt) {
    const particles = particlesOf(rt, problem);
    const run = () => assign(particles, move, particles, TIME_STEP);
    return { run, answers: components(particles.field('pos')), owns: [particles] };
  },
  gravity(_, problem, rt) {
    const bodies = particlesOf(rt, problem);
    const out = rt.zeros(bodies.shape, vector(3, problem.dtype));
    const run = () => assign(out, attract, bodies, whole(bodies), SOFTENING);
    return { run, answers: components(out), owns: [bodies, out] };
  },
};

const elementsOf = (answer) => (typeof answer === 'number' ? Float64Array.of(answer) : answer.data);

const arraysOf = (rt, { inputs, outputs, outputType }) => ({
  ...mapValues(inputs, (input) => rt.array(valuesOf(input), { shape: input.shape })),
  ...mapValues(outputs, (shape) => rt.zeros(shape, outputType)),
});

export function broadsideCase(rt, problem) {
  const { workload } = problem;
  const arrays = workload in cases ? arraysOf(rt, problem) : {};
  const made = (cases[workload] ?? structCases[workload])(arrays, problem, rt);
  const { run = made, answers, owns = [] } = made;
  return {
    run,
    read: (result) => (answers ?? [result]).map(elementsOf),
    dispose: () => [...owns, ...Object.values(arrays)].forEach((resource) => resource.dispose()),
  };
}

export async function start(native = false) {
  const rt = await createRuntime({ threads: THREADS, ...(native && { native }) });
  if (rt.fallbackReason) throw new Error(rt.fallbackReason);
  const version = native ? `${rt.native.compiler}, ${rt.native.vectorBits} bits` : undefined;
  return { version, prepare: (problem) => broadsideCase(rt, problem) };
}
