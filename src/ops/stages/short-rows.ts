/**
 * Rows that are too short for vectors, as in an (n, 3) array times a 3-vector, can be run as one long row.
 * Each chunk first repeats the operands that are the same for every row to the length of a tile.
 */
import { THREAD_SCRATCH_BYTES } from '../../pool/contract.js';
import type { Axis, Pattern } from '../../wasm/nest/plan.js';
import { elementBytes, type LoopAxis } from './axes.js';
import type { Binding } from './binding.js';
import type { Tiling } from './chunking.js';

const MAX_ROW_LENGTH = 16;
/** A tile is this many rows, or half as many until they fit: a whole number of any nest's steps. */
const TileRows = { most: 256, least: 16 } as const;
/** The patterns leave most of the first-level cache to the other operands. */
const PATTERN_BYTES = THREAD_SCRATCH_BYTES / 4;
/** With fewer tiles, repeating the pattern would cost more than it saves. */
const MIN_TILES = 4;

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
