import { describe, expect, test } from 'vitest';
import { along, map, run, kernel } from 'broadside';
import { noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
const plain = (value) => value?.toArray?.() ?? (isList(value) ? Array.from(value, plain) : value);
const numbers = (n, seed = 1) => noise(n, seed);
const ties = (n) => numbers(n).map((x) => Math.round(2 * x));
const matrix = (rows, columns) => range(rows).map((i) => numbers(columns, 3 + 7 * i));
const bodies = (n) => matrix(n, 3).map(([x, v, m]) => ({ x, v, m }));

/** A page cannot read closures. */
const listed = (fn) => kernel(fn, () => [everyOther]);

function expectAsJavaScript(fn, args, toOperand = (arg) => (isList(arg) ? rt.array(arg) : arg)) {
  rt.scope(() => {
    const operands = structuredClone(args).map(toOperand);
    const result = plain(run(listed(fn), ...operands));
    const references = structuredClone(args);
    expect(result).toEqual(plain(fn(...references)));
    expect(operands.map(plain)).toEqual(references.map(plain));
  });
}

const failure = (code) => expect.objectContaining({ code });

function everyOther(a) {
  const sparse = new Array(a.length);
  for (let i = 0; i < a.length; i += 2) sparse[i] = a[i];
  return sparse;
}

// prettier-ignore
const PROGRAMS = {
  'sums and searches that skip holes': [(a) => {
    const t = everyOther(a);
    t[1] = undefined;
    let visits = 0;
    t.forEach(() => visits++);
    return [visits, t.reduce((n) => n + 1, 0), t.filter(() => true), t.every((x, i) => i === 1 || x > -5), t.lastIndexOf(undefined), t.findLastIndex((x) => x === undefined)];
  }, numbers(7)],
  'copies that keep holes, and copies that fill them': [(a) => {
    const t = everyOther(a), count = (list) => list.reduce((n) => n + 1, 0);
    return [count(t.slice(1)), count(t.concat(t)), count([...t]), count(t.toReversed()), count(t.reverse())];
  }, numbers(7)],
  'a longer length, which adds holes': [(a) => { const t = Array.from(a); t.length += 3; return t.reduce((s, x) => s + x); }, numbers(7)],
  'a sort that puts undefined last': [(a) => Array.from(a, (x) => (x > 0 ? x : undefined)).sort((x, y) => x - y), numbers(60)],
  'comparators that never give 0': [(a) => [
    Array.from(a.keys()).sort((i, j) => (a[i] < a[j] ? -1 : 1)),
    Array.from(a.keys()).sort((i, j) => (a[i] > a[j] ? 1 : -1)),
    Array.from(a).sort((x, y) => (x < y ? -1 : 0)),
    Int32Array.from(a.keys()).sort((i, j) => (a[i] < a[j] ? -1 : 1)),
  ], ties(100)],
  'a sort of rows': [(P) => { P.sort((p, q) => p[1] - q[1]); }, matrix(60, 3)],
  'a sort of structs': [(all) => { all.sort((p, q) => p.x - q.x); }, bodies(60)],
  'pairs of different structs': [(all) => {
    for (const p of all) for (const q of all) if (p !== q) p.v += q.m / (q.x - p.x);
    return all.indexOf(all[3]);
  }, bodies(6)],
  'a convex hull': [(P) => {
    const cross = (o, a, b) => (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0]);
    const hull = [];
    for (const p of P.slice().sort((a, b) => a[0] - b[0])) {
      while (hull.length >= 2 && cross(hull[hull.length - 2], hull[hull.length - 1], p) <= 0) hull.pop();
      hull.push(p);
    }
    return hull;
  }, matrix(30, 2)],
  'a filter of rows, which are not copied': [(P) => { for (const p of P.filter((row) => row[0] > 0)) p[1] = 0; }, matrix(9, 2)],
  'a sorted window': [(a) => {
    const window = [], medians = [];
    for (let i = 0; i < a.length; i++) {
      let at = 0;
      while (at < window.length && window[at] < a[i]) at++;
      window.splice(at, 0, a[i]);
      if (i >= 11) window.splice(window.indexOf(a[i - 11]), 1);
      medians.unshift(window[window.length >> 1]);
    }
    return medians;
  }, numbers(40)],
  'splices at the ends': [(a) => { const t = [...a]; return [t.splice(-2), t.splice(1, -1, 7, 8), t.splice(99, 1, 9), t.splice(), t]; }, numbers(6)],
  'flattening': [(P) => [P.map((row) => [...row]).flat(), [...P[0]].flatMap((x) => (x > 0 ? [x, x] : []))], matrix(3, 8)],
  'an early return of an empty array': [(a) => {
    if (a.length < 2) return [];
    const steps = [];
    for (let i = 1; i < a.length; i++) steps.push(a[i] - a[i - 1]);
    return steps;
  }, numbers(9)],
  'an accumulator that is copied to grow': [(a) => a.reduce((kept, x) => (x > 0 ? kept.concat([x]) : [x, ...kept]), []), numbers(9)],
  'a rest element': [(a) => { const [first, ...rest] = a; return [first, rest]; }, numbers(9)],
  'apply and constructor': [(a) => new a.constructor(2).fill(Math.max.apply(null, a)), Int8Array.of(3, 9, -4)],
};

describe('array code as people write it', () => {
  // The language leaves the order of such ties open. Ours is V8's.
  const isV8 = !globalThis.navigator?.userAgent.includes('Firefox');
  test.each(Object.keys(PROGRAMS).filter((name) => isV8 || name !== 'comparators that never give 0'))(
    '%s is as in JavaScript',
    (name) => {
      const [fn, ...args] = PROGRAMS[name];
      expectAsJavaScript(fn, args);
    },
  );

  test('positions in lanes each have their own holes and splices', () => {
    const rows = matrix(37, 9);
    const fn = (row) => {
      const t = everyOther(row);
      t.splice(row[0] > 0 ? 1 : 2, 1, 5, 6);
      return t.reduce((sum, x, i) => sum + x * i, 0);
    };
    expect(map(listed(fn), along(rt.array(rows), 1)).toArray()).toEqual(rows.map(fn));
  });

  test('a method whose result would have holes says that they were never set', () => {
    const a = rt.array(numbers(7));
    expect(() => run((x) => new Array(x.length).map((_, i) => i), a)).toThrow(failure('NOT_SET'));
    expect(() =>
      run(
        listed((x) => everyOther(x).sort((p, q) => p - q)),
        a,
      ),
    ).toThrow(failure('NOT_SET'));
  });

  // prettier-ignore
  test.each([
    (A) => { const rows = Array.from(A); [A[0], A[1]] = [A[1], A[0]]; return rows[0][0]; },
    (A) => { let s = 0; for (const x of A[0]) { s += x; [A[0], A[1]] = [A[1], A[0]]; } return s; },
    (A) => A[0][(([A[0], A[1]] = [A[1], A[0]]), 0)],
  ])('a row that is held across a swap is refused: %s', (fn) => {
    expect(() => run(fn, rt.array(matrix(3, 3)))).toThrow(failure('AMBIGUOUS_OBJECT'));
  });
});

describe('a plain array as an operand', () => {
  const asItIs = (arg) => arg;

  test('is an Array', () => {
    expectAsJavaScript((a) => [Array.isArray(a), [0].concat(a), a.concat(a, 1)], [[...numbers(6)]], asItIs);
  });

  test('can give way to its copy in a loop', () => {
    const diffuse = (u, steps) => {
      for (let step = 0; step < steps; step++) {
        const next = u.slice();
        for (let i = 1; i < u.length - 1; i++) next[i] = (u[i - 1] + u[i + 1]) / 2;
        u = next;
      }
      return u;
    };
    expectAsJavaScript(diffuse, [[...numbers(9)], 5], asItIs);
    expect(run(diffuse, [...numbers(9)], 5)).toBeInstanceOf(Array);
  });

  test('is not given a value that its copy would convert', () => {
    const clip = (a) => a.forEach((x, i) => (a[i] = x > 2 ? null : x));
    expect(() => run(clip, [1, 2, 3, 4, 5])).toThrow(failure('UNSUPPORTED'));
  });
});
