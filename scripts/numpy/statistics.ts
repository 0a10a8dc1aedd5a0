/** The main entry's library functions beside NumPy's, and `groupBy` beside pandas. */
import assert from 'node:assert/strict';
import * as bs from '../../src/index.js';
import type { NDArray, Runtime } from '../../src/index.js';
import { assertClose, checkCases, type Case } from './evaluate.js';

type Numbers = NDArray<'float64'>;
type Dtype = Extract<bs.DType, string>;

const SETUP = `
import pandas as pd

def by_key(keys, values, how, skip):
    groups = pd.Series(values.astype("f8")).groupby(keys, dropna=False)
    result = groups.var(ddof=0) if how == "variance" else groups.std(ddof=0) if how == "std" else groups.agg(how)
    if not skip:
        gaps = groups.size() - groups.count()
        result = result + gaps if how == "count" else result.where(gaps == 0)
    return np.unique(keys), result.to_numpy("f8")
`;

/** What each kind of data makes of a number from 0 to 1. */
const KINDS = {
  spread: ['float64', (u) => Math.tan(3 * u - 1.5)],
  ties: ['float64', (u) => [-0, 0, 0.5, 0.5, -2.25, 7][Math.floor(6 * u)]],
  gaps: ['float64', (u) => (u < 0.1 ? NaN : Math.round(300 * u) / 7)],
  singles: ['float32', (u) => 100 * u - 30],
  bytes: ['int8', (u) => Math.floor(200 * u) - 100],
  sparse: ['int32', (u) => Math.floor(97 * u) * 1_000_003],
  wide: ['int64', (u) => 2n ** 62n + BigInt(Math.floor(50 * u))],
  flags: ['bool', (u) => u < 0.3],
  complex: ['complex64', (u) => ({ re: u, im: 1 / (u + 1) })],
} satisfies Record<string, [Dtype, (u: number) => unknown]>;
type Kind = keyof typeof KINDS;

const FLOATS: Kind[] = ['spread', 'ties', 'gaps', 'singles'];
const NUMBERS: Kind[] = [...FLOATS, 'bytes', 'sparse'];
const ORDERED: Kind[] = [...NUMBERS, 'wide', 'flags'];
const toleranceFor = (kind: Kind): number => (kind === 'singles' ? 1e-6 : 1e-13);

/** The same dtype and elements, but for the sign of a zero, which NumPy's sorts leave to chance. */
function assertEqual(actual: NDArray, expected: NDArray): void {
  assert.equal(actual.dtype, expected.dtype);
  assertClose(actual, expected);
  if (actual.dtype === 'int64') assert.deepEqual(actual.toTypedArray(), expected.toTypedArray());
}

export function checkStatistics(rt: Runtime): void {
  const rng = rt.rng(15);
  const cases: Case[] = [];
  const add = (name: string, inputs: Case['inputs'], numpy: string, verify: Case['verify']): void =>
    void cases.push({ name, inputs, numpy, verify });
  const addExact = (name: string, inputs: Case['inputs'], numpy: string, ours: () => NDArray): void =>
    add(name, inputs, numpy, (expected) => assertEqual(ours(), expected));

  /** With several axes, a transposed view that runs backwards and skips elements. */
  function sample(kind: Kind, shape: number[]): Numbers {
    const [dtype, valueAt] = KINDS[kind];
    const isDense = shape.length < 2;
    const stored = isDense ? shape : shape.with(0, 2 * shape[0]).toReversed();
    const uniform = bs.copy(rt.zeros(stored), rng.uniform(stored)).toTypedArray();
    const array = rt.array(Array.from(uniform, valueAt as never), { dtype, shape: stored });
    return (isDense ? array : array.transpose().view('::-2')) as Numbers;
  }
  const python = (axis: unknown): string =>
    Array.isArray(axis) ? `(${axis.join()},)` : `${(axis as number) ?? 'None'}`;

  for (const kind of ['spread', 'singles', 'wide', 'complex'] as const) {
    const a = sample(kind, [3, 7, 5]);
    for (const b of (['bytes', 'sparse', kind] as const).map((other) => sample(other, a.shape.slice()))) {
      for (const axis of [0, -1]) {
        const part = b.view('...', axis === 0 ? ':' : '1:3');
        addExact('concat', { a, part, axis }, 'np.concatenate([a, part, a], axis)', () =>
          bs.concat([a, part, a], { axis }),
        );
        addExact('stack', { a, b, axis }, 'np.stack([a, b], axis)', () => bs.stack([a, b], { axis }));
      }
    }
    for (const border of [0, 'edge', 'wrap', 'reflect', 'symmetric'] as const) {
      // Before 1.25, NumPy goes wrong when two unequal sides are wider than the array.
      for (const widths of [
        1,
        [0, 17],
        [
          [2, 1],
          [0, 0],
          [4, 3],
        ],
      ]) {
        addExact('pad', { a, widths, mode: border || 'constant' }, 'np.pad(a, widths, mode)', () =>
          bs.pad(a, widths, { border }),
        );
      }
    }
    for (const [shift, axis] of [
      [4],
      [-211],
      [2, 1],
      [
        [1, -9],
        [0, -1],
      ],
      [3, [1, 1]],
    ] as [number, number?][]) {
      addExact('roll', { a, shift }, `np.roll(a, shift, ${python(axis)})`, () => bs.roll(a, shift, { axis }));
    }
    for (const offset of [0, 2, -1, 9])
      addExact('diagonal', { a, offset }, 'a.diagonal(offset)', () => a.diagonal(offset));
    addExact('view', { a }, 'a[..., None, 1]', () => a.view('...', null, 1));
    addExact('view', { a }, 'a[None, 1:, ..., ::-2]', () => a.view(null, '1:', '...', '::-2'));
  }

  const q = [0, 0.013, 0.5, 2 / 3, 0.999, 1];
  for (const kind of NUMBERS) {
    const table = sample(kind, [3, 7, 13]);
    const reduced: [Numbers, (number | number[])?][] = [[sample(kind, [101])], [table, 1], [table, [0, 2]]];
    if (FLOATS.includes(kind)) reduced.push([sample(kind, [100_003])]);
    if (kind === 'gaps') reduced.push([sample(kind, [10_008, 3]), 0]);
    for (const [a, axis] of reduced) {
      for (const skipNaN of kind === 'gaps' ? [false, true] : [false]) {
        const [prefix, rest] = [skipNaN ? 'np.nan' : 'np.', `axis=${python(axis)}, keepdims=True`];
        const options = { axis, skipNaN, keepdims: true } as const;
        const close = (ours: () => NDArray) => (expected: NDArray) => {
          const actual = ours();
          assert.equal(actual.dtype, kind === 'singles' ? 'float32' : 'float64');
          assertClose(actual, expected, toleranceFor(kind));
        };
        add(
          'median',
          { a },
          `${prefix}median(a, ${rest})`,
          close(() => bs.median(a, options)),
        );
        // NumPy's own subtraction would wrap for bytes.
        add(
          'quantile',
          { a, q },
          `${prefix}quantile(a.astype('f8'), q, ${rest})`,
          close(() => bs.quantile(a, q, options)),
        );
        for (const name of skipNaN ? (['sum', 'mean', 'min', 'max', 'variance', 'std'] as const) : [])
          add(
            'skipNaN',
            { a },
            `${prefix}${name.replace('iance', '')}(a, ${rest})`,
            close(() => bs[name](a, options)),
          );
      }
    }
  }

  for (const kind of ORDERED) {
    const table = sample(kind, [5, 67, 3]);
    for (const axis of [0, 1, -1]) {
      addExact('sort', { table, axis }, 'np.sort(table, axis)', () => bs.sort(table.clone(), { axis }));
      addExact('argsort', { table, axis }, "np.argsort(table, axis, kind='stable').astype('i4')", () =>
        bs.argsort(table, { axis }),
      );
    }
    const sorted = bs.sort(sample(kind, [211]));
    for (const side of ['left', 'right'] as const) {
      const values = bs.concat([table.view(0, ':', 0), sorted]);
      addExact(
        'searchsorted',
        { sorted, values, side },
        "np.searchsorted(sorted, values, side).astype('i4')",
        () => bs.searchsorted(sorted, values, { side }),
      );
    }
    for (const a of [table, sample(kind, [20_011])]) {
      add(
        'unique',
        { a },
        'np.unique(a, return_inverse=True, return_counts=True)',
        (values, inverse, counts) => {
          const ours = bs.unique(a);
          assertEqual(ours.values, values);
          assertClose(ours.counts, counts);
          assertClose(ours.inverse, inverse.reshape(a.shape));
        },
      );
    }
  }

  const AGGREGATES = ['sum', 'mean', 'min', 'max', 'count', 'variance', 'std', 'median'] as const;
  const PAIRS: [Kind, Kind][] = [
    ['bytes', 'spread'],
    ['sparse', 'gaps'],
    ['gaps', 'singles'],
    ['wide', 'bytes'],
    ['ties', 'gaps'],
  ];
  for (const [keyKind, kind] of PAIRS) {
    for (const length of [307, 20_011]) {
      const [keys, a] = [sample(keyKind, [length]), sample(kind, [length, 1]).view(':', 0)];
      for (const how of AGGREGATES) {
        for (const skipNaN of kind === 'gaps' ? [false, true] : [false]) {
          add('groupBy', { keys, a, how, skipNaN }, 'by_key(keys, a, how, skipNaN)', (distinct, values) => {
            const ours = bs.groupBy(keys, a, how, { skipNaN });
            assertEqual(ours.keys, distinct);
            assertClose(ours.values, values, 10 * toleranceFor(kind));
          });
        }
      }
    }
  }

  for (const kind of FLOATS) {
    const [a, weights] = [sample(kind, [1009, 7]), sample('spread', [1009, 7])];
    add('histogram', { a, weights }, 'np.histogram(a, 13, (-3, 40), weights=weights)[0]', (expected) =>
      assertClose(bs.histogram(a, { bins: 13, range: [-3, 40], weights }), expected, 1e-12),
    );
  }
  checkCases(rt, cases, SETUP);
}
