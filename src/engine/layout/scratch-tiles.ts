/** Tiles whose operands are first rearranged in the thread's scratch memory: transposed ones, and short rows. */
import { SQUARE_SIDE, TURNED_ROW_BYTES, type Axis, type Pattern } from '../../ir/launch/nests.js';
import { THREAD_SCRATCH_BYTES } from '../../pool/contract.js';
import { elementBytes, type LoopAxis } from './axes.js';
import type { Binding } from './binding.js';
import { evenTile, type Tiling } from './chunking.js';

/** A tile has this many elements, so that each column's share stays in the first-level cache. */
export const TILE_ELEMENTS = 1024;
const TILE_HEIGHT = 32;
/** Of a tile whose transposed inputs are first copied. */
const TURNED_HEIGHT = 64;
const TURNED_BYTES = TURNED_HEIGHT * TURNED_ROW_BYTES;

/** Vectors run along `inner`, and some column's elements lie closer along `closer`. */
export function cutTwoAxes(
  outer: readonly LoopAxis[],
  closer: LoopAxis,
  inner: LoopAxis,
  binding: Binding,
  lanes: number,
): Tiling {
  const tilesOf = (height: number, width: number): Axis[] => [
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
    const axes = tilesOf(evenTile(closer.extent, TURNED_HEIGHT, SQUARE_SIDE), TURNED_ROW_BYTES / widest);
    return keys.reduce(withCopyOf, { axes, binding });
  }
  const height = evenTile(closer.extent, TILE_HEIGHT);
  return { axes: tilesOf(height, TILE_ELEMENTS / height), binding };
}

/** Has the input `key` read from a turned copy of its tile, if scratch memory has room for one more. */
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

const MAX_ROW_LENGTH = 16;
/** A tile is this many rows, or half as many until they fit: a whole number of any nest's steps. */
const TileRows = { most: 256, least: 16 } as const;
/** The patterns leave most of the first-level cache to the other operands. */
const PATTERN_BYTES = THREAD_SCRATCH_BYTES / 4;
/** With fewer tiles, repeating the pattern would cost more than it saves. */
const MIN_TILES = 4;

/**
 * Rows that are too short for vectors, as in an (n, 3) array times a 3-vector, can be run as one long row.
 * Each chunk first repeats the operands that are the same for every row to the length of a tile.
 */
export function joinShortRows(loops: readonly LoopAxis[], binding: Binding): Tiling | undefined {
  const { streams } = binding;
  const [rows, row] = loops;
  if (loops.length !== 2 || row.extent > MAX_ROW_LENGTH) return undefined;
  const repeats = streams.map((_, i) => rows.strides[i] !== row.strides[i] * row.extent);
  if (streams.some((stream, i) => repeats[i] && (rows.strides[i] !== 0 || elementBytes(stream) === 0)))
    return undefined;
  const rowBytes = streams.map((stream, i) => (repeats[i] ? row.extent * elementBytes(stream) : 0));
  const bytesBefore = (end: number): number => rowBytes.slice(0, end).reduce((sum, bytes) => sum + bytes, 0);
  const room = Math.min(TileRows.most, rows.extent / MIN_TILES, PATTERN_BYTES / bytesBefore(streams.length));
  if (room < TileRows.least) return undefined;
  const tileRows = 2 ** Math.floor(Math.log2(room));

  const axis: Axis = {
    extent: rows.extent * row.extent,
    tile: tileRows * row.extent,
    strides: streams.map((stream, i) => (repeats[i] ? elementBytes(stream) : row.strides[i])),
    tileStrides: repeats.map((isPattern) => (isPattern ? 0 : undefined)),
  };
  const patterns = streams.flatMap(({ start }, stream): Pattern[] =>
    repeats[stream] ? [{ stream, source: start, stride: row.strides[stream], period: row.extent }] : [],
  );
  const copies = streams.map((stream, i) =>
    repeats[i] ? { ...stream, start: tileRows * bytesBefore(i), inScratch: true } : stream,
  );
  return { axes: [axis], binding: { ...binding, streams: copies }, patterns };
}
