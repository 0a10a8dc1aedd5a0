/** The stage that computes a routine for each element and stores its outputs. */
import type { Column } from '../../array/column.js';
import { range, sizeOf, type Shape } from '../../array/shape.js';
import type { Routine } from '../../kernel/ir.js';
import { elementwiseNest } from '../../wasm/nest/elementwise.js';
import { chooseLanes } from '../../wasm/nest/lanes.js';
import type { ElementRoutines, NestPlan, NestSpec } from '../../wasm/nest/plan.js';
import type { Expression } from '../expression/expression.js';
import type { Traced } from '../expression/tracing.js';
import {
  cheapest,
  closerAxis,
  costAlong,
  elementBytes,
  loopAxes,
  nestSpec,
  unitAxis,
  withTwins,
  type LoopAxis,
} from './axes.js';
import { bind, inputKeys, streamOf, type Binding } from './binding.js';
import { BLOCK_ELEMENTS, cutBlocks } from './blocks.js';
import { chunksFor, fillTiles, tileSize, workPerElement, type Tiling } from './chunking.js';
import { addNestStage, nestPlan } from './nest-stage.js';
import { joinShortRows } from './short-rows.js';

export interface ElementwiseRequest {
  readonly expression: Expression;
  /** Output `i` of the routines goes to `outputs[i]`. Inputs must not overlap outputs, other than by coinciding. */
  readonly traced: Traced<ElementRoutines>;
  readonly shape: Shape;
  readonly outputs: readonly Column[];
  readonly parameters?: readonly number[];
  readonly columns?: readonly Column[];
}

export interface ElementwiseLayout {
  readonly lanes: number;
  readonly spec: NestSpec;
  readonly plan: NestPlan;
}

const lanesByRoutine = new WeakMap<Routine, number>();

export function lanesFor(routine: Routine): number {
  if (!lanesByRoutine.has(routine)) lanesByRoutine.set(routine, chooseLanes(routine));
  return lanesByRoutine.get(routine)!;
}

export function layOutElementwise({
  expression,
  traced,
  shape,
  outputs,
  parameters,
  columns,
}: ElementwiseRequest): ElementwiseLayout {
  const { interior, edge } = traced.result;
  const binding = bind({
    trace: traced,
    keys: inputKeys(interior, edge),
    leaves: expression.leaves,
    shape,
    outputs: outputs.map((column) => streamOf(column, shape.length)),
    parameters,
    columns,
  });
  const lanes = lanesFor(interior);
  const work = workPerElement(interior, binding);
  const size = sizeOf(shape);
  const perChunk = Math.ceil(size / chunksFor(size * work));
  const loops = loopAxes(binding, range(shape.length));
  const tiling = (!edge && joinShortRows(loops, binding)) || tile(loops, binding, work, lanes, perChunk);
  const { axes, transpositions, patterns } = tiling;
  const isRead = (address: number): boolean =>
    binding.streams.some(
      (stream, i) => i >= outputs.length && elementBytes(stream) > 0 && stream.start === address,
    );
  const tilesPerChunk = perChunk === size ? 2 ** 30 : Math.max(1, Math.round(perChunk / tileSize(axes)));
  const plan: NestPlan = {
    ...nestPlan(tiling.binding, axes, tilesPerChunk),
    repeatable: !outputs.some(({ address }) => isRead(address)),
    patterns,
  };
  const spec = withTwins(nestSpec(tiling.binding, axes, traced.reads.slotCount), tiling.binding);
  return { lanes, spec: { ...spec, transpositions, patterns: patterns?.map(({ stream }) => stream) }, plan };
}

function tile(
  loops: readonly LoopAxis[],
  binding: Binding,
  work: number,
  lanes: number,
  perChunk: number,
): Tiling {
  const inner =
    loops.length > 0 ? cheapest(loops, (axis) => costAlong(axis, binding, work, lanes)) : unitAxis(binding);
  const outer = loops.filter((axis) => axis !== inner);
  const closer = perChunk > BLOCK_ELEMENTS ? closerAxis(inner, outer, binding) : undefined;
  if (!closer) return { axes: fillTiles([...outer, inner], perChunk, lanes), binding };
  return cutBlocks(
    outer.filter((axis) => axis !== closer),
    closer,
    inner,
    binding,
    lanes,
  );
}

export function addElementwiseStage(request: ElementwiseRequest): void {
  const { expression, traced, shape } = request;
  if (sizeOf(shape) === 0) return;

  const { lanes, spec, plan } = layOutElementwise(request);
  addNestStage(expression.job, {
    name: 'elementwise',
    traced,
    spec,
    plan,
    generate: (memory) => elementwiseNest(spec, traced.result, lanes, memory),
  });
}
