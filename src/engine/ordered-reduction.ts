/** The launch of a reduction that cannot be regrouped: each result is a plain loop over its elements. */
import type { Column } from '../array/column.js';
import type { Term } from '../frontend/terms/term.js';
import type { Value } from '../ir/ir.js';
import type { OrderedRoutines } from '../ir/launch/combining.js';
import { chunkCount } from '../ir/launch/nests.js';
import { ShapeError } from '../errors.js';
import { launchNest } from './backends.js';
import { lanesFor } from './elementwise.js';
import { exactColumns, readsWideArray, tracingInto } from './exact.js';
import { trace, type Traced, type Tracer } from './expression/tracing.js';
import { nestArgs, nestSpec } from './layout/axes.js';
import { bind, inputKeys, streamOf } from './layout/binding.js';
import { workPerElement } from './layout/chunking.js';
import { maxStatesAcross } from './layout/lanes.js';
import { layOutReduction, type ReductionLayout } from './layout/reduction.js';
import { lanesInUse, stateOn, type ReductionRequest, type Summary } from './reduction.js';
import { snapshotHazards } from './snapshots.js';

/** A loop's body as IR. */
export interface Recurrence {
  /** Says all that the IR depends on, beside the expression. */
  readonly key: string;
  start(tracer: Tracer): Value[];
  /** Takes in `tracer.element()`. */
  next(tracer: Tracer, state: Value[]): Value[];
  finish(tracer: Tracer, state: Value[]): Term;
}

/** Counts within a tile are 32-bit. */
const MAX_EXTENT = 2 ** 31 - 1;
/** Where each result reads a row of its own, more rows than this would push each other out of the cache. */
const MAX_GATHERED = 8;

export type OrderedRequest = Pick<ReductionRequest, 'expression' | 'axes' | 'out'>;

export function addOrderedReduction(request: OrderedRequest, recurrence: Recurrence): Summary {
  const { expression, out } = request;
  const traced = trace(expression, `ordered ${recurrence.key} ${out.layout.id}`, (plain): OrderedRoutines => {
    const tracing = tracingInto(out.layout, plain, readsWideArray(expression));
    const start = tracing.routine((tracer) => recurrence.start(tracer));
    return {
      start,
      next: tracing.elementRoutines((tracer) => recurrence.next(tracer, stateOn(tracer, 'a', start))),
      finish: tracing.routine((tracer) =>
        exactColumns(tracer.context, out.layout, recurrence.finish(tracer, stateOn(tracer, 'a', start))),
      ),
    };
  });
  const { start, next, finish } = traced.result;
  if (out.size === 0) return { routine: next.interior, lanes: 1, chunks: 0, copies: 0 };
  const keys = inputKeys(start, next.interior, next.edge, finish);
  const written = out.columns();
  const copies = snapshotHazards({ expression, trace: traced, keys, written, inStep: false });
  const summary = { routine: next.interior, lanes: 1, chunks: 0, copies };
  if (expression.job.diversion?.ordered(request, traced)) return summary;
  return { ...summary, ...addOrderedPass(request, traced, written) };
}

/** `written` overlaps nothing that the elements are computed from. */
export function addOrderedPass(
  { expression, axes }: Omit<OrderedRequest, 'out'>,
  traced: Traced<OrderedRoutines>,
  written: readonly Column[],
): Pick<Summary, 'lanes' | 'chunks'> {
  const { job, shape, leaves } = expression;
  const routines = traced.result;
  const { start, next, finish } = routines;
  const keys = inputKeys(start, next.interior, next.edge, finish);
  const outputs = written.map((column) => streamOf(column, shape.length));
  const binding = bind({ trace: traced, keys, leaves, shape, outputs });
  const layOut = (lanes: number, maxAcross: number): ReductionLayout =>
    layOutReduction(binding, {
      reducedAxes: axes,
      commutative: false,
      work: workPerElement(next.interior, binding),
      combineWork: 0,
      lanes,
      branches: { along: 1, across: 1 },
      totalValues: start.outputs.length,
      maxAcross,
      maySplit: false,
    });
  const maxAcross = maxStatesAcross(start);
  const lanes = Math.min(lanesFor(next.interior), MAX_GATHERED);
  const widest = layOut(lanes, maxAcross);
  const { streams } = nestSpec(binding, widest.axes, 0);
  const gathers = streams
    .slice(outputs.length)
    .some(({ holds, step }) => step === 'strided' && !/counter/i.test(holds));
  const layout = widest.shape.keepsInner && gathers ? layOut(lanes, MAX_GATHERED) : widest;
  if (layout.axes.some(({ tile }) => tile > MAX_EXTENT)) {
    throw new ShapeError(
      'TOO_LARGE',
      'A reduction in order takes fewer than 2^31 elements in a row. Pass { associative: true } if that holds.',
    );
  }
  const args = nestArgs(binding, layout.axes, layout.tilesPerChunk);
  const nest = nestSpec(binding, layout.axes, traced.reads.slotCount);
  const chunks = chunkCount(args);
  const spec = { nest, routines, shape: layout.shape, maxAcross };
  launchNest(job, { kind: 'orderedReduction', spec, args, chunks }, traced);
  return { lanes: lanesInUse(layout.shape.lanes, args), chunks };
}
