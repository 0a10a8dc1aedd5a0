/** The stages of a scan: one if its lines are short or many, and otherwise three over segments of them. */
import type { Column } from '../../array/column.js';
import type { Layout } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import type { Term } from '../../frontend/terms/term.js';
import type { Value } from '../../ir/ir.js';
import { scalarHolding, type ScanRoutines, type ScanShape } from '../../ir/launch/combining.js';
import { chunkCount, type Axis } from '../../ir/launch/nests.js';
import { costOf } from '../../ir/passes/cost.js';
import { launchScan } from '../backends.js';
import { lanesFor } from '../elementwise.js';
import { exactColumns, tracingInto } from '../exact.js';
import type { Expression } from '../expression/expression.js';
import { trace, type Traced, type Tracer } from '../expression/tracing.js';
import { loopAxes, nestArgs, nestSpec } from '../layout/axes.js';
import { bind, inputKeys, streamOf } from '../layout/binding.js';
import { chunksFor, evenTile, fillTiles, tileSize } from '../layout/chunking.js';
import { maxStatesAcross } from '../layout/lanes.js';
import { lanesInUse, stateOn, type Summary } from '../reduction.js';
import { snapshotHazards } from '../snapshots.js';
import { chunksInWave, partOf } from '../waves.js';

/** A scan as IR. Its state is a list of values. */
export interface Scanner {
  /** Says all that the IR depends on, beside the expression. */
  readonly key: string;
  /** The extras of each expression that is scanned. */
  readonly extras: readonly unknown[];
  /** Whether `&`, `|` and `^` take 64 bits, where the result does. */
  readonly isBitwiseWide?: boolean;
  /** The state for `tracer.element()` alone. */
  readonly lift: (tracer: Tracer) => Value[];
  /** Either an associative operation on two states, or a step that takes in `tracer.element()`, strictly in order. */
  readonly advance:
    | { readonly combine: (tracer: Tracer, left: Value[], right: Value[]) => Value[] }
    | { readonly next: (tracer: Tracer, state: Value[]) => Value[] };
  readonly finish: (tracer: Tracer, state: Value[]) => Term;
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

/** The scan's own routines; those that store each segment's total; and those that scan the totals. */
type Passes = Record<'main' | 'totals' | 'carries', ScanRoutines>;

function traceScan(expression: Expression, scanner: Scanner, stored: Layout): Traced<Passes> {
  const { key, lift, advance, finish, isBitwiseWide = false } = scanner;
  return trace(expression, `scan ${key} ${isBitwiseWide} ${stored.id}`, (plain) => {
    const tracing = tracingInto(stored, plain, isBitwiseWide);
    const element = tracing.routine(lift);
    const [left, right] = (['a', 'b'] as const).map(
      (side) => (tracer: Tracer) => stateOn(tracer, side, element),
    );
    const main = {
      element,
      combine: tracing.routine((tracer) =>
        'next' in advance
          ? advance.next(tracer, left(tracer))
          : advance.combine(tracer, left(tracer), right(tracer)),
      ),
      ordered: 'next' in advance,
      carry: tracing.routine((tracer) => element.outputs.map(({ type }, i) => tracer.column(i, type))),
      finish: tracing.routine((tracer) => exactColumns(tracer.context, stored, finish(tracer, left(tracer)))),
    };
    const totals = { ...main, finish: tracing.routine(left) };
    return { main, totals, carries: { ...totals, element: main.carry } };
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

/** Scans the array that is `expression` along `axis` into `out`, which has its shape and may overlap it. */
export function addScan(expression: Expression, scanner: Scanner, axis: number, out: NDArray): Summary {
  const { job, shape, leaves } = expression;
  const traced = traceScan(expression, scanner, out.layout);
  const { main, totals, carries } = traced.result;
  const routine = main.combine;
  if (out.size === 0) return { routine, lanes: 1, chunks: 0, copies: 0 };
  const outputs = out.columns();
  const keys = inputKeys(main.element, main.combine);
  // The array is looked at before a snapshot replaces it, so that overlap does not change a result's bits.
  const tiling = tile(leaves[0].array!, axis, main, !main.ordered);
  const copies = snapshotHazards({ expression, trace: traced, keys, written: outputs, inStep: true });
  const segments = Math.ceil(shape[axis] / tiling.segmentLength);
  const over = { job, shape, leaves, traced };
  if (segments === 1) return { routine, copies, ...addPass(over, main, 'whole', tiling, outputs) };

  // Slot `k + 1` takes the total of segment `k`, so that after their own scan, slot `k` holds its carry.
  const slots = main.element.outputs.map(({ type }) =>
    job.scratch(shape.with(axis, segments + 1), scalarHolding(type)),
  );
  const slotsFrom = (start: number, stop?: number): NDArray[] =>
    slots.map((slot) => slot.view(...shape.map((_, other) => (other === axis ? { start, stop } : ':'))));
  const sums = slotsFrom(1).map((slot) => slot.column(0));
  const before = slots.map((slot) => slot.column(0));
  addPass(over, totals, 'totals', tiling, sums);
  const summary = addPass(over, main, 'carried', tiling, outputs, before);
  const [adding, storing] = job.stages.splice(-2);

  // Where a chunk is a segment, a few at a time take all three passes, so that the input comes from memory once.
  const { chunks } = summary;
  const bytes = outputs.reduce((sum, { scalar }) => sum + 2 * out.size * bytesOf(scalar), 0);
  const isOneLine = chunks === segments && out.size === shape[axis] * tiling.width;
  const step = isOneLine ? chunksInWave(chunks, bytes, job.engine.executor.threads) : chunks;
  for (let from = 0; from < chunks; from += step) {
    const to = Math.min(chunks, from + step);
    // The last carry of the wave before leads this one's totals.
    const parts = slotsFrom(Math.max(1, from), isOneLine ? to + 1 : undefined);
    const columns = parts.map((part) => part.column(0));
    job.stages.push(partOf(adding, from, to));
    const inOrder = tile(parts[0], axis, carries, false);
    addPass({ ...over, shape: parts[0].shape }, carries, 'whole', inOrder, columns, columns);
    job.stages.push(partOf(storing, from, to));
  }
  return { routine, copies, ...summary };
}

function addPass(
  {
    job,
    shape,
    leaves,
    traced,
  }: Pick<Expression, 'job' | 'shape' | 'leaves'> & { readonly traced: Traced<unknown> },
  routines: ScanRoutines,
  pass: ScanShape['pass'],
  { axis, acrossAxis, width, segmentLength, perChunk }: Tiling,
  outputs: readonly Column[],
  columns: readonly Column[] = [],
): Pick<Summary, 'lanes' | 'chunks'> {
  const { element, combine, carry } = routines;
  const binding = bind({
    trace: traced,
    keys: inputKeys(element, combine, pass === 'carried' ? carry : undefined),
    leaves,
    shape,
    outputs: outputs.map((column) => streamOf(column, shape.length)),
    columns,
  });
  const { streams } = binding;
  const stridesAlong = (along: number): number[] => streams.map(({ strides }) => strides[along]);

  // Totals and carries stand still within a segment, and move one step from a segment to the next.
  const segmentwise = pass === 'totals' ? outputs : pass === 'carried' ? columns : [];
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
    routines,
    shape: { pass, across, step },
    maxAcross: maxStatesAcross(element),
  };
  launchScan(job, { kind: 'scan', spec, args, chunks: chunkCount(args) }, traced);
  return { lanes: across ? lanesInUse(step, args) : 1, chunks: chunkCount(args) };
}
