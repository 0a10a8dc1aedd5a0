/** Orders and merges the axes of an iteration, and picks the one that vectors run along. */
import { bytesOf } from '../../array/scalars.js';
import type { Axis, NestArgs, NestSpec, StreamSpec } from '../../ir/launch/nests.js';
import type { Binding, Stream } from './binding.js';

export interface LoopAxis {
  readonly extent: number;
  /** For each stream. */
  readonly strides: readonly number[];
  readonly interior?: readonly [number, number];
}

/** 0 for a counter. */
export const elementBytes = ({ holds }: Stream): number =>
  holds === 'counter' || holds === 'wideCounter' ? 0 : bytesOf(holds);

/** Stands in where an iteration has no axis of some kind. It shares its code with the contiguous case. */
export const unitAxis = ({ streams }: Binding): LoopAxis => ({
  extent: 1,
  strides: streams.map((stream) => elementBytes(stream) || 1),
});

/** The given axes of the iteration, outermost first, with those merged that memory runs straight across. */
export function loopAxes(
  { shape, streams, interiors }: Binding,
  axes: readonly number[],
  mayReorder = true,
): LoopAxis[] {
  const loops = axes
    .map((axis): LoopAxis => ({
      extent: shape[axis],
      strides: streams.map(({ strides }) => strides[axis]),
      interior: interiors[axis],
    }))
    .filter(({ extent, interior }) => extent !== 1 || interior);
  if (mayReorder && loops.length > 1) {
    // The first column that moves along the most axes sets the order.
    const reach = streams.map((stream) =>
      elementBytes(stream) ? stream.strides.filter(Boolean).length : -1,
    );
    const leader = reach.indexOf(Math.max(...reach));
    const distance = ({ strides }: LoopAxis): number => Math.abs(strides[leader]) || Number.MAX_SAFE_INTEGER;
    loops.sort((a, b) => distance(b) - distance(a));
  }
  const merged: LoopAxis[] = [];
  for (const inner of loops) {
    const outer = merged.at(-1);
    const runsOn =
      outer &&
      !outer.interior &&
      !inner.interior &&
      outer.strides.every((stride, i) => stride === inner.strides[i] * inner.extent);
    if (runsOn) merged[merged.length - 1] = { extent: outer.extent * inner.extent, strides: inner.strides };
    else merged.push(inner);
  }
  return merged;
}

function stepAlong(axis: LoopAxis, stream: Stream, index: number): StreamSpec['step'] {
  const stride = axis.strides[index];
  if (stride === 0) return stream.isTap ? 'strided' : 'still';
  return stride === elementBytes(stream) ? 'contiguous' : 'strided';
}

/** Costs in the units of `costOf`. */
const Cost = { gather: 4, scalarFactor: 3, rowPerStream: 12 } as const;

/** The estimated time for each element with `axis` innermost. `work` is that of contiguous vectors. */
export function costAlong(axis: LoopAxis, { streams }: Binding, work: number, lanes: number): number {
  const extent = Math.max(1, axis.extent);
  const gathers = streams.filter(
    (stream, i) => elementBytes(stream) && stepAlong(axis, stream, i) === 'strided',
  ).length;
  const scalarShare = lanes === 1 ? 1 : (extent % lanes) / extent;
  const rowCost = (Cost.rowPerStream * (streams.length + 2)) / extent;
  return (
    (1 - scalarShare) * (work + Cost.gather * gathers) + scalarShare * Cost.scalarFactor * work + rowCost
  );
}

/** The candidate that costs least; the later one of equals. */
export function cheapest<T>(candidates: readonly T[], costOf: (candidate: T) => number): T {
  if (candidates.length === 1) return candidates[0];
  const costs = candidates.map(costOf);
  return candidates[costs.lastIndexOf(Math.min(...costs))];
}

/** An axis along which some column's elements lie closer than along `inner`: a tile must span both to use the cache. */
export function closerAxis(
  inner: LoopAxis,
  others: readonly LoopAxis[],
  { streams }: Binding,
): LoopAxis | undefined {
  const distance = (axis: LoopAxis): number =>
    Math.min(
      ...streams.map((stream, i) => {
        const stride = Math.abs(axis.strides[i]);
        return elementBytes(stream) && stride > 0 && stride < Math.abs(inner.strides[i]) ? stride : Infinity;
      }),
    );
  const closest = others.length > 0 ? cheapest(others, distance) : undefined;
  return closest && distance(closest) < Infinity ? closest : undefined;
}

export function nestSpec(
  { streams, inputs }: Binding,
  axes: readonly LoopAxis[],
  valueSlots: number,
): NestSpec {
  const inner = axes.at(-1)!;
  return {
    rank: axes.length,
    streams: streams.map((stream, i) => ({
      holds: stream.holds,
      step: stepAlong(inner, stream, i),
      inScratch: stream.inScratch,
      byAddress: stream.byAddress,
    })),
    inputs,
    valueSlots,
  };
}

/** With no more streams than this, each has a register, and updates in place can share the code of other calls. */
const POINTER_REGISTERS = 7;

/** Tells the nest which streams are at the same address throughout. */
export function withTwins(spec: NestSpec, { streams }: Binding): NestSpec {
  if (streams.length <= POINTER_REGISTERS) return spec;
  const places = streams.map(({ holds, start, strides, inScratch }) =>
    [holds, start, inScratch, strides].join(),
  );
  const twinned = spec.streams.map((stream, i) => {
    const twin = places.indexOf(places[i]);
    return twin < i && stream.step === 'contiguous' ? { ...stream, twin } : stream;
  });
  return { ...spec, streams: twinned };
}

export const nestArgs = (
  { streams, numbers }: Binding,
  axes: readonly Axis[],
  tilesPerChunk: number,
): NestArgs => ({
  axes,
  starts: streams.map(({ start }) => start),
  numbers,
  tilesPerChunk,
  repeatable: false,
});
