/** Ties a routine's inputs to the arrays and numbers of one call. */
import type { Column } from '../../array/column.js';
import { bytesOf } from '../../array/scalars.js';
import { denseStrides, stretchStrides, type Shape } from '../../array/shape.js';
import { inputsOf, type Routine } from '../../ir/ir.js';
import { slotOfKey } from '../../frontend/trace/host-reads.js';
import type { InputSpec, StreamSpec } from '../../ir/launch/nests.js';
import type { Leaf, LeafInput } from '../expression/inputs.js';
import type { Traced } from '../expression/tracing.js';

export interface Stream {
  readonly holds: StreamSpec['holds'];
  readonly start: number;
  /** In bytes or counts, for each axis of the iteration. */
  readonly strides: readonly number[];
  /** A stencil's tap, whose address is valid only in the interior. */
  readonly isTap?: boolean;
  /** A copy in the thread's scratch memory, which moves as its tile's axes say. */
  readonly inScratch?: boolean;
  readonly byAddress?: boolean;
}

export interface Binding {
  readonly shape: Shape;
  /** The outputs come first. */
  readonly streams: Stream[];
  readonly numbers: number[];
  readonly inputs: Record<string, InputSpec>;
  /** For each axis: the positions at which every tap is inside its array, if that is not all of them. */
  readonly interiors: (readonly [number, number] | undefined)[];
}

export function streamOf({ scalar, address, shape, strides }: Column, rank: number): Stream {
  return {
    holds: scalar,
    start: address,
    strides: stretchStrides(shape, strides, rank).map((stride) => stride * bytesOf(scalar)),
  };
}

const keysByRoutine = new WeakMap<Routine, readonly string[]>();

/** The keys of the inputs that any of `routines` reads. */
export function inputKeys(...routines: readonly (Routine | undefined)[]): string[] {
  const keys = new Set<string>();
  for (const routine of routines) {
    if (!routine) continue;
    if (!keysByRoutine.has(routine)) keysByRoutine.set(routine, [...inputsOf(routine).keys()]);
    for (const key of keysByRoutine.get(routine)!) keys.add(key);
  }
  return [...keys];
}

export interface BindRequest {
  readonly trace: Traced<unknown>;
  /** Keys that the trace does not know are left for the nest to supply. */
  readonly keys: readonly string[];
  readonly leaves: readonly Leaf[];
  readonly shape: Shape;
  readonly outputs: readonly Stream[];
  readonly parameters?: readonly number[];
  readonly columns?: readonly Column[];
}

export function bind({
  trace,
  keys,
  leaves,
  shape,
  outputs,
  parameters = [],
  columns = [],
}: BindRequest): Binding {
  const binding: Binding = { shape, streams: [...outputs], numbers: [], inputs: {}, interiors: [] };
  const addNumber = (number: number): InputSpec => ({
    from: 'number',
    index: binding.numbers.push(number) - 1,
  });
  const addStream = (stream: Stream): InputSpec => ({
    from: 'stream',
    index: binding.streams.push(stream) - 1,
  });
  const specOf = (key: string): InputSpec | undefined => {
    const source = trace.inputs.get(key);
    if (!source) {
      const slot = slotOfKey(key);
      return slot === undefined ? undefined : { from: 'value', index: slot };
    }
    if (source.kind === 'supplied') {
      if (source.name !== 'position')
        return addStream(streamOf(trace.random!.column(source.name === 'seed' ? 0 : 1), shape.length));
      trace.positions = shape;
      return addStream({
        holds: 'wideCounter',
        start: 0,
        strides: stretchStrides(shape, denseStrides(shape), shape.length),
      });
    }
    if (source.kind === 'bound') {
      const { to } = source;
      if (typeof to === 'number') return addNumber(to);
      return addStream({ ...to, strides: shape.map((_, axis) => to.strides.at(axis - shape.length) ?? 0) });
    }
    if (source.kind === 'parameter') return addNumber(parameters[source.index]);
    if (source.kind === 'column') return addStream(streamOf(columns[source.index], shape.length));
    const leaf = leaves[source.leaf];
    const input = source as LeafInput<unknown>;
    switch (input.kind) {
      case 'reach':
        return undefined;
      case 'number':
        return addNumber(input.take(leaf));
      case 'table':
        return addNumber(leaf.array!.addresses[input.column]);
      case 'counter': {
        const strides = stretchStrides(leaf.shape, input.strides(leaf), shape.length);
        return addStream({ holds: source.type === 'i64' ? 'wideCounter' : 'counter', start: 0, strides });
      }
      case 'subArray': {
        const column = leaf.array!.column(input.column);
        const strides = input.axes(leaf).map((axis) => column.strides[axis]);
        return addStream({
          ...streamOf({ ...column, shape: leaf.shape, strides }, shape.length),
          byAddress: true,
        });
      }
      case 'element': {
        const column = leaf.array!.column(input.column);
        return addStream(
          input.shift ? tap(binding, column, input.shift, input.skips) : streamOf(column, shape.length),
        );
      }
    }
  };
  for (const key of keys) {
    const spec = specOf(key);
    if (spec) binding.inputs[key] = spec;
  }
  return binding;
}

function tap(binding: Binding, column: Column, shift: readonly number[], skips = false): Stream {
  const steps = shift.reduce((sum, offset, own) => sum + offset * column.strides[own], 0);
  const stream = streamOf(
    { ...column, address: column.address + steps * bytesOf(column.scalar) },
    binding.shape.length,
  );
  if (skips) return stream;
  narrowToInterior(binding, column.shape, shift);
  return { ...stream, isTap: true };
}

/** Leaves in `interiors` only the positions from which `shift` stays inside an array of `extents`. */
export function narrowToInterior(
  { shape, interiors }: Pick<Binding, 'shape' | 'interiors'>,
  extents: Shape,
  shift: readonly number[],
): void {
  shift.forEach((offset, own) => {
    if (offset === 0) return;
    const axis = own + shape.length - shift.length;
    // Along a leading axis of 1 that the iteration lacks, every shift leaves the array.
    if (axis < 0) return void (interiors[Math.max(0, shape.length - 1)] = [0, 0]);
    const [start, end] = interiors[axis] ?? [0, shape[axis]];
    interiors[axis] = [
      Math.max(start, -offset),
      Math.max(0, Math.min(end, extents[own] - Math.max(0, offset))),
    ];
  });
}
