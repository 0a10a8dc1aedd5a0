import { describe, expect, test } from 'vitest';
import { along, assign, forEach, index, lazy, map, run, struct, sum, vector, whole } from 'broadside';
import { constant, createRuntime } from 'broadside';
import { noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

/** On both sides of every number of lanes, and of the most rounds that one guard covers. */
const LENGTHS = [0, 1, 2, 3, 7, 8, 9, 17, 33, 100, 4095, 4097, 9000];

const doubles = (n, seed = 1) => noise(n, seed);
const singles = (n, seed = 1) => Float32Array.from(noise(n, seed));
const integers = (n, seed = 1, scale = 100) => Int32Array.from(noise(n, seed), (x) => x * scale);
const matrix = (rows, columns, seed = 1) => range(rows).map((i) => noise(columns, seed + 7 * i));
const plain = (value) =>
  Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value, plain) : value;

/** Runs `fn` compiled and as JavaScript, and compares what it returns and what it leaves in its arrays. */
function expectAsJavaScript(fn, ...args) {
  rt.scope(() => {
    const operands = args.map((arg) => (typeof arg === 'object' ? rt.array(arg) : arg));
    const result = run(fn, ...operands);
    const expected = fn(...args);
    const read = (value) => (value?.toArray ? value.toArray() : plain(value));
    expect(read(result)).toEqual(plain(expected));
    expect(operands.map(read)).toEqual(args.map(plain));
  });
}

// prettier-ignore
const ONE_AXIS = {
  'an update in place': (a, b) => { for (let i = 0; i < a.length; i++) a[i] += 2.5 * b[i]; },
  'a running sum': (a) => { for (let i = 1; i < a.length; i++) a[i] += a[i - 1]; },
  'a read ahead': (a) => { for (let i = 0; i < a.length - 1; i++) a[i] = a[i + 1] - a[i]; },
  'a recurrence at a distance': (a) => { for (let i = 5; i < a.length; i++) a[i] = a[i - 5] * 0.5 + 1; },
  'a write ahead': (a, b) => { for (let i = 0; i + 2 < a.length; i++) { b[i] = a[i]; a[i + 2] = b[i] + 1; } },
  'a loop downwards': (a, b) => { for (let i = a.length - 1; i >= 0; i--) a[i] = b[a.length - 1 - i]; },
  'a loop in steps': (a, b) => { for (let i = 1; i < a.length; i += 3) a[i] = b[i - 1] * i; },
  'a bound from an operand': (a, b, n) => { for (let i = 0; i <= n - 1; i++) a[n - i - 1] = b[i] + i; },
  'a fractional bound': (a, b, n) => { for (let i = 0; i < n - 1.5; i++) a[i] = b[i + 1]; },
  'a store under a condition': (a, b) => { for (let i = 0; i < a.length; i++) if (b[i] > a[i]) a[i] = b[i]; },
  'a guarded index': (a, b) => { for (let i = 0; i < a.length; i++) a[i] = (i > 0 ? b[i - 1] : 0) + (i < a.length - 1 ? b[i + 1] : 0); },
  'a read of one place that is also written': (a) => { for (let i = 0; i < a.length; i++) a[i] -= a[a.length >> 1]; },
  'a sum in memory': (a, b) => { for (let i = 0; i < b.length; i++) a[0] += b[i]; },
  'a sum in memory of the same array': (a) => { for (let i = 0; i < a.length; i++) a[a.length >> 1] += a[i]; },
  'a sum in order': (a, b) => { let s = 0; for (let i = 0; i < a.length; i++) s += a[i] * b[i]; return s; },
  'a minimum, a maximum and a count': (a) => {
    let [low, high, n] = [Infinity, -Infinity, 0];
    for (const x of a) { low = Math.min(low, x); high = Math.max(high, x); if (x > 0) n++; }
    return { low, high, n };
  },
  'a hash': (a) => { let h = 0; for (let i = 0; i < a.length; i++) h ^= a[i] * 1000; return h; },
  'a search': (a) => { for (let i = 0; i < a.length; i++) if (a[i] > 0.99) return i; },
  'a while loop with two tests': (a) => { let i = 0; while (i < a.length && a[i] < 0.9) a[i++] = 0; return i; },
  'a countdown': (a) => { let i = a.length; while (i--) a[i] = i; return i; },
  'a compaction': (a, b) => { let n = 0; for (let i = 0; i < a.length; i++) if (a[i] > 0) b[n++] = a[i]; return n; },
  'a swap of arrays': (a, b) => {
    for (let step = 0; step < a.length % 5; step++) { for (let i = 1; i < a.length; i++) b[i] = a[i] + a[i - 1]; [a, b] = [b, a]; }
    return a;
  },
  'a helper that takes arrays': (a, b) => {
    const axpy = (k, x, y) => { for (let i = 0; i < x.length; i++) y[i] += k * x[i]; };
    axpy(2, a, b); axpy(3, b.subarray(1), b.subarray(0, -1)); axpy(0.5, a.subarray(0, -2), a.subarray(2));
  },
  'typed scratch': (a) => { const t = new Float32Array(a.length + 1); for (let i = 0; i < a.length; i++) t[i + 1] = t[i] + a[i]; return t; },
  'bytes that clamp and wrap': (a) => [Uint8ClampedArray.from(a, (x) => x * 300), Int8Array.from(a, (x) => x * 300)].map((t) => t.reduce((s, x) => s + x, 0)),
  'a plain array with holes': (a) => { const t = Array(a.length); for (let i = 0; i < a.length; i += 2) t[i] = a[i]; let n = 0; for (let i = 0; i < t.length; i++) n += t[i] === undefined ? 1 : t[i]; return n; },
  'a plain array of booleans': (a) => { const t = new Array(a.length).fill(true); for (let i = 2; i < t.length; i++) if (t[i]) for (let j = i * i; j < t.length; j += i) t[j] = false; return t; },
  'a table of rows': (a) => {
    const n = Math.min(a.length, 20), t = Array.from({ length: n + 1 }, () => new Array(n + 1).fill(0));
    for (let i = 1; i <= n; i++) for (let j = 1; j <= n; j++) t[i][j] = a[i - 1] * a[j - 1] + Math.max(t[i - 1][j], t[i][j - 1]);
    return t;
  },
  'rows that are pushed': (a) => { const t = []; for (let i = 0; i < Math.min(a.length, 9); i++) t.push(a.slice(0, i)); return t.map((row) => row.length); },
  'a stack and a queue': (a) => { const s = [], q = [0]; for (const x of a) { s.push(x); q.push(x); if (x < 0) q.push(s.pop() + q.shift()); } return [s, q]; },
  'an array that grows by assignment': (a) => { const t = []; for (let i = 0; i < a.length; i++) t[i] = a[i] * 2; t.length = t.length >> 1; return t; },
  'fill, set and copyWithin': (a, b) => { a.fill(3, 2, -1); b.copyWithin(1, 0); b.copyWithin(0, 3, -1); a.set(b.subarray(0, a.length >> 1), a.length >> 2); a.set(a.subarray(1)); b.reverse(); },
  'sorting': (a, b) => { a.sort(); b.sort((x, y) => Math.round(4 * y) - Math.round(4 * x)); return b.toSorted().slice(-3); },
  'searching': (a) => [a.findIndex((x) => x > 0.5), a.findLast((x) => x < 0), a.some((x) => x > 0.9), a.every((x) => x < 0.9), a.indexOf(a.find((x) => x > 0)), a.includes(2), a.lastIndexOf(7)],
  'map, filter and reduce': (a) => a.map((x, i) => x * i).filter((x) => x > 0).reduceRight((s, x) => s * 0.5 + x, 1),
  'spreading': (a) => [Math.max(...a), Math.min(0, ...a), [...a, 1, ...a].length, Array.from(a).concat([1, 2]).sort((x, y) => x - y)[0]],
  'entries and forEach': (a, b) => { for (const [i, x] of a.entries()) b[i] = x + i; b.forEach((x, i) => { a[i] = -x; }); },
  'coefficients from Math': (a, b, n) => { const k = Math.exp(-n / 7) * Math.cos(n); for (let i = 0; i < n; i++) a[i] = b[i] * k * Math.log(n + 2); },
};

describe.each([
  ['float64', doubles],
  ['float32', singles],
  ['int32', integers],
])('run equals JavaScript on %s', (_, make) => {
  test.each(Object.entries(ONE_AXIS))('with %s', (_, fn) => {
    for (const n of LENGTHS) expectAsJavaScript(fn, make(n), make(n, 2), n);
  });
});

// prettier-ignore
const TWO_AXES = {
  'a product in the order i, j, k': (a, b, c) => { const n = a.length; for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) for (let k = 0; k < n; k++) c[i][j] += a[i][k] * b[k][j]; },
  'a product in the order i, k, j': (a, b, c) => { const n = a.length; for (let i = 0; i < n; i++) for (let k = 0; k < n; k++) for (let j = 0; j < n; j++) c[i][j] += a[i][k] * b[k][j]; },
  'recurrences along rows and columns': (a, b) => {
    const n = a.length;
    for (let i = 0; i < n; i++) for (let j = 1; j < n; j++) a[i][j] += 0.5 * a[i][j - 1];
    for (let j = 0; j < n; j++) for (let i = n - 2; i >= 0; i--) b[i][j] += 0.5 * b[i + 1][j];
  },
  'a sweep in place': (a) => { const n = a.length; for (let i = 1; i < n - 1; i++) for (let j = 1; j < n - 1; j++) a[i][j] = (a[i - 1][j] + a[i + 1][j] + a[i][j - 1] + a[i][j + 1]) / 4; },
  'a transpose in place': (a) => { for (let i = 0; i < a.length; i++) for (let j = 0; j < i; j++) [a[i][j], a[j][i]] = [a[j][i], a[i][j]]; },
  'elimination with pivoting': (a) => {
    for (let k = 0; k < a.length; k++) {
      let p = k;
      for (let i = k + 1; i < a.length; i++) if (Math.abs(a[i][k]) > Math.abs(a[p][k])) p = i;
      if (p % 2) [a[k], a[p]] = [a[p], a[k]];
      else { const row = a[k]; a[k] = a[p]; a[p] = row; }
      for (let i = k + 1; i < a.length; i++) { const f = a[i][k] / a[k][k]; for (let j = k; j < a.length; j++) a[i][j] -= f * a[k][j]; }
    }
  },
  'rows as values': (a, b) => { const copy = a.map((row) => row.slice()); let i = 0; for (const row of b) row.set(copy[copy.length - ++i]); return b.map((row) => row.reduce((s, x) => s + x)); },
};

test.each(Object.entries(TWO_AXES))('run equals JavaScript with %s', (_, fn) => {
  for (const n of [1, 2, 5, 8, 19, 37])
    expectAsJavaScript(fn, matrix(n, n), matrix(n, n, 2), matrix(n, n, 3));
});

test('rows and columns of a flat array are filtered as JavaScript filters them', () => {
  const filter = (a, w, h, gap) => {
    for (let y = 0; y < h; y++) for (let x = 1; x < w; x++) a[y * gap + x] += 0.3 * a[y * gap + x - 1];
    for (let x = 0; x < w; x++) for (let y = 1; y < h; y++) a[y * gap + x] += 0.3 * a[(y - 1) * gap + x];
  };
  for (const gap of [0, 1, 3, 20, 21, 22, 30]) expectAsJavaScript(filter, doubles(30 * 19), 21, 19, gap);
});

test('views that overlap see each other’s writes', () => {
  const fn = (a, b) => {
    for (let i = 0; i < a.length; i++) a[i] = b[i] + 1;
  };
  for (const shift of range(21)) {
    const data = doubles(80);
    const x = rt.array(data);
    run(fn, x.view({ start: shift, stop: shift + 50 }), x.view('10:60'));
    fn(data.subarray(shift, shift + 50), data.subarray(10, 60));
    expect(x.toTypedArray()).toEqual(data);
  }
});

test('strided, reversed and transposed views are written through', () => {
  const x = rt.zeros([3, 20]);
  const number = (a) => {
    for (let i = 0; i < a.length; i++) for (let j = 0; j < a[i].length; j++) a[i][j] = 10 * i + j;
  };
  run(number, x.view('::-1', '::2').transpose());
  expect(x.toArray()).toEqual(range(3).map((i) => range(20).map((j) => (j % 2 ? 0 : 5 * j + 2 - i))));
});

test('get, set, shape and size work on any number of axes', () => {
  const [x, total] = [rt.arange(6).reshape([2, 3]), rt.zeros([])];
  run((a, t) => (a.set(1, 0, a.shape[1] * a.size), t.set(t.get() + a.get(1, 2))), x, total);
  expect([x.get(1, 0), total.get()]).toEqual([18, 5]);
});

describe('structs', () => {
  const Body = struct({ pos: vector(2), mass: 'float64', id: 'int32' });
  const bodies = (n) => range(n).map((id) => ({ pos: [...noise(2, id + 1)], mass: 1 + ((id * 7) % 5), id }));
  // prettier-ignore
  test.each(Object.entries({
    'fields are written in place': (a) => { for (let i = 0; i < a.length; i++) a[i].pos[0] += a[i].mass * 0.1; },
    'an element sees writes through another name': (a) => { for (const p of a) for (const q of a) { q.mass += 0.125; p.pos[1] += p.mass * q.pos[1] * 0.01; } },
    'elements are swapped': (a) => { for (let i = 0, j = a.length - 1; i < j; i++, j--) [a[i], a[j]] = [a[j], a[i]]; },
    'an insertion sort holds an element': (a) => { for (let i = 1; i < a.length; i++) { const p = a[i]; let j = i - 1; for (; j >= 0 && a[j].mass > p.mass; j--) a[j + 1] = a[j]; a[j + 1] = p; } },
    'a vector is replaced': (a) => { for (const p of a) { const old = p.pos; p.pos = [old[1], old[0]]; p.pos[0] += old[0]; } },
    'a component is chosen at run time': (a) => { for (const p of a) p.pos[p.id % 2] = 0; },
    'the heaviest is returned': (a) => { let best = a[0]; for (const p of a) if (p.mass > best.mass) best = p; return best.id; },
  }))('%s', (_, fn) => {
    for (const n of [1, 2, 23]) {
      const expected = bodies(n);
      const array = rt.array(expected, { dtype: Body });
      expect(run(fn, array)).toEqual(fn(expected));
      expect(array.toArray()).toEqual(expected);
    }
  });

  test('a write through an element that may have moved is refused', () => {
    const array = rt.array(bodies(3), { dtype: Body });
    const fn = (a) => {
      const first = a[0];
      [a[0], a[1]] = [a[1], first];
      first.mass = 9;
    };
    expect(() => run(fn, array)).toThrow(expect.objectContaining({ code: 'AMBIGUOUS_OBJECT' }));
  });

  test('a constant field is not written', () => {
    const array = rt.array([{ m: 1, v: 2 }], { dtype: struct({ m: constant(), v: 'float64' }) });
    run((a) => void (a[0].v += a[0].m), array);
    expect(() => run((a) => void (a[0].m = 2), array)).toThrow(/constant/);
    expect(array.toArray()).toEqual([{ m: 1, v: 3 }]);
  });
});

describe('along', () => {
  test.each(Object.entries(ONE_AXIS))('forEach equals JavaScript along either axis with %s', (_, fn) => {
    const each = (fn, a, b, n) => {
      fn(a, b, n);
      b[0] += a[0];
    };
    for (const [rows, n] of [
      [2, 19],
      [37, 19],
      [300, 40],
    ]) {
      const [a, b] = [matrix(rows, n), matrix(rows, n, 2)];
      const [x, y] = [a, b].map((data) => rt.array(data));
      const [u, v] = [x, y].map((array) => array.transpose().clone());
      forEach(each, fn, along(x, 1), along(y, -1), n);
      forEach(each, fn, along(u, 0), along(v, 0), n);
      range(rows).forEach((i) => each(fn, a[i], b[i], n));
      expect([x, y, u.transpose(), v.transpose()].map((array) => array.toArray())).toEqual(
        plain([a, b, a, b]),
      );
    }
  });

  test('a batch of systems is solved in place', () => {
    const forward = (L, x) => {
      for (let i = 0; i < x.length; i++) {
        for (let j = 0; j < i; j++) x[i] -= L[i][j] * x[j];
        x[i] /= L[i][i];
      }
    };
    const [Ls, xs] = [range(5000).map((i) => matrix(3, 3, i)), matrix(5000, 3)];
    const solved = rt.array(xs);
    forEach(forward, along(rt.array(Ls), [1, 2]), along(solved, 1));
    xs.forEach((x, i) => forward(Ls[i], x));
    expect(solved.toArray()).toEqual(plain(xs));
  });

  test('the other axes broadcast, in map, assign and a fused reduction', () => {
    const [a, b] = [matrix(30, 6), matrix(20, 6, 2)];
    const dot = (u, v) => u.reduce((s, x, i) => s + x * v[i], 0);
    const operands = [along(rt.array(a).reshape([30, 1, 6]), 2), along(rt.array(b), 1)];
    const expected = a.map((u) => b.map((v) => dot(u, v)));
    expect(map(dot, ...operands).toArray()).toEqual(expected);
    expect(assign(rt.zeros([30, 20]), dot, ...operands).toArray()).toEqual(expected);
    expect(sum(lazy(dot, ...operands))).toBeCloseTo(
      expected.flat().reduce((s, x) => s + x),
      10,
    );
  });

  test('scratch has a length of its own at each position, in every kind of call', () => {
    const fn = (n) => new Int16Array(n % 37).fill(n).reduce((s, x) => s + x, Array(n % 5).fill(2).length);
    const expected = range(3000).map(fn);
    expect(map(fn, index(3000)).toArray()).toEqual(expected);
    expect(sum(lazy(fn, index(3000)))).toBe(expected.reduce((s, x) => s + x));
  });

  test('an operand that overlaps a written one is read as it was', () => {
    const x = rt.arange(40).reshape([20, 2]);
    forEach((to, from) => to.set(from), along(x.view('1:'), 1), along(x.view(':-1'), 1));
    expect(x.reshape(40).toArray()).toEqual([0, 1, ...range(38)]);
  });

  test.each([
    [
      'a broadcast sub-array',
      'ShapeError',
      (x) => forEach((a, i) => a[0].fill(i), along(x, [0, 1]), index(4)),
    ],
    [
      'two operands that overlap',
      'MemoryError',
      (x) => forEach((a, b) => (a.fill(1), b.fill(2)), along(x, 1), along(x, 0)),
    ],
    ['an operand of a lazy kernel', 'KernelError', (x) => sum(lazy((a) => a[0]++, along(x, 1)))],
    ['whole(a)', 'KernelError', (x) => forEach((a, w) => (w[0][0] = a[0]), along(x, 1), whole(x))],
    ['only a copy of an element', 'KernelError', (x) => forEach((v) => (v += 1) * v, x)],
    ['a whole row', 'KernelError', (x) => run((a) => (a[0] = a[1]), x)],
  ])('writing %s is refused, and nothing is written', (_, name, call) => {
    const x = rt.zeros([4, 4]);
    expect(() => call(x)).toThrow(expect.objectContaining({ name }));
    expect(x.toArray().flat()).toEqual(Array(16).fill(0));
  });

  test('whole(a) is indexed as an array', () => {
    const table = whole(rt.arange(6).reshape([2, 3]));
    expect(
      map((i, t) => t[1][i] + t.length + t[0].reduce((s, x) => s + x), index(3), table).toArray(),
    ).toEqual([8, 9, 10]);
  });
});

describe('faults', () => {
  test.each([5, 64, 5000])('an index past %d names itself and its place, after the writes before it', (n) => {
    const memory = rt.zeros([n + 2]);
    const fn = (a) => {
      for (let i = 0; i <= a.length; i++) a[i] = 7;
    };
    const message = new RegExp(
      `Index \\[${n}\\] is out of bounds for shape \\[${n}\\][^]*a\\[i\\] = 7.*\\n +\\^`,
    );
    expect(() => run(fn, memory.view('1:-1'))).toThrow(
      expect.objectContaining({ name: 'BoundsError', message: expect.stringMatching(message) }),
    );
    expect(memory.toArray()).toEqual([0, ...Array(n).fill(7), 0]);
  });

  test.each([-1, 0.5, NaN, 2 ** 32, Infinity])('%d is no index', (k) => {
    const x = rt.zeros([40]);
    const fn = (a, k) => {
      for (let i = 0; i < 30 + a[0]; i++) a[i + k] = 1;
    };
    expect(() => run(fn, x, k)).toThrow(expect.objectContaining({ name: 'BoundsError' }));
    expect(sum(x)).toBe(0);
  });

  test('a row does not run on into the next', () => {
    const x = rt.zeros([20, 9]);
    expect(() => forEach((row) => void (row[row.length] = 1), along(x, 1))).toThrow(/\[9\].*\[9\]/);
    expect(() => run((a) => a[0].set([1, 2], 8), x)).toThrow(
      expect.objectContaining({ name: 'BoundsError' }),
    );
    expect(sum(x)).toBe(0);
  });

  test('scratch past the limit is a MemoryError, and a loop gives its scratch back', async () => {
    const small = await createRuntime({ threads: 2, maxScratch: 1 << 16 });
    const x = small.zeros([100]);
    const take = (a, n) => new Float64Array(n).length;
    expect(run(take, x, 8192)).toBe(8192);
    for (const n of [8193, 2 ** 31, 1e300])
      expect(() => run(take, x, n)).toThrow(
        expect.objectContaining({ name: 'MemoryError', code: 'SCRATCH_FULL' }),
      );
    expect(() => run(take, x, -1)).toThrow(expect.objectContaining({ name: 'ShapeError' }));
    const many = (a, rounds) => {
      let total = 0;
      for (let i = 0; i < rounds; i++) total += Array.from({ length: a.length >> 4 }, () => a.slice()).length;
      return total;
    };
    expect(run(many, x, 1000)).toBe(6000);
    await small.close();
  });

  test('a plain array is not sorted as text', () => {
    expect(() => run((a) => Array.from(a).sort()[0], rt.arange(12))).toThrow(/a - b/);
  });
});

describe('calls', () => {
  const step = (a, dt) => {
    const before = a.slice();
    for (let i = 1; i < a.length; i++) a[i] += before[i - 1] * dt;
  };

  test('a warm call allocates and compiles nothing, whatever its numbers', () => {
    const x = rt.zeros([50]);
    run(step, x, 1);
    const { allocations, compiles, bytesInUse } = rt.stats();
    for (const dt of [1, 0.5, -3]) run(step, x, dt);
    expect(rt.stats()).toMatchObject({ allocations, compiles, bytesInUse });
  });

  test('a plan records run and forEach', () => {
    const data = matrix(40, 9);
    const x = rt.array(data);
    rt.plan(() => (run(step, x.view(0), 0.5), forEach(step, along(x, 1), 0.25))).run({ repeat: 3 });
    for (let round = 0; round < 3; round++) {
      step(data[0], 0.5);
      data.forEach((row) => step(row, 0.25));
    }
    expect(x.toArray()).toEqual(plain(data));
    expect(() => rt.plan(() => run((a) => a.length, x))).toThrow(/cannot be recorded/);
  });

  test('async calls keep their order, and each its own returned scratch', async () => {
    const x = rt.zeros([3]);
    const next = (a) => (a[0]++, a.slice());
    expect((await Promise.all([run.async(next, x), run.async(next, x)])).map(plain)).toEqual([
      [1, 0, 0],
      [2, 0, 0],
    ]);
    await forEach.async(next, along(x, 0));
    expect(await run.async((a) => a, x)).toBe(x);
    expect(x.get(0)).toBe(3);
  });

  test.skipIf(rt.threads === 1)('an endless loop is aborted', async () => {
    const x = rt.zeros([5000]);
    const endless = (a) => {
      while (a[0] >= 0) for (let i = 0; i < a.length; i++) a[i]++;
    };
    await expect(run.async(endless, x, { signal: AbortSignal.timeout(100) })).rejects.toThrow(
      expect.objectContaining({ name: 'TimeoutError' }),
    );
    await expect(
      forEach.async(endless, along(x.reshape([50, 100]), 1), { signal: AbortSignal.timeout(100) }),
    ).rejects.toThrow();
  });
});
