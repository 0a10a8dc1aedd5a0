/** Runs generated kernels beside the same functions as JavaScript. */
import { inspect, isDeepStrictEqual } from 'node:util';
import { assign, kernel } from '../../../src/index.js';
import { TOOLCHAINS, evaluateBuilt } from '../toolchains.js';
import { ROUNDED } from './expressions.js';
import { layOut, makeOperand, mapForm, stored } from './operands.js';
import { generateProgram, type Program } from './program.js';
import { Random } from './random.js';
import { growingShapes, writeOnSeveralThreads } from './threads.js';

export interface Failure {
  readonly program: Program;
  readonly toolchain: string;
  /** Which operands it was given. */
  readonly trial: number;
  readonly threads: number;
  /** `WRONG_VALUE`, or the code of an error. */
  readonly code: string;
  readonly details: string;
}

export const AS_TYPED = 'as typed';

/** Documented limits, which a random program may meet. They are counted, so that they cannot hide much. */
export const FAIR_REFUSALS = ['AMBIGUOUS_OBJECT', 'TOO_LARGE'];

/** The widths put elements in unrolled vectors, in single vectors and in scalar code. */
const SHAPES = [
  [1, 3],
  [1, 39],
  [1, 71],
  [2, 21],
  [3, 37],
  [9, 5],
];

const show = (value: unknown): string => inspect(value, { depth: 4, breakLength: Infinity });

export const oracleOf = ({ source }: Program) =>
  new Function(`'use strict'; return ${source.replaceAll(ROUNDED, 'Math.fround')}`)()((fn) => fn);

type Problem = Pick<Failure, 'code' | 'details'>;

const NOT_SHARED = { code: 'NOT_SHARED', details: 'The work was too small to be shared among threads.' };

/**
 * The first element at which `make`'s kernel differs from the oracle, or the error that it raised.
 * On several threads, the shape grows until they share the work.
 */
export function runTrial(rt, program: Program, make, trial: number, shapes = SHAPES): Problem | undefined {
  const random = new Random(program.seed * 64 + trial);
  const small = random.pick(shapes);
  for (const shape of rt.threads > 1 ? growingShapes(small) : [small]) {
    const problem = tryShape(rt, program, make, random, shape);
    if (problem !== NOT_SHARED) return problem;
  }
  return NOT_SHARED;
}

function tryShape(rt, program: Program, make, random: Random, shape: number[]): Problem | undefined {
  const { output } = program;
  return rt.scope(() => {
    const operands = program.operands.map((plan) => makeOperand(rt, random, plan, shape));
    const out = layOut(rt, random, output, shape, () => mapForm(output, (scalar) => stored(scalar, 77)));
    const callAt = (fn, i: number, j: number) =>
      mapForm(output, stored, fn(...operands.map(({ at }) => at(i, j))));
    const oracle = oracleOf(program);
    const expected = random.times(shape[0], (i) => random.times(shape[1], (j) => callAt(oracle, i, j)));
    const fn = make(kernel);
    try {
      const write = () => assign(out, fn, ...operands.map(({ operand }) => operand));
      if (rt.threads === 1) write();
      else if (!writeOnSeveralThreads(rt, out, write)) return NOT_SHARED;
    } catch (error) {
      return { code: error.code ?? error.name, details: error.code ? error.message : error.stack };
    }
    for (const [i, row] of out.toArray().entries()) {
      const j = row.findIndex((actual, j) => !isDeepStrictEqual(actual, expected[i][j]));
      if (j < 0) continue;
      const inputs = show(operands.map(({ at }) => at(i, j)));
      const details = `At (${i}, ${j}) of ${show(shape)}, for ${inputs}:\n  got      ${show(row[j])}\n  expected ${show(expected[i][j])}`;
      // Minifiers have faults of their own. Such a kernel is excused only if it agrees with its own text.
      const isToolsFault = program.profile !== 'float32' && isDeepStrictEqual(row[j], callAt(fn, i, j));
      return { code: isToolsFault ? 'CHANGED_BY_TOOL' : 'WRONG_VALUE', details };
    }
  });
}

export class Tally {
  kernels = 0;
  /** On one thread, each kernel is run several times as typed, and once after each toolchain. On several, once. */
  runs = 0;
  refused = 0;
  changedByTool = 0;
  /** Runs on several threads that no shape made worth sharing, such as those of a constant. */
  tooLight = 0;
  readonly failures: Failure[] = [];
}

export async function checkSeeds(
  rt,
  seeds: readonly number[],
  tally: Tally,
  toolchains = Object.keys(TOOLCHAINS),
) {
  const programs = seeds.map(generateProgram);
  const failed = new Set<Program>();
  const trials = rt.threads > 1 ? [AS_TYPED] : [AS_TYPED, AS_TYPED, AS_TYPED, ...toolchains];
  for (const [trial, toolchain] of trials.entries()) {
    const makers = await evaluateBuilt(
      programs.map(({ source }) => source),
      TOOLCHAINS[toolchain],
    );
    programs.forEach((program, i) => {
      if (failed.has(program)) return;
      const problem = runTrial(rt, program, makers[i], trial);
      tally.runs++;
      if (!problem) return;
      if (FAIR_REFUSALS.includes(problem.code)) tally.refused++;
      else if (problem === NOT_SHARED) tally.tooLight++;
      else if (problem.code === 'CHANGED_BY_TOOL') tally.changedByTool++;
      else {
        tally.failures.push({ program, toolchain, trial, threads: rt.threads, ...problem });
        failed.add(program);
      }
    });
  }
  tally.kernels += programs.length;
}
