/** The workloads as whole-array operations, for the peers that are written that way. */
import {
  DIFFUSION,
  MAX_ITERATIONS,
  OPACITY,
  RATE,
  SOFTENING,
  TIME_STEP,
  VOLATILITY,
} from '../workloads/formulas.js';
import { mapValues } from '../workloads/inputs.js';

const WAIT_FROM = 2 ** 17;
const CDF_SERIES = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];

/** Each takes the inputs and its own last results by name. */
function programsOf(ops) {
  const { add, sub, mul, div, neg, abs, sqrt, exp, log, sin, less, where, sum, column, reciprocal } = ops;

  function normalCdf(d) {
    const k = reciprocal(add(mul(abs(d), 0.2316419), 1));
    const [first, ...rest] = CDF_SERIES.map((coefficient) => coefficient / Math.sqrt(2 * Math.PI));
    const series = rest.reduce((total, coefficient) => mul(add(total, coefficient), k), mul(k, first));
    const tail = mul(exp(mul(mul(d, d), -0.5)), series);
    return where(less(d, 0), tail, add(neg(tail), 1));
  }

  return {
    arithmetic: ({ x, y, z }) => ({ out: add(mul(mul(x, y), z), x) }),
    wave: ({ x }) => ({ out: mul(sin(x), exp(neg(mul(x, x)))) }),
    'black-scholes'({ spot, strike, years }) {
      const deviation = mul(sqrt(years), VOLATILITY);
      const d = div(add(log(div(spot, strike)), mul(years, RATE + 0.5 * VOLATILITY ** 2)), deviation);
      const discounted = mul(strike, exp(mul(years, -RATE)));
      return { out: sub(mul(spot, normalCdf(d)), mul(discounted, normalCdf(sub(d, deviation)))) };
    },
    sum: ({ x }) => ({ out: sum(x) }),
    dot: ({ x, y }) => ({ out: ops.dot(x, y) }),
    'column-sums': ({ a }) => ({ out: sum(a, 0) }),
    'row-sums': ({ a }) => ({ out: sum(a, 1) }),
    'row-broadcast': ({ a, row }) => ({ out: add(a, row) }),
    'transposed-add': ({ a, b }) => ({ out: add(a, ops.transpose(b)) }),
    'short-rows': ({ a, row }) => ({ out: mul(a, row) }),
    blend: ({ a, b }) => ({ out: ops.blend(a, b) }),
    fade: ({ a, b }) => ({ out: ops.fade(a, b, OPACITY) }),
    particles(arrays) {
      const pull = div(arrays.mass, TIME_STEP);
      const moved = {};
      for (const axis of 'xyz') {
        moved[`v${axis}`] = sub(arrays[`v${axis}`], div(arrays[axis], pull));
        moved[axis] = add(arrays[axis], mul(moved[`v${axis}`], TIME_STEP));
      }
      return moved;
    },
    gravity({ x, y, z, mass }) {
      const gaps = mapValues({ ax: x, ay: y, az: z }, (axis) => sub(axis, column(axis)));
      const squared = Object.values(gaps).reduce((total, gap) => add(mul(gap, gap), total), SOFTENING);
      const pull = div(mass, mul(squared, sqrt(squared)));
      return mapValues(gaps, (gap) => sum(mul(gap, pull), 1));
    },
    // The first iteration takes every point from 0 to itself.
    mandelbrot({ re, im, x = re, y = im, out = 1 }) {
      const [xx, yy] = [mul(x, x), mul(y, y)];
      const inside = ops.castLike(less(add(xx, yy), 4), re);
      return { x: add(sub(xx, yy), re), y: add(mul(mul(x, y), 2), im), out: add(inside, out) };
    },
    heat({ u }) {
      const padded = ops.padEdges(u);
      const at = (i, j) => ops.window(padded, i, j, u.shape[0]);
      const around = add(add(at(0, 1), at(2, 1)), add(at(1, 0), at(1, 2)));
      return { u: add(mul(u, 1 - 4 * DIFFUSION), mul(around, DIFFUSION)) };
    },
    matmul: ({ a, b }) => ({ out: ops.matmul(a, b) }),
  };
}

/**
 * `library` has the `ops`, `programs` of its own, and the means to `upload` an input, `compile` a program into a
 * function that leaves no temporaries, wait until results are `ready`, and `download` one.
 */
export function arrayPeer({ ops, programs, upload, compile, ready, download }) {
  const all = { ...programsOf(ops), ...programs };
  const free = (arrays) => Object.values(arrays).forEach((array) => array.dispose?.());
  return {
    prepare(problem) {
      const { workload, answers } = problem;
      if (!all[workload]) return undefined;
      const step = compile(all[workload]);
      const steps = workload === 'mandelbrot' ? MAX_ITERATIONS - 1 : problem.steps;
      const carriesOn = answers[0] in problem.inputs;
      const inputs = mapValues(problem.inputs, upload);
      let results = {};
      function advance() {
        const next = step({ ...inputs, ...results });
        free(results);
        results = next;
      }
      function runAll() {
        for (let i = 0; i < steps; i++) advance();
        return ready?.(results);
      }
      // A lazy library holds the arrays of every step that has not run yet, so large steps are waited for.
      async function runEach() {
        for (let i = 0; i < steps; i++) {
          advance();
          await ready(results);
        }
      }
      const runSteps = ready && problem.n >= WAIT_FROM ? runEach : runAll;
      return {
        run() {
          if (!carriesOn) {
            free(results);
            results = {};
          }
          return runSteps();
        },
        read: () => Promise.all(answers.map((name) => download(results[name]))),
        dispose: () => [inputs, results].forEach(free),
      };
    },
  };
}
