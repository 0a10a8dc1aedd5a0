/** Maps and reductions over 2^20 float64s, and a loop of divisions. */
import { run } from 'broadside';
import { broadsideCase } from '../peers/broadside.js';
import { loopCase, typedArraysOf } from '../peers/loop.js';
import { problemOf, toleranceOf } from '../workloads/problems.js';
import { againstLoop, fasterBy, race } from './measure.js';

const N = 2 ** 20;

function runningTotal(problem) {
  const { x } = typedArraysOf(problem);
  const add = () => {
    let total = 0;
    for (let i = 0; i < N; i++) total += x[i];
    return total;
  };
  return { run: add, read: (total) => [Float64Array.of(total)] };
}

function gcd(a, b) {
  while (b !== 0) {
    const rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

function neighbourGcds(values, out) {
  for (let i = 1; i < values.length; i++) out[i] = gcd(values[i], values[i - 1]);
}

export const rows = {
  arithmetic: againstLoop(3, problemOf('arithmetic', N)),
  wave: againstLoop(5, problemOf('wave', N)),

  async sum(rt) {
    const problem = problemOf('sum', N);
    const cases = [broadsideCase(rt, problem), runningTotal(problem), await loopCase(problem)];
    const [ours, plain, unrolled] = await race(cases, toleranceOf(problem));
    return [fasterBy(6, ours, plain), fasterBy(6, ours, unrolled, 'a loop with four accumulators')];
  },

  /** A chain of remainders, one at a time. */
  async euclid(rt) {
    const values = Int32Array.from({ length: 2 ** 14 }, (_, i) => Math.imul(i + 1, 2654435761) >>> 12);
    const [given, out, plain] = [rt.array(values), rt.zeros([values.length], 'int32'), values.map(() => 0)];
    const cases = [
      { run: () => run(neighbourGcds, given, out), read: () => [out.data] },
      { run: () => neighbourGcds(values, plain), read: () => [plain] },
    ];
    return fasterBy(1, ...(await race(cases, 0)));
  },

  async 'two-threads'(rt, start) {
    const problem = problemOf('wave', N);
    const cases = [broadsideCase(rt, problem), broadsideCase(await start(1), problem)];
    return fasterBy(1.7, ...(await race(cases, 0)), 'one thread');
  },
};
