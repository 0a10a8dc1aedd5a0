/** The stages of a reduction: one over the elements, and one over the partial totals if there are any. */
import type { Column } from '../../array/column.js';
import type { Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { denseStrides, sizeOf, type Shape } from '../../array/shape.js';
import type { Routine, Value } from '../../kernel/ir.js';
import { costOf } from '../../kernel/passes/cost.js';
import { chooseTree, type Tree } from '../../wasm/nest/lanes.js';
import { parkedAcross, reductionNest, type ReductionRoutines } from '../../wasm/nest/reduction.js';
import { maxStatesAcross, operandKey, scalarHolding } from '../../wasm/nest/state.js';
import { widthOf } from '../../wasm/vector/lanes.js';
import { storedColumns } from '../expression/element-terms.js';
import type { Expression } from '../expression/expression.js';
import { trace, type Traced, type Tracer, type Tracing } from '../expression/tracing.js';
import { absorb, emptyTotal, merge, type Reducer } from '../reducers/reducer.js';
import { nestSpec } from './axes.js';
import { bind, inputKeys, streamOf, type Binding } from './binding.js';
import { workPerElement } from './chunking.js';
import { addNestStage, nestPlan } from './nest-stage.js';
import { layOutReduction, type ReductionLayout } from './reduction-layout.js';
import { snapshotHazards } from './snapshots.js';

export interface ReductionRequest {
  readonly expression: Expression;
  readonly reducer: Reducer;
  /** In ascending order. */
  readonly axes: readonly number[];
  /** Of the expression's shape, with an extent of 1 along `axes`. */
  readonly out: NDArray;
  readonly parameters?: readonly number[];
}

interface Pass extends ReductionRoutines, Tree {
  readonly name: string;
  readonly combineWork: number;
  readonly keys: readonly string[];
}

/** `direct` does it all; or `split` stores partial totals, and `gather` finishes them. */
type Passes = Record<'direct' | 'split' | 'gather', Pass>;

function tracePasses(tracing: Tracing, reducer: Reducer, layout: Layout): Passes {
  const operand = ({ context }: Tracer, name: 'a' | 'b', like: Routine): Value[] =>
    like.outputs.map(({ type }, i) => context.b.input(type, operandKey(name, i)));
  const run = tracing.routine(({ context }) => reducer.empty(context.b));
  const total = tracing.routine(({ context }) => emptyTotal(reducer, context.b));
  const merging = tracing.routine((tracer) =>
    merge(reducer, tracer, operand(tracer, 'a', total), operand(tracer, 'b', total)),
  );
  const shared = {
    emptyTotal: total,
    finish: tracing.routine((tracer) =>
      storedColumns(tracer.context, layout, reducer.finish(tracer, operand(tracer, 'a', total))),
    ),
  };
  const direct: ReductionRoutines = {
    ...shared,
    element: tracing.elementRoutines((tracer) => reducer.lift(tracer, tracer.element())),
    emptyRun: run,
    combine: tracing.routine((tracer) =>
      reducer.combine(tracer, operand(tracer, 'a', run), operand(tracer, 'b', run)),
    ),
    absorb: tracing.routine((tracer) =>
      absorb(reducer, tracer, operand(tracer, 'a', total), operand(tracer, 'b', run)),
    ),
  };
  const partial = tracing.routine((tracer) => total.outputs.map(({ type }, i) => tracer.column(i, type)));
  return {
    direct: passOf('direct', direct),
    split: passOf('split', { ...direct, finish: tracing.routine((tracer) => operand(tracer, 'a', total)) }),
    gather: passOf('gather', {
      ...shared,
      element: { interior: partial },
      emptyRun: total,
      combine: merging,
      absorb: merging,
    }),
  };
}

function passOf(name: string, routines: ReductionRoutines): Pass {
  const { element, combine, absorb, finish } = routines;
  return {
    ...routines,
    ...chooseTree(element, combine),
    name,
    combineWork: costOf(combine.steps),
    keys: inputKeys(element.interior, element.edge, combine, absorb, finish),
  };
}

export function addReduction({ expression, reducer, axes, out, parameters }: ReductionRequest): void {
  const { job, shape, leaves } = expression;
  const traced = trace(expression, `reduce ${reducer.key} ${out.layout.id}`, (tracing) =>
    tracePasses(tracing, reducer, out.layout),
  );
  if (out.size === 0) return;
  const { direct, split, gather } = traced.result;
  const outputs = out.columns();
  snapshotHazards({ expression, trace: traced, keys: direct.keys, written: outputs, inStep: false });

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
      commutative: reducer.commutative,
      work: workPerElement(pass.element.interior, binding) + pass.combineWork,
      combineWork: pass.combineWork,
      lanes: pass.lanes,
      branches: pass.branches,
      totalValues: pass.emptyTotal.outputs.length,
      maxAcross: maxStatesAcross(parkedAcross(pass)),
      maySplit: pass === split,
    });

  const dense = denseStrides(out.shape);
  const totals = split.emptyTotal.outputs.map(({ type }): Column => ({
    scalar: scalarHolding(type),
    address: 0,
    shape: out.shape,
    strides: dense,
  }));
  const layout = layOut(split, bindPass(split, shape, totals), axes);
  if (layout.pieces === 1) {
    const binding = bindPass(direct, shape, outputs);
    return addPass(expression, traced, direct, binding, layOut(direct, binding, axes));
  }

  const partials = totals.map(({ scalar }) => job.scratch([layout.pieces, ...out.shape], scalar).column(0));
  const binding = bindPass(
    split,
    shape,
    totals.map((column, i) => ({ ...column, address: partials[i].address })),
  );
  const pieceBytes = split.emptyTotal.outputs.map(({ type }) => sizeOf(out.shape) * widthOf(type));
  const pieceAxes = layout.axes.map((axis, i) => {
    const stride = layout.pieceStrides[i];
    return stride === undefined ? axis : { ...axis, tileStrides: pieceBytes.map((bytes) => bytes * stride) };
  });
  addPass(expression, traced, split, binding, { ...layout, axes: pieceAxes });
  const gathering = bindPass(gather, partials[0].shape, outputs, partials);
  addPass(expression, traced, gather, gathering, layOut(gather, gathering, [0]));
}

function addPass(
  { job }: Expression,
  traced: Traced<unknown>,
  pass: Pass,
  binding: Binding,
  { shape, axes, tilesPerChunk }: ReductionLayout,
): void {
  const spec = nestSpec(binding, axes, traced.reads.slotCount);
  addNestStage(job, {
    name: `${pass.name} ${shape.keptAxes} ${shape.keepsInner}`,
    traced,
    spec,
    plan: nestPlan(binding, axes, tilesPerChunk),
    generate: (memory) => reductionNest(spec, pass, shape, memory),
  });
}
