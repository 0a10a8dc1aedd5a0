/** The rows of the main entry's shapes and statistics. jax-js has no quantiles, groups or searches. */
import * as byHand from './by-hand.js';
import { jaxJs, numpyTs, random } from './sides.js';

export const ENTRY = 'broadside';

const PERCENTILES = [0.05, 0.25, 0.5, 0.75, 0.95];
const linearTo = (size) => ({ from: size / 10, time: 10, memory: 10 });
const wholeBelow = (limit, length) =>
  random([length], { dtype: 'int32', seed: 2, valueAt: (u) => Math.floor(u * limit) });

/** `program` returns a flat array, or a list of them. */
const typed = (program) => (inputs) => {
  const arrays = Object.fromEntries(Object.entries(inputs).map(([name, { data }]) => [name, data]));
  return { run: () => program(arrays), read: (result) => (result[0].length ? result : [result]) };
};

/** Its functions want plain arrays. */
const simpleStatistics =
  (program) =>
  async ({ x }) => {
    const [ss, values] = [await import('simple-statistics'), Array.from(x.data)];
    return { run: () => program(ss, values), read: (result) => [[result].flat()] };
  };

/** `program` returns a table, whose columns are the answer. */
const arquero = (program) => async (inputs) => {
  const aq = await import('arquero');
  const table = aq.table(Object.fromEntries(Object.entries(inputs).map(([name, { data }]) => [name, data])));
  return {
    run: () => program(table, aq.op),
    read: (result) => result.columnNames().map((name) => result.array(name)),
  };
};

const pandas = (run, columns = 'x=x') => ({
  setup: `import pandas as pd\ntable = pd.DataFrame(dict(${columns}))\ndef parts(s): return s.index.values, s.values`,
  run,
});

const COUNTED = 'counts = np.bincount(k); used = np.flatnonzero(counts)';
const NUMPY_GROUPS = {
  mean: `${COUNTED}; return used, np.bincount(k, x)[used] / counts[used]`,
  hashed:
    'keys, codes = np.unique(k, return_inverse=True); return keys, np.bincount(codes, x) / np.bincount(codes)',
};

function groupRow(size, keysFor, aggregate, numpy, more) {
  return {
    size,
    inputs: (n) => ({ k: keysFor(n), x: random([n]) }),
    broadside: ({ groupBy }, { k, x }) => Object.values(groupBy(k, x, aggregate)),
    peers: {
      'by hand': typed(({ k, x }) => (aggregate === 'max' ? byHand.groupMaxima : byHand.groupMeans)(k, x)),
      Arquero: arquero((table, op) =>
        table
          .groupby('k')
          .rollup({ x: op[aggregate]('x') })
          .orderby('k'),
      ),
    },
    python: {
      ...(numpy && { NumPy: { setup: `def grouped(): ${numpy}`, run: 'grouped()' } }),
      pandas: pandas(`parts(table.groupby('k').x.${aggregate}())`, 'k=k, x=x'),
    },
    ...more,
  };
}

const fractional = (n) => random([n], { seed: 2, valueAt: (u) => Math.floor(u * 5000) / 7 });

export const ROWS = {
  'median 10^7': {
    size: 1e7,
    inputs: (n) => ({ x: random([n]) }),
    broadside: ({ median }, { x }) => median(x),
    peers: {
      'by hand': typed(({ x }) => byHand.quantiles(x, x.length, [0.5])),
      'simple-statistics': simpleStatistics((ss, x) => ss.median(x)),
      'numpy-ts': numpyTs((np, { x }) => np.median(x)),
    },
    python: { NumPy: 'np.median(x)', pandas: pandas('table.x.median()') },
    growth: linearTo(1e7),
  },
  'five quantiles 10^6': {
    size: 1e6,
    inputs: (n) => ({ x: random([n]) }),
    broadside: ({ quantile }, { x }) => quantile(x, PERCENTILES),
    peers: {
      'by hand': typed(({ x }) => byHand.quantiles(x, x.length, PERCENTILES)),
      'simple-statistics': simpleStatistics((ss, x) => ss.quantile(x, PERCENTILES)),
      Arquero: async (inputs) => {
        const each = (op) => Object.fromEntries(PERCENTILES.map((q) => [`q${q}`, op.quantile('x', q)]));
        const { run, read } = await arquero((table, op) => table.rollup(each(op)))(inputs);
        return { run, read: (result) => [read(result).flat()] };
      },
    },
    python: { NumPy: `np.quantile(x, [${PERCENTILES}])` },
  },
  'median of 10^4 rows of 101': {
    size: 1e4,
    inputs: (n) => ({ x: random([n, 101]) }),
    broadside: ({ median }, { x }) => median(x, { axis: 1 }),
    peers: {
      'by hand': typed(({ x }) => byHand.quantiles(x, 101, [0.5])),
      'numpy-ts': numpyTs((np, { x }) => np.median(x, 1)),
    },
    python: { NumPy: 'np.median(x, 1)' },
  },
  'groupBy mean 10^7, 10^3 keys': groupRow(1e7, (n) => wholeBelow(1000, n), 'mean', NUMPY_GROUPS.mean, {
    growth: linearTo(1e7),
  }),
  'groupBy max 10^6, 10^3 keys': groupRow(1e6, (n) => wholeBelow(1000, n), 'max'),
  'groupBy mean 10^6, float keys': groupRow(1e6, fractional, 'mean', NUMPY_GROUPS.hashed),
  'unique 10^6, 10^5 values': {
    size: 1e6,
    inputs: (n) => ({ x: wholeBelow(n / 10, n) }),
    broadside: ({ unique }, { x }) => Object.values(unique(x)),
    peers: {
      'by hand': typed(({ x }) => byHand.unique(x)),
      'numpy-ts': numpyTs((np, { x }) => {
        const { values, counts, inverse } = np.unique(x, false, true, true);
        return [values, counts, inverse];
      }),
    },
    python: {
      NumPy: '(lambda values, inverse, counts: (values, counts, inverse))(*np.unique(x, False, True, True))',
    },
    growth: linearTo(1e6),
  },
  'searchsorted 10^6 in 10^5': {
    size: 1e6,
    inputs: (n) => ({ sorted: random([1e5], { valueAt: (u, i) => (i + u) / 5e4 - 1 }), x: random([n]) }),
    broadside: ({ searchsorted }, { sorted, x }) => searchsorted(sorted, x),
    peers: {
      'by hand': typed(({ sorted, x }) => byHand.searchsorted(sorted, x)),
      'numpy-ts': numpyTs((np, { sorted, x }) => np.searchsorted(sorted, x)),
    },
    python: { NumPy: 'np.searchsorted(sorted, x)' },
    growth: linearTo(1e6),
  },
  'sort 10^3 rows of 10^3': {
    size: 1000,
    inputs: (n) => ({ x: random([n, 1000]) }),
    broadside: ({ sort }, { x }, rt) => sort(x, { axis: 1, out: rt.zeros(x.shape) }),
    peers: {
      'by hand': typed(({ x }) => byHand.sortedRows(x, 1000)),
      'numpy-ts': numpyTs((np, { x }) => np.sort(x, 1)),
      'jax-js': jaxJs((np, { x }) => np.sort(x, 1)),
    },
    python: { NumPy: 'np.sort(x, 1)' },
  },
  'mean with skipNaN 10^6': {
    size: 1e6,
    inputs: (n) => ({ x: random([n], { valueAt: (u) => (u < 0.05 ? NaN : u) }) }),
    broadside: ({ mean }, { x }) => mean(x, { skipNaN: true }),
    peers: {
      'by hand': typed(({ x }) => byHand.meanOfNumbers(x)),
      'numpy-ts': numpyTs((np, { x }) => np.nanmean(x)),
      'jax-js': jaxJs((np, { x }) => np.nanmean(x)),
    },
    python: { NumPy: 'np.nanmean(x)', pandas: pandas('table.x.mean()') },
  },
  'histogram with weights 10^6': {
    size: 1e6,
    inputs: (n) => ({ x: random([n]), weights: random([n], { seed: 2 }) }),
    broadside: ({ histogram }, { x, weights }) => histogram(x, { bins: 256, range: [-1, 1], weights }),
    peers: {
      'by hand': typed(({ x, weights }) => byHand.weightedHistogram(x, weights, 256)),
      'numpy-ts': numpyTs((np, { x, weights }) => np.histogram(x, 256, [-1, 1], false, weights)[0]),
    },
    python: { NumPy: 'np.histogram(x, 256, (-1, 1), weights=weights)[0]' },
  },
  'concat 2 of 10^6': {
    size: 1e6,
    inputs: (n) => ({ x: random([n]), y: random([n], { seed: 2 }) }),
    broadside: ({ concat }, { x, y }) => concat([x, y]),
    peers: {
      'by hand': typed(({ x, y }) => byHand.concat(x, y)),
      'numpy-ts': numpyTs((np, { x, y }) => np.concatenate([x, y])),
      'jax-js': jaxJs((np, { x, y }) => np.concatenate([x, y])),
    },
    python: { NumPy: 'np.concatenate([x, y])' },
  },
  'pad 10^3 by 10^3': {
    size: 1000,
    inputs: (n) => ({ x: random([n, n]) }),
    broadside: ({ pad }, { x }) => pad(x, 2),
    peers: {
      'by hand': typed(({ x }) => byHand.pad(x, 1000, 2)),
      'numpy-ts': numpyTs((np, { x }) => np.pad(x, 2)),
      'jax-js': jaxJs((np, { x }) => np.pad(x, 2)),
    },
    python: { NumPy: 'np.pad(x, 2)' },
  },
};

export const TARGETS = ['median 10^7', 'groupBy mean 10^7, 10^3 keys'].map((row) => ({
  name: `${row}, against the faster of NumPy and pandas`,
  rows: [row],
  least: 2,
  value: ({ ours, python }) =>
    Object.values(python).reduce((best, { median }) => (median >= best ? best : median), NaN) / ours.median,
}));
