import { describe, expect, test } from 'vitest';
import {
  DTypeError,
  KernelError,
  MemoryError,
  ShapeError,
  along,
  explain,
  forEach,
  map,
  run,
  vec,
  kernel,
} from 'broadside';
import { cholesky, floydWarshall } from '../../bench/loops/programs.js';
import { expectError, expectSame, noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile();

/** Calls `fn` compiled and as JavaScript, each on operands of its own; twice, so that the second call is warm. */
function expectAsJavaScript(fn, makeOperands) {
  const [ours, theirs] = [makeOperands(), makeOperands()];
  for (let call = 0; call < 2; call++) {
    expect(run(fn, ...ours)).toEqual(fn(...theirs));
    expect(ours).toEqual(theirs);
  }
}

const runningSum = (a) => {
  for (let i = 1; i < a.length; i++) a[i] += a[i - 1];
};
const addTo = (to, from) => {
  for (let i = 0; i < to.length; i++) to[i] += from[i];
};

describe('typed arrays in loops', () => {
  test('only those that the function stores to are copied back', () => {
    const [x, y] = [noise(100), noise(100, 2)];
    for (let call = 0; call < 3; call++) {
      const { copies } = rt.stats();
      run(addTo, y, x);
      forEach(addTo, along(y, 0), along(x, 0));
      expect(rt.stats().copies - copies).toBe(6);
    }
    expectSame(
      y,
      noise(100, 2).map((value, i) => range(6).reduce((sum) => sum + x[i], value)),
    );
    expect(explain(run, addTo, y, x).text).toContain('Plain arrays copied in: 2. Copied back: 1.');
    expect(map((row, k) => row[k], along(x, 0), Uint8Array.of(7)).toArray()).toEqual([x[7]]);
  });

  test("views of one buffer see each other's writes, whatever their types", () => {
    for (const shift of [0, 1, 3, 40]) {
      const views = (x = noise(100)) => [x.subarray(shift, shift + 50), x.subarray(0, 50)];
      expectAsJavaScript(addTo, views);
      expectAsJavaScript(addTo, () => views().reverse());
    }
    const reinterpret = (single, bits) => {
      for (let i = 0; i < single.length; i++) {
        single[i] = i + 1;
        bits[4 * i + 3] ^= 128;
        single[i] *= 2;
      }
    };
    expectAsJavaScript(reinterpret, (x = new Float32Array(37)) => [x, new Uint8Array(x.buffer)]);
  });

  test('an operand that is returned is the one that was passed', async () => {
    const [typed, plain] = [Int8Array.of(1), [[1]]];
    expect(run((a) => a, typed)).toBe(typed);
    expect((await run.async((a, b) => ({ b }), typed, plain)).b).toBe(plain);
  });
});

describe('plain arrays in run', () => {
  const matrix = (row) => () => [
    range(20).map((i) => row(range(20).map((j) => (i === j ? 30 : 1 / (1 + i + j))))),
  ];

  test.each([
    ['typed arrays', (values) => Float64Array.from(values)],
    ['float32 arrays', (values) => Float32Array.from(values)],
    ['plain arrays', (values) => values],
  ])('an array of %s is updated in place', (_, row) => {
    expectAsJavaScript(cholesky, matrix(row));
    expectAsJavaScript(floydWarshall, matrix(row));
  });

  test('numbers, at any length and depth', () => {
    for (const length of [0, 1, 3, 4, 5, 256, 257, 5000])
      expectAsJavaScript(runningSum, () => [[...noise(length)]]);
    const cube = () => [range(2).map((i) => range(3).map((j) => [i, j, 7, 8]))];
    expectAsJavaScript((a) => (a[1][2][0] += a[0][1][1] * a[1][0][3]), cube);
    expectAsJavaScript(addTo, (x = [1, 2, 3]) => [x, x]);
  });

  test('booleans', () => {
    const sieve = (isPrime) => {
      for (let i = 2; i * i < isPrime.length; i++)
        if (isPrime[i]) for (let j = i * i; j < isPrime.length; j += i) isPrime[j] = false;
    };
    expectAsJavaScript(sieve, () => [Array(100).fill(true)]);
  });

  test('their copies are plain arrays too, even after the same call with a typed array', () => {
    const copies = (a) => [a.slice(1), a.map((v) => v > 2), a.filter((v) => v > 1)];
    expectAsJavaScript(copies, () => [Float64Array.of(3, 1, 2, 5, 4)]);
    expectAsJavaScript(copies, () => [[3, 1, 2, 5, 4]]);
    expectAsJavaScript(
      (a) => a.sort((p, q) => q - p),
      () => [[9, 10, 1]],
    );
  });

  test('a short one is a vector, and an array of objects is a value', () => {
    const scaled = kernel(
      (g, [first]) => vec.dot(g, g) * first.k,
      () => [vec],
    );
    expect(run(scaled, [1, 2, 3], [{ k: 2 }])).toBe(28);
    expect(run(scaled, [1, 2], [{ k: 2 }])).toBe(10);
  });

  test("the steps of a plan, and pending calls, see each other's writes", async () => {
    const [state, total] = [[[1, 1, 1]], [0, 0, 0]];
    const accumulate = kernel(
      (rows) => runningSum(rows[0]),
      () => [runningSum],
    );
    const plan = rt.plan(() => {
      run(accumulate, state);
      run(
        kernel(
          (to, rows) => addTo(to, rows[0]),
          () => [addTo],
        ),
        total,
        state,
      );
    });
    plan.run({ repeat: 2 });
    expect([state, total]).toEqual([[[1, 3, 6]], [2, 5, 9]]);
    state[0] = [1, 0, 0];
    await Promise.all([plan.runAsync(), run.async(runningSum, total)]);
    expect([state, total]).toEqual([[[1, 1, 1]], [3, 9, 19]]);
    state.push([0, 0, 0]);
    expectError(() => plan.run(), ShapeError, '[1, 3]', 'has 2 elements now');
  });

  test('what a copy could not stand for is refused, and nothing is written', () => {
    const corner = (a) => void (a[0][0] = 9);
    const row = [1, 2];
    const shared = new Float64Array(3);
    expectError(() => run(corner, [row, [3]]), ShapeError, '[2, 2]', '[1] has 1 elements', 'rt.ragged');
    expectError(() => run(corner, [row, 3]), ShapeError, '[1] is 3');
    expectError(() => run(corner, [row, new Float64Array(2)]), DTypeError, 'plain array', 'Float64Array');
    expectError(() => run(corner, [row, [3, '4']]), DTypeError, 'at 1 is "4"');
    expectError(() => run(runningSum, Array(3)), DTypeError, 'undefined', 'fill(0)');
    expectError(() => run(runningSum, Object.freeze([1, 2])), DTypeError, 'frozen');
    expectError(() => run(corner, [row, row]), MemoryError, 'Array.from');
    expectError(() => run(corner, [row], row), MemoryError, 'another operand');
    expectError(() => run(corner, [shared.subarray(0, 2), shared.subarray(1)]), MemoryError, 'another row');
    expectError(() => run((a) => void (a[0] = true), row), KernelError, 'holds numbers');
    expectError(() => run((a) => void (a[0] = 2), [false]), KernelError, 'holds booleans');
    expectError(() => run((a) => a.sort(), row), KernelError, 'as text');
    expectError(() => run((a) => a.push(1), row), KernelError, 'push');
    expect([row, [...shared]]).toEqual([
      [1, 2],
      [0, 0, 0],
    ]);
    expect(run((a) => a[1][1], [row, row])).toBe(2);
  });
});
