/** What all of the main entry's library functions have in common. */
import { describe, expect, test } from 'vitest';
import {
  ShapeError,
  concat,
  copy,
  groupBy,
  lazy,
  median,
  pad,
  quantile,
  roll,
  searchsorted,
  stack,
  unique,
} from 'broadside';
import { expectError, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });
const DATA = [4, 1, 4, 2];

/** Each function, its arguments before the options, and what it makes of `DATA`. */
const SHAPED = [
  [concat, (x) => [[x, x]], {}, [...DATA, ...DATA]],
  [stack, (x) => [[x]], {}, [DATA]],
  [pad, (x) => [x, [0, 1]], { border: 'reflect' }, [...DATA, 4]],
  [roll, (x) => [x, -1], {}, [1, 4, 2, 4]],
  [median, (x) => [x], { keepdims: true }, [3]],
  [quantile, (x) => [x, [0, 0.25]], {}, [1, 1.75]],
  [searchsorted, (x) => [Float64Array.of(1, 3), x], {}, [2, 0, 2, 1]],
];
const UNSHAPED = [
  [unique, (x) => [x], {}, { values: [1, 2, 4], counts: [1, 1, 2], inverse: [2, 0, 2, 1] }],
  [groupBy, (x) => [x, x, 'sum'], {}, { keys: [1, 2, 4], values: [1, 2, 8] }],
];
const named = (cases) => cases.map((one) => [one[0].name, ...one]);
const plain = (result) => JSON.parse(JSON.stringify(result));

describe.each(named([...SHAPED, ...UNSHAPED]))('%s', (_, fn, argumentsFor, options, expected) => {
  const sources = () => [
    rt.array(DATA),
    rt.array(DATA.toReversed().flatMap((x) => [0, x])).view('::-2'),
    lazy((x) => x - 1, rt.array(DATA.map((x) => x + 1))),
    Float64Array.from(DATA),
  ];

  test('takes arrays, views, lazy sources and typed arrays, blocking and async', async () => {
    for (const source of sources()) {
      expect(plain(fn(...argumentsFor(source), options))).toEqual(expected);
      expect(plain(await fn.async(...argumentsFor(source), options))).toEqual(expected);
    }
  });

  test('leaves no memory behind, also when it is aborted', async () => {
    const args = argumentsFor(rt.array(DATA));
    const round = async () => {
      rt.scope(() => void fn(...args, options));
      await expect(fn.async(...args, { ...options, signal: AbortSignal.abort() })).rejects.toThrow(/abort/i);
      return rt.stats().bytesInUse;
    };
    const first = await round();
    expect(await round()).toBeLessThanOrEqual(first);
  });
});

describe.each(named(SHAPED))('%s', (_, fn, argumentsFor, options, expected) => {
  const { shape } = rt.array(expected);

  test('writes to a view of another dtype, and refuses a wrong shape', () => {
    const out = rt.zeros([...shape, 2], 'float32').view('...', 1);
    const args = argumentsFor(rt.array(DATA));
    expect(fn(...args, { ...options, out })).toBe(out);
    expect(out.toArray()).toEqual(expected);
    expectError(() => fn(...args, { ...options, out: rt.zeros([11]) }), ShapeError);
  });

  test('reads its source afresh in each run of a plan', () => {
    const [x, out] = [rt.zeros([4]), rt.zeros(shape)];
    const plan = rt.plan(() => void fn(...argumentsFor(x), { ...options, out }));
    plan.run();
    copy(x, rt.array(DATA));
    plan.run();
    expect(out.toArray()).toEqual(expected);
  });
});
