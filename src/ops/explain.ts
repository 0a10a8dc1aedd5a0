import { placeColumns } from '../array/allocate.js';
import { layoutOf } from '../array/layout.js';
import { denseStrides, formatShape, sizeOf } from '../array/shape.js';
import { nativeNotes } from '../engine/backends.js';
import { layOutElementwise } from '../engine/elementwise.js';
import { Engine } from '../engine/engine.js';
import { Expression } from '../engine/expression/expression.js';
import { lazyCall, type KernelOf, type AnySource } from '../engine/expression/operand.js';
import { dtypeOf } from '../engine/expression/tracing.js';
import { Job } from '../engine/job.js';
import { findEngine } from '../engine/operation.js';
import { PlainArguments } from '../engine/plain/arguments.js';
import { unskipped } from '../engine/skipping.js';
import { findHazards } from '../engine/snapshots.js';
import { prepareStore, type Target } from '../engine/store.js';
import type { AnyFunction } from '../frontend/source/definition.js';
import { lookUpNotes } from '../frontend/closures/advice.js';
import { forEachStep, type Routine } from '../ir/ir.js';
import { chunkCount } from '../ir/launch/nests.js';
import { printRoutine } from '../ir/print.js';
import { targetFor, type Outputs, type ResultFor } from './broadcast/assign.js';
import { explainGrouping, isGrouping, placesIn, type GroupingExplanation } from './reductions/explain.js';
import type { OwnFormArguments, Reduce } from './reductions/reduce.js';
import type { Scan, ScanArguments } from './reductions/scan.js';
import { guessLoopCall, isLoopOperation, prepareLoopCall, type Prepared } from './loops/explain.js';
import type { ForEach } from './loops/for-each.js';
import { run, type Run } from './loops/run.js';

export interface Explanation {
  /** Whether elements are computed in vector lanes. */
  readonly simd: boolean;
  /** How many elements one step of the inner loop takes. */
  readonly lanes: number;
  readonly threads: number;
  readonly chunks: number;
  /** How many operands have to be copied first, because they overlap the output or are plain arrays. */
  readonly copies: number;
  /** All this in words, with the reasons. */
  readonly text: string;
  /** What the kernel compiles to, before it is given lanes. For reading: its notation may change. */
  readonly ir: string;
}

/**
 * Says how `reduce(op, init, source, options)` would run: in order or in parallel, and why.
 * @example explain(reduce, (s, v) => 0.9 * s + v, 0, rt.arange(8)).ordered; // → true
 */
export function explain<S extends AnySource, Init>(
  operation: Reduce,
  ...args: OwnFormArguments<S, Init, unknown>
): GroupingExplanation;
/** Says how `scan(op, source, options)` would run. */
export function explain<S extends AnySource>(
  operation: Scan,
  ...args: ScanArguments<S, unknown>
): GroupingExplanation;
/**
 * Says how `map(fn, ...operands)` would run, and runs nothing.
 * @example
 * const x = rt.arange(8);
 * explain(x.view('1:'), (v) => v, x.view(':-1')).copies; // → 1
 */
export function explain<const Operands extends unknown[]>(
  fn: KernelOf<Operands, unknown>,
  ...operands: Operands
): Explanation;
/** Says how `assign(out, fn, ...operands)` would run, and runs nothing. */
export function explain<const Out extends Outputs, const Operands extends unknown[]>(
  out: Out,
  fn: KernelOf<Operands, ResultFor<Out>>,
  ...operands: Operands
): Explanation;
/** Says how `run(fn, ...operands)` or `forEach(fn, ...operands)` would run, loop by loop, and runs nothing. */
export function explain(operation: Run | ForEach, fn: AnyFunction, ...operands: unknown[]): Explanation;
export function explain(...given: unknown[]): Explanation {
  const hasOutput = typeof given[0] === 'object' && typeof given[1] === 'function';
  const kernelAt = Number(hasOutput || isLoopOperation(given[0]));
  const plain = PlainArguments.of(
    given,
    isGrouping(given[0]) ? placesIn(given) : { kernelAt, takesNested: given[0] === run },
    findEngine(given),
  );
  const args = plain?.args ?? given;
  const job = new Job(plain?.engine ?? findEngine(args) ?? Engine.current());
  job.copies = plain?.copies;
  try {
    if (isGrouping(args[0])) {
      const explanation = explainGrouping(job, args);
      plain?.handTo(job);
      return withBackend(withCopies(explanation, job), job);
    }
    const prepared = prepare(job, args[kernelAt - 1], args[kernelAt], args.slice(kernelAt + 1));
    plain?.handTo(job);
    return withBackend(withCopies(explainStore(prepared), job), job);
  } finally {
    job.fail();
    plain?.release();
  }
}

/** `first` is what stands before the kernel: an output, an operation, or nothing. */
function prepare(job: Job, first: unknown, fn: unknown, operands: readonly unknown[]): Prepared {
  if (isLoopOperation(first)) return prepareLoopCall(job, first, fn, operands);
  try {
    const expression = new Expression(job, lazyCall(fn, operands, 'own'));
    return prepareStore(expression, first ? targetFor(job, first) : imaginaryTarget(expression));
  } catch (error) {
    const prepared = first ? undefined : guessLoopCall(job, fn, operands);
    if (prepared) return prepared;
    throw error;
  }
}

const withBackend = (explanation: Explanation, { engine }: Job): Explanation => ({
  ...explanation,
  text: [explanation.text, ...nativeNotes(engine.executor)].join('\n'),
});

const NO_COPIES = 'No copies.';

function withCopies(explanation: Explanation, { copies }: Job): Explanation {
  if (!copies?.count) return explanation;
  const line = `Plain arrays copied in: ${copies.count}. Copied back: ${copies.writtenCount}. Broadside's own arrays need neither.`;
  const lines = explanation.text.split('\n').filter((other) => other !== NO_COPIES);
  return { ...explanation, copies: explanation.copies + copies.count, text: [...lines, line].join('\n') };
}

/** The array that `map` would make, placed beyond the memory so that it overlaps nothing. */
function imaginaryTarget(expression: Expression): Target {
  const { shape } = expression;
  const layout = layoutOf(dtypeOf(expression));
  const { offsets } = placeColumns(layout, sizeOf(shape));
  const columns = layout.columns.map(({ scalar }, i) => ({
    scalar,
    address: 2 ** 32 + offsets[i],
    shape,
    strides: denseStrides(shape),
  }));
  return { shape, layouts: [layout], columns, isNew: true };
}

function explainStore({ request, access }: Prepared): Explanation {
  const { expression, shape } = request;
  const { launch, tuned } = layOutElementwise(request);
  const {
    args,
    spec: { lanes, nest: spec },
  } = launch;
  const hazards = findHazards(access);
  const { threads: available, fallbackReason } = expression.job.engine.executor;
  const size = sizeOf(unskipped(expression, request.traced, shape).shape);
  const chunks = size === 0 ? 0 : chunkCount(args);
  const threads = Math.max(1, Math.min(available, chunks));
  const rowLength = args.axes.at(-1)!.extent;
  const step = lanes === 1 ? (tuned?.loopLanes ?? 1) : rowLength >= lanes ? lanes : 1;
  const simd = step > 1;
  const columns = spec.streams.filter(({ holds }) => holds !== 'counter' && holds !== 'wideCounter');
  const turned = spec.transpositions?.length ?? 0;
  const strided = columns.filter(({ step }) => step === 'strided').length - turned;
  const elementwise = [
    `Columns read: ${columns.length - turned - request.outputs.length}. Columns written: ${request.outputs.length}.`,
    simd
      ? `SIMD: ${lanes} elements a step.`
      : `No SIMD: rows of ${rowLength} are shorter than a step of ${lanes} elements.`,
    simd && strided > 0 && `Strided columns, moved a lane at a time: ${strided}.`,
    turned > 0 && `Transposed columns, turned a block at a time: ${turned}.`,
    ...(simd ? notesOn(request.traced.result.interior) : []),
  ];
  const lines = [
    tuned && shape.length === 0
      ? 'One call, with whole arrays.'
      : `Shape ${formatShape(shape)}, looped as ${formatShape(args.axes.map(({ extent }) => extent))}.`,
    size < sizeOf(shape) && `Elements skipped at the border: ${sizeOf(shape) - size}.`,
    ...(tuned?.notes ?? elementwise),
    chunks > 1
      ? `${chunks} chunks on ${threads} ${threads === 1 ? 'thread' : 'threads'}.`
      : 'Runs on the caller: too little work to share.',
    fallbackReason,
    ...lookUpNotes(request.traced.reads.closureNames(expression.roots)),
    ...hazards.map(
      ({ leaf }) =>
        `Forced copy: ${leaf.name} overlaps the output, and could be overwritten before it is read.`,
    ),
    hazards.length === 0 && NO_COPIES,
  ];
  return {
    simd,
    lanes: step,
    threads,
    chunks,
    copies: hazards.length,
    text: lines.filter(Boolean).join('\n'),
    ir: printRoutine(request.traced.result.interior),
  };
}

function notesOn({ steps }: Routine): string[] {
  const notes = new Set<string>();
  forEachStep(steps, (step) => {
    if (step.kind === 'loop' && step.label) notes.add(`${step.label}: vectorised across elements.`);
    if (step.kind === 'loop') notes.add('A loop runs until its slowest lane is done.');
    if (step.kind !== 'value') return;
    if (step.op === 'load')
      notes.add('Indexed reads are made a lane at a time where the index differs between lanes.');
    if (step.op === 'host') notes.add(`Rare arguments of ${step.name} go to JavaScript, a lane at a time.`);
  });
  return [...notes];
}
