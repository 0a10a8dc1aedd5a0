/** Runs generated loops beside the same functions as JavaScript. */
import { along, forEach, map, run, whole } from '../../../src/index.js';
import { Random, anyNumber } from '../fuzz/random.js';
import {
  PERIOD,
  arrayOf,
  makeViews,
  offsetsOf,
  place,
  sizeOf,
  type Memory,
  type Sizes,
  type View,
} from './operands.js';
import { CheckedArray, NoVerdict, OutOfRange, oracleOf } from './oracle.js';
import { generateLoops, type LoopProgram } from './program.js';

export interface Problem {
  /** `WRONG_VALUE`, `STRAY_WRITE`, `NO_ERROR`, or the code of an error. */
  readonly code: string;
  readonly threads: number;
  readonly details: string;
}

export interface Failure extends Problem {
  readonly program: LoopProgram;
  readonly trial: number;
}

/** Documented limits, which a random program may meet. They are counted, so that they cannot hide much. */
const FAIR_REFUSALS = ['AMBIGUOUS_OBJECT', 'TOO_LARGE', 'INEXACT_INTEGER'];
/** Short loops and their ends; loops of many vectors; and enough work for threads. */
const TRIALS = 3;
const RESULTS = 4;

function sizesFor(random: Random, { call, arrays, depth }: LoopProgram, trial: number): Sizes {
  const rank = Math.max(...arrays.map(({ extents }) => (extents[0] === 'n * m' ? 2 : extents.length)));
  const steps = call === 'run' ? [0, 8000, 60_000][trial] : [0, 2000, 500][trial];
  const longest = Math.max(12, Math.min(steps ** (1 / Math.max(depth, rank)), trial === 1 ? 150 : 20_000));
  const [n, m] = random.times(2, () =>
    trial === 0 && random.chance(0.15) ? random.below(4) : Math.ceil(longest * (0.4 + 0.6 * random.next())),
  );
  if (call === 'run') return { n, m, positions: [] };
  const across = random.chance(0.2) ? [2] : [];
  const most = Math.min(8000, 150_000 / Math.max(n, m) ** rank);
  const count = [1 + random.below(9), 8 + random.below(40), Math.ceil(most * (0.5 + random.next() / 2))][
    trial
  ];
  return { n, m, positions: [count, ...across] };
}

const asOperand = (values: Float64Array) =>
  new CheckedArray(
    { dtype: 'float64', columns: [values] },
    { offset: 0, shape: [values.length], strides: [1] },
  );

interface Expected {
  /** Undefined if an index leaves its array. */
  readonly results?: Float64Array;
  readonly memories: Map<Memory, Memory>;
}

function expectedOf(
  { call, source }: LoopProgram,
  views: View[],
  { positions }: Sizes,
  numbers: number[],
): Expected {
  const memories = new Map(
    views.map(({ memory }) => [
      memory,
      { ...memory, columns: memory.columns.map((column) => column.slice()) },
    ]),
  );
  const results = new Float64Array(RESULTS * sizeOf(positions));
  const distinct = Math.min(sizeOf(positions), PERIOD * sizeOf(positions.slice(1)));
  const atPosition = views.map(({ plan, memory, offset, shape, strides }) => {
    const axes = shape.length - plan.extents.length;
    const starts = offsetsOf({ offset, shape: shape.slice(0, axes), strides });
    // In a parallel call, what is only read stays as it was before the call.
    const cells = call === 'run' || plan.writable ? memories.get(memory) : memory;
    return (i: number) =>
      new CheckedArray(cells, {
        offset: starts[axes && i],
        shape: shape.slice(axes),
        strides: strides.slice(axes),
      });
  });
  const oracle = oracleOf(source);
  try {
    for (let i = 0; i < distinct; i++) {
      const own = results.subarray(RESULTS * i, RESULTS * (i + 1));
      own.set(oracle(...atPosition.map((view) => view(i)), ...numbers, asOperand(own)) ?? own);
    }
  } catch (error) {
    if (error instanceof OutOfRange) return { memories };
    throw error;
  }
  for (let i = RESULTS * distinct; i < results.length; i++) results[i] = results[i - RESULTS * distinct];
  for (const view of views.filter(({ plan }) => plan.writable)) {
    const offsets = offsetsOf(view);
    const period = (offsets.length / sizeOf(positions)) * distinct;
    for (const column of memories.get(view.memory).columns)
      for (let i = period; i < offsets.length; i++) column[offsets[i]] = column[offsets[i - period]];
  }
  return { results, memories };
}

/** Returns the results, flat. */
function callCompiled(
  rt,
  { call, source }: LoopProgram,
  arrays,
  views: View[],
  { positions }: Sizes,
  numbers: number[],
) {
  const fn = new Function(`'use strict'; return ${source}`)();
  if (call === 'run') return run(fn, ...arrays, ...numbers);
  const operands = arrays.map((array, i) => {
    const { role, extents } = views[i].plan;
    return role === 'whole' ? whole(array) : along(array, [...array.shape.keys()].slice(-extents.length));
  });
  if (call === 'map') return map(fn, ...operands, ...numbers).toTypedArray();
  const results = rt.zeros([...positions, RESULTS]);
  forEach(fn, ...operands, ...numbers, along(results, positions.length));
  return results.toTypedArray();
}

function difference(what: string, actual, expected, isExempt?: Uint8Array): string | undefined {
  for (let i = 0; i < expected.length; i++)
    if (!Object.is(actual[i], expected[i]) && !isExempt?.[i])
      return `${what} at ${i}: got ${Object.is(actual[i], -0) ? '-0' : actual[i]}, expected ${Object.is(expected[i], -0) ? '-0' : expected[i]}`;
}

/** After an error, only what lies outside the arrays that may be written is known. */
function memoryProblem(views: View[], memory: Memory, actual: Float64Array[], expected: Expected) {
  const own = views.filter((view) => view.memory === memory);
  const mayChange = new Uint8Array(actual[0].length);
  for (const view of own) if (view.plan.writable) for (const at of offsetsOf(view)) mayChange[at] = 1;
  const differences = ({ columns }: Memory, isExempt?: Uint8Array) =>
    columns
      .map((column, i) => difference(`Column ${i} under ${own[0].plan.text}`, actual[i], column, isExempt))
      .find(Boolean);
  const stray = differences(memory, mayChange);
  if (stray) return { code: 'STRAY_WRITE', details: stray };
  const wrong = expected.results && differences(expected.memories.get(memory));
  return wrong && { code: 'WRONG_VALUE', details: wrong };
}

const chunksSoFar = (rt): number => rt.stats().threads.reduce((total, { chunks }) => total + chunks, 0);

export class Tally {
  programs = 0;
  /** Trials, each on every runtime. */
  compared = 0;
  outOfRange = 0;
  /** Calls on several threads that were cut into several chunks. */
  shared = 0;
  noVerdict = 0;
  refused = 0;
  readonly failures: Failure[] = [];
}

/** The first way in which a runtime differs from JavaScript. `compiled` is the program that the runtimes get. */
export function runTrial(
  runtimes,
  program: LoopProgram,
  trial: number,
  tally = new Tally(),
  compiled = program,
): Problem | undefined {
  const random = new Random(-(program.seed * TRIALS + trial + 1));
  const sizes = sizesFor(random, program, trial);
  const views = makeViews(random, program, sizes);
  const numbers = [sizes.n, sizes.m, random.chance(0.8) ? random.pick([2, 0.5, -1, 3]) : anyNumber(random)];
  let expected: Expected;
  try {
    expected = expectedOf(program, views, sizes, numbers);
  } catch (error) {
    if (!(error instanceof NoVerdict)) throw error;
    return void tally.noVerdict++;
  }
  tally.compared++;
  if (!expected.results) tally.outOfRange++;
  const problemOn = (rt) => {
    const placed = new Map([...expected.memories.keys()].map((memory) => [memory, place(rt, memory)]));
    const arrays = views.map((view) => arrayOf(placed.get(view.memory).flat, view));
    const chunks = chunksSoFar(rt);
    try {
      const results = callCompiled(rt, compiled, arrays, views, sizes, numbers);
      if (!expected.results) return { code: 'NO_ERROR', details: 'An index is out of range.' };
      const wrong = difference('The results', results, expected.results);
      if (wrong) return { code: 'WRONG_VALUE', details: wrong };
    } catch (error) {
      if (expected.results || error.name !== 'BoundsError')
        return { code: error.code ?? error.name, details: error.code ? error.message : error.stack };
    }
    if (rt.threads > 1 && chunksSoFar(rt) > chunks + 2) tally.shared++;
    return [...placed]
      .map(([memory, { read }]) => memoryProblem(views, memory, read(), expected))
      .find(Boolean);
  };
  for (const rt of runtimes) {
    const problem = rt.scope(() => problemOn(rt));
    if (!problem) continue;
    const layouts = views.map(
      ({ plan: { text, dtype, role, memory }, offset, shape, strides }) =>
        `${text}: ${role} ${dtype} [${shape}], strides [${strides}] from ${offset} in memory ${memory}`,
    );
    const details = [problem.details, ...layouts, `Numbers: ${numbers.join(', ')}`].join('\n');
    return { code: problem.code, threads: rt.threads, details };
  }
}

export function checkSeed(runtimes, seed: number, tally: Tally) {
  const program = generateLoops(seed);
  tally.programs++;
  for (let trial = 0; trial < TRIALS; trial++) {
    const problem = runTrial(runtimes, program, trial, tally);
    if (!problem) continue;
    if (FAIR_REFUSALS.includes(problem.code)) tally.refused++;
    else tally.failures.push({ program, trial, ...problem });
    return;
  }
}
