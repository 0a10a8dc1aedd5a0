/** The stages of a scan: one if its lines are short or many, and otherwise three over segments of them. */
import type { Column } from '../../array/column.js';
import type { Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { range } from '../../array/shape.js';
import type { Term } from '../../frontend/terms/term.js';
import { readElement, storedColumns } from '../../frontend/trace/element-terms.js';
import { laneType, type Value } from '../../ir/ir.js';
import { stateKey, type ScanRoutines, type ScanShape } from '../../ir/launch/combining.js';
import { chunkCount, type Axis } from '../../ir/launch/nests.js';
import { costOf } from '../../ir/passes/cost.js';
import { launchScan } from '../backends.js';
import { lanesFor } from '../elementwise.js';
import { Expression } from '../expression/expression.js';
import { trace, type Traced, type Tracer } from '../expression/tracing.js';
import { loopAxes, nestArgs, nestSpec } from '../layout/axes.js';
import { bind, inputKeys, streamOf } from '../layout/binding.js';
import { chunksFor, evenTile, fillTiles, tileSize } from '../layout/chunking.js';
import { maxStatesAcross } from '../layout/lanes.js';
import { snapshotHazards } from '../snapshots.js';

/** An associative operation, and the layout of the running value. */
export interface Scanner {
  /** Says all that `combine` depends on, beside the extras. */
  readonly key: string;
  readonly layout: Layout;
  /** The extras of each expression that is scanned. */
  readonly extras: readonly unknown[];
  readonly combine: (tracer: Tracer, left: Term, right: Term) => Term;
}

/** With this many pieces that need no carry, the second pass that segments take is not worth its time. */
const ENOUGH_PIECES = 8;
/** A tile across lines is at least this wide, so that its rows are long runs of memory. */
const MIN_LINES_ACROSS = 256;
/** Keeps the segments' totals to a small fraction of the input. */
const MIN_SEGMENT = 64;
/** Up to this cost, a combination spends most of its time waiting for the one before. */
const LIGHT_COST = 8;
const GROUP = 8;
/** Scalar code that waits for itself, against the vector code that `costOf` assumes. */
const SERIAL_FACTOR = 3;

function traceScan(
  expression: Expression,
  { key, layout, combine }: Scanner,
  stored: Layout,
): Traced<ScanRoutines> {
  return trace(expression, `scan ${key} ${layout.id} ${stored.id}`, (tracing) => {
    const stateOn = ({ context }: Tracer, name: 'a' | 'b'): Term =>
      readElement(context, layout, ({ scalar }, i) => context.b.input(laneType(scalar), stateKey(name, i)));
    const state = ({ context }: Tracer, term: Term): Value[] => storedColumns(context, layout, term);
    return {
      element: tracing.routine((tracer) => state(tracer, tracer.element())),
      combine: tracing.routine((tracer) =>
        state(tracer, combine(tracer, stateOn(tracer, 'a'), stateOn(tracer, 'b'))),
      ),
      carry: tracing.routine((tracer) =>
        layout.columns.map(({ scalar }, i) => tracer.column(i, laneType(scalar))),
      ),
      finish: tracing.routine((tracer) => storedColumns(tracer.context, stored, stateOn(tracer, 'a'))),
    };
  });
}

interface Tiling {
  readonly axis: number;
  /** The axis that vectors run along, if lines lie closer together than the elements of one do. */
  readonly acrossAxis: number | undefined;
  readonly width: number;
  readonly segmentLength: number;
  readonly perChunk: number;
}

function tile(
  { shape, strides, size }: NDArray,
  axis: number,
  routines: ScanRoutines,
  mayCut: boolean,
): Tiling {
  const length = shape[axis];
  const distance = (along: number): number => Math.abs(strides[along]);
  const [acrossAxis] = range(shape.length)
    .filter(
      (other) => other !== axis && shape[other] > 1 && (length === 1 || distance(other) < distance(axis)),
    )
    .sort((a, b) => distance(a) - distance(b)) as (number | undefined)[];
  const work = costOf(routines.combine.steps) + 4 * routines.element.outputs.length;
  const chunks = chunksFor(size * work * (acrossAxis === undefined ? SERIAL_FACTOR : 1));
  const perChunk = Math.ceil(size / chunks);
  const extent = acrossAxis === undefined ? 1 : shape[acrossAxis];
  const widest = Math.min(
    maxStatesAcross(routines.element),
    Math.max(MIN_LINES_ACROSS, Math.floor(perChunk / length)),
  );
  const width = Math.min(widest, evenTile(extent, widest, lanesFor(routines.combine)));
  const pieces = (size / length / extent) * Math.ceil(extent / width);
  const cuts = mayCut && pieces < Math.min(chunks, ENOUGH_PIECES);
  const segmentLength = cuts
    ? evenTile(length, Math.max(MIN_SEGMENT, perChunk / width), MIN_SEGMENT)
    : length;
  return { axis, acrossAxis, width, segmentLength, perChunk };
}

/** Scans `source` along `axis` into `out`, which has its shape and may overlap it. */
export function addScan(
  expression: Expression,
  scanner: Scanner,
  axis: number,
  out: NDArray,
  mayCut = true,
): void {
  const { job, shape, leaves } = expression;
  const traced = traceScan(expression, scanner, out.layout);
  if (out.size === 0) return;
  const outputs = out.columns();
  const keys = inputKeys(traced.result.element, traced.result.combine);
  // The array is looked at before a snapshot replaces it, so that overlap does not change a result's bits.
  const tiling = tile(leaves[0].array!, axis, traced.result, mayCut);
  snapshotHazards({ expression, trace: traced, keys, written: outputs, inStep: true });
  const segments = Math.ceil(shape[axis] / tiling.segmentLength);
  if (segments === 1) return addPass(expression, traced, 'whole', tiling, outputs);

  // Slot `k + 1` takes the total of segment `k`, so that after their own scan, slot `k` holds its carry.
  const slots = job.scratch(shape.with(axis, segments + 1), scanner.layout.dtype);
  const totals = slots.view(...shape.map((_, other) => (other === axis ? '1:' : ':')));
  addPass(expression, traceScan(expression, scanner, scanner.layout), 'totals', tiling, totals.columns());
  addScan(new Expression(job, totals, scanner.extras), scanner, axis, totals, false);
  addPass(expression, traced, 'carried', tiling, outputs, slots.columns());
}

function addPass(
  { job, shape, leaves }: Expression,
  traced: Traced<ScanRoutines>,
  pass: ScanShape['pass'],
  { axis, acrossAxis, width, segmentLength, perChunk }: Tiling,
  outputs: readonly Column[],
  carries: readonly Column[] = [],
): void {
  const { element, combine, carry } = traced.result;
  const binding = bind({
    trace: traced,
    keys: inputKeys(element, combine, pass === 'carried' ? carry : undefined),
    leaves,
    shape,
    outputs: outputs.map((column) => streamOf(column, shape.length)),
    columns: carries,
  });
  const { streams } = binding;
  const stridesAlong = (along: number): number[] => streams.map(({ strides }) => strides[along]);

  // Totals and carries stand still within a segment, and move one step from a segment to the next.
  const segmentwise = pass === 'totals' ? outputs : carries;
  const isSegmentwise = streams.map(({ start }) => segmentwise.some(({ address }) => address === start));
  const scanned: Axis = {
    extent: shape[axis],
    tile: segmentLength,
    strides: stridesAlong(axis).map((stride, i) => (isSegmentwise[i] ? 0 : stride)),
    tileStrides: stridesAlong(axis).map((stride, i) => (isSegmentwise[i] ? stride : undefined)),
  };
  const inner =
    acrossAxis === undefined
      ? [scanned]
      : [scanned, { extent: shape[acrossAxis], tile: width, strides: stridesAlong(acrossAxis) }];
  const others = range(shape.length).filter((other) => other !== axis && other !== acrossAxis);
  const axes = [...fillTiles(loopAxes(binding, others), Math.ceil(perChunk / tileSize(inner))), ...inner];

  const across = acrossAxis !== undefined;
  const isGrouped = pass !== 'whole' && costOf(combine.steps) <= LIGHT_COST;
  const step = across ? lanesFor(combine) : isGrouped ? GROUP : 1;
  const nest = nestSpec(binding, axes, traced.reads.slotCount);
  const args = nestArgs(binding, axes, Math.max(1, Math.round(perChunk / tileSize(axes))));
  const spec = {
    nest,
    routines: traced.result,
    shape: { pass, across, step },
    maxAcross: maxStatesAcross(element),
  };
  launchScan(job, { kind: 'scan', spec, args, chunks: chunkCount(args) }, traced);
}
