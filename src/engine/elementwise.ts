/** The stage that computes a routine for each element and stores its outputs. */
import type { Column } from '../array/column.js';
import { range, sizeOf, type Shape } from '../array/shape.js';
import type { Routine } from '../ir/ir.js';
import type { Launch } from '../ir/launch/launch.js';
import { chunkCount, type ElementRoutines, type NestArgs } from '../ir/launch/nests.js';
import { launchNest } from './backends.js';
import { Engine } from './engine.js';
import type { Expression } from './expression/expression.js';
import type { Traced } from './expression/tracing.js';
import type { LoopHint } from './job.js';
import {
  cheapest,
  closerAxis,
  costAlong,
  elementBytes,
  loopAxes,
  nestArgs,
  nestSpec,
  unitAxis,
  withTwins,
  type LoopAxis,
} from './layout/axes.js';
import { bind, inputKeys, streamOf, type Binding } from './layout/binding.js';
import { chunksFor, fillTiles, tileSize, workAtThisSize, type Tiling } from './layout/chunking.js';
import { chooseLanes, scalarRoutines } from './layout/lanes.js';
import { reachOf } from './layout/reach.js';
import { cutTwoAxes, joinShortRows, TILE_ELEMENTS } from './layout/scratch-tiles.js';
import { skipsBorder, unskipped, within } from './skipping.js';

export interface ElementwiseRequest {
  readonly expression: Expression;
  /** Output `i` of the routines goes to `outputs[i]`. Inputs must not overlap outputs, other than by coinciding. */
  readonly traced: Traced<ElementRoutines>;
  readonly shape: Shape;
  readonly outputs: readonly Column[];
  readonly parameters?: readonly number[];
  readonly columns?: readonly Column[];
  /** For a loop kernel that may have no operand to say so. */
  readonly tuneLoops?: TuneLoops;
}

const lanesByRoutine = new WeakMap<Routine, number>();

export function lanesFor(routine: Routine): number {
  if (!lanesByRoutine.has(routine)) lanesByRoutine.set(routine, chooseLanes(routine));
  return lanesByRoutine.get(routine)!;
}

/** Makes a loop kernel fast for the strides and extents of one call. */
export type TuneLoops = (
  traced: Traced<ElementRoutines>,
  binding: Binding,
  loops: readonly LoopAxis[],
  hint?: LoopHint,
) => Tuned;

export interface Tuned {
  readonly routines: ElementRoutines;
  readonly lanes: number;
  /** The most lanes that any of its loops would take by itself. */
  readonly loopLanes: number;
  /** For each position, in the units of `costOf`. */
  readonly work: number;
  /** How each loop runs, in words. */
  readonly notes: readonly string[];
}

export function layOutElementwise(request: ElementwiseRequest): {
  launch: Launch<'elementwise'>;
  tuned: Tuned | undefined;
} {
  const { expression, traced, outputs, parameters, columns } = request;
  const tuneLoops =
    request.tuneLoops ?? expression.leaves.find(({ special }) => special?.tuneLoops)?.special!.tuneLoops;
  const { interior, edge } = traced.result;
  const everywhere = bind({
    trace: traced,
    keys: inputKeys(interior, edge),
    leaves: expression.leaves,
    shape: request.shape,
    outputs: outputs.map((column) => streamOf(column, request.shape.length)),
    parameters,
    columns,
  });
  const binding = skipsBorder(expression)
    ? within(everywhere, unskipped(expression, traced, request.shape))
    : everywhere;
  const { shape } = binding;
  const loops = loopAxes(binding, range(shape.length));
  const tuned = tuneLoops?.(traced, binding, loops, expression.job.loopHint);
  const isScalar = !edge && scalarRoutines.has(interior);
  const lanes = tuned?.lanes ?? (isScalar ? 1 : lanesFor(interior));
  const work = tuned?.work ?? workAtThisSize(interior, binding);
  const size = sizeOf(shape);
  const share = Math.ceil(size / chunksFor(size * work));
  const perChunk = tuned ? Math.min(size, Math.ceil(share / lanes) * lanes) : share;
  // Copies in scratch memory hold elements, and a sub-array is reached by its address.
  const mayRearrange = !tuned && !isScalar;
  const tiling =
    (mayRearrange && !edge && joinShortRows(loops, binding)) ||
    tile(loops, binding, work, lanes, perChunk, mayRearrange);
  const { axes, transpositions, patterns } = tiling;
  const isRead = (address: number): boolean =>
    binding.streams.some(
      (stream, i) => i >= outputs.length && elementBytes(stream) > 0 && stream.start === address,
    );
  const tilesPerChunk = perChunk === size ? 2 ** 30 : Math.max(1, Math.round(perChunk / tileSize(axes)));
  const args: NestArgs = {
    ...nestArgs(tiling.binding, axes, tilesPerChunk),
    repeatable: !tuned && !outputs.some(({ address }) => isRead(address)),
    patterns,
  };
  const spec = withTwins(nestSpec(tiling.binding, axes, traced.reads.slotCount), tiling.binding);
  const nest = { ...spec, transpositions, patterns: patterns?.map(({ stream }) => stream) };
  const launch = {
    kind: 'elementwise',
    spec: { nest, routines: tuned?.routines ?? traced.result, lanes },
    args,
    chunks: chunkCount(args),
  } as const;
  return { launch, tuned };
}

function tile(
  loops: readonly LoopAxis[],
  binding: Binding,
  work: number,
  lanes: number,
  perChunk: number,
  mayRearrange: boolean,
): Tiling {
  const inner =
    loops.length > 0 ? cheapest(loops, (axis) => costAlong(axis, binding, work, lanes)) : unitAxis(binding);
  const outer = loops.filter((axis) => axis !== inner);
  const closer = mayRearrange && perChunk > TILE_ELEMENTS ? closerAxis(inner, outer, binding) : undefined;
  if (!closer) return { axes: fillTiles([...outer, inner], perChunk, lanes), binding };
  return cutTwoAxes(
    outer.filter((axis) => axis !== closer),
    closer,
    inner,
    binding,
    lanes,
  );
}

export function addElementwise(request: ElementwiseRequest): void {
  const { expression, traced, shape } = request;
  const { job, leaves } = expression;
  if (sizeOf(unskipped(expression, traced, shape).shape) === 0 || job.diversion?.elementwise(request)) return;
  const { launch } = layOutElementwise(request);
  launchNest(job, launch, traced);
  // Only a plan has neighbours for its stages, and a job that waits has no addresses yet.
  if (!Engine.recording || job.waits) return;
  const wraps = leaves.some(({ special }) => special?.variant === 'wrap');
  job.stages.push({ ...job.stages.pop()!, reach: reachOf(launch, wraps) });
}
