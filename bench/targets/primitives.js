/** The parallel primitives at 2^22 elements, and their time for an element at ten times that. */
import { count, cumsum, fill, filter, lazy, map, scatterAdd } from 'broadside';
import { broadsideCase } from '../peers/broadside.js';
import { valuesOf } from '../workloads/inputs.js';
import { problemOf } from '../workloads/problems.js';
import { againstLoop, fasterBy, race, slowerByAtMost } from './measure.js';
import { plainPlasmaCase, plasmaCase } from './plasma.js';

const N = 2 ** 22;
const SCATTER_BINS = 1024;
/** Eight standard deviations of the difference between two estimates of π from N points. */
const SAMPLING_ERROR = 3e-3;
const FEW = { warmMs: 20, rounds: 3, minRounds: 2, sideMs: 100, limitMs: 200 };

/** Uniform from -3 to 3. */
const signedValues = (n) => valuesOf(problemOf('wave', n).inputs.x);
const binOf = (x, bins) => Math.floor(((x + 3) / 6) * bins);
const asPart = (number) => [Float64Array.of(number)];

const ours = {
  sort: (rt, n) => broadsideCase(rt, problemOf('sort', n)),
  histogram: (rt, n) => broadsideCase(rt, problemOf('histogram', n)),

  cumsum(rt, n) {
    const [x, out] = [rt.array(signedValues(n)), rt.zeros([n])];
    return { run: () => cumsum(x, { out }), read: () => [out.data] };
  },

  filter(rt, n) {
    const x = rt.array(signedValues(n));
    let kept;
    const run = () => {
      kept?.dispose();
      kept = filter((x) => x > 0, x);
    };
    return { run, read: () => [kept.data] };
  },

  'scatter-add'(rt, n) {
    const x = rt.array(signedValues(n));
    const indices = rt.scope(() => map(binOf, x, SCATTER_BINS).astype('int32'));
    const out = rt.zeros([SCATTER_BINS]);
    return { run: () => scatterAdd(fill(out, 0), indices, x), read: () => [out.data] };
  },

  'monte-carlo'(rt, n) {
    const rng = rt.rng(1);
    const run = () => (4 * count(lazy((x, y) => x * x + y * y < 1, rng.uniform(n), rng.uniform(n)))) / n;
    return { run, read: asPart };
  },

  'particle-in-cell': plasmaCase,
};

/** `loop` takes an input and an output, and returns a function that returns how much of the output it filled. */
function plainCase(loop, length = N) {
  const out = new Float64Array(length);
  return { run: loop(signedValues(N).slice(), out), read: (filled = length) => [out.subarray(0, filled)] };
}

const runningSums = (x, out) => () => {
  for (let i = 0, total = 0; i < N; i++) out[i] = total += x[i];
};

const keepWithBranch = (x, out) => () => {
  let kept = 0;
  for (let i = 0; i < N; i++) if (x[i] > 0) out[kept++] = x[i];
  return kept;
};

const keepWithoutBranch = (x, out) => () => {
  let kept = 0;
  for (let i = 0; i < N; i++) {
    const value = x[i];
    out[kept] = value;
    kept += +(value > 0);
  }
  return kept;
};

function scatter(x, out) {
  const indices = new Int32Array(x.map((value) => binOf(value, SCATTER_BINS)));
  return () => {
    out.fill(0);
    for (let i = 0; i < N; i++) out[indices[i]] += x[i];
  };
}

function estimatePi() {
  let inside = 0;
  for (let i = 0; i < N; i++) {
    const x = Math.random();
    const y = Math.random();
    inside += +(x * x + y * y < 1);
  }
  return (4 * inside) / N;
}

const scales = (caseOf) => async (rt) => {
  // Different sizes have different answers, so there is nothing to compare.
  const cases = [10 * N, N].map((n) => ({ run: caseOf(rt, n).run, read: () => [] }));
  const [large, usual] = await race(cases, 0, FEW);
  const tenth = { ...large, median: large.median / 10 };
  const result = slowerByAtMost(2, tenth, usual, '2^22 elements');
  return { ...result, detail: `a tenth of ten times the size took ${result.detail}` };
};

export const rows = {
  sort: againstLoop(4, problemOf('sort', N), 'Float64Array.prototype.sort'),
  histogram: againstLoop(1.7, problemOf('histogram', N)),
  matmul: againstLoop(6, problemOf('matmul', 1024 ** 2), 'a tiled loop'),

  cumsum: async (rt) => fasterBy(1.5, ...(await race([ours.cumsum(rt, N), plainCase(runningSums)], 1e-9))),

  async filter(rt) {
    const cases = [ours.filter(rt, N), plainCase(keepWithBranch), plainCase(keepWithoutBranch)];
    const [timing, plain, branchless] = await race(cases, 0);
    return [fasterBy(3, timing, plain), fasterBy(3, timing, branchless, 'a loop with no branch')];
  },

  'scatter-add': async (rt) =>
    fasterBy(1.7, ...(await race([ours['scatter-add'](rt, N), plainCase(scatter, SCATTER_BINS)], 1e-11))),

  async 'monte-carlo'(rt) {
    const cases = [ours['monte-carlo'](rt, N), { run: estimatePi, read: asPart }];
    return fasterBy(3, ...(await race(cases, SAMPLING_ERROR)), 'a Math.random loop');
  },

  async 'particle-in-cell'(rt) {
    const example = plasmaCase(rt, N);
    return fasterBy(
      2.5,
      ...(await race([example, plainPlasmaCase(example.plasma)], 1e-13)),
      'one pass over typed arrays',
    );
  },

  ...Object.fromEntries(Object.entries(ours).map(([name, caseOf]) => [`scaling-${name}`, scales(caseOf)])),
};
