/** The linear algebra, by LAPACK's residual tests, and against NumPy's results where the matrix determines them. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { complex, fill, index, map, matmul, NDArray, type DType, type Runtime } from '../../src/index.js';
import * as linalg from '../../src/library/linalg/index.js';
import { assertClose, checkCases, type Case } from './evaluate.js';

const MAX_RATIO = 30;
const DTYPES = ['float64', 'complex128', 'float32', 'complex64'] as const;

/** What NumPy makes of the result that comes first, or is named. Vectors' signs are free, so only residuals judge those. */
const REFERENCES = {
  solve: ['np.linalg.solve(a, b)'],
  inv: ['np.linalg.inv(a)'],
  det: ['np.linalg.det(a)'],
  cholesky: ['np.linalg.cholesky(a)'],
  qr: ['np.linalg.qr(a)[1]', 'r'],
  lstsq: ['each_lstsq(a, b)'],
  eigh: ['np.linalg.eigvalsh(a)', 'values'],
  svd: ['np.linalg.svd(a, compute_uv=False)', 's'],
} as const;

type Name = keyof typeof REFERENCES;
type Matrix = NDArray<'float64'>;

const SQUARE: Name[] = ['solve', 'inv', 'det', 'cholesky', 'eigh'];
const ANY_SHAPE: Name[] = ['qr', 'lstsq', 'svd'];

export function checkLinalg(rt: Runtime): void {
  const rng = rt.rng(15);
  const cases: Case[] = [];
  const isComplex = (dtype: DType): boolean => String(dtype).startsWith('complex');
  const noise = (shape: number[], dtype: DType = 'float64'): Matrix =>
    (isComplex(dtype)
      ? map((re, im) => complex.of(re, im), rng.normal(shape), rng.normal(shape))
      : map((value) => value, rng.normal(shape))
    ).astype(dtype) as Matrix;
  const entries = (shape: number[], at: (i: number, j: number) => number): Matrix =>
    map(at, index(shape, 0), index(shape, 1));
  const times = (a: Matrix, factor: number | Matrix): Matrix =>
    (isComplex(a.dtype) ? map(complex.scale, a as never, factor) : map((x, k) => x * k, a, factor)) as Matrix;

  /** Positive definite by its lower triangle, with other numbers in the upper one. */
  function withHeavyDiagonal(a: Matrix): Matrix {
    const heavy = a.clone();
    const diagonal = heavy.diagonal(0, -2, -1) as NDArray;
    fill(diagonal, 8 * Math.sqrt(a.shape.at(-1)!));
    return heavy;
  }

  /** With a `tolerance`, the result must also be near NumPy's. */
  function add(kind: string, name: Name, a: Matrix, tolerance?: number, columns = 3): void {
    const b = noise([...a.shape.slice(0, -1), columns], a.dtype);
    const operands = name === 'solve' || name === 'lstsq' ? { a, b } : { a };
    const given = (linalg[name] as (...operands: NDArray[]) => unknown)(...Object.values(operands));
    const isRecord = ['qr', 'eigh', 'svd'].includes(name);
    const results = (
      isRecord ? given : { x: given instanceof NDArray ? given : rt.array(given as number) }
    ) as Record<string, NDArray>;
    const inputs = { ...operands, ...results };
    const [reference, compared = 'x'] = REFERENCES[name];
    const ratios = name === 'det' ? '[]' : `${name}(${Object.keys(inputs).join()})`;
    cases.push({
      name: `${name} of ${kind}`,
      inputs,
      numpy: `np.array(${ratios}, float), ${tolerance === undefined ? 0 : reference}`,
      verify(residuals, expected) {
        for (const ratio of (residuals as Matrix).toTypedArray())
          assert(ratio < MAX_RATIO, `The scaled residuals are ${JSON.stringify(residuals)}.`);
        if (tolerance === undefined) return;
        if (name !== 'det') assert.equal(results[compared].dtype, expected.dtype);
        assertClose(results[compared].astype(expected.dtype), expected, tolerance);
      },
    });
  }

  function addAll(kind: string, a: Matrix, tolerance?: number, columns?: number): void {
    const isSquare = a.shape.at(-1) === a.shape.at(-2);
    for (const name of isSquare ? [...SQUARE, ...ANY_SHAPE] : ANY_SHAPE)
      add(kind, name, name === 'cholesky' ? withHeavyDiagonal(a) : a, tolerance, columns);
  }

  for (const dtype of DTYPES) {
    const tolerance = /32|x64/.test(dtype) ? 1e-6 : 1e-10;
    for (const n of [1, 2, 3, 4, 7, 33, 67])
      addAll(dtype, noise([n, n], dtype), tolerance, n === 67 ? 41 : 3);
    // prettier-ignore
    for (const shape of [[5, 1], [1, 5], [13, 7], [101, 37], [37, 101], [43, 41], [37, 3, 3], [2, 19, 5, 5], [3, 35, 35]])
      addAll(dtype, noise(shape, dtype), tolerance);
    addAll(`strided ${dtype}`, noise([74, 111], dtype).view('::-2', '::3').transpose(), tolerance);
  }
  addAll('large matrices', times(noise([293, 293]), 0.1), 1e-9, 1);
  addAll('large matrices', times(noise([131, 131], 'complex128'), 0.1), 1e-9, 1);
  addAll('large matrices', noise([9001, 19]), 1e-12, 17);
  addAll('integers', times(noise([11, 11]), 3).astype('int32') as never, undefined);

  for (const n of [3, 12, 47]) {
    const graded = entries([n, n], (i, j) => 10 ** (-(i + j) * 0.7));
    const hard = {
      Hilbert: entries([n, n], (i, j) => 1 / (i + j + 1)),
      graded: times(noise([n, n]), graded),
      'graded upwards': times(noise([n, n]), graded.view('::-1', '::-1')),
      Kahan: entries([n, n], (i, j) => 0.9 ** i * (i === j ? 1 : i < j ? -0.436 : 0)),
      Wilkinson: entries([n, n], (i, j) =>
        i === j ? Math.abs(i - 10) + 0.5 : Math.abs(i - j) === 1 ? 1 : 0,
      ),
    };
    for (const a of Object.values(hard))
      for (const name of ['solve', 'inv', 'eigh', ...ANY_SHAPE] as const)
        add('ill-conditioned matrices', name, a);
    add(
      'ill-conditioned matrices',
      'cholesky',
      entries([n, n], (i, j) => 1 / (i + j + 1) + (i === j ? 1e-14 : 0)),
    );

    const deficient = [
      matmul(noise([n + 20, 2]), noise([2, n])),
      matmul(noise([n, 2], 'complex128'), noise([2, n + 1], 'complex128')) as Matrix,
      entries([n, n], () => 1),
      entries([n, n], () => 0),
      entries([n, n], (i, j) => (j === i + 1 ? 1 : 0)),
      entries([n, n], (i, j) => (j === i + 1 || (i === j && i % 3 !== 1) ? 1 + i : 0)),
    ];
    for (const a of deficient) {
      add('rank-deficient matrices', 'qr', a);
      for (const name of a.shape[0] === a.shape[1] ? ['lstsq', 'svd', 'eigh'] : ['lstsq', 'svd'])
        add('rank-deficient matrices', name as Name, a, 1e-10);
    }

    for (const dtype of ['float64', 'complex128'] as const) {
      const a = withHeavyDiagonal(noise([n, n], dtype));
      for (const factor of [1e300, 1e-300])
        for (const name of [...SQUARE, ...ANY_SHAPE])
          if (name !== 'det') add('very large and small numbers', name, times(a, factor), 1e-12);
    }
  }
  checkCases(rt, cases, readFileSync(new URL('residuals.py', import.meta.url), 'utf8'));
}
