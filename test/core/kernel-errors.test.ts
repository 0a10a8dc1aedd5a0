import {
  BoundsError,
  KernelError,
  assign,
  constant,
  kernel,
  kernelFromText,
  map,
  struct,
  vector,
  whole,
} from 'broadside';
import { describe, expect, test } from 'vitest';
import { errorOf, rt, underlined } from './kernel-support.js';

const VALUES = Array.from({ length: 37 }, (_, i) => i - 3);
const x = rt.array(VALUES);
const lines = (count: number, line: (i: number) => string) =>
  Array.from({ length: count }, (_, i) => line(i)).join('\n');

describe('a kernel that cannot be compiled', () => {
  const outer = { total: 0, options: { gain: 2 }, table: x, name: 'sine', unset: undefined };

  // The kernel, the code, what the carets point at, and words of the problem or the fix.
  test.each([
    ['(x) => x * gain', 'UNKNOWN_NAME', 'gain', 'list it: kernel(fn, () => [gain])'],
    ['(x) => helper(x)', 'UNKNOWN_NAME', 'helper', '`helper` is defined outside'],
    ['(x)=>f({a:x},options).a', 'UNKNOWN_NAME', 'f', '`f` is defined outside'],
    ['(x) => x * this.gain', 'UNKNOWN_NAME', 'this', '[this]'],
    ['(x) => x + "1"', 'UNSUPPORTED', '"1"', 'strings'],
    ['(x) => `${x}`', 'UNSUPPORTED', '`${x}`', 'strings'],
    ['(x) => /a/', 'UNSUPPORTED', '/a/', 'strings'],
    ['(x) => x + 0n', 'UNSUPPORTED', '0n', 'bigints'],
    ['async (x) => x', 'UNSUPPORTED', 'async (x) => x', '`async`'],
    ['function* (x) { yield x; }', 'UNSUPPORTED', 'function* (x) { yield x; }', 'generators'],
    ['(x) => new Date()', 'UNSUPPORTED', 'new Date()', 'literal'],
    ['(x) => [x, 1].sort()', 'UNSUPPORTED', '[x, 1].sort()', 'Write a loop'],
    ['(x) => x.toFixed(2)', 'WRONG_TYPE', 'x.toFixed', 'gets a number'],
    ['(x) => (total += x)', 'OUTER_WRITE', 'total', 'Return the new value'],
    ['(x) => (options.gain = x)', 'OUTER_WRITE', 'options.gain', 'Return the new value'],
    ['(x) => { const o = options; o.gain = x; return x; }', 'OUTER_WRITE', 'o.gain = x', 'change a copy'],
    ['(x) => (stats.s[0]++, x)', 'OUTER_WRITE', 'stats.s[0]++', 'cannot write'],
    ['(x) => { const y = 1; y = x; return y; }', 'CONST_WRITE', 'y = x', 'let'],
    ['(x) => { const y = z; const z = x; return y; }', 'NOT_SET', 'z', 'Declare it before'],
    ['(x) => Array(2).map(() => x)', 'NOT_SET', 'Array(2).map(() => x)', 'fill(0)'],
    ['(x) => [x, , x].map(() => 1)', 'NOT_SET', '[x, , x].map(() => 1)', 'never set'],
    ['(x) => Array(x).fill(0)', 'NOT_CONSTANT', 'Array(x).fill(0)', 'by index'],
    ['(x) => x > 0 ? [x, x] : x', 'FORM_DEPENDS_ON_BRANCH', 'x > 0 ? [x, x] : x', 'same form on every path'],
    ['(x) => x > 0 ? [x, x] : [x]', 'FORM_DEPENDS_ON_BRANCH', 'x > 0 ? [x, x] : [x]', 'arrays of one length'],
    ['(x) => x > 0 ? { a: x } : null', 'FORM_DEPENDS_ON_BRANCH', 'x > 0 ? { a: x } : null', 'same form'],
    ['(x) => 1 + (x > 0 ? [x] : 2)', 'FORM_DEPENDS_ON_BRANCH', '1 + (x > 0 ? [x] : 2)', 'same form'],
    [
      '(x) => ({ ...(x > 0 && { a: 1 }), b: 1 })',
      'FORM_DEPENDS_ON_BRANCH',
      '...(x > 0 && { a: 1 })',
      'same form',
    ],
    [
      '(x) => { if (x > 0) return 1; }',
      'FORM_DEPENDS_ON_BRANCH',
      '(x) => { if (x > 0) return 1; }',
      'on every path',
    ],
    [
      '(x) => { const v = []; while (x-- > 0) v.push(x); return v.length; }',
      'FORM_DEPENDS_ON_BRANCH',
      'v.push(x)',
      'one length',
    ],
    [
      '(x) => { const a = [1], b = [2]; (x ? a : b)[0] = 3; return a[0]; }',
      'AMBIGUOUS_OBJECT',
      'a[0]',
      'Copy it',
    ],
    ['(x) => { x * 2; }', 'BAD_RESULT', '(x) => { x * 2; }', 'The result is undefined'],
    ['(x) => x * options.gian', 'NO_SUCH_FIELD', 'options.gian', 'spelling'],
    ['(x) => Math.sine(x)', 'NO_SUCH_FIELD', 'Math.sine', 'spelling'],
    ['(x) => [x, x][2] + 1', 'NO_SUCH_FIELD', '[x, x][2]', 'from 0 to 1'],
    ['(x) => [x, x] * 2', 'WRONG_TYPE', '[x, x] * 2', '`vec`'],
    ['(x, y) => x + y', 'MISSING_OPERAND', 'y', 'one operand for each parameter'],
    ['(x) => x * name', 'BAD_OUTER_VALUE', 'x * name', '"sine"'],
    ['(x) => x * unset', 'BAD_OUTER_VALUE', 'x * unset', '`unset` is undefined'],
    ['(x) => { for (;;) x++; }', 'NEVER_RETURNS', '(x) => { for (;;) x++; }', 'a way out'],
    [
      '(x) => { const a = (n) => b(n), b = (n) => a(n); return a(x); }',
      'NEVER_RETURNS',
      'return a(x);',
      'never returns',
    ],
    ['(x) => (table[0] = x)', 'OUTER_WRITE', 'table[0]', 'run()'],
    ['(x) => x +* 2', 'SYNTAX', '*', 'Unexpected token'],
    ['42', 'NOT_A_FUNCTION', '42', '(x) => x * 2'],
  ])('%s is refused, with its place and its fix', (text, code, place, words) => {
    const out = rt.full(x.shape, 7);
    const error = errorOf(() => assign(out, kernelFromText(text, outer), x));
    expect(error).toBeInstanceOf(KernelError);
    expect([error.code, underlined(error.message)]).toEqual([code, place]);
    expect(error.message).toContain(words);
    expect(out.toArray()).toEqual(VALUES.map(() => 7));
  });

  const Particle = struct({ pos: vector(2), mass: constant('float64') });

  test.each([
    ['(p) => ({ ...p, pos: p.poss })', 'NO_SUCH_FIELD', 'p.poss', 'The fields are: pos, mass.'],
    ['(p) => ({ pos: p.pos })', 'BAD_RESULT', '{ pos: p.pos }', 'mass'],
    ['(p) => ({ ...p, Pos: p.pos })', 'BAD_RESULT', '{ ...p, Pos: p.pos }', 'Pos'],
    ['(p) => ({ ...p, pos: [1, 2, 3] })', 'BAD_RESULT', '{ ...p, pos: [1, 2, 3] }', 'an array of length 3'],
    ['(p) => ({ ...p, mass: 2 * p.mass })', 'CONSTANT_FIELD', '{ ...p, mass: 2 * p.mass }', 'mass'],
    ['(p, all) => (all.set(0, p), p)', 'OUTER_WRITE', 'all.set(0, p)', 'scatterAdd'],
    ['(p, all) => (all.get(0).pos[0] = 1, p)', 'OUTER_WRITE', 'all.get(0).pos[0] = 1', 'whole(array)'],
    ['(p, all) => all.get(0, 1)', 'BAD_INDEX', 'all.get(0, 1)', 'one number for each axis'],
    ['(p, all) => (all[0] = p)', 'OUTER_WRITE', 'all[0] = p', 'whole(array)'],
    ['(p, all) => all[all.count + 1]', 'NO_SUCH_FIELD', 'all.count', 'a.length'],
  ])('%s is refused for a struct array', (text, code, place, words) => {
    const particles = rt.zeros([5], Particle);
    const error = errorOf(() => assign(particles, kernelFromText(text), particles, whole(particles)));
    expect(error).toBeInstanceOf(KernelError);
    expect([error.code, underlined(error.message)]).toEqual([code, place]);
    expect(error.message).toContain(words);
  });

  test('a fault in a helper shows the helper and the call', () => {
    const helper = kernelFromText('(v) => v.re');
    const { message } = errorOf(() => map(kernelFromText('(x) => 1 + helper(x)', { helper }), x));
    expect(message.split('It is reached from').map(underlined)).toEqual(['v.re', 'helper(x)']);
  });

  test('helpers that list each other may call each other', () => {
    const even = kernel(
      (n) => n === 0 || odd(n - 1),
      () => [odd],
    );
    const odd = kernel(
      (n) => n !== 0 && even(n - 1),
      () => [even],
    );
    expect(map(even, rt.arange(9)).toArray()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8].map(even));
  });

  test('a bound function, and a list that is not written out, are refused', () => {
    const names = [1];
    expect(errorOf(() => map(((value) => value).bind(null), x)).code).toBe('NO_SOURCE');
    expect(
      errorOf(() =>
        map(
          kernel(
            (value) => value * names[0],
            () => names,
          ),
          x,
        ),
      ).code,
    ).toBe('BAD_OUTER_LIST');
    expect(errorOf(() => kernel((value) => value, names)).code).toBe('BAD_OUTER_LIST');
  });
});

describe('faults at run time', () => {
  const table = whole(rt.array([10, 20, 30]));

  test.each([3, -1, 0.5, NaN, 2 ** 32])(
    'index %d is a BoundsError on any thread, and the runtime carries on',
    (bad) => {
      const indices = rt.zeros([300_001]);
      indices.set(200_000, bad);
      const error = errorOf(() => map((i, t) => t.get(i), indices, table));
      expect(error).toBeInstanceOf(BoundsError);
      expect(error.message).toContain(`[${bad}]`);
      expect(error.message).toContain('[3]');
      expect(underlined(error.message)).toBe('t.get(i)');
      expect(map((i, t) => t.get(i), rt.array([2, -0]), table).toArray()).toEqual([30, 10]);
    },
  );

  test('a computed index outside a short array is a BoundsError', () => {
    expect(() => map((i) => [1, 2][i], x)).toThrow(BoundsError);
  });

  test('a field of null is an error that shows its place', () => {
    const error = errorOf(() => map(kernelFromText('(x) => (x > 0 ? { a: x } : null).a'), x));
    expect([error.name, error.code]).toEqual(['KernelError', 'NOT_AN_OBJECT']);
    expect(underlined(error.message)).toBe('(x > 0 ? { a: x } : null).a');
  });

  test.each([
    (i, t) => (i >= 0 && i < 3 ? t.get(i) : -1),
    (i, t) => +(i >= 0 && i < 3 && t.get(i) > 10),
    (i, t) => (i > 1000 ? t.get(99) : 0),
    (i) => (i === 0 || i === 1 ? [5, 6][i] : 0),
    (i, t) => {
      if (i < 0) return 0;
      let total = 0;
      while (i < 3) total += t.get(i++);
      return total;
    },
    (i, t) => {
      switch (i) {
        case 4:
        case 5:
          return t.get(i - 4);
        default:
          return 0;
      }
    },
  ])('a lane that is masked off raises nothing (%#)', (fn) => {
    const plain = { get: (i) => [10, 20, 30][i] };
    expect(map(fn, x, table).toArray()).toEqual(VALUES.map((i) => fn(i, plain)));
  });
});

describe('limits', () => {
  const doubling = (step: string) =>
    `(x) => { const f0 = (v) => v + 1; ${lines(40, (i) => `const f${i + 1} = ${step.replaceAll('F', `f${i}`)};`)} return f40(x); }`;
  const shared = `let a = [x, 1]; ${lines(14, () => 'a = [a, a, a, a, a, a, a, a];')}`;

  test.each([
    ['a huge source', `(x) => ${'x + '.repeat(100_000)}x`],
    ['deep parentheses', `(x) => ${'(x + '.repeat(10_000)}x${')'.repeat(10_000)}`],
    ['deep blocks', `(x) => ${'{'.repeat(20_000)}return x${'}'.repeat(20_000)}`],
    ['deep conditions', `(x) => ${'x ? 1 : '.repeat(1000)}2`],
    ['a long chain of members', `(x) => x${'.a'.repeat(40_000)}`],
    ['deep arrays', `(x) => ${'['.repeat(1000)}x${']'.repeat(1000)}`],
    ['calls that double', doubling('(v) => F(F(v))')],
    [
      'calls that double, with branches and objects',
      doubling('function (v) { const o = [v]; if (v > 0) o[0] = F(v); return F(o[0]); }'),
    ],
    ['calls that double, with many variables', doubling('(v) => { const w = F(v); return F(w); }')],
    [
      'deep loops',
      `(x) => { let n = 0; ${lines(30, (i) => `for (let i${i} = 0; i${i} < x; i${i}++)`)} n++; return n; }`,
    ],
    [
      'deep loops of known length',
      `(x) => { ${lines(30, (i) => `for (let i${i} = 0; i${i} < 60; i${i}++)`)} x++; return x; }`,
    ],
    ['a result that unfolds', `(x) => { ${shared} return a; }`],
    [
      'a branch over objects that unfold',
      `(x) => { const f = () => { ${shared} return a; }; return (x ? f() : f()).length; }`,
    ],
    ['an array that doubles', `(x) => { let a = [x]; ${lines(40, () => 'a = [...a, ...a];')} return a[0]; }`],
    ['too many operations', `(x) => { ${lines(3500, () => 'x = x * x / (x + 1) - 2;')} return x; }`],
    ['far too many operations', doubling('(v) => Math.tan(Math.pow(F(F(v)), v))')],
  ])('%s is refused as too large', (_, text) => {
    const error = errorOf(() => map(kernelFromText(text), x));
    expect([error.name, error.code]).toEqual(['KernelError', 'TOO_LARGE']);
    expect(error.message.length).toBeLessThan(1000);
  });

  const sumTo = (n: number) => (n * (n + 1)) / 2;
  const clamp = (value: number, high: number) => Math.min(Math.max(value, 0), high);

  test.each([
    ['a sum of 2,000 terms', `(x) => ${lines(2000, (i) => `x * ${i} +`)} 0`, (v) => v * sumTo(1999)],
    [
      '2,000 variables',
      `(x) => { const v0 = x; ${lines(2000, (i) => `const v${i + 1} = v${i} + x;`)} return v2000; }`,
      (v) => 2001 * v,
    ],
    [
      'a loop of 60 rounds of costly functions',
      '(x) => { for (let i = 0; i < 60; i++) x += 1 + Math.tan(x - x) * Math.pow(2, Math.sin(x)); return x; }',
      (v) => v + 60,
    ],
    [
      '500 branches',
      `(x) => { let n = 0; ${lines(500, (i) => `if (x > ${i}) n++;`)} return n; }`,
      (v) => clamp(v, 500),
    ],
    [
      'a chain of 200 conditions',
      `(x) => { ${lines(200, (i) => `if (x === ${i}) return ${2 * i}; else`)} return -1; }`,
      (v) => (v < 0 ? -1 : 2 * v),
    ],
    [
      'a switch of 256 cases',
      `(x) => { switch (x) { ${lines(256, (i) => `case ${i}: return ${2 * i};`)} } return -1; }`,
      (v) => (v < 0 ? -1 : 2 * v),
    ],
    [
      '1,000 calls of a helper',
      `(x) => { function next(v) { const w = v + 1; return w; } ${lines(1000, () => 'x = next(x);')} return x; }`,
      (v) => v + 1000,
    ],
    ['a table of 256 entries', `(x) => [${lines(256, (i) => `${i * i},`)}][x & 255]`, (v) => (v & 255) ** 2],
    [
      'six nested loops',
      `(x) => { let n = 0; ${lines(6, (i) => `for (let i${i} = 0; i${i} < x && i${i} < 3; i${i}++)`)} n++; return n; }`,
      (v) => clamp(v, 3) ** 6,
    ],
    [
      'a product of 8×8 matrices',
      `(x) => { const a = Array.from({ length: 64 }, (_, i) => x + i), c = [];
        for (let i = 0; i < 8; i++) for (let j = 0; j < 8; j++) {
          let sum = 0;
          for (let k = 0; k < 8; k++) sum += a[8 * i + k] * a[8 * k + j];
          c[8 * i + j] = sum;
        }
        return c[63]; }`,
      (v) => [0, 1, 2, 3, 4, 5, 6, 7].reduce((sum, k) => sum + (v + 56 + k) * (v + 8 * k + 7), 0),
    ],
  ])('%s compiles', (_, text, oracle) => {
    expect(map(kernelFromText(text), x).toArray()).toEqual(VALUES.map(oracle));
  });
});
