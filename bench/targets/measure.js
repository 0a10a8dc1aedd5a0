/** What the rows of `npm run bench` share. A case is `{ run, read }`; `read` takes the result of `run`. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { digest, distance } from '../lib/answers.js';
import { formatTime, formatTiming, threeDigits } from '../lib/statistics.js';
import { alternate, sideOf } from '../lib/timing.js';
import { broadsideCase } from '../peers/broadside.js';
import { loopCase } from '../peers/loop.js';
import { toleranceOf } from '../workloads/problems.js';

const USUAL = { warmMs: 100, leadInMs: 8, batchMs: 8, rounds: 9, minRounds: 3, sideMs: 150, limitMs: 500 };

export const time = (runs, options) => alternate(runs.map(sideOf), { ...USUAL, ...options });

/** Checks that the first calls of all the cases agree, then times them in turns. */
export async function race(cases, tolerance, options) {
  const firstMs = [];
  let expected;
  for (const { run, read } of cases) {
    const start = performance.now();
    const result = await run();
    firstMs.push(performance.now() - start);
    const answer = digest(read(result));
    const error = distance(answer, (expected ??= answer));
    if (error > tolerance) throw new Error(`The answers differ by ${error.toExponential(1)} of their size.`);
  }
  return time(
    cases.map(({ run }) => run),
    { ...options, firstMs },
  );
}

/** Runs a measurement of fresh-process.js. */
export const inFreshProcess = (...args) =>
  JSON.parse(execFileSync(process.execPath, [join(import.meta.dirname, 'fresh-process.js'), ...args]));

export const judge = (met, value, target, detail) => ({
  verdict: met ? 'met' : 'MISSED',
  value,
  target,
  detail,
});

const versus = (ours, theirs, rival) => `${formatTiming(ours)} against ${formatTiming(theirs)} for ${rival}`;

export function fasterBy(least, ours, theirs, rival = 'a plain loop') {
  const ratio = theirs.median / ours.median;
  const result = judge(ratio >= least, `${threeDigits(ratio)}×`, `≥ ${least}×`, versus(ours, theirs, rival));
  return { ...result, time: formatTime(ours.median) };
}

export function slowerByAtMost(most, ours, theirs, rival) {
  const ratio = ours.median / theirs.median;
  return judge(ratio <= most, `${threeDigits(ratio)}×`, `≤ ${most}×`, versus(ours, theirs, rival));
}

export function within(limitMs, timing, what) {
  const target = limitMs < 1 ? `≤ ${limitMs * 1000} µs` : `≤ ${limitMs} ms`;
  return judge(
    timing.median <= limitMs,
    formatTime(timing.median),
    target,
    `${formatTiming(timing)} ${what}`,
  );
}

/** The row that holds Broadside to `least` times the speed of the plain loop. */
export const againstLoop = (least, problem, rival) => async (rt) => {
  const cases = [broadsideCase(rt, problem), await loopCase(problem)];
  return fasterBy(least, ...(await race(cases, toleranceOf(problem))), rival);
};
