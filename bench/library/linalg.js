/** The rows of `broadside/linalg`. ml-matrix has only real float64, and takes a batch one matrix at a time. */
import { jaxJs, numpyTs, random } from './sides.js';

export const ENTRY = 'broadside/linalg';

/** `program(ml, matrices)` takes one matrix of each input, and returns a matrix, a list of numbers or a number. */
const mlMatrix = (program) => async (inputs) => {
  const ml = await import('ml-matrix');
  const count = inputs.a.shape.slice(0, -2).reduce((size, extent) => size * extent, 1);
  const matrixOf = ({ data, shape }, i) => {
    const [rows, columns] = [...shape.slice(-2), 1];
    return ml.Matrix.from1DArray(rows, columns, data.subarray(i * rows * columns, (i + 1) * rows * columns));
  };
  const batch = Array.from({ length: count }, (_, i) =>
    Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, matrixOf(input, i)])),
  );
  return {
    run: () => batch.map((matrices) => program(ml, matrices)),
    read: (results) => [results.flatMap((result) => result.to1DArray?.() ?? result)],
  };
};

/** Its `jit` cannot take a triangular solve, in the version that is measured. */
const jaxSolver = (program) => jaxJs(program, { jit: false });

/** Symmetric, with a diagonal that makes it positive definite. */
function definite(shape) {
  const input = random(shape);
  const { data } = input;
  const n = shape.at(-1);
  for (let at = 0; at < data.length; at += n * n) {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) data[at + j * n + i] = data[at + i * n + j];
      data[at + i * n + i] += 2 * Math.sqrt(n);
    }
  }
  return input;
}

/** Frees a side's other results, which it has computed too. */
function only(key, results) {
  for (const [name, result] of Object.entries(results)) if (name !== String(key)) result.dispose?.();
  return results[key];
}

const general = (shape, dtype) => ({ a: random(shape, { dtype }) });
const system = (shape, dtype) => ({
  ...general(shape, dtype),
  b: random(shape.length > 2 ? shape.with(-1, 1) : shape.slice(0, 1), { dtype, seed: 2 }),
});
const symmetric = (shape) => ({ a: definite(shape) });

const FUNCTIONS = {
  solve: {
    inputs: system,
    broadside: ({ solve }, { a, b }) => solve(a, b),
    peers: {
      'ml-matrix': mlMatrix((ml, { a, b }) => ml.solve(a, b)),
      'numpy-ts': numpyTs((np, { a, b }) => np.linalg.solve(a, b)),
      'jax-js': jaxSolver((np, { a, b }) => np.linalg.solve(a, b)),
    },
    python: { NumPy: 'np.linalg.solve(a, b)' },
  },
  inv: {
    inputs: general,
    broadside: ({ inv }, { a }) => inv(a),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => ml.inverse(a)),
      'numpy-ts': numpyTs((np, { a }) => np.linalg.inv(a)),
      'jax-js': jaxSolver((np, { a }) => np.linalg.inv(a)),
    },
    python: { NumPy: 'np.linalg.inv(a)' },
  },
  det: {
    inputs: general,
    broadside: ({ det }, { a }) => det(a),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => ml.determinant(a)),
      'numpy-ts': numpyTs((np, { a }) => np.linalg.det(a)),
      'jax-js': jaxJs((np, { a }) => np.linalg.det(a)),
    },
    python: { NumPy: 'np.linalg.det(a)' },
  },
  cholesky: {
    inputs: symmetric,
    broadside: ({ cholesky }, { a }) => cholesky(a),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => new ml.CholeskyDecomposition(a).lowerTriangularMatrix),
      'numpy-ts': numpyTs((np, { a }) => np.linalg.cholesky(a)),
      'jax-js': jaxJs((np, { a }) => np.linalg.cholesky(a, { symmetrizeInput: false })),
    },
    python: { NumPy: 'np.linalg.cholesky(a)' },
  },
  qr: {
    inputs: general,
    broadside: ({ qr }, { a }) => only('q', qr(a)),
    // The signs of its columns are free.
    comparable: (answer) => answer.map((part) => part.map(Math.abs)),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => new ml.QrDecomposition(a).orthogonalMatrix),
      'numpy-ts': numpyTs((np, { a }) => only('q', np.linalg.qr(a))),
    },
    python: { NumPy: 'np.linalg.qr(a)[0]' },
  },
  lstsq: {
    inputs: system,
    broadside: ({ lstsq }, { a, b }) => lstsq(a, b),
    peers: {
      'ml-matrix': mlMatrix((ml, { a, b }) => ml.solve(a, b)),
      'jax-js': jaxSolver((np, { a, b }) => np.linalg.lstsq(a, b.reshape([-1, 1]))),
    },
    python: { NumPy: 'np.linalg.lstsq(a, b, rcond=None)[0]' },
  },
  eigh: {
    inputs: symmetric,
    broadside: ({ eigh }, { a }) => only('values', eigh(a)),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => new ml.EVD(a, { assumeSymmetric: true }).realEigenvalues),
      'numpy-ts': numpyTs((np, { a }) => only('w', np.linalg.eigh(a))),
      'jax-js': jaxJs((np, { a }) => only(0, np.linalg.eigh(a))),
    },
    python: { NumPy: 'np.linalg.eigh(a)[0]' },
  },
  svd: {
    inputs: general,
    broadside: ({ svd }, { a }) => only('s', svd(a)),
    peers: {
      'ml-matrix': mlMatrix((ml, { a }) => new ml.SVD(a).diagonal),
      'numpy-ts': numpyTs((np, { a }) => only('s', np.linalg.svd(a, false))),
      'jax-js': jaxJs((np, { a }) => only(1, np.linalg.svd(a, { fullMatrices: false }))),
    },
    python: { NumPy: 'np.linalg.svd(a, full_matrices=False)[1]' },
  },
};

/** `shapeOf(size)` is that of the matrices. `peers` names those that take part, if not all do. */
function row(name, size, shapeOf, { dtype, peers, ...more } = {}) {
  const all = FUNCTIONS[name];
  return {
    ...all,
    size,
    inputs: (n) => all.inputs(shapeOf(n), dtype),
    tolerance: 1e-7,
    peers: peers ? Object.fromEntries(peers.map((peer) => [peer, all.peers[peer]])) : all.peers,
    ...more,
  };
}

const square = (n) => [n, n];
const tall = (columns) => (rows) => [rows, columns];
const batchOf = (n) => (count) => [count, n, n];
const cubic = (size) => ({ from: size / 10, time: 1000, memory: 100 });
const linear = (size) => ({ from: size / 10, time: 10, memory: 10 });

export const ROWS = {
  'matmul 1000': {
    size: 1000,
    inputs: (n) => general([n, n]),
    broadside: ({ matmul }, { a }) => matmul(a, a),
  },
  'solve 1000': row('solve', 1000, square, { growth: cubic(1000) }),
  'solve 100': row('solve', 100, square),
  // numpy-ts solves no batch.
  'solve 10^6 of 3×3': row('solve', 1e6, batchOf(3), { peers: ['jax-js'], growth: linear(1e6) }),
  'solve 10^4 of 8×8': row('solve', 1e4, batchOf(8), { peers: ['ml-matrix', 'jax-js'] }),
  'inv 500': row('inv', 500, square),
  'det 10^5 of 4×4': row('det', 1e5, batchOf(4)),
  'cholesky 1000': row('cholesky', 1000, square, { growth: cubic(1000) }),
  'qr 500': row('qr', 500, square, { growth: cubic(500) }),
  // numpy-ts takes too long over the first of these, and runs out of memory in the second.
  'lstsq 2000×200': row('lstsq', 2000, tall(200)),
  'lstsq 10^5×10': row('lstsq', 1e5, tall(10), { growth: linear(1e5) }),
  // numpy-ts takes many seconds here.
  'eigh 300': row('eigh', 300, square, { peers: ['ml-matrix', 'jax-js'], growth: cubic(300) }),
  'eigh 10^4 of 3×3': row('eigh', 1e4, batchOf(3)),
  'svd 300': row('svd', 300, square, { growth: cubic(300) }),
};

export const TARGETS = [
  {
    name: "solve at n = 1,000, as a share of matmul's flop rate",
    rows: ['solve 1000', 'matmul 1000'],
    least: 0.5,
    // They take 2n³/3 and 2n³ operations.
    value: (solve, matmul) => matmul.ours.median / 3 / solve.ours.median,
  },
  {
    name: '10^6 systems of 3×3, against NumPy',
    rows: ['solve 10^6 of 3×3'],
    least: 5,
    value: ({ ours, python }) => python.NumPy?.median / ours.median,
  },
];
