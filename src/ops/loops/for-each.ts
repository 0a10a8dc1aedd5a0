import { addElementwise } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import { describeCall, lazyCall, type KernelOf } from '../../engine/expression/operand.js';
import { trace } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { inputKeys } from '../../engine/layout/binding.js';
import { operation } from '../../engine/operation.js';
import type { WithoutSignal } from '../../engine/signal.js';
import { columnsStoredBy, snapshotHazards } from '../../engine/snapshots.js';
import type { PreparedStore } from '../../engine/store.js';
import { KernelError } from '../../errors.js';
import { sourceOf, type AnyFunction } from '../../frontend/source/definition.js';
import { excerpt } from '../../frontend/source/diagnostics.js';
import { someStep } from '../../ir/ir.js';

export interface ForEach {
  <const Operands extends unknown[]>(fn: KernelOf<Operands, unknown>, ...operands: Operands): void;
  readonly async: <const Operands extends unknown[]>(
    fn: KernelOf<WithoutSignal<Operands>, unknown>,
    ...operands: Operands
  ) => Promise<void>;
}

/** @internal */
export function prepareForEach(
  job: Job,
  fn: unknown,
  operands: readonly unknown[],
): Omit<PreparedStore, 'constants'> {
  const expression = new Expression(job, lazyCall(fn, operands, 'loop'));
  const { shape } = expression;
  const traced = trace(expression, 'for each', (tracing) =>
    tracing.elementRoutines((tracer) => (tracer.element(), [])),
  );
  const { interior, edge } = traced.result;
  const stored = columnsStoredBy(expression, interior, shape);
  if (stored.length === 0 && !someStep(interior.steps, ({ kind }) => kind === 'check')) {
    throw new KernelError(
      'NO_EFFECT',
      `This kernel writes to no array, so forEach would do nothing.\n${excerpt(sourceOf(fn as AnyFunction).resultSite)}\n` +
        'An array gives the kernel a copy of one element. Write through along(array, axes), or return the new value to assign().',
    );
  }
  return {
    request: { expression, traced, shape, outputs: [] },
    access: { expression, trace: traced, keys: inputKeys(interior, edge), written: [], inStep: true, stored },
  };
}

/**
 * Calls `fn` once for each position of its operands, in parallel, for what it writes to those from `along`.
 * @example
 * const rows = rt.array([[1, 2, 3], [4, 5, 6]]);
 * forEach((row) => { for (let i = 1; i < row.length; i++) row[i] += row[i - 1]; }, along(rows, 1));
 * rows.toArray(); // → [[1, 3, 6], [4, 9, 15]]
 */
export const forEach = /* @__PURE__ */ operation({
  name: 'forEach',
  kernelAt: 0,
  build: (job, fn: unknown, ...operands: unknown[]) => {
    const { request, access } = prepareForEach(job, fn, operands);
    snapshotHazards(access);
    addElementwise(request);
  },
  describe: (key, args) => describeCall(key, args[0], args, 1),
}) as ForEach;
