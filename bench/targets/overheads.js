/** What a call costs beside its work: small arrays, first calls, and memory. */
import { assign } from 'broadside';
import { summarise, threeDigits } from '../lib/statistics.js';
import { broadsideCase } from '../peers/broadside.js';
import { loopCase } from '../peers/loop.js';
import { WORKLOADS, dtypesOf, problemOf, toleranceOf } from '../workloads/problems.js';
import { fasterBy, inFreshProcess, judge, race, within } from './measure.js';

/** From the least size that must win, to where a call starts to use threads. */
const SMALL_SIZES = [2 ** 12, 2 ** 15];
/** V8 takes some 50 ms to optimise a call that it has not met. */
const BRIEF = { warmMs: 50, leadInMs: 1, batchMs: 2, rounds: 7, sideMs: 40 };
const FRESH_PROCESSES = 5;
const MB = 1e6;

/** The worst of a workload's dtypes and small sizes. */
const neverSlower = (workload) => async (rt) => {
  const races = [];
  for (const dtype of dtypesOf(workload)) {
    for (const n of SMALL_SIZES) {
      const problem = problemOf(workload, n, dtype);
      const cases = [broadsideCase(rt, problem), await loopCase(problem)];
      const [ours, loop] = await race(cases, toleranceOf(problem), BRIEF);
      races.push({ ours, loop, ratio: loop.median / ours.median, name: `${n} ${dtype}` });
    }
  }
  const [worst, ...others] = races.sort((a, b) => a.ratio - b.ratio);
  const rest = others.map(({ name, ratio }) => `${name} ${threeDigits(ratio)}×`).join(', ');
  return fasterBy(1, worst.ours, worst.loop, `a loop at ${worst.name} (${rest})`);
};

export const rows = {
  async 'warm-call'(rt) {
    const problem = problemOf('arithmetic', 16);
    const [ours] = await race([broadsideCase(rt, problem), await loopCase(problem)], 0);
    return within(0.001, ours, 'for x*y*z + x on 16 elements');
  },

  async 'new-view'(rt) {
    const [rows, width] = [4096, 16];
    const [A, out] = [rt.linspace(0, 1, rows * width).reshape([rows, width]), rt.zeros([rows, width])];
    // There are more rows than the runtime remembers calls.
    const run = () => {
      for (let i = 0; i < rows; i++) assign(out.view(i), (x) => 2 * x + 1, A.view(i));
    };
    const loop = { run: () => A.data.map((x) => 2 * x + 1), read: (values) => [values] };
    const [ours] = await race([{ run, read: () => [out.data] }, loop], 0);
    return within(
      0.0015,
      { ...ours, median: ours.median / rows },
      'for 2*x + 1 on a row of 16, with both views made',
    );
  },

  start() {
    const runs = Array.from({ length: FRESH_PROCESSES }, () => inFreshProcess('start'));
    const all = (name) => summarise(runs.flatMap((run) => run[name]));
    return [
      within(150, all('runtime'), 'for createRuntime() in a new process'),
      within(5, all('first'), "for a process's first kernel"),
      within(5, all('later'), 'for each of its next five new kernels'),
    ];
  },

  memory: () =>
    [10, 17, 20, 24].map((power) => {
      const { heap, resident } = inFreshProcess('memory', 2 ** power);
      const extra = Math.max(heap, resident);
      const detail = `above inputs and output at 2^${power}: the heap grew by ${heap} bytes, resident memory by ${resident}`;
      return judge(extra <= MB, `${(extra / MB).toFixed(2)} MB`, '≤ 1 MB', detail);
    }),

  ...Object.fromEntries(Object.keys(WORKLOADS).map((name) => [`small-${name}`, neverSlower(name)])),
};
