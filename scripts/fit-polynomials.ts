/**
 * Writes src/ir/math/coefficients.ts: `npm run fit:math`.
 *
 * Each polynomial is a weighted minimax fit by Lawson's iteration, in 400-bit fixed point. Coefficients are rounded
 * one at a time, lowest first, and the rest are fitted again to make up for the rounding.
 */
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';

const POINT = 400n;
const ONE = 1n << POINT;
const SERIES_TERMS = 120;
const GRID_POINTS = 300;
const LAWSON_ROUNDS = 40;

const fixed = (x: number): bigint => BigInt(Math.round(x * 2 ** Number(POINT)));
const float = (x: bigint): number => Number(x) / 2 ** Number(POINT);
const times = (a: bigint, b: bigint): bigint => (a * b) >> POINT;
const over = (a: bigint, b: bigint): bigint => (a << POINT) / b;
const total = (terms: bigint[]): bigint => terms.reduce((sum, term) => sum + term, 0n);
const list = <T>(length: number, at: (i: number) => T): T[] => Array.from({ length }, (_, i) => at(i));
const horner = (terms: bigint[], x: bigint): bigint => terms.reduceRight((sum, c) => times(sum, x) + c, 0n);
const factorial = (n: number): bigint => (n ? BigInt(n) * factorial(n - 1) : 1n);
const alternating = (n: number): bigint => (n % 2 ? -ONE : ONE);

type Precision = 'f64' | 'f32';

interface Fit {
  /** What the polynomial P stands for. */
  formula: string;
  /** The nth coefficient of P's power series. */
  series: (n: number) => bigint;
  range: [number, number];
  /** Turns an error in P into a relative error in the formula's left side. */
  weight: (x: number) => number;
  terms: Partial<Record<Precision, number>>;
}

const EXP_RANGE: [number, number] = [-0.3467, 0.3467];
const TRIG_RANGE: [number, number] = [0, 0.6175];
const LOG_RANGE: [number, number] = [0, 0.02944];

const LOG: Fit = {
  formula: '2 atanh(s) = 2s + s³ P(s²)',
  series: (n) => (2n * ONE) / BigInt(2 * n + 3),
  range: LOG_RANGE,
  weight: (z) => z / 2,
  terms: { f64: 7, f32: 3 },
};

const FITS: Record<string, Fit> = {
  EXP: {
    formula: 'exp(r) = 1 + r + r² P(r)',
    series: (n) => ONE / factorial(n + 2),
    range: EXP_RANGE,
    weight: (r) => (r * r) / Math.exp(r),
    terms: { f64: 10, f32: 5 },
  },
  EXPM1: {
    formula: 'expm1(r) = r + r²/2 + r³ P(r)',
    series: (n) => ONE / factorial(n + 3),
    range: EXP_RANGE,
    weight: (r) => r ** 3 / Math.expm1(r),
    terms: { f64: 10, f32: 5 },
  },
  LOG,
  ROUGH_LOG: { ...LOG, terms: { f64: 4 } },
  POW_LOG: {
    formula: 'atanh(s) = s + s³/3 + s⁵ P(s²)',
    series: (n) => ONE / BigInt(2 * n + 5),
    range: LOG_RANGE,
    weight: (z) => z * z,
    terms: { f64: 8 },
  },
  SIN: {
    formula: 'sin(r) = r − r³ P(r²)',
    series: (n) => alternating(n) / factorial(2 * n + 3),
    range: TRIG_RANGE,
    weight: (z) => z ** 1.5 / Math.sin(Math.sqrt(z)),
    terms: { f64: 6, f32: 3 },
  },
  COS: {
    formula: 'cos(r) = 1 − r²/2 + r⁴ P(r²)',
    series: (n) => alternating(n) / factorial(2 * n + 4),
    range: TRIG_RANGE,
    weight: (z) => (z * z) / Math.cos(Math.sqrt(z)),
    terms: { f64: 6, f32: 3 },
  },
  ATAN: {
    formula: 'atan(t) = t + t³ P(t²)',
    series: (n) => alternating(n + 1) / BigInt(2 * n + 3),
    range: [0, 0.25],
    weight: (z) => z ** 1.5 / Math.atan(Math.sqrt(z)),
    terms: { f64: 12, f32: 5 },
  },
  ASIN: {
    formula: 'asin(t) = t + t³ P(t²)',
    series: (n) =>
      (ONE * factorial(2 * n + 2)) / (4n ** BigInt(n + 1) * factorial(n + 1) ** 2n * BigInt(2 * n + 3)),
    range: [0, 0.25],
    weight: (z) => z ** 1.5 / Math.asin(Math.sqrt(z)),
    terms: { f64: 12, f32: 5 },
  },
  CBRT: {
    formula: 'cbrt(1 + f) = P(f)',
    series: (n) => list(n, BigInt).reduce((c, i) => (c * (1n - 3n * i)) / (3n * i + 3n), ONE),
    range: [-0.293, 0.4143],
    weight: (f) => 1 / Math.cbrt(1 + f),
    terms: { f64: 5, f32: 3 },
  },
};

/** Solves a positive definite system, given as rows that end in their right side. */
function solve(rows: bigint[][]): bigint[] {
  rows.forEach((_, i) => {
    const pivot = rows[i].map((entry) => over(entry, rows[i][i]));
    rows = rows.map((row, j) => (j === i ? pivot : row.map((entry, k) => entry - times(row[i], pivot[k]))));
  });
  return rows.map((row) => row.at(-1)!);
}

function fitPolynomial(
  { series, range: [low, high], weight }: Fit,
  count: number,
  round: (x: number) => number,
) {
  const taylor = list(SERIES_TERMS, series);
  const grid = list(GRID_POINTS, (i) => {
    const x = low + ((high - low) * (1 - Math.cos((Math.PI * (i + 0.5)) / GRID_POINTS))) / 2;
    const weighted = [fixed(weight(x))];
    while (weighted.length < count) weighted.push(times(weighted.at(-1)!, fixed(x)));
    return { basis: weighted, rest: times(weighted[0], horner(taylor, fixed(x))), emphasis: 1 };
  });
  const coefficients = list(count, () => {
    let free: bigint[] = [];
    for (let pass = 0; pass < LAWSON_ROUNDS; pass++) {
      const rows = grid.map(({ basis, rest }) => [...basis, rest]);
      const stressed = grid.map(({ basis, emphasis }) => basis.map((term) => times(term, fixed(emphasis))));
      const product = (i: number, j: number) => total(rows.map((row, p) => times(stressed[p][i], row[j])));
      free = solve(list(rows[0].length - 1, (i) => list(rows[0].length, (j) => product(i, j))));
      for (const point of grid) {
        point.emphasis *= Math.abs(
          float(point.rest - total(point.basis.map((term, i) => times(term, free[i])))),
        );
      }
      const largest = Math.max(...grid.map(({ emphasis }) => emphasis));
      for (const point of grid) point.emphasis = Math.max(point.emphasis / largest, 1e-6);
    }
    const coefficient = round(float(free[0]));
    for (const point of grid) point.rest -= times(point.basis.shift()!, fixed(coefficient));
    return coefficient;
  });
  return { coefficients, error: Math.max(...grid.map(({ rest }) => Math.abs(float(rest)))) };
}

/** Σ signⁿ x^(2n+1) / (2n+1) at x = 1/q: atanh for a sign of 1, and atan for −1. */
const arcSeries = (q: bigint, sign: bigint): bigint =>
  total(list(SERIES_TERMS, BigInt).map((n) => (sign ** n * ONE) / ((2n * n + 1n) * q ** (2n * n + 1n))));

const LN2 = 2n * arcSeries(3n, 1n);
const LN10 = 3n * LN2 + 2n * arcSeries(9n, 1n);
const QUARTER_PI = arcSeries(2n, -1n) + arcSeries(3n, -1n);

/** A constant, and the binary places after which it is cut into parts. */
const SPLITS: Record<string, [string, bigint, Record<Precision, number[]>]> = {
  LN2: ['ln 2', LN2, { f64: [42], f32: [15] }],
  LOG2_E: ['1 / ln 2', over(ONE, LN2), { f64: [25], f32: [11] }],
  LOG10_E: ['1 / ln 10', over(ONE, LN10), { f64: [27], f32: [13] }],
  LOG10_2: ['log₁₀ 2', over(LN2, LN10), { f64: [42], f32: [16] }],
  QUARTER_PI: ['π/4', QUARTER_PI, { f64: [50], f32: [22] }],
  HALF_PI: ['π/2', 2n * QUARTER_PI, { f64: [28, 53, 82], f32: [11, 23, 35] }],
};

function split(rest: bigint, places: number[]): number[] {
  const parts = places.map((place) => {
    const part = rest - (rest % (ONE >> BigInt(place)));
    rest -= part;
    return float(part);
  });
  return [...parts, float(rest)];
}

/** The shortest decimal that reads back as the same number. */
function literal(x: number, precision: Precision): number {
  if (precision === 'f64') return x;
  return list(9, (i) => Number(x.toPrecision(i + 1))).find((short) => Math.fround(short) === Math.fround(x))!;
}

function declaration(name: string, comment: string, rows: [Precision, number[]][]): string {
  const fields = rows.map(([precision, row]) => `${precision}: [${row.map((x) => literal(x, precision))}]`);
  return `/** ${comment} */\nexport const ${name} = {${fields}};\n`;
}

const polynomials = Object.entries(FITS).map(([name, fit]) => {
  const results = (Object.entries(fit.terms) as [Precision, number][]).map(([precision, count]) => ({
    precision,
    ...fitPolynomial(fit, count, precision === 'f32' ? Math.fround : Number),
  }));
  const errors = results.map(({ precision, error }) => `2^${Math.log2(error).toFixed(1)} (${precision})`);
  const comment = `${fit.formula}, with P on [${fit.range.join(', ')}]. Relative error ${errors.join(', ')}.`;
  return declaration(
    name,
    comment,
    results.map(({ precision, coefficients }) => [precision, coefficients]),
  );
});

const constants = Object.entries(SPLITS).map(([name, [meaning, value, { f64, f32 }]]) =>
  declaration(
    name,
    `${meaning} as a sum, cut after binary place ${f64.join(', ')} (f64) or ${f32.join(', ')} (f32).`,
    [
      ['f64', split(value, f64)],
      ['f32', split(value, f32)],
    ],
  ),
);

const filepath = 'src/ir/math/coefficients.ts';
const header = '// Written by scripts/fit-polynomials.ts. Polynomials list their lowest power first.\n';
const source = [header, ...polynomials, ...constants].join('\n');
writeFileSync(filepath, await format(source, { ...(await resolveConfig(filepath)), filepath }));
