/** Tiles that span two axes, for calls in which an operand is transposed. */
import { THREAD_SCRATCH_BYTES } from '../../pool/contract.js';
import { SQUARE_SIDE, TURNED_ROW_BYTES } from '../../wasm/nest/transposing.js';
import type { Axis } from '../../wasm/nest/plan.js';
import { elementBytes, type LoopAxis } from './axes.js';
import type { Binding } from './binding.js';
import { evenTile, type Tiling } from './chunking.js';

/** A block has this many elements, so that each column's share stays in the first-level cache. */
export const BLOCK_ELEMENTS = 1024;
const BLOCK_HEIGHT = 32;
/** Of a block whose transposed inputs are first copied. */
const TURNED_HEIGHT = 64;
const TURNED_BYTES = TURNED_HEIGHT * TURNED_ROW_BYTES;

/** Vectors run along `inner`, and some column's elements lie closer along `closer`. */
export function cutBlocks(
  outer: readonly LoopAxis[],
  closer: LoopAxis,
  inner: LoopAxis,
  binding: Binding,
  lanes: number,
): Tiling {
  const blocksOf = (height: number, width: number): Axis[] => [
    ...outer.map((axis) => ({ ...axis, tile: 1 })),
    { ...closer, tile: height },
    { ...inner, tile: evenTile(inner.extent, width, lanes) },
  ];
  const isTransposed = (stream: number): boolean => {
    const bytes = elementBytes(binding.streams[stream]);
    const isStrided = inner.strides[stream] !== 0 && inner.strides[stream] !== bytes;
    return bytes >= 4 && isStrided && closer.strides[stream] === bytes && !binding.streams[stream].isTap;
  };
  const keys = Object.entries(binding.inputs)
    .filter(([, { from, index }]) => from === 'stream' && isTransposed(index))
    .map(([key]) => key);
  if (keys.length > 0 && Math.min(closer.extent, inner.extent) >= 2 * SQUARE_SIDE) {
    const widest = Math.max(...keys.map((key) => elementBytes(binding.streams[binding.inputs[key].index])));
    const axes = blocksOf(evenTile(closer.extent, TURNED_HEIGHT, SQUARE_SIDE), TURNED_ROW_BYTES / widest);
    return keys.reduce(withCopyOf, { axes, binding });
  }
  const height = evenTile(closer.extent, BLOCK_HEIGHT);
  return { axes: blocksOf(height, BLOCK_ELEMENTS / height), binding };
}

/** Has the input `key` read from a turned copy of its block, if scratch memory has room for one more. */
function withCopyOf(tiling: Tiling, key: string): Tiling {
  const { axes, binding, transpositions = [] } = tiling;
  const { streams, inputs } = binding;
  const from = inputs[key].index;
  const bytes = elementBytes(streams[from]);
  const start = transpositions.length * TURNED_BYTES;
  if (start + TURNED_BYTES > THREAD_SCRATCH_BYTES) return tiling;
  const to = streams.length;
  const strides = [...axes.slice(2).map(() => 0), TURNED_ROW_BYTES, bytes];
  return {
    axes: axes.map((axis, i) => ({
      ...axis,
      strides: [...axis.strides, strides[i]],
      tileStrides: [...(axis.tileStrides ?? streams.map(() => undefined)), 0],
    })),
    binding: {
      ...binding,
      streams: [
        ...streams,
        { holds: streams[from].holds, start, strides: binding.shape.map(() => 0), inScratch: true },
      ],
      inputs: { ...inputs, [key]: { from: 'stream', index: to } },
    },
    transpositions: [...transpositions, { from, to }],
  };
}
