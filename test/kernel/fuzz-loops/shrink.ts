/** Makes a failing program smaller, for as long as it fails in the same way. */
import { runInNewContext } from 'node:vm';
import { shrinkSource } from '../fuzz/shrink.js';
import { runTrial, type Failure, type Problem } from './check.js';

const gist = ({ code, details }: Problem) => `${code} ${details.split('\n')[0].replace(/ at .*|\d+/g, '')}`;

/** `rt` has one thread, since a time limit cannot safely stop a call that others are in. */
export async function shrinkLoops(
  rt,
  failure: Failure,
  milliseconds: number,
  attempt = runTrial,
): Promise<Failure> {
  let smallest = failure;
  await shrinkSource(failure.program.source, false, milliseconds, (source) => {
    const program = { ...failure.program, source };
    try {
      // An edit may break the syntax, make the function throw, or take away the end of a loop.
      const run = () => attempt([rt], program, failure.trial);
      const problem = runInNewContext('run()', { run }, { timeout: 2000 });
      if (!problem || gist(problem) !== gist(failure)) return false;
      smallest = { ...failure, ...problem, program };
      return true;
    } catch {
      return false;
    }
  });
  return smallest;
}

export const describeFailure = ({
  program: { seed, call, source },
  trial,
  threads,
  code,
  details,
}: Failure) =>
  [
    `Program ${seed} (${call}), trial ${trial}, threads: ${threads}: ${code}`,
    source.replace(/\n+/g, '\n'),
    details,
  ].join('\n');
