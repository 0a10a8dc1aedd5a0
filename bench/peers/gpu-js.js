/** gpu.js in its `webasm` mode. Inputs that stay the same are constants, which it uploads only once. */
import gpuJs from 'gpu.js';
import { THREADS } from '../lib/timing.js';
import {
  DIFFUSION,
  MAX_ITERATIONS,
  OPACITY,
  RATE,
  SOFTENING,
  TIME_STEP,
  VOLATILITY,
  callPrice,
  normalCdf,
} from '../workloads/formulas.js';
import { mapValues, valuesOf } from '../workloads/inputs.js';

/** From this size up its threads, which need asynchronous calls, are the faster way. */
const THREADED_FROM = 2 ** 17;
/** The fewest cells that it splits between threads. */
const PARTIAL_SUMS = 4096;

// Its parser takes `function` expressions, not methods or arrows.
const kernels = {
  arithmetic: function () {
    const x = this.constants.x[this.thread.x];
    return x * this.constants.y[this.thread.x] * this.constants.z[this.thread.x] + x;
  },
  wave: function () {
    const x = this.constants.x[this.thread.x];
    return Math.sin(x) * Math.exp(-x * x);
  },
  'black-scholes': function () {
    return callPrice(
      this.constants.spot[this.thread.x],
      this.constants.strike[this.thread.x],
      this.constants.years[this.thread.x],
      this.constants.RATE,
      this.constants.VOLATILITY,
    );
  },
  sum: function () {
    let total = 0;
    for (let i = 0; i < this.constants.share; i++)
      total += this.constants.x[this.thread.x * this.constants.share + i];
    return total;
  },
  dot: function () {
    let total = 0;
    for (let i = 0; i < this.constants.share; i++) {
      total +=
        this.constants.x[this.thread.x * this.constants.share + i] *
        this.constants.y[this.thread.x * this.constants.share + i];
    }
    return total;
  },
  'column-sums': function () {
    let total = 0;
    for (let i = 0; i < this.constants.side; i++)
      total += this.constants.a[i * this.constants.side + this.thread.x];
    return total;
  },
  'row-sums': function () {
    let total = 0;
    for (let j = 0; j < this.constants.side; j++)
      total += this.constants.a[this.thread.x * this.constants.side + j];
    return total;
  },
  'row-broadcast': function () {
    return (
      this.constants.a[this.thread.y * this.constants.side + this.thread.x] +
      this.constants.row[this.thread.x]
    );
  },
  'transposed-add': function () {
    return (
      this.constants.a[this.thread.y * this.constants.side + this.thread.x] +
      this.constants.b[this.thread.x * this.constants.side + this.thread.y]
    );
  },
  'short-rows': function () {
    return this.constants.a[this.thread.x] * this.constants.row[this.thread.x % 3];
  },
  blend: function () {
    return Math.floor((77 * this.constants.a[this.thread.x] + 179 * this.constants.b[this.thread.x]) / 256);
  },
  fade: function () {
    const a = this.constants.a[this.thread.x];
    return Math.floor(a + (this.constants.b[this.thread.x] - a) * this.constants.OPACITY);
  },
  gravity: function () {
    const px = this.constants.x[this.thread.x];
    const py = this.constants.y[this.thread.x];
    const pz = this.constants.z[this.thread.x];
    let sx = 0;
    let sy = 0;
    let sz = 0;
    for (let j = 0; j < this.constants.side; j++) {
      const dx = this.constants.x[j] - px;
      const dy = this.constants.y[j] - py;
      const dz = this.constants.z[j] - pz;
      const squared = dx * dx + dy * dy + dz * dz + this.constants.SOFTENING;
      const pull = this.constants.mass[j] / (squared * Math.sqrt(squared));
      sx += dx * pull;
      sy += dy * pull;
      sz += dz * pull;
    }
    return [sx, sy, sz];
  },
  mandelbrot: function () {
    const re = this.constants.re[this.thread.x];
    const im = this.constants.im[this.thread.y];
    let x = 0;
    let y = 0;
    let count = 0;
    for (let i = 0; i < this.constants.MAX_ITERATIONS; i++) {
      const xx = x * x;
      const yy = y * y;
      if (xx + yy >= 4) break;
      y = 2 * x * y + im;
      x = xx - yy + re;
      count++;
    }
    return count;
  },
  matmul: function () {
    let total = 0;
    for (let k = 0; k < this.constants.side; k++) {
      total +=
        this.constants.a[this.thread.y * this.constants.side + k] *
        this.constants.b[k * this.constants.side + this.thread.x];
    }
    return total;
  },
};

function diffuse(u) {
  const x = this.thread.x;
  const y = this.thread.y;
  const here = u[y][x];
  const vertical = u[Math.max(y - 1, 0)][x] + u[Math.min(y + 1, this.constants.side - 1)][x];
  const across = u[y][Math.max(x - 1, 0)] + u[y][Math.min(x + 1, this.constants.side - 1)];
  return here + this.constants.DIFFUSION * (vertical + across - 4 * here);
}

function kick(position, velocity) {
  const pull = this.constants.TIME_STEP / this.constants.mass[this.thread.x];
  return velocity[this.thread.x] - position[this.thread.x] * pull;
}

function drift(position, velocity) {
  return position[this.thread.x] + velocity[this.thread.x] * this.constants.TIME_STEP;
}

function flatten(rows) {
  if (!Array.isArray(rows)) return rows;
  const flat = new Float32Array(rows.length * rows[0].length);
  rows.forEach((row, i) => flat.set(row, i * row.length));
  return flat;
}

function gpuCase(gpu, { workload, inputs, outputs, n, side, steps }) {
  const arrays = mapValues(inputs, (input) => new Float32Array(valuesOf(input)));
  const threads = n >= THREADED_FROM;
  const cells = Math.min(PARTIAL_SUMS, n / 32);
  const numbers = {
    DIFFUSION,
    MAX_ITERATIONS,
    OPACITY,
    RATE,
    SOFTENING,
    TIME_STEP,
    VOLATILITY,
    side,
    share: n / cells,
  };
  const create = (source, output, constants, asyncMode = false) =>
    gpu.createKernel(source, {
      output,
      asyncMode,
      constants: { ...numbers, ...constants },
      functions: workload === 'black-scholes' ? [callPrice, normalCdf] : [],
      loopMaxIterations: n,
      poolSize: THREADS,
    });

  /** A pipeline whose results are its next arguments. */
  function evolve(state, advance, read) {
    const pipeline = gpu.createPipeline(advance, { threads });
    const run = async () => (state = await pipeline(...state));
    return { run, read, fallback: () => pipeline.fallbackReason };
  }

  if (workload === 'heat') {
    const step = create(diffuse, [side, side]);
    const rows = Array.from({ length: side }, (_, i) => arrays.u.subarray(i * side, (i + 1) * side));
    const advance = (u) => [Array.from({ length: steps }).reduce((field) => step(field), u)];
    return evolve([rows], advance, ([u]) => [flatten(u)]);
  }
  if (workload === 'particles') {
    const { mass, ...state } = arrays;
    const [kickAxis, driftAxis] = [create(kick, [n], { mass }), create(drift, [n])];
    const advance = (x, y, z, vx, vy, vz) => {
      const velocities = [kickAxis(x, vx), kickAxis(y, vy), kickAxis(z, vz)];
      return [...[x, y, z].map((position, axis) => driftAxis(position, velocities[axis])), ...velocities];
    };
    return evolve(Object.values(state), advance, (columns) => columns.slice(0, 3));
  }

  const reduces = workload === 'sum' || workload === 'dot';
  const [shape] = Object.values(outputs);
  const output = reduces ? [cells] : workload === 'short-rows' ? [3 * shape[0]] : shape;
  const kernel = create(kernels[workload], output, arrays, threads);
  const fallback = () => kernel.kernel.fallbackReason;
  if (reduces) {
    const total = (partials) => [Float64Array.of(partials.reduce((sum, partial) => sum + partial))];
    return { run: () => (threads ? kernel().then(total) : total(kernel())), read: (sum) => sum, fallback };
  }
  const columns = (vectors) => [0, 1, 2].map((axis) => Float32Array.from(vectors, (vector) => vector[axis]));
  return {
    run: () => kernel(),
    read: workload === 'gravity' ? columns : (rows) => [flatten(rows)],
    fallback,
  };
}

export const start = () => ({
  prepare(problem) {
    if (['histogram', 'sort'].includes(problem.workload)) return undefined;
    const gpu = new (gpuJs.GPU ?? gpuJs)({ mode: 'webasm' });
    const { run, read, fallback } = gpuCase(gpu, problem);
    const checked = (result) => {
      if (fallback()) throw new Error(`It left its Wasm path: ${fallback()}`);
      return read(result);
    };
    return { run, read: checked, dispose: () => gpu.destroy() };
  },
});
