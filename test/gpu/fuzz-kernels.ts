/** Seeded kernels. One of floats comes with the interval that WGSL's table of accuracy allows for its result. */
import { literal, type Random } from '../kernel/fuzz/random.js';

export const PARAMETERS = 'x, y, z, a, u, s, b, i, k';

export function integerKernel(random: Random): string {
  const leaf = (own) => random.choose([5, () => random.pick([...'aussbbik', ...own])], [2, constant]);
  const constant = () =>
    literal(random.pick([1, 2, 3, 7, 10, -1, -5, 255, 1000, 65537, 16777217, 2 ** 31 - 1]));
  const whole = (depth, own = '') => {
    if (depth === 0) return leaf(own);
    const [p, q] = [whole(depth - 1, own), whole(random.below(depth), own)];
    return random.choose(
      [5, () => `(${p} ${random.pick(['+', '-', '*'])} ${q})`],
      [5, () => `(${p} ${random.pick(['&', '|', '^', '<<', '>>', '>>>'])} ${q})`],
      [2, () => `(${p} % ${random.chance(0.6) ? constant() : q})`],
      [
        1,
        () =>
          `Math.${random.pick(['floor', 'trunc', 'round', 'ceil'])}(${p} / ${random.chance(0.6) ? constant() : q})`,
      ],
      [2, () => `Math.${random.pick(['min', 'max', 'imul'])}(${p}, ${q})`],
      [1, () => `${random.pick(['Math.abs', 'Math.clz32', '~', '-'])}(${p})`],
      [2, () => `(${p} ${random.pick(['<', '>=', '===', '!=='])} ${q} ? ${leaf(own)} : ${leaf(own)})`],
      [1, () => `(Math.${random.pick(['floor', 'round', 'ceil'])}(${random.pick([...'xyz'])}) | ${p})`],
    );
  };
  if (random.chance(0.92)) return `return ${whole(random.chance(0.55) ? 2 : 1)};`;
  const jump = random.pick(['break', 'continue', 'return j']);
  return `let t = ${leaf('')};
    for (let j = 0; j < ${random.pick(['(b & 7)', 'k % 9', 'i / 16'])}; j++) {
      if ((${whole(1, 'jt')} & 3) === 0) ${jump};
      t = ${whole(1, 'jtt')} ${random.pick(['| 0', '% 1000003', '% u'])};
    }
    return t;`;
}

export type Interval = readonly [low: number, high: number];

export interface FloatKernel {
  readonly text: string;
  readonly allowed: (values: Record<string, number>) => Interval;
}

const ULP = 2 ** -23;
const SMALLEST_NORMAL = 2 ** -126;
const hull = (...values: number[]): Interval => [Math.min(...values), Math.max(...values)];
const largest = ([low, high]: Interval) => Math.max(Math.abs(low), Math.abs(high));

function widened(exact: Interval, ulps: number, absolute = SMALLEST_NORMAL): Interval {
  const error = Math.max(absolute, ulps * ULP * largest(exact));
  return [exact[0] - error, exact[1] + error];
}

const corners = (f, p: Interval, q: Interval) => hull(...p.flatMap((x) => q.map((y) => f(x, y))));
const rising = (f) => (p: Interval) => hull(f(p[0]), f(p[1]));
const absolute = (p: Interval): Interval => [p[0] * p[1] <= 0 ? 0 : Math.min(...p.map(Math.abs)), largest(p)];
const above = (p: Interval, least: number) => widened(rising((x) => x + least)(absolute(p)), 1);
/** No slope of a sine is above 1. */
const wave = (f) => (p: Interval) =>
  widened(hull(f(p[0]) - (p[1] - p[0]), f(p[0]) + (p[1] - p[0])), 0, 2 ** -11);

/** `$` stands for the argument. Each keeps it inside the domain for which WGSL states an accuracy. */
const UNARY: Record<string, (p: Interval) => Interval> = {
  '-($)': rising((x) => -x),
  'Math.abs($)': absolute,
  'Math.floor($)': rising(Math.floor),
  'Math.round($)': rising(Math.round),
  'Math.trunc($)': rising(Math.trunc),
  'Math.sign($)': rising(Math.sign),
  'Math.sqrt(Math.abs($))': (p) => widened(rising(Math.sqrt)(absolute(p)), 4.5),
  'Math.sin($)': wave(Math.sin),
  'Math.cos($)': wave(Math.cos),
  'Math.atan($)': (p) => widened(rising(Math.atan)(p), 4096),
  'Math.tanh($)': (p) => widened(rising(Math.tanh)(p), 0, 1e-5),
  'Math.exp(Math.min($, 8))': (p) => widened(rising((x) => Math.exp(Math.min(x, 8)))(p), 3 + 2 * largest(p)),
  'Math.log(Math.abs($) + 0.25)': (p) => widened(rising(Math.log)(above(p, 0.25)), 3, 2 ** -21),
  'Math.log2(Math.abs($) + 0.25)': (p) => widened(rising(Math.log2)(above(p, 0.25)), 3, 2 ** -21),
};

/** A sum may be regrouped or fused, so its error goes with the size of its terms. */
const summing = (f) => (p: Interval, q: Interval) =>
  widened(corners(f, p, q), 1, ULP * (largest(p) + largest(q)));

const BINARY: Record<string, (p: Interval, q: Interval) => Interval> = {
  '($ + #)': summing((x, y) => x + y),
  '($ - #)': summing((x, y) => x - y),
  '($ * #)': (p, q) =>
    widened(
      corners((x, y) => x * y, p, q),
      1,
    ),
  '($ / (Math.abs(#) + 0.5))': (p, q) =>
    widened(
      corners((x, y) => x / y, p, above(q, 0.5)),
      2.5,
    ),
  'Math.min($, #)': (p, q) => corners(Math.min, p, q),
  'Math.max($, #)': (p, q) => corners(Math.max, p, q),
};

const filled = (pattern: string, p: FloatKernel, q?: FloatKernel) =>
  pattern.replace(/[$#]/g, (mark) => (mark === '$' ? p : q)!.text);

export function floatKernel(random: Random, depth = 3): FloatKernel {
  const named = (name): FloatKernel => ({ text: name, allowed: (values) => hull(values[name]) });
  if (depth === 0) return named(random.pick([...'xyz']));
  const p = floatKernel(random, depth - 1);
  const number = random.pick([0.5, -1.25, 3, 10, 0.375]);
  const q = random.choose<FloatKernel>(
    [6, () => floatKernel(random, random.below(depth))],
    [1, () => ({ text: literal(number), allowed: () => hull(number) })],
    [1, () => named(random.pick([...'sb']))],
  );
  const [unary, binary] = [UNARY, BINARY].map((table) => random.pick(Object.keys(table)));
  const [yes, no] = [floatKernel(random, 0), floatKernel(random, 0)];
  const chosen = (values): Interval => {
    const [left, right] = [p, q].map(({ allowed }) => allowed(values));
    return hull(
      ...(left[0] < right[1] ? yes.allowed(values) : []),
      ...(left[1] >= right[0] ? no.allowed(values) : []),
    );
  };
  const remainder = (values): Interval => {
    const [low, high] = p.allowed(values);
    return Math.trunc(low / number) === Math.trunc(high / number)
      ? hull(low % number, high % number)
      : hull(-number, number);
  };
  return random.choose<FloatKernel>(
    [5, () => ({ text: filled(unary, p), allowed: (values) => UNARY[unary](p.allowed(values)) })],
    [
      8,
      () => ({
        text: filled(binary, p, q),
        allowed: (values) => BINARY[binary](p.allowed(values), q.allowed(values)),
      }),
    ],
    [1, () => ({ text: `(${p.text} < ${q.text} ? ${yes.text} : ${no.text})`, allowed: chosen })],
    [1, () => ({ text: `(${p.text} % ${literal(number)})`, allowed: remainder })],
  );
}
