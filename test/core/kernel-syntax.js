/** Kernels of two numbers, one for each piece of syntax. Each is named for what it shows. */

export const SYNTAX = {
  'a function expression': function (x, y) {
    return x - y;
  },
  'a method'(x, y) {
    return x / y;
  },
  'let, const and var': (x, y) => {
    const a = x + 1;
    let b;
    if (y > 0) var c = 2;
    b = a * 2;
    {
      const a = y;
      b += a;
    }
    return b + (c ?? 5);
  },
  'arithmetic operators': (x, y) => [x + y, x - y, x * y, x / y, x % y, -x, +y, x ** 2, x ** 0],
  'bitwise operators': (x, y) => [x & y, x | y, x ^ y, ~x, x << y, x >> y, x >>> y],
  comparisons: (x, y) => [x < y, x <= y, x > y, x >= y, x == y, x != y, x === y, x !== y, !x],
  'logical operators on numbers': (x, y) => [x && y, x || y, (x > 1 ? x : null) ?? y],
  'logical operators on mixed types': (x, y) => [+(x > 0 && y), +(x || y > 0), +((x > 0 && y) === false)],
  'compound assignments': (x, y) => {
    const all = [x, x, x, x, x, x, x, x];
    all[0] += y;
    all[1] %= y;
    all[2] >>>= y;
    all[3] ||= y;
    all[4] &&= y;
    all[5] ??= y;
    all[6] = all[7]++ - --all[0];
    return all;
  },
  'exact functions of Math': (x, y) => [
    ...[Math.abs(x), Math.floor(x), Math.ceil(x), Math.round(x), Math.trunc(x), Math.sign(x), Math.sqrt(x)],
    ...[
      Math.fround(x),
      Math.clz32(x),
      Math.imul(x, y),
      Math.min(x, y),
      Math.max(x, y, 1),
      Math.min(),
      Math.PI,
    ],
  ],
  'tests of numbers': (x) => [Number.isNaN(x), Number.isFinite(x), Number.isInteger(x), isNaN(x), Boolean(x)],
  'tests of integers': (x, y) => [
    Object.is(x | 0, -0),
    Object.is(x | 0, y),
    Object.is(x | 0, y >>> 0),
    Number.isSafeInteger(x | 0),
    Number.isNaN(x | 0),
    Number.isInteger(x > 0 ? 1 : undefined),
    isFinite(x > 0 ? 1 : undefined),
  ],
  'Object.is': (x, y) => [Object.is(x, y), Object.is(x, -0), Object.is(x > 0 ? undefined : NaN, y)],
  'if and else if': (x, y) => {
    if (x < y) return 1;
    else if (x > y) return 2;
    else if (x === y) return 3;
    return 4;
  },
  'switch with fall-through': (x, y) => {
    let total = 0;
    switch (x) {
      case 0:
        total += 1; // falls through
      case y:
        total += 10;
        break;
      default:
        total += 100; // falls through
      case 3:
      case 4:
        return total + 1000;
    }
    return total;
  },
  'for with break and continue': (x, y) => {
    let total = 0;
    for (let i = 0; i < 100; i++) {
      if (i === y) continue;
      if (i > x) break;
      total += i;
    }
    return total;
  },
  'while and do': (x, y) => {
    let rounds = 0;
    while (x > 1 && rounds < 40) [x, rounds] = [x / 2, rounds + 1];
    do rounds += 100;
    while (rounds < 100 * y && rounds < 1000);
    return rounds;
  },
  'labels and a return inside loops': (x, y) => {
    let visited = 0;
    rows: for (let i = 0; i < x && i < 9; i++) {
      for (let j = 0; j < 9; j++) {
        if (j > i) continue rows;
        if (i * j === y) break rows;
        if (++visited > 30) return -j;
      }
    }
    return visited;
  },
  'for...of': (x, y) => {
    const values = [x, y, 2].map((value) => value + 1);
    let total = 0;
    for (const value of values) {
      if (value < 0) break;
      total += value;
    }
    return total;
  },
  destructuring: (x, y) => {
    const { a, b: [first, , third = 9, ...others] = [], c = 7 } = { a: x, b: [y, 1, undefined, x, 2] };
    [x, y] = [y, x];
    return [a, first, third, ...others, c, x, y];
  },
  'object spread': (x, y) => {
    const start = { x, y, z: 1 };
    const change = { z: x };
    return { first: { ...start, y: 2 }, second: { w: 0, ...start, ...change, x: y } };
  },
  'default and rest parameters': (x, y) => {
    const scaled = (value, factor = 3) => value * factor;
    const total = (first, ...others) => others.reduce((sum, value) => sum + value, first);
    return total(scaled(x), scaled(x, y), ...[1, y]);
  },
  'hoisted inner functions': (x, y) => {
    return twice(x) + y;
    function twice(value) {
      return value * 2;
    }
  },
  'closures that write to their variables': (x, y) => {
    const counter = (count) => (step) => (count += step);
    const [first, second] = [counter(x), counter(0)];
    if (y > 0) first(y);
    for (let i = 0; i < y && i < 5; i++) second(i);
    return [first(1), second(1)];
  },
  'closures made in a loop that returns': (x, y) => {
    for (let i = 0; i < 6; i++) {
      if (i === y) continue;
      if ([x, y].some((value) => value === i)) return i;
      if (i > x) break;
    }
    return -1;
  },
  'functions composed of one another': (x, y) => {
    const compose = (f, g) => (value) => f(g(value));
    return compose(
      compose(Math.abs, (value) => value - y),
      Math.floor,
    )(x);
  },
  'two names for one object': (x, y) => {
    const first = { v: [x, 0] };
    const second = { v: first.v };
    if (y > 0) second.v[1] = y;
    return first.v;
  },
  'computed indices': (x, y) => {
    const counts = [0, 0, 0, 0];
    counts[x & 3]++;
    counts[y & 3] += 10;
    return [...counts, [2, 3, 5, 7][(x ^ y) & 3]];
  },
  'an index that is set in branches': (x, y) => {
    let side;
    if (x > 0) side = 0;
    if (!(x > 0)) side = 1;
    return [x, y][side];
  },
  'array methods': (x, y) => {
    const v = [x, y, 2];
    const tests = [v.every((e) => e > 0), v.some((e) => e === 3)].map(Number);
    return tests.concat(
      v.slice(1).reverse(),
      v.at(-2),
      v.indexOf(2),
      v.findIndex((e) => e < 0),
      v.length,
    );
  },
  'ways to make an array': (x, y) => [
    ...Array(2).fill(x),
    ...Array.from({ length: 2 }, (_, i) => i * y),
    ...Array.from({ length: 2, 1: y }, (item = 5) => item),
    ...Array.from(Array(2)).map((_, i) => i),
  ],
  'an array that a long loop fills': (x, y) => {
    const [pushed, indexed] = [[], new Array(80)];
    for (let i = 0; i < 80; i++) pushed.push(x + i);
    for (let i = 0; i < 80; i++) indexed[i] = pushed[79 - i] * y;
    return [indexed[0], indexed[79]];
  },
  'Object.assign': (x, y) => [Object.assign({ a: 1 }, { a: x }).a, ...Object.assign([x, x], { 1: y })],
  'a helper that may return null': (x, y) => {
    const hit = (value) => (value > 0 ? { t: value, at: [value, y] } : null);
    const [first, second] = [hit(x), hit(y)];
    if (first !== null && first.t < 3) first.t = 0;
    return [first ? first.t : -1, second?.at[0] ?? -2, (first ?? second ?? { t: -3, at: [0, 0] }).t];
  },
  'a best candidate that starts as nothing': (x, y) => {
    let best;
    for (let i = 0; i < x && i < 8; i++) {
      const cost = Math.abs(i - y);
      if (!best || cost < best.cost) best = { i, cost };
    }
    return best ? best : { i: -1, cost: 0 };
  },
  'an object compared strictly with a number': (x, y) => {
    const outcome = { v: x };
    return outcome === 0 ? y : outcome.v;
  },
  'a choice among functions': (x, y) => {
    let calls = 0;
    const apply = x > y ? Math.floor : y > 0 ? (v) => v + ++calls : x < 0 ? Math.abs : (v) => v * y;
    return [x, y].map(x > 0 ? apply : (v) => -v).reduce((a, b) => a + b) + calls;
  },
  'a chain of guards that ends at null': (x, y) => {
    const nothing = null;
    return +(x > y && nothing && nothing.a);
  },
  'a boolean that may be undefined': (x, y) => (x ? y > 0 : undefined) || y < -1,
  'a guarded field of what is never an object': (x, y) => {
    const nothing = x > 0 ? null : undefined;
    return [
      nothing ? nothing.a : y,
      nothing?.a ?? x,
      nothing !== null && nothing !== undefined ? nothing.a : 1,
    ];
  },
  'a test for null before the result': (x, y) => {
    const found = x > 0 ? x : y > 0 ? null : undefined;
    return [found != null ? found : y, found === undefined || found === null ? 0 : found];
  },
};
