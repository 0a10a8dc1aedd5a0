/** What `explain` says of a call of `reduce` or `scan`. */
import type { Job } from '../../engine/job.js';
import { printRoutine } from '../../ir/print.js';
import type { Explanation } from '../explain.js';
import type { Built, Grouping } from './grouping.js';
import { buildReduce, reduce } from './reduce.js';
import { buildScan, scan } from './scan.js';

export interface GroupingExplanation extends Explanation {
  /** Whether each result takes its elements strictly one after another. If not, they are regrouped, in parallel. */
  readonly ordered: boolean;
}

const REASONS: Record<Grouping, string> = {
  recognised: 'Parallel: the operation is recognised as associative, and gives what the loop gives.',
  'recognised, rounds':
    'Parallel: the operation is recognised as associative. Floats are regrouped, so they may round otherwise than ' +
    'in a loop; { associative: false } keeps its order.',
  promised: 'Parallel: the options say that the operation is associative.',
  unknown:
    'In order: the operation is not recognised as associative, so only separate results share threads and lanes. ' +
    'If it is, pass { associative: true }.',
  'would round':
    'In order: regrouping this sum or product could change its rounding. { associative: true } allows that.',
  forbidden: 'In order: the options say that the operation is not associative.',
};

export const isGrouping = (operation: unknown): boolean => operation === reduce || operation === scan;

/** Where the arguments of `explain` hold an element, and not an array. */
export const placesIn = ([operation]: unknown[]): { elementAt?: number } =>
  operation === reduce ? { elementAt: 2 } : {};

/** The caller must fail the job, which frees the result and takes back its random draws. */
export function explainGrouping(job: Job, [operation, ...args]: unknown[]): GroupingExplanation {
  const build = (operation === reduce ? buildReduce : buildScan) as (
    job: Job,
    ...args: unknown[]
  ) => Built<unknown>;
  const { grouping, lanes, chunks, copies, routine } = build(job, ...args);
  const { threads: available, fallbackReason } = job.engine.executor;
  const threads = Math.max(1, Math.min(available, chunks));
  const lines = [
    REASONS[grouping],
    lanes > 1 ? `SIMD: ${lanes} elements a step.` : 'No SIMD: one element a step.',
    chunks > 1
      ? `${chunks} chunks on ${threads} ${threads === 1 ? 'thread' : 'threads'}.`
      : 'Runs on the caller.',
    fallbackReason,
    copies > 0 ? `Forced copies, of operands that overlap the output: ${copies}.` : 'No copies.',
  ];
  return {
    ordered: grouping === 'unknown' || grouping === 'would round' || grouping === 'forbidden',
    simd: lanes > 1,
    lanes,
    threads,
    chunks,
    copies,
    text: lines.filter(Boolean).join('\n'),
    ir: printRoutine(routine),
  };
}
