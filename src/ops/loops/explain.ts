/** What `explain` needs of a call of `run` or `forEach`. It is laid out, and nothing is added to its job. */
import type { Job } from '../../engine/job.js';
import type { PreparedStore } from '../../engine/store.js';
import { someStep } from '../../ir/ir.js';
import { Along } from './along.js';
import { forEach, prepareForEach } from './for-each.js';
import { prepareRun, run } from './run.js';

export type Prepared = Pick<PreparedStore, 'request' | 'access'>;

export const isLoopOperation = (operation: unknown): boolean => operation === run || operation === forEach;

export function prepareLoopCall(
  job: Job,
  operation: unknown,
  fn: unknown,
  operands: readonly unknown[],
): Prepared {
  if (operation === forEach) return prepareForEach(job, fn, operands);
  const { request } = prepareRun(job, fn, operands);
  return {
    request,
    access: { expression: request.expression, trace: request.traced, keys: [], written: [], inStep: true },
  };
}

/** For a function that `map` refuses: the call of `forEach` or `run` that it must be meant for, if it indexes arrays. */
export function guessLoopCall(job: Job, fn: unknown, operands: readonly unknown[]): Prepared | undefined {
  try {
    const prepared = prepareLoopCall(
      job,
      operands.some((operand) => operand instanceof Along) ? forEach : run,
      fn,
      operands,
    );
    const { steps } = prepared.request.traced.result.interior;
    return someStep(steps, (step) => 'access' in step && step.access !== undefined) ? prepared : undefined;
  } catch {
    return undefined;
  }
}
