/** The stages of a blocked matrix product: one that packs each operand, and one that multiplies. */
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { denseStrides, sizeOf, stretchStrides, type Shape } from '../../array/shape.js';
import { asFloat64, float, toNumber } from '../../frontend/terms/numbers.js';
import { Precision } from '../../frontend/terms/term.js';
import {
  PACK_DEPTH,
  PATCH_ROWS,
  patchColumns,
  TILE_SIDE,
  type FloatName,
  type MultiplyArgs,
  type PackArgs,
  type UnitsArgs,
  type Update,
} from '../../ir/launch/matmul.js';
import { launchMatrixProduct } from '../backends.js';
import { Expression } from '../expression/expression.js';
import { Lazy, type Intrinsic, type Source } from '../expression/operand.js';
import type { Job } from '../job.js';
import { chunksFor } from '../layout/chunking.js';
import { summing } from '../reducers.js';
import { addReduction } from '../reduction.js';
import { store, targetOf } from '../store.js';

/** A view with a new axis of extent 1, which has `after` axes after it. */
export function withAxis(array: NDArray, after: number): NDArray {
  const at = array.shape.length - after;
  return array.derive({ shape: array.shape.toSpliced(at, 0, 1), strides: array.strides.toSpliced(at, 0, 0) });
}

/** In the units of `costOf`: for each byte that is packed or multiplied, and for finding a unit's place. */
const Work = { packedByte: 1, multipliedByte: 1 / 4, unit: 200 } as const;

function unitsArgs(batchShape: Shape, gridRows: number, gridColumns: number, work: number): UnitsArgs {
  const units = sizeOf(batchShape) * gridRows * gridColumns;
  const unitsPerChunk = Math.ceil(units / chunksFor(work + units * Work.unit));
  return { units, unitsPerChunk, gridRows, gridColumns, batchShape };
}

const chunksOf = ({ units, unitsPerChunk }: UnitsArgs): number => Math.ceil(units / unitsPerChunk);

const byteStrides = ({ strides, dtype }: NDArray): number[] =>
  strides.map((stride) => stride * bytesOf(dtype as FloatName));

interface Packed {
  readonly address: number;
  readonly batchShape: Shape;
  readonly strides: readonly number[];
}

const packingRooms = new WeakMap<Job, { address: number; bytes: number }[]>();

/** A job's products run one after another, so they pack into the same memory. `taken` is the other operand's. */
function roomToPack(job: Job, bytes: number, taken?: number): number {
  const rooms = packingRooms.get(job) ?? [];
  packingRooms.set(job, rooms);
  const free = rooms.findLast((room) => room.bytes >= bytes && room.address !== taken);
  if (free) return free.address;
  // Products that keep growing would otherwise take a room each.
  const size = rooms.length < 2 ? bytes : 2 ** Math.ceil(Math.log2(bytes));
  return rooms[rooms.push({ address: job.workspace(size), bytes: size }) - 1].address;
}

/** The last two axes of `source` are its lines and their elements. */
function addPacking(job: Job, source: NDArray, panelLines: number, other?: Packed): Packed {
  const scalar = source.dtype as FloatName;
  const batchShape = source.shape.slice(0, -2);
  const [lines, depth] = source.shape.slice(-2);
  const sourceStrides = byteStrides(source);
  const [lineStride, depthStride] = sourceStrides.slice(-2);
  const panels = Math.ceil(lines / panelLines);
  const matrixBytes = panels * panelLines * depth * bytesOf(scalar);
  const bytes = sizeOf(batchShape) * matrixBytes;
  const args: PackArgs = {
    ...unitsArgs(batchShape, Math.ceil(depth / PACK_DEPTH), panels, bytes * Work.packedByte),
    source: source.addresses[0],
    sourceStrides,
    packed: roomToPack(job, bytes, other?.address),
    packedStrides: denseStrides(batchShape).map((stride) => stride * matrixBytes),
    lines,
    lineStride,
    depth,
    depthStride,
  };
  const spec = { scalar, panelLines, batchRank: batchShape.length };
  launchMatrixProduct(job, { kind: 'packMatrix', spec, args, chunks: chunksOf(args) });
  return { address: args.packed, batchShape, strides: args.packedStrides };
}

/** With fewer tiles than this, long sums are cut into segments, so that there is work for many threads. */
const ENOUGH_UNITS = 64;
const MIN_SEGMENT_DEPTH = 4096;

const tilesAlong = (extent: number): number => Math.ceil(extent / TILE_SIDE);

/** `out` has a first axis for the segments, each of which takes an equal share of the terms. */
function addMultiplying(
  job: Job,
  out: NDArray,
  left: Packed,
  right: Packed,
  depth: number,
  update?: Update,
): void {
  const scalar = out.dtype as FloatName;
  const batchShape = out.shape.slice(0, -2);
  const batchRank = batchShape.length;
  const [rows, columns] = out.shape.slice(-2);
  const segmentDepth = Math.ceil(depth / batchShape[0]);
  const stretched = (packed: Packed): number[] =>
    stretchStrides(packed.batchShape, packed.strides, batchRank);
  const outStrides = byteStrides(out);
  const [rowStride, columnStride] = outStrides.slice(-2);
  const work = out.size * bytesOf(scalar) * (segmentDepth * Work.multipliedByte + Work.packedByte);
  const args: MultiplyArgs = {
    ...unitsArgs(batchShape, tilesAlong(rows), tilesAlong(columns), work),
    left: left.address,
    leftStrides: stretched(left),
    right: right.address,
    rightStrides: stretched(right),
    out: out.addresses[0],
    outStrides,
    rowStride,
    columnStride,
    rows,
    columns,
    depth,
    segmentDepth,
  };
  launchMatrixProduct(job, {
    kind: 'multiplyMatrices',
    spec: { scalar, batchRank, ...(update && { update }) },
    args,
    chunks: chunksOf(args),
  });
}

function addSums(job: Job, terms: Source, axis: number, out: NDArray): void {
  const reducer = summing('sum', layoutOf('float64'));
  addReduction({ expression: new Expression(job, terms), reducer, axes: [axis], out });
}

const arithmetic = (name: Update | 'mul'): Intrinsic => ({
  name,
  trace: ({ b }, operands) => {
    const [x, y] = operands.map((operand) => asFloat64(b, toNumber(b, operand)));
    return float(b[name](x, y), Precision.float64);
  },
});

/** For a product with one row or one column, which uses each element once, so that packing would gain nothing. */
function addDotProducts(job: Job, out: NDArray, left: NDArray, right: NDArray): void {
  const terms = new Lazy(arithmetic('mul'), [withAxis(left, 1), withAxis(right, 2)]);
  addSums(job, terms, out.shape.length, withAxis(out, 0));
}

/**
 * `out[…, i, j]` = Σₖ `left[…, i, k]` × `right[…, j, k]`, or with `update` itself plus or minus that. All three have
 * one float dtype, and none is empty. `out` may overlap the others.
 */
export function addMatrixProduct(
  job: Job,
  out: NDArray,
  left: NDArray,
  right: NDArray,
  update?: Update,
): void {
  const isThin = out.shape.slice(-2).includes(1);
  const depth = left.shape.at(-1)!;
  const [rows, columns] = out.shape.slice(-2);
  const tiles = sizeOf(out.shape.slice(0, -2)) * tilesAlong(rows) * tilesAlong(columns);
  const segments = Math.floor(Math.min(ENOUGH_UNITS / tiles, depth / MIN_SEGMENT_DEPTH));
  if (update && (isThin || segments > 1)) {
    const product = job.scratch(out.shape, out.dtype);
    addMatrixProduct(job, product, left, right);
    return store(new Expression(job, new Lazy(arithmetic(update), [out, product])), targetOf([out], false));
  }
  if (isThin) return addDotProducts(job, out, left, right);
  const whole = withAxis(out, out.shape.length);
  const partials = segments > 1 ? job.scratch([segments, ...out.shape], out.dtype) : whole;
  const lefts = addPacking(job, left, PATCH_ROWS);
  const rights = addPacking(job, right, patchColumns(out.dtype as FloatName), lefts);
  addMultiplying(job, partials, lefts, rights, depth, update);
  if (partials !== whole) addSums(job, partials, 0, whole);
}

export interface ProductOptions {
  readonly update?: Update;
  /** Takes the conjugate of `left`, if both operands are complex. */
  readonly conjugatesLeft?: boolean;
}

const partsOf = (array: NDArray): NDArray[] =>
  array.layout.kind === 'scalar' ? [array] : [array.field('re'), array.field('im')];

/**
 * As `addMatrixProduct`, for operands of one precision that may be complex: a real product for each pair of their
 * parts. If `out` is complex, it must not overlap them.
 */
export function addProductByParts(
  job: Job,
  out: NDArray,
  left: NDArray,
  right: NDArray,
  options: ProductOptions = {},
): void {
  const { update, conjugatesLeft } = options;
  const outs = partsOf(out);
  const isStarted = outs.map(() => update !== undefined);
  for (const [i, leftPart] of partsOf(left).entries()) {
    for (const [j, rightPart] of partsOf(right).entries()) {
      const negations = [update === 'sub', i && j, i && conjugatesLeft].filter(Boolean);
      const sign = negations.length % 2 ? 'sub' : 'add';
      addMatrixProduct(job, outs[i ^ j], leftPart, rightPart, isStarted[i ^ j] ? sign : undefined);
      isStarted[i ^ j] = true;
    }
  }
}
