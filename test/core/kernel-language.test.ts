import { assign, index, kernel, lazy, map, whole } from 'broadside';
import { describe, expect, test } from 'vitest';
import { CLOSE, EXACT, FRACTIONS } from './kernel-programs.js';
import { NUMBERS, expectAsJavaScript, rt } from './kernel-support.js';
import { SYNTAX } from './kernel-syntax.js';

const { fround } = Math;

describe('syntax', () => {
  test.each(Object.entries(SYNTAX))('a kernel with %s equals JavaScript', (_, fn) => expectAsJavaScript(fn));

  test('object rest leaves out the fields that were taken', () => {
    expectAsJavaScript((x, y) => {
      const { a, ...others } = { a: x, b: y, c: 1 };
      return { ...others, sum: a + others.b };
    });
  });

  test('every function of Math but random compiles', () => {
    const x = [0.25, 0.5, 0.75, 1.5, 2];
    for (const name of Object.getOwnPropertyNames(Math)) {
      if (typeof Math[name] !== 'function' || name === 'random' || name === 'sumPrecise') continue;
      const actual = map(Math[name], rt.array(x), 1.25).toArray();
      const expected = x.map((value) => Math[name](value, 1.25));
      expect(actual, name).toEqual(
        expected.map((value) => (isNaN(value) ? value : expect.closeTo(value, 13))),
      );
    }
  });
});

describe('programs', () => {
  test.each(Object.entries(EXACT))('%s equals JavaScript', (_, fn) => expectAsJavaScript(fn, FRACTIONS));

  test.each(Object.entries(CLOSE))('%s is close to JavaScript', (_, fn) => {
    expectAsJavaScript(fn, FRACTIONS, 'float64', (u, v) => expect.closeTo(fn(u, v), 11));
  });

  test('a binary search over whole() finds each lower bound', () => {
    const sorted = Array.from({ length: 100 }, (_, i) => i * i);
    const keys = Array.from({ length: 5001 }, (_, i) => 2 * i - 50);
    const search = (key, table) => {
      let [low, high] = [0, table.shape[0]];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (table.get(middle) < key) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    expect(map(search, rt.array(keys), whole(rt.array(sorted))).toArray()).toEqual(
      keys.map((key) => sorted.filter((value) => value < key).length),
    );
  });
});

describe('integers', () => {
  const INT32 = [0, 1, -1, 2, -7, 46341, 65536, 2 ** 30, 2 ** 31 - 1, -(2 ** 31), 1 - 2 ** 31];
  const all = (x, y) => [
    x + y,
    x - y,
    x * y,
    x / y,
    x % y,
    -x,
    Math.abs(x),
    (x * y) | 0,
    x >>> y,
    Math.min(-x, y),
  ];

  test('int32 arithmetic neither wraps nor loses −0', () => expectAsJavaScript(all, INT32, 'int32'));
  test('uint32 elements are never negative', () =>
    expectAsJavaScript(
      all,
      INT32.map((x) => x >>> 0),
      'uint32',
    ));
  test('int8 arithmetic does not wrap at 8 bits', () =>
    expectAsJavaScript(all, [0, 1, -1, 127, -128], 'int8'));

  test('a power of whole numbers is exact where a number can hold it', () => {
    const whole = Array.from({ length: 14 }, (_, i) => i);
    expectAsJavaScript(
      (x, y) => x ** y,
      whole,
      'int32',
      (x, y) => Number(BigInt(x) ** BigInt(y)),
    );
  });

  test('a total that outgrows int32 in a loop stays exact', () => {
    expectAsJavaScript(
      (x, y) => {
        let total = x;
        for (let i = 0; i < (y & 7); i++) total += x;
        return total;
      },
      INT32,
      'int32',
    );
  });

  test.each([
    ['int32', Int32Array],
    ['uint32', Uint32Array],
    ['int16', Int16Array],
    ['uint8', Uint8Array],
    ['uint8c', Uint8ClampedArray],
    ['float32', Float32Array],
  ])('a store into %s converts as a typed array does', (dtype, TypedArray) => {
    const out = assign(rt.zeros([NUMBERS.length], dtype), (x) => x, rt.array(NUMBERS));
    expect(out.toArray()).toEqual([...TypedArray.from(NUMBERS)]);
  });
});

describe('float32', () => {
  const values = [0.1, 0.7, 1 / 3, 16777216, -2.3, 1e-3, 5].map(fround);
  const x = rt.array(values, { dtype: 'float32' });
  const filled = (value, dtype) => rt.full([values.length], value, dtype);
  const expectResult = (result, dtype, oracle) => {
    expect(result.dtype).toBe(dtype);
    expect(result.toArray()).toEqual(values.map(oracle));
  };

  test('each step is rounded', () => {
    const oracle = (a, b) => fround(fround(fround(a * b) + a) / fround(Math.sqrt(Math.abs(b))));
    expectAsJavaScript((a, b) => (a * b + a) / Math.sqrt(Math.abs(b)), values, 'float32', oracle);
  });

  test('literals, scalar operands and narrow integers follow float32', () => {
    expectResult(
      map((a) => a * 0.1, x),
      'float32',
      (a) => fround(a * fround(0.1)),
    );
    expectResult(
      map((a, k) => a * k, x, 0.1),
      'float32',
      (a) => fround(a * fround(0.1)),
    );
    expectResult(
      map((a, k) => a / k, x, filled(3, 'int16')),
      'float32',
      (a) => fround(a / 3),
    );
  });

  test('scalars meet one another in float64 first', () => {
    expectResult(
      map((a, k) => a * (k - 1), x, 1 + 2 ** -40),
      'float32',
      (a) => a * 2 ** -40,
    );
  });

  test.each(['float64', 'int32', 'uint32'])('a %s element makes the operation float64', (dtype) => {
    expectResult(
      map((a, k) => a / k, x, filled(3, dtype)),
      'float64',
      (a) => a / 3,
    );
  });

  test('a literal is rounded before it is compared', () => {
    expectResult(
      map((a) => a === 0.1, x),
      'bool',
      (a) => a === fround(0.1),
    );
  });

  test('an accumulator that starts as a literal becomes float32', () => {
    const repeated = (a, count) => {
      let total = 0;
      for (let i = 0; i < count; i++) total += a;
      return total;
    };
    expectResult(map(repeated, x, 50), 'float32', (a) =>
      Array(50)
        .fill(a)
        .reduce((sum) => fround(sum + a)),
    );
  });

  test('counters and indices stay exact past 2^24', () => {
    const count = (a) => {
      let i = 16777210;
      while (i <= a) i++;
      return i;
    };
    expectResult(map(count, x), 'float64', count);
    expectResult(
      map((a, i) => a + i, x, index(x.shape)),
      'float64',
      (a, i) => a + i,
    );
  });

  test('a fused kernel gives what an array in between would', () => {
    expectResult(
      map(
        (a) => a * 3,
        lazy((a) => a / 7, x),
      ),
      'float32',
      (a) => fround(fround(a / 7) * 3),
    );
  });
});

describe('outer values', () => {
  const x = rt.array([1, 2, 3, 4, 5]);
  const expectCurrent = (fn) =>
    expect(map(fn, x).toArray()).toEqual([1, 2, 3, 4, 5].map((value) => fn(value)));

  test('new numbers are read at each call, and compile nothing', () => {
    let gain = 2;
    const options = { offsets: [1, 2], flip: false };
    const helper = kernel(
      (value) => value * gain,
      () => [gain],
    );
    const fn = kernel(
      (value) => (options.flip ? -1 : 1) * helper(value) + options.offsets[1],
      () => [helper, options],
    );
    expectCurrent(fn);
    const { compiles } = rt.stats();
    [gain, options.offsets, options.flip] = [-0.5, [0, 7], true];
    expectCurrent(fn);
    expect(rt.stats().compiles).toBe(compiles);
  });

  test('a value whose form changes is compiled anew, also in a warm call', () => {
    let setting;
    const fn = kernel(
      (value) => {
        if (setting === null) return -value;
        if (Array.isArray(setting)) return setting.reduce((sum, term) => sum * value + term, 0);
        return value + (setting.offset ?? 100) * (setting.shape?.(value) ?? 1);
      },
      () => [setting],
    );
    const out = rt.zeros([5]);
    const forms = [null, [1, 2], [1, 2, 3], {}, { offset: 1 }, { offset: true }];
    for (setting of [
      ...forms,
      { shape: (t) => t * t },
      { shape: (t) => -t },
      { shape: Math.sqrt },
      ...forms,
    ]) {
      for (let round = 0; round < 3; round++)
        expect(assign(out, fn, x).toArray()).toEqual([1, 2, 3, 4, 5].map((value) => fn(value)));
    }
  });

  test('a spread sees a field that was added since the last call', () => {
    const extra = { a: 1 };
    const fn = kernel(
      (value) => ({ value, ...extra }),
      () => [extra],
    );
    expectCurrent(fn);
    extra.b = 2;
    expectCurrent(fn);
  });

  test('closures with one text keep their own values', () => {
    const scaler = (factor) =>
      kernel(
        (value) => value * factor,
        () => [factor],
      );
    const compose = (f, g) =>
      kernel(
        (value) => f(g(value)),
        () => [f, g],
      );
    expectCurrent(scaler(2));
    expectCurrent(scaler(3));
    expectCurrent(compose(compose(scaler(5), scaler(7)), scaler(11)));
  });

  test('a typed array can be read, and mapped into one that converts its elements', () => {
    let weights = [200, 100];
    const doubled = kernel(
      (value) => weights.map((weight) => weight * value)[0],
      () => [weights],
    );
    expectCurrent(doubled);
    weights = Uint8Array.from(weights);
    expectCurrent(doubled);
    expectCurrent(
      kernel(
        (value) => weights.reduce((sum, weight) => sum * value + weight),
        () => [weights],
      ),
    );
    expectCurrent(
      kernel(
        (value) => Array.from(weights)[value & 1] + Array.isArray(weights),
        () => [weights],
      ),
    );
  });

  test('a listed class gives its static members', () => {
    class Planet {
      static gravity = 9.8;
      static weigh(mass) {
        return mass * this.gravity;
      }
    }
    expectCurrent(
      kernel(
        (value) => Planet.weigh(value) + Planet.gravity,
        () => [Planet],
      ),
    );
  });

  test('calling one function of a listed object reads none of its other members', () => {
    let reads = 0;
    const library = {
      double: (value) => 2 * value,
      get other() {
        return ++reads;
      },
    };
    expectCurrent(
      kernel(
        (value) => library.double(value),
        () => [library],
      ),
    );
    expect(reads).toBe(0);
  });
});
