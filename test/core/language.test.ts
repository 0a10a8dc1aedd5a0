import { assign, createRuntime, kernel, KernelError, lazy, map, mean, run, sum } from 'broadside';
import { describe, expect, test } from 'vitest';
import { errorOf, rt } from './kernel-support.js';
import { asKernel, expectSame, INPUTS } from './language-support.js';

const x = rt.array(INPUTS);
const each = (cases) => test.each(Object.entries(cases))('%s', (_, fn) => expectSame(fn));

describe('strings, types and options', () => {
  each({
    'constant strings are compared, joined and used as keys': (x) => {
      const mode = `${'ab'}s`.toUpperCase().toLowerCase();
      return (
        { abs: Math.abs, neg: (v) => -v }[mode](x) +
        mode.length +
        ('b' < 'c') +
        Number('2.5') +
        +/^a/.test(mode)
      );
    },
    'a branch chooses among constant strings': (x) => {
      let size;
      if (x > 3) size = 'large';
      else if (x > 0) size = 'small';
      switch (size) {
        case 'large':
          return size.length;
        case undefined:
          return -1;
        default:
          return { small: 7 }[size];
      }
    },
    'a branch chooses among functions': (x) => {
      let f = Math.abs;
      for (let i = 0; i < x; i++) f = i % 2 ? Math.floor : Math.ceil;
      return f(x) + [Math.sign, Math.round][+(x > 1)](x);
    },
    'typeof names every type': (x) =>
      [x, x > 0, 'a', null, undefined, [x], () => x, 1n].map(
        (v) => (typeof v).length + (typeof v).charCodeAt(0),
      ),
    'typeof follows a branch': (x) => {
      const v = x > 2 ? x : x > 0 ? null : undefined;
      return typeof v === 'number' ? v : typeof v === 'object' ? -1 : -2;
    },
    'options may be left out': (x) => {
      const scale = (v, options = {}) =>
        (options.clamp ? Math.min(v, 1) : v) * (options.by || 2) + +('by' in options);
      return scale(x) + scale(x, { clamp: true }) + scale(x, { by: 3 });
    },
    'an object may gain a field on one path': (x) => {
      const colour = { l: x };
      if (x > 0) colour.h = 2 * x;
      return 'h' in colour ? colour.h : (colour.h ?? -1);
    },
    'keys are listed as JavaScript lists them': (x) => {
      const o = { b: x, a: 2, 1: 3, gone: 4 };
      delete o.gone;
      let total = Object.keys(o).length;
      for (const key in o) total = 3 * total + o[key];
      return total + Object.values(o)[0] + o.hasOwnProperty.call(o, 'a');
    },
    'objects are compared by identity': (x) => {
      const [a, b] = [{ x }, { x }];
      return [a === b, a === [a][0], [b, a].indexOf(a)].map(Number);
    },
    'parseInt and parseFloat take numbers': (x) => [parseInt(x * 1.5), parseFloat(x), parseInt('ff', 16)],
  });

  test('a string in an operand or an option chooses the code, and a change is seen', () => {
    const shape = (v, mode, { sign }) => (mode === 'square' ? v * v : v) * (sign === 'minus' ? -1 : 1);
    for (const [mode, sign] of [
      ['square', 'plus'],
      ['line', 'plus'],
      ['line', 'minus'],
    ])
      expect(map(shape, x, mode, { sign }).toArray()).toEqual(INPUTS.map((v) => shape(v, mode, { sign })));
  });

  test('a branch that outer values rule out may hold anything, until they change', () => {
    const settings = { debug: false, level: 1 };
    const fn = (x) => {
      if (settings.debug || settings.level * 2 > 10) console.log(`x is ${x}`);
      return x * settings.level;
    };
    expectSame(fn, { settings });
    const { compiles } = rt.stats();
    settings.level = 2;
    expectSame(fn, { settings });
    expect(rt.stats().compiles).toBe(compiles);
    settings.level = 6;
    expect(errorOf(() => expectSame(fn, { settings })).message).toContain('console');
  });

  test.each([
    '(x) => (x > 0 ? "a" : "b")',
    '(x) => String(x).length',
    '(x) => +`${x}`',
    '(x) => +/1/.test(x)',
  ])('%s needs a string that depends on the data', (text) =>
    expect(errorOf(() => map(asKernel(text), x)).message).toContain('strings that depend on the data'),
  );
});

describe('classes and prototypes', () => {
  each({
    'a class has fields, private members, accessors, statics and a base': (x) => {
      class Shape {
        static made = 0;
        #scale = 2;
        constructor(size) {
          this.size = size;
          Shape.made++;
        }
        #twice() {
          return this.#scale * this.size;
        }
        get width() {
          return this.#twice();
        }
        set width(width) {
          this.size = width / this.#scale;
        }
        area() {
          return this.width ** 2;
        }
      }
      class Ring extends Shape {
        hole = 1;
        constructor(size) {
          super(size + 1);
        }
        area() {
          return super.area() - this.hole;
        }
      }
      const ring = new Ring(x);
      if (x > 1) ring.width = 3;
      return [
        ring.area(),
        +(ring instanceof Shape),
        +(new Shape(1) instanceof Ring),
        Shape.made,
        Object.keys(ring).length,
      ];
    },
    'a function is a constructor, with a prototype': (x) => {
      function Point(v) {
        if (!(this instanceof Point)) return new Point(v);
        this.v = v;
      }
      Point.prototype.valueOf = function () {
        return 2 * this.v;
      };
      return Point(x) + new Point(1) + Object.create({ k: 5 }).k;
    },
    'arguments are counted, sliced and applied': (x) => {
      function most() {
        // eslint-disable-next-line prefer-rest-params
        return Math.max.apply(null, Array.prototype.slice.call(arguments, 1)) + arguments.length;
      }
      return most(100, x, 2) + most.bind(null, 0)(x);
    },
    'a literal has getters': (x) => ({
      ...{
        a: x,
        get b() {
          return 2 * this.a;
        },
      },
    }),
  });

  test('outer classes are constructed, and outer instances are read anew at each call', () => {
    class Base {
      constructor(k) {
        this.k = k;
      }
      get double() {
        return 2 * this.k;
      }
      apply(v) {
        return v * this.double;
      }
    }
    class Shifted extends Base {
      apply(v) {
        return super.apply(v) + 1;
      }
    }
    const model = new Shifted(3);
    const fn = (x) => model.apply(x) + new Shifted(x).apply(2) + (model instanceof Shifted);
    expectSame(fn, { model, Shifted });
    model.k = 5;
    expectSame(fn, { model, Shifted });
  });
});

describe('short arrays, maps and sets', () => {
  each({
    'sort orders numbers': (x) => [x, 3, -x, 0.5, x * x].sort((a, b) => a - b),
    'sort is stable for objects': (x) =>
      [x, 2, 2.5, 1]
        .map((v, i) => ({ v: Math.floor(v), i }))
        .sort((a, b) => b.v - a.v)
        .map(({ i }) => i),
    'the other methods work': (x) => {
      const a = [1, 2, 3, x];
      a.unshift(a.pop());
      a.splice(1, 1);
      return [
        +a.includes(7),
        a.find((v) => v > 2),
        a.reduceRight((s, v) => 2 * s + v),
        ...[[x], [a.shift()]].flat(),
      ];
    },
    'an array is filled out of order, and has named fields': (x) => {
      const out = [];
      [out[2], out[0], out[1], out.flag] = [x, 1, 2, false];
      if (x > 1) out.flag = true;
      return out.length + out[2] + out.flag;
    },
    'a kernel makes its own Map and Set': (x) => {
      const weights = new Map([
        [1, 10],
        [2, 20],
      ]).set('other', 5);
      return (weights.get(x) ?? weights.get('other')) + new Set([0, 7, 7]).has(x) + weights.size;
    },
  });

  test.each([3, 100])(
    'an outer Map, Set and record of %d entries are looked up by the data, and a change is seen',
    (size) => {
      const map = new Map(Array.from({ length: size }, (_, i) => [3 * i - 3, i * i]))
        .set('name', 2)
        .set(NaN, 9);
      const set = new Set(map.keys());
      const record = Object.fromEntries(map);
      const fn = (x) => [map.get(x) ?? -1, +set.has(x), record[x] ?? -1, map.get('name'), map.size];
      expectSame(fn, { map, set, record }, [...INPUTS, NaN]);
      map.set(0, 77).set(2.5, 1);
      expectSame(fn, { map, set, record });
    },
  );
});

describe('exceptions', () => {
  test('a throw reaches the caller with its class, its message and the position, from any thread', () => {
    class DomainError extends RangeError {
      constructor(value) {
        super(`No root of ${value}.`);
        this.name = 'DomainError';
        this.value = value;
      }
    }
    const root = asKernel(
      (v) => {
        if (v < 0) throw new DomainError(v);
        return Math.sqrt(v);
      },
      { DomainError },
    );
    const grid = rt.full([300, 1000], 4);
    expect(sum(lazy(root, grid))).toBe(600_000);
    grid.set(211, 17, -2.5);
    for (const call of [() => map(root, grid), () => sum(lazy(root, grid), { axis: 0 })]) {
      const error = errorOf(call);
      expect(error).toBeInstanceOf(DomainError);
      expect([error.name, error.message, error.value, error.position]).toEqual([
        'DomainError',
        'No root of -2.5. (at element [211, 17])',
        -2.5,
        [211, 17],
      ]);
    }
    expect(errorOf(() => map(root, grid.transpose())).position).toEqual([17, 211]);
  });

  test('a kernel that always throws, or throws a string, fails with that error', () => {
    expect(() => map(asKernel('() => { throw new TypeError("Never."); }'), x)).toThrow(TypeError);
    expect(() => map(asKernel('(x) => { if (x > 20) throw "Too large: " + x; return x; }'), x)).toThrow(
      'Too large: 40 (at element [16])',
    );
  });

  each({
    'catch gets what a helper threw, and finally runs on every way out': (x) => {
      let log = 0;
      const check = (v) => {
        if (v < 0) throw new RangeError('Negative.');
        if (v > 10) throw { code: v };
        return v;
      };
      const guarded = () => {
        for (let i = 0; i < x + 5; i++) {
          try {
            if (i === 1) continue;
            if (check(x + i) === 4) return 100;
          } catch (error) {
            if (!(error instanceof RangeError)) throw error;
            break;
          } finally {
            log += 1 + i;
          }
        }
        return 0;
      };
      try {
        return [guarded(), log];
      } catch ({ code }) {
        return [code, log];
      }
    },
  });
});

describe('recursion', () => {
  each({
    'a function calls itself twice': function fibonacci(n) {
      return n < 2 || n > 20 ? n : fibonacci(n - 1) + fibonacci(n - 2);
    },
    'constants end it': (x) => {
      const power = (n) => (n === 0 ? 1 : x * power(n - 1));
      return power(5) + power(30);
    },
    'it changes variables and arrays around it, and returns objects': (x) => {
      let calls = 0;
      const seen = [0, 0];
      const walk = ({ a, b }) => {
        calls++;
        seen[calls & 1] += a;
        return a <= x / 8 ? { a, b } : walk({ a: a - 1, b: b + a });
      };
      return [walk({ a: x, b: 0 }).b, calls, ...seen];
    },
    'two functions call each other and themselves': (x) => {
      const female = (n) => (n <= 0 ? x : n - male(Math.min(n - 1, female(n - 2))));
      const male = (n) => (n <= 0 ? 0 : n - female(Math.min(n - 1, male(n - 2))));
      return female(Math.min(x, 9));
    },
  });

  test('calls nest 1,000 deep, and deeper is an error', () => {
    const depth = asKernel('function depth(n) { return n === 0 ? 0 : 1 + depth(n - 1); }');
    expect(map(depth, rt.array([999, 3])).toArray()).toEqual([999, 3]);
    const error = errorOf(() => map(depth, rt.array([3, -1])));
    expect([error instanceof KernelError, error.code]).toEqual([true, 'TOO_DEEP']);
    expect(
      run((n) => {
        const gcd = (a, b) => (b ? gcd(b, a % b) : a);
        return gcd(n, 84);
      }, 120),
    ).toBe(12);
  });
});

describe('bigints', () => {
  const seeds = [0, 1, 2, 7, 255, 123456789, 2 ** 40 + 3, 2 ** 53 - 1, -1, -77, -(2 ** 52)];

  test.each(
    Object.entries({
      splitmix64: (x) => {
        let z = BigInt.asUintN(64, BigInt(x) + 0x9e3779b97f4a7c15n);
        z = BigInt.asUintN(64, (z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
        z = ((z ^ (z >> 27n)) * 0x94d049bb133111ebn) & 0xffffffffffffffffn;
        return [Number(z >> 11n), Number(z), Number(z % 1000n), Number(z / 12345678901n), +(z > 1n << 63n)];
      },
      'signed arithmetic': (x) => {
        const n = BigInt.asIntN(64, BigInt(x) * -6364136223846793005n);
        return [n / 1000003n, n % 97n, n >> 60n, ~n & 255n, BigInt.asIntN(8, -n), BigInt.asUintN(20, n << 5n)]
          .map(Number)
          .concat(+(n < 0n), +(n == 0), +!n);
      },
      'a loop that the data ends': (x) => {
        let hash = 0xcbf29ce484222325n;
        for (let i = 0; i < (x & 15); i++)
          hash = BigInt.asUintN(64, (hash ^ BigInt(i & 255)) * 0x100000001b3n);
        return Number(hash >> 12n);
      },
    }),
  )('%s is exact', (_, fn) => expectSame(fn, {}, seeds));

  test('64-bit elements go in and out with every bit', () => {
    const values = [0n, 1n, 2n ** 63n + 5n, 2n ** 64n - 1n];
    const array = rt.array(values, { dtype: 'uint64' });
    const step = (n) => BigInt.asUintN(64, n * 6364136223846793005n + 1n);
    assign(array, step, array);
    expect([...array.data]).toEqual(values.map(step));
  });

  test('a value that may pass 64 bits is refused, and a fraction is an error', () => {
    expect(() => map((v) => Number((BigInt(v) * BigInt(v)) >> 3n), x)).toThrow('asUintN');
    expect(() => map((v) => Number(BigInt(v)), x)).toThrow(RangeError);
  });
});

describe('Math.random', () => {
  const draws = async (options) => {
    await using own = await createRuntime(options);
    const out = own.zeros([3, 20_000]);
    const count = kernel(() => {
      let n = 0;
      while (Math.random() < 0.5) n++;
      return n + Math.random();
    });
    return [0, 1].map(() => assign(out, count).toArray().flat());
  };

  test('the numbers depend on the seed and the call, and not on the threads', async () => {
    const [first, second] = await draws({ threads: 1, seed: 5 });
    expect(await draws({ threads: 3, seed: 5 })).toEqual([first, second]);
    expect(new Set([...first, ...second, ...(await draws({ threads: 1 }))[0]]).size).toBe(180_000);
    // A geometric count with mean 1, and a uniform number.
    expect(first.reduce((total, v) => total + v) / first.length).toBeCloseTo(1.5, 1);
  });

  test('two draws of one element are independent, and each round of a plan draws anew', () => {
    const points = rt.zeros([400_000]);
    expect(4 * mean(lazy(() => +(Math.random() ** 2 + Math.random() ** 2 < 1), points))).toBeCloseTo(
      Math.PI,
      1,
    );
    rt.plan(() => assign(points, (v) => v + Math.random() - 0.5, points)).run({ repeat: 12 });
    expect(mean(lazy((v) => v * v, points))).toBeCloseTo(1, 1);
  });
});

describe('iterators', () => {
  const ARRAYS = ['[x, 2, 3]', 'new Float64Array(3 + (x > 1)).fill(x)', 'new Map([[1, x], [5, 2]])'];
  const ONCE = [
    'for (const k of a.keys()) s += k;',
    'for (const [k, v] of a.entries()) s += k * v;',
    'const it = a.values(); for (const v of it) s += v;',
    's = Math.max(...a.values());',
    's = Array.from(a.keys(), (k) => k + x)[1];',
    's = new Float64Array(a.values())[1];',
    'const [p, q] = a.keys(); s = p - q;',
  ];
  const AGAIN = [
    'for (const k of it) s += k; for (const k of it) s += k;',
    'for (let i = 0; i < x; i++) for (const k of it) s += k;',
    's = Math.max(...it) + Array.from(it).length;',
  ];
  const textOf = (array, uses) => `(x) => { const a = ${array}; let s = 0; ${uses} return s; }`;

  test.each(ARRAYS)('of %s give their items once', (array) => {
    for (const uses of ONCE) expectSame((0, eval)(textOf(array, uses)));
  });

  test.each(ARRAYS)('of %s are refused a second use', (array) => {
    for (const uses of AGAIN) {
      const text = textOf(array, `const it = a.keys(); ${uses}`);
      expect(errorOf(() => map(asKernel(text), x)).message).toContain('more than once');
    }
  });
});

test("Object.assign does not give one kernel another's list", () => {
  const times = (k) =>
    kernel(
      (v) => v * k,
      () => [k],
    );
  expect(map(Object.assign(times(2), times(3)), rt.array([1])).toArray()).toEqual([2]);
});
