/** The launches of a reduction: one over the elements, and one over the partial totals if there are any. */
import type { Column } from '../array/column.js';
import type { Layout } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { denseStrides, sizeOf, type Shape } from '../array/shape.js';
import type { Term } from '../frontend/terms/term.js';
import type { Builder } from '../ir/builder.js';
import { widthOf, type Routine, type Value } from '../ir/ir.js';
import { parkedAcross, scalarHolding, stateKey, type ReductionRoutines } from '../ir/launch/combining.js';
import { chunkCount, type NestArgs } from '../ir/launch/nests.js';
import { costOf } from '../ir/passes/cost.js';
import { launchNest } from './backends.js';
import { exactColumns, readsWideArray, tracingInto, type RoutineMaker } from './exact.js';
import type { Expression } from './expression/expression.js';
import { trace, type Traced, type Tracer } from './expression/tracing.js';
import { nestArgs, nestSpec } from './layout/axes.js';
import { bind, inputKeys, streamOf, type Binding } from './layout/binding.js';
import { workPerElement } from './layout/chunking.js';
import { chooseTree, maxStatesAcross, type Tree } from './layout/lanes.js';
import { layOutReduction, type ReductionLayout } from './layout/reduction.js';
import { snapshotHazards } from './snapshots.js';

/** A reduction as IR. Its state is a list of f64, f32 and i32 values. */
export interface Reducer {
  /** Says all that the IR depends on, beside the expression. */
  readonly key: string;
  readonly commutative: boolean;
  /** The state for no elements. */
  empty(b: Builder): Value[];
  /** The state for one element. */
  lift(tracer: Tracer, element: Term): Value[];
  combine(tracer: Tracer, left: Value[], right: Value[]): Value[];
  /** A more careful state that long reductions keep between short runs. Without one, they keep the plain state. */
  readonly total?: {
    empty(b: Builder): Value[];
    absorb(b: Builder, total: Value[], run: Value[]): Value[];
    merge(b: Builder, left: Value[], right: Value[]): Value[];
  };
  /** A reducer that divides by parameter 0 takes `divisors` in its place, one for each column. */
  finish(tracer: Tracer, total: Value[], divisors?: readonly Value[]): Term;
}

export const emptyTotal = (reducer: Reducer, b: Builder): Value[] => (reducer.total ?? reducer).empty(b);

export const absorb = (reducer: Reducer, tracer: Tracer, total: Value[], run: Value[]): Value[] =>
  reducer.total?.absorb(tracer.context.b, total, run) ?? reducer.combine(tracer, total, run);

export const merge = (reducer: Reducer, tracer: Tracer, left: Value[], right: Value[]): Value[] =>
  reducer.total?.merge(tracer.context.b, left, right) ?? reducer.combine(tracer, left, right);

export interface ReductionRequest {
  readonly expression: Expression;
  readonly reducer: Reducer;
  /** In ascending order. */
  readonly axes: readonly number[];
  /** Of the expression's shape, with an extent of 1 along `axes`. */
  readonly out: NDArray;
  readonly parameters?: readonly number[];
}

/** How the main pass of a reduction or a scan will run, for `explain`. */
export interface Summary {
  readonly routine: Routine;
  readonly lanes: number;
  readonly chunks: number;
  readonly copies: number;
}

export const lanesInUse = (lanes: number, { axes }: NestArgs): number =>
  axes.at(-1)!.extent >= lanes ? lanes : 1;

/** The inputs for a state like the outputs of `like`. */
export const stateOn = ({ context }: Tracer, side: 'a' | 'b', like: Routine): Value[] =>
  like.outputs.map(({ type }, i) => context.b.input(type, stateKey(side, i)));

interface Pass extends Tree {
  readonly routines: ReductionRoutines;
  readonly maxAcross: number;
  readonly combineWork: number;
  readonly keys: readonly string[];
}

/** `direct` does it all; or `split` stores partial totals, and `gather` finishes them. */
export type Passes = Record<'direct' | 'split' | 'gather', Pass>;

function tracePasses(tracing: RoutineMaker, reducer: Reducer, layout: Layout): Passes {
  const run = tracing.routine(({ context }) => reducer.empty(context.b));
  const total = tracing.routine(({ context }) => emptyTotal(reducer, context.b));
  const merging = tracing.routine((tracer) =>
    merge(reducer, tracer, stateOn(tracer, 'a', total), stateOn(tracer, 'b', total)),
  );
  const shared = {
    emptyTotal: total,
    finish: tracing.routine((tracer) =>
      exactColumns(tracer.context, layout, reducer.finish(tracer, stateOn(tracer, 'a', total))),
    ),
  };
  const direct: ReductionRoutines = {
    ...shared,
    element: tracing.elementRoutines((tracer) => reducer.lift(tracer, tracer.element())),
    emptyRun: run,
    combine: tracing.routine((tracer) =>
      reducer.combine(tracer, stateOn(tracer, 'a', run), stateOn(tracer, 'b', run)),
    ),
    absorb: tracing.routine((tracer) =>
      absorb(reducer, tracer, stateOn(tracer, 'a', total), stateOn(tracer, 'b', run)),
    ),
  };
  const partial = tracing.routine((tracer) => total.outputs.map(({ type }, i) => tracer.column(i, type)));
  return {
    direct: passOf(direct),
    split: passOf({ ...direct, finish: tracing.routine((tracer) => stateOn(tracer, 'a', total)) }),
    gather: passOf({
      ...shared,
      element: { interior: partial },
      emptyRun: total,
      combine: merging,
      absorb: merging,
    }),
  };
}

export function passOf(routines: ReductionRoutines): Pass {
  const { element, combine, absorb, finish } = routines;
  return {
    routines,
    ...chooseTree(element, combine),
    maxAcross: maxStatesAcross(parkedAcross(routines)),
    combineWork: costOf(combine.steps),
    keys: inputKeys(element.interior, element.edge, combine, absorb, finish),
  };
}

export function addReduction(request: ReductionRequest): Summary {
  const { expression, reducer, out } = request;
  const traced = trace(expression, `reduce ${reducer.key} ${out.layout.id}`, (tracing) =>
    tracePasses(tracingInto(out.layout, tracing, readsWideArray(expression)), reducer, out.layout),
  );
  const { direct } = traced.result;
  const routine = direct.routines.element.interior;
  if (out.size === 0) return { routine, lanes: 1, chunks: 0, copies: 0 };
  const outputs = out.columns();
  const copies = snapshotHazards({
    expression,
    trace: traced,
    keys: direct.keys,
    written: outputs,
    inStep: false,
  });
  if (expression.job.diversion?.reduction(request, traced)) return { routine, lanes: 1, chunks: 0, copies };
  return { routine, copies, ...addPasses(request, traced, reducer.commutative, outputs) };
}

/** `outputs` overlap nothing that the elements are computed from. */
export function addPasses(
  { expression, axes, parameters }: Omit<ReductionRequest, 'reducer' | 'out'>,
  traced: Traced<Passes>,
  commutative: boolean,
  outputs: readonly Column[],
): Pick<Summary, 'lanes' | 'chunks'> {
  const { job, shape, leaves } = expression;
  const { direct, split, gather } = traced.result;
  const keptShape = outputs[0].shape;
  const bindPass = (
    pass: Pass,
    over: Shape,
    written: readonly Column[],
    columns?: readonly Column[],
  ): Binding =>
    bind({
      trace: traced,
      keys: pass.keys,
      leaves,
      shape: over,
      outputs: written.map((column) => streamOf(column, over.length)),
      parameters,
      columns,
    });
  const layOut = (pass: Pass, binding: Binding, reducedAxes: readonly number[]): ReductionLayout =>
    layOutReduction(binding, {
      reducedAxes,
      commutative,
      work: workPerElement(pass.routines.element.interior, binding) + pass.combineWork,
      combineWork: pass.combineWork,
      lanes: pass.lanes,
      branches: pass.branches,
      totalValues: pass.routines.emptyTotal.outputs.length,
      maxAcross: pass.maxAcross,
      maySplit: pass === split,
    });

  const dense = denseStrides(keptShape);
  const totals = split.routines.emptyTotal.outputs.map(({ type }): Column => ({
    scalar: scalarHolding(type),
    address: 0,
    shape: keptShape,
    strides: dense,
  }));
  const layout = layOut(split, bindPass(split, shape, totals), axes);
  if (layout.pieces === 1) {
    const binding = bindPass(direct, shape, outputs);
    return addPass(expression, traced, direct, binding, layOut(direct, binding, axes));
  }

  const partials = totals.map(({ scalar }) => job.scratch([layout.pieces, ...keptShape], scalar).column(0));
  const binding = bindPass(
    split,
    shape,
    totals.map((column, i) => ({ ...column, address: partials[i].address })),
  );
  const pieceBytes = split.routines.emptyTotal.outputs.map(({ type }) => sizeOf(keptShape) * widthOf(type));
  const pieceAxes = layout.axes.map((axis, i) => {
    const stride = layout.pieceStrides[i];
    return stride === undefined ? axis : { ...axis, tileStrides: pieceBytes.map((bytes) => bytes * stride) };
  });
  const main = addPass(expression, traced, split, binding, { ...layout, axes: pieceAxes });
  const gathering = bindPass(gather, partials[0].shape, outputs, partials);
  addPass(expression, traced, gather, gathering, layOut(gather, gathering, [0]));
  return main;
}

function addPass(
  { job }: Expression,
  traced: Traced<unknown>,
  { routines, maxAcross }: Pass,
  binding: Binding,
  { shape, axes, tilesPerChunk }: ReductionLayout,
): Pick<Summary, 'lanes' | 'chunks'> {
  const nest = nestSpec(binding, axes, traced.reads.slotCount);
  const args = nestArgs(binding, axes, tilesPerChunk);
  const spec = { nest, routines, shape, maxAcross };
  launchNest(job, { kind: 'reduction', spec, args, chunks: chunkCount(args) }, traced);
  return { lanes: lanesInUse(shape.lanes, args), chunks: chunkCount(args) };
}
